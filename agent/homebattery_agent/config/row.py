"""A rule as it applies to one battery, or to the whole installation, and as the engine's check."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

from homebattery_agent.config.model import Battery, Config
from homebattery_agent.config.signals import forget_signal
from homebattery_agent.engine.tables import Check, Condition
from homebattery_agent.engine.vocabulary import Test
from homebattery_agent.protection import effects, system_locks
from homebattery_agent.protection.rule import EACH_BATTERY, Level, Rule, When
from homebattery_agent.protocols.reading import DETAIL_FIELDS, FLAG_FIELDS

SMALLEST_STEP = 1e-6
STORING_TIME = 0.25  # s for which an off-grid house stays on, so that its computer can store a latch


@dataclass(frozen=True)
class Row:
    """Row n is the engine's check n."""

    rule: Rule
    battery: Battery | None
    classes: tuple[str, ...] = effects.EVERYTHING  # of the installation
    class_words: Mapping[str, str] = field(default_factory=dict, compare=False)

    @property
    def key(self) -> str:
        """By which another plan's row is known for the same check."""
        return f"{self.rule.name} {self.signal(self.rule.trips.signal)} {self.rule.trips.test.name.lower()}"

    @property
    def named(self) -> str:
        return f"{self.rule.name} on {self.battery.name}" if self.battery else self.rule.name

    @property
    def release_signal(self) -> str | None:
        """The request that ends a lock on a current before its time to retry."""
        is_timed = self.rule.retry_after and self.rule.trips.percent_of
        return f"release:{self.rule.name}:{self.signal(self.rule.trips.signal)}" if is_timed else None

    def signal(self, template: str) -> str:
        return template.replace("{battery}", self.battery.name) if self.battery else template

    def scaled(self, number: float, when: When) -> float:
        """From the unit in which the owner sets it to the signal's own."""
        return number * float(getattr(self.battery, when.percent_of)) / 100 if when.percent_of else number

    def condition(self, when: When) -> Condition:
        nudge = (SMALLEST_STEP if when.test == Test.BELOW else -SMALLEST_STEP) if when.inclusive else 0
        return Condition(self.signal(when.signal), when.test, self.scaled(when.threshold, when) + nudge)

    def retuned(self, threshold: float, hysteresis: float) -> "Row":
        """With these two, which are in the signal's own unit."""
        rule, per_unit = self.rule, self.scaled(1, self.rule.trips)
        if not (rule.has_threshold and per_unit):
            return self
        trips = rule.trips._replace(threshold=round(threshold / per_unit, 5))
        return replace(self, rule=replace(rule, trips=trips, hysteresis=round(hysteresis / per_unit, 5)))

    @property
    def locks(self) -> tuple[str, ...]:
        return tuple(name for name in self.classes if name in self.rule.locks)

    @property
    def threshold(self) -> float:
        return self.scaled(self.rule.trips.threshold, self.rule.trips)

    @property
    def hysteresis(self) -> float:
        return self.scaled(self.rule.hysteresis, self.rule.trips)

    @property
    def unit(self) -> str:
        return "A" if self.rule.trips.percent_of else self.rule.unit


def rows_of(rules: list[Rule], config: Config) -> Iterator[Row]:
    """Most critical first, which is the order in which locks are shown."""
    row = partial(Row, classes=config.classes, class_words=config.class_words)
    for rule in sorted(rules, key=lambda rule: (-rule.level, rule.priority)):
        if not rule.enabled:
            continue
        if rule.trips.signal.startswith(EACH_BATTERY):
            yield from (row(rule, battery) for battery in config.batteries if _applies(rule, battery))
        else:
            yield row(rule, None)


def _applies(rule: Rule, battery: Battery) -> bool:
    return not rule.only or battery.name in rule.only


