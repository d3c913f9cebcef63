"""Estimates each pack's charge and health from what the engine believes. No protection waits for it or rests on it."""

import asyncio
import time
from collections.abc import Iterable
from typing import Any, get_args

from homebattery_agent.engine import results
from homebattery_agent.engine.snapshots import Snapshot
from homebattery_agent.health.bank import bank_estimate
from homebattery_agent.health.estimates import Estimate
from homebattery_agent.health.findings import Finding, Kind
from homebattery_agent.mqtt.retained_publisher import RetainedPublisher
from homebattery_agent.protection.health_warnings import FINDING
from homebattery_agent.report.estimates import Document, pack_document, summary
from homebattery_agent.report.events import Event, details, event
from homebattery_agent.report.wording import tripped
from homebattery_agent.services import arguments
from homebattery_agent.services.engine_runner import EngineRunner, Running
from homebattery_agent.services.jobs import Job, OnFailure, every
from homebattery_agent.services.reporter import Reporter
from homebattery_agent.services.service import Service
from homebattery_agent.services.watched_pack import WatchedPack
from homebattery_agent.store import health_file
from homebattery_agent.store.health_file import StoredPack
from homebattery_agent.support.errors import RefusedError

SAMPLE_INTERVAL = 2
SAMPLES_FOR_A_SHOWING = 5
SAVING_INTERVAL = 3600  # what a power cut loses is bridged like any gap
LONGEST_WAIT = 2  # for the disk


