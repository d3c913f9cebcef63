"""A serial line behind an RS485-to-Ethernet gateway, or a device on Modbus TCP, in the shape of a local port."""

import math
import os
import select
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import serial

from homebattery_agent.protocols.modbus_frames import with_crc
from homebattery_agent.support import descriptors
from homebattery_agent.transports.serial_settings import Gateway

CONNECT_TIMEOUT = 2
DEAD_AFTER = 5  # s without a sign of life. A gateway that loses its power closes nothing
LARGEST_FRAME = 260  # of Modbus TCP


@contextmanager
def connect(gateway: Gateway, write_timeout: float) -> Iterator[serial.Serial]:
    """The connection outlasts a restart, since many gateways take only one and are slow to free it."""
    with (
        descriptors.holding(f"gateway {gateway}", lambda: _dial(gateway)) as held,
        socket.socket(fileno=os.dup(held)) as link,
    ):
        link.settimeout(write_timeout)
        yield ModbusTcpPort(link) if gateway.is_modbus else GatewayPort(link)


def _dial(gateway: Gateway) -> int:
    with socket.create_connection((gateway.host.strip("[]"), gateway.port), CONNECT_TIMEOUT) as link:
        link.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for option in (socket.TCP_NODELAY, socket.TCP_KEEPIDLE, socket.TCP_KEEPINTVL):
            link.setsockopt(socket.IPPROTO_TCP, option, 1)
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, DEAD_AFTER * 1000)
        return link.detach()


class GatewayPort(serial.Serial):
    """A transparent gateway. pyserial's own `socket://` never notices one that has died, and sleeps as it closes."""

    def __init__(self, link: socket.socket) -> None:
        super().__init__()
        self._link = link
        self.opened_at = time.monotonic()
        self.heard_at = -math.inf

    def fileno(self) -> int:
        return self._link.fileno()

    def read(self, size: int = 1) -> bytes:
        if not self._has_data():
            return b""
        if not (data := self._link.recv(size)):
            raise ConnectionError("the gateway has closed the connection")
        self.heard_at = time.monotonic()
        return data

    def write(self, data: Any) -> int:
        self._link.sendall(data)
        return len(data)

    def reset_input_buffer(self) -> None:
        self.read(2**16)

    def reset_output_buffer(self) -> None:
        """What is written has left."""

    def flush(self) -> None:
        """Likewise."""

    def set_low_latency_mode(self, low_latency_settings: bool) -> None:
        """That is a setting of the gateway."""

    def close(self) -> None:
        self._link.close()

    def _has_data(self) -> bool:
        return bool(select.select([self._link], [], [], 0)[0])


class ModbusTcpPort(GatewayPort):
    """Takes and gives whole RTU frames, and carries them as Modbus TCP. Only the latest request's reply passes."""

    def __init__(self, link: socket.socket) -> None:
        from pymodbus.framer import FramerSocket
        from pymodbus.pdu import DecodePDU

        super().__init__(link)
        self._framer = FramerSocket(DecodePDU(is_server=False))
        self._transaction = 0
        self._address = b""
        self._received = b""

    def read(self, size: int = 1) -> bytes:
        self._received += super().read(size)
        replies = b""
        while True:
            if any(self._received[2:4]) or int.from_bytes(self._received[4:6]) > LARGEST_FRAME:
                raise ConnectionError("it does not speak Modbus TCP. For a transparent gateway, write tcp://")
            used, _, transaction, message = self._framer.decode(self._received)
            if not used:
                return replies
            self._received = self._received[used:]
            if transaction == self._transaction:
                # The transaction names the request, and some servers put another address in their reply.
                replies += with_crc(self._address + message)

    def write(self, data: Any) -> int:
        self._transaction, self._address = self._transaction % 0xFFFF + 1, data[:1]
        super().write(self._framer.encode(data[1:-2], data[0], self._transaction))
        return len(data)
