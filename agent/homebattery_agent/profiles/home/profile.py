"""The home profile: locks, the safe operating area, derating, the contactor, the heater and escalation."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from homebattery_agent.config.mistakes import mistake
from homebattery_agent.config.model import Config, Overrides
from homebattery_agent.config.profile import AddCurves, DrillHints, Profile, Remark, Rules, conditions, midway
from homebattery_agent.config.row import Row
from homebattery_agent.config.sections import BankSettings, ContactorSettings
from homebattery_agent.config.signals import BANK
from homebattery_agent.engine import charge_stages, contactor
from homebattery_agent.engine.tables import Condition, Signal, Switch, Tables
from homebattery_agent.engine.vocabulary import Test
from homebattery_agent.profiles.home import (
    charging,
    contactor_tables,
    escalation_tables,
    estimates,
    generator,
    heater,
    limits,
    operating_area,
    packs,
    recovery,
    run_off,
    soc_cap,
)
from homebattery_agent.profiles.home.charging_settings import ChargingSettings
from homebattery_agent.profiles.home.courses import COURSES
from homebattery_agent.profiles.home.curves import deratings
from homebattery_agent.profiles.home.escalation import EscalationSettings
from homebattery_agent.profiles.home.levels import reconcile
from homebattery_agent.profiles.home.remarks import remarks
from homebattery_agent.protection import effects, health_warnings, holds, modes, system_locks
from homebattery_agent.protection.chemistries import CHEMISTRIES
from homebattery_agent.protection.derating import Derating
from homebattery_agent.protection.interface import Adjustment, Command, Gauge, Indicator, Role
from homebattery_agent.protection.rule import Level, Rule


class Home(Profile):
    """A house battery of one or more packs."""

    order = 1
    sections = {
        "contactor": ContactorSettings,
        "bank": BankSettings,
        "charging": ChargingSettings,
        "heater": heater.HeaterSettings,
        "generator": generator.GeneratorSettings,
        "escalation": EscalationSettings,
    }
    required = {
        "chemistry": f"Choose from: {', '.join(CHEMISTRIES)}.",
        "batteries": "Describe at least one battery.",
        "capacity": "Give the pack's capacity in Ah.",
        "max_charge_current": "Give it in A, from the pack's data sheet.",
        "max_discharge_current": "Give it in A, from the pack's data sheet.",
    }
    needs_battery = True
    conditional_checks = {"mqtt_offline": "mqtt", "live_data_lost_charge": "meter", "live_data_lost_discharge": "meter"}
    classes = ("charger", "solar", "inverter")
    roles = {
        "heater": Role("heater.on"),
        "generator": Role("generator.on", is_auxiliary=True),
        "contactor": Role("contactor.positive"),
        "negative_contactor": Role("contactor.negative"),
        "precharge": Role("contactor.precharge"),
    }
    limits = {"charge_current": "A", "discharge_current": "A", "charge_voltage": "V"}
    commands = tuple(Command(name, name, is_local=True) for name in ("recover", "end_recovery"))
    stages = (Indicator("contactor", "Contactor", "contactor.stage", contactor.STAGES),)
    leases = (holds.FULL_CHARGE, holds.GRID_CHARGE)
    indicators = (
        Indicator("charge_stage", "Charge stage", "charging.stage", charge_stages.STAGES),
        Indicator("grid_charge", "Charge from the grid", "charging.from_grid"),
    )
    subjects = {"{battery}.probe_lost": "a probe"}
    controls = ("charging.full_at", *(direction.signal for direction in recovery.DIRECTIONS.values()))

    @property
    def max_soc(self) -> float | None:
        return self.config.section(ChargingSettings).max_soc

    def adapt(self) -> Config:
        capped_by_bms = (pack for pack in self.config.batteries if self.max_soc and not pack.soc_from)
        needed = tuple(f"{pack.name}.soc" for pack in capped_by_bms)
        return replace(super().adapt(), supervises_packs=True, needed_signals=needed)

    def rules(self) -> Iterator[Rule]:
        config, chemistry = self.config, CHEMISTRIES[self.config.chemistry]
        if config.bank.run_without_silent_pack:
            yield from system_locks.ALL_BATTERIES_OFFLINE
        else:
            yield system_locks.BATTERY_OFFLINE
        if config.off_grid and config.bank.ride_through:
            yield system_locks.RIDE_THROUGH
        yield system_locks.SILENCE_ALARM
        yield system_locks.SENSOR_FAULT
        yield from packs.bms_trips(config)
        yield from packs.rules(config)
        yield from operating_area.rules(chemistry, config.bank.rest_current)
        yield charging.spread_warning(config)
        yield from health_warnings.RULES if config.live else ()
        yield from self._economic_rules()
        yield from contactor_tables.rules(config)
        yield from escalation_tables.rules(config)
        yield from recovery.RULES
        if self.max_soc:
            yield soc_cap.rule(self.max_soc, may_be_unknown=config.soc_field != "soc")
        if "heater" in config.classes:
            yield from heater.rules(config.section(heater.HeaterSettings))
        if config.outputs_for("generator"):
            yield from generator.rules(
                config.section(generator.GeneratorSettings), chemistry, self.max_soc, config.soc_field
            )

    def gauges(self) -> Iterator[Gauge]:
        if self.config.off_grid:
            yield Gauge("time_left", "Time left", f"{BANK}.time_left", "min", endless=packs.LONGEST_TIME_LEFT)

    def levels(self, rows: Sequence[Row]) -> Mapping[str, float]:
        return packs.levels(rows) if self.config.off_grid else {}

    def adjustments(self, rules: Rules) -> Iterable[Adjustment]:
        return *charging.adjustments(rules, self.config), *limits.adjustments(self.config)

    def deratings(self) -> Iterable[Derating]:
        return deratings(self.config.chemistry, self.config.soc_field)

    def reconcile(self, tuned: dict[str, Rule], defaults: Rules, overrides: Overrides) -> None:
        settings = self.config.section(generator.GeneratorSettings)
        if settings.start_soc >= settings.stop_soc:
            raise mistake(("generator", "start_soc"), f"must be below stop_soc, {settings.stop_soc:g} %.")
        if self.config.outputs_for("generator") and settings.start_soc >= (self.max_soc or 100):
            raise mistake(
                ("charging", "max_soc"), f"must be above the generator's start_soc, {settings.start_soc:g} %."
            )
        reconcile(tuned, defaults, overrides, self.config)

    def add_to(self, tables: Tables, rules: Rules, add_curves: AddCurves) -> None:
        config = self.config
        run_off.add_run_offs(tables, rules, config)
        estimates.add_estimates(tables, config)
        packs.add_packs(tables, config)
        contactor_tables.add_contactor(tables, config)
        for direction in effects.DIRECTIONS:
            tables.signals.append(Signal(recovery.DIRECTIONS[direction].signal, lifetime=recovery.DURATION))
            ceilings = limits.add_current_limit(tables, direction, config, add_curves)
            escalation_tables.add_escalation(tables, direction, ceilings, rules, config)
        charging.add_voltage_limit(tables, rules, config, add_curves)
        if "heater" in config.classes:
            every_probe = Condition(f"{BANK}.temperature_max", Test.PRESENT)
            tables.switches.append(Switch("heater.on", (every_probe,), effects.HEAT, effects.stopped(effects.HEATER)))
        if config.outputs_for("generator"):
            stopped_by = effects.OPEN_CONTACTOR | effects.STOP_GENERATOR
            may_charge = conditions([modes.in_modes(set(modes.MODES) - {"protect"})])
            tables.switches.append(Switch("generator.on", may_charge, effects.GENERATE, stopped_by))

    def remarks(self, rules: Rules) -> Iterable[Remark]:
        return remarks(self.config, rules)

    def drill_hints(self, rules: Rules) -> DrillHints:
        config = self.config
        grace = max([config.section(EscalationSettings).grace, *(output.settling_time for output in config.outputs)])
        ride = config.bank.ride_through if config.off_grid else 0
        return DrillHints(
            {
                "cell": midway(rules["cell_low"], rules["cell_high"]),
                "temperature": midway(rules["temp_low_charge"], rules["temp_high_charge"]),
            },
            courses=COURSES,
            patience={f"escalation.{direction}.step": 3 * grace for direction in effects.DIRECTIONS}
            | dict.fromkeys(("{battery}.offline", f"{BANK}.offline"), ride),
        )

    def _economic_rules(self) -> Iterator[Rule]:
        rules = [system_locks.MQTT_OFFLINE] if self.config.mqtt else []
        rules += system_locks.LIVE_DATA_LOST if self.config.meter else ()
        for rule in rules:
            yield replace(rule, level=Level.WARNING, locks=()) if self.config.off_grid else rule


PROFILE = Home
