"""A configuration's protections, gaps and outputs in plain words, before the agent runs."""

from collections.abc import Iterator
from typing import NamedTuple

from homebattery_agent.config.entries import MOST_HOURS
from homebattery_agent.config.model import Battery, Config
from homebattery_agent.config.plan import Plan
from homebattery_agent.config.profile import Topic
from homebattery_agent.config.row import Row
from homebattery_agent.engine.vocabulary import Authority, Test
from homebattery_agent.protection import effects, modes
from homebattery_agent.protection.derating import HOLD, Derating
from homebattery_agent.protection.rule import Level, When
from homebattery_agent.report import hunting
from homebattery_agent.report.status import monitoring_only
from homebattery_agent.report.wording import classes, subject
from homebattery_agent.support.amounts import amount
from homebattery_agent.support.text import Text, about

_SIDES = {Test.ABOVE: "above", Test.BELOW: "below"}
_FLAGS = {Test.SET: "on", Test.CLEAR: "off"}
_RAMPS = {effects.CRITICAL_RAMP: "critical ramp, cooldown", effects.WARNING_RAMP: "warning ramp, cooldown"}


class Protection(NamedTuple):
    """One check in words."""

    name: str
    trips: str
    effect: str
    ends: str


def protections(plan: Plan) -> list[Protection]:
    """Most critical first. Packs whose figures are the same share a line."""
    rows = (row for row in plan.rows if row.rule.level != Level.SILENT)
    return list(dict.fromkeys(Protection(row.rule.name, _trips(row), _effect(row, plan), _ends(row)) for row in rows))


def curves(plan: Plan) -> list[tuple[str, str, str, str]]:
    """Each with its limit, its points as they stand after the owner's thresholds, and what it does without data."""
    shifts = plan.shifts({})
    return [
        (curve.name, curve.limit.replace("_", " "), _points(curve, shifts[f"shift:{curve.name}"]), _invalid(curve))
        for curve in plan.config.deratings
        if curve.enabled
    ] + [curve for profile in plan.profiles for curve in profile.fixed_curves()]


def _points(curve: Derating, shift: float) -> str:
    what = subject(curve.signal) + (f", averaged over {amount(curve.average, 's')}" if curve.average else "")

    def side(place: int, x: float, y: float) -> str:
        """Exactly at a step, its higher result holds."""
        higher = [other for other, (at, result) in enumerate(curve.points) if at == x and result > y]
        return "at" if not higher else "above" if higher[0] < place else "below"

    points = (f"{y:g} % {side(i, x, y)} {amount(x + shift, curve.unit)}" for i, (x, y) in enumerate(curve.points))
    return f"{what}: {', '.join(points)}"


def _invalid(curve: Derating) -> str:
    return "holds" if curve.on_invalid is HOLD else f"{curve.on_invalid:g} %"


def _trips(row: Row) -> str:
    rule = row.rule
    if rule.problem:
        limit = amount(row.threshold, row.unit)
        what = "a reading" if rule.trips.signal.endswith(".faulty") else subject(rule.trips.signal)
        text = rule.problem.format(subject=what, threshold=limit, battery="a battery")
        bounds = (when for when in rule.armed_by if when.signal == rule.trips.signal and when.test in _SIDES)
        text += "".join(f" but {_SIDES[when.test]} {amount(when.threshold, row.unit)}" for when in bounds)
    else:
        whens = (when for when in (rule.trips, *rule.armed_by) if not when.signal.startswith("bypass."))
        text = " while ".join(_condition(row, when) for when in whens)
    text = f"fault {rule.letter}: {text}" if rule.letter else text
    return text + (f", for {amount(rule.delay, 's')}" if rule.delay else "")


def _condition(row: Row, when: When) -> str:
    what = subject(when.signal)
    if when.signal == modes.SIGNAL:
        return "in mode " + " or ".join(m for bit, m in enumerate(modes.MODES) if int(when.threshold) >> bit & 1)
    if when.test in _FLAGS:
        return f"{what} is {_FLAGS[when.test]}"
    if when.test == Test.STALE:
        return f"{what} is silent for more than {amount(when.threshold, 's')}"
    unit = "A" if when.percent_of else row.unit if when is row.rule.trips else ""
    share = f" ({amount(when.threshold, '%')})" if when.percent_of and when is row.rule.trips else ""
    side = ("at or " if when.inclusive else "") + _SIDES[when.test]
    return f"{what} is {side} {amount(row.scaled(when.threshold, when), unit)}{share}"


def _effect(row: Row, plan: Plan) -> str:
    rule = row.rule
    if rule.level == Level.WARNING:
        return "warns, alarm" if rule.effects & effects.ALARM else "warns"
    if rule.locks == effects.ALTERNATOR:
        path = next((words for bit, words in _RAMPS.items() if rule.effects & bit), "immediate cut")
        return "keeps the field off" if rule.ramps and not rule.effects else path
    opens = rule.level == Level.CRITICAL and "contactor" in plan.config.roles
    locked = classes(row)
    if locked == "everything" and "heater" in row.classes and "heater" not in row.locks:
        locked += " but the heater"
    return f"locks {locked}" + (", opens the contactor" if opens else "")


