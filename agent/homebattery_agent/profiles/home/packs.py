"""What judges each pack's readings as a whole, and what decides which packs carry the house."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from homebattery_agent.config.bank import pack_rest_current, rest_current
from homebattery_agent.config.model import Battery, Config
from homebattery_agent.config.row import Row
from homebattery_agent.config.signals import (
    BANK,
    cell_signals,
    current_sensor,
    forget_signal,
    input_name,
    named_by_owner,
    over_packs,
    probe_signals,
    unless,
)
from homebattery_agent.engine.cell_sum import CellSum
from homebattery_agent.engine.current_audit import CurrentAudit
from homebattery_agent.engine.isolation import Isolation
from homebattery_agent.engine.overload import Overload
from homebattery_agent.engine.probes import Probes
from homebattery_agent.engine.reserve import Reserve, TimeLeft
from homebattery_agent.engine.ride_through import RideThrough
from homebattery_agent.engine.roster import Roster
from homebattery_agent.engine.standstill import Standstill
from homebattery_agent.engine.tables import Builder, Derived, Tables
from homebattery_agent.engine.vocabulary import Operation
from homebattery_agent.profiles.home import cross_checks, operating_area
from homebattery_agent.profiles.home import off_grid as service
from homebattery_agent.protection import effects, system_locks
from homebattery_agent.protection.chemistries import CHEMISTRIES
from homebattery_agent.protection.rule import Rule

NEXT_READING = 1.5  # periods
LONGEST_TIME_LEFT = 9999  # minutes, which also stands for no load at all
MOST_WITNESSES = 3  # the other packs that a frozen one is held against, so that the step grows linearly


def rules(config: Config) -> Iterator[Rule]:
    yield from cross_checks.RULES
    for cells in sorted({pack.cells for pack in config.batteries}):
        packs = tuple(pack.name for pack in config.batteries if pack.cells == cells)
        yield from cross_checks.voltage_rules(CHEMISTRIES[config.chemistry], cells, packs)
    yield from (rule for rule in service.RULES if rule.name != "pack_out" or len(config.batteries) > 1)
    if config.off_grid:
        yield from service.off_grid_rules(rest_current(config), has_other_packs=len(config.batteries) > 1)


def bms_trips(config: Config) -> Iterator[Rule]:
    """Where another pack could carry on, a trip in one direction waits for the current that is read after it."""
    may_carry_on = config.off_grid and len(config.batteries) > 1 and "vehicle" not in config.profiles
    wait = NEXT_READING * max(pack.period for pack in config.batteries)
    for rule in system_locks.BMS_PROTECTION:
        yield replace(rule, delay=wait) if may_carry_on and rule.locks != effects.EVERYTHING else rule


def levels(rows: Sequence[Row]) -> dict[str, float]:
    """The bounds of "well inside every lock". They are signals, since a lock can be tuned while it runs."""
    locks, margins = {row.rule.name: row.threshold for row in rows}, service.MARGINS
    return {
        "level:empty": locks["cell_low"],
        "level:cell_low": locks["cell_low"] + margins["cell_low"],
        "level:cell_high": locks["cell_high"] - margins["cell_high"],
        "level:cold": max(locks["temp_low_charge"], locks["temp_low_discharge"]) + margins["cold"],
        "level:heat": min(locks["temp_high_charge"], locks["temp_high_discharge"]) - margins["heat"],
        **{
            row.signal("level:load:{battery}"): row.threshold
            for row in rows
            if row.rule.name == "current_high_discharge"
        },
    }


def add_packs(tables: Tables, config: Config) -> None:
    for pack in config.batteries:
        tables.vetting += _vetting(pack, config)
        tables.monitors += _monitors(pack, config)
    tables.monitors.append(
        partial(
            Roster,
            bank=BANK,
            packs=[pack.name for pack in config.batteries],
            off_grid=config.off_grid,
            runs_without_silent=config.bank.run_without_silent_pack,
        )
    )
    _add_bank_signals(tables, config)


def _vetting(pack: Battery, config: Config) -> Iterator[Builder]:
    yield partial(
        CurrentAudit,
        pack=pack.name,
        source=pack.current_from or f"{pack.name}.current",
        sensor=f"{current_sensor(pack, config)} {pack.capacity}",
        capacity=pack.judged_capacity,
        noise=_noise(pack),
        rest=pack_rest_current(pack, config),
        most=cross_checks.MOST_CURRENT * max(pack.max_charge_current, pack.max_discharge_current),
        forget=forget_signal(pack),
        least_ratio=1 / cross_checks.WRONG_UNIT,
        telling_current=1.5 * rest_current(config),
    )
    if config.off_grid:
        # No other probe stands in for one that the owner's own check rests on.
        probes = [name for name in probe_signals(pack) if name not in named_by_owner(config)]
        yield partial(
            Probes, pack=pack.name, probes=probes, lifetime=pack.stale_after, coldest="level:cold", hottest="level:heat"
        )


def _monitors(pack: Battery, config: Config) -> Iterator[Builder]:
    name, chemistry = pack.name, CHEMISTRIES[config.chemistry]
    yield partial(Isolation, pack=name, noise=_noise(pack), forget=forget_signal(pack))
    drop = chemistry.nominal_voltage * pack.cells * cross_checks.DROP_AT_1_C / 100
    yield partial(CellSum, pack=name, cells=cell_signals(pack), resistance=drop / pack.judged_capacity)
    for direction, current, rated, rated_back in (
        ("charge", "current", pack.max_charge_current, pack.max_discharge_current),
        ("discharge", "discharge_current", pack.max_discharge_current, pack.max_charge_current),
    ):
        yield partial(
            Overload,
            name=f"{name}.{direction}_heating",
            current=f"{name}.{current}",
            rated=rated,
            rated_back=rated_back,
            ceiling=operating_area.HEATING_CEILING * rated,
            time_constant=operating_area.HEATING_TIME,
            longest_sample=pack.stale_after,
        )
    yield _standstill(pack, config)
    if config.off_grid:
        yield partial(
            Reserve,
            pack=name,
            capacity=pack.judged_capacity,
            points=chemistry.reserve,
            empty_at="level:empty",
            margin=chemistry.low_margin,
        )
        yield _ride_through(pack, config)


def _standstill(pack: Battery, config: Config) -> Builder:
    place = config.batteries.index(pack)
    others = (*config.batteries[place + 1 :], *config.batteries[:place])[:MOST_WITNESSES]
    fields = (input_name(pack, field) for field in ("voltage", "soc", "cell_min", "cell_max"))
    return partial(
        Standstill,
        pack=pack.name,
        readings=(*fields, *cell_signals(pack)),
        own_current=input_name(pack, "current"),
        others=[(other.name, other.judged_capacity) for other in others],
        capacity=pack.judged_capacity,
        noise=_noise(pack),
        rest=pack_rest_current(pack, config),
        full_volts=CHEMISTRIES[config.chemistry].float_voltage - cross_checks.BELOW_FLOAT,
        most_charge=cross_checks.MOST_UNCHANGED_CHARGE,
        current_step=cross_checks.CURRENT_STEP / 100,
        voltage_step=cross_checks.VOLTAGE_STEP / 100,
        patience=max(cross_checks.PATIENCE, pack.stale_after),
    )


def _ride_through(pack: Battery, config: Config) -> Builder:
    def own(field: str) -> str:
        return f"{pack.name}.{field}"

    return partial(
        RideThrough,
        pack=pack.name,
        capacity=pack.judged_capacity,
        max_current=pack.max_discharge_current,
        longest=config.bank.ride_through,
        objections=[own(state) for state in ("faulty", "frozen", "protection", "discharge_protection")],
        orders=(
            ("level:cell_low", own("cell_min")),
            ("level:cell_low", own("cell_mean")),
            (own("cell_max"), "level:cell_high"),
            (own("cell_mean"), "level:cell_high"),
            ("level:cold", own("temperature_min")),
            (own("temperature_max"), "level:heat"),
            (own("discharge_current"), f"level:load:{pack.name}"),
            (own("discharge_heating"), own("max_discharge_current")),
        ),
    )


def _noise(pack: Battery) -> float:
    return pack.judged_capacity * cross_checks.NOISE / 100


def _add_bank_signals(tables: Tables, config: Config) -> None:
    voltages, left_out = [], []
    for pack, ignored in zip(config.batteries, unless(config), strict=True):
        own = [f"{pack.name}.voltage"]
        if "voltage" not in pack.reports:
            own.append(f"{pack.name}.cell_sum")
            tables.derived.append(Derived(own[-1], Operation.SUM, cell_signals(pack)))
        voltages += own
        left_out += [ignored] * len(own)
    charge, discharge = f"{BANK}.known_charge_current", f"{BANK}.known_discharge_current"
    tables.summaries += [
        Derived(f"{BANK}.voltage", Operation.MAXIMUM, tuple(voltages), unless=tuple(left_out)),
        over_packs(config, "soc_max", Operation.MAXIMUM, config.soc_field),
        over_packs(config, "soc_min", Operation.MINIMUM, config.soc_field),
        # A pack that is silent or frozen must not blind the checks on what the others carry.
        over_packs(config, "known_charge_current", Operation.SUM, "flow", but="current_unknown"),
        Derived(discharge, Operation.SUM, (charge,), divisor=-1),
        Derived(f"{BANK}.current_magnitude", Operation.MAXIMUM, (f"{BANK}.current", f"{BANK}.discharge_current")),
    ]
    if config.off_grid:
        capacities = {pack.name: pack.judged_capacity for pack in config.batteries}
        tables.filters.append(
            partial(
                TimeLeft, name=f"{BANK}.time_left", load=discharge, capacities=capacities, longest=LONGEST_TIME_LEFT
            )
        )
