"""The oracle's view of one LFP pack: what is known about it, its 24 levels and its curves."""

import math
from collections import namedtuple

from tests.support.oracle_checks import NEVER, SECOND, Level
from tests.support.oracle_limits import Curves
from tests.support.oracle_sensors import End, Sensor

CHARGING = frozenset({"charger", "solar"})
DISCHARGING = frozenset({"inverter"})
EVERYTHING = CHARGING | DISCHARGING
NOTHING = frozenset()
STOPPED_BY_FLAG = {"protection": EVERYTHING, "charge_protection": CHARGING, "discharge_protection": DISCHARGING}

CELL_SCALE = (End(1.0, 0.05, 3.20, 2.90), End(5.0, 6.5, 3.38, 3.65))
PROBE_SCALE = (End(-38), End(150, 1000, 40, 45))
BELIEVABLE = {"cells": (CELL_SCALE[0].end, CELL_SCALE[1].end), "temperatures": (PROBE_SCALE[0].end, PROBE_SCALE[1].end)}
UNKNOWN = (None, None, False)

# `above` is the direction of danger. Delays are in seconds.
Ladder = namedtuple("Ladder", "name stops above warning lock hysteresis delay critical critical_delay")
LADDERS = (
    Ladder("cell_high", CHARGING, True, 3.60, 3.65, 0.2, 0, 3.75, 0.5),
    Ladder("cell_low", DISCHARGING, False, 3.00, 2.90, 0.2, 2, 2.50, 2),
    Ladder("temp_high_charge", CHARGING, True, 42, 45, 3, 0, 55, 5),
    Ladder("temp_high_discharge", DISCHARGING, True, 50, 55, 3, 0, 60, 5),
    Ladder("temp_low_charge", CHARGING, False, 5, 2, 3, 0, -5, 60),
    Ladder("temp_low_discharge", DISCHARGING, False, -10, -15, 3, 0, -25, 60),
)


def _levels(ladder):
    name, above = ladder.name, ladder.above
    return (
        Level(f"{name}_warning", NOTHING, ladder.warning, above=above, hysteresis=0.02 if "cell" in name else 1),
        Level(name, ladder.stops, ladder.lock, above=above, hysteresis=ladder.hysteresis, delay=ladder.delay),
        _critical(name, ladder.critical, above, ladder.critical_delay),
    )


def _current_levels(name, stops, maximum):
    return (
        Level(f"{name}_warning", NOTHING, 1.05 * maximum, above=True, hysteresis=0.02 * maximum),
        Level(name, stops, 1.15 * maximum, above=True, delay=10, retry=60, confirm=True),
        _critical(name, 1.5 * maximum, True, 5),
    )


def _critical(name, threshold, above, delay):
    return Level(f"{name}_critical", EVERYTHING, threshold, above=above, delay=delay, confirm=True, latch=True)