def _ends(row: Row) -> str:
    rule = row.rule
    if rule.latch is not None and rule.released_by:
        return "on arming"
    if rule.trips.signal == "internal.fault":
        return "on a reset"
    if rule.latch is not None:
        return "on a local reset" if rule.latch == Authority.LOCAL else "on a reset"
    if rule.retry_after and rule.level != Level.WARNING and not rule.ramps:
        return f"after {amount(rule.retry_after, 's')}"
    if rule.trips.test in _SIDES and not rule.problem:
        return f"{'below' if rule.sign > 0 else 'above'} {amount(row.scaled(rule.heals_at, rule.trips), row.unit)}"
    return "with its cause"


def reaction_times(plan: Plan, battery: Battery) -> str:
    period, silence = amount(battery.period, "s"), amount(battery.stale_after, "s")
    usual = f"It is expected to send a reading every {period}. Silence is noticed after {silence}."
    return " ".join(plan.remarks(Topic.REACTION, battery)) or usual


def coverage(plan: Plan, battery: Battery) -> Iterator[str]:
    """What the pack will not, or may not, be protected on."""
    if not plan.config.protects_packs:
        yield "Not covered: its cells, temperatures and BMS flags. None of them stops the field."
        return
    promised = battery.reports
    possible = battery.source.possible_fields() if battery.source else None
    has_cells = "cells" in promised or {"cell_min", "cell_max"} <= promised
    notes = list(battery.source.notes()) if battery.source else []
    yield from notes
    if battery.probes:
        yield f"Of its probes, only {', '.join(map(str, battery.probes))} count as being on its cells."
    if has_cells and "cells" not in promised and not notes:
        yield "Not covered: single cells between the highest and the lowest, which it does not report."
    without_cells = " ".join(plan.remarks(Topic.WITHOUT_CELLS, battery)) or "every rule on its cells"
    gaps = (
        (has_cells, ("cells", "cell_max"), "cell voltages", without_cells),
        (
            "temperatures" in promised or battery.probes or {"temperature_min", "temperature_max"} <= promised,
            ("temperatures", "temperature_max"),
            "temperature",
            "heat and frost",
        ),
        (
            "current" in promised or battery.current_from,
            ("current",),
            "current",
            "overcurrent, and critical levels that need a current",
        ),
    )
    unsure = False
    for covered, fields, what, consequence in gaps:
        if not covered and possible is not None and possible.isdisjoint(fields):
            yield f"Not covered, as it reports no {what}: {consequence}."
        elif not covered:
            unsure = True
            yield f"Not covered if it reports no {what}: {consequence}."
    if unsure:
        yield "List what it does send under 'reports', and a missing field will lock."


def outputs(plan: Plan) -> Iterator[str]:
    for output in plan.config.outputs:
        if device := output.device:
            sentences = " ".join((device.when_the_agent_dies(), *device.notes()))
            yield f"{output.name} ({', '.join(output.controls)}): {sentences}"
    yield from plan.remarks(Topic.OUTPUTS)


def warnings(plan: Plan) -> Iterator[str]:
    config = plan.config
    for role in monitoring_only(config):
        name = plan.load if plan.classes == effects.DISCHARGING else role
        yield Text(
            "{device}: monitoring only. No output controls it, so its locks are shown but stop nothing.",
            device=Text(name),
        )
    for role in (*plan.classes, "contactor"):
        outputs = config.outputs_for(role)
        if outputs and all(output.device and output.device.networked for output in outputs):
            yield Text(
                "{device}: its safety locks depend on the network. Add a gpio output to be independent of it.",
                device=Text(role),
            )
    yield from _battery_warnings(config)
    for each in config.inputs:
        if each.without and each.name not in config.measured:
            yield Text("{name}: has no sensor. Not covered: {gap}.", name=each.name, gap=Text(each.without))
    yield from _output_warnings(config)
    yield from plan.remarks(Topic.WARNING)
    yield from hunting.warnings(config)
    yield from _loosenings(plan)


def _battery_warnings(config: Config) -> Iterator[str]:
    for battery in config.batteries:
        if battery.source and battery.source.networked:
            yield Text(
                "{battery}: its readings depend on the network. Without the broker, it counts as offline.",
                battery=battery.name,
            )
        yield from (about(battery.name, each) for each in (battery.source.warnings(config) if battery.source else ()))
        if battery.judged_capacity != battery.capacity:
            yield (
                Text(
                    "{battery}: 'capacity: {capacity}' looks like Wh, since it would take more than {hours} hours to"
                    " empty. Give it in Ah. Protections go by {judged} Ah.",
                    battery=battery.name,
                    capacity=f"{battery.capacity:g}",
                    hours=MOST_HOURS,
                    judged=float(f"{battery.judged_capacity:g}"),
                )
            )
        if not config.protects_packs:
            yield Text("{battery}: monitoring only. Add home to 'profiles' to protect it.", battery=battery.name)


def _loosenings(plan: Plan) -> Iterator[str]:
    config = plan.config
    switched_off = [rule.name for rule in plan.rules if not rule.enabled]
    switched_off += [curve.name for curve in config.deratings if not curve.enabled]
    switched_off += plan.remarks(Topic.SWITCHED_OFF)
    for name in switched_off:
        yield Text("{name}: switched off in the configuration.", name=name)
    for command in config.remote.allow:
        yield Text("remote.allow: anyone who can publish on the broker may use {command}.", command=command)
    if config.restart_clears_latches:
        yield Text("restart_clears_latches: a power cut or a crash clears every latch.")


def _output_warnings(config: Config) -> Iterator[str]:
    for output in config.outputs:
        if output.device:
            yield from (about(output.name, warning) for warning in output.device.warnings(config))
