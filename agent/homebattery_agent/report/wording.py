"""Sentences for a homeowner. Each says what is wrong and ends in what happens next, or what to do."""

import re
import time

from homebattery_agent.config.profiles import PROFILES
from homebattery_agent.config.row import Row
from homebattery_agent.engine.results import Finding
from homebattery_agent.engine.vocabulary import Authority, Test
from homebattery_agent.protection.effects import ALTERNATOR, CHARGING, DISCHARGING
from homebattery_agent.protection.rule import Level
from homebattery_agent.support.text import Text, check_name, filled, lasting, quantity, sentences, together

DOING = {"charge": Text("charging"), "discharge": Text("discharging")}

_SUBJECTS = {
    "cell_min": Text("the lowest cell"),
    "cell_max": Text("the highest cell"),
    "cell_mean": Text("the average cell"),
    "cell_count": Text("the number of cells"),
    "cell_spread": Text("the cell spread"),
    "temperature_min": Text("the coldest probe"),
    "temperature_max": Text("the hottest probe"),
    "temperature_count": Text("the number of probes"),
    "temperature": Text("the temperature"),
    "soc": Text("the state of charge"),
    "voltage": Text("the voltage"),
    "power": Text("the power"),
    "current": Text("the current"),
    "chosen_soc": "the state of charge",
    "flow": Text("the current"),
    "protection": Text("the trip flag"),
    "discharge_current": Text("the discharge current"),
}
_SIGNALS = {signal: Text(words) for profile in PROFILES.values() for signal, words in profile.subjects.items()}
_OWNED = {"all": Text("{what} of the bank"), "meter": Text("{what} of the meter"), "esc": Text("{what} of the ESC")}
_BOUNDS = {
    "none": Text("nothing"),
    "cap": Text("a temporary cap"),
    "all": Text("no pack is switched on"),
    "battery_voltage": Text("a sagging voltage"),
    "stale_data": Text("a silent ESC and BMS"),
    "motor_stalled": Text("a stalled motor"),
    "recovery": Text("the recovery bypass"),
    "charging": Text("the charge stage"),
    "escalation": Text("a device that disobeys"),
}
_CAPITALS = {"Mqtt": "MQTT", "Bms": "BMS", "Esc": "ESC", "Soc": "SoC", "soc": "SoC", "Temp": "Temperature"}
_NUMBERED = re.compile(r"(cell|temperature)_(\d+)")


def local_time(seconds: float) -> str:
    return time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(seconds))


def classes(row: Row, *, article: bool = True) -> str:
    """What the row locks, in one word where there is one."""
    locks = [name for name in row.locks if name != "heater"]
    present = [name for name in row.classes if name != "heater"]
    if row.class_words:
        return together(Text(row.class_words[name].removeprefix("" if article else "the ")) for name in locks)
    if len(locks) > 1 and locks == present:
        return Text("everything")
    if locks == list(DISCHARGING):
        return DOING["discharge"]
    if locks != list(ALTERNATOR) and locks == [name for name in present if name in CHARGING]:
        return DOING["charge"]
    return together(map(Text, row.locks))


def subject(signal: str) -> str:
    """From `rack1.cell_7` to `cell 7 of rack1`."""
    owner, dot, field = signal.partition(".")
    if not dot or signal in _SIGNALS:
        return _SIGNALS.get(signal, signal)
    field = field.removeprefix("reported_")
    what: str
    if numbered := _NUMBERED.fullmatch(field):
        what = filled(Text("cell {number}" if numbered[1] == "cell" else "probe {number}"), number=numbered[2])
    else:
        what = _SUBJECTS.get(field) or Text("the {field}", field=field.replace("_", " "))
    if owner == "{battery}":
        return what
    return filled(_OWNED.get(owner, Text("{what} of {owner}")), what=what, owner=owner)


def limit_name(limit: str) -> Text:
    return Text(f"the {limit.replace('_', ' ')} limit")


def bound_by(rule: str) -> Text:
    """Why a limit is no higher, from the name that the status gives."""
    owner, _, field = rule.partition(".")
    if rule.startswith("setting:"):
        return Text("a setting")
    if field.endswith("_limit"):
        return Text("the BMS of {battery}", battery=owner)
    if field.startswith("max_"):
        return Text("the maximum of {battery}", battery=owner)
    if owner in _BOUNDS:
        return _BOUNDS[owner]
    words = title(field or owner)
    words = words[0].lower() + words[1:] if words[:2].istitle() and not words.startswith("SoC") else words
    return Text("the {curve} curve of {battery}", curve=Text(words), battery=owner) if field else Text(words)


