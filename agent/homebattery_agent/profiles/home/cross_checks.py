"""The checks that hold a pack's readings against each other, since no single sensor is believed."""

from collections.abc import Iterator
from dataclasses import replace

from homebattery_agent.engine.vocabulary import Authority, Test
from homebattery_agent.protection.chemistries import Chemistry
from homebattery_agent.protection.effects import CHARGING, DISCHARGING, EVERYTHING, HEATER
from homebattery_agent.protection.rule import Level, Rule, When
from homebattery_agent.protection.system_locks import SENSOR_FAULT

# A pack's voltage may differ from the sum of its cells by the larger of these, for calibration.
LEAST_TOLERANCE = 1.5  # V
TOLERANCE = 3  # % of its nominal voltage
DROP_AT_1_C = 5  # % of it that cables and switches may add, at a current of the capacity per hour
CRITICAL_DELAY = 30  # s in which the lock before it can stop the current

# Readings are frozen once they have stood still while this much charge flowed,
MOST_UNCHANGED_CHARGE = 8  # % of the capacity
NOISE = 0.5  # % of the capacity per hour, below which a current is a sensor's offset
BELOW_FLOAT = 0.03  # V a cell, down to which a small charging current is a full pack's
# or for this long while a shunt or another pack has moved by one of these steps.
PATIENCE = 60  # s
CURRENT_STEP = 10  # % of the capacity per hour
VOLTAGE_STEP = 2  # %

MOST_CURRENT = 2  # times the maximum. A state of charge that moves faster is being corrected.
WRONG_UNIT = 4  # the factor between the charge that was counted and the charge that the SoC shows

RULES = (
    replace(
        SENSOR_FAULT,
        name="readings_frozen",
        trips=When("{battery}.frozen", Test.SET),
        problem="the readings of {battery} stand still although charge flows",
        advice="Restart its BMS, and any bridge that passes its readings on. It resumes once they move.",
    ),
    Rule(
        "current_reversed",
        Level.WARNING,
        When("{battery}.reversed", Test.SET),
        priority=14,
        problem="the current of {battery} runs against its voltage or its state of charge, and is turned round for now",
        advice="Change 'invert_current' for it.",
    ),
    *(
        Rule(
            "current_unit_wrong",
            Level.WARNING,
            When("{battery}.current_ratio", test, ratio),
            priority=14,
            problem=f"the current of {{battery}} is far too {size} for how fast its state of charge moves",
            advice="Check the current's unit and scale, and that 'capacity' is in Ah.",
        )
        for test, ratio, size in ((Test.BELOW, 1 / WRONG_UNIT, "small"), (Test.ABOVE, WRONG_UNIT, "large"))
    ),
)


def voltage_rules(chemistry: Chemistry, cells: int, packs: tuple[str, ...]) -> Iterator[Rule]:
    """For those packs that have this many cells."""
    tolerance = round(max(LEAST_TOLERANCE, chemistry.nominal_voltage * cells * TOLERANCE / 100), 1)
    yield replace(
        SENSOR_FAULT,
        trips=When("{battery}.voltage_gap", Test.ABOVE, tolerance),
        unit="V",
        hysteresis=tolerance / 5,
        only=packs,
        problem="the voltage of {battery} differs from the sum of its cells by more than {threshold}",
        advice="Check 'cells', its sense wires and the voltage's scale.",
    )
    # Within the tolerance, cells that are stuck just inside a lock could hide that the pack has passed it.
    for side, test, sign, locks, direction in (
        ("high", Test.ABOVE, 1, CHARGING, "charge"),
        ("low", Test.BELOW, -1, DISCHARGING + HEATER, "discharge"),
    ):
        levels = chemistry.levels[f"cell_{side}"]
        lock = Rule(
            f"pack_voltage_{side}",
            Level.LOCK,
            When("{battery}.cell_mean", test, levels.lock),
            locks,
            unit="V",
            shares_hysteresis=True,
            armed_by=(When("{battery}.voltage_excess", test, sign * tolerance / 2),),
            excuse=f"{direction}_excused",
            only=packs,
            priority=21,
            follows=(f"cell_{side}", 0),
            problem=f"the voltage of {{battery}} is {test.name.lower()} {{threshold}} a cell, and its cells disagree",
            advice="Measure its cells with a meter.",
        )
        yield lock
        # A charger that has tapered off is too small for an escalation, and the cell readings would never latch.
        flowing = When("{battery}.flow", test, sign * NOISE, "judged_capacity")
        yield replace(
            lock,
            name=f"{lock.name}_critical",
            level=Level.CRITICAL,
            trips=lock.trips._replace(threshold=levels.critical),
            locks=EVERYTHING,
            shares_hysteresis=False,
            delay=CRITICAL_DELAY,
            samples=2,
            latch=Authority.REMOTE_CRITICAL,
            armed_by=(*lock.armed_by, flowing),
            excuse="ignored",
            follows=(f"cell_{side}_critical", 0),
        )
