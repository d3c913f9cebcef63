"""Counts the energy into and out of each pack. A total is shown once it is stored, so it never goes back."""

import asyncio
from collections.abc import Iterable

from homebattery_agent.config.signals import BANK
from homebattery_agent.engine.snapshots import Snapshot
from homebattery_agent.mqtt.retained_publisher import RetainedPublisher
from homebattery_agent.report.status import power
from homebattery_agent.services.engine_runner import EngineRunner, Running
from homebattery_agent.services.jobs import Job
from homebattery_agent.services.service import Service
from homebattery_agent.store.database import Stored
from homebattery_agent.store.state_store import StateStore

SAMPLE_INTERVAL = 1
BOOKING_INTERVAL = 300  # Home Assistant's statistics have this resolution, and the SD card is spared
LONGEST_GAP = 5  # after the process was stopped, nothing is known of the time between


class EnergyMeter(Service):
    """The kWh totals of each pack, and of the bank."""

    carried = ("_unbooked", "_counted_at")

    def __init__(self, runner: EngineRunner, state_store: StateStore, publisher: RetainedPublisher | None) -> None:
        self._runner = runner
        self._state_store = state_store
        self._publisher = publisher
        self._unbooked: dict[str, float] = {}  # Wh
        self._counted_at = 0.0
        state_store.on_late_read.append(self._merge)
        self._show()

    def jobs(self) -> Iterable[Job]:
        return [self._run]

    def reconfigure(self, previous: Running) -> None:
        self._show()

    async def _run(self) -> None:
        booked_at = self._runner.engine.snapshot().time
        while True:
            snapshot = self._runner.engine.snapshot()
            self._count(snapshot, min(snapshot.time - self._counted_at, LONGEST_GAP))
            self._counted_at = snapshot.time
            if snapshot.time - booked_at >= BOOKING_INTERVAL:
                booked_at = snapshot.time
                await self.book()
            await asyncio.sleep(SAMPLE_INTERVAL)

    async def book(self) -> None:
        if self._state_store.unread:
            return
        self._book_whole_watt_hours()
        await self._state_store.save_if_changed()
        self._show()

    def _merge(self, _: Stored) -> None:
        self._book_whole_watt_hours()
        self._show()

    def _book_whole_watt_hours(self) -> None:
        counters = self._state_store.counters
        for key, watt_hours in self._unbooked.items():
            counters[key] = counters.get(key, 0) + int(watt_hours)
            self._unbooked[key] = watt_hours % 1

    def _count(self, snapshot: Snapshot, seconds: float) -> None:
        watts = {pack.name: power(pack, snapshot) or 0 for pack in self._runner.plan.config.batteries}
        # What flows from one pack into another is not the bank's.
        for name, each in (watts | {BANK: sum(watts.values())}).items():
            if each:
                key = f"{'charged' if each > 0 else 'discharged'}:{name}"
                self._unbooked[key] = self._unbooked.get(key, 0) + abs(each) * seconds / 3600

    def _show(self) -> None:
        packs = self._runner.plan.config.batteries
        if self._publisher and packs and not self._state_store.unread:  # Home Assistant would take a 0 for a new meter
            for name in (*(pack.name for pack in packs), BANK):
                totals = {
                    direction: self._state_store.written_counters.get(f"{direction}:{name}", 0) / 1000
                    for direction in ("charged", "discharged")
                }
                self._publisher.show("energy" if name == BANK else f"energy/{name}", totals)
