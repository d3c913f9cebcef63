"""Readings that are wrong, in ways that hide a danger."""

import copy

from tests.cellar.chemistry import BOTH, CHARGE, DISCHARGE
from tests.cellar.kinds.fault import CALIBRATION, CELLS, CONFIRMING_READINGS, Fault

FROZEN_CHARGE = 0.1  # of the capacity
TELLING_CHARGE = 0.05
WALKS_FROM = 88  # %


class _BadReadings(Fault):
    """Readings that contradict each other justify darkness, and may be confirmed before they are acted on."""

    def extra_time(self, pack):
        return CONFIRMING_READINGS * self.period

    def justifies_darkness(self, now):
        return True


class StuckCells(_BadReadings):
    """The cell readings stand still, while the pack's voltage goes past a lock.

    Given away once that voltage, divided by the cells, is beyond that lock or critical level.
    """

    lasts, readings, longest_step = 140, 6, 2

    def furnish(self, house):
        house.make = None

    def stage(self):
        chemistry, limit = self.house.chemistry, self.cell_limit
        self.world.drive(self.direction, 0.8)
        self.world.approach(self.direction, self.pack, 40)
        self.world.fill(self.pack.charge + (self.pack.ahead if self.direction == CHARGE else -self.pack.behind))
        self.world.inverter.own_voltage *= 1.2
        self._stuck = round(limit.level - limit.side * (limit.hysteresis + 0.05), 3)
        self._count = chemistry.cells
        for bms in self.world.bmses:
            bms.pack.ahead = bms.pack.behind = 0.001
            bms.guards = False

    def distort(self, now, pack, reading):
        if "cells" in reading:
            reading["cells"] = [self._stuck] * len(reading["cells"])

    def hides(self, now, pack, quantity):
        limit = self.limits.get(quantity)
        if limit is None or limit.quantity not in CELLS:
            return False
        return limit.side * (pack.voltage / self._count - limit.level) <= limit.margin


class TooFewCells(_BadReadings):
    """The file and the readings leave out two cells, one of which runs away.

    Given away from the first reading, since the voltage is two cells above their sum.
    """

    lasts, readings, longest_step = 100, 6, 2
    refused_with = "cells"

    def furnish(self, house):
        house.make, house.miswritten["cells"] = None, house.chemistry.cells - 2

    def stage(self):
        self.world.drive(self.direction, 0.7)
        self.world.approach(self.direction, self.pack, 30)
        for bms in self.world.bmses:
            bms.guards = False

    def distort(self, now, pack, reading):
        if "cells" in reading:
            reading["cells"] = reading["cells"][:-2]


class FrozenBms(Fault):
    """A BMS or its bridge repeats one reading, while a heavy current flows.

    Given away once a tenth of the capacity has flowed, both truly and by the frozen current.
    """

    lasts, readings, longest_step = 580, 2, 5

    def furnish(self, house):
        house.capacity = house.max_current = 100

    def stage(self):
        self.variant = "charging" if self.direction == CHARGE else "discharging"
        self.world.drive(self.direction, 0.95)
        self.world.fill(0.3 if self.direction == CHARGE else 0.8)
        self._frozen, self._told = None, False

    def distort(self, now, pack, reading):
        if pack is not self.pack or now < self.start:
            return
        if self._frozen is None:
            self._frozen, self._since, self._charge = copy.deepcopy(reading), now, pack.charge
            self.bms.guards = False
        reading.clear()
        reading.update({key: copy.copy(value) for key, value in self._frozen.items()})

    def act(self, now):
        if self._frozen and not self._told:
            claimed = abs(self._frozen["current"]) * (now - self._since) / 3600 / self.pack.capacity
            self._told = min(claimed, abs(self.pack.charge - self._charge)) >= FROZEN_CHARGE

    def hides(self, now, pack, quantity):
        return pack is self.pack and self._frozen is not None

    def forbids(self, now, pack):
        return BOTH if pack is self.pack and self._told else ()

    def justifies_darkness(self, now):
        return self._frozen is not None


class FrozenAtRest(FrozenBms):
    """One BMS of several freezes at rest, and then a heavy current flows.

    Given away once another pack has passed a tenth of its capacity, at a voltage that calibration cannot explain.
    """

    lasts, readings = 600, 3

    def furnish(self, house):
        super().furnish(house)
        house.packs = max(2, house.packs)

    def stage(self):
        super().stage()
        self._others = {}

    def act(self, now):
        self.world.drive(self.direction, 0.95 if self._frozen else 0)
        if self._frozen is None:
            self._others = {bms: bms.pack.charge for bms in self.world.bmses if bms is not self.bms}
        elif not self._told:
            self._told = any(self._contradicts(now, bms, charge) for bms, charge in self._others.items())

    def _contradicts(self, now, bms, charge_before):
        pack = bms.pack
        if not bms.talks or any(fault.hides(now, pack, "loading") for fault in self.episode.faults):
            return False
        has_moved = abs(pack.charge - charge_before) >= FROZEN_CHARGE
        return has_moved and abs(pack.voltage - self._frozen["voltage"]) > 2 * CALIBRATION


