"""Where a sample beyond a sensor's scale is believed: when the readings before it were on their way there."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from homebattery_agent.config.model import Battery, Config
from homebattery_agent.config.profile import Rules
from homebattery_agent.config.signals import cell_signals, input_name, probe_signals
from homebattery_agent.engine.tables import RunOff, Tables
from homebattery_agent.engine.vocabulary import Test
from homebattery_agent.profiles.home.curves import CELL_CURVES
from homebattery_agent.protection.rule import Level, Range

# Beyond these lies what a sensor says of itself: the 0 V of an open wire, and fields with every bit set.
CONCEIVABLE_CELL = Range(0.05, 6.5)
CONCEIVABLE_HEAT = 1000
NEAR_HEAT = 5  # °C below the lock


def add_run_offs(tables: Tables, rules: Rules, config: Config) -> None:
    changes = dict(change for pack in config.batteries for change in _of_pack(pack, rules, config))
    for rule in config.own_checks:
        signal, threshold = rule.trips.signal, rule.trips.threshold
        is_own = any(each.name == signal for each in config.signals)
        if is_own and rule.level >= Level.LOCK and rule.trips.test in (Test.ABOVE, Test.BELOW):
            never = rule.sign * math.inf
            changes.setdefault(signal, {}).setdefault(rule.trips.test.name.lower(), RunOff(never, threshold, never))
    tables.signals[:] = [replace(signal, **changes.get(signal.name, {})) for signal in tables.signals]


def _of_pack(pack: Battery, rules: Rules, config: Config) -> Iterator[tuple[str, dict[str, Any]]]:
    knees = CELL_CURVES[config.chemistry]
    low, high, heat = (rules[name].trips.threshold for name in ("cell_low", "cell_high", "temp_high_charge"))

    def volts(cells: int) -> dict[str, Any]:
        return {
            "below": RunOff(cells * CONCEIVABLE_CELL.low, cells * knees.lower_knee, cells * low),
            "above": RunOff(cells * CONCEIVABLE_CELL.high, cells * knees.upper_knee, cells * high),
        }

    voltage = f"{pack.name}.voltage"
    yield voltage, volts(pack.cells)
    yield from ((cell, volts(1) | {"total": voltage}) for cell in cell_signals(pack))
    yield from ((input_name(pack, field), volts(1)) for field in ("cell_min", "cell_max"))
    for probe in (*probe_signals(pack), input_name(pack, "temperature_max")):
        yield probe, {"above": RunOff(CONCEIVABLE_HEAT, heat - NEAR_HEAT, heat)}
