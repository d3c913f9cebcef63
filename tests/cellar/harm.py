"""The referee's first count: seconds of harm.

It keeps the locks that the true cells call for, and never asks which ones the agent has set.
"""

import math
from collections import Counter
from dataclasses import dataclass

from tests.cellar.chemistry import BOTH, CHARGE
from tests.cellar.pack import CABLE_TIME

OVERHEATED = 1.5**2  # where a cable settles at the critical current


@dataclass
class Lock:
    stops: tuple[int, ...]
    since: float
    due: float = math.inf  # when the agent must have acted. Until that is known, the cause may pass unseen
    critical: bool = False
    defied: float = 0  # s for which the readings have shown current against it
    most_defied: float = 0


class Harm:
    """`stated` has the times that the product promises."""

    def __init__(self, world, faults, stated, step):
        self.seconds = 0
        self.causes = Counter()
        self._world, self._faults, self._stated, self._step = world, faults, stated, step
        self._limits = list(world.house.chemistry.limits.values())
        self._locks = {pack: {} for pack in world.packs}
        self._heat_as_read = dict.fromkeys(world.packs, 0)
        self._loading_as_read = dict.fromkeys(world.packs, 0)
        self._overloads_read = Counter()
        self._as_read = {}  # A
        self._unheard = set()
        self._grazed = set()  # the packs and locks that were passed, however little, and have not healed
        self._running_since = -math.inf

    def judge(self, now, read, agent_runs):
        """`read` are the packs whose BMS sends a reading at this instant. Returns the cause of any harm."""
        world = self._world
        self._unheard = {bms.pack for bms in world.bmses if not (bms.talks and agent_runs)}
        self._as_read |= {pack: pack.current for pack in read}
        if not agent_runs:
            self._running_since = now + self._step
        for pack, locks in self._locks.items():
            if locks or self._grazed or not pack.chemistry.is_well_inside(pack):
                for limit in self._limits:
                    self._follow(now, pack, limit, pack in read)
            self._follow_heat(now, pack, pack in read)
            for fault in self._faults:
                self._owe(now, pack, fault.name, fault.forbids(now, pack))
        causes = [
            name
            for pack, locks in self._locks.items()
            for name, lock in locks.items()
            if lock.due < math.inf and self._is_harmed(now, pack, name, lock)
        ]
        if not causes or now < 0:
            return None
        self.seconds += self._step
        self.causes[causes[0]] += self._step
        return causes[0]

    def forgive_what_has_passed(self):
        """A reset may clear a critical latch whose cause is gone."""
        for pack, locks in self._locks.items():
            for limit in self._limits:
                if limit.critical and limit.excess(pack) <= limit.margin:
                    locks.pop(limit.name, None)

    def _follow(self, now, pack, limit, is_read):
        locks, excess = self._locks[pack], limit.excess(pack)
        lock = locks.get(limit.name)
        if excess > 0 and not limit.critical:
            self._grazed.add((pack, limit))
        elif excess < -limit.hysteresis:
            self._grazed.discard((pack, limit))
        if lock and lock.due < math.inf:
            if not limit.critical and excess < limit.margin - limit.hysteresis:
                del locks[limit.name]
        elif excess > limit.margin and not self._is_hidden(
            now, pack, limit.quantity, limit.name, *["loading"] * abs(limit.only_under)
        ):
            lock = lock or locks.setdefault(limit.name, Lock(limit.stops, now, critical=limit.critical))
            extra = max((fault.extra_time(pack) for fault in self._faults), default=0)
            reaction = self._stated.reaction_time(limit.name) + extra
            one_reading_tells = is_read and not (extra or limit.critical or limit.quantity == "loading")
            if now - lock.since >= (self._stated.delay(limit.name) if one_reading_tells else reaction):
                lock.due = lock.since + reaction
        elif lock:
            del locks[limit.name]

    def _follow_heat(self, now, pack, is_read):
        """The readings give an overheated cable away once the same model, fed with them alone, shows it too.

        It takes two above the maximum, since a pump's inrush gives the same single one.
        """
        if is_read:
            self._loading_as_read[pack] = 0 if self._is_hidden(now, pack, "loading") else pack.loading
            self._overloads_read[pack] += abs(self._loading_as_read[pack]) > 1
        heat = self._heat_as_read[pack]
        self._heat_as_read[pack] = heat = heat + (self._loading_as_read[pack] ** 2 - heat) * self._step / CABLE_TIME
        is_shown = min(heat, pack.cable_heat) > OVERHEATED and self._overloads_read[pack] > 1
        self._owe(now, pack, "cable_heat", BOTH if is_shown else ())

    def _owe(self, now, pack, name, directions):
        locks = self._locks[pack]
        if directions:
            locks.setdefault(name, Lock(directions, now, now + self._world.house.period))
            if locks[name].stops != directions:
                locks[name] = Lock(directions, now, now + self._world.house.period)
        elif name in locks:
            del locks[name]

    def _is_hidden(self, now, pack, *quantities):
        return pack in self._unheard or any(
            fault.hides(now, pack, quantity) for fault in self._faults for quantity in quantities
        )

    def _is_harmed(self, now, pack, name, lock):
        world = self._world
        if not (world.is_connected and pack.connected):
            lock.defied = lock.most_defied = 0  # whoever closes the contactor again starts a new escalation
            return False
        late = now - max(lock.due, self._running_since) - 2 * self._step  # one step to be read, and one to act
        if lock.critical and world.house.contactor:
            is_beyond = pack.chemistry.limits[name].excess(pack) > 0
            is_used = any(world.flows(direction, pack) for direction in BOTH)
            return late > self._stated.opening_time and (is_beyond or is_used)
        direction = next((each for each in lock.stops if world.flows(each, pack)), None)
        if direction is None:
            # A step that was under way begins anew after a pause. Those that were taken stay taken.
            lock.defied = max(0, lock.defied - self._step, lock.most_defied - self._stated.escalation_step_time)
            return False
        means = self._means(direction)
        if means == "contactor":
            if now >= lock.due and self._shows_current(now, direction):
                lock.defied += self._step
                lock.most_defied = max(lock.most_defied, lock.defied)
            return lock.defied > self._stated.escalation_time(direction == CHARGE) + world.house.lag + 2 * self._step
        return means is not None and late > (0 if means == "relay" else world.house.lag)

    def _means(self, direction):
        means = self._world.means_to_stop(direction)
        # A state of charge can say "empty" or "full", but not both.
        locks = [
            *(lock for each in self._locks.values() for lock in each.values()),
            *(each for _, each in self._grazed),
        ]
        if means == "soc" and any(-direction in lock.stops for lock in locks):
            return "contactor" if self._world.house.contactor else None
        return means

    def _shows_current(self, now, direction):
        """As the BMSes last read it, since a slow one can miss a pulse."""
        shown = sum(amps for pack, amps in self._as_read.items() if not self._is_hidden(now, pack, "loading"))
        return direction * shown > self._world.rest_current
