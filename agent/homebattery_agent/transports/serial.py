"""A serial port, opened once for all the devices on it. Its many failures become one."""

import contextlib
import errno
import os
import select
import termios
import time
from collections.abc import Iterator
from typing import Any

import serial

from homebattery_agent.support.text import Text, quoted
from homebattery_agent.transports.bus import Bus
from homebattery_agent.transports.device_thread import DeviceError
from homebattery_agent.transports.serial_gateway import GatewayPort, connect
from homebattery_agent.transports.serial_settings import SerialPort, gateway
from homebattery_agent.transports.tty import holding_tty

LONGEST_WAIT = 0.25  # only bounds how soon a stop is noticed: a byte ends the wait at once
WRITE_TIMEOUT = 1
LARGEST_READ = 4096
# A gateway can keep a connection alive and pass nothing on, while a new one would work.
SILENT_ROUNDS = 3
LONGEST_QUIET = 10  # s, on a line where others talk unasked

_PARITIES = {"none": serial.PARITY_NONE, "even": serial.PARITY_EVEN, "odd": serial.PARITY_ODD}
_CAUSES = {
    errno.ENOENT: Text("there is no such port. Check the adapter, and look in /dev/serial/by-id"),
    errno.EACCES: Text("permission denied. Add this user to the group dialout"),
    errno.EWOULDBLOCK: Text("another program is using it"),
    errno.EBUSY: Text("another program is using it"),
    errno.ECONNREFUSED: Text(
        "the gateway refuses. Check its port, that it is a TCP server, and that nobody else is on it"
    ),
    errno.EHOSTUNREACH: Text("the gateway cannot be reached. Check its power, its cable and its address"),
}


class SerialBus(Bus[serial.Serial]):
    """The owner of a serial port. Each member brings its own framing, and asks or answers in its turns."""

    def __init__(self, spec: SerialPort) -> None:
        super().__init__(lambda: _open(spec))
        self.spec = spec
        self._answering: set[object] = set()  # the devices behind a gateway whose latest round brought anything
        self._silent_rounds = 0

    def note_round(self, device: object, began: float) -> None:
        """A gateway is connected anew after a few rounds without a byte, once every device on it has had one."""
        if not isinstance(link := self._link, GatewayPort):
            return
        if link.heard_at >= began:
            self._answering.add(device)
            self._silent_rounds = 0
            return
        self._answering.discard(device)
        self._silent_rounds += 1
        if self._silent_rounds >= SILENT_ROUNDS and not self._answering:
            self._silent_rounds = 0
            self.reopen()

    def waits_for(self, device: object) -> bool:
        """Whether it should be asked out of turn, to tell silent devices from a gateway that hangs."""
        return self._silent_rounds >= SILENT_ROUNDS and device in self._answering

    def forget(self, *devices: object) -> None:
        self._answering.difference_update(devices)

    def reopen_if_quiet(self) -> None:
        """For a member that only listens."""
        link = self._link
        if isinstance(link, GatewayPort) and time.monotonic() - max(link.opened_at, link.heard_at) > LONGEST_QUIET:
            self.reopen()

    @contextlib.contextmanager
    def turn(self, *, urgent: bool = False) -> Iterator[serial.Serial]:
        with super().turn(urgent=urgent) as port:
            try:
                yield port
            except (OSError, termios.error) as error:
                self.reopen()
                raise DeviceError(Text("lost {port}: {error}", port=self.spec.path, error=quoted(error))) from None


@contextlib.contextmanager
def _open(spec: SerialPort) -> Iterator[serial.Serial]:
    """Its reads do not wait."""
    with contextlib.ExitStack() as stack:
        try:
            far_end = gateway(spec.path)
            port = stack.enter_context(connect(far_end, WRITE_TIMEOUT) if far_end else _open_local(spec))
        except (OSError, termios.error, ValueError) as error:
            cause = _CAUSES.get(getattr(error, "errno", 0), quoted(error))
            raise DeviceError(Text("cannot open {port}: {cause}", port=spec.path, cause=cause)) from None
        yield port


@contextlib.contextmanager
def _open_local(spec: SerialPort) -> Iterator[serial.Serial]:
    """pyserial takes no descriptor, so it sets the port up through one of its own, which the held one replaces."""
    framing: dict[str, Any] = {"parity": _PARITIES[spec.parity], "stopbits": spec.stop_bits}
    with (
        holding_tty(f"serial {spec.path}", spec.path) as held,
        serial.Serial(spec.path, spec.baud, timeout=0, write_timeout=WRITE_TIMEOUT, **framing) as port,
    ):
        os.dup2(held, port.fileno(), inheritable=False)
        yield port


def receive(port: serial.Serial, timeout: float = LONGEST_WAIT) -> bytes:
    """What has arrived, as soon as anything has. Empty after the timeout."""
    return port.read(LARGEST_READ) if select.select([port], [], [], timeout)[0] else b""


def read(port: serial.Serial, size: int, timeout: float) -> bytes:
    """So many bytes, or those that came in time."""
    data, deadline = b"", time.monotonic() + timeout
    while len(data) < size and select.select([port], [], [], max(0, deadline - time.monotonic()))[0]:
        data += port.read(size - len(data))
    return data
