"""A recording alone, as plots of each pack's cells, current and temperatures with the thresholds then in force."""

import json
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from homebattery_agent.config.signals import BANK
from homebattery_agent.store import recordings
from homebattery_agent.store.controls import RELOAD
from homebattery_agent.store.recorded_setup import Scale, Setup
from homebattery_agent.store.recordings import Preamble, Rows

FORMAT_VERSION = 1
MOST_BYTES = 190_000
SLICES = 128  # a power of two, since they are joined in pairs to save room
FEWEST_SLICES = 8
MOST_LOCKS = 10
MOST_THRESHOLDS = 40  # of one chart
LONGEST_MESSAGE = 1000

_UNITS = {"cell": "V", "current": "A", "temperature": "°C"}
_PARTS = {"cell": "cell", "temperature": "probe"}  # the field of a trip that has its number
_PLOTTED = re.compile(r"([^.:]+)\.(?:(cell|temperature)_(?:\d+|min|max)|current|discharge_current)")

Json = dict[str, Any]
Slice = tuple[float, float] | None  # its lowest and its highest value, in the order in which they came


class Threshold(NamedTuple):
    """One check's level for as long as it stood. Times are seconds since 1970."""

    key: str
    check: str
    level: str
    signal: str
    value: float
    start: float
    end: float


def plot_data(path: Path) -> Json:
    """Fit for JSON, and under 200 KB. `docs/reference/replay.md` describes it."""
    return plots_of(recordings.read_preamble(path), recordings.read_rows(path))[0]


def plots_of(
    preamble: Preamble, rows: Rows, slices: int = SLICES, most_bytes: int = MOST_BYTES
) -> tuple[Json, list[Threshold]]:
    """The plots, and the thresholds of every signal."""
    header, trip = preamble.header, preamble.header.locks[0]
    reader = _Reader(preamble, slices)
    reader.read(rows)
    data: Json = {
        "version": FORMAT_VERSION,
        "start": reader.start,
        "end": reader.end,
        "locks": list(map(_brief, header.locks[:MOST_LOCKS])),
        "reloads": list(map(header.label, header.reloads[-MOST_LOCKS:])),
    }
    packs = sorted(reader.packs(), key=lambda pack: pack != trip["battery"])
    sizes = dict.fromkeys(packs, slices)
    charts = {pack: list(reader.charts(pack, slices)) for pack in packs}

    def excess() -> float:
        return _size([data, packs, *charts.values()]) / most_bytes

    # The other packs get coarser first, and then go. The one that tripped gives way last.
    for group in (packs[1:], packs[:1]):
        while group and sizes[group[0]] > FEWEST_SLICES and (times := excess()) > 1:
            for pack in group:
                sizes[pack] = max(FEWEST_SLICES, sizes[pack] >> max(1, int(math.log2(times))))
                charts[pack] = list(reader.charts(pack, sizes[pack]))
        room = most_bytes - _size([data, packs])
        for pack in list(charts):
            if (room := room - _size(charts[pack])) < 0 and pack in group:
                del charts[pack]
    data["charts"] = [chart for each in charts.values() for chart in each]
    data["left_out"] = [pack for pack in packs if pack not in charts]
    return data, reader.thresholds


class _Series:
    """A sample stands until the next, or until it is stale."""

    def __init__(self, count: int) -> None:
        self.slices: list[Slice] = [None] * count
        self._place, self._until, self._value = 0, -1, 0.0

    def add(self, place: int, value: float | None, until: int) -> None:
        self.hold_until(place)
        if value is None:
            return
        self.slices[place] = _joined(self.slices[place], (value, value))
        self._place, self._until, self._value = place, until, value

    def hold_until(self, place: int) -> None:
        for between in range(self._place + 1, min(place, self._until + 1)):
            self.slices[between] = self._value, self._value

    def values(self, count: int) -> list[float | None]:
        slices = self.slices
        while len(slices) > count:
            slices = list(map(_joined, slices[::2], slices[1::2]))
        return [_short(value) for each in slices for value in each or (None, None)]


