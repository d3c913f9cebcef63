"""The detail behind the state: why each lock is there, what binds each limit, and what the packs read."""

import math
from collections.abc import Mapping
from statistics import fmean
from typing import Any

from homebattery_agent.config.model import Battery, Config
from homebattery_agent.config.plan import Plan
from homebattery_agent.config.signals import MAX_PROBES, battery_fields, input_name
from homebattery_agent.engine.snapshots import Snapshot
from homebattery_agent.protection.effects import DIRECTIONS
from homebattery_agent.protection.rule import Level
from homebattery_agent.report import wording
from homebattery_agent.report.bounds import bound_by, in_words
from homebattery_agent.report.circumstances import Causes, Circumstances
from homebattery_agent.report.device_health import failed_devices
from homebattery_agent.report.events import details
from homebattery_agent.report.leases import leases
from homebattery_agent.report.own_locks import Previous
from homebattery_agent.report.state import shown
from homebattery_agent.support.text import Text, told

_DECIMALS = {
    "voltage": 2,
    "current": 1,
    "soc": 0,
    **dict.fromkeys(("cell_min", "cell_max", "cell_spread"), 3),
    **dict.fromkeys(("temperature_min", "temperature_max"), 1),
    **dict.fromkeys(("charge_current_limit", "discharge_current_limit", "charge_voltage_limit"), 1),
}
_DETAIL_DECIMALS = {"cycles": 0, "soh": 1, "bms_temperature": 1, "wire_resistances": 3}
_GAPS = {
    "cell_max": "single cells (judged on the pack's voltage)",
    "temperature_max": "temperature",
    "current": "current",
}


def status(
    plan: Plan, snapshot: Snapshot, epoch: float, causes: Causes | None = None, previous: Previous | None = None
) -> dict[str, Any]:
    circumstances = Circumstances(plan, snapshot, causes or {}, previous)
    reasons = [
        {
            **details(plan, finding),
            "time": round(epoch + finding.time, 3),
            **told(wording.tripped(row, finding, "reached", circumstances.advice(finding))),
            "latched": row.rule.latch is not None,
            **circumstances.undo(finding),
        }
        for finding in snapshot.findings()
        if finding.tripped and (row := plan.rows[finding.check]).rule.level != Level.SILENT
    ]
    bounds = {name: bound_by(name, plan, snapshot) for name in plan.limits}
    locks = [reason for reason in reasons if reason["level"] != "warning"]
    return {
        "reason": locks[0]["message"] if locks else Text("Nothing is locked."),
        "reasons": reasons,
        "allowed": {name: bool(snapshot.value(f"allowed:{name}")) for name in plan.classes},
        "monitoring_only": monitoring_only(plan.config),
        "bound_by": bounds,
        "limited_by": {name: in_words(name, rule, plan, snapshot) for name, rule in bounds.items()},
        "failed_devices": failed_devices(plan.config, snapshot),
        "holds": [name for name in DIRECTIONS if snapshot.value(f"hold.{name}")],
        "caps": {name: cap for name in plan.limits if (cap := snapshot.value(f"cap.{name}")) is not None},
        "leases": list(leases(plan, snapshot, epoch)),
        "alarm_latched": bool(snapshot.value("alarm.latched")),
        "outputs": {
            output.name: bool(snapshot.value(output.signal))
            for output in plan.config.outputs
            if output.is_switch and not output.carries_limits
        },
        "indicators": {indicator.key: shown(indicator, snapshot) for indicator in plan.indicators},
    } | ({"past_faults": _past_faults(plan, snapshot, epoch)} if plan.has_letters else {})


def _past_faults(plan: Plan, snapshot: Snapshot, epoch: float) -> dict[str, float]:
    """When each fault last happened, since the agent started."""
    trips = sorted((plan.rows[check].rule.letter, time) for check, time in snapshot.last_trips().items())
    return {letter: round(epoch + time, 3) for letter, time in trips if letter}


