"""Compiles a configuration into the engine's tables."""

from collections.abc import Iterator, Mapping
from functools import partial

from homebattery_agent.config.curve_tables import add_curves, shift_signal
from homebattery_agent.config.curves import curve_shift
from homebattery_agent.config.model import Battery, Config, Output
from homebattery_agent.config.profile import Topic
from homebattery_agent.config.profiles import ROLES, profiles_of
from homebattery_agent.config.row import check_of, rows_of
from homebattery_agent.config.signals import BANK, add_signals
from homebattery_agent.config.tuning import tuned_rules
from homebattery_agent.engine.alarm import Alarm
from homebattery_agent.engine.beeper import Beeper
from homebattery_agent.engine.heartbeat import Heartbeat
from homebattery_agent.engine.startup import Startup
from homebattery_agent.engine.tables import Condition, Signal, Switch, Tables
from homebattery_agent.engine.vocabulary import Test
from homebattery_agent.protection import effects, holds, modes, system_locks
from homebattery_agent.protection.interface import setting_signal
from homebattery_agent.protection.roles import CONTACTOR_ROLES
from homebattery_agent.protection.rule import Rule

ALARM_TEST_TIME = 2
HEARTBEAT_PERIOD = 0.2
PYTHON_STANDS_STILL = Condition("internal.heartbeat", Test.STALE, 3)


class Plan:
    """A configuration with its profiles applied: its rows, and what is shown of them."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.classes = config.classes
        self.profiles = profiles = profiles_of(config)
        self.rules = tuned_rules(config, config.overrides)
        self.rows = list(rows_of(self.rules, config))
        self.tick_period = min(profile.tick_period for profile in profiles)
        self.limits = dict(config.limits)
        self.stages = [stage for profile in profiles for stage in profile.stages]
        self.indicators = [indicator for profile in profiles for indicator in profile.indicators]
        self.gauges = [gauge for profile in profiles for gauge in profile.gauges()]
        self.has_letters = any(rule.letter for rule in self.rules)
        self.has_live_drill = all(profile.allows_live_drill for profile in profiles)
        self.load = profiles[0].load
        # The signals that hold a pause or a cap for as long as it lasts.
        self.leases = (*(f"hold.{name}" for name in holds.HELD), *(f"cap.{name}" for name in self.limits))
        self.leases += tuple(lease for profile in profiles for lease in profile.leases)
        by_name = {rule.name: rule for rule in self.rules}
        self._adjustments = [each for profile in profiles for each in profile.adjustments(by_name)]

    def remarks(self, topic: Topic, battery: Battery | None = None) -> list[str]:
        rules = {rule.name: rule for rule in self.rules}
        every = (remark for profile in self.profiles for remark in profile.remarks(rules))
        return [remark.text for remark in every if remark.topic is topic and remark.battery is battery]

    def retune(self, rules: list[Rule]) -> list[tuple[int, float, float]]:
        """Take on new thresholds, and return the changes that the engine needs."""
        before, self.rows = self.rows, list(rows_of(rules, self.config))
        return [tuning for tuning, row, old in zip(self.tunings(), self.rows, before, strict=True) if row != old]

    def tunings(self) -> list[tuple[int, float, float]]:
        return [(index, row.condition(row.rule.trips).operand, row.hysteresis) for index, row in enumerate(self.rows)]

    def shifts(self, settings: Mapping[str, object]) -> dict[str, float]:
        """The signals that follow from the settings: how far each curve has moved, levels and adjustments."""
        thresholds = {row.rule.name: row.threshold for row in self.rows}
        shifts = {name: level for profile in self.profiles for name, level in profile.levels(self.rows).items()}
        for curve in self.config.deratings:
            start = settings.get(f"{curve.name}.start")
            moved = start - curve.start if isinstance(start, float | int) else 0
            shifts[shift_signal(curve)] = moved + curve_shift(curve, thresholds, self.config)
        for key, value, *_ in self._adjustments:
            shifts[setting_signal(key)] = chosen if isinstance(chosen := settings.get(key), float | int) else value
        return shifts

    def tables(self) -> Tables:
        config = self.config
        tables = Tables(checks=[check_of(row, self.rows, config) for row in self.rows])
        add_signals(tables, config)
        tables.signals += self._agent_signals()
        tables.sequences += [
            partial(
                Startup,
                waits_for=effects.BATTERY_UNREAD if config.off_grid else effects.SOME_LOCK,
                longest=system_locks.STARTUP_TIME,
                after_reset=not config.off_grid,
            ),
            partial(
                Alarm,
                raised_by=effects.ALARM,
                armed=config.alarm.armed,
                latching=config.alarm.latching,
                test_time=ALARM_TEST_TIME,
                troubles=[(f"trouble:{output.name}", _stopped_through(output)) for output in config.outputs],
            ),
        ]
        rules = {rule.name: rule for rule in self.rules}
        for profile in self.profiles:
            profile.add_to(tables, rules, partial(add_curves, tables, config))
        tables.followers.append(partial(Beeper, beeps=[beep for profile in self.profiles for beep in profile.beeps]))
        if config.outputs_for("heartbeat"):
            tables.followers.append(
                partial(Heartbeat, name="heartbeat.level", period=HEARTBEAT_PERIOD, stopped_by=PYTHON_STANDS_STILL)
            )
        tables.switches += self._switches()
        return tables

    def _agent_signals(self) -> Iterator[Signal]:
        yield Signal(modes.SIGNAL, initial=modes.MODES.index(self.config.mode))
        for name in ("zero", "fault", "heartbeat", "output_fault", "storage_fault", "stalled", "stopping"):
            yield Signal(f"internal.{name}", initial=0)
        yield from (Signal(f"internal.{name}", initial=0) for name in ("state_unread", "state_lost", "duplicate_id"))
        yield Signal("internal.part_fault", lifetime=system_locks.PART_FAULT_TIME)
        yield from (Signal(f"internal.{name}", initial=0) for name in ("dropped", "config_broken"))
        yield from (Signal(f"trouble:{output.name}", initial=0) for output in self.config.outputs)
        yield Signal("mqtt.connected", initial=0)
        yield from map(Signal, self.leases)
        yield from (Signal(row.release_signal, lifetime=0) for row in self.rows if row.release_signal)
        yield from (Signal(name, initial=shift) for name, shift in self.shifts({}).items())

    def _switches(self) -> Iterator[Switch]:
        for name in self.classes:
            directions = [direction for direction, classes in effects.DIRECTIONS.items() if name in classes]
            rooms = [f"{BANK}.{direction}_room" for direction in directions if f"{direction}_current" in self.limits]
            needs = tuple(Condition(room, Test.SET) for room in rooms)
            yield Switch(f"allowed:{name}", needs, blocked_by=effects.stopped([name]) | effects.locked([name]))
            if self.config.outputs_for(f"{name}_led"):
                yield Switch(f"locked:{name}", raised_by=effects.locked([name]))
        for output in self.config.outputs:
            if output.is_switch:
                needs = tuple(Condition(str(ROLES[role].signal), Test.SET) for role in output.controls)
                yield Switch(output.signal, needs, min_off_time=output.min_off_time)


def _stopped_through(output: Output) -> int:
    """The effects that depend on this output."""
    opens = effects.OPEN_CONTACTOR if output.controls[0] in CONTACTOR_ROLES else 0
    return opens | effects.locked(name for name in output.controls if name in effects.EVERYTHING)
