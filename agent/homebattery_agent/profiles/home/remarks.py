"""What `check` and `replay` say of a house, beyond its rules and curves."""

from collections.abc import Iterator

from homebattery_agent.config.model import Battery, Config
from homebattery_agent.config.profile import Remark, Rules, Topic
from homebattery_agent.profiles.home.escalation import EscalationSettings
from homebattery_agent.protection.chemistries import CHEMISTRIES
from homebattery_agent.support.amounts import amount
from homebattery_agent.support.text import Text


def remarks(config: Config, rules: Rules) -> Iterator[Remark]:
    yield Remark(Topic.KIND, f"{config.chemistry}, {config.supply}")
    for battery in config.batteries:
        yield Remark(Topic.REACTION, _reaction(battery, rules, config), battery)
        yield Remark(Topic.WITHOUT_CELLS, _without_cells(battery, rules, config), battery)
    yield from (Remark(Topic.WARNING, text) for text in _warnings(config))
    if config.section(EscalationSettings).enabled:
        yield Remark(Topic.NOT_REPLAYED, "The escalation against a charger or load that ignores a lock")
    else:
        yield Remark(Topic.SWITCHED_OFF, "escalation")


def _reaction(battery: Battery, rules: Rules, config: Config) -> str:
    """The worst case: the excursion begins just after a reading, and the BMS keeps to its period."""

    def worst(name: str) -> str:
        return amount(battery.period + max(rules[name].delay, (rules[name].samples - 1) * battery.period), "s")

    text = (
        f"With a reading every {amount(battery.period, 's')}, the worst-case reaction time to a high cell is"
        f" {worst('cell_high')} for the lock and {worst('cell_high_critical')} for the critical level."
        f" Silence is noticed after {amount(battery.stale_after, 's')}."
    )
    if config.off_grid and (ride := config.bank.ride_through):
        text += f" If its last reading was well inside every lock, discharge goes on for up to {amount(ride, 's')}."
    return text


def _without_cells(battery: Battery, rules: Rules, config: Config) -> str:
    chemistry = CHEMISTRIES[config.chemistry]
    low = (rules["cell_low"].trips.threshold + chemistry.low_margin) * battery.cells
    high = (rules["cell_high"].trips.threshold - chemistry.high_margin) * battery.cells
    return f"a single weak cell. Its voltage then locks outside {amount(low, 'V')} to {amount(high, 'V')}"


def _warnings(config: Config) -> Iterator[str]:
    if config.outputs_for("contactor"):
        if not config.outputs_for("precharge"):
            yield Text("contactor: has no precharge, so it closes onto the inverter's empty capacitors.")
        elif not config.contactor.bus_voltage:
            yield Text("contactor: its precharge is only timed, so a shorted bus is not noticed before it closes.")
        if not config.contactor.feedback:
            yield Text(
                "contactor: has no feedback, so a weld is noticed only while current flows and every pack reports it."
            )
    possible = [pack.source.possible_fields() if pack.source else None for pack in config.batteries]
    probes = ("temperatures", "temperature_min")
    if "heater" in config.classes and all(fields is not None and fields.isdisjoint(probes) for fields in possible):
        yield Text("heater: never comes on, as no battery reports a temperature. Map one under 'fields'.")
