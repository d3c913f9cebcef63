"""Ends a lock that only a threshold set by command has raised, once that threshold is taken back."""

import asyncio
from collections.abc import Iterable, Iterator
from itertools import groupby

from homebattery_agent.config.row import Row
from homebattery_agent.engine.results import Finding
from homebattery_agent.engine.snapshots import Snapshot
from homebattery_agent.engine.vocabulary import Test
from homebattery_agent.protection.rule import Level
from homebattery_agent.report.own_locks import previous_thresholds
from homebattery_agent.report.wording import margin
from homebattery_agent.services.engine_runner import EngineRunner, Running
from homebattery_agent.services.jobs import Job
from homebattery_agent.services.service import Service
from homebattery_agent.store.state_store import OWN_LOCK, StateStore

LOOK_INTERVAL = 0.02
LOOKS_FOR_A_RELEASE = 50  # one fails while a pack is unread, and is tried again


class OwnLocks(Service):
    """Keeps the worst value of each such lock among the counters.

    One whose value passes the threshold from before the change is the battery's own, and is forgotten here.
    """

    def __init__(self, runner: EngineRunner, state_store: StateStore) -> None:
        self._runner = runner
        self._state_store = state_store
        self._trips: dict[str, float | None] = {}  # the time of each that stood at the last look, by its row's key
        self._standing: dict[int, float] = {}  # the worst value, by check
        self._any_stands = asyncio.Event()

    def jobs(self) -> Iterable[Job]:
        return [self._watch]

    def reconfigure(self, previous: Running) -> None:
        self._trips = self._trips_in(self._runner.engine.snapshot())  # those of a predecessor are not new

    def follow(self, snapshot: Snapshot) -> None:
        rows, counters = self._runner.plan.rows, self._state_store.counters
        before = {key: counters.pop(key) / 1e6 for key in list(counters) if key.startswith(OWN_LOCK)}
        seen, self._trips, self._standing = self._trips, self._trips_in(snapshot), {}
        for finding in snapshot.findings():
            check, row = finding.check, rows[finding.check]
            if not (finding.tripped and _can_be_released(row)):
                continue
            key, is_new = OWN_LOCK + row.key, seen.get(row.key) != self._trips[row.key]
            if is_new or key in before:
                values = [*_values(row, finding, snapshot), *([] if is_new else [before[key]])]
                worst = (max if row.rule.sign > 0 else min)(values)
                is_own = any(_is_within(row, worst, threshold) for threshold in self._earlier_thresholds(row))
                if is_own and not (is_new and _is_within(row, worst)):
                    self._standing[check], counters[key] = worst, round(worst * 1e6)
        if self._standing:
            self._any_stands.set()
        else:
            self._any_stands.clear()

    async def release(self) -> None:
        """Ends those that the thresholds in force would not have raised.

        One that waits for its time is asked to end. One that waits for its hysteresis gets a step without any.
        """
        runner = self._runner
        self.follow(snapshot := runner.engine.snapshot())
        if not self._standing:
            return
        rows, tripped = runner.plan.rows, {finding.check for finding in snapshot.findings() if finding.tripped}
        over = {check for check, worst in self._standing.items() if _is_within(rows[check], worst)}
        requests = {
            signal: 1.0
            for row in (rows[check] for check in over)
            if (signal := row.release_signal) and snapshot.value(row.signal(row.rule.trips.signal)) is not None
        }
        tunings = []
        for _, group in groupby(runner.plan.tunings(), lambda tuning: id(rows[tuning[0]].rule)):
            # A rule heals on all packs together, so a true lock on one keeps the hysteresis of all.
            peers = [tuning for tuning in group if not rows[tuning[0]].release_signal]
            if (locked := tripped & {check for check, *_ in peers}) and locked <= over:
                tunings += peers
        if requests or tunings:
            runner.inbox.submit(requests)
            runner.inbox.retune([(check, threshold, 0) for check, threshold, _ in tunings])
            await runner.taken(runner.inbox.retune(tunings))

    async def _watch(self) -> None:
        while await self._any_stands.wait():
            await self.release()
            for _ in range(LOOKS_FOR_A_RELEASE):
                await asyncio.sleep(LOOK_INTERVAL)
                stood = self._standing.keys()
                self.follow(self._runner.engine.snapshot())
                if stood - self._standing.keys():
                    await self._state_store.save_if_changed()

    def _trips_in(self, snapshot: Snapshot) -> dict[str, float | None]:
        """A lock that was restored has no time."""
        rows, times = self._runner.plan.rows, snapshot.last_trips()
        return {rows[each.check].key: times.get(each.check) for each in snapshot.findings() if each.tripped}

    def _earlier_thresholds(self, row: Row) -> Iterator[float]:
        """The file's, and the one before a change that locked at once."""
        rule = row.rule
        for written in self._runner.plan.rules:
            if (written.name, written.only, written.trips[:2]) == (rule.name, rule.only, rule.trips[:2]):
                yield row.scaled(written.trips.threshold, written.trips)
        if (previous := previous_thresholds(self._state_store.counters).get(rule.name)) is not None:
            yield row.scaled(previous, rule.trips)


def _can_be_released(row: Row) -> bool:
    rule = row.rule
    is_level = rule.trips.test in (Test.ABOVE, Test.BELOW) and not rule.trips.inclusive
    is_lock = rule.level == Level.LOCK and rule.latch is None
    return is_level and is_lock and (not rule.retry_after or row.release_signal is not None)


def _values(row: Row, finding: Finding, snapshot: Snapshot) -> list[float]:
    """At the trip and now, each as it compares with the threshold itself."""
    signal = row.signal(row.rule.trips.signal)
    if snapshot.value(signal) is None and row.rule.fallback:
        signal = row.signal(row.rule.fallback)
    readings = ((finding.value, finding.origin), (snapshot.value(signal), signal))
    return [value - margin(row, origin) for value, origin in readings if value is not None]


def _is_within(row: Row, value: float, threshold: float | None = None) -> bool:
    return row.rule.sign * round(value - (row.threshold if threshold is None else threshold), 6) <= 0