def gauges(plan: Plan, snapshot: Snapshot) -> dict[str, float | None]:
    values = ((gauge, snapshot.value(gauge.signal)) for gauge in plan.gauges)
    return {gauge.key: None if value == gauge.endless else _rounded(value, gauge.decimals) for gauge, value in values}


def _rounded(value: float | None, decimals: int) -> float | None:
    return None if value is None else round(value, decimals) if decimals > 0 else int(round(value, decimals))


def monitoring_only(config: Config) -> list[str]:
    controlled = {name for output in config.outputs for name in (*output.controls, *output.role.stops)}
    roles = (*config.classes, *(["contactor"] if "contactor" in config.roles else []))
    return [role for role in roles if role not in controlled]


def telemetry(battery: Battery, snapshot: Snapshot, said: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """A pack's rounded readings, and its details from what it last `said`. One that is unknown or stale is None."""

    def rounded(field: str, decimals: int) -> float | None:
        return _rounded(snapshot.value(f"{battery.name}.{field}"), decimals)

    def expected(field: str) -> bool:
        return snapshot.signal(f"{battery.name}.{field}").expected

    cells = [f"cell_{number}" for number in range(1, battery.cells + 1)]
    probes = [f"temperature_{number}" for number in range(1, MAX_PROBES + 1)]
    voltage, current = rounded("voltage", 2), rounded("current", 1)
    online = not snapshot.value(f"{battery.name}.offline")
    return {
        "online": online,
        **{field: rounded(field, decimals) for field, decimals in _DECIMALS.items()},
        "cells": [rounded(field, 3) for field in cells if expected(field)],
        "temperatures": [rounded(field, 1) for field in probes if expected(field)],
        "power": None if voltage is None or current is None else round(voltage * current),
        "not_covered": [gap for field, gap in _GAPS.items() if online and not expected(field)],
        **{field: _detail(field, said.get(field) if said and online else None) for field in battery.detail_fields},
    }


def bank_telemetry(config: Config, snapshot: Snapshot) -> dict[str, float | None]:
    """The state of charge by capacity, and the power. Each is unknown if it is for one pack in service."""
    packs = packs_in_service(config, snapshot)
    weights = [pack.capacity or 1 for pack in packs]  # a drive or a vehicle need not give it
    socs = [soc for pack in packs if (soc := snapshot.value(f"{pack.name}.soc")) is not None]
    soc = fmean(socs, weights) if socs and len(socs) == len(packs) else None
    powers = [watts for pack in packs if (watts := power(pack, snapshot)) is not None]
    return {"soc": _rounded(soc, 0), "power": round(sum(powers)) if len(powers) == len(packs) else None}


def packs_in_service(config: Config, snapshot: Snapshot) -> list[Battery]:
    can_be_out = config.supervises_packs
    return [pack for pack in config.batteries if not (can_be_out and snapshot.value(f"{pack.name}.ignored"))]


def power(battery: Battery, snapshot: Snapshot) -> float | None:
    voltage, current = (snapshot.value(f"{battery.name}.{field}") for field in ("voltage", "current"))
    if voltage is None:
        cells = [snapshot.value(f"{battery.name}.cell_{number + 1}") for number in range(battery.cells)]
        voltage = sum(filter(None, cells)) if all(cells) else None
    return None if voltage is None or current is None else voltage * current


def _detail(field: str, value: Any) -> Any:
    """No engine has judged it, so it may be anything that a device can send."""
    if field == "wire_resistances":
        return [_finite(each, _DETAIL_DECIMALS[field]) for each in value or ()]
    if field == "balancing":
        return None if _finite(value, 0) is None else bool(value)
    return _finite(value, _DETAIL_DECIMALS[field])


def _finite(value: float | None, decimals: int) -> float | None:
    return _rounded(value, decimals) if value is not None and math.isfinite(value) else None


def rejected_samples(battery: Battery, config: Config, snapshot: Snapshot) -> dict[str, int]:
    counts = {field: snapshot.signal(input_name(battery, field)).rejected for field in battery_fields(battery, config)}
    return {field: count for field, count in counts.items() if count}
