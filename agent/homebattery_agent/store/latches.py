"""Latches between the engine's numbered checks and the names by which they are stored."""

import logging
from collections.abc import Iterable
from typing import Any

from homebattery_agent.config.plan import Plan
from homebattery_agent.config.row import Row
from homebattery_agent.engine.core import Engine
from homebattery_agent.engine.results import Finding
from homebattery_agent.engine.snapshots import Snapshot
from homebattery_agent.protection.rule import Level
from homebattery_agent.protection.system_locks import LATCH_UNKNOWN
from homebattery_agent.store.database import UNREADABLE, Latch

Trips = Iterable[dict[str, Any]]  # stored events

_LOGGER = logging.getLogger(__name__)


def latches_in(plan: Plan, snapshot: Snapshot) -> list[Latch]:
    """What is latched, and each critical check whose delay is running: its trip may cut the host's power."""
    return [
        Latch(*_key(row), not finding.tripped, finding.origin, finding.value)
        for finding in snapshot.findings()
        if (row := plan.rows[finding.check]).rule.latch is not None
        and (finding.tripped or (row.rule.level == Level.CRITICAL and not _awaits_contactor(row)))
    ]


def restore(latches: list[Latch], plan: Plan, engine: Engine, trips: Trips = ()) -> None:
    checks = {_key(row): index for index, row in enumerate(plan.rows) if row.rule.latch is not None}
    for latch in latches:
        key = latch.name, latch.signal
        if key not in checks:
            if latch != UNREADABLE:
                _LOGGER.error("The stored latch '%s' on '%s' matches no check, and counts as set.", *key)
            key = _key(Row(LATCH_UNKNOWN, None))
        origin = latch.origin if latch.origin in engine.names.indexes else key[1]
        restore_trip(plan, engine, checks[key], latch.value, origin, () if latch.pending else trips)


def latched_by_restoring(stored: list[Latch], plan: Plan, snapshot: Snapshot) -> list[Finding]:
    """Those that were still pending when the agent died. The engine has no event for them."""
    pending, told = {(latch.name, latch.signal) for latch in stored if latch.pending}, snapshot.last_trips()
    silent = (each for each in snapshot.findings() if each.tripped and each.check not in told)
    return [finding for finding in silent if _key(plan.rows[finding.check]) in pending]


def restore_trip(plan: Plan, engine: Engine, check: int, value: float, origin: str, trips: Trips) -> None:
    """A finding takes the threshold that its check has at that instant, so the check is lent the one of its trip."""
    row = plan.rows[check]
    same = (each for each in trips if (each.get("check"), each.get("value")) == (row.rule.name, round(value, 4)))
    then = next((each.get("threshold") for each in same), None)
    lent = [(check, then, row.hysteresis)] if isinstance(then, float) and then != round(row.threshold, 4) else []
    if lent:
        engine.inbox.retune(lent)
    engine.inbox.restore(check, value, origin)
    if lent:
        engine.inbox.retune([plan.tunings()[check]])


def _awaits_contactor(row: Row) -> bool:
    """Such a delay runs at every move of a sound contactor, and a true fault shows again after the restart."""
    return any(when.signal.startswith("contactor.") for when in row.rule.armed_by)


def _key(row: Row) -> tuple[str, str]:
    return row.rule.name, row.signal(row.rule.trips.signal)