def tripped(row: Row, finding: Finding, verb: str = "is", advice: str | None = None) -> Text:
    """The finding holds the value at the trip, so a later telling needs the verb `reached`."""
    rule = row.rule
    is_warning = rule.level == Level.WARNING
    headline = Text("Warning") if is_warning else Text("{Classes} locked", classes=classes(row, article=False))
    if rule.letter:
        headline = Text("{headline} (fault {letter})", headline=headline, letter=rule.letter)
    what = Text("{headline}: {problem}.", headline=headline, problem=_problem(row, finding, verb))
    return sentences(what, advice or filled(rule.advice), _way_back(row, finding))


def foreseen(row: Row, finding: Finding) -> Text:
    """Of a threshold that the present reading is beyond."""
    return Text("That locks {classes} now: {problem}.", classes=classes(row), problem=_problem(row, finding, "is"))


def margin(row: Row, origin: str) -> float:
    """How far the threshold is moved where the check goes by its fallback."""
    return row.rule.fallback_margin if row.rule.fallback and origin == row.signal(row.rule.fallback) else 0


def healed(row: Row, finding: Finding) -> Text:
    rule = row.rule
    is_level = rule.trips.test in (Test.ABOVE, Test.BELOW)
    lasts = (
        rule.sign * (finding.value - finding.threshold) > 0
        if is_level
        else rule.trips.test == Test.SET and finding.value
    )
    check = check_name(rule.name, title(rule.name))
    if lasts and row.battery and rule.latch is None and not rule.armed_by:
        return Text(
            "{check} no longer applies on {battery}, although its cause has not been seen to end.",
            check=check,
            battery=row.battery.name,
        )
    end = Text("{check} has ended" if rule.latch is None else "{check} has been reset")
    end = filled(end, check=filled(rule.ended) or check)
    if is_level and not rule.problem:
        value = quantity(finding.value, row.unit)
        return Text("{end}: {subject} is {value}.", end=end, subject=subject(finding.origin), value=value)
    return Text("{end} on {battery}.", end=end, battery=row.battery.name) if row.battery else Text("{end}.", end=end)


def title(check: str) -> str:
    return " ".join(_CAPITALS.get(word, word) for word in check.replace("_", " ").capitalize().split())


def _problem(row: Row, finding: Finding, verb: str) -> Text:
    test = row.rule.trips.test
    if row.rule.problem:
        problem = row.rule.problem
    elif test == Test.STALE:
        problem = Text("{subject} has not been heard in the last {threshold}")
    elif test in (Test.SET, Test.CLEAR):
        problem = Text("{subject} is on" if test == Test.SET else "{subject} is off")
    elif verb == "is":
        problem = Text("{subject} is {value} (limit {threshold})")
    else:
        problem = Text("{subject} reached {value} (limit {threshold})")
    return filled(
        problem,
        subject=subject(finding.origin),
        value=quantity(finding.value, row.unit),
        threshold=quantity(finding.threshold, row.unit),
        battery=row.battery.name if row.battery else "",
    )


def _way_back(row: Row, finding: Finding) -> str:
    rule = row.rule
    if rule.latch == Authority.LOCAL:
        return Text("Then run 'homebattery reset' on the agent's computer.")
    if rule.latch is not None and rule.released_by:
        return Text("It stays so until the drive is armed again.")
    if rule.latch is not None:
        return Text("It stays so until a reset: find the cause first.")
    if rule.ramps and rule.effects:
        return Text("It resumes after a cooldown, once the cause has gone.")
    if rule.retry_after and rule.level != Level.WARNING:
        return Text("It is tried again after {time}.", time=lasting(rule.retry_after))
    if rule.level == Level.WARNING and not rule.advice:
        return Text("Nothing is locked by this.")
    if rule.problem or rule.trips.test not in (Test.ABOVE, Test.BELOW):
        return "" if rule.advice else Text("It resumes when that ends.")
    # The finding keeps the threshold at which it tripped, and the one in force now decides when it heals.
    level = quantity(row.threshold + margin(row, finding.origin) - rule.sign * row.hysteresis, row.unit)
    return filled(Text("It resumes below {level}." if rule.sign > 0 else "It resumes above {level}."), level=level)
