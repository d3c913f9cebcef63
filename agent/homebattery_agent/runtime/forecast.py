"""Which locks stand, and which a new configuration would set on the present readings."""

import asyncio
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

from homebattery_agent.config.model import Battery, Sensor
from homebattery_agent.config.plan import Plan
from homebattery_agent.config.row import Row
from homebattery_agent.config.signals import cell_signals, input_name, probe_signals
from homebattery_agent.drivers.source import SourceEntry, name_of
from homebattery_agent.engine import checkpoint
from homebattery_agent.engine.core import Engine
from homebattery_agent.engine.results import Finding
from homebattery_agent.engine.snapshots import Snapshot
from homebattery_agent.engine.vocabulary import Test
from homebattery_agent.protection.rule import Level
from homebattery_agent.services.engine_runner import Running

Locks = dict[str, tuple[Row, Finding]]  # by the row's key


def locks_in(plan: Plan, snapshot: Snapshot) -> Locks:
    found = ((plan.rows[finding.check], finding) for finding in snapshot.findings() if finding.tripped)
    return {row.key: (row, finding) for row, finding in found if row.rule.level >= Level.LOCK}


async def locks_caused(
    running: Running, plan: Plan, prepare: Callable[[Running], object], unread: Sequence[SourceEntry]
) -> Locks:
    """Those that would come only under `plan`. `prepare` fills its engine's inbox, as for a real swap."""
    without, under = (running[0], await _undelayed(running[0])), (plan, await _undelayed(plan))
    prepare(under)
    state = checkpoint.export(running[1])
    coming, caused = [await asyncio.to_thread(_locks_from, state, *each) for each in (without, under)]
    unknown = {name_of(entry) for entry in unread}
    unknown.update(signal for entry in unread if isinstance(entry, Sensor) for signal in entry.signals.values())
    return {
        key: (row, finding)
        for key, (row, finding) in caused.items()
        if key not in coming and unknown.isdisjoint((finding.origin, owner_of(row, finding)))
    }


async def locks_ahead(running: Running) -> Locks:
    """Those that stand, and those that will once their delay has passed."""
    plan, engine = running
    return await asyncio.to_thread(_locks_from, checkpoint.export(engine), plan, await _undelayed(plan))


def locks_on_hearing(plan: Plan, pack: Battery, samples: Mapping[str, float]) -> Locks:
    """The limits that a pack is beyond, by part of a reading. An engine would lock for the part that is missing."""
    judged, locks = dict(_judged(pack, samples)), {}
    for check, row in enumerate(plan.rows):
        rule = row.rule
        is_limit = rule.level >= Level.LOCK and rule.trips.test in (Test.ABOVE, Test.BELOW) and not rule.armed_by
        if is_limit and (signal := row.signal(rule.trips.signal)) in judged:
            value, origin = judged[signal]
            if rule.sign * (value - row.threshold) > 0:
                locks[row.key] = row, Finding(check, True, 0, origin, value, row.threshold)
    return locks


def _judged(pack: Battery, samples: Mapping[str, float]) -> Iterator[tuple[str, tuple[float, str]]]:
    """Each signal that has limits, with its value and where that comes from."""
    for field, members, pick in (
        ("cell_min", cell_signals(pack), min),
        ("cell_max", cell_signals(pack), max),
        ("temperature_min", probe_signals(pack), min),
        ("temperature_max", probe_signals(pack), max),
        ("voltage", (), max),
        ("current", (), max),
    ):
        if heard := [(samples[each], each) for each in (*members, input_name(pack, field)) if each in samples]:
            yield f"{pack.name}.{field}", pick(heard)
    if (current := samples.get(f"{pack.name}.current")) is not None:
        yield f"{pack.name}.discharge_current", (-current, f"{pack.name}.discharge_current")


def owner_of(row: Row, finding: Finding) -> str:
    """The pack or the sensor that it is about."""
    return row.battery.name if row.battery else finding.origin.partition(".")[0]


async def _undelayed(plan: Plan) -> Engine:
    """Each of its checks trips on the first violation, so one step shows what steady readings would lead to."""

    def build() -> Engine:
        tables = plan.tables()
        tables.checks[:] = [replace(check, delay=0, samples=1) for check in tables.checks]
        return Engine(tables)

    return await asyncio.to_thread(build)


def _locks_from(state: checkpoint.Checkpoint, plan: Plan, engine: Engine) -> Locks:
    checkpoint.restore(engine, state)
    return locks_in(plan, engine.snapshot())
