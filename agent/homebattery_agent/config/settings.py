"""What may be changed from the network, and within which bounds.

Anything may be made safer. It may be made less safe only as far as the file allows, which by default is the
file's own value.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import voluptuous as vol

from homebattery_agent.config.mistakes import choose_from, mistake, outside
from homebattery_agent.config.model import Config, Overrides
from homebattery_agent.config.profiles import profiles_of
from homebattery_agent.config.tuning import settable, trial_of, tuned_rules
from homebattery_agent.engine.vocabulary import Test
from homebattery_agent.protection.derating import Derating
from homebattery_agent.protection.modes import MODES
from homebattery_agent.protection.rule import Level, Rule
from homebattery_agent.support.errors import RefusedError
from homebattery_agent.support.text import Text, listed, setting_name

Value = float | bool | str

OUT_OF_SERVICE = "out_of_service"

_STEPS = {"V": 0.001, "A": 0.1, "rpm": 1, "°C": 0.1, "%": 0.1, "s": 0.1, "min": 1}


@dataclass(frozen=True)
class Setting:
    """One value that a command may change, with its bounds."""

    key: str
    file_value: Value
    choices: tuple[Value, ...] = ()  # or else a number from low to high
    low: float = 0
    high: float = 0
    unit: str = ""
    level: Level | None = None  # of the check that it tunes

    @property
    def step(self) -> float:
        return _STEPS.get(self.unit, 0.001)


class Settings:
    """The bounds that a configuration sets, and the values that have been chosen within them."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self.rules = tuned_rules(config, config.overrides)
        self.known = {setting.key: setting for setting in _settings(config, self.rules)}
        self.chosen: dict[str, Value] = {}

    @property
    def packs_out(self) -> set[str]:
        return {pack.name for pack in self._config.batteries if self.chosen.get(out_of_service(pack.name))}

    def values(self) -> dict[str, Value]:
        # Read from the rules, since a warning may have moved to stay ahead of its lock.
        numbers = {key: value for rule in self.rules if rule.adjustable for key, value in _numbers(rule).items()}
        return {key: numbers.get(key, self.chosen.get(key, setting.file_value)) for key, setting in self.known.items()}

    def vet(self, changes: Mapping[str, Any]) -> tuple[dict[str, Value], list[Rule]]:
        """What `chosen` and `rules` would be after these changes. Raises RefusedError with the reason."""
        chosen = self.chosen | {key: self._bounded(key, value) for key, value in changes.items()}
        packs = self._config.batteries
        if packs and all(chosen.get(out_of_service(pack.name)) for pack in packs):
            raise RefusedError(
                "The last pack in service cannot be taken out. To stop everything, set the mode to protect."
            )
        try:
            return chosen, tuned_rules(self._config, self._overrides(chosen))
        except vol.Invalid as error:
            raise RefusedError("{Mistake}", mistake=error.msg) from None

    def ranges(self) -> Iterator[tuple[str, list[float]]]:
        """The least and the most that each number can be set to, while the others stay as they are."""
        works, values = trial_of(self._config, self._overrides(self.chosen)), self.values()
        for key, setting in self.known.items():
            if not setting.choices:
                ends = [setting.low, setting.high]
                if setting.level is not None:
                    check, _, option = key.partition(".")
                    fits = partial(works, check, option)
                    ends = [_furthest(float(values[key]), end, setting.step, fits) for end in ends]
                yield key, ends

    def _overrides(self, chosen: Mapping[str, Value]) -> Overrides:
        overrides = {name: dict(options) for name, options in self._config.overrides.items()}
        for key, value in chosen.items():
            if self.known[key].level is not None:
                name, _, option = key.partition(".")
                overrides.setdefault(name, {})[option] = value
        return overrides

    def take_on(self, stored: Mapping[str, tuple[Value, Value]]) -> list[str]:
        """Each value comes with the file's at that time. Returns those that an edit of the file has overtaken."""
        standing = {
            key: value
            for key, (value, file_value) in stored.items()
            if key in self.known and self.known[key].file_value == file_value
        }
        # Together first, since one may be valid only beside another.
        for changes in (standing, *({key: value} for key, value in standing.items())):
            with suppress(RefusedError):
                self.chosen, self.rules = self.vet(changes)
            if len(self.chosen) == len(standing):
                break
        return sorted(stored.keys() - self.chosen.keys())

    def _bounded(self, key: str, value: Any) -> Value:
        if key not in self.known:
            raise RefusedError(
                "There is no setting '{key}'. {hint}", key=key[:64], hint=choose_from(key[:64], self.known)
            )
        setting, name = self.known[key], setting_name(key)
        if setting.choices:
            if type(value) is not type(setting.file_value) or value not in setting.choices:
                allowed = listed(Text(str(choice).lower()) for choice in setting.choices)
                raise RefusedError("{setting} can be set remotely to: {allowed}.", setting=name, allowed=allowed)
            return setting.choices[setting.choices.index(value)]
        if type(value) not in (int, float) or not abs(value) < 1e12:
            raise RefusedError("{setting} must be a number.", setting=name)
        if not setting.low <= value <= setting.high:
            raise RefusedError(
                "{setting}: {problem} Only the configuration file on the agent can widen that range.",
                setting=name,
                problem=outside(value, setting.low, setting.high, setting.unit),
            )
        return round(float(value), 6)