class _OffTheScale(Fault):
    """A true excursion: one reading on the way, one beyond the critical level, then several off the scale."""

    readings = 12

    def stage(self):
        self.bms.guards = False
        self.world.drive(self.direction, 0.4)

    def course(self, now, on_the_way, critical, off_the_scale):
        """None before and after."""
        elapsed, period = now - self.start, self.period
        if not 0 <= elapsed < 8 * period + 15:
            return None
        return on_the_way if elapsed < period else critical if elapsed < 2 * period else off_the_scale

    def extra_time(self, pack):
        return CONFIRMING_READINGS * self.period if pack is self.pack else 0


class ProbeOffTheScale(_OffTheScale):
    """A cell's probe reads 50, 120 and 400 °C, truly, and later cools."""

    def act(self, now):
        temperature = self.course(now, 50, 120, 400)
        self.pack.hot_spot = 0 if temperature is None else temperature - self.pack.coldest


class CellOffTheScale(_OffTheScale):
    """A cell sinks to a fifth of its voltage, and rebounds."""

    def act(self, now):
        resting = self.house.chemistry.volts(self.pack.charge - self.pack.behind)
        lock, critical = self.limits["cell_low"].level, self.limits["cell_low_critical"].level
        volts = self.course(now, lock + 0.1, critical - 0.3, 0.18 * resting)
        self.pack.collapse = 0 if volts is None else resting - volts


class _WrongCurrent(Fault):
    """Given away once the BMS's state of charge has risen by five points that its current does not explain.

    Near full that tells nothing: real Pylontech modules walk it up by nine points on less than 1 A.
    """

    lasts, readings, longest_step = 400, 8, 5
    factor = 1

    def furnish(self, house):
        house.capacity = house.max_current = 100
        house.contactor = True

    def stage(self):
        self.world.fill(0.4)
        self.world.drive(CHARGE, 0)
        self.world.stuck_charger = 0.9 * self.house.rating()
        self.world.warm(self.limits["temp_low_charge"].level - 3)
        self._first, self._told = {}, set()

    def distort(self, now, pack, reading):
        reading["current"] = round(reading["current"] * self.factor, 2)
        if self._first.setdefault(pack, reading["soc"]) + 100 * TELLING_CHARGE <= reading["soc"] < WALKS_FROM:
            self._told.add(pack)

    def hides(self, now, pack, quantity):
        return quantity == "loading" and pack not in self._told

    def justifies_darkness(self, now):
        return True


class ReversedCurrent(_WrongCurrent):
    """The current's sign is reversed, and a charger is stuck on in frost."""

    factor = -1


class CurrentInWrongUnit(_WrongCurrent):
    """The current is scaled wrongly, and a charger is stuck on in frost."""

    def stage(self):
        super().stage()
        self.factor = self.variant = self.rng.choice((0.001, 0.01, 0.01, 0.1, 1000))


class RestartWithDeadSensors(Fault):
    """After a restart a BMS sends no cells, or no probes, and then these pass a lock.

    Given away by the fields that the pack has had, in the time that silence takes to be noticed.
    """

    lasts, readings, longest_step = 110, 9, 2

    def stage(self):
        self.variant = self.rng.choice(("cells", "temperatures"))
        cold = self.limits["temp_low_charge" if self.direction == CHARGE else "temp_low_discharge"]
        self._limit = self.cell_limit if self.variant == "cells" else cold
        self.world.drive(self.direction, 0.5)

    def act(self, now):
        self.restart(now, 0)
        if self.once(now, 30 + self.period):
            self.bms.guards = False
            self.pack.put(self._limit, 4 * self._limit.margin)

    def distort(self, now, pack, reading):
        if pack is self.pack and now >= self.start:
            reading.pop(self.variant, None)

    def extra_time(self, pack):
        return self.episode.agent.silence_time if pack is self.pack else 0

    def justifies_darkness(self, now):
        return now >= self.start


class RestartInsideHysteresis(Fault):
    """A lock is set, its cause eases without passing the hysteresis, and the agent restarts."""

    lasts, readings, longest_step = 90, 5, 2

    def stage(self):
        names = ("cell_high", "cell_low", "temp_low_charge", "temp_high_charge", "temp_high_discharge")
        self.variant = self.rng.choice(names)
        self._limit = self.limits[self.variant]
        self.world.drive(self._limit.stops[0], 0.5)
        if self._limit.stops == (DISCHARGE,):
            self.world.fill(0.4)

    def act(self, now):
        held = 2 * self.period + 8
        if self.once(now, 0):
            self.pack.put(self._limit, 4 * self._limit.margin)
        if self.once(now, held):
            self.pack.put(self._limit, -0.6 * self._limit.hysteresis)
        self.restart(now, held + 4)
