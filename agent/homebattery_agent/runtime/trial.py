"""Tries the sources of a new configuration on an engine of its own, so that a mistake there darkens no house."""

import asyncio
import logging
import time
from collections.abc import Mapping, Sequence
from typing import Any

from homebattery_agent.config.model import Battery
from homebattery_agent.config.plan import Plan
from homebattery_agent.config.signals import required_signals
from homebattery_agent.drivers.plausibility import Plausibility
from homebattery_agent.drivers.source import Source, SourceEntry
from homebattery_agent.drivers.spare_probes import SpareProbes
from homebattery_agent.engine.core import Engine
from homebattery_agent.engine.snapshots import Snapshot
from homebattery_agent.protection.system_locks import SENSOR_FAULT
from homebattery_agent.report.circumstances import Circumstances
from homebattery_agent.report.device_health import silent_sources
from homebattery_agent.report.wording import tripped
from homebattery_agent.runtime.devices import sampler_of
from homebattery_agent.support.errors import UnavailableError
from homebattery_agent.support.text import Text, figure, quoted, sentences

POLL_INTERVAL = 0.02

_LOGGER = logging.getLogger(__name__)


class FailedTrialError(UnavailableError):
    """The file is well formed, and the devices contradict it."""


def samples_of(source: Source, plan: Plan) -> dict[str, float]:
    """Its latest reading, as this plan's engine would take it."""
    return sampled(source.latest, source.context.entry_in(plan.config), plan)


def sampled(heard: Mapping[str, Any], entry: SourceEntry | None, plan: Plan) -> dict[str, float]:
    sampler, reading = sampler_of(entry), dict(heard)
    assert sampler is not None
    if isinstance(entry, Battery):
        reading |= SpareProbes(lambda _: None, required_signals(entry, plan.config).__contains__)(reading, entry)
    return sampler(Plausibility(lambda _: None)(reading)) if reading else {}


async def await_readings(plan: Plan, sources: Sequence[Source], longest: float) -> None:
    """Returns once each has sent a whole and sound reading, and raises with the reason otherwise."""
    engine, began = Engine(plan.tables()), time.monotonic()
    fed: dict[Source, Mapping[str, Any]] = {source: source.latest for source in sources}
    names = {source.context.name for source in sources}
    _LOGGER.info("Waiting for a reading of %s.", ", ".join(sorted(names)))
    while True:
        for source in sources:
            if source.latest is not fed[source]:
                fed[source] = source.latest
                engine.inbox.submit(samples_of(source, plan))
        engine.step(waited := time.monotonic() - began)
        snapshot = engine.snapshot()
        _refuse_faults(plan, snapshot, names)
        if not (silent := names & silent_sources(plan.config, snapshot)):
            return
        if waited > longest:
            mute = (each for each in sources if each.context.name in silent)
            raise FailedTrialError(sentences(*(_silence(each, plan, longest) for each in mute)))
        await asyncio.sleep(POLL_INTERVAL)


async def await_pace(source: Source, period: float, lifetime: float) -> None:
    """A source whose readings are to lapse sooner must keep that pace. Its first reading only starts the clock."""
    context = source.context
    first_wait, context.period_on_trial = context.period + lifetime, period
    try:
        for longest in (first_wait, lifetime):
            latest, began = source.round_at, time.monotonic()
            while source.round_at == latest:
                if time.monotonic() - began > longest:
                    raise FailedTrialError(
                        Text(
                            "{name} sent nothing for {time}, so that period would lock.",
                            name=context.name,
                            time=figure(longest, "s"),
                        )
                    )
                await asyncio.sleep(POLL_INTERVAL)
    finally:
        context.period_on_trial = None


def _refuse_faults(plan: Plan, snapshot: Snapshot, names: set[str]) -> None:
    for finding in snapshot.findings():
        row = plan.rows[finding.check]
        if finding.tripped and row.rule.name == SENSOR_FAULT.name and row.battery and row.battery.name in names:
            advice = Circumstances(plan, snapshot, {}).advice(finding)
            raise FailedTrialError(
                Text("The new file would give this: {lock}", lock=tripped(row, finding, advice=advice))
            )


def _silence(source: Source, plan: Plan, seconds: float) -> str:
    name, entry = source.context.name, source.context.entry_in(plan.config)
    wait = figure(round(seconds), "s")
    if source.latest and isinstance(entry, Battery):
        samples = samples_of(source, plan)
        lacking = sorted(each.partition(".")[2] for each in required_signals(entry, plan.config) if each not in samples)
        if not lacking:
            return Text("{name} sent no whole reading in {time}. Check its entry.", name=name, time=wait)
        named = ", ".join(lacking[:4]) + ", ..." * (len(lacking) > 4)
        return Text(
            "{name} sent no whole reading in {time}: it lacks {named}. Check its entry.",
            name=name,
            time=wait,
            named=named,
        )
    if source.health.count:
        return Text(
            "{name} sent no reading in {time}: {cause}.", name=name, time=wait, cause=quoted(source.health.latest)
        )
    return Text("{name} sent no reading in {time}. Check its entry and its link.", name=name, time=wait)
