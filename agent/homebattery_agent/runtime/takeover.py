"""The successor's side of a restart. Until it has heard `go`, it switches nothing and opens no device."""

import asyncio
import logging
import os
import socket
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from homebattery_agent import __version__
from homebattery_agent.config.model import Config
from homebattery_agent.engine import checkpoint
from homebattery_agent.engine.core import Engine
from homebattery_agent.mqtt.connection import await_overlap
from homebattery_agent.mqtt.dialling import try_broker
from homebattery_agent.mqtt.message import Message as BrokerMessage
from homebattery_agent.protection.roles import CONTACTOR_ROLES
from homebattery_agent.report.events import event
from homebattery_agent.runtime.devices import import_drivers
from homebattery_agent.runtime.handover import (
    FORMAT_VERSION,
    SUCCESSOR_PRIORITY,
    Link,
    Message,
    after,
    connections,
    hurry,
    verdict,
)
from homebattery_agent.runtime.log import STDERR
from homebattery_agent.runtime.parts import Parts
from homebattery_agent.runtime.supervision import waiter_program
from homebattery_agent.services.engine_runner import Running, build_engine
from homebattery_agent.support import descriptors
from homebattery_agent.support.errors import UnavailableError, UserError

PATIENCE = 600  # s. The predecessor keeps the times, and its end is this process's too
MAY_DIFFER = ("mqtt", "watchdog")

_STOP_AND_START = "Stop the agent and start it again, which switches everything off meanwhile."

_LOGGER = logging.getLogger(__name__)


