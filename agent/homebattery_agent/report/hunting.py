"""Finds an owner's curve that is so steep that its limit will hunt: cutting the current undoes the cause of the cut."""

import re
from collections.abc import Iterator
from itertools import combinations

from homebattery_agent.config.model import Battery, Config
from homebattery_agent.protection.chemistries import CHEMISTRIES
from homebattery_agent.protection.derating import Derating
from homebattery_agent.protection.rule import EACH_BATTERY
from homebattery_agent.support.text import Text, figure

# V that a cell moves for a current of its capacity per hour, polarisation included. An aged cell's figure.
VOLTS_AT_1_C = 0.25
_CELL = re.compile(r"cell_(min|max|\d+)")


def warnings(config: Config) -> Iterator[str]:
    for curve in config.deratings:
        by_owner = config.curves.get(curve.name, {}).keys() & {"points", "hysteresis"}
        if by_owner and curve.enabled and curve.limit != "power":
            yield from _warning(curve, _feedback(curve, config))


def _warning(curve: Derating, feedback: float) -> Iterator[str]:
    # How far the signal springs back beyond the stretch of the curve that made the cut.
    stretches = [
        (abs(y1 - y0) / 100 * feedback - (x1 - x0), x0, x1, abs(y1 - y0))
        for (x0, y0), (x1, y1) in combinations(curve.points, 2)
        if y0 != y1
    ]
    if not stretches:
        return
    excess, start, end, fall = max(stretches)
    if excess >= curve.hysteresis:
        last = figure(end, curve.unit)
        where = Text("at {end}", end=last) if start == end else Text("from {start} to {end}", start=start, end=last)
        needed = Text("a hysteresis above {least}", least=figure(excess, curve.unit))
        yield Text(
            "{curve}: changes by {fall} % {where}, which is so steep that the limit is likely to hunt. Move"
            " the points apart, or give it {needed}.",
            curve=curve.name,
            fall=fall,
            where=where,
            needed=needed if excess else Text("a hysteresis"),
        )


def _feedback(curve: Derating, config: Config) -> float:
    """How far the curve's own signal moves when its limit goes from 100 % to nothing."""
    owner, _, field = curve.signal.partition(".")
    packs = [pack for pack in config.batteries if f"{owner}." in (EACH_BATTERY, "all.", f"{pack.name}.")]
    if not packs:
        return 0
    if curve.limit != "charge_voltage" and field in ("current", "discharge_current"):
        return sum(_maximum(pack, curve) for pack in packs)
    cells = 1 if _CELL.fullmatch(field) else packs[0].cells if field == "voltage" else 0
    if curve.limit == "charge_voltage":
        return cells * CHEMISTRIES[config.chemistry].charge_voltage
    return cells * VOLTS_AT_1_C * max(_maximum(pack, curve) / pack.capacity for pack in packs)


def _maximum(pack: Battery, curve: Derating) -> float:
    return pack.max_charge_current if curve.limit == "charge_current" else pack.max_discharge_current
