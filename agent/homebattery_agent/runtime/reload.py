"""Takes on an edited file while the agent runs. Whatever can go wrong does so before anything has changed."""

import asyncio
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AsyncExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from homebattery_agent.config import changes
from homebattery_agent.config.load import load_config
from homebattery_agent.config.model import Battery, Config, Output
from homebattery_agent.config.plan import Plan
from homebattery_agent.config.signals import required_signals, watched_signals
from homebattery_agent.drivers.source import Source, SourceEntry, name_of, source_entries
from homebattery_agent.engine.checkpoint import transfer
from homebattery_agent.engine.vocabulary import Tenure
from homebattery_agent.report.events import event
from homebattery_agent.report.wording import tripped
from homebattery_agent.runtime.devices import actuator_entries, drive_alike, import_drivers
from homebattery_agent.runtime.forecast import Locks, locks_caused, locks_in
from homebattery_agent.runtime.headroom import lifetime, time_away, unmissed
from homebattery_agent.runtime.objections import clash, objections, reasons_to_stop
from homebattery_agent.runtime.parts import Parts
from homebattery_agent.runtime.trial import FailedTrialError, await_pace, await_readings, samples_of
from homebattery_agent.services.engine_runner import Running, build_engine
from homebattery_agent.store import accepted, last_outputs
from homebattery_agent.support.errors import UnavailableError, UserError
from homebattery_agent.support.text import Text, listed, refusal

# In s, for a source's first reading.
SHORTEST_WAIT = 10
LONGEST_WAIT = 100


class Forecast(NamedTuple):
    """What a reload would do on the present readings."""

    locks: Locks
    overtaken: list[str]  # remote settings
    unread: list[SourceEntry]  # new sources, of which it can tell nothing