class BatteryHealth(Service):
    """Feeds a monitor for each pack, publishes its estimates, raises its warnings and keeps what it has learnt."""

    def __init__(
        self, runner: EngineRunner, reporter: Reporter, publisher: RetainedPublisher | None, on_failure: OnFailure
    ) -> None:
        self._runner = runner
        self._reporter = reporter
        self._publisher = publisher
        self._on_failure = on_failure
        self._packs: dict[str, WatchedPack] = {}
        self._stored: dict[str, StoredPack] | None = None  # until the file has been read
        self._writing: asyncio.Task[None] | None = None

    def jobs(self) -> Iterable[Job]:
        return [self._run, every(SAVING_INTERVAL, self.book)] if self._runner.plan.config.supervises_packs else ()

    def reconfigure(self, previous: Running) -> None:
        if self._stored is not None:
            self._adopt(self._stored)

    async def book(self) -> None:
        """A disk that hangs is not waited for, and gets no second write."""
        if self._writing:
            await asyncio.wait([self._writing], timeout=LONGEST_WAIT)
        if self._stored is None or (self._writing and not self._writing.done()):
            return
        self._stored = {name: pack.stored() for name, pack in self._packs.items()}
        folder = self._runner.plan.config.state_dir
        self._writing = asyncio.create_task(asyncio.to_thread(health_file.write, folder, self._stored))
        await asyncio.wait([self._writing], timeout=LONGEST_WAIT)

    async def answer(self) -> dict[str, Any]:
        """For `homebattery health`."""
        self._require_packs()
        now = time.time()
        packs, bank = self._documents({name: pack.estimate(now) for name, pack in self._packs.items()})
        return {"ok": True, "time": round(now), "batteries": packs, "bank": bank}

    async def dismiss(self, request: arguments.Request) -> str:
        name = arguments.battery(request.get("battery"), self._runner.plan.config).name
        kind, repaired = request.get("kind"), request.get("repaired", False)
        arguments.choice("kind", kind, get_args(Kind))
        if type(cell := request.get("cell")) is not int:
            raise RefusedError("'cell' must be the number of a cell, from 1.")
        if not isinstance(repaired, bool):
            raise RefusedError("'repaired' must be true or false.")
        self._require_packs()
        pack = self._packs[name]
        found = [each for each in pack.estimate(time.time()).findings if (each.kind, each.cell) == (kind, cell)]
        if not found:
            raise RefusedError(
                "{battery} has no such finding. 'homebattery health' lists those that stand.", battery=name
            )
        if repaired:
            pack.monitor.judge_anew(found[0])
        else:
            pack.dismissals.add(found[0])
        await self.book()
        await self._show()
        returns = "if the repair has not helped, which takes some days to show" if repaired else "if it gets worse"
        return f"The finding on cell {cell} of {name} is dismissed. It returns {returns}."

    def _require_packs(self) -> None:
        if not self._runner.plan.config.supervises_packs:
            raise RefusedError(
                "Only the home profile estimates its packs' health. Add home to 'profiles', or give a LOG."
            )
        if not self._packs:
            raise RefusedError("There are no estimates yet. Try again in a moment.")

    async def _run(self) -> None:
        if self._stored is None:
            self._stored = await asyncio.to_thread(health_file.read, self._runner.plan.config.state_dir)
        self._adopt(self._stored)
        while True:
            await self._show()
            for _ in range(SAMPLES_FOR_A_SHOWING):
                await asyncio.sleep(SAMPLE_INTERVAL)
                self._feed()

    def _adopt(self, stored: dict[str, StoredPack]) -> None:
        """Watch the packs of the current plan. One that a reload has changed keeps what still fits."""
        config, before = self._runner.plan.config, self._packs
        self._packs = {}
        for battery in config.batteries:
            pack = before.pop(battery.name, None)
            if not (pack and pack.battery == battery and pack.monitor.pack.chemistry == config.chemistry):
                known = pack.stored() if pack else stored.get(battery.name, StoredPack())
                pack = WatchedPack(battery, config.chemistry, known)
            self._packs[battery.name] = pack
        if self._publisher:
            for name in before:
                self._publisher.withdraw(f"health/{name}")

    def _feed(self) -> None:
        now, snapshot = time.time(), self._runner.engine.snapshot()
        for name, pack in self._packs.items():
            try:
                pack.feed(now, snapshot)
            except Exception as error:  # it may be half way through a block, so it starts again from what was saved
                self._on_failure(error)
                saved = (self._stored or {}).get(name, StoredPack())
                self._packs[name] = WatchedPack(pack.battery, pack.monitor.pack.chemistry, saved)

    async def _show(self) -> None:
        now, snapshot = time.time(), self._runner.engine.snapshot()
        estimates = {name: pack.estimate(now) for name, pack in self._packs.items()}
        if self._publisher:
            packs, bank = self._documents(estimates)
            for name, document in packs.items():
                self._publisher.show(f"health/{name}", document)
            self._publisher.show("health", bank)
        await self._tell_engine(estimates, snapshot)

    def _documents(self, estimates: dict[str, Estimate]) -> tuple[dict[str, Document], Document]:
        snapshot = self._runner.engine.snapshot()
        packs = {
            name: pack_document(estimates[name], pack.monitor.cells(), pack.dismissals)
            for name, pack in self._packs.items()
        }
        in_service = [estimate for name, estimate in estimates.items() if not snapshot.value(f"{name}.ignored")]
        return packs, summary(bank_estimate(in_service))

    async def _tell_engine(self, estimates: dict[str, Estimate], snapshot: Snapshot) -> None:
        runner, samples, is_reworded = self._runner, dict[str, float](), False
        for name, pack in self._packs.items():
            samples |= pack.offer(estimates[name], snapshot)
            for signal, (value, words) in pack.warnings(estimates[name], snapshot).items():
                if words:  # also where it reads the same, since a handover carries only its English
                    is_reworded |= runner.causes.get(signal) != words
                    runner.causes[signal] = words
                if snapshot.value(signal) != value:
                    samples[signal] = value
        if samples:
            runner.inbox.submit(samples)
        packs = self._packs.items()
        events = [self._trip(name, each) for name, pack in packs for each in pack.newcomers(estimates[name])]
        if is_reworded or events:
            await self._reporter.report(*events)

    def _trip(self, pack: str, finding: Finding) -> Event:
        """The event that its warning would have raised, had this been its first cell."""
        plan, check = self._runner.plan, FINDING + finding.kind
        index = [(row.rule.name, row.battery and row.battery.name) for row in plan.rows].index((check, pack))
        trip = results.Finding(index, True, 0, f"{pack}.{check}", finding.cell, 0)
        message = tripped(plan.rows[index], trip, advice=finding.message)
        return event("trip", time.time(), message, **details(plan, trip))
