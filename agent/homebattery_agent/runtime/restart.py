"""The running agent's side of a restart. Until it has sent `go`, it is responsible, and any failure undoes all."""

import asyncio
import logging
import os
import signal
import time
from collections.abc import Iterator, Sequence
from contextlib import AsyncExitStack, contextmanager
from pathlib import Path
from typing import Any, NoReturn

from homebattery_agent import __version__
from homebattery_agent.drivers.actuator import Actuator
from homebattery_agent.engine import checkpoint
from homebattery_agent.engine.contactor import STAGES
from homebattery_agent.mqtt.connection import LONGEST_OVERLAP
from homebattery_agent.mqtt.requests import MOST_WAITING
from homebattery_agent.runtime.handover import (
    AGENT_PRIORITY,
    FLAG,
    FORMAT_VERSION,
    BrokenOffError,
    Message,
    after,
    connections,
    hurry,
    verdict,
)
from homebattery_agent.runtime.headroom import overdue, refuse_slow
from homebattery_agent.runtime.log import STDERR
from homebattery_agent.runtime.objections import reasons_to_wait
from homebattery_agent.runtime.parts import Parts
from homebattery_agent.runtime.successor import Successor
from homebattery_agent.services import jobs
from homebattery_agent.support import descriptors
from homebattery_agent.support.errors import UnavailableError, UserError

# In s, for the successor's answers.
LONGEST_TRIAL = 60
LONGEST_OPENING = 20  # commands wait meanwhile
LONGEST_PAUSE = 1  # nothing ticks meanwhile
LONGEST_START = LONGEST_OVERLAP + 2  # inside the margin of the broker's keep-alive, and of systemd's watchdog
LONGEST_WAIT = 10  # for readings that are fresh enough to last through the handover

STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)

_LOGGER = logging.getLogger(__name__)