class Reloader:
    """Validates, compares, tries the new sources, and swaps the engine between two ticks."""

    def __init__(self, path: Path, parts: Parts) -> None:
        self._path = path
        self._parts = parts
        self._running: asyncio.Task[dict[str, Any]] | None = None

    async def close(self) -> None:
        """A reload that is still waiting for a device is given up."""
        if self._running and self._running.cancel():
            await asyncio.wait([self._running])

    async def reload(self, *, dry_run: bool = False) -> dict[str, Any]:
        self._running = running = asyncio.create_task(self._answer(dry_run))
        await asyncio.wait([running])
        return {"ok": False, "message": "The agent is stopping."} if running.cancelled() else running.result()

    async def _answer(self, dry_run: bool) -> dict[str, Any]:
        try:
            plan = await asyncio.to_thread(lambda: Plan(load_config(self._path)))
            found = await asyncio.to_thread(changes.compare, self._parts.runner.plan.config, plan.config)
            self._refuse(plan)
            runner, keys = self._parts.runner, {row.key for row in plan.rows}
            before, ends = locks_in(runner.plan, runner.engine.snapshot()), "would end" if dry_run else "has ended"
            notes = [f"This {ends} the lock {row.named}." for key, (row, _) in before.items() if key not in keys]
            caused, more = await (self._foresee(plan) if dry_run else self._take_on(plan, found, before))
        except UserError as error:
            reason = str(error)
            if isinstance(error, FailedTrialError):
                reason = error.args[0]  # which can be translated
                await asyncio.to_thread(accepted.note_refusal, plan.config, reason)
            is_mistake = not isinstance(error, UnavailableError)
            return refusal(listed([reason, Text("Nothing has changed.")], "\n")) | {"mistake": is_mistake}
        except Exception as error:
            self._parts.health.warn(error)
            return {"ok": False, "message": "The reload has failed. Read the agent's log, and see its status."}
        heading = [] if not found else ["A reload would change this:" if dry_run else "Reloaded:"]
        return {
            "ok": True,
            "message": "\n".join([*heading, changes.describe(found), *notes, *more]),
            "changes": [change._asdict() for change in found],
            "locks": [row.named for row, _ in caused.values()],
        }

    async def _foresee(self, plan: Plan) -> tuple[Locks, list[str]]:
        """The locks that it would cause, and what to say. It opens no device."""
        caused, overtaken, new = await foresee(self._parts, plan)
        notes = [f"This would cause the lock {row.named}. {tripped(row, finding)}" for row, finding in caused.values()]
        notes += [f"This would overtake the remote {key}." for key in overtaken]
        if unread := ", ".join(sorted(map(name_of, new))):
            notes.append(f"A dry run has not read {unread}, so it cannot tell what those readings would lock.")
        return caused, notes

    async def _take_on(self, plan: Plan, found: Sequence[changes.Change], before: Locks) -> tuple[Locks, list[str]]:
        """The locks that it has caused, and what to say."""
        parts = self._parts
        notes = [f"Not switched off, as it is out of reach: {name}. Check it." for name in await self._apply(plan)]
        await parts.reporter.report(*([_reload_event(found, parts.settings.overtaken)] if found else []))
        snapshot = await parts.runner.taken(parts.runner.inbox.submit({}))
        caused = {key: lock for key, lock in locks_in(plan, snapshot).items() if key not in before}
        notes += map(_overtaken, parts.settings.overtaken)
        return caused, notes + [f"Now locked: {row.named}." for row, _ in caused.values()]

    def _refuse(self, plan: Plan) -> None:
        if reasons := reasons_to_stop(self._parts.runner.plan.config, plan.config) + objections(self._parts, plan):
            raise UnavailableError("\n".join(dict.fromkeys(reasons)))

    async def _apply(self, plan: Plan) -> list[str]:
        """Returns the outputs that it could not switch off."""
        parts, old = self._parts, self._parts.runner.plan.config
        following = plan, await asyncio.to_thread(build_engine, plan)
        state = await asyncio.to_thread(transfer, parts.runner.engine, following[1])
        await asyncio.to_thread(import_drivers, plan.config)  # a library can take seconds to load
        async with AsyncExitStack() as finish, AsyncExitStack() as undo:
            finish.push_async_callback(parts.devices.retire_predecessors)
            undo.callback(parts.native.keep_only, old.outputs)
            parts.native.take(plan.config.outputs)
            tried = await self._try_sources(plan, undo)
            async with parts.commands.one_at_a_time:
                self._refuse(plan)
                undo.push_async_callback(parts.devices.start_missing, old)
                unreached = await self._end_actuators(plan.config)
                async with parts.reporter.one_at_a_time:
                    self._hand_readings_to(following, tried)
                    previous, settings = parts.runner.current, parts.settings.carry_over(following)
                    parts.runner.swap(following, settings, state, parts.native.of(plan.config.outputs))
                    undo.pop_all()
                    await parts.devices.start_missing(plan.config)
                    parts.reconfigure(previous)
        parts.native.keep_only(plan.config.outputs)
        await self._remove_sources(each for each in parts.devices.sources if not each.context.entry_in(plan.config))
        await asyncio.to_thread(last_outputs.remember, plan.config)
        return unreached

    async def _try_sources(self, plan: Plan, undo: AsyncExitStack) -> list[Source]:
        """Starts the new ones. They, and those whose entry has changed, must be read before they count."""
        devices, runner = self._parts.devices, self._parts.runner
        (kept, new), silent = _sort_sources(self._parts, plan.config), unmissed(runner)
        in_the_way = [
            source
            for source in devices.sources
            if source not in kept and any(clash(source.context.entry.source, entry.source) for entry in new)
        ]
        # The running engine gets nothing from those meanwhile, and must not miss them.
        deadlines = [time_away(runner, each) for each in in_the_way if each.context.name not in silent]
        undo.push_async_callback(self._restore_sources, runner.plan.config)
        await self._remove_sources(in_the_way)
        added = [devices.add_source(entry) for entry in new]
        for source in added:
            source.start()
        in_service = [source for source in added if source.context.name not in runner.settings.packs_out]
        if tried := in_service + _edited(self._parts, kept):
            patience = max([SHORTEST_WAIT, *(lifetime(each.context.entry) for each in tried)])
            await await_readings(plan, tried, min([patience, LONGEST_WAIT, *deadlines]))
        for source, entry in kept.items():
            if source.context.name not in silent and lifetime(entry) < lifetime(source.context.entry):
                await await_pace(source, entry.period, lifetime(entry))
        return tried

    async def _restore_sources(self, config: Config) -> None:
        devices = self._parts.devices
        await self._remove_sources(source for source in devices.sources if not source.context.entry_in(config))
        running = [source.context.entry for source in devices.sources]
        for source in [devices.add_source(entry) for entry in source_entries(config) if entry not in running]:
            source.start()

    async def _remove_sources(self, sources: Iterable[Source]) -> None:
        await asyncio.gather(*map(self._parts.devices.remove_source, list(sources)))

    def _hand_readings_to(self, following: Running, tried: Sequence[Source]) -> None:
        """Only what the old engine lacks, since a repeat would pass for a second sample."""
        (plan, engine), (old_plan, old_engine) = following, self._parts.runner.current
        known, snapshot = old_engine.names.indexes, old_engine.snapshot()
        for source in tried:
            samples, entry = samples_of(source, plan), source.context.entry_in(plan.config)
            before = source.context.entry_in(old_plan.config)
            if isinstance(entry, Battery) and before is None:  # another BMS has other fields
                optional = set(watched_signals(entry, plan.config)) - set(required_signals(entry, plan.config))
                engine.inbox.expect(dict.fromkeys(optional, Tenure.ON_TRIAL))
            elif before and getattr(before, "invert_current", None) == getattr(entry, "invert_current", None):
                samples = {
                    key: each for key, each in samples.items() if key not in known or snapshot.value(key) is None
                }
            engine.inbox.submit(samples)

    async def _end_actuators(self, config: Config) -> list[str]:
        """While the engine still has their signals. One whose entry is only edited leaves its device as it is."""
        devices, wanted = self._parts.devices, actuator_entries(config)
        ending = [each for each in devices.actuators if _driven_as(each.context.output) not in map(_driven_as, wanted)]
        edited = [each for each in ending if any(drive_alike(each.context.output, output) for output in wanted)]
        unreached = await devices.remove_actuators([each for each in ending if each not in edited])
        await devices.await_lull(edited)
        await devices.let_go(edited)
        return unreached


