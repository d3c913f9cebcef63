"""Holds each device class off in turn, and sees whether its current really stops.

Each hold is a lease, which the engine ends even if this drill never gets to.
"""

import asyncio
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from typing import Any

from homebattery_agent.config.signals import BANK
from homebattery_agent.protection import effects
from homebattery_agent.report.events import event
from homebattery_agent.report.status import monitoring_only
from homebattery_agent.services.engine_runner import EngineRunner
from homebattery_agent.services.reporter import Reporter
from homebattery_agent.support.errors import RefusedError
from homebattery_agent.support.text import Text, either, sentences, told

SHORTEST_SETTLING = 2
POLL_INTERVAL = 0.05
NOISE = 1  # % of the capacity per hour
LEAST_NOISE = 1  # A

_OUTCOMES = {each.key: each for each in (Text("passed"), Text("failed"), Text("skipped"), Text("inconclusive"))}


class LiveDrill:
    """The drill on the running agent."""

    def __init__(self, runner: EngineRunner, reporter: Reporter) -> None:
        self._runner = runner
        self._reporter = reporter
        self._task: asyncio.Task[dict[str, Any]] | None = None

    @property
    def is_running(self) -> bool:
        return bool(self._task and not self._task.done())

    def start(self, *, inverter: bool) -> "asyncio.Task[dict[str, Any]]":
        if self.is_running:
            raise RefusedError("A drill is running already.")
        self._config = config = self._runner.plan.config
        self._noise = max(LEAST_NOISE, sum(pack.judged_capacity for pack in config.batteries) * NOISE / 100)
        self._settling = max([SHORTEST_SETTLING, *(output.settling_time for output in config.outputs)])
        self._longest = self._settling + max((pack.stale_after for pack in config.batteries), default=1)
        self._task = asyncio.create_task(self._run(inverter))
        return self._task

    async def _run(self, inverter: bool) -> dict[str, Any]:
        results = []
        tried: dict[str, tuple[str, str]] = {}
        for name in self._config.classes:
            if name not in effects.HEATER:
                if name not in tried:
                    tried |= dict.fromkeys(self._switched_with(name), await self._try(name, inverter))
                outcome, reason = tried[name]
                message = Text(
                    "{device}: {outcome}. {reason}", device=Text(name), outcome=_OUTCOMES[outcome], reason=reason
                )
                results.append({"class": name, "result": outcome, "message": message})
        ok = all(result["result"] != "failed" for result in results)
        message = sentences(Text("Drill." if ok else "Drill FAILED."), *(result["message"] for result in results))
        await self._reporter.report(event("drill", time.time(), message, results=results))
        return {"ok": ok, **told(message), "results": [result | told(result["message"]) for result in results]}

    async def _try(self, name: str, inverter: bool) -> tuple[str, str]:
        if name in monitoring_only(self._config):
            return "skipped", Text("No output controls it.")
        if name in effects.DISCHARGING and not inverter:
            return "skipped", Text("Holding it drops its loads, so that needs --inverter or 'remote.allow'.")
        if not self._runner.engine.snapshot().value(f"allowed:{name}"):
            return "inconclusive", Text("It is off already.")
        before = await self._current(name, 0)
        async with self._holding(self._switched_with(name)):
            alone = await self._current(name, self._settling)
            outcome = await self._judge(name, before, alone)
        await asyncio.sleep(self._settling)  # the next one begins from what flows normally
        return outcome

    def _switched_with(self, name: str) -> list[str]:
        """An inverter that is both chargers has one limit for the two, which falls only when both are held."""
        outputs = self._config.outputs_for
        both = [each for each in ("charger", "solar") if outputs(each) and outputs(each) == outputs(name)]
        return both if name in both else [name]

    async def _judge(self, name: str, before: float | None, alone: float | None) -> tuple[str, str]:
        if before is None or alone is None:
            return "inconclusive", Text("There is no reading of the current.")
        if before <= 2 * self._noise:
            return "inconclusive", Text("No current was flowing that it could have stopped.")
        if alone <= self._noise:
            return "passed", Text("{before:.0f} A stopped.", before=before)
        if name in ("charger", "solar") and before - alone > 2 * self._noise:
            return "passed", Text("The current fell from {before:.0f} to {alone:.0f} A.", before=before, alone=alone)
        # The battery's current is that of every charger together, so the others are held to tell them apart.
        others = [each for each in effects.CHARGING if each in self._config.classes and name in ("charger", "solar")]
        rest: float | None = alone
        if others:
            async with self._holding(others):
                rest = await self._current(name, self._settling)
        if rest is None:
            return "inconclusive", Text("There is no reading of the current.")
        if rest <= self._noise:
            return "inconclusive", Text("All of the current was another charger's.")
        advice = Text("Check its wiring and its settings.")
        if uncontrolled := [Text(each) for each in others if each in monitoring_only(self._config)]:
            fact = Text(
                "{rest:.0f} A went on flowing, unless that is {devices}, which no output controls.",
                rest=rest,
                devices=either(uncontrolled),
            )
            return "failed", sentences(fact, advice)
        return "failed", sentences(Text("{rest:.0f} A went on flowing.", rest=rest), advice)

    @asynccontextmanager
    async def _holding(self, classes: Sequence[str]) -> AsyncIterator[None]:
        inbox = self._runner.inbox
        await self._runner.taken(max(inbox.lease(f"hold.{name}", 1, self._longest + 1) for name in classes))
        try:
            yield
        finally:
            for name in classes:
                inbox.withdraw(f"hold.{name}")

    async def _current(self, name: str, after: float) -> float | None:
        """In the device's own direction, from the first reading that is taken `after` seconds from now."""
        signal = f"{name}.current" if self._config.input(f"{name}.current") else f"{BANK}.current"
        began = self._runner.engine.snapshot().time
        while (snapshot := self._runner.engine.snapshot()).time < began + self._longest:
            value, sampled = snapshot.value(signal), snapshot.signal(signal).time
            if value is None or sampled is None:
                break
            if not after or sampled >= began + after:
                return -value if name in effects.DISCHARGING else value
            await asyncio.sleep(POLL_INTERVAL)
        return None
