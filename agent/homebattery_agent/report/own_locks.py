"""Locks that come from a threshold set by command, and not from the battery: seen coming, named, and taken back.

The change always applies at once. Its check's previous threshold is kept among the counters for as long as it locks.
"""

from collections.abc import Iterator, Mapping

from homebattery_agent.config.plan import Plan
from homebattery_agent.config.row import Row, rows_of
from homebattery_agent.engine.results import Finding
from homebattery_agent.engine.snapshots import Snapshot
from homebattery_agent.engine.vocabulary import Test
from homebattery_agent.protection.rule import Level, Rule, When
from homebattery_agent.report.wording import margin

PREVIOUS = "previous_threshold:"  # before a check's name; the counter is in millionths of the setting's unit

Previous = Mapping[str, float]  # by check


def previous_thresholds(counters: Mapping[str, int]) -> Previous:
    return {key.removeprefix(PREVIOUS): value / 1e6 for key, value in counters.items() if key.startswith(PREVIOUS)}


def way_back(row: Row, finding: Finding, previous: Previous) -> float | None:
    """The previous threshold, if this finding would not have tripped at it."""
    if (threshold := previous.get(row.rule.name)) is None:
        return None
    then = row.scaled(threshold, row.rule.trips) + margin(row, finding.origin)
    return None if row.rule.sign * (finding.value - then) > 0 else threshold


def new_locks(plan: Plan, rules: list[Rule], snapshot: Snapshot) -> Iterator[tuple[Row, Finding]]:
    """What the present readings would trip with these rules, and do not trip with those in force."""
    tripped = {finding.check for finding in snapshot.findings() if finding.tripped}
    for check, (old, row) in enumerate(zip(plan.rows, rows_of(rules, plan.config), strict=True)):
        rule = row.rule
        is_lock = rule.level >= Level.LOCK and rule.is_a_level
        if row == old or check in tripped or not (is_lock and _applies(plan, row, snapshot)):
            continue
        signal = row.signal(rule.trips.signal)
        if snapshot.value(signal) is None and rule.fallback:
            signal = row.signal(rule.fallback)
        was, now = (each.threshold + margin(each, signal) for each in (old, row))
        if (value := snapshot.value(signal)) is not None and rule.sign * now < rule.sign * value <= rule.sign * was:
            yield row, Finding(check, True, snapshot.time, snapshot.signal(signal).origin, value, now)


def _applies(plan: Plan, row: Row, snapshot: Snapshot) -> bool:
    def is_unmet(when: When) -> bool:
        value, level = snapshot.value(row.signal(when.signal)) or 0, row.condition(when).operand
        return (when.test == Test.ABOVE and value <= level) or (when.test == Test.BELOW and value >= level)

    may_be_excused = row.battery and row.rule.excuse and plan.config.supervises_packs
    is_excused = may_be_excused and snapshot.value(row.signal(f"{{battery}}.{row.rule.excuse}"))
    return not is_excused and not any(map(is_unmet, row.rule.armed_by))
