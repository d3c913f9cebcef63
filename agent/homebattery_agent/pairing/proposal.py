"""A new text for the file, and what `check` and a reload would say about it."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from homebattery_agent.config import bank, changes
from homebattery_agent.config.document import read_document
from homebattery_agent.config.driver import drivers
from homebattery_agent.config.load import load_config
from homebattery_agent.config.model import Config
from homebattery_agent.config.plan import Plan
from homebattery_agent.engine.core import Engine
from homebattery_agent.mqtt.manifest import feeds
from homebattery_agent.pairing.patch import patched
from homebattery_agent.pairing.splice import rewritten
from homebattery_agent.report import explanation
from homebattery_agent.runtime.forecast import Locks, locks_on_hearing
from homebattery_agent.runtime.trial import sampled
from homebattery_agent.support.errors import UserError
from homebattery_agent.support.text import Text, about
from homebattery_agent.tools.init import batteries, outputs
from homebattery_agent.tools.init.bank import wished_voltage
from homebattery_agent.tools.init.draft import Entry

_TELLING_OF_CELLS = ("voltage", "soc", "cells", "charge_voltage_limit")


@dataclass(frozen=True)
class Proposal:
    """It is valid, and nothing has been written."""

    content: bytes
    plan: Plan

    @property
    def holds_password(self) -> bool:
        return bool(re.search(rb"\b(password|url)\b['\"]?\s*:", self.content))


def as_it_is(path: Path, content: bytes, text: str) -> Proposal:
    plan = Plan(load_config(path, text=text))
    Engine(plan.tables())  # valid means that it can be built
    return Proposal(content, plan)


def with_change(path: Path, text: str, change: object) -> Proposal:
    data = read_document(path, text).data
    wanted = patched(data, change)
    try:
        return _holding(path, text, wanted)
    except UserError as error:
        if not _slow_down_crowded_bus(wanted, data, str(error)):
            raise
    return _holding(path, text, wanted)


def _holding(path: Path, text: str, wanted: Entry) -> Proposal:
    text = rewritten(path, text, wanted)
    try:
        return as_it_is(path, text.encode(), text)
    except UserError as error:  # its lines are those of a text that nobody has seen
        raise UserError(re.sub(rf"(?m)^{re.escape(str(path))}:\d+: ", "", str(error))) from None


def _slow_down_crowded_bus(wanted: Entry, before: Entry, mistake: str) -> bool:
    """Gives the port of a new pack the period that `check` asks for."""
    known = {entry["name"] for entry in before.get("batteries") or ()}
    ports = {entry.get("port") for entry in wanted.get("batteries") or () if entry["name"] not in known} - {None}
    if not (ports and (period := batteries.advised_period(mistake))):
        return False
    wanted["batteries"] = [
        each | {"period": period} if each.get("port") in ports else each for each in wanted["batteries"]
    ]
    return True


def readings_in_question(running: Config, new: Config, present: Mapping[str, Any]) -> dict[str, Any]:
    """The present readings of the packs that keep their BMS, and get another chemistry or number of cells."""
    return {
        pack.name: _telling_of_cells(reading, old.cells)
        for pack in new.batteries
        for old in running.batteries
        if (old.name, old.source) == (pack.name, pack.source)
        and (running.chemistry, old.cells) != (new.chemistry, pack.cells)
        and (reading := present.get(pack.name))
    }


def _telling_of_cells(reading: Mapping[str, Any], count: int) -> dict[str, Any]:
    """Cells that come one by one tell something only once all have come."""
    if isinstance(cells := reading.get("cells"), dict):
        reading = {**reading, "cells": list(cells.values()) if len(cells) == count else None}
    return {field: reading[field] for field in _TELLING_OF_CELLS if reading.get(field) is not None}


def review(plan: Plan, running: Config | None, readings: Mapping[str, Any]) -> dict[str, Any]:
    """`readings` has what was heard of each new or changed pack, which its ratings are held against."""
    config = plan.config
    has_bank = bool(config.batteries) and "charge_voltage" in config.limits
    return {
        "changes": [change._asdict() for change in changes.compare(running, config)] if running else [],
        "warnings": [*_unheard(config, running, readings), *_doubts(config, readings), *explanation.warnings(plan)],
        "protections": [each._asdict() for each in explanation.protections(plan)],
        "coverage": [f"{pack.name}: {line}" for pack in config.batteries for line in explanation.coverage(plan, pack)],
        "outputs": list(explanation.outputs(plan)),
        "charge_voltage": bank.charge_voltage({rule.name: rule for rule in plan.rules}, config) if has_bank else None,
        "wished_voltage": _wished_voltage(config, readings) if has_bank else None,
        "feeds": list(feeds(config)),
    }


def locks_of_new_packs(plan: Plan, readings: Mapping[str, Any]) -> Locks:
    """By what the forms have heard of each."""
    locks: Locks = {}
    for pack in (pack for pack in plan.config.batteries if isinstance(readings.get(pack.name), dict)):
        try:
            locks |= locks_on_hearing(plan, pack, sampled(readings[pack.name], pack, plan))
        except (AttributeError, TypeError):
            raise UserError(f"readings: that of {pack.name} must hold numbers, and lists of them.") from None
    return locks


def _wished_voltage(config: Config, readings: Mapping[str, Any]) -> float | None:
    packs = []
    for pack in config.batteries:
        reading = readings.get(pack.name)
        asked = reading.get("charge_voltage_limit") if isinstance(reading, dict) else None
        packs.append((drivers("batteries")[pack.driver], asked))
    return wished_voltage(config.chemistry, min(pack.cells for pack in config.batteries), packs)


def _unheard(config: Config, running: Config | None, readings: Mapping[str, Any]) -> Iterator[str]:
    known = {*readings, *(pack.name for pack in (running.batteries if running else ()))}
    advice = Text("it has not been heard yet. Once it is, check its cells and the sign of its current.")
    return (about(pack.name, advice) for pack in config.batteries if pack.name not in known)


def _doubts(config: Config, readings: Mapping[str, Any]) -> Iterator[str]:
    for pack in (pack for pack in config.batteries if isinstance(readings.get(pack.name), dict)):
        reading, rating = readings[pack.name], max(pack.max_charge_current, pack.max_discharge_current)
        doubts = batteries.doubt_cells(pack.cells, config.chemistry, reading), batteries.doubt_current(rating, reading)
        yield from (about(pack.name, doubt) for doubt in doubts if doubt)
    if any(outputs.stops_both_directions(each.controls) for each in config.outputs if not each.carries_limits):
        yield outputs.ONE_RELAY