class _Reader:
    def __init__(self, preamble: Preamble, count: int) -> None:
        self._preamble, self._count = preamble, count
        header = preamble.header
        self.start, self.end = header.label(header.start), header.label(header.end)
        self._width = max(self.end - self.start, 1e-3) / count
        self.thresholds: list[Threshold] = []
        self._standing: dict[str, Threshold] = {}
        self._series: defaultdict[tuple[str, str], dict[str, _Series]] = defaultdict(dict)
        self._targets: dict[str, list[tuple[_Series, Scale, float]]] = {}

    def read(self, rows: Rows) -> None:
        self._take_up(setup := self._preamble.setups[0], self.start)
        for time, row in rows:
            if RELOAD in row:
                self._take_up(setup := self._preamble.setups[int(row[RELOAD])], time)
            place = max(0, min(int((time - self.start) / self._width), self._count - 1))
            for column, value in row.items():
                if (targets := self._targets.get(column)) is None:
                    targets = self._targets[column] = list(self._plotted(column, setup))
                for series, (low, high, lifetime), sign in targets:
                    until = place + int(lifetime / self._width)
                    series.add(place, sign * value if low <= value <= high else None, until)
                if not targets and column.startswith("threshold:"):
                    self._retune(column.partition(":")[2], value, time)
        self.thresholds += self._standing.values()
        self.thresholds = [each for each in self.thresholds if each.end > each.start or each.end == self.end]
        for chart in self._series.values():
            for series in chart.values():
                series.hold_until(self._count)

    def packs(self) -> list[str]:
        return list(dict.fromkeys(pack for pack, _ in self._series))

    def charts(self, pack: str, count: int) -> Iterator[Json]:
        locks = [lock for lock in self._preamble.header.locks if lock["battery"] == pack]
        for quantity, unit in _UNITS.items():
            guilty = next(
                (f"{quantity}_{number}" for lock in locks if (number := lock.get(_PARTS.get(quantity, "")))), None
            )
            series = self._series.get((pack, quantity), {})
            if found := {name: each for name, each in series.items() if any(each.slices)}:
                yield {
                    "battery": pack,
                    "quantity": quantity,
                    "unit": unit,
                    "guilty": guilty if guilty in found else None,
                    "series": {name: found[name].values(count) for name in sorted(found, key=lambda n: (len(n), n))},
                    "thresholds": list(self._drawn(pack, quantity))[:MOST_THRESHOLDS],
                }

    def _drawn(self, pack: str, quantity: str) -> Iterator[Json]:
        for each in self.thresholds:
            found = _PLOTTED.fullmatch(each.signal)
            if found and (found[2] or "current") == quantity and (found[1] == pack or (found[1] == BANK and found[2])):
                value = -each.value if each.signal.endswith("discharge_current") else each.value
                span = [round(time - self.start, 3) for time in (each.start, each.end)]
                yield {"check": each.check, "level": each.level, "value": _short(value), "span": span}

    def _plotted(self, column: str, setup: Setup) -> Iterator[tuple[_Series, Scale, float]]:
        measured = [f"{pack}.current" for pack, sensor in setup.currents.items() if sensor == column]
        for name in measured or [column]:
            found = _PLOTTED.fullmatch(name)
            if found and (measured or found[2] or found[1] not in setup.currents):
                is_reversed = not found[2] and self._preamble.opening.get(f"{found[1]}.reversed")
                chart = self._series[found[1], found[2] or "current"]
                series = chart.setdefault(name.partition(".")[2], _Series(self._count))
                yield series, setup.scales.get(column, Scale()), -1 if is_reversed else 1

    def _take_up(self, setup: Setup, time: float) -> None:
        self._targets.clear()
        tunings = {key: each for key, each in setup.tunings.items() if each.signal}
        for key in self._standing.keys() - tunings.keys():
            self.thresholds.append(self._standing.pop(key)._replace(end=time))
        for key, (check, level, signal, value, _) in tunings.items():
            self._standing.setdefault(key, Threshold(key, check, level, str(signal), value, time, self.end))
            self._retune(key, value, time)

    def _retune(self, key: str, value: float, time: float) -> None:
        if (before := self._standing.get(key)) and before.value != value and math.isfinite(value):
            self.thresholds.append(before._replace(end=time))
            self._standing[key] = before._replace(value=value, start=time)


def _joined(earlier: Slice, later: Slice) -> Slice:
    if not (earlier and later):
        return earlier or later
    values = *earlier, *later
    low, high = min(values), max(values)
    return (low, high) if values.index(low) < values.index(high) else (high, low)


def _brief(lock: Json) -> Json:
    keys = "time", "check", "level", "battery", "cell", "value", "threshold"
    return {key: lock.get(key) for key in keys} | {"message": lock["message"][:LONGEST_MESSAGE]}


def _short(value: float | None) -> float | None:
    return None if value is None else int(value) if value == int(value) else round(value, 3)


def _size(value: Any) -> int:
    return len(json.dumps(value))