class Pack:
    def __init__(self, cells, capacity, max_charge_current, max_discharge_current, period):
        self.cell_count, self.capacity = cells, capacity
        self.curves = Curves(max_charge_current, max_discharge_current)
        self.rest_current = round(0.02 * capacity, 6)
        self.stale_after = round(max(5, 4 * period) * SECOND)
        self.scales = {
            "cells": CELL_SCALE,
            "temperatures": PROBE_SCALE,
            "voltage": tuple(End(*(round(cells * volts, 6) for volts in side)) for side in CELL_SCALE),
            "current": (End(-3000), End(3000)),
            "soc": (End(0), End(100)),
            **dict.fromkeys(STOPPED_BY_FLAG, (End(0), End(1))),
        }
        self.fields = {}
        self.lists = {"cells": [], "temperatures": []}
        self.heard = self.in_contact_since = -NEVER
        self.was_read = False
        # The directions, as their classes, in which its BMS is believed to have opened, and in which that was belied.
        self.open, self.belied = set(), set()
        self.excused = NOTHING
        self.tripped = dict.fromkeys(STOPPED_BY_FLAG, False)
        self.warned = dict(self.tripped)
        self.reserve = 0
        self.last_flags, self.doubts, self.current_readings = {}, {}, 0
        self.ladders = [_levels(ladder) for ladder in LADDERS]
        for ladder, (_, _, critical) in zip(LADDERS, self.ladders, strict=True):
            # These need a current, which their own lock stops at once. The other direction is not at risk.
            critical.judged = ladder.name in ("temp_high_charge", "temp_low_charge", "temp_low_discharge")
        self.charge_levels = _current_levels("current_high_charge", CHARGING, max_charge_current)
        self.discharge_levels = _current_levels("current_high_discharge", DISCHARGING, max_discharge_current)
        self.levels = [
            level for levels in (*self.ladders, self.charge_levels, self.discharge_levels) for level in levels
        ]
        for level in self.levels:
            level.frame_time = round(period / 2 * SECOND)

    def read(self, now, reading):
        """None in a list is a sensor that gave no sample."""
        if now - self.heard > self.stale_after:
            self.in_contact_since = now
        self.heard = now
        self.current_readings += abs(reading.get("current", math.inf)) <= 3000
        for field, value in reading.items():
            if field in self.lists:
                sensors = self.lists[field]
                sensors += [self._new_sensor(field) for _ in value[len(sensors) :]]
                for sensor, entry in zip(sensors, value, strict=False):
                    if entry is not None:
                        sensor.sample(now, entry, self._left_for(sensor) if field == "cells" else None)
            else:
                if field not in self.fields:
                    self.fields[field] = self._new_sensor(field)
                self.fields[field].sample(now, value)

    def _new_sensor(self, field):
        """What the first reading holds is waited for at once, but for flags, which may be sent only on a change."""
        on_trial = self.was_read or field in STOPPED_BY_FLAG
        return Sensor(*self.scales[field], self.stale_after, on_trial=on_trial, is_cell=field == "cells")

    def _left_for(self, cell):
        if "voltage" not in self.fields or not self.fields["voltage"].known:
            return None
        return self.fields["voltage"].value - sum(
            other.value or 0 for other in self.lists["cells"] if other is not cell
        )

    def survey(self, now):
        """Find the extremes and what is missing, and return the instant at which time alone may change that."""
        sensors = (*self.fields.values(), *self.lists["cells"], *self.lists["temperatures"])
        for sensor in sensors:
            sensor.known = sensor.known and now - sensor.time <= self.stale_after
        missed = [sensor for sensor in sensors if not (sensor.known or sensor.on_trial)]
        for sensor in missed:
            # The pack has gone on talking without it.
            since = max(sensor.time or 0, self.in_contact_since)
            sensor.faulty |= self.heard - since > self.stale_after // 2 and now - since > self.stale_after
        self.faulty = any(sensor.faulty for sensor in missed)
        self.silent = now - self.heard > self.stale_after or not all(sensor.faulty for sensor in missed)
        self.was_read |= not (self.silent or self.faulty)
        self.known = {field: sensor.value for field, sensor in self.fields.items() if sensor.known}
        self.highest, self.lowest = self._extremes(self.lists["cells"])
        self.hottest, self.coldest = self._extremes(self.lists["temperatures"])
        self._weigh_switches(now)
        times = (self.heard, self.in_contact_since, *(sensor.time for sensor in sensors if sensor.known))
        return min((time for time in times if now - time <= self.stale_after), default=NEVER) + self.stale_after + 1

    def _weigh_switches(self, now):
        """A trip opens its direction. Once current has been read there twice, that trip is believed no more."""
        for flag, sign in (("charge_protection", 1), ("discharge_protection", -1)):
            direction, flows = STOPPED_BY_FLAG[flag], sign * self.known.get("current", 0) > 0.005 * self.capacity
            self.last_flags[flag] = is_set = self.known.get(flag, self.last_flags.get(flag))
            if not is_set:
                self.belied.discard(direction)
                self.doubts.pop(direction, None)
            elif not flows:
                self.doubts.setdefault(direction, [])
            elif direction in self.doubts and self.current_readings not in dict(self.doubts[direction]):
                if any(now - time < 300_000_000 for _, time in self.doubts[direction]):
                    self.belied.add(direction)
                self.doubts[direction].append((self.current_readings, now))
            self.open.discard(direction)
            if is_set and not flows and direction not in self.belied:
                self.open.add(direction)

    def _extremes(self, sensors):
        high = low = None
        complete = True
        for sensor in sensors:
            if not sensor.known:
                complete &= sensor.on_trial
            elif high is None:
                high = low = sensor
            elif sensor.value > high.value:
                high = sensor
            elif sensor.value < low.value:
                low = sensor
        if high is None:
            return UNKNOWN, UNKNOWN
        return (high.value, high, complete), (low.value, low, complete)

    def extremes(self):
        """One for each ladder."""
        highest, lowest = self.highest, self.lowest
        if not self.lists["cells"]:
            highest, lowest = self.mean_cell()
        return highest, lowest, self.hottest, self.hottest, self.coldest, self.coldest

    def mean_cell(self):
        """As a stand-in for the highest and the lowest. It cannot vouch for cells that have gone missing."""
        if "voltage" not in self.known:
            return UNKNOWN, UNKNOWN
        mean, sensor, complete = (
            self.known["voltage"] / self.cell_count,
            self.fields["voltage"],
            not self.lists["cells"],
        )
        return (round(mean + 0.05, 9), sensor, complete), (round(mean - 0.1, 9), sensor, complete)

    def judge(self, now, bank, reset):
        """Return the instant at which time alone may change a level."""
        if (amps := self.known.get("current")) is None:
            charging = discharging = None
            taken = given = UNKNOWN
        else:
            charging, discharging = amps > self.rest_current, -amps > self.rest_current
            taken, given = (amps, self.fields["current"], True), (-amps, self.fields["current"], True)
        arming = (True, True, charging, True, charging, discharging)
        # Cells that have gone missing leave the pack's voltage to judge by.
        stand_ins = (None,) * 6 if self.highest[2] else (*self.mean_cell(), None, None, None, None)
        for flag, stops in STOPPED_BY_FLAG.items():
            self.tripped[flag] = self.known.get(flag, self.tripped[flag]) and not stops <= self.excused
            self.warned[flag] = self.known.get(flag, self.warned[flag]) and stops <= self.excused
        due = NEVER
        for (warning, lock, critical), own, stand_in, whole, armed in zip(
            self.ladders, self.extremes(), stand_ins, bank, arming, strict=True
        ):
            due = min(
                due,
                warning.judge(now, warning.evidence(own, stand_in)),
                lock.judge(now, lock.evidence(own, stand_in), not lock.stops <= self.excused, bank=whole),
                critical.judge(now, critical.evidence(own, stand_in), armed, reset),
            )
        for levels, flow in ((self.charge_levels, taken), (self.discharge_levels, given)):
            for level in levels:
                due = min(due, level.judge(now, flow, reset=reset))
        return due
