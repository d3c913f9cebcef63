"""Carries each change to the store, the log and the broker, in that order, after the outputs have had it."""

import asyncio
import logging
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from homebattery_agent.config.plan import Plan
from homebattery_agent.engine.core import Engine
from homebattery_agent.engine.snapshots import Snapshot
from homebattery_agent.mqtt.journal import Journal
from homebattery_agent.mqtt.retained_publisher import RetainedPublisher
from homebattery_agent.mqtt.sizes import fitted_status
from homebattery_agent.protection.system_locks import STARTUP_TIME
from homebattery_agent.report.alarm_cause import alarm_cause
from homebattery_agent.report.circumstances import Circumstances
from homebattery_agent.report.events import Event, check_events, readable, trips_again
from homebattery_agent.report.own_locks import Previous, previous_thresholds
from homebattery_agent.report.state import state
from homebattery_agent.report.status import bank_telemetry, gauges, status, telemetry
from homebattery_agent.services.engine_runner import EngineRunner, Running
from homebattery_agent.services.jobs import Job, OnFailure, guarded
from homebattery_agent.services.service import Service
from homebattery_agent.store.database import Latch
from homebattery_agent.store.latches import latched_by_restoring, latches_in
from homebattery_agent.store.memory import Memory
from homebattery_agent.store.state_store import StateStore

ALARM_LATCHED = "alarm_latched"

_LOGGER = logging.getLogger(__name__)
_LOG_LEVELS = {"lock": logging.WARNING, "critical": logging.ERROR}


