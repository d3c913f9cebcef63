"""The signals of an installation: their names, units and believable ranges, and what is derived from them."""

from collections.abc import Iterator

from homebattery_agent.config.model import Battery, Config, Quantity
from homebattery_agent.engine.tables import Derived, Feed, Signal, Tables
from homebattery_agent.engine.vocabulary import Operation
from homebattery_agent.protection.chemistries import CHEMISTRIES
from homebattery_agent.protection.interface import FLAG_RANGE, Input
from homebattery_agent.protocols.reading import FLAG_FIELDS, SWITCH_FIELDS

BANK = "all"
MAX_PROBES = 16
EXTREMES = ("cell_min", "cell_max", "temperature_min", "temperature_max")

# Three readings in a row may go missing. The floor rides out a busy moment on a small computer.
PERIODS_UNTIL_STALE = 4
SHORTEST_STALENESS = 5
PERIOD_IN_A_LOG = 10

FLAG = Quantity("", *FLAG_RANGE)
POWER = Quantity("W", -1e6, 1e6)


def stale_after(period: float) -> float:
    return max(SHORTEST_STALENESS, PERIODS_UNTIL_STALE * period)


def input_name(battery: Battery, field: str) -> str:
    """An extreme that the BMS reports is only one member of the extreme that the checks see."""
    replaced = field in EXTREMES or (field == "current" and battery.current_from)
    return f"{battery.name}.reported_{field}" if replaced else f"{battery.name}.{field}"


def current_signal(pack: Battery) -> str:
    return pack.current_from or input_name(pack, "current")


def current_sensor(pack: Battery, config: Config) -> str:
    """What measures a pack's current and where it is reached, with each key that could turn or scale it."""
    shunt = next((sensor for sensor in config.sensors if pack.current_from in sensor.signals.values()), None)
    device = shunt or pack
    entries = config.written.get("signals" if shunt else "batteries") or ()
    factors = (factor for entry in entries if entry["name"] == device.name for factor in _factors(entry))
    places = (claim.described for claim in device.source.claims()) if device.source else ()
    return " ".join((pack.current_from or pack.driver, *sorted({*places, *factors})))


def _factors(written: object) -> Iterator[str]:
    for key, value in written.items() if isinstance(written, dict) else ():
        if value and ("invert" in key or "scale" in key):
            yield f"{key}={value}"
        yield from _factors(value)


def forget_signal(battery: Battery) -> str:
    """The owner's request to let go of the pack's locks whose cause is not known to be there."""
    return f"forget:{battery.name}"


def cell_signals(battery: Battery) -> tuple[str, ...]:
    return tuple(f"{battery.name}.cell_{number}" for number in range(1, battery.cells + 1))


def probe_signals(battery: Battery) -> tuple[str, ...]:
    """Of the probes that count as being on its cells."""
    return tuple(f"{battery.name}.temperature_{number}" for number in battery.probes or range(1, MAX_PROBES + 1))


def watched_signals(battery: Battery, config: Config) -> list[str]:
    """The inputs that are missed when they stop coming."""
    judged = {*probe_signals(battery), *named_by_owner(config), f"{battery.name}.temperature_count"}
    return [
        signal
        for field in battery_fields(battery, config)
        if (signal := input_name(battery, field)) in judged
        or not (field in SWITCH_FIELDS or (battery.probes and field.startswith("temperature_")))
    ]


def required_signals(battery: Battery, config: Config) -> set[str]:
    """The inputs that the file or the driver promises, and that are therefore missed from the start."""
    required = {
        input_name(battery, field) for field in battery.reports if field != "current" or not battery.current_from
    }
    required.update(cell_signals(battery) if "cells" in battery.reports else ())
    required.update(probe_signals(battery)[: len(battery.probes) or "temperatures" in battery.reports])
    return (required | named_by_owner(config)).intersection(watched_signals(battery, config))


def unless(config: Config, state: str = "ignored") -> tuple[str, ...]:
    """For a formula over all packs: the signals that leave each out. Only supervised packs have any."""
    return tuple(f"{pack.name}.{state}" for pack in config.batteries) if config.supervises_packs else ()


def battery_fields(battery: Battery, config: Config) -> dict[str, Quantity]:
    cell = Quantity("V", *CHEMISTRIES[config.chemistry].believable)
    probe = Quantity("°C", *config.probe_range)
    pack = Quantity("V", cell.low * battery.cells, cell.high * battery.cells)
    # Wide enough for a short circuit, and still short of a 16-bit field that has wrapped around.
    amps = max(3000, 10 * battery.max_charge_current, 10 * battery.max_discharge_current)
    return {
        "cell_count": Quantity("", battery.cells, battery.cells),
        "temperature_count": Quantity("", 0, MAX_PROBES),
        "voltage": pack,
        "current": Quantity("A", -amps, amps),
        "soc": Quantity("%", 0, 100),
        **{f"cell_{number}": cell for number in range(1, battery.cells + 1)},
        **{f"temperature_{number}": probe for number in range(1, MAX_PROBES + 1)},
        "cell_min": cell,
        "cell_max": cell,
        "temperature_min": probe,
        "temperature_max": probe,
        "charge_current_limit": Quantity("A", 0, 10_000),
        "discharge_current_limit": Quantity("A", 0, 10_000),
        "charge_voltage_limit": pack._replace(low=0),
        **dict.fromkeys(FLAG_FIELDS + SWITCH_FIELDS, FLAG),
    }


