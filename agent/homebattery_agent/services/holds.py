"""Holds and caps. The engine ends each one, so it ends even if whoever asked for it never comes back."""

import time
from collections.abc import Iterable
from typing import Any

from homebattery_agent.config.signals import BANK
from homebattery_agent.protection import effects, holds
from homebattery_agent.report.events import event
from homebattery_agent.report.wording import DOING, limit_name
from homebattery_agent.services.arguments import choice, number
from homebattery_agent.services.engine_runner import EngineRunner
from homebattery_agent.services.jobs import Job, every
from homebattery_agent.services.reporter import Reporter
from homebattery_agent.services.service import Service
from homebattery_agent.store.database import Lease, Stored
from homebattery_agent.store.state_store import StateStore
from homebattery_agent.support.errors import RefusedError
from homebattery_agent.support.text import Text, figure, filled, lasting, sentences

LARGEST_CURRENT = 100_000


class HoldService(Service):
    """Grants pauses and caps, and carries them across restarts."""

    def __init__(self, runner: EngineRunner, state_store: StateStore, reporter: Reporter) -> None:
        self._runner = runner
        self._state_store = state_store
        self._reporter = reporter
        self._leases = {
            lease.signal: lease for lease in state_store.stored.leases if lease.signal in runner.plan.leases
        }
        self._asked_for: set[str] = set()  # since the start
        state_store.on_late_read.append(self._merge)

    async def restore(self) -> None:
        self._resume(self._leases.values())

    def jobs(self) -> Iterable[Job]:
        return [every(5, self.forget_ended)]

    def _merge(self, stored: Stored) -> None:
        untouched = set(self._runner.plan.leases) - self._asked_for
        earlier = {lease.signal: lease for lease in stored.leases if lease.signal in untouched}
        self._resume(earlier.values())
        self._leases |= earlier
        self._state_store.write_soon(leases=list(self._leases.values()))

    def _resume(self, leases: Iterable[Lease]) -> None:
        for lease in leases:
            # A Pi's clock may be behind after a restart, which must not lengthen what was asked for.
            if (left := min(lease.until - time.time(), lease.seconds)) > 0:
                self._runner.inbox.lease(lease.signal, lease.value, left)

    async def forget_ended(self) -> None:
        """Or a restart with a clock that is behind would bring them back."""
        snapshot = self._runner.engine.snapshot()
        running = {signal: lease for signal, lease in self._leases.items() if snapshot.value(signal) is not None}
        if running != self._leases:
            self._leases = running
            await self._state_store.write_leases(list(running.values()))

    async def hold(self, direction: Any, duration: Any) -> str:
        choice("direction", direction, tuple(effects.DIRECTIONS))
        seconds = number("duration", duration, 0, holds.LONGEST, "s")
        message = Text("{Doing} is paused for {time}." if seconds else "{Doing} is no longer paused.")
        message = filled(message, doing=DOING[direction], time=lasting(seconds))
        return await self._grant(f"hold.{direction}", 1, seconds, message)

    async def cap(self, limit: Any, value: Any, duration: Any) -> str:
        limits = self._runner.plan.limits
        choice("limit", limit, tuple(limits))
        name, unit = limit_name(limit), limits[limit]
        if not (seconds := number("duration", duration, 0, holds.LONGEST, "s")):
            return await self._grant(f"cap.{limit}", 0, 0, Text("{Limit} is no longer capped.", limit=name))
        cap = number("value", value, *self._range(unit), unit)
        message = Text(
            "{Limit} is capped at {cap} for {time}.", limit=name, cap=figure(cap, unit), time=lasting(seconds)
        )
        return await self._grant(f"cap.{limit}", cap, seconds, sentences(message, self._why_idle(limit, cap)))

    async def charge_full(self, duration: Any) -> str:
        seconds = number("duration", duration, 0, holds.LONGEST, "s")
        message = Text("A full charge is due, for {time} at most." if seconds else "No full charge is asked for.")
        message = filled(message, time=lasting(seconds))
        return await self._grant(holds.FULL_CHARGE, 1, seconds, message)

    async def charge_from_grid(self, soc: Any, duration: Any) -> str:
        if not (seconds := number("duration", duration, 0, holds.LONGEST, "s")):
            return await self._grant(holds.GRID_CHARGE, 0, 0, Text("No charge from the grid is asked for."))
        wanted, snapshot = number("soc", soc, 1, 100, "%"), self._runner.engine.snapshot()
        if wanted < 100 and (present := snapshot.value(f"{BANK}.soc_min")) is None:
            raise RefusedError("No state of charge is known, so a charge from the grid can only go to 100 %.")
        if wanted < 100 and present is not None and present >= wanted:
            return Text("The battery is at {soc} % already.", soc=round(present, 1))
        message = Text(
            "A charge from the grid is asked for, up to {soc} % and for {time} at most.",
            soc=wanted,
            time=lasting(seconds),
        )
        if not snapshot.value("allowed:charger"):
            message = sentences(message, Text("The charger is stopped at present, so it has to wait."))
        return await self._grant(holds.GRID_CHARGE, wanted, seconds, message)

    async def undo(self) -> list[str]:
        snapshot = self._runner.engine.snapshot()
        running = [signal for signal in self._runner.plan.leases if snapshot.value(signal) is not None]
        self._asked_for.update(self._runner.plan.leases)
        for signal in running:
            await self._runner.taken(self._runner.inbox.withdraw(signal))
        await self.forget_ended()
        return list(map(_lease_name, running))

    def _why_idle(self, limit: str, cap: float) -> str:
        """A cap that changes nothing must not be confirmed as if it did."""
        plan, unit = self._runner.plan, self._runner.plan.limits[limit]
        if cap and unit != "%" and not any(output.carries_limits for output in plan.config.outputs):
            return Text("No output is told this limit, so only what reads it from the broker will follow.")
        if cap >= (present := self._runner.engine.snapshot().value(f"limit:{limit}") or 0) > 0:
            return Text("That changes nothing now, since the limit is {limit}.", limit=figure(round(present, 1), unit))
        return ""

    def _range(self, unit: str) -> tuple[float, float]:
        if unit != "V":
            return 0, LARGEST_CURRENT if unit == "A" else 100
        # Inverters ignore a charge voltage that is not believable.
        plan = self._runner.plan
        rules = {rule.name: rule for rule in plan.rules}
        cells = min(battery.cells for battery in plan.config.batteries)
        return round(rules["cell_low"].heals_at * cells, 3), round(rules["cell_high"].trips.threshold * cells, 3)

    async def _grant(self, signal: str, value: float, seconds: float, message: str) -> str:
        """Applied before it is stored: a failed disk must not keep anyone from stopping a current."""
        inbox = self._runner.inbox
        self._asked_for.add(signal)
        await self._runner.taken(inbox.lease(signal, value, seconds) if seconds else inbox.withdraw(signal))
        self._leases[signal] = Lease(signal, value, seconds, time.time() + seconds)
        if not await self._state_store.write_leases(list(self._leases.values())):
            message = sentences(message, Text("This could not be stored, and will not survive a restart."))
        await self._reporter.report(event("setting", time.time(), message, key=signal, value=value, duration=seconds))
        return message


def _lease_name(signal: str) -> str:
    kind, _, name = signal.partition(".")
    if kind == "cap":
        return Text("the cap on {limit}", limit=limit_name(name))
    if kind == "hold":
        return Text("the pause of {doing}", doing=DOING.get(name, name))
    return Text("the full charge" if signal == holds.FULL_CHARGE else "the charge from the grid")