class Restarter:
    """Hands the battery to the installed version. Where that succeeds, it does not return."""

    def __init__(self, path: Path, parts: Parts) -> None:
        self._path = path
        self._parts = parts
        self._successor: Successor | None = None
        self._is_over = asyncio.Event()
        self._signals: list[int] = []
        self._events = 0
        parts.reporter.listeners.append(self._count_event)

    async def close(self) -> None:
        """For a stop, which needs the devices back to switch them off."""
        self._signals.append(signal.SIGTERM)
        if self._successor:
            self._successor.kill()
            await self._is_over.wait()

    async def restart(self, request: object) -> dict[str, Any]:
        """The successor answers the same `request` once it runs."""
        try:
            self._refuse()
            refuse_slow(self._parts.runner, self._parts.devices.sources)
            self._successor = successor = Successor(self._path)
        except UnavailableError as error:
            return _refusal(str(error))
        except OSError as error:
            return _refusal(f"The installed version cannot be started: {error}. Install it again.")
        self._is_over.clear()
        try:
            _LOGGER.info("Trying the installed version, as process %d.", successor.pid)
            with self._noting_signals():
                await self._hand_over(successor, request)
        except BrokenOffError:
            code = await successor.exit_code()
            return _refusal(
                successor.last_words(code), mistake=code == UserError.exit_code and FLAG not in successor.output()
            )
        except UnavailableError as error:
            return _refusal(str(error))
        except Exception as error:
            self._parts.health.warn(error)
            return _refusal("The restart has failed. Read the agent's log.")
        finally:
            successor.kill()
            await successor.exit_code()
            successor.close()
            self._successor = None
            self._is_over.set()

    def _refuse(self) -> None:
        parts = self._parts
        reasons = reasons_to_wait(parts) + ["The agent is stopping."] * bool(self._signals)
        if "contactor" in parts.runner.plan.config.roles:
            stage = STAGES[int(parts.runner.engine.snapshot().value("contactor.stage") or 0)]
            if stage not in ("open", "closed"):
                reasons.append("The contactor is closing or opening. Try again in a moment.")
        if reasons:
            raise UnavailableError("\n".join(reasons))

    async def _hand_over(self, successor: Successor, request: object) -> NoReturn:
        parts, devices, config = self._parts, self._parts.devices, self._parts.runner.plan.config
        offer = {
            "version": FORMAT_VERSION,
            "release": __version__,
            "request": request,
            "written": config.written,
            "broker": config.mqtt and [config.mqtt.host, config.mqtt.port],
            "connected": bool(parts.connection and parts.connection.connected),
        }
        accepted = await successor.ask("offer", offer, "accepted", LONGEST_TRIAL)
        async with AsyncExitStack() as undo:
            if parts.connection:
                parts.connection.put_off_commands()
                undo.callback(parts.connection.catch_up)
            await self._let_commands_finish()
            await undo.enter_async_context(parts.commands.one_at_a_time)
            self._refuse()
            stored = await self._store_all()
            lent = undo.enter_context(descriptors.lending()) | successor.tether.to_hand_over | {"log": STDERR}
            opening = {"descriptors": list(lent), "checkpoint": checkpoint.export(parts.runner.engine)}
            await successor.ask("open", opening, "ready", LONGEST_OPENING, list(lent.values()))

            # What is on the broker runs on to the last instant, since the successor has connections of its own.
            actuators = [each for each in devices.actuators if not each.connection]
            sources = [each for each in devices.sources if not each.uses_broker]
            await self._await_a_good_moment(actuators)
            undo.push_async_callback(devices.take_back, config, sources)
            await devices.let_go(actuators, sources)

            # Nothing is awaited from here on, so no other task of this process runs between the two ticks, or after.
            parts.health.beat()
            parts.watchdogs.feed()
            hurry(AGENT_PRIORITY)
            undo.callback(hurry, 0)
            with parts.runner.suspended() as paused_at:
                self._refuse()
                if self._news() != stored:
                    raise UnavailableError("A check has tripped or ended just now. Try again in a moment.")
                successor.ask_now("state", self._state(paused_at), "prepared", LONGEST_PAUSE)
                self._refuse()
                successor.link.send("go", {}, after(LONGEST_PAUSE))
                self._leave(successor, accepted)

    async def _await_a_good_moment(self, actuators: Sequence[Actuator]) -> None:
        """Just after an exchange with the inverter, and with every reading fresh enough to last until the next."""
        parts, deadline = self._parts, after(LONGEST_WAIT)
        while True:
            await parts.devices.await_lull(actuators)
            if self._signals or not (late := overdue(parts.runner, parts.devices.sources)):
                return
            if time.monotonic() > deadline:
                raise UnavailableError(f"The reading of {late[0]} would not last through a handover. Try again.")
            await asyncio.sleep(0.05)

    async def _let_commands_finish(self) -> None:
        """Those from the broker that are queued already, since only later ones are passed on."""
        for _ in range(MOST_WAITING):
            async with self._parts.commands.one_at_a_time:
                pass
            await asyncio.sleep(0.01)
            if not self._parts.commands.one_at_a_time.locked():
                return

    async def _store_all(self) -> object:
        """The successor builds its services from the state file, so that must not change afterwards."""
        parts = self._parts
        for service in parts.services:
            with jobs.guarded(parts.health.warn):
                await service.book()
        await parts.recorder.flush()
        await parts.reporter.report()
        stored = self._news()
        if not await parts.store.settle():
            raise UnavailableError("The state file cannot be written, so settings would be lost. Check the disk.")
        return stored

    def _news(self) -> object:
        findings = self._parts.runner.engine.snapshot().findings()
        return self._events, {(each.check, each.tripped) for each in findings}, dict(self._parts.store.counters)

    def _count_event(self, _: object) -> None:
        self._events += 1

    def _state(self, paused_at: float) -> Message:
        parts, runner = self._parts, self._parts.runner
        return {
            "paused_at": paused_at,
            "expires": after(LONGEST_PAUSE),
            "origin": runner.tick.origin,
            "checkpoint": checkpoint.export(runner.engine),
            "verdict": verdict(runner.plan, runner.engine.snapshot()),
            "causes": dict(runner.causes),
            "services": {type(service).__name__: service.state() for service in parts.services},
            "devices": parts.devices.state(),
            "connection": parts.connection and parts.connection.state(),
        }

    def _leave(self, successor: Successor, accepted: Message) -> NoReturn:
        """The last wills of this process stand until the successor has its own. A failure now is a death."""
        try:
            hurry(0)
            connected = successor.link.receive("running", after(LONGEST_START))["connected"]
            missed = {}
            for name, connection in connections(self._parts).items():
                messages = connection.give_way(replaced=name in connected, same_broker=accepted["same_broker"])
                if messages is not None:
                    missed[name] = [(each.topic, each.payload.hex(), each.retain) for each in messages]
            successor.link.send("left", {"missed": missed}, after(LONGEST_PAUSE))
            successor.tether.step_aside(successor.pid, accepted["waiter"], self._signals)
        except BaseException:
            _LOGGER.exception("The installed version has failed just after it took over, so the agent ends.")
        finally:
            os._exit(1)

    @contextmanager
    def _noting_signals(self) -> Iterator[None]:
        """The event loop still hears of them, for as long as it runs."""
        handled = [number for number in STOP_SIGNALS if callable(signal.getsignal(number))]
        before = {number: signal.signal(number, lambda got, _: self._signals.append(got)) for number in handled}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)
                signal.siginterrupt(number, False)


def _refusal(reason: str, *, mistake: bool = False) -> dict[str, Any]:
    _LOGGER.warning("Not restarted: %s", reason)
    return {"ok": False, "mistake": mistake, "message": f"{reason}\nVersion {__version__} carries on."}
