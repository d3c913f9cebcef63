"""Each chemistry's open-circuit voltage, and how far a real cell may be from it. docs/internals/health.md has sources.

Throughout this package a state of charge is a fraction, and a rate is a current in rated capacities an hour (C).
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

# The states of charge at which the filter learns how far the pack's own curve is shifted from the chemistry's.
KNOTS = (0.05, 0.2, 0.4, 0.7, 1.0)


def interpolate(x: float, xs: Sequence[float], ys: Sequence[float]) -> float:
    """Beyond the ends, it stays level."""
    place = bisect_right(xs, x)
    if 0 < place < len(xs):
        left = place - 1
        return ys[left] + (ys[place] - ys[left]) * (x - xs[left]) / (xs[place] - xs[left])
    return ys[-1] if place else ys[0]


@dataclass
class Curve:
    """A chemistry's resting voltage by state of charge, midway between charge and discharge. Errors are 1 sigma."""

    points: dict[float, float]  # volts a cell, by %
    shift_errors: tuple[float, ...]  # in state of charge, at each of the KNOTS
    voltage_error: float
    hysteresis: float  # V to either side
    resistance: float  # V for each C, until it has been measured
    full_voltage: float  # a cell that holds this and takes no more than `tail_rate` is full
    least_error: float  # of a state of charge, however long the pack has been watched
    tail_rate: float = 0.03
    efficiency: float = 1.0  # the share of a charge that is stored
    plateau: tuple[float, float] | None = None  # where the voltage hardly tells one cell's charge from another's
    reads_while_charging: bool = True
    linear_rate: float | None = None  # above it, the slow part of the voltage drop grows only as a logarithm
    _socs: list[float] = field(init=False)
    _volts: list[float] = field(init=False)

    def __post_init__(self) -> None:
        self._socs = [percent / 100 for percent in self.points]
        self._volts = list(self.points.values())

    def volts(self, soc: float) -> float:
        return interpolate(soc, self._socs, self._volts)

    def soc(self, volts: float) -> float:
        return interpolate(volts, self._volts, self._socs)

    def stretches(self) -> list[tuple[float, float, float]]:
        """For each %: the state of charge and the voltage in its middle, and how far the voltage rises in it."""
        ends = pairwise(self.volts(percent / 100) for percent in range(101))
        return [((percent + 0.5) / 100, (low + high) / 2, high - low) for percent, (low, high) in enumerate(ends)]

    def felt(self, rate: float) -> float:
        """A lasting rate, as the voltage feels it. It has the shape of Butler and Volmer's law."""
        return self.linear_rate * math.asinh(rate / self.linear_rate) if self.linear_rate else rate

    def shift_error(self, soc: float) -> float:
        return interpolate(soc, KNOTS, self.shift_errors)


# fmt: off
CURVES = {
    "lfp": Curve(
        {0: 2.5, 1: 2.78, 3: 3.0, 5: 3.12, 9: 3.2, 15: 3.22, 20: 3.243, 30: 3.275, 38: 3.292, 58: 3.3, 78: 3.334,
         95: 3.342, 98: 3.352, 99: 3.385, 99.5: 3.44, 100: 3.6},
        shift_errors=(0.02, 0.04, 0.05, 0.07, 0.005),
        voltage_error=0.008, hysteresis=0.014, resistance=0.12, full_voltage=3.39, least_error=0.01,
        plateau=(0.35, 0.95), linear_rate=0.1,
    ),
    "nmc": Curve(
        {0: 2.7, 2: 3.05, 5: 3.25, 10: 3.38, 15: 3.45, 30: 3.58, 45: 3.68, 60: 3.81, 75: 3.96, 85: 4.06, 95: 4.12,
         100: 4.19},
        shift_errors=(0.03, 0.06, 0.05, 0.03, 0.015),
        voltage_error=0.01, hysteresis=0.012, resistance=0.15, full_voltage=4.16, least_error=0.025,
        tail_rate=0.05,
    ),
    "lto": Curve(
        {0: 1.8, 2: 2.03, 5: 2.1, 20: 2.155, 40: 2.2, 50: 2.225, 60: 2.26, 70: 2.31, 80: 2.375, 90: 2.46, 95: 2.515,
         99: 2.6, 100: 2.7},
        shift_errors=(0.03, 0.08, 0.08, 0.06, 0.015),
        voltage_error=0.02, hysteresis=0.005, resistance=0.06, full_voltage=2.57, least_error=0.03,
    ),
    "lead_acid": Curve(
        {0: 1.9, 10: 1.93, 50: 2.03, 100: 2.135},
        shift_errors=(0.08, 0.08, 0.06, 0.04, 0.02),
        voltage_error=0.015, hysteresis=0.005, resistance=0.4, full_voltage=2.22, least_error=0.03,
        tail_rate=0.01, efficiency=0.92, reads_while_charging=False,
    ),
}
# fmt: on
