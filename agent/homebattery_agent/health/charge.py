"""The state of charge and the capacity: a count of the current, which the voltage and each full charge correct."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from typing import NamedTuple

from homebattery_agent.health.capacity import CapacityRun
from homebattery_agent.health.curves import KNOTS, Curve
from homebattery_agent.health.kalman import Guess, Kalman, Weights
from homebattery_agent.health.pack import DAY, HOUR, Pack
from homebattery_agent.health.sampling import BLOCK, Block

# The filter's states. Currents are rates.
SOC = 0
OFFSET = 1  # what the sensor reads too high
HIDDEN = 2  # what flows while it reads 0
SCALE = 3  # the rated capacity over the true one
LEVEL = 4  # V by which the pack's curve lies above the chemistry's
HYSTERESIS = 5  # V
DIFFUSION = 6  # the slow part of the resistance, as a multiple of the quick part
SHIFT = 7  # and on: how far the pack's curve lies to the left of the chemistry's, at each knot

# Errors are 1 sigma.
OFFSET_ERROR, OFFSET_DRIFT_A_DAY = 0.0012, 0.00005
HIDDEN_ERROR, HIDDEN_LASTS = 0.0007, DAY
SCALE_ERROR, SCALE_DRIFT_A_DAY = 0.06, 0.0015
SURE_SOC, SURE_SCALE = 0.04, 0.025
UNSURE_SOC = 0.1  # beyond it, the curve has no one slope
COUNT_ERROR = 0.006  # after a whole capacity has flowed
FULL_ERROR = 0.004
OVERSHOOT = 0.05
UNSEEN_RATE = 0.1  # what may have flowed in a gap
USUAL_RATE = 0.25  # a higher one is a passing load, which says no more of what went before
LOAD_SHOWS = 120  # s
VOLTAGE_NOISE = 0.004
ERRORS_LAST = 3 * HOUR  # a model's error is the same in the next block, which so tells little that is new
ERRORS_SPAN = 0.2  # or until this much charge has flowed
ENOUGH_NEWS = 0.3
DIFFUSION_TIME = 1200
SURFACE_LAG = 0.1  # h by which the surface of the electrodes, which sets the voltage, is ahead of their bulk
LAG_ERROR = 0.7  # of that
FULL_MARGIN = 0.03  # V, at the tail current
HYSTERESIS_SWING = 0.06  # the charge that takes a cell most of the way to the other branch
SHARP = 0.08  # a voltage that leaves less than this open is read off the curve where it points
TOP = 0.97
HIGH = 0.85  # on a curve without a plateau, a capacity run may begin from here up
DEPTH_ERROR = 0.04  # of the depth of discharge: cells that drift apart change the capacity unseen
SIGMAS = 2  # of the band


class Voltages(NamedTuple):
    """A block's mean voltages, without the differences between the cells' resistances."""

    lowest: float
    mean: float
    highest: float
    rate: float | None
    roughness: float  # the root mean square of the rate
    resistance: float  # V for each C
    resistance_error: float


@dataclass
class ChargeState:
    """What the estimator has learnt, beside its filter."""

    has_soc: bool = False
    capacity: float | None = None  # Ah, as last measured
    is_full: bool = False
    branch: float = 0.0  # of the hysteresis: from -1 after a discharge to 1 after a charge
    slow_rate: float = 0.0
    unseen: float = 1.0  # the share of the slow rate that a start or a gap has left out
    unsettled: float = 1.0  # how much of the branch and the slow rate is a guess
    news: float = ENOUGH_NEWS  # how much of an independent reading the blocks since the last one make
    cycles: float = 0.0


class ChargeEstimator:
    """Follows a pack's state of charge with a Kalman filter, which also learns its sensor, capacity and curve."""

    def __init__(self, pack: Pack, curve: Curve) -> None:
        self._pack, self._curve = pack, curve
        self.state = ChargeState()
        self.run = CapacityRun()
        self.filter = Kalman.of(
            [
                (0.5, 0.3),
                (0, OFFSET_ERROR),
                (0, HIDDEN_ERROR),
                (1, SCALE_ERROR),
                (0, curve.voltage_error),
                (curve.hysteresis, curve.hysteresis / 2),
                (0.8, 0.5),
                *((0, error) for error in curve.shift_errors),
            ]
        )

    @property
    def soc(self) -> float:
        return min(1.0, max(0.0, self.filter.mean[SOC]))

    @property
    def capacity(self) -> float:
        """The best figure so far, which is the rated one at first."""
        return self._pack.capacity / self.filter.mean[SCALE]

    @property
    def offset(self) -> float | None:
        is_known = self.filter.deviation(OFFSET) < OFFSET_ERROR / 3
        return self.filter.mean[OFFSET] * self._pack.capacity if is_known else None

    def band(self, pending: Block) -> tuple[float, float, float]:
        """The lowest, likeliest and highest state of charge, with what has flowed since the last whole block."""
        soc = self.filter.mean[SOC] + self._stored(pending) * self.filter.mean[SCALE]
        soc = min(1.0, max(0.0, soc))
        reach = SIGMAS * math.hypot(self.filter.deviation(SOC), self._curve.least_error, DEPTH_ERROR * (1 - soc))
        return max(0.0, soc - reach), soc, min(1.0, soc + reach)

    def resting(self, volts: float, voltages: Voltages) -> float:
        """The voltage without the drop that the current causes."""
        slow = self.filter.mean[DIFFUSION] * self._curve.felt(self.state.slow_rate)
        return volts - voltages.resistance * ((voltages.rate or 0.0) + slow)

    def bridge(self, seconds: float, bms_moved: float | None) -> None:
        """Across time without a current. The BMS has gone on counting, but may have been reset."""
        error = min(0.5, UNSEEN_RATE * seconds / HOUR)
        if bms_moved is not None:
            moved = max(-5 * error, min(5 * error, bms_moved))
            self.filter.mean[SOC] += moved
            error = min(error, 0.01 + abs(moved) / 3 + 2 * OFFSET_ERROR * seconds / HOUR)
        # Added to the deviation, since one unseen load may last through many such spans.
        self.filter.blur(SOC, min(0.5, self.filter.deviation(SOC) + error) ** 2 - self.filter.deviation(SOC) ** 2)
        self.run.blind_error += error + abs(bms_moved or 0)
        self._age(seconds)
        state, kept = self.state, math.exp(-seconds / DIFFUSION_TIME)
        state.unsettled = min(1.0, state.unsettled + seconds / HOUR)
        state.slow_rate, state.unseen = state.slow_rate * kept, 1 - (1 - state.unseen) * kept
        state.news = min(1.0, state.news + seconds / ERRORS_LAST)

    def count(self, block: Block) -> float:
        """Returns the charge that was stored, in rated capacities."""
        state, kalman, curve = self.state, self.filter, self._curve
        stored, rated = self._stored(block), HOUR * self._pack.capacity
        hours, at_zero = (block.counted - block.at_zero) / HOUR, block.at_zero / HOUR
        kalman.transform(SOC, ((SOC, 1), (SCALE, stored), (OFFSET, -hours), (HIDDEN, at_zero)))
        lost = (1 - curve.efficiency) / 2
        kalman.blur(SOC, (COUNT_ERROR**2 * (block.charged + block.discharged) + lost**2 * block.charged) / rated)
        self._age(block.counted)
        turned = 1 - math.exp(-abs(stored) / HYSTERESIS_SWING)
        state.unsettled *= 1 - turned
        # What went unseen was most likely like what has been seen since, which therefore weighs more at first.
        seen = 1 - 0.9 * state.unsettled
        state.branch += min(1.0, turned / seen) * (math.copysign(1, stored) - state.branch)
        self._follow_rate(stored * HOUR / block.counted, block.counted)
        self.run.taken -= stored
        self.run.hours += hours
        self.run.blind_error += HIDDEN_ERROR * at_zero + lost * block.charged / rated
        state.cycles += block.discharged / rated
        return stored - hours * kalman.mean[OFFSET]

    def correct(self, voltages: Voltages, block: Block, temperature: float | None, bms_soc: float | None) -> None:
        state, kalman = self.state, self.filter
        if not state.has_soc and bms_soc is not None:
            kalman.mean[SOC] = bms_soc
        cold = 1 + max(0.0, 20 - temperature) / 25 if temperature is not None else 1.2
        was_full, state.is_full = state.is_full, self._is_full(voltages, block, cold)
        state.news = min(1.0, state.news + max(1, block.seconds) / ERRORS_LAST + abs(self._stored(block)) / ERRORS_SPAN)
        if state.is_full == was_full and self._can_wait():
            return
        if state.is_full:
            soc = self._curve.soc(voltages.highest - voltages.resistance * max(0, voltages.rate or 0))
            soc = max(soc, self._curve.soc(self._curve.full_voltage))
            # A count that is too far off for the sensor's offset to explain must not teach it.
            kalman.blur(SOC, max(0, abs(soc - kalman.mean[SOC]) - 3 * (kalman.deviation(SOC) + FULL_ERROR)) ** 2)
            state.has_soc = True
            variance = FULL_ERROR**2 / (state.news if was_full else 1)
            kalman.observe(((SOC, 1),), soc - kalman.mean[SOC], variance)
            self.run = CapacityRun(soc, FULL_ERROR)
        elif self._curve.reads_while_charging or max(voltages.rate or 0, state.slow_rate) < 0.002:
            self._read_voltage(voltages, block, cold)
        if block.gap or not self._is_glimpse(block):  # a start's first readings leave their weight to a whole block
            state.news = 0
        # What is counted beyond full is kept, since it shows the offset.
        kalman.mean[SOC] = min(1 + OVERSHOOT, max(0.0, kalman.mean[SOC]))
        kalman.mean[SCALE] = min(3.0, max(0.5, kalman.mean[SCALE]))

    def _stored(self, block: Block) -> float:
        return (block.charged * self._curve.efficiency - block.discharged) / HOUR / self._pack.capacity

    def _follow_rate(self, rate: float, seconds: float) -> None:
        state = self.state
        if state.unseen:
            filled = state.unseen * min(1.0, seconds / LOAD_SHOWS)
            state.slow_rate += filled * max(-USUAL_RATE, min(USUAL_RATE, rate))
            state.unseen -= filled
        state.slow_rate += (1 - math.exp(-seconds / DIFFUSION_TIME)) * (rate - state.slow_rate)

    def _age(self, seconds: float) -> None:
        kalman, days = self.filter, seconds / DAY
        kalman.blur(OFFSET, OFFSET_DRIFT_A_DAY**2 * days)
        kalman.blur(SCALE, SCALE_DRIFT_A_DAY**2 * days)
        kalman.blur(HIDDEN, (HIDDEN_ERROR**2 - kalman.deviation(HIDDEN) ** 2) * min(1, seconds / HIDDEN_LASTS))
        # The curve changes with the seasons and with age.
        kalman.blur(LEVEL, 0.0005**2 * days)
        kalman.blur(HYSTERESIS, 0.0005**2 * days)
        kalman.blur(DIFFUSION, 0.03**2 * days)

    def _can_wait(self) -> bool:
        """While the count is sure and the voltage stands still, reading it in each block would only cost time."""
        plateau = self._curve.plateau
        is_level = self.state.is_full or (plateau is not None and plateau[0] < self.soc < plateau[1])
        return is_level and self.state.news < ENOUGH_NEWS and self.filter.deviation(SOC) < SURE_SOC

    def _is_glimpse(self, block: Block) -> bool:
        """The first readings after a start or a gap, whose voltage may still show a load that has ended."""
        return block.seconds < BLOCK / 2 and self.state.unsettled > 0.5

    def _is_full(self, voltages: Voltages, block: Block, cold: float) -> bool:
        """The average cell must be near it too, since a bad joint or sense wire can lift one cell's reading."""
        if voltages.rate is None or voltages.roughness > self._curve.tail_rate:
            return False
        charging = min(1.0, max(0.0, voltages.rate, self.state.slow_rate) / self._curve.tail_rate)
        full = self._curve.full_voltage + FULL_MARGIN * max(charging, self._is_glimpse(block)) * cold
        return voltages.highest >= full and voltages.mean >= 0.99 * full

    def _read_voltage(self, voltages: Voltages, block: Block, cold: float) -> None:
        state, kalman, curve = self.state, self.filter, self._curve
        mean = kalman.mean
        # A pack is empty with its lowest cell, and full with its highest.
        volts = self.resting(voltages.lowest + self.soc * (voltages.highest - voltages.lowest), voltages)
        volts -= mean[LEVEL] + mean[HYSTERESIS] * state.branch * cold
        load = voltages.roughness + abs(state.slow_rate) if voltages.rate is not None else 4 * UNSEEN_RATE
        load += 2 * UNSEEN_RATE * self._is_glimpse(block)
        between_branches = min(1.0, 1 - abs(state.branch) + state.unsettled)
        noise = cold * math.hypot(
            VOLTAGE_NOISE, voltages.resistance_error * load, curve.hysteresis * between_branches / 2
        )
        reach = 2 * math.hypot(noise, curve.voltage_error)
        low, high = curve.soc(volts - reach), curve.soc(volts + reach)
        lag = SURFACE_LAG * cold**2 * state.slow_rate
        behind = self._stored(block) * mean[SCALE] / 2 - lag  # the mean voltage belongs to the block's middle
        is_vague = voltages.rate is None or bool(curve.plateau and low > curve.plateau[1] and lag > 0)
        is_unsure = kalman.deviation(SOC) > UNSURE_SOC
        if is_vague or not is_unsure:
            self._narrow(*self._possible(low, high, lag, behind))
        # On a plateau, a drop that is misjudged under load would otherwise overthrow a sound count.
        far = reach + 2 * cold * voltages.resistance_error * load
        self._confine(*self._possible(curve.soc(volts - far), curve.soc(volts + far), lag, behind))
        if is_vague:
            return
        self._measure_capacity(curve.soc(volts) + behind, math.hypot((high - low) / 4, curve.shift_error(high), lag))
        shifts = _shifts(kalman.mean[SOC] - behind)
        place = kalman.mean[SOC] - behind + sum([kalman.mean[knot] * weight for knot, weight in shifts])
        place_error = math.hypot(0.01, LAG_ERROR * lag)
        slow_drop = voltages.resistance * curve.felt(state.slow_rate)
        drops = [(LEVEL, 1.0), (HYSTERESIS, state.branch * cold), (DIFFUSION, slow_drop)]
        if is_unsure:
            guesses = [Guess(soc - place, volts - at, rise**2 / 4) for soc, at, rise in curve.stretches()]
            kalman.observe_curve(
                [(SOC, 1), *shifts], place_error**2 / state.news, drops, noise**2 / state.news, guesses
            )
            return
        if high - low < SHARP and high < 0.9:
            slope = 2 * reach / max(high - low, 0.005)
            surprise = slope * (curve.soc(volts) - place)
        else:
            span = min(0.1, max(0.03, 1.5 * kalman.deviation(SOC)))
            below, at, above = curve.volts(place - span), curve.volts(place), curve.volts(place + span)
            slope, surprise = min(at - below, above - at) / span, volts - at
            noise = math.hypot(noise, (above + below) / 2 - at)
        noise = math.hypot(noise, place_error * slope, surprise / 3)
        weights = [(SOC, slope), *drops, *[(knot, slope * weight) for knot, weight in shifts]]
        kalman.observe(weights, surprise, noise**2 / state.news)

    def _measure_capacity(self, soc: float, error: float) -> None:
        state, kalman, run = self.state, self.filter, self.run
        if not self._curve.plateau and soc > HIGH and (run.top is None or run.taken < 0 or run.hours > 24):
            self.run = CapacityRun(soc, error)
            return
        supersedes = state.capacity is None or run.has_measured
        if state.slow_rate <= 0 and (found := run.measure(soc, error, kalman.mean[OFFSET], kalman.deviation(OFFSET))):
            scale, scale_error = 1 / found[0], found[1] / found[0]
            # Every run has the same error of the curve, so many of them are no surer than one good one.
            doubt = 4 * scale_error if supersedes else SURE_SCALE
            kalman.blur(SCALE, max(0, doubt**2 - kalman.deviation(SCALE) ** 2))
            kalman.observe(((SCALE, 1),), scale - kalman.mean[SCALE], scale_error**2)
            state.capacity = self.capacity

    def _possible(self, low: float, high: float, lag: float, behind: float) -> tuple[float, float]:
        """The states of charge now, for two places on the chemistry's curve."""
        below, above = 1.5 * self._curve.shift_error(low) + abs(lag), 1.5 * self._curve.shift_error(high) + abs(lag)
        return max(0.0, low - below) + behind, high + above + behind + OVERSHOOT * (high > TOP)

    def _narrow(self, low: float, high: float) -> None:
        """The state of charge is no less sure than what the voltage leaves possible."""
        kalman = self.filter
        deviation, allowed = kalman.deviation(SOC), (high - low) / 3
        if deviation > 1.5 * allowed or (not self.state.has_soc and deviation > allowed):
            kalman.observe(((SOC, 1),), (low + high) / 2 - kalman.mean[SOC], 1 / (allowed**-2 - deviation**-2))

    def _confine(self, low: float, high: float) -> None:
        """Into what the voltage leaves possible. This finds the way back when the count has gone far astray."""
        kalman = self.filter
        soc, deviation = kalman.mean[SOC], kalman.deviation(SOC)
        if (beyond := max(low - soc, soc - high)) > deviation:
            kalman.blur(SOC, beyond**2)
            kalman.mean[SOC] = min(high, max(low, soc))
        self.state.has_soc = True


def _shifts(soc: float) -> Weights:
    """The two knots around a state of charge, each with its share."""
    right = min(len(KNOTS) - 1, max(1, bisect_right(KNOTS, soc)))
    share = min(1.0, max(0.0, (soc - KNOTS[right - 1]) / (KNOTS[right] - KNOTS[right - 1])))
    return (SHIFT + right - 1, 1 - share), (SHIFT + right, share)
