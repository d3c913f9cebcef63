"""Says when a replay locks because of how the log was written, and not because of what it holds."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from homebattery_agent.config.model import Config
from homebattery_agent.config.plan import Plan
from homebattery_agent.engine.vocabulary import Test

MOST_NAMES = 8
# Fewer in a row may be an outage, which is what a replay is meant to show.
LATE_ROWS_FOR_A_NOTE = 3


def lifetimes(config: Config, signals: set[str]) -> dict[str, float]:
    """How old each may get before anything misses it. A request, such as arming, is never missed or repeated."""
    tables = Plan(config).tables()
    ages = [(signal.name, signal.lifetime) for signal in tables.signals]
    ages += [
        (each.condition.signal, each.condition.operand) for each in tables.checks if each.condition.test == Test.STALE
    ]
    return {name: age for name, age in sorted(ages, reverse=True) if name in signals and 0 < age < math.inf}


def absent_columns(config: Config, logged: set[str]) -> str | None:
    absent = [each.name for each in config.inputs if each.essential and each.name not in logged]
    for pack in config.batteries if config.protects_packs else ():
        cells = [f"{pack.name}.cell_{number}" for number in range(1, pack.cells + 1)]
        if not logged.isdisjoint(cells):
            absent += (cell for cell in cells if cell not in logged)
        elif not logged.issuperset((f"{pack.name}.cell_min", f"{pack.name}.cell_max")):
            absent += {f"{pack.name}.voltage"} - logged
    if not absent:
        return None
    more = f" and {len(absent) - MOST_NAMES} more" if len(absent) > MOST_NAMES else ""
    return (
        f"has no column for {', '.join(absent[:MOST_NAMES])}{more}, which counts as a failed sensor throughout."
        " Add what is missing, or make the configuration fit the log."
    )


class Pace(NamedTuple):
    """How far apart a reader's rows may be, and what it says of a step that is longer."""

    longest_step: float
    advice: Callable[[float], str]

    @classmethod
    def of_protection(cls, config: Config, signals: set[str]) -> "Pace":
        """No signal may go stale."""
        ages = lifetimes(config, signals)
        signal = min(ages, key=ages.__getitem__, default="")
        return cls(lifetime := ages.get(signal, math.inf), partial(_too_slow, config, signal, lifetime))


class SlowRows:
    """Notes once that rows keep coming too late."""

    def __init__(self, pace: Pace, note: Callable[[str], None]) -> None:
        self.longest_step, self._advice = pace
        self._note = note
        self._late, self._latest = 0, math.nan

    def add(self, time: float, step: float) -> None:
        """It need not be told of the rows that came in time."""
        if step > self.longest_step and self.longest_step < (step := round(step, 6)) < math.inf:
            self._late = self._late + 1 if math.isclose(time - step, self._latest, rel_tol=0, abs_tol=1e-5) else 1
            self._latest = time
            if self._late == LATE_ROWS_FOR_A_NOTE:
                self._note(self._advice(step))
                self.longest_step = math.inf


def _too_slow(config: Config, signal: str, lifetime: float, step: float) -> str:
    owner = signal.partition(".")[0]
    if any(pack.name == owner for pack in config.batteries):
        has_threshold = "threshold" in config.overrides.get("battery_offline", {})
        advice = "Raise the threshold of battery_offline" if has_threshold else "Raise its 'period'"
        signal = owner
    else:
        advice = "Log faster, or raise its timeout"
    return f"rows are {step:g} s apart, and {signal} goes stale after {lifetime:.3g} s. {advice} for this replay."
