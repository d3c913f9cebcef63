"""A CAN bus on any interface of python-can, opened once for all that listen or send. Its many failures become one."""

import contextlib
import importlib
import logging
import os
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import can
from can.interfaces import BACKENDS

from homebattery_agent.protocols.reading import MalformedFrameError
from homebattery_agent.support import descriptors
from homebattery_agent.support.device_health import DeviceHealth
from homebattery_agent.support.text import Text, quoted
from homebattery_agent.transports.bus import Bus
from homebattery_agent.transports.can_settings import CanBus
from homebattery_agent.transports.device_thread import DeviceError, SharedThread
from homebattery_agent.transports.slcan import open_adapter
from homebattery_agent.transports.stall import StallWatch

LONGEST_WAIT = 0.25  # only bounds how soon a stop is noticed: a frame ends the wait at once

# By default slcan polls its port every millisecond and sleeps for two seconds after opening it.
_INTERFACE_OPTIONS: dict[str, dict[str, Any]] = {"slcan": {"timeout": LONGEST_WAIT, "sleep_after_open": 0}}

# It warns on every failed attempt to open a bus, and failures are reported here at a bounded rate.
logging.getLogger("can").setLevel(logging.CRITICAL)


@dataclass(eq=False)
class Listener:
    """A device on a CAN bus. It hears each frame's id and data, and whether the id is extended."""

    health: DeviceHealth
    on_failure: Callable[[BaseException], None]
    hear: Callable[[int, bytes, bool], None] = lambda _id, _data, _extended: None
    begin: Callable[[], None] = lambda: None  # called when frames were missed, so that it forgets those before


class CanChannel(SharedThread[Listener]):
    """The owner of a CAN bus. Its thread reads for all. Each output sends from its own, so no listener delays it."""

    def __init__(self, spec: CanBus) -> None:
        super().__init__(spec.channel)
        with contextlib.suppress(ImportError, KeyError):  # it is reported when the bus is opened
            importlib.import_module(BACKENDS[spec.interface][0])  # or a successor would, with its inverter waiting
        self._spec = spec
        self._bus = Bus(lambda: open_bus(spec))

    @contextlib.contextmanager
    def joined(self, output: Listener) -> Iterator[None]:
        """It is read even if nobody listens, since a serial adapter whose port has filled up stalls."""
        with self._bus.joined(), _noticing_loss(self._spec):
            self.join(output)
            try:
                self.start()
                yield
            finally:
                self.leave(output)

    def send(self, can_id: int, data: bytes, *, extended: bool, timeout: float) -> None:
        """A frame that nobody acknowledges is only the sender's problem, so its CanError leaves the bus open."""
        with self._bus.turn() as link:
            link.send(can.Message(arbitration_id=can_id, data=data, is_extended_id=extended), timeout)

    def serve(self, interrupted: threading.Event) -> None:
        with self._bus.joined(), _noticing_loss(self._spec):
            with self._bus.turn() as link:
                stall = StallWatch()
            try:
                for member in self.members:
                    member.begin()
                while not interrupted.is_set():
                    frame = receive(link, self.complain)
                    stall.refuse_if_stalled()
                    if frame is not None:
                        self._pass_on(frame.arbitration_id, bytes(frame.data), frame.is_extended_id)
            finally:
                self._bus.close()

    def _pass_on(self, can_id: int, data: bytes, extended: bool) -> None:
        for member in self.members:
            try:
                member.hear(can_id, data, extended)
            except MalformedFrameError as error:
                member.health.add(str(error))
            except Exception as error:  # the others keep their bus
                member.on_failure(error)
                member.begin()


@contextlib.contextmanager
def _noticing_loss(spec: CanBus) -> Iterator[None]:
    try:
        yield
    except (can.CanError, OSError) as error:
        raise DeviceError(Text("lost {port}: {error}", port=spec.channel, error=quoted(error))) from None


@contextlib.contextmanager
def open_bus(spec: CanBus) -> Iterator[can.BusABC]:
    with contextlib.ExitStack() as stack:
        try:
            is_on_a_port = spec.interface == "slcan" and "://" not in spec.channel
            bus = stack.enter_context(open_adapter(spec, LONGEST_WAIT) if is_on_a_port else _open_by_library(spec))
        except BlockingIOError:
            cause = Text("another program is using it")
            raise DeviceError(Text("cannot open {port}: {cause}", port=spec.channel, cause=cause)) from None
        except (can.CanError, OSError, ValueError) as error:
            raise DeviceError(Text("cannot open {port}: {cause}", port=spec.channel, cause=quoted(error))) from None
        if spec.interface == "socketcan":  # a successor gets the socket, with the frames that wait in it
            name = f"socketcan {spec.channel}"
            held = stack.enter_context(descriptors.holding(name, lambda: os.dup(bus.fileno())))
            os.dup2(held, bus.fileno(), inheritable=False)
        with _noticing_loss(spec):
            yield bus


@contextlib.contextmanager
def _open_by_library(spec: CanBus) -> Iterator[can.BusABC]:
    options = _INTERFACE_OPTIONS.get(spec.interface, {})
    bus = can.Bus(spec.channel, spec.interface, ignore_config=True, bitrate=spec.bitrate, **options)
    try:
        yield bus
    finally:
        with contextlib.suppress(can.CanError, OSError):
            bus.shutdown()
        # An slcan bus whose adapter is gone fails to shut down, and leaves its port open.
        if port := getattr(bus, "serialPortOrig", None):
            port.close()


def receive(bus: can.BusABC, complain: Callable[[str], None]) -> can.Message | None:
    """The next whole data frame, or None."""
    try:
        frame = bus.recv(LONGEST_WAIT)
    except (ValueError, IndexError):
        pass
    except can.CanOperationError as error:
        # slcan takes a byte that is not text for a lost port, and keeps that line to fail on again.
        line = getattr(bus, "_buffer", None)
        if line is None or not isinstance(error.__cause__, UnicodeDecodeError):
            raise
        line.clear()
    else:
        if frame is None or frame.is_remote_frame or frame.is_error_frame:
            return None
        if len(frame.data) == frame.dlc:
            return frame
        complain(f"frame {frame.arbitration_id:#x} was cut short")
        return None
    complain("the adapter sent a line that is not a frame")
    return None
