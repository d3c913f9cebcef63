"""The package's way in: a monitor for each pack."""

import math
from dataclasses import dataclass
from itertools import compress, count
from typing import Any

from homebattery_agent.health import saved
from homebattery_agent.health.balance import Balance, BalanceState
from homebattery_agent.health.bms_capacity import BmsCapacity
from homebattery_agent.health.charge import ChargeEstimator, ChargeState, Voltages
from homebattery_agent.health.curves import CURVES
from homebattery_agent.health.estimates import SLOWEST_RATE, Band, CellEstimate, CellsEstimate, Estimate
from homebattery_agent.health.findings import Finding, Kind, Votes
from homebattery_agent.health.kalman import Kalman
from homebattery_agent.health.lags import Lags
from homebattery_agent.health.pack import HOUR, Pack
from homebattery_agent.health.resistance import Resistance, ResistanceState
from homebattery_agent.health.sampling import GAP, Block, Minute, Sampler, mean_cells
from homebattery_agent.health.sense_wires import SenseWires
from homebattery_agent.protection.chemistries import BELIEVABLE_TEMPERATURE, CHEMISTRIES
from homebattery_agent.protocols.reading import Reading

MIDWAY = (0.15, 0.95)
WIDEST_UNCOUNTED_BAND = 0.4
BMS_MARGIN, BMS_PATIENCE = 0.03, HOUR


@dataclass
class MonitorState:
    """Where the monitor was at the end of its last block."""

    time: float | None = None  # the caller's
    age: float = 0.0  # its own seconds, which never run backwards
    bms_soc: float | None = None
    bms_outside: float = 0.0  # s, which count up outside the band and down inside
    bms_disagrees: bool = False