def out_of_service(pack: str) -> str:
    return f"{pack}.{OUT_OF_SERVICE}"


def _furthest(start: float, end: float, step: float, fits: Callable[[float], bool]) -> float:
    """The last value on the way from `start` to `end` that fits, by bisection."""
    if fits(end):
        return end
    near, far = round(start / step), round(end / step)
    while abs(far - near) > 1:
        if fits(value := round((middle := (near + far) // 2) * step, 6)):
            near, start = middle, value
        else:
            far = middle
    return start


def _numbers(rule: Rule) -> dict[str, float]:
    return {f"{rule.name}.threshold": rule.trips.threshold, f"{rule.name}.hysteresis": rule.hysteresis}


def _settings(config: Config, rules: list[Rule]) -> Iterator[Setting]:
    may_disarm = config.remote.disarm_alarm
    yield Setting("mode", config.mode, MODES)
    for key, value in (("alarm.armed", config.alarm.armed), ("alarm.latching", config.alarm.latching)):
        yield Setting(key, value, (True,) if value and not may_disarm else (True, False))
    if config.supervises_packs and len(config.batteries) > 1:
        yield from (Setting(out_of_service(pack.name), False, (True, False)) for pack in config.batteries)
    for rule in rules:
        if rule.adjustable and rule.enabled and rule.has_threshold and not rule.follows:
            yield from _check_settings(rule, config)
    for profile in profiles_of(config):
        for key, number, low, high, unit in profile.adjustments({rule.name: rule for rule in rules}):
            yield Setting(key, number, low=low, high=high, unit=unit)
    for curve in config.deratings:
        if curve.enabled and curve.limit == "power" and curve.sign:
            yield _curve_setting(curve, config)


def _curve_setting(curve: Derating, config: Config) -> Setting:
    """Where derating starts. The whole curve moves with it."""
    remote = config.curves.get(curve.name, {}).get("remote", {})
    reach = max(curve.points[-1][0] - curve.points[0][0], abs(curve.start) / 2)
    earliest = round(curve.start - curve.sign * reach, 6)
    if curve.start > 0:
        earliest = max(0, earliest)
    low, high = sorted((earliest, curve.start))
    low, high = remote.get("min", low), remote.get("max", high)
    if not low <= curve.start <= high:
        place = ("curves", curve.name, "remote")
        raise mistake(place, f"{low:g} to {high:g} must include the curve's start, {curve.start:g}. Widen it.")
    return Setting(f"{curve.name}.start", curve.start, low=low, high=high, unit=curve.unit)


def _check_settings(rule: Rule, config: Config) -> Iterator[Setting]:
    remote = config.overrides.get(rule.name, {}).get("remote", {})
    place = ("checks", rule.name, "remote")
    threshold = rule.trips.threshold
    unit, lowest, highest = settable(rule, config)
    low = remote.get("min", min(lowest, threshold) if rule.sign > 0 else threshold)
    high = remote.get("max", threshold if rule.sign > 0 else max(highest, threshold))
    for key in ("min", "max"):
        if key in remote and not lowest <= remote[key] <= highest:
            raise mistake((*place, key), outside(remote[key], lowest, highest, unit))
    if not low <= threshold <= high:
        raise mistake(place, f"{low:g} to {high:g} must include the threshold, {threshold:g}. Widen it.")
    if rule.level == Level.CRITICAL and (high if rule.sign > 0 else low) != threshold:
        raise mistake(place, "cannot loosen a critical level, which may only be tightened remotely. Remove it.")
    yield Setting(f"{rule.name}.threshold", threshold, low=low, high=high, unit=unit, level=rule.level)
    if rule.level == Level.LOCK and rule.trips.test != Test.STALE and not rule.retry_after and rule.latch is None:
        least = min(remote.get("min_hysteresis", math.inf), rule.hysteresis)
        most = max(rule.hysteresis, round((highest - lowest) / 2, 6))
        yield Setting(f"{rule.name}.hysteresis", rule.hysteresis, (), least, most, unit, rule.level)
