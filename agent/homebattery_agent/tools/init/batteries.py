"""The questions about each pack, with what its BMS says as suggestions."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from homebattery_agent.config import fields as f
from homebattery_agent.config.driver import Driver, driver_of
from homebattery_agent.config.keys import BATTERY
from homebattery_agent.protection.chemistries import CHEMISTRIES
from homebattery_agent.protocols.cell_sum import contradiction
from homebattery_agent.protocols.reading import PROTECTED_FIELDS
from homebattery_agent.protocols.serial_codec import with_cell_probes_only
from homebattery_agent.support.text import Text, either
from homebattery_agent.tools.init.dialogue import MOST_TRIES, Dialogue, TooManyTriesError, amount
from homebattery_agent.tools.init.draft import Draft
from homebattery_agent.tools.init.links import Pack, ask_link

# By key: the question, and the fields of a reading that suggest an answer.
RATINGS = {
    "capacity": ("Capacity", ("design_capacity", "capacity")),
    "max_charge_current": ("Highest continuous charge current", ("charge_current_limit",)),
    "max_discharge_current": ("Highest continuous discharge current", ("discharge_current_limit",)),
}
_UNRATED = {"cells": 1} | dict.fromkeys(RATINGS, 1)
FAR_FROM_EMPTY = 30  # %


def ask_batteries(dialogue: Dialogue, draft: Draft) -> None:
    while True:
        packs = _usable_packs(dialogue, draft)
        for pack in packs:
            _describe(dialogue, draft, pack)
        dialogue.say("")
        if not dialogue.confirm("Is there another pack, in parallel?", default=False):
            return


def _usable_packs(dialogue: Dialogue, draft: Draft) -> list[Pack]:
    """Tried beside the earlier packs before their ratings are asked for."""
    for _ in range(MOST_TRIES):
        if not (packs := ask_link(dialogue, draft)):
            continue
        added = [{"name": _name(draft, place)} | pack.link | _UNRATED for place, pack in enumerate(packs)]
        trial = replace(draft, batteries=[*map(dict, draft.batteries), *added])
        if mistake := _slow_down_crowded_bus(trial):
            dialogue.say(f"  That cannot work. {mistake}", "red")
            continue
        earlier = len(draft.batteries)
        draft.batteries = trial.batteries[:earlier]
        return [Pack(entry, pack.reading) for entry, pack in zip(trial.batteries[earlier:], packs, strict=True)]
    raise TooManyTriesError


def _name(draft: Draft, place: int) -> str:
    return f"pack{len(draft.batteries) + place + 1}"


def _slow_down_crowded_bus(trial: Draft) -> str | None:
    """Gives the last port the period that `check` asks for, and returns any other mistake."""
    mistake = trial.mistake()
    if not (period := advised_period(mistake or "")):
        return mistake
    for entry in trial.batteries:
        if entry.get("port") == trial.batteries[-1]["port"]:
            entry["period"] = period
    return trial.mistake()


def advised_period(mistake: str) -> int | None:
    advice = re.match(r"batteries\.period: .* Set it to (\d+)", mistake)
    return int(advice[1]) if advice else None


def _describe(dialogue: Dialogue, draft: Draft, pack: Pack) -> None:
    entry = {key: value for key, value in pack.link.items() if key not in _UNRATED}
    reading = with_cell_probes_only(pack.reading)
    name, driver = entry["name"], driver_of("batteries", entry)
    where = f" at address {entry['address']}" if "address" in entry else ""
    dialogue.say(f"\n{name}: {driver.name}{where}{_summary(reading)}", "bold green" if reading else "bold")
    for doubt in doubts(driver, reading):
        dialogue.warn(f"{name}: {doubt}", draft)
    if reading:
        dialogue.say("Suggestions are the BMS's figures of the moment. Prefer the data sheet of the cells.")
    twin = draft.batteries[-1] if draft.batteries else {}
    entry["cells"] = _ask_cells(dialogue, draft, reading, cell_count(reading) or twin.get("cells"))
    for key, (question, _) in RATINGS.items():
        unit, figure = _rating(key).unit, suggested_rating(key, reading, twin)
        entry[key] = dialogue.ask(
            f"{question}, in {unit}", amount(_rating(key), unit), f"{figure:g}" if figure else None
        )
    entry["invert_current"] = False
    if excess := doubt_current(max(entry["max_charge_current"], entry["max_discharge_current"]), reading):
        dialogue.warn(f"{name} {excess}", draft)
    if reading:
        entry["reports"] = reports(driver, reading)
    else:
        dialogue.warn(f"{name} has not been heard. Once it is, list what it sends under 'reports'.", draft)
    draft.batteries.append(entry)
    draft.asked_voltages[name] = reading.get("charge_voltage_limit")
    draft.temperatures[name] = reading.get("temperatures", [])


def _rating(key: str) -> f.Number:
    rating = BATTERY[key]
    assert isinstance(rating, f.Number)
    return rating


def suggested_rating(key: str, reading: Mapping[str, Any], twin: Mapping[str, Any]) -> float | None:
    """A full or cold pack has a limit of 0 A, which is no rating."""
    rating, figures = _rating(key), (*map(reading.get, RATINGS[key][1]), twin.get(key))
    return next((round(each, 1) for each in figures if each and rating.low <= each <= rating.high), None)


def doubt_current(rating: float, reading: Mapping[str, Any]) -> str | None:
    if abs(reading.get("current", 0)) <= 2 * rating:
        return None
    return Text(
        "reports {current} A, far above its rating. If its firmware counts in another unit, set"
        " 'current_scale', such as 0.01.",
        current=round(reading["current"], 3),
    )


def reports(driver: Driver, reading: Mapping[str, Any]) -> list[str]:
    left_out = set(driver.offer.forgets if driver.offer else ())
    if "panel_power" in reading:
        left_out.add("current")  # a solar charger's is not the battery's
    if (reading.get("temperatures") or [None])[0] is None:
        left_out.add("temperatures")  # it stands for the first probe
    return [field for field in PROTECTED_FIELDS if reading.get(field) not in (None, []) and field not in left_out]


def _summary(reading: Mapping[str, Any]) -> str:
    units = {"voltage": "V", "current": "A", "soc": "%"}
    return "".join(f", {round(reading[field], 2):g} {unit}" for field, unit in units.items() if field in reading)


def doubts(driver: Driver, reading: Mapping[str, Any]) -> list[str]:
    found = []
    if problem := contradiction(reading):
        found.append(f"{problem}.")
    if reading and "charge_without_probe" in driver.keys and not reading.get("temperatures"):
        found.append("it has no working temperature probe, so it will not be charged. Fit one.")
    if "panel_power" in reading:
        found.append("this is a solar charger, so only the battery's voltage is watched. Prefer the BMS or a shunt.")
    if reading.get("alarms"):
        found.append(f"its BMS has tripped: {', '.join(reading['alarms'])}.")
    return found


def cell_count(reading: Mapping[str, Any]) -> int | None:
    if reading.get("cells"):
        return len(reading["cells"])
    if all(reading.get(field, 0) > 0 for field in ("voltage", "cell_min", "cell_max")):
        count: float = 2 * reading["voltage"] / (reading["cell_min"] + reading["cell_max"])
        return round(count)
    return None


def _ask_cells(dialogue: Dialogue, draft: Draft, reading: Mapping[str, Any], suggestion: int | None) -> int:
    parse = amount(BATTERY["cells"], "cells", "s")
    if draft.top["chemistry"] == "lead_acid":
        dialogue.say("A 12 V block has 6 cells.")
    elif not suggestion and draft.top["chemistry"] == "lfp":
        dialogue.say("A 48 V pack has 15 cells (Pylontech) or 16 (most others).")
    for _ in range(MOST_TRIES):
        cells = dialogue.ask("Cells in series", parse, str(suggestion) if suggestion else None)
        if not (doubt := doubt_cells(cells, draft.top["chemistry"], reading)):
            return int(cells)
        dialogue.warn(doubt)
        if dialogue.confirm("Keep it?", default=False):
            return int(cells)
    raise TooManyTriesError


def doubt_cells(cells: int, chemistry: str, reading: Mapping[str, Any]) -> str | None:
    if reading.get("cells") and cells != len(reading["cells"]):
        return Text(
            "The BMS reports {count} cells. With another number, the battery stays locked.", count=len(reading["cells"])
        )
    levels = CHEMISTRIES[chemistry].levels
    each = (reading.get("voltage") or _sum_of_cells(reading)) / cells
    if each and not levels["cell_low"].lock <= each <= levels["cell_high"].lock:
        return Text(
            "That makes {volts:.2f} V a cell, at which {chemistry} is locked. Check the count and the chemistry.",
            volts=each,
            chemistry=chemistry,
        )
    fitting = [name for name in CHEMISTRIES if _holds_charge_at(each, name)]
    if fitting and chemistry not in fitting and (soc := reading.get("soc") or 0) >= FAR_FROM_EMPTY:
        return Text(
            "That makes {volts:.2f} V a cell, at which {chemistry} is about empty, yet the BMS says"
            " {soc:.0f} %. That fits {fitting}. Check the chemistry, since a wrong one lets the cells be"
            " overcharged.",
            volts=each,
            chemistry=chemistry,
            soc=soc,
            fitting=either(fitting),
        )
    # One cell too many is believable by the voltage, but would let the real ones be overcharged.
    if (
        not reading.get("cells")
        and 0 < reading.get("charge_voltage_limit", 0) < cells * CHEMISTRIES[chemistry].float_voltage
    ):
        return Text(
            "The BMS charges to {volts} V, which is low for {count} cells. Count them.",
            volts=round(reading["charge_voltage_limit"], 3),
            count=cells,
        )
    return None


def _sum_of_cells(reading: Mapping[str, Any]) -> float:
    cells = reading.get("cells") or ()
    return sum(cells) if all(isinstance(each, int | float) for each in cells) else 0


def _holds_charge_at(volts: float, name: str) -> bool:
    chemistry = CHEMISTRIES[name]
    nearly_empty = next(resting for resting, percent in chemistry.reserve if percent)
    return nearly_empty <= volts <= chemistry.levels["cell_high"].lock
