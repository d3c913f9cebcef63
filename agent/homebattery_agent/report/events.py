"""The event object of the public contract."""

import re
from collections.abc import Iterable
from typing import Any

from homebattery_agent.config.plan import Plan
from homebattery_agent.engine.results import Finding
from homebattery_agent.protection.health_warnings import FINDING
from homebattery_agent.protection.rule import EACH_BATTERY, Level
from homebattery_agent.report import wording
from homebattery_agent.report.circumstances import Circumstances
from homebattery_agent.support.text import told

Event = dict[str, Any]

KINDS = ("trip", "heal", "reset", "setting", "drill")
DAMAGED = "damaged"  # the kind of a stored event that cannot be read. It is only ever listed
_LATEST_TIME = 2**37  # well within the years that can be printed
_CELL = re.compile(r".+\.cell_(\d+)")
_PROBE = re.compile(r".+\.temperature_(\d+)")


def event(kind: str, time: float, message: str, **fields: Any) -> Event:
    blank = dict.fromkeys(("check", "level", "battery", "cell", "value", "threshold"))
    return {"event": kind, **blank, **fields, "time": round(time, 3), **told(message)}


def in_brief(trip: Event) -> Event:
    """What tripped, for a later telling: its first sentence, without the advice of that moment."""
    brief = {key: trip.get(key) for key in ("check", "level", "battery", "cell", "value", "threshold", "time")}
    brief["message"] = trip["message"].partition(". ")[0].removesuffix(".") + "."
    if isinstance(text := trip.get("text"), dict):
        brief["text"] = text.get("values", {}).get("0", text)
    return brief


def readable(stored: Iterable[Event]) -> list[Event]:
    """Each damaged event is replaced by one that says so, at the time of the event before it."""
    result: list[Event] = []
    for each in stored:
        time = result[-1]["time"] if result else 0
        result.append(
            each if _is_whole(each) else event(DAMAGED, time, "A stored event is damaged and cannot be shown.")
        )
    return result


def _is_whole(stored: Event) -> bool:
    time, message = stored.get("time"), stored.get("message")
    return (
        isinstance(time, int | float)
        and 0 <= time < _LATEST_TIME
        and isinstance(message, str)
        and not any("\ud800" <= character <= "\udfff" for character in message)
        and isinstance(stored.get("event"), str)
        and all(isinstance(stored.get(key, 0), str | None) for key in ("check", "battery"))
    )


def check_events(
    plan: Plan, findings: list[Finding], epoch: float, circumstances: Circumstances | None = None
) -> list[Event]:
    """`epoch` is the label of the engine's time zero."""
    return [
        event(
            "trip" if finding.tripped else "heal",
            epoch + finding.time,
            wording.tripped(row, finding, advice=circumstances.advice(finding) if circumstances else None)
            if finding.tripped
            else wording.healed(row, finding),
            **details(plan, finding),
        )
        for finding in findings
        if (row := plan.rows[finding.check]).rule.level != Level.SILENT
    ]


def trips_again(findings: list[Finding], epoch: float, circumstances: Circumstances) -> list[Event]:
    """For locks that a start has brought back, each with the value at which it once tripped."""
    plan = circumstances.plan
    return [
        event(
            "trip",
            epoch + finding.time,
            wording.tripped(row, finding, "reached", circumstances.advice(finding)),
            **details(plan, finding),
            restored=True,
        )
        for finding in findings
        if (row := plan.rows[finding.check]).rule.level == Level.LOCK
    ]


def details(plan: Plan, finding: Finding) -> dict[str, Any]:
    row = plan.rows[finding.check]
    rule = row.rule
    owner = row.battery.name if row.battery else finding.origin.partition(".")[0]
    cell, probe = _CELL.fullmatch(finding.origin), _PROBE.fullmatch(finding.origin)
    found = int(finding.value) if rule.trips.signal.startswith(EACH_BATTERY + FINDING) else 0
    return {
        "check": rule.name,
        "level": rule.level.name.lower(),
        "battery": owner if any(pack.name == owner for pack in plan.config.batteries) else None,
        "cell": int(cell[1]) if cell else found or None,
        "value": round(finding.value, 4) if rule.has_threshold else None,
        "threshold": round(finding.threshold, 4) if rule.has_threshold else None,
    } | ({"probe": int(probe[1])} if probe else {})
