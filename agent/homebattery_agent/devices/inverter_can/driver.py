"""Speaks to an inverter as its battery would. It waits for no answer, so a late or missing 0x305 changes nothing."""

import math
import time

import can

from homebattery_agent.devices.inverter_can import growatt_codec
from homebattery_agent.devices.inverter_can.settings import InverterCan
from homebattery_agent.drivers.actuator import OutputContext, ThreadedActuator
from homebattery_agent.drivers.inverter.bank import BankReport
from homebattery_agent.drivers.inverter.feed import InverterFeed
from homebattery_agent.drivers.tick_watch import TickWatch
from homebattery_agent.protocols.low_voltage_dialects import LIMITS
from homebattery_agent.support.text import Text, quoted
from homebattery_agent.transports.can import LONGEST_WAIT, CanChannel, Listener
from homebattery_agent.transports.device_thread import DeviceError

SEND_TIMEOUT = 0.1
FAILURES_UNTIL_REOPENED = 3
FAREWELLS = 3
SHORTEST_GAP = 0.2  # between cycles: a Sunny Island takes them no faster
CYCLES_UNTIL_TRUSTED = 3  # a bus that nobody acknowledges takes frames until its queue is full
HEARTBEAT = 0x305
HEARTBEATS_UNTIL_EXPECTED = 3  # not every inverter sends them
LONGEST_SILENCE = 15
ECHOING_INTERFACES = ("udp_multicast",)
SHARED_BUS = Text(
    "another battery sends on the inverter's bus, so nothing is sent and no lock reaches the inverter."
    " Give the inverter a bus to itself"
)
FELL_SILENT = Text("the inverter has stopped answering, so a lock may not reach it. Check the cable, and that it is on")


class InverterCanOutput(ThreadedActuator):
    """An inverter on a CAN bus of its own."""

    carried = ("_silent_until", "_sent_at", "_heard_at", "_heartbeats")

    def __init__(self, spec: InverterCan, context: OutputContext) -> None:
        super().__init__(context)
        self._spec = spec
        self._channel = context.buses.get(CanChannel, spec.bus)
        self._tick = TickWatch(context.engine.view)
        self._feed = InverterFeed(spec, context)
        self._silent_until = self._sent_at = self._heard_at = -math.inf
        self._failures = self._good_cycles = self._heartbeats = 0

    def drive_device(self) -> None:
        with self._channel.joined(Listener(self.health, self.context.on_failure, self._hear)):
            self._failures = self._good_cycles = 0
            self._keep_rhythm()
            for _ in range(FAREWELLS):
                self._keep_gap()
                self.told_to_stop |= self._send(self._bank(stopping=True))
                time.sleep(SHORTEST_GAP)

    def last_exchange(self) -> float:
        return self._sent_at

    def _keep_rhythm(self) -> None:
        due, told = time.monotonic(), self._bank()
        while True:
            self.changed.clear()
            if self.interrupted.is_set():
                return
            self._keep_gap()
            bank, now = self._bank(), time.monotonic()
            if now >= due or _is_cut(told, bank):
                self._send(told := bank)
            while due <= now:  # a cycle that was missed is not made up for
                due += self._spec.repeat
            self.changed.wait(min(LONGEST_WAIT, max(0, due - time.monotonic())))

    def _keep_gap(self) -> None:
        if self._spec.protocol == "sma":
            time.sleep(max(0, self._sent_at + SHORTEST_GAP - time.monotonic()))

    def _bank(self, *, stopping: bool = False) -> BankReport:
        view = self._tick.current()
        if view is None:
            self.health.add("the engine stands still, so the inverter is told to stop")
        return self._feed.report(view or self.context.engine.view(), stalled=view is None, stopping=stopping)

    def _hear(self, can_id: int, _data: bytes, extended: bool) -> None:
        """Two adapters on one cable pass the configuration's check, but then another battery is heard."""
        is_growatt = self._spec.protocol == "growatt"
        if can_id == (growatt_codec.HEARTBEAT if is_growatt else HEARTBEAT):
            self._heartbeats, self._heard_at = self._heartbeats + 1, time.monotonic()
        is_battery = can_id == LIMITS or (is_growatt and can_id == growatt_codec.LIMITS)
        if is_battery and not extended and self._spec.bus.interface not in ECHOING_INTERFACES:
            # Until that battery counts as offline, or the agent would read its own frames as the battery's.
            patience = max(pack.stale_after for pack in self.context.engine.config.batteries)
            self._silent_until = time.monotonic() + patience + self._spec.repeat
            self.health.add(SHARED_BUS)

    def _send(self, bank: BankReport) -> bool:
        if time.monotonic() < self._silent_until:
            self.note_failure(DeviceError(SHARED_BUS))
            return False
        try:
            for can_id, data in self._spec.frames(bank):
                self._channel.send(can_id, data, extended=False, timeout=SEND_TIMEOUT)
        except (can.CanError, OSError) as error:
            # The rest of this cycle is dropped: the next one is newer.
            problem = Text(
                "cannot send on {channel}: {error}. Check the cable, and that the inverter is on",
                channel=self._spec.bus.channel,
                error=quoted(error),
            )
            self._failures, self._good_cycles = self._failures + 1, 0
            if self._failures >= FAILURES_UNTIL_REOPENED:
                raise DeviceError(problem) from None
            self.health.add(problem)
            self.note_failure(DeviceError(problem))
            return False
        finally:
            self._sent_at = time.monotonic()
        self._failures, self._good_cycles = 0, self._good_cycles + 1
        self._judge_link()
        return True

    def _judge_link(self) -> None:
        """A serial adapter takes every frame, even with its cable pulled. Only the inverter's silence shows that."""
        if self._heartbeats >= HEARTBEATS_UNTIL_EXPECTED and time.monotonic() - self._heard_at > LONGEST_SILENCE:
            self.note_failure(DeviceError(FELL_SILENT))
        elif self._good_cycles >= CYCLES_UNTIL_TRUSTED:
            self.note_success()


def _is_cut(before: BankReport, now: BankReport) -> bool:
    """Only a stop breaks the rhythm. A permission waits for its turn, which bounds the rate."""
    return bool(
        (before.charge_current_limit and not now.charge_current_limit)
        or (before.discharge_current_limit and not now.discharge_current_limit)
    )