class Takeover:
    """Takes the battery over from the agent at the other end of a descriptor."""

    _previous: Running  # what the services were restored on

    def __init__(self, descriptor: int) -> None:
        self._link = Link(socket.socket(fileno=descriptor))
        self._offer: Message = {}
        self._trial: checkpoint.Checkpoint = {}
        self._paused_at = self._pause = 0.0

    @contextmanager
    def leaving_all_as_it_is(self) -> Iterator[None]:
        """A failure must tidy nothing up: the outputs, the socket and the state file are still the predecessor's."""
        try:
            yield
        except UserError as error:
            print(error, file=sys.stderr, flush=True)
            os._exit(error.exit_code)
        except BaseException:
            traceback.print_exc()
            os._exit(1)

    def accept(self, config: Config) -> None:
        """Returns once the predecessor has lent its descriptors, and the state file is whole."""
        import_drivers(config)
        self._offer = offer = self._link.receive("offer", after(PATIENCE))
        if offer["version"] > FORMAT_VERSION:
            raise UnavailableError(f"Version {__version__} cannot take over from a newer one. {_STOP_AND_START}")
        edited = [key for key in {**offer["written"], **config.written} if self._differs(config, key)]
        if others := [key for key in edited if key not in MAY_DIFFER]:
            later = " A reload cannot change 'mqtt' or 'watchdog', so edit those after it." * (others != edited)
            raise UnavailableError(
                f"The file has edits that are not in force, under {', '.join(map(repr, others))}. Apply them with"
                f" 'homebattery reload', or put them back.{later}"
            )
        same_broker = offer["broker"] == (config.mqtt and [config.mqtt.host, config.mqtt.port])
        on_broker = [output for output in config.outputs if output.device and output.device.uses_broker]
        if not same_broker and any(output.controls[0] in CONTACTOR_ROLES for output in on_broker):
            raise UnavailableError(f"The broker's address cannot change under a contactor on MQTT. {_STOP_AND_START}")
        if config.mqtt and (offer["connected"] or "mqtt" in edited):
            try_broker(config.mqtt, config.base_topic)
        self._link.send("accepted", {"waiter": waiter_program(), "same_broker": same_broker}, after(PATIENCE))
        opening = self._link.receive("open", after(PATIENCE))
        descriptors.spare.update(zip(opening["descriptors"], self._link.descriptors, strict=True))
        self._trial = opening["checkpoint"]

    async def carry_on(self, parts: Parts) -> None:
        """Returns at the commit, with everything ready for the first tick."""
        runner, config = parts.runner, parts.runner.plan.config
        if not parts.store.is_sound:
            raise UnavailableError("The installed version cannot read the state file. Check the disk and its owner.")
        # The services restore into this engine, which never runs: the checkpoint knows better than the file.
        _restore(runner.engine, self._trial)
        runner.engine.events()
        for service in parts.services:
            await service.restore()
        self._previous, following = runner.current, (runner.plan, build_engine(runner.plan))
        runner.current, runner.settings = following, parts.settings.carry_over(following)
        parts.health.file_broken(None)
        if self._differs(config, "mqtt") and not self._offer["connected"]:
            parts.health.connected(False)  # the outage of this broker begins now
        hurry(SUCCESSOR_PRIORITY)
        self._link.send("ready", {}, after(PATIENCE))

        state = self._link.receive("state", after(PATIENCE))
        _restore(runner.engine, state["checkpoint"])
        _refuse_another_verdict(state["verdict"], verdict(runner.plan, runner.engine.snapshot()))
        runner.origin, self._paused_at = state["origin"], state["paused_at"]
        runner.causes.update(state["causes"])
        for service in parts.services:
            service.carry_on(state["services"].get(type(service).__name__, {}))
        parts.devices.carry_on(state["devices"])
        if parts.connection and state["connection"]:
            parts.connection.carry_on(state["connection"])
        if time.monotonic() > state["expires"]:
            raise UnavailableError("The checkpoint has expired, since this computer is too busy. Try again.")
        self._link.send("prepared", {}, after(PATIENCE))
        self._link.receive("go", after(PATIENCE))
        os.dup2(log := descriptors.spare.pop("log"), STDERR)
        os.close(log)

    def begin(self, parts: Parts) -> None:
        """With the first tick. To the services, the engine has been swapped as in a reload."""
        self._pause = time.monotonic() - self._paused_at
        hurry(0)
        parts.health.beat()
        parts.reconfigure(self._previous)

    async def finish(self, parts: Parts) -> None:
        """Once the jobs run. The predecessor leaves the broker when this process has its own last wills there."""
        own = connections(parts)
        await await_overlap(own.values(), self._paused_at + self._pause)
        connected = [name for name, connection in own.items() if connection.connected]
        self._link.send("running", {"connected": connected}, after(PATIENCE))
        missed = (await asyncio.to_thread(self._link.receive, "left", after(PATIENCE)))["missed"]
        self._link.close()
        for name, connection in own.items():
            messages = missed.get(name)
            connection.uncover(messages and [BrokerMessage(at, bytes.fromhex(text), old) for at, text, old in messages])
        await parts.reporter.report(event("setting", time.time(), self._news(), key="restart"))

    def has_served(self, request: object) -> bool:
        return request is not None and request == self._offer["request"]

    def answer(self) -> Message:
        return {"ok": True, "message": self._news(), "pid": os.getpid(), "pause": self._pause}

    def _news(self) -> str:
        return f"Restarted: version {__version__} has taken over from {self._offer['release']}."

    def _differs(self, config: Config, key: str) -> bool:
        return bool(self._offer["written"].get(key) != config.written.get(key))


def _restore(engine: Engine, state: checkpoint.Checkpoint) -> None:
    try:
        checkpoint.restore(engine, state)
    except checkpoint.CheckpointError as error:
        raise UnavailableError(f"The running agent's checkpoint {error}. {_STOP_AND_START}") from None


def _refuse_another_verdict(old: dict[str, list[str]], new: dict[str, list[str]]) -> None:
    if lost := [name for name in old["latches"] if name not in new["latches"]]:
        raise UnavailableError(f"The latch of {lost[0]} would be lost. Find its cause and reset it first.")
    if added := [name for name in new["locks"] if name not in old["locks"]]:
        raise UnavailableError(
            f"Version {__version__} would lock at once: {', '.join(added)}. Read what 'homebattery check' says of that."
            f" Or: {_STOP_AND_START}"
        )
