"""How long a source can be let go before its silence locks. No reading is ever made to last longer for that."""

import math
from collections.abc import Iterable

from homebattery_agent.config.model import Battery, Meter
from homebattery_agent.drivers.source import Source, SourceEntry
from homebattery_agent.report.device_health import silent_sources
from homebattery_agent.services.engine_runner import EngineRunner
from homebattery_agent.support.errors import UnavailableError

# For the handover itself, in s and as a share of a reading's lifetime, whichever is less.
LONGEST_MARGIN, MARGIN_SHARE = 4, 0.4


def lifetime(entry: SourceEntry) -> float:
    return 5 * entry.period if isinstance(entry, Meter) else entry.stale_after


def unmissed(runner: EngineRunner) -> set[str]:
    """The sources whose silence would change nothing."""
    return silent_sources(runner.plan.config, runner.engine.snapshot()) | runner.settings.packs_out


def refuse_slow(runner: EngineRunner, sources: Iterable[Source]) -> None:
    """Raises for one whose next reading would come too late after a handover, however fresh its last."""
    overdue(runner, sources)


def overdue(runner: EngineRunner, sources: Iterable[Source]) -> list[str]:
    """Those that need another reading before a handover. Raises as `refuse_slow` does."""
    spared = unmissed(runner)
    lasting = ((source, lifetime(source.context.entry)) for source in sources if source.context.name not in spared)
    return [
        source.context.name
        for source, lasts in lasting
        # One that is heard only when it has something to say has no reading left to lose.
        if lasts > source.age > _headroom(runner, source, away=min(LONGEST_MARGIN, MARGIN_SHARE * lasts))
    ]


def time_away(runner: EngineRunner, source: Source) -> float:
    """For which it may give its device to another on trial. Raises if it could not be back in time after that."""
    away = max(lifetime(source.context.entry) / 2, source.time_to_return(at_worst=False))
    _headroom(runner, source, away)
    return away


def _headroom(runner: EngineRunner, source: Source, away: float) -> float:
    """How old its reading may be, if it is closed for so long and must then come back. Raises if none would do."""
    entry, off_grid = source.context.entry, runner.plan.config.off_grid
    # Off grid, a wrong guess darkens the house.
    to_return = source.time_to_return(at_worst=off_grid)
    lasts = lifetime(entry)
    if rides := (ends_at := f"{source.context.name}.ride_ends_at") in runner.engine.names.indexes:
        snapshot = runner.engine.snapshot()
        lasts = max(lasts, (snapshot.value(ends_at) or 0) - snapshot.time + source.age)
    if lasts >= away + to_return:
        return lasts - away - to_return
    enough = math.ceil(2 * to_return + LONGEST_MARGIN + entry.period)
    key = f"checks.battery_offline.threshold to {enough}" if isinstance(entry, Battery) else "its period"
    ride = " Or wait until its readings are well inside its locks, so that the house can ride through." * rides
    raise UnavailableError(
        f"{source.context.name} may take {math.ceil(to_return)} s to give a reading again, and counts as silent after"
        f" {lifetime(entry):g} s. Raise {key} for the time being, and reload.{ride}"
    )