async def foresee(parts: Parts, plan: Plan) -> Forecast:
    """It opens no device and changes nothing, so it may be asked during a reload."""
    kept, new = _sort_sources(parts, plan.config)
    overtaken: list[str] = []

    def prepare(following: Running) -> None:
        for source in _edited(parts, kept):
            following[1].inbox.submit(samples_of(source, plan))
        of_a_reload = parts.settings.overtaken
        parts.settings.carry_over(following)
        overtaken[:], parts.settings.overtaken = parts.settings.overtaken, of_a_reload

    return Forecast(await locks_caused(parts.runner.current, plan, prepare, unread=new), overtaken, new)


def _sort_sources(parts: Parts, config: Config) -> tuple[dict[Source, SourceEntry], list[SourceEntry]]:
    """Those that it keeps, each with its new entry, and the entries that have no source yet."""
    kept = {source: entry for source in parts.devices.sources if (entry := source.context.entry_in(config))}
    return kept, [entry for entry in source_entries(config) if not any(entry is each for each in kept.values())]


def _edited(parts: Parts, kept: Mapping[Source, SourceEntry]) -> list[Source]:
    """Those that talk, and whose readings would give other samples."""
    silent = unmissed(parts.runner)
    edited = (source for source, entry in kept.items() if _sent_as(entry) != _sent_as(source.context.entry))
    return [source for source in edited if source.context.name not in silent]


def _reload_event(found: Sequence[changes.Change], overtaken: Sequence[str]) -> dict[str, Any]:
    told = [f"{change.text}{' That is looser.' * change.looser}" for change in found[:10]]
    told += ["And more."] * (len(found) > 10)
    message = " ".join(["The configuration was reloaded.", *told, *map(_overtaken, overtaken)])
    return event("setting", time.time(), message, key="reload", looser=any(change.looser for change in found))


def _overtaken(key: str) -> str:
    return f"The file has overtaken the remote {key}."


def _sent_as(entry: SourceEntry) -> object:
    """All of an entry that decides which samples its readings make, and which are missed."""
    if isinstance(entry, Battery):
        return entry.cells, entry.reports, entry.probes, entry.invert_current, entry.current_scale, entry.current_from
    return None


def _driven_as(output: Output) -> Output:
    return replace(output, min_off_time=0)  # the engine counts that
