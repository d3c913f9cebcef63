"""A BMS over Bluetooth LE. Each has a thread and an event loop of its own, so a wedged one delays no other."""

import asyncio
from typing import Any

from homebattery_agent.devices.ble.codec import Sample, decode, problem_bits
from homebattery_agent.devices.ble.link import BleLink
from homebattery_agent.devices.ble.poller import LONGEST_CONNECTING, Adapter, Poller
from homebattery_agent.devices.ble.problems import CellEvidence
from homebattery_agent.devices.ble.settings import Ble, cell_ends
from homebattery_agent.drivers.source import Context, ThreadedSource
from homebattery_agent.protocols.reading import MalformedFrameError
from homebattery_agent.transports.device_thread import DeviceError

INTERRUPT_CHECK = 0.2


class BleSource(ThreadedSource):
    """A BMS that is polled over Bluetooth LE."""

    def __init__(self, spec: Ble, context: Context) -> None:
        super().__init__(context)
        self._spec = spec
        self._link = BleLink(spec.target)
        self._evidence = CellEvidence(cell_ends(context.engine.config, context.battery))
        self._bits: list[int] = []
        # One for the whole run: the libraries keep a connection to the system's Bluetooth service for each loop.
        self._loop = asyncio.new_event_loop()
        self._poller = Poller(
            self._link,
            context.buses.get(Adapter, spec.target.adapter),
            context.period,
            self.health,
            deliver=self._deliver_sample,
            in_doubt=self._in_doubt,
            may_reset=spec.reset_adapter,
        )

    def read_device(self) -> None:
        self._loop.run_until_complete(self._poll_until_interrupted())

    def time_to_return(self, *, at_worst: bool) -> float:
        """No link outlasts its process, and one connection can take twice as long as another."""
        return LONGEST_CONNECTING if at_worst else min(LONGEST_CONNECTING, 2 * self._poller.connected_in)

    def reopen(self) -> None:
        """A link that works is kept, since the next may take longer than the pack has until it is offline."""
        if self._poller.failures:
            super().reopen()

    def stop(self) -> None:
        super().stop()
        if not self._loop.is_running():
            self._loop.close()

    def details(self) -> dict[str, Any]:
        if not (current := self.current):
            return {"make": self._link.make}
        problems = [*current.get("alarms", ()), *current.get("warnings", ())]
        return {"make": self._link.make, "problems": problems, "problem_bits": self._bits}

    async def _poll_until_interrupted(self) -> None:
        polling = asyncio.create_task(self._poller.run())
        while not (self.interrupted.is_set() or polling.done()):
            await asyncio.wait([polling], timeout=INTERRUPT_CHECK)
        polling.cancel()
        await asyncio.wait([polling])
        if not polling.cancelled():
            polling.result()

    def _deliver_sample(self, sample: Sample) -> None:
        self._bits = problem_bits(sample)
        self._evidence.ends = cell_ends(self.context.engine.config, self.context.battery)
        self._poller.period = self.context.period
        try:
            self.deliver(decode(sample, self._spec.ignored_bits, self._link.make, self._evidence))
        except MalformedFrameError as error:
            raise DeviceError(str(error)) from None

    def _in_doubt(self) -> bool:
        """Whether a critical check on this pack waits for a second sample."""
        findings = self.context.engine.view().findings()
        return any(not each.tripped and each.origin.startswith(f"{self.context.name}.") for _, each in findings)
