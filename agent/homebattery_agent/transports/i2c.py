"""One address on an I²C bus. The kernel gives the addresses their turns, so no chip waits for another's thread."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

import smbus2

from homebattery_agent.support.text import Text, quoted
from homebattery_agent.transports.bus import Bus
from homebattery_agent.transports.device_thread import DeviceError


class Registers:
    """The registers of one chip. Each call raises OSError if it does not answer."""

    def __init__(self, bus: smbus2.SMBus, address: int) -> None:
        self._bus = bus
        self._address = address

    def read(self, register: int, size: int = 2) -> int:
        return int.from_bytes(self._bus.read_i2c_block_data(self._address, register, size), "big")

    def write(self, register: int, value: int) -> None:
        self.write_block(register, list(value.to_bytes(2, "big")))

    def write_block(self, register: int, values: list[int]) -> None:
        self._bus.write_i2c_block_data(self._address, register, values)


class I2cTarget(Bus[Registers]):
    """The owner of one chip's address."""

    def __init__(self, path: str, address: int) -> None:
        super().__init__(lambda: _open(path, address))


@contextmanager
def _open(path: str, address: int) -> Iterator[Registers]:
    with closing(smbus2.SMBus()) as bus:
        try:
            bus.open(path)
        except OSError as error:
            raise DeviceError(
                Text(
                    "cannot open {port}: {error}. Enable I²C, and add this user to the i2c group",
                    port=path,
                    error=quoted(error.strerror),
                )
            ) from None
        yield Registers(bus, address)