def sensor_signals(config: Config) -> list[str]:
    return [*(signal.name for signal in config.signals), *(each.name for each in config.inputs)]


def inputs(config: Config) -> dict[str, str]:
    """From the name that an owner uses for each measured signal to the name that the engine takes it by."""
    names = {
        f"{battery.name}.{field}": input_name(battery, field)
        for battery in config.batteries
        for field in battery_fields(battery, config)
    }
    names |= {name: name for name in sensor_signals(config)}
    return names | ({"meter.power": "meter.power"} if config.meter else {})


def quantities(config: Config) -> dict[str, Quantity]:
    """Every signal that an owner's check may name."""
    result = {signal.name: Quantity(signal.unit, signal.low, signal.high) for signal in config.signals}
    result |= {each.name: Quantity(each.unit, *each.believable) for each in config.inputs}
    if config.meter:
        result["meter.power"] = POWER
    for battery in config.batteries:
        fields = battery_fields(battery, config)
        fields["cell_spread"] = fields["cell_max"]._replace(low=0)
        fields["discharge_current"] = fields["current"]
        result |= {f"{battery.name}.{field}": quantity for field, quantity in fields.items()}
        result |= {f"{BANK}.{field}": fields[field] for field in (*EXTREMES, "cell_spread")}
        result[f"{BANK}.current"] = Quantity("A", -1e5, 1e5)
    return result


def add_signals(tables: Tables, config: Config) -> None:
    for battery in config.batteries:
        _add_battery(tables, battery, config)
    if config.batteries:
        tables.summaries.extend(_bank(config))
    tables.signals += (_profile_input(each, config) for each in config.inputs)
    for signal in config.signals:
        tables.signals.append(Signal(signal.name, signal.low, signal.high, signal.stale_after, required=True))
        tables.feeds.append(Feed(signal.name, (signal.name,), signal.stale_after))
    if config.meter:
        tables.signals.append(Signal("meter.power", POWER.low, POWER.high, lifetime=60))


def named_by_owner(config: Config) -> set[str]:
    """What the owner's checks and curves rest on. One that never arrived would do nothing, and say nothing."""
    named = {when.signal for rule in config.own_checks for when in (rule.trips, *rule.armed_by)}
    named.update(options["signal"] for options in config.curves.values() if "signal" in options)
    named.update(config.needed_signals)
    return named


def lifetime_of(profile_input: Input, config: Config) -> float:
    name = profile_input.name
    periods = [sensor.period for sensor in config.sensors if name in sensor.signals.values()]
    periods += [battery.period for battery in config.batteries if name in battery.also_measures]
    return profile_input.lifetime or stale_after(min(periods, default=PERIOD_IN_A_LOG))


def _profile_input(each: Input, config: Config) -> Signal:
    return Signal(
        each.name,
        *each.believable,
        lifetime_of(each, config),
        required=config.closed_loop and each.name in config.measured,
        rejections_for_a_fault=each.rejections_for_a_fault,
    )


def _add_battery(tables: Tables, battery: Battery, config: Config) -> None:
    name, cells, probes = battery.name, cell_signals(battery), probe_signals(battery)
    required = required_signals(battery, config)
    for field, (_, low, high) in battery_fields(battery, config).items():
        signal = input_name(battery, field)
        tables.signals.append(
            Signal(
                signal,
                low,
                high,
                battery.stale_after,
                required=signal in required,
                sporadic=field in FLAG_FIELDS,
                group=name if signal in cells else None,
            )
        )
    tables.signals.append(Signal(forget_signal(battery), lifetime=0))
    if battery.current_from and not config.supervises_packs:  # or else it is audited on the way
        tables.derived.append(Derived(f"{name}.current", Operation.SUM, (battery.current_from,)))
    for field in EXTREMES:
        members = cells if field.startswith("cell") else probes
        # The BMS's own extremes cover the probes that the owner has left out.
        reported = () if members is probes and battery.probes else (input_name(battery, field),)
        tables.derived.append(Derived(f"{name}.{field}", _extreme(field), (*members, *reported)))
    tables.derived += [
        Derived(f"{name}.cell_mean", Operation.SUM, (f"{name}.voltage",), divisor=battery.cells),
        *_differences(name),
    ]
    tables.feeds.append(
        Feed(
            name,
            tuple(watched_signals(battery, config)),
            battery.stale_after,
            fallback=f"{name}.voltage",
            preferred=(f"{name}.cell_min", f"{name}.cell_max"),
        )
    )


def _extreme(field: str) -> Operation:
    return Operation.MINIMUM if field.endswith("min") else Operation.MAXIMUM


def _differences(name: str) -> list[Derived]:
    return [
        Derived(f"{name}.cell_spread", Operation.DIFFERENCE, (f"{name}.cell_max", f"{name}.cell_min")),
        Derived(f"{name}.discharge_current", Operation.SUM, (f"{name}.current",), divisor=-1),
    ]


def over_packs(config: Config, name: str, operation: Operation, field: str, but: str = "ignored") -> Derived:
    members = tuple(f"{pack.name}.{field}" for pack in config.batteries)
    return Derived(f"{BANK}.{name}", operation, members, unless=unless(config, but))


def _bank(config: Config) -> Iterator[Derived]:
    yield from (over_packs(config, field, _extreme(field), field) for field in EXTREMES)
    yield over_packs(config, "current", Operation.SUM, "current")
    yield over_packs(config, "offline", Operation.MINIMUM, "offline")
    yield from _differences(BANK)
