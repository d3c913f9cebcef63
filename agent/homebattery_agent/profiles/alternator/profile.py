"""The alternator profile: the regulator's loops, the charge stages and the field."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial

from homebattery_agent.config import fields as f
from homebattery_agent.config.mistakes import mistake
from homebattery_agent.config.model import Battery, Overrides
from homebattery_agent.config.ordering import keep_apart, require_below, shown
from homebattery_agent.config.profile import AddCurves, DrillHints, Profile, Remark, Rules, Topic, conditions
from homebattery_agent.config.setting import keys_of
from homebattery_agent.config.signals import BANK
from homebattery_agent.engine import field
from homebattery_agent.engine.charge_stages import STAGES, ChargeStages
from homebattery_agent.engine.filters import Prediction, Smoothing
from homebattery_agent.engine.regulator import Regulator
from homebattery_agent.engine.tables import Condition, Curve, Derived, Feed, Signal, Tables
from homebattery_agent.engine.thermal import Thermal
from homebattery_agent.engine.vocabulary import Operation, Test
from homebattery_agent.profiles.alternator import rules as alternator
from homebattery_agent.profiles.alternator.rules import BYPASSES
from homebattery_agent.profiles.alternator.scaling import read_settings
from homebattery_agent.profiles.alternator.settings import AlternatorSettings
from homebattery_agent.protection import effects
from homebattery_agent.protection.chemistries import CHEMISTRIES
from homebattery_agent.protection.interface import Command, Gauge, Indicator, Input, Role
from homebattery_agent.protection.rule import Rule
from homebattery_agent.support.amounts import amount
from homebattery_agent.support.text import Text

# The field takes about this long to collapse. Opening the contactor sooner could destroy the rectifier.
SHORTEST_OPEN_DELAY = 0.2

_TARGETS = tuple(f"regulator.{stage}_voltage" for stage in STAGES)


class Alternator(Profile):
    """An alternator's regulator."""

    order = 4
    sections = {"alternator": AlternatorSettings}
    fast_periods = {"alternator.current": 0.005, "shunt": 0.005, "adc.voltage": 0.02, "engine.rpm": 0.02}
    tick_period = 0.005
    protects_packs = False
    classes = effects.ALTERNATOR
    busy = {"field.enabled": "The alternator is running. Switch it off first."}
    roles = {"alternator": Role("field.enabled"), "field": Role("field.duty", is_level=True, stops=classes)}
    commands = (
        *(Command(name, "bypass", each.button, is_guarded=True, is_bypass=True) for name, each in BYPASSES.items()),
        Command("end_bypass", "end_bypass", "End bypass"),
    )
    stages = (Indicator("alternator", "Alternator stage", "field.stage", field.STAGES),)
    indicators = alternator.INDICATORS
    subjects = alternator.SUBJECTS
    controls = tuple(f"bypass.{name}" for name in BYPASSES)

    @classmethod
    def section_fields(cls) -> Mapping[str, f.Field]:
        section = f.Deferred(keys_of(AlternatorSettings), then=f.mapping, help=AlternatorSettings.__doc__ or "")
        return {"alternator": section}

    @classmethod
    def read_sections(cls, options: f.Options, batteries: Sequence[Battery]) -> Iterable[object]:
        cells = min((pack.cells for pack in batteries), default=0)
        volts = cells * CHEMISTRIES[options["chemistry"]].charge_voltage if cells and "chemistry" in options else None
        return [read_settings(options.get("alternator", {}), volts)]

    @property
    def settings(self) -> AlternatorSettings:
        return self.config.section(AlternatorSettings)

    def inputs(self) -> Iterable[Input]:
        return alternator.inputs(self.settings)

    def gauges(self) -> Iterable[Gauge]:
        return alternator.gauges(self.settings)

    def rules(self) -> Iterable[Rule]:
        return alternator.rules(self.settings)

    def reconcile(self, tuned: dict[str, Rule], defaults: Rules, overrides: Overrides) -> None:
        self._check_settings()
        settings = self.settings
        require_below(tuned["alternator_hot"], tuned["alternator_hot_critical"], overrides)
        require_below(tuned["voltage_disagreement"], tuned["voltage_disagreement_critical"], overrides)
        for quantity in ("temperature", "voltage"):
            keep_apart(tuned[f"alarm_{quantity}_low"], tuned[f"alarm_{quantity}_high"], overrides)
        for name, key, normal in (
            ("alternator_overvoltage", "bulk_voltage", settings.bulk_voltage),
            ("alternator_hot", "temperature_limit", settings.temperature_limit - settings.thermal_margin),
            ("alternator_overcurrent", "current_by_rpm", max(amps for _, amps in settings.current_by_rpm)),
        ):
            if tuned[name].trips.threshold <= normal:
                raise mistake(
                    ("checks", name, "threshold"),
                    Text(
                        "{check} would trip in normal charging, which {key} takes to {level}. Raise it.",
                        check=shown(tuned[name]),
                        key=key,
                        level=normal,
                    ),
                )

    def add_to(self, tables: Tables, rules: Rules, add_curves: AddCurves) -> None:
        settings, is_limited = self.settings, "charge_current" in self.config.limits
        self._add_signals(tables)
        voltage_limits = ["limit:charge_voltage"] if is_limited else []
        switches = ["alternator.switched_on", *([f"{BANK}.charge_room"] if is_limited else [])]
        tables.sequences += [
            partial(
                Thermal,
                settings=settings,
                predicted="regulator.temperature",
                armed_by=conditions(alternator.AUTO + alternator.unless("ignore_temperature")),
            ),
            partial(
                Regulator,
                settings=settings,
                interval=self.tick_period,
                targets=["regulator.target", *voltage_limits],
                ceilings=["limit:charge_current"] if is_limited else [],
                trims_armed_by=conditions(alternator.unless("disarm_trims")),
            ),
            self._charge_stages(voltage_limits),
            partial(
                field.Field,
                settings=settings,
                interval=self.tick_period,
                switched_on=[Condition(switch, Test.SET) for switch in switches],
                cut_by=effects.stopped(effects.ALTERNATOR),
                warning_ramp=effects.WARNING_RAMP,
                instant_fall=effects.INSTANT_FALL,
                critical_ramp=effects.CRITICAL_RAMP,
                hardware_alert=effects.HARDWARE_ALERT,
            ),
        ]

    def remarks(self, rules: Rules) -> Iterator[Remark]:
        if not self.config.outputs_for("field"):
            return
        limit = amount(self.settings.hardware_limit, "V")
        yield Remark(
            Topic.OUTPUTS,
            f"Linux is not hard real time. Wire the INA228's ALERT pin to the enable line: it cuts above {limit}.",
        )
        if not self.config.outputs_for("alternator"):
            yield Remark(
                Topic.WARNING,
                Text(
                    "field: has no enable line, so it stays on if the agent is killed. Add an output for 'alternator'."
                ),
            )

    def drill_hints(self, rules: Rules) -> DrillHints:
        volts = min(self.settings.rebulk_voltage, self.settings.absorption_voltage)
        return DrillHints(
            {"shunt.voltage": volts, "adc.voltage": volts, "engine.rpm": 2000, "alternator.switch": 1},
            causes={
                alternator.GAP: lambda values, gap: {"adc.voltage": values["shunt.voltage"] - gap},
                "shunt.current_magnitude": lambda _, amps: {"shunt.current": amps},
            },
            skipped={"alternator_cooldown": "it follows from the shutdowns"},
        )

    def _check_settings(self) -> None:
        config, settings = self.config, self.settings
        for low, high in (
            ("absorption_voltage", "bulk_voltage"),
            ("float_voltage", "absorption_voltage"),
            ("rebulk_voltage", "float_voltage" if settings.use_float else "absorption_voltage"),
            ("min_duty", "max_duty"),
            ("excess_hysteresis", "excess_current"),
        ):
            if getattr(settings, low) > getattr(settings, high) and (settings.use_float or low != "float_voltage"):
                raise mistake(("alternator", low), f"must not be above {high}, {getattr(settings, high):g}. Set it.")
        if max(amps for _, amps in settings.current_by_rpm) > settings.max_current:
            raise mistake(("alternator", "current_by_rpm"), f"goes above max_current, {settings.max_current:g} A.")
        if settings.rebulk_below_soc and not config.supervises_packs:
            raise mistake(("alternator", "rebulk_below_soc"), "needs a battery's state of charge, from home.")
        if config.contactor.open_delay < SHORTEST_OPEN_DELAY:
            raise mistake(
                ("contactor", "open_delay"),
                f"must be at least {SHORTEST_OPEN_DELAY} s, so that the alternator's field has collapsed by then.",
            )

    def _add_signals(self, tables: Tables) -> None:
        settings = self.settings
        temperature = settings.temperature_signal
        tables.signals += (Signal(name, 0, 100) for name in self.controls)
        tables.signals.append(Signal("alternator.no_switch", initial=1))
        tables.feeds.append(Feed(temperature, (temperature,), settings.temperature_timeout))
        tables.derived += [
            Derived("alternator.switched_on", Operation.MINIMUM, ("alternator.switch", "alternator.no_switch")),
            Derived("shunt.above_adc", Operation.DIFFERENCE, ("shunt.voltage", "adc.voltage")),
            Derived("shunt.below_adc", Operation.DIFFERENCE, ("adc.voltage", "shunt.voltage")),
            Derived(alternator.GAP, Operation.MAXIMUM, ("shunt.above_adc", "shunt.below_adc")),
            Derived("shunt.discharge_current", Operation.SUM, ("shunt.current",), divisor=-1),
            Derived("shunt.current_magnitude", Operation.MAXIMUM, ("shunt.current", "shunt.discharge_current")),
        ]
        smoothing = partial(Smoothing, time_constant=settings.input_smoothing)
        tables.filters += [
            partial(smoothing, name="regulator.voltage", source="shunt.voltage"),
            partial(smoothing, name="regulator.current", source="alternator.current"),
            partial(smoothing, name="regulator.battery_current", source="shunt.current"),
            partial(
                Prediction,
                name="regulator.temperature",
                source=temperature,
                window=settings.thermal_window,
                horizon=settings.thermal_horizon,
                steepest=settings.thermal_steepest,
            ),
        ]
        volts = settings.bulk_voltage, settings.absorption_voltage, settings.float_voltage
        tables.signals += (Signal(name, initial=each) for name, each in zip(_TARGETS, volts, strict=True))
        tables.curves += [
            Curve("regulator.speed_ceiling", "engine.rpm", settings.current_by_rpm, on_invalid=0),
            Curve("regulator.duty_floor", "engine.rpm", settings.duty_floor_by_rpm),
        ]

    def _charge_stages(self, ceilings: list[str]) -> partial[ChargeStages]:
        settings = self.settings
        soc = settings.rebulk_below_soc
        return partial(
            ChargeStages,
            name="regulator",
            voltage="regulator.voltage",
            targets=_TARGETS,
            counts_all_time=True,
            ceilings=ceilings,
            running=[Condition("field.automatic", Test.SET)],
            band=settings.bulk_band,
            bulk_hold=settings.bulk_hold,
            tail=[
                Condition("shunt.current", Test.BELOW, settings.tail_current + 1e-6),
                Condition("regulator.starved", Test.CLEAR),
            ],
            tail_time=settings.tail_time,
            longest_absorption=settings.absorption_time,
            rebulk_below=settings.rebulk_voltage,
            discharged=[Condition("shunt.discharge_current", Test.ABOVE, settings.rebulk_current)],
            may_rebulk=[Condition(f"{BANK}.soc_max", Test.BELOW, soc)] if soc else [],
            rebulk_time=settings.rebulk_time,
            shortest_float=settings.shortest_float,
            longest_float=settings.longest_float if settings.use_float else math.inf,
        )


PROFILE = Alternator
