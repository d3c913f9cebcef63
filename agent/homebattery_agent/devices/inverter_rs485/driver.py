"""Answers an inverter as its battery would. Each answer is made from the engine's state at that moment."""

import importlib
import math
import time

from homebattery_agent.devices.inverter_rs485.responder import Responder
from homebattery_agent.devices.inverter_rs485.settings import InverterRs485
from homebattery_agent.drivers.actuator import OutputContext, ThreadedActuator
from homebattery_agent.drivers.inverter.bank import BankReport
from homebattery_agent.drivers.inverter.encoding import permissions
from homebattery_agent.drivers.inverter.feed import InverterFeed
from homebattery_agent.drivers.tick_watch import TickWatch
from homebattery_agent.support.text import Text
from homebattery_agent.transports.device_thread import DeviceError
from homebattery_agent.transports.serial import SerialBus, receive

TURNAROUND = 0.005  # s for the inverter's transceiver to let go of the line. A JK BMS waits as long
ADAPTER_DELAY = 0.25
LONGEST_SILENCE = 15
LONGEST_ROUND = 4  # s between two reads of the limits. The slowest inverter on record takes 2.4
NOT_ASKING = Text(
    "the inverter does not ask for the limits, so no lock reaches it."
    " Check that it is on, its battery setting, and the cable"
)
NOT_UNDERSTOOD = Text(
    "the inverter sends, but no request for the limits is understood, so no lock reaches it."
    " Check its battery setting against 'make', and 'baud' and 'address'. Then swap the wires A and B"
)


class InverterRs485Output(ThreadedActuator):
    """An inverter on an RS485 line of its own. It can be told nothing until it asks."""

    carried = ("_started_at", "_heard_at", "_limits_read_at")

    def __init__(self, spec: InverterRs485, context: OutputContext) -> None:
        super().__init__(context)
        self.longest_farewell = LONGEST_ROUND + 1
        self._bus = context.buses.get(SerialBus, spec.line)
        self._tick = TickWatch(context.engine.view)
        self._feed = InverterFeed(spec, context)
        module = importlib.import_module(f"{__package__}.{spec.protocol}")  # only Modbus needs its library
        self._responder: Responder = getattr(module, spec.protocol.capitalize())(spec.address)
        self._started_at = time.monotonic()
        self._heard_at = self._limits_read_at = self._sent_by = -math.inf
        self._waiting_until = 0.0
        self._knows_of_stop = False

    def drive_device(self) -> None:
        with self._bus.joined():
            while not self.interrupted.is_set():
                self._serve_request(stopping=False)
                self._judge_link()
                self._bus.reopen_if_quiet()
            self._tell_to_stop()

    def _tell_to_stop(self) -> None:
        """An inverter that has been asking is given one more round, also if the port is opened anew meanwhile."""
        if self._limits_read_at > time.monotonic() - LONGEST_SILENCE:
            self._waiting_until = self._waiting_until or time.monotonic() + LONGEST_ROUND
        while not self._knows_of_stop and time.monotonic() < self._waiting_until:
            self._serve_request(stopping=True)
        time.sleep(max(0, self._sent_by - time.monotonic()))  # closing the port discards what is still unsent
        self.told_to_stop = self._knows_of_stop

    def last_exchange(self) -> float:
        return self._limits_read_at

    def _serve_request(self, *, stopping: bool) -> None:
        with self._bus.turn() as port:
            if data := receive(port):
                self._heard_at = time.monotonic()
            if request := self._responder.feed(data):
                time.sleep(TURNAROUND)
            bank = self._bank(stopping=stopping)  # also when unasked, since the feed follows the bank over time
            if request:
                port.write(answer := request.answer(bank))
                self._sent_by = time.monotonic() + ADAPTER_DELAY + self._bus.spec.seconds_for(len(answer))
        if request and request.reads_limits:
            self._limits_read_at, self._knows_of_stop = time.monotonic(), not any(permissions(bank))

    def _bank(self, *, stopping: bool) -> BankReport:
        view = self._tick.current()
        if view is None:
            self.health.add("the engine stands still, so the inverter is told to stop")
        return self._feed.report(view or self.context.engine.view(), stalled=view is None, stopping=stopping)

    def _judge_link(self) -> None:
        long_ago = time.monotonic() - LONGEST_SILENCE
        if self._limits_read_at > long_ago:
            self.note_success()
        elif self._started_at < long_ago:
            problem = NOT_UNDERSTOOD if self._heard_at > long_ago + LONGEST_ROUND else NOT_ASKING
            if self.trouble is None:
                self.health.add(problem)
            self.note_failure(DeviceError(problem))
