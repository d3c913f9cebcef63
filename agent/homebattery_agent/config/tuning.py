"""Applies the owner's thresholds to the rules, and refuses any set of them that could not work.

The file and remote settings both come through here, so they are held to the same conditions.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import voluptuous as vol

from homebattery_agent.config.check_keys import TUNING
from homebattery_agent.config.mistakes import choose_from, mistake, outside
from homebattery_agent.config.model import Config, Overrides, Quantity
from homebattery_agent.config.ordering import never_heals
from homebattery_agent.config.profiles import PROFILES, profiles_of
from homebattery_agent.config.rules import RESERVED_NAMES, built_in_rules
from homebattery_agent.config.signals import quantities
from homebattery_agent.engine.vocabulary import Authority, Test
from homebattery_agent.protection.rule import EACH_BATTERY, Level, Range, Rule
from homebattery_agent.support.text import Text

# The checks that exist only under some profile, and only with some section.
_NEEDS = {name: (key, section) for key, each in PROFILES.items() for name, section in each.conditional_checks.items()}
_ANY_NUMBER = Range(-1e6, 1e6)
_ANY_SHARE = Range(0, 1000)  # %


def tuned_rules(config: Config, overrides: Overrides) -> list[Rule]:
    rules = [*built_in_rules(config), *config.own_checks]
    adjustable = {rule.name: rule for rule in rules if rule.adjustable}
    tuned = dict(adjustable)
    for name, options in overrides.items():
        if name in adjustable:
            tuned[name] = _tune(adjustable[name], options, config)
        else:
            _refuse_unless_harmless(name, options, rules, config)
    for profile in profiles_of(config):
        profile.reconcile(tuned, adjustable, overrides)
    return [_following(tuned[rule.name] if rule.adjustable else rule, tuned) for rule in rules]


def trial_of(config: Config, overrides: Overrides) -> Callable[[str, str, float], bool]:
    """A quick test of whether a check's option could take a value that is in its range, beside these overrides."""
    defaults = {rule.name: rule for rule in (*built_in_rules(config), *config.own_checks) if rule.adjustable}
    tuned = {name: _tune(defaults[name], options, config) for name, options in overrides.items() if name in defaults}
    profiles = profiles_of(config)

    def works(name: str, option: str, value: float) -> bool:
        options = {**overrides.get(name, {}), option: value}
        try:
            rules = defaults | tuned | {name: _tune(defaults[name], options, config)}
            for profile in profiles:
                profile.reconcile(rules, defaults, {**overrides, name: options})
        except vol.Invalid:
            return False
        return True

    return works


def settable(rule: Rule, config: Config) -> Quantity:
    """The range outside which a threshold of this rule can only be a mistake."""
    if rule.trips.test == Test.STALE:
        return Quantity("s", 0.1, 86400)
    if rule.settable or rule.trips.percent_of:
        return Quantity(rule.unit, *(rule.settable or _ANY_SHARE))
    known, signal = quantities(config), rule.trips.signal
    names = [signal, *(signal.replace(EACH_BATTERY, f"{pack.name}.") for pack in config.batteries)]
    # A signal that a profile derives has no range of its own, and goes by the others in its unit.
    alike = [known[name] for name in names if name in known]
    alike = alike or [each for each in known.values() if rule.unit and each.unit == rule.unit]
    alike = alike or [Quantity(rule.unit, *_ANY_NUMBER)]
    return Quantity(alike[0].unit, min(each.low for each in alike), max(each.high for each in alike))


def _following(rule: Rule, tuned: Mapping[str, Rule]) -> Rule:
    if rule.follows is None:
        return rule
    leader, margin = rule.follows
    trips = rule.trips._replace(threshold=round(tuned[leader].trips.threshold + margin, 6))
    return replace(rule, trips=trips, hysteresis=(tuned[leader] if rule.shares_hysteresis else rule).hysteresis)


def _tune(rule: Rule, options: Mapping[str, Any], config: Config) -> Rule:
    place = ("checks", rule.name)
    is_own = rule in config.own_checks
    for key in options:
        if key not in TUNING and not is_own:
            raise mistake((*place, key), f"cannot be set for a built-in check. {choose_from(key, TUNING)}")
    if options.get("enabled") is False and not rule.optional:
        raise mistake((*place, "enabled"), "cannot be false: this check guards against damage. Tune it instead.")
    latch = rule.latch
    if options.get("latch") is False and rule.latch is not None:
        what = "a critical level" if rule.level == Level.CRITICAL else "this check"
        raise mistake((*place, "latch"), f"cannot be false: {what} always latches.")
    if options.get("latch") and latch is None:
        latch = Authority.REMOTE
    if "threshold" in options and (rule.follows or not rule.has_threshold):
        source = f"is that of {rule.follows[0]}" if rule.follows else "has no meaning for this check"
        raise mistake((*place, "threshold"), f"{source}. Remove it.")
    rule = replace(
        rule,
        trips=rule.trips._replace(threshold=options.get("threshold", rule.trips.threshold)),
        leaky=options["counter"] == "up_down" if "counter" in options else rule.leaky,
        latch=latch,
        **{key: options[key] for key in ("hysteresis", "delay", "retry_after", "enabled") if key in options},
    )
    _check_range(rule, options, config)
    return rule


def _check_range(rule: Rule, options: Mapping[str, Any], config: Config) -> None:
    place = ("checks", rule.name)
    if rule.trips.test not in (Test.ABOVE, Test.BELOW) and "hysteresis" in options:
        raise mistake((*place, "hysteresis"), "has no meaning for this check. Remove it.")
    if rule.follows or not rule.has_threshold:
        return
    unit, low, high = settable(rule, config)
    if "threshold" in options and not low <= rule.trips.threshold <= high:
        raise mistake((*place, "threshold"), outside(rule.trips.threshold, low, high, unit) + _cell_hint(rule))
    if rule.trips.test != Test.STALE and not (low < rule.heals_at if rule.sign > 0 else rule.heals_at < high):
        raise never_heals(rule, options, Text("which cannot be reached"))


def _cell_hint(rule: Rule) -> str:
    return " Cell thresholds are in volts for one cell." if ".cell_" in rule.trips.signal else ""


def _refuse_unless_harmless(name: str, options: Mapping[str, Any], rules: list[Rule], config: Config) -> None:
    place = ("checks", name)
    if name == "battery_offline":
        if others := [key for key in options if key != "threshold"]:
            raise mistake((*place, others[0]), "cannot be set: battery_offline has only a threshold.")
    elif name in _NEEDS:
        if config.live:
            profile, section = _NEEDS[name]
            needed = f"the '{section}' section" if profile in config.profiles else f"the {profile} profile"
            raise mistake(place, f"would never apply. Add {needed}, or remove it.")
    elif name in RESERVED_NAMES or any(rule.name == name for rule in rules):
        raise mistake(place, "is built in, and can be neither tuned nor switched off. Remove it.")
    else:
        known = ["battery_offline", *(rule.name for rule in rules if rule.adjustable), *_NEEDS]
        raise mistake(place, f"is not a built-in check, and names no signal. {choose_from(name, known)}")
