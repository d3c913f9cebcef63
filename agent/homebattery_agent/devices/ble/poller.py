"""Keeps one Bluetooth BMS answering: a deadline on every call, back-off, and at last a reset of the adapter."""

import asyncio
import contextlib
import math
import threading
from collections.abc import Callable, Coroutine
from typing import Any, Protocol, TypeVar

from homebattery_agent.devices.ble.codec import Sample
from homebattery_agent.support.device_health import DeviceHealth
from homebattery_agent.transports.device_thread import DeviceError

# Deadlines, in s. The first reading includes connecting.
FIND, FIRST_READING, READING, CLOSE, RESET = 25, 45, 15, 5, 60
LONGEST_CONNECTING = FIND + FIRST_READING
BACK_OFF = (1, 2, 4, 8, 15, 30)
FAILURES_FOR_A_RESET = 4
BETWEEN_RESETS = 600
SOONEST_AGAIN = 1

_Result = TypeVar("_Result")


class Link(Protocol):
    """The calls that reach one BMS."""

    async def find(self) -> None: ...
    async def read(self) -> Sample: ...
    async def close(self) -> None: ...
    async def reset_adapter(self) -> None: ...


class Adapter:
    """The owner of a Bluetooth adapter, which knows who answers on it. A reset drops all their links."""

    def __init__(self, name: str = "hci0") -> None:
        self.name = name
        self.answering: set[object] = set()
        self._reset_at = -math.inf
        self._lock = threading.Lock()

    def claim_reset(self, now: float) -> bool:
        with self._lock:
            if due := not self.answering and now - self._reset_at >= BETWEEN_RESETS:
                self._reset_at = now
            return due


class Poller:
    """The loop that connects to one BMS and reads it."""

    def __init__(
        self,
        link: Link,
        adapter: Adapter,
        period: float,
        health: DeviceHealth,
        *,
        deliver: Callable[[Sample], None],
        in_doubt: Callable[[], bool],
        may_reset: bool,
    ) -> None:
        self.failures = 0  # in a row
        self.connected_in: float = LONGEST_CONNECTING  # the last time, from the scan to the first reading
        self._link = link
        self._adapter = adapter
        self.period = period
        self._health = health
        self._deliver = deliver
        self._in_doubt = in_doubt
        self._may_reset = may_reset

    async def run(self) -> None:
        """Until it is cancelled."""
        while True:
            try:
                await self._poll()
            except DeviceError as error:
                self._health.add(str(error))
            finally:
                self._adapter.answering.discard(self)
                with contextlib.suppress(DeviceError):
                    await within(CLOSE, "disconnecting", self._link.close())
            self.failures += 1
            await self._reset_if_due()
            await asyncio.sleep(BACK_OFF[min(self.failures, len(BACK_OFF)) - 1])

    async def _poll(self) -> None:
        clock = asyncio.get_running_loop().time
        began = clock()
        await within(FIND, "scanning", self._link.find())
        sample, asked_at = await within(FIRST_READING, "connecting", self._link.read()), clock()
        self.connected_in = asked_at - began
        while True:
            self._deliver(sample)
            self.failures = 0
            self._adapter.answering.add(self)
            await asyncio.sleep(min(SOONEST_AGAIN, self.period))
            if not self._in_doubt():
                await asyncio.sleep(asked_at + self.period - clock())
            asked_at = clock()
            sample = await within(READING, "reading", self._link.read())

    async def _reset_if_due(self) -> None:
        now = asyncio.get_running_loop().time()
        if self._may_reset and self.failures >= FAILURES_FOR_A_RESET and self._adapter.claim_reset(now):
            self._health.add("no BMS answers, so the Bluetooth adapter is reset")
            try:
                await within(RESET, "resetting the adapter", self._link.reset_adapter())
            except DeviceError as error:
                self._health.add(str(error))


async def within(seconds: float, doing: str, call: Coroutine[Any, Any, _Result]) -> _Result:
    """Unlike `asyncio.timeout`, it does not wait for the cancelled call, whose clean-up can hang just as well."""
    task = asyncio.create_task(call)
    task.add_done_callback(lambda ended: ended.cancelled() or ended.exception())  # or asyncio logs a late one
    try:
        done, _ = await asyncio.wait([task], timeout=seconds)
    finally:
        task.cancel()
    if not done or task.cancelled():
        raise DeviceError(f"{doing} did not end within {seconds:g} s")
    # Whatever the libraries raise, be it over a garbled frame, is this device's failure and not the agent's.
    if (error := task.exception()) and not isinstance(error, DeviceError):
        raise DeviceError(f"{doing} failed: {str(error) or type(error).__name__}") from error
    return task.result()
