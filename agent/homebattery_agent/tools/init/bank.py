"""The questions about the bank as a whole."""

from collections.abc import Iterable

from homebattery_agent.config.bank import CHARGE_VOLTAGE_MARGIN
from homebattery_agent.config.driver import Driver, driver_of
from homebattery_agent.config.fields import Number
from homebattery_agent.protection.chemistries import CHEMISTRIES
from homebattery_agent.tools.init.dialogue import Dialogue, amount, yes_or_no
from homebattery_agent.tools.init.draft import Draft


def ask_bank(dialogue: Dialogue, draft: Draft) -> None:
    if len(draft.batteries) < 2:
        return
    dialogue.say("\nIf one pack's BMS falls silent, the agent can stop the battery or run on the other packs.", "bold")
    dialogue.say("Running on keeps the house supplied, but only its own BMS then protects the silent pack.")
    runs_on = dialogue.ask_if_answered("Run on without a silent pack? (yes or no)", yes_or_no, "no")
    if runs_on is not None:
        draft.bank["run_without_silent_pack"] = runs_on


def ask_charge_voltage(dialogue: Dialogue, draft: Draft) -> None:
    chemistry, cells = draft.top["chemistry"], min(pack["cells"] for pack in draft.batteries)
    usual, field = _charge_voltages(chemistry, cells)
    packs = [(driver_of("batteries", pack), draft.asked_voltages.get(pack["name"])) for pack in draft.batteries]
    suggestion = wished_voltage(chemistry, cells, packs) or usual
    why = "what this make asks for" if suggestion != usual else "gentle on these cells"
    dialogue.say(f"\n{suggestion:g} V is {why}. Balancing must begin below {suggestion / cells:.3f} V a cell.", "bold")
    volts = dialogue.ask_if_answered("Charge voltage, in V", amount(field, "V"), f"{suggestion:g}") or suggestion
    if volts != usual:
        draft.bank["charge_voltage"] = volts


def wished_voltage(chemistry: str, cells: int, packs: Iterable[tuple[Driver, float | None]]) -> float | None:
    """A BMS balances only near the voltage that it or its maker asks for. None if that is the usual one, or unsafe."""
    usual, field = _charge_voltages(chemistry, cells)
    wish = round(min(asked or (driver.cell_voltage or 0) * cells or usual for driver, asked in packs), 1)
    return wish if field.low <= wish <= field.high and abs(wish - usual) > 0.1 else None


def _charge_voltages(name: str, cells: int) -> tuple[float, Number]:
    """The usual one, and those that are safe."""
    chemistry = CHEMISTRIES[name]
    highest = chemistry.levels["cell_high"].lock - CHARGE_VOLTAGE_MARGIN
    safe = Number(round(chemistry.float_voltage * cells, 2), round(highest * cells, 2), "V")
    return round(chemistry.charge_voltage * cells, 2), safe
