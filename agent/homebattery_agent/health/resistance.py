"""Each cell's resistance, from how its voltage follows steps of the current, and joints that are getting worse."""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import fmean, median

from homebattery_agent.health.curves import Curve
from homebattery_agent.health.findings import Votes
from homebattery_agent.health.pack import HOUR, Pack
from homebattery_agent.health.sampling import Cells, Minute

SMALLEST_STEP = 0.03  # C
LONGEST_STEP = 330  # s
STEPS_REMEMBERED = 30
DROP_ERROR = 0.2  # of the voltage across a measured resistance
ROUND = 12 * HOUR  # at the least, for one measurement of the cells
FEWEST_STEPS, MOST_STEPS = 6, 16  # in a round, of which the largest are kept
ROUNDS_FOR_A_BASELINE = 3
FEWEST_FOR_A_SIGN, AGAINST = 8, 0.35  # steps, and the share of them by which those against must lead
SLOW_LEAD = 3
WORSE = 0.45  # a rise by this share of a typical cell's resistance


@dataclass
class ResistanceState:
    """In ohms. A cell's figure is what it has more than the median cell, with the joints inside its sense wires."""

    squares: float = 0.0  # sums over recent steps, for the average cell
    products: float = 0.0
    rounds: list[list[float]] = field(default_factory=list)  # the latest few
    excess: list[float] = field(default_factory=list)
    baseline: list[float] = field(default_factory=list)
    steps: float = 0.0  # how many are recent
    against: float = 0.0  # those in which the voltage moved against the current, less those in which it followed
    slow_against: float = 0.0  # the same for the steps from one block's means to the next's
    is_reversed: bool = False  # the current's sign


class Resistance:
    """Measures resistances. Voltage cannot tell a long link from a bad joint, so only a change is a finding."""

    def __init__(self, pack: Pack, curve: Curve) -> None:
        self._pack, self._curve = pack, curve
        self.state = ResistanceState()
        self.joints = Votes(needed=3, most=4, leads=[0] * pack.cells)
        self._previous = Minute(-math.inf, None, 0, (), 0)
        self._steps: list[tuple[float, float, Cells, Cells]] = []
        self._round_began = 0.0
        self._means: tuple[float, float] | None = None  # the last block's current and voltage

    @property
    def typical(self) -> float | None:
        """Of the average cell, over about a minute."""
        state = self.state
        return state.products / state.squares if state.products > 0 else None

    def per_rate(self) -> tuple[float, float]:
        """V for each C, and its error. The chemistry's figure weighs as much as one small step."""
        capacity, usual = self._pack.capacity, self._curve.resistance
        weight = (2 * SMALLEST_STEP * capacity) ** 2
        measured = (self.state.products * capacity + usual * weight) / (self.state.squares + weight)
        measured = max(measured, usual / 20)
        return measured, DROP_ERROR * measured + usual * math.sqrt(weight / (self.state.squares + weight)) / 2

    def add(self, minutes: Sequence[Minute], now: float, is_midway: bool) -> None:
        """Near full and empty, the cells' voltages part for other reasons."""
        smallest, before = SMALLEST_STEP * self._pack.capacity, self._previous
        for after in minutes if is_midway else ():
            if after.current is not None and before.current is not None:
                amps = after.current - before.current
                if abs(amps) >= smallest and 0 < after.time - before.time <= LONGEST_STEP:
                    self._add_step(amps, before, after)
            before = after
        self._previous = minutes[-1]
        self._judge_sign(minutes, is_midway)
        if now - self._round_began >= ROUND and len(self._steps) >= FEWEST_STEPS:
            self._end_round()
            self._round_began, self._steps = now, []

    def _judge_sign(self, minutes: Sequence[Minute], is_midway: bool) -> None:
        """Voltages that are read a row late also move against the current, but their means over a block do not."""
        state, before = self.state, self._means
        self._means = None
        if state.against <= 0:
            state.slow_against, state.is_reversed = 0.0, False
            return
        currents = [each.current for each in minutes if each.current is not None]
        if is_midway and len(currents) == len(minutes):
            amps, volts = self._means = fmean(currents), fmean([each.volts for each in minutes])
            if before and abs(step := amps - before[0]) >= SMALLEST_STEP * self._pack.capacity:
                power = step * (volts - before[1])
                state.slow_against += (power < 0) - (power > 0) - state.slow_against / STEPS_REMEMBERED
        if state.against > max(FEWEST_FOR_A_SIGN, AGAINST * state.steps) and state.slow_against > SLOW_LEAD:
            state.is_reversed = True
        elif state.slow_against < -SLOW_LEAD:
            state.is_reversed = False

    def _add_step(self, amps: float, before: Minute, after: Minute) -> None:
        state, kept = self.state, 1 - 1 / STEPS_REMEMBERED
        power = amps * (after.volts - before.volts)
        if power >= 0:  # or else the resting voltage has moved, as when a charge tapers
            state.squares = state.squares * kept + amps * amps
            state.products = state.products * kept + power
        state.steps, state.against = state.steps * kept + 1, state.against * kept + (power < 0) - (power > 0)
        if len(before.cells) == len(after.cells) == self._pack.cells > 2:
            step = abs(amps), amps, tuple(before.cells), tuple(after.cells)
            (heapq.heappush if len(self._steps) < MOST_STEPS else heapq.heappushpop)(self._steps, step)

    def _end_round(self) -> None:
        """Medians throughout, since a reading taken a moment after its current is far off."""
        steps, typicals = [], []
        for _, amps, before, after in self._steps:
            ohms = [(new - old) / amps for old, new in zip(before, after, strict=True)]
            typicals.append(typical := median(ohms))
            steps.append([each - typical for each in ohms])
        if (typical := median(typicals)) <= 0:  # no cell is like that, so the current is wrong
            return
        by_cell = [sorted(each) for each in zip(*steps, strict=True)]
        state, quarter = self.state, len(steps) // 4
        state.rounds = [*state.rounds, [median(each) for each in by_cell]][-ROUNDS_FOR_A_BASELINE:]
        state.excess = [median(each) for each in zip(*state.rounds, strict=True)]
        if not state.baseline:
            state.baseline = state.excess[:] if len(state.rounds) == ROUNDS_FOR_A_BASELINE else []
        else:
            for place, ohms in enumerate(by_cell):
                self._judge(place, 2 * (ohms[-1 - quarter] - ohms[quarter]) / math.sqrt(len(ohms)), typical)

    def _judge(self, place: int, error: float, typical: float) -> None:
        state = self.state
        rise = state.rounds[-1][place] - state.baseline[place]
        # A cell that is read a moment after the others seems to have less resistance, except when the load is calm.
        if min(rise, state.rounds[-1][place]) > max(WORSE * typical, error):
            self.joints.support(place, rise, battery=self._pack.name, rise=rise * 1000, typical=typical * 1000)
        elif rise < WORSE * typical / 2:
            self.joints.oppose(place)
        # After a joint has been tightened, its better figure is the one to keep.
        state.baseline[place] -= max(0.0, state.baseline[place] - state.excess[place] - error) / 4
