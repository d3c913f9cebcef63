"""Gives the engine its stored latches and locks, as soon as the state file can be read, and names a loss."""

import asyncio
import logging
from collections.abc import Iterable

from homebattery_agent.services.engine_runner import EngineRunner
from homebattery_agent.services.jobs import Job
from homebattery_agent.services.reporter import ALARM_LATCHED, Reporter
from homebattery_agent.services.service import Service
from homebattery_agent.store import latches
from homebattery_agent.store.database import Latch
from homebattery_agent.store.state_store import STATE_LOST, StateStore

RUNNING = "running"  # a counter that only an orderly stop removes

_LOGGER = logging.getLogger(__name__)


class LatchRestorer(Service):
    """Carries latches from the state file to the engine. Everything stays locked while they are unknown."""

    def __init__(self, runner: EngineRunner, state_store: StateStore, reporter: Reporter) -> None:
        self._runner = runner
        self._state_store = state_store
        self._reporter = reporter
        self._read_late = asyncio.Event()
        state_store.on_late_read.append(lambda _: self._read_late.set())

    async def restore(self) -> None:
        self._hand_over(self._state_store.latches)
        self._note_restored(self._state_store.latches)

    async def book(self) -> None:
        if self._runner.engine.snapshot().value("internal.stopping"):  # and not handing over
            self._state_store.counters.pop(RUNNING, None)

    def jobs(self) -> Iterable[Job]:
        return [self._run]

    async def _run(self) -> None:
        runner, state_store = self._runner, self._state_store
        while True:
            await self._read_late.wait()
            snapshot = await runner.taken(self._hand_over(state_store.late_latches))
            self._note_restored(state_store.late_latches)
            state_store.latches, state_store.late_latches = latches.latches_in(runner.plan, snapshot), []
            state_store.awaits_restore = False
            self._read_late.clear()
            _LOGGER.info("The state file can be read again, and what it holds is in force.")
            await self._reporter.report()

    def _note_restored(self, stored: list[Latch]) -> None:
        self._reporter.restored = stored
        self._reporter.was_killed = RUNNING in self._state_store.stored.counters

    def _hand_over(self, stored: list[Latch]) -> int:
        runner, state_store = self._runner, self._state_store
        trips = state_store.stored.trips
        signals: dict[str, float] = {"internal.state_lost": state_store.counters.get(STATE_LOST, 0)}
        if signals["internal.state_lost"]:
            _LOGGER.error("The state file in %s was deleted or damaged.", runner.plan.config.state_dir)
        state_store.counters[RUNNING] = 1
        self._reporter.memory.restore(state_store.stored.counters, runner.engine, trips)
        if not runner.plan.config.restart_clears_latches:
            latches.restore(stored, runner.plan, runner.engine, trips)
            signals["internal.state_unread"] = state_store.unread
            if state_store.stored.counters.get(ALARM_LATCHED):
                signals["alarm.latched"] = 1
        return runner.inbox.submit(signals)
