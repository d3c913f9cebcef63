"""Feeds a log's rows to a monitor for each pack, and keeps when each finding stood."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from sys import intern
from typing import Any

from homebattery_agent.config.model import Battery, Config
from homebattery_agent.config.signals import cell_signals, input_name, probe_signals
from homebattery_agent.health.estimates import Estimate
from homebattery_agent.health.findings import Finding
from homebattery_agent.health.monitor import PackMonitor
from homebattery_agent.health.pack import DAY, Pack
from homebattery_agent.health.sampling import GAP

INTERVAL = 600
LONGEST_REPORTED_GAP = 366 * DAY  # a longer one is a clock that has been set
_FIELDS = ("current", "voltage", "soc", "cell_min", "cell_max", "temperature_min")


@dataclass
class Episode:
    """A finding, as it last read, and the times between which it stood."""

    finding: Finding
    began: float
    ended: float | None = None


class LoggedPack:
    """One pack's monitor, and the columns that feed it."""

    def __init__(self, battery: Battery, chemistry: str, logged: set[str]) -> None:
        self.name = battery.name
        self.monitor = PackMonitor(Pack(battery.name, chemistry, battery.cells, battery.capacity))
        self.episodes: list[Episode] = []
        self.bms_soc: float | None = None
        self.has_current = False
        self.watched = self.missed = 0.0  # s between its rows: without the gaps, and in them
        self._time = math.inf
        self._standing: dict[tuple[str, int], Episode] = {}
        self._fields = [(each, input_name(battery, each)) for each in _FIELDS if f"{self.name}.{each}" in logged]
        if battery.current_from in logged:
            self._fields = [*(each for each in self._fields if each[0] != "current"), ("current", battery.current_from)]
        self.has_cells = logged.issuperset(cell_signals(battery))
        self._cells = [] if logged.isdisjoint(cell_signals(battery)) else [*map(intern, cell_signals(battery))]
        self._probes = [each for each in probe_signals(battery) if each in logged]

    def add(self, time: float, row: dict[str, float]) -> None:
        reading: Any = {}
        for field, signal in self._fields:
            if signal in row:
                reading[field] = row[signal]
        if any(cells := [*map(row.get, self._cells)]):
            reading["cells"] = cells
        if (probes := [*map(row.get, self._probes)]).count(None) < len(probes):
            reading["temperatures"] = probes
        if reading:
            if (step := time - self._time) > GAP:
                self.missed += step
            elif step > 0:
                self.watched += step
            self._time = time
            self.has_current = self.has_current or "current" in reading
            self.bms_soc = reading.get("soc", self.bms_soc)
            self.monitor.add(time, reading)

    def estimate(self, time: float) -> Estimate:
        estimate = self.monitor.estimate(time)
        if estimate.findings or self._standing:
            found: dict[tuple[str, int], Finding] = {(each.kind, each.cell): each for each in estimate.findings}
            for key in self._standing.keys() - found:
                self._standing.pop(key).ended = time
            for key, finding in found.items():
                if key not in self._standing:
                    self._standing[key] = Episode(finding, time)
                    self.episodes.append(self._standing[key])
                self._standing[key].finding = finding
        return estimate


class Survey:
    """All packs of one log."""

    def __init__(self, config: Config, logged: set[str]) -> None:
        self.packs = [LoggedPack(battery, config.chemistry, logged) for battery in config.batteries]
        self.start = self.end = 0.0

    def run(self, rows: Iterable[tuple[float, dict[str, float]]]) -> Iterator[tuple[int, LoggedPack, Estimate]]:
        """Each pack's estimate at each whole ten minutes of the log's time, from the rows up to then."""
        due: int | None = None
        for time, row in rows:
            if due is None:
                self.start, due = time, (math.floor(time / INTERVAL) + 1) * INTERVAL
            elif time - due > LONGEST_REPORTED_GAP:
                due = math.ceil(time / INTERVAL) * INTERVAL
            while due < time:
                yield from self._estimates(due)
                due += INTERVAL
            self.end = time
            for pack in self.packs:
                pack.add(time, row)
        if due == self.end:
            yield from self._estimates(int(self.end))

    def _estimates(self, time: int) -> list[tuple[int, LoggedPack, Estimate]]:
        return [(time, pack, pack.estimate(time)) for pack in self.packs]