class PackMonitor:
    """Learns one pack from its readings, in bounded memory.

    Times are seconds on any clock that runs on across restarts, such as the calendar's. A jump counts as a gap.
    """

    def __init__(self, pack: Pack, learnt: object = None) -> None:
        """`learnt` is what `export` gave. If that does not fit, this raises UnusableStateError."""
        self.pack = pack
        self._curve = CURVES[pack.chemistry]
        self._charged = self._curve.soc(CHEMISTRIES[pack.chemistry].charge_voltage)
        self._state = MonitorState()
        self._charge = ChargeEstimator(pack, self._curve)
        self._bms_capacity = BmsCapacity()
        self.forget_cells()
        if learnt is not None:
            self._restore(saved.unwrap(pack, learnt))
        self._sampler = Sampler(pack, self._state.time)
        self._bms_soc: float | None = None  # in the block under way
        self._probes: list[float | None] = []
        self._is_counting = False
        self._blind_for = 0.0

    def add(self, time: float, reading: Reading) -> None:
        """Any fields, at any pace from ten a second to one in ten minutes. `temperatures` are those on the cells."""
        if block := self._sampler.add(time, reading):
            self._take(block)
            self._state.time = time
        self._bms_soc = reading.get("soc", self._bms_soc)
        if probes := reading.get("temperatures"):
            self._probes = probes
        elif "temperature_min" in reading:
            self._probes = [reading["temperature_min"]]

    def estimate(self, now: float) -> Estimate:
        charge, rated = self._charge, self.pack.capacity
        band, to_empty, to_full = self._band(now), None, None
        current = room = None
        if band and self._is_counting:
            current, room = charge.state.slow_rate * rated, max(0, self._charged - band.value / 100) * charge.capacity
            hourly = current / charge.capacity
            if hourly < -SLOWEST_RATE:
                to_empty = band.value / 100 / -hourly * HOUR
            elif hourly > SLOWEST_RATE:
                to_full = room / current * HOUR
        is_reversed, disputed = self._resistance.state.is_reversed, self._disputed_capacity()
        capacity = None if is_reversed or disputed else charge.state.capacity
        return Estimate(
            soc=band,
            capacity=capacity,
            soh=capacity and 100 * capacity / rated,
            cycles=charge.state.cycles,
            time_to_empty=to_empty,
            time_to_full=to_full,
            current_offset=None if is_reversed or disputed else charge.offset,
            bms_disagrees=self._state.bms_disagrees,
            findings=self._findings(),
            rated_capacity=rated,
            recent_current=current,
            room=room,
            is_reversed=is_reversed,
            bms_capacity=disputed and disputed * rated,
        )

    def cells(self) -> CellsEstimate:
        """It changes a few times a day."""
        ohms, capacity = self._resistance.state, self.pack.capacity
        rises = [now - then for now, then in zip(ohms.excess, ohms.baseline, strict=False)]
        lags = [lag * capacity for lag in self._balance.state.lags]
        trends = [trend * capacity for trend in self._balance.trends() or ()]
        columns = (ohms.excess, rises, lags, trends)
        cells = (CellEstimate(*(each[n] if each else None for each in columns)) for n in range(self.pack.cells))
        return CellsEstimate(self._resistance.typical, max(lags) - min(lags) if lags else None, tuple(cells))

    def forget_cells(self) -> None:
        """Ends all findings, and takes the cells as they now are for normal: after a repair, or a new cell."""
        self._resistance = Resistance(self.pack, self._curve)
        self._balance = Balance(self.pack, self._curve)
        self._wires = SenseWires(self.pack)

    def judge_anew(self, finding: Finding) -> None:
        """Ends it, but keeps what was normal for the cell. So it returns if a repair has not helped."""
        dict(self._votes())[finding.kind].oppose(finding.cell - 1, math.inf)

    def shift_clock(self, seconds: float) -> None:
        """For an export whose reader counts time from another origin."""
        if self._state.time is not None:
            self._state.time += seconds

    def export(self) -> dict[str, Any]:
        """What has been learnt, fit for JSON."""
        parts = {"monitor": self._state, "charge": self._charge.state, "filter": self._charge.filter}
        parts |= {"resistance": self._resistance.state, "balance": self._balance.state, "bms": self._bms_capacity}
        return saved.wrap(self.pack, {**parts, **dict(self._votes())})

    def _restore(self, parts: dict[str, dict[str, Any]]) -> None:
        self._state = MonitorState(**parts["monitor"])
        self._charge.state, self._charge.filter = ChargeState(**parts["charge"]), Kalman(**parts["filter"])
        self._resistance.state = ResistanceState(**parts["resistance"])
        self._bms_capacity = BmsCapacity(**parts.get("bms", {}))
        balance = self._balance.state = BalanceState(**parts["balance"])
        balance.top = (top := parts["balance"]["top"]) and Lags(**top)
        balance.discharges = [Lags(**each) for each in parts["balance"]["discharges"]]
        for kind, votes in self._votes():
            votes.leads, votes.evidence = parts[kind]["leads"], parts[kind]["evidence"]
            votes.sizes = parts[kind].get("sizes", votes.sizes)

    def _votes(self) -> tuple[tuple[Kind, Votes], ...]:
        return (
            ("joint", self._resistance.joints),
            ("leak", self._balance.leaks),
            ("weak_cell", self._balance.weak_cells),
            ("sense_wire", self._wires.votes),
        )

    def _findings(self) -> tuple[Finding, ...]:
        return tuple([each for kind, votes in self._votes() if any(votes.evidence) for each in votes.findings(kind)])

    def _disputed_capacity(self) -> float | None:
        measured = self._charge.state.capacity
        return self._bms_capacity.disputed(measured and measured / self.pack.capacity)

    def _is_misled(self) -> bool:
        """The count rests on the current's sign and on the capacity."""
        return self._resistance.state.is_reversed or self._disputed_capacity() is not None

    def _band(self, now: float) -> Band | None:
        sampler = self._sampler
        is_fresh = sampler.time is not None and now - sampler.time <= GAP and not sampler.block.gap
        if not (is_fresh and self._charge.state.has_soc) or self._is_misled():
            return None
        low, soc, high = self._charge.band(sampler.block)
        if not self._is_counting and high - low > WIDEST_UNCOUNTED_BAND:
            return None
        return Band(100 * low, 100 * soc, 100 * high)

    def _take(self, block: Block) -> None:
        state, charge = self._state, self._charge
        bms_soc = self._bms_soc / 100 if self._bms_soc is not None and 0 <= self._bms_soc <= 100 else None
        state.age += block.gap + block.seconds
        self._is_counting = block.counted > 0
        stored = charge.count(block) if block.counted else 0.0
        if (unseen := block.gap + block.seconds - block.counted) > 1:
            moved = bms_soc - state.bms_soc - stored if bms_soc is not None and state.bms_soc is not None else None
            charge.bridge(unseen, moved)
        self._balance.count(None if unseen > GAP else stored)
        self._bms_capacity.add(stored, block.seconds, None if unseen > 1 else state.bms_soc, bms_soc)
        state.bms_soc, self._bms_soc = bms_soc, None
        was_reversed = self._resistance.state.is_reversed
        if block.minutes:
            self._look_at_voltages(block, bms_soc)
        if was_reversed and not self._resistance.state.is_reversed:  # what the filter learnt meanwhile is wrong
            self._charge = ChargeEstimator(self.pack, self._curve)
            self._charge.state.cycles = charge.state.cycles
        elif self._is_misled():
            state.bms_outside, state.bms_disagrees = 0.0, False
        elif bms_soc is not None and charge.state.has_soc:
            self._compare_bms(bms_soc, block.seconds)

    def _look_at_voltages(self, block: Block, bms_soc: float | None) -> None:
        charge, age, last = self._charge, self._state.age, block.minutes[-1]
        minutes = [each for each in block.minutes if len(each.cells) == len(last.cells)]
        is_midway = MIDWAY[0] < charge.soc < MIDWAY[1]
        self._resistance.add(minutes, age, is_midway)
        rate, roughness = self._rates(minutes)
        mean = sum([each.volts for each in minutes]) / len(minutes)
        cells, has_all_cells = mean_cells(minutes), len(last.cells) == self.pack.cells > 2
        excess = self._resistance.state.excess
        if has_all_cells and excess and rate:
            amps = rate * self.pack.capacity
            cells = [cell - amps * ohms for cell, ohms in zip(cells, excess, strict=True)]
        sound = cells
        if has_all_cells:
            plateau = self._curve.plateau
            is_level = plateau is not None and plateau[0] < charge.soc < plateau[1]
            if is_midway and roughness < 0.15 and self._wires.is_split(minutes, excess, is_level):
                sound, has_all_cells = [], False
            elif suspects := self._wires.suspects():
                sound = [cell for place, cell in enumerate(cells) if place not in suspects]
        voltages = Voltages(
            min(sound, default=mean), mean, max(sound, default=mean), rate, roughness, *self._resistance.per_rate()
        )
        charge.correct(voltages, block, self._coldest(), bms_soc)
        has_all_cells &= not self._resistance.state.is_reversed
        if has_all_cells and rate is not None and (rate < 0 or self._curve.reads_while_charging):
            joints = set(compress(count(), self._resistance.joints.leads))
            self._balance.unreadable = self._wires.suspects() | joints
            resting = charge.resting(sorted(cells)[len(cells) // 2], voltages)
            self._balance.add(age, cells, charge.soc, resting, roughness, charge.state.is_full)

    def _rates(self, minutes: list[Minute]) -> tuple[float | None, float]:
        """The mean and the root mean square."""
        currents = [each.current for each in minutes if each.current is not None]
        if not currents:
            return None, 0.0
        number, capacity = len(currents), self.pack.capacity
        return sum(currents) / number / capacity, math.hypot(*currents) / math.sqrt(number) / capacity

    def _coldest(self) -> float | None:
        low, high = BELIEVABLE_TEMPERATURE
        return min([each for each in self._probes if each is not None and low < each < high], default=None)

    def _compare_bms(self, bms_soc: float, seconds: float) -> None:
        state = self._state
        low, _, high = self._charge.band(self._sampler.block)
        # A BMS may call the pack full at the charge voltage.
        is_outside = not low - BMS_MARGIN <= bms_soc <= high / self._charged + BMS_MARGIN
        state.bms_outside = min(BMS_PATIENCE, max(0, state.bms_outside + (seconds if is_outside else -seconds)))
        state.bms_disagrees = state.bms_outside > 0 if state.bms_disagrees else state.bms_outside == BMS_PATIENCE