class Reporter(Service):
    """Stores, logs and publishes what the engine finds."""

    is_vital = True  # it stores the latches

    def __init__(
        self,
        runner: EngineRunner,
        state_store: StateStore,
        publisher: RetainedPublisher | None,
        on_failure: OnFailure,
        said_by: Callable[[str], Mapping[str, Any]],
    ) -> None:
        self.memory = Memory(runner.plan)
        self._on_failure = on_failure
        self._runner = runner
        self._said_by = said_by
        self._state_store = state_store
        self._publisher = publisher
        self.listeners: list[Callable[[Event], None]] = []
        self._changed = asyncio.Event()
        self.one_at_a_time = asyncio.Lock()
        self._epoch = 0.0
        self._offline: list[float | None] | None = None
        self._untold: list[Event] = []
        self.restored: list[Latch] = []  # since the last report
        self.was_killed = False  # the run before this one, until the locks that it left have been told
        self._journal = Journal(publisher)
        self._journal.recall(readable(state_store.stored.events))
        state_store.on_late_read.append(lambda stored: self._journal.recall(readable(stored.events)))
        self._alarm_cause: Event | None = None
        self._is_first_alarm = True

    @property
    def previous(self) -> Previous:
        return previous_thresholds(self._state_store.counters)

    def jobs(self) -> Iterable[Job]:
        return [self._run]

    def follow(self, snapshot: Snapshot) -> None:
        self._changed.set()

    def reconfigure(self, previous: Running) -> None:
        self.memory, self._offline = Memory(self._runner.plan), None
        self.was_killed = False  # a predecessor that hands over has told all
        self._untold += self._events(*previous)
        self.show_settings()

    def _events(self, plan: Plan, engine: Engine) -> list[Event]:
        findings = engine.events()
        if self.restored:
            findings, self.restored = [*latched_by_restoring(self.restored, plan, engine.snapshot()), *findings], []
        with guarded(self._on_failure):
            circumstances = Circumstances(plan, engine.snapshot(), self._runner.causes, self.previous)
            # The end of any of these may have been told, and not stored.
            kept, self.was_killed = self.memory.restored(circumstances.snapshot) if self.was_killed else [], False
            again = trips_again(kept, self.epoch(), circumstances)
            return [*check_events(plan, findings, self.epoch(), circumstances), *again]
        return []

    async def _run(self) -> None:
        while True:
            await self._changed.wait()
            self._changed.clear()
            await self.report()

    async def report(self, *also: Event) -> None:
        async with self.one_at_a_time:
            runner, state_store = self._runner, self._state_store
            events, self._untold = [*self._untold, *self._events(*runner.current), *also], []
            snapshot = runner.engine.snapshot()
            entries = [self._journal.numbered(event | self._at_start(event)) for event in events]
            for entry in entries:
                state_store.note(entry)
            state_store.latches = latches_in(runner.plan, snapshot)
            state_store.counters[ALARM_LATCHED] = int(snapshot.value("alarm.latched") or 0)
            await state_store.save_if_changed()
            with guarded(self._on_failure):
                self._note_alarm(snapshot, events)
                self._show(snapshot)
            for event in events:
                self._tell(event)
            with guarded(self._on_failure):
                self._journal.add(entries)
            # Nobody waits for these to be written before being told of a lock.
            if not state_store.awaits_restore:
                state_store.counters = self.memory.updated(state_store.counters, snapshot)
                await state_store.save_after(events)

    def _at_start(self, event: Event) -> dict[str, bool]:
        """Marks a trip that has come so soon that its cause may have stood before this start."""
        if event["event"] != "trip":
            return {}
        delay = max((rule.delay for rule in self._runner.plan.rules if rule.name == event["check"]), default=0)
        return {"at_start": True} if event["time"] - self.epoch() <= STARTUP_TIME + delay else {}

    def _note_alarm(self, snapshot: Snapshot, events: list[Event]) -> None:
        if not snapshot.value("alarm.latched"):
            self._alarm_cause = None
        elif self._alarm_cause is None:
            # After a restart, the cause is among the events that were stored.
            stored = self._state_store.stored
            earlier = readable(stored.events) if stored.counters.get(ALARM_LATCHED) and self._is_first_alarm else []
            candidates = [*reversed(earlier), *events, *self.status(snapshot)["reasons"]]
            self._alarm_cause, self._is_first_alarm = alarm_cause(self._runner.plan, candidates), False

    def status(self, snapshot: Snapshot) -> dict[str, Any]:
        cause = {"alarm_cause": self._alarm_cause}
        return status(self._runner.plan, snapshot, self.epoch(), self._runner.causes, self.previous) | cause

    def _tell(self, event: Event) -> None:
        level = _LOG_LEVELS.get(event["level"]) if event["event"] == "trip" else None
        _LOGGER.log(level or logging.INFO, "%s", event["message"])
        for listener in [*([self._publisher.announce] if self._publisher else []), *self.listeners]:
            with guarded(self._on_failure):
                listener(event)

    def epoch(self) -> float:
        # Held steady, or every report would give the same lock a slightly different time.
        if abs((epoch := self._runner.epoch()) - self._epoch) > 0.5:
            self._epoch = epoch
        return self._epoch

    def show_settings(self) -> None:
        """Sent even if unchanged, so that whoever asked for a change sees what holds."""
        if self._publisher:
            values = self._runner.settings.values()
            self._publisher.show("settings", values, again=True)
            self._publisher.show("mode/actual", values["mode"], again=True)

    def show_telemetry(self, snapshot: Snapshot) -> None:
        if self._publisher:
            for name, readings in self.readings(snapshot).items():
                self._publisher.show(f"telemetry/{name}", readings)
            if (config := self._runner.plan.config).batteries:
                self._publisher.show("telemetry", bank_telemetry(config, snapshot))
            if self._runner.plan.gauges:
                self._publisher.show("gauges", gauges(self._runner.plan, snapshot))

    def readings(self, snapshot: Snapshot) -> dict[str, dict[str, Any]]:
        batteries = self._runner.plan.config.batteries
        return {battery.name: telemetry(battery, snapshot, self._said_by(battery.name)) for battery in batteries}

    def _show(self, snapshot: Snapshot) -> None:
        if self._publisher is None:
            return
        plan = self._runner.plan
        now = state(plan, snapshot)
        self._publisher.show("state", now)
        self._publisher.show("locked", now["locks"][0] if now["locks"] else "none")
        self._publisher.show("status", fitted_status(self.status(snapshot)))
        offline = [snapshot.value(f"{battery.name}.offline") for battery in plan.config.batteries]
        if offline != self._offline:
            self._offline = offline
            self.show_telemetry(snapshot)