def check_of(row: Row, rows: list[Row], config: Config) -> Check:
    rule = row.rule
    _refuse_details(rule)
    period = max((battery.period for battery in ([row.battery] if row.battery else config.batteries)), default=0)
    unproven = effects.stopped(rule.locks) | (effects.KEEP_CONTACTOR_OPEN if rule.level == Level.CRITICAL else 0)
    pack = row.battery or next(
        (each for each in config.batteries if rule.trips.signal.startswith(f"{each.name}.")), None
    )
    may_forget = pack and rule.latch is None and rule.level != Level.SILENT and not rule.retry_after
    is_flag = rule.trips.signal.partition(".")[2] in FLAG_FIELDS  # it may never have been sent before
    return Check(
        row.condition(rule.trips),
        _effects(row),
        name=row.key,
        hysteresis=row.hysteresis,
        delay=rule.delay,
        leaky=rule.leaky,
        samples=rule.samples,
        frame_time=max(rule.delay, period / 2),
        retry_after=rule.retry_after,
        heals_with=_peers(row, rows),
        absent=row.signal("{battery}.offline") if row.battery and config.bank.run_without_silent_pack else None,
        latch=rule.latch,
        released_by=rule.released_by or (forget_signal(pack) if pack and may_forget else row.release_signal),
        excused_by=f"{pack.name}.{rule.excuse}" if pack and rule.excuse and config.supervises_packs else None,
        armed_by=tuple(map(row.condition, rule.armed_by)),
        fallback=row.signal(rule.fallback) if rule.fallback else None,
        fallback_margin=rule.fallback_margin,
        # A restart must not hand a pack that is beyond a limit the grace of a delay.
        unproven_effects=unproven if rule.delay and not (rule.armed_by or is_flag) else 0,
        bypass=Condition(rule.bypass, Test.PRESENT) if rule.bypass else None,
        bypassed_effects=_locking(rule.bypass_locks) | effects.SOME_LOCK | effects.ALARM,
        spared_while_storing=_locking(effects.DISCHARGING) | effects.OPEN_CONTACTOR,
        storing_time=STORING_TIME if config.off_grid and config.closed_loop and _latches_unannounced(rule) else 0,
    )


def _refuse_details(rule: Rule) -> None:
    for when in (rule.trips, *rule.armed_by):
        if when.signal.startswith(EACH_BATTERY) and (name := when.signal.partition(".")[2]) in DETAIL_FIELDS:
            raise ValueError(
                f"the rule {rule.name} reads {when.signal}, but {name} is only shown, and never reaches the engine."
                " A pack's signals are those of battery_fields() in config/signals.py"
            )


def _latches_unannounced(rule: Rule) -> bool:
    """Any other critical level is stored as pending, while its delay runs or until its second sample."""
    return rule.level == Level.CRITICAL and rule.adjustable and not rule.delay and rule.samples == 1


def _effects(row: Row) -> int:
    rule = row.rule
    raised = rule.effects | (effects.locked(rule.locks) if rule.ramps else _locking(rule.locks))
    if rule.level < Level.LOCK:
        return raised
    # An engine that stands still is no reason for the house to wait.
    if rule is not system_locks.STARTUP and rule.locks != effects.ALTERNATOR:
        raised |= effects.SOME_LOCK
    for direction, classes in effects.DIRECTIONS.items():
        if not rule.economic and all(name in rule.locks for name in classes if name in row.classes):
            raised |= effects.AT_RISK[direction]
    if rule.level == Level.CRITICAL:
        raised |= effects.OPEN_CONTACTOR | effects.ALARM
    return raised


def _peers(row: Row, rows: list[Row]) -> range:
    """A lock on cells or temperatures heals once every pack is past its hysteresis."""
    rule = row.rule
    if rule.level != Level.LOCK or not rule.hysteresis or rule.trips.percent_of:
        return range(0)
    indexes = [index for index, other in enumerate(rows) if other.rule is rule]
    return range(indexes[0], indexes[-1] + 1)


def _locking(classes: tuple[str, ...]) -> int:
    return effects.locked(classes) | effects.stopped(classes)
