"""A battery, a meter or a signal whose registers the owner lists."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

from homebattery_agent.config import fields as f
from homebattery_agent.config.device import Claim
from homebattery_agent.config.driver import Driver
from homebattery_agent.config.mistakes import mistake
from homebattery_agent.config.model import Config
from homebattery_agent.devices.modbus import table
from homebattery_agent.drivers.serial_settings import SerialBms, SerialDevice
from homebattery_agent.protocols.modbus_codec import ModbusCodec
from homebattery_agent.protocols.modbus_table import Table, blocks_for
from homebattery_agent.protocols.reading import FLAG_FIELDS
from homebattery_agent.support.text import Text
from homebattery_agent.transports.serial_settings import SERIAL_KEYS, serial_port

ADDRESSES = range(256)
_SIGNED = ("current", "temperatures", "temperature_min", "temperature_max", "bms_temperature")


@dataclass(frozen=True)
class ModbusBattery(SerialBms):
    """A BMS or a shunt."""

    mapped: frozenset[str] = frozenset()

    def possible_fields(self) -> frozenset[str]:
        return self.mapped.union(FLAG_FIELDS) if "alarms" in self.mapped else self.mapped

    def warnings(self, config: Config) -> Iterator[str]:
        assert issubclass(self.codec, ModbusCodec)
        for row in self.codec.tables[0].registers:
            if row.name in _SIGNED and row.type.startswith("u") and not row.offset:
                yield (
                    Text(
                        "'{name}' is a {type} without an offset, so a value below 0 would read as a huge one. Give it"
                        " 'type: {signed}', or its 'offset'.",
                        name=row.name,
                        type=row.type,
                        signed=row.type[1:],
                    )
                )


class ModbusValue(SerialDevice):
    """One register of a device, whose others may be read too."""

    implementation = "drivers.serial_sources:SerialSource"

    def claims(self) -> Iterator[Claim]:
        yield from ()


@cache
def _codec(own: Table, silence: float, timeout: float) -> type[ModbusCodec]:
    """The same table is the same codec, so that its devices share a thread, and a reload finds them unchanged."""

    class Listed(ModbusCodec):
        bauds = (_KEYS["baud"].default,)
        addresses = ADDRESSES
        pause = silence
        patience = timeout
        tables = (own,)

    return Listed


def _battery(options: f.Options) -> ModbusBattery:
    rows = table.battery_rows(options)
    mapped = frozenset(row.name for row in rows)
    if not ({"voltage", "cells"} & mapped or {"cell_min", "cell_max"} <= mapped):
        raise mistake(("fields",), "has no voltage. Map cells, cell_min and cell_max, or voltage.")
    codec = _codec(Table(rows, blocks_for(rows, options["gap"])), options["pause"], options["timeout"])
    unprobed = options["charge_without_probe"]
    return ModbusBattery("modbus", serial_port(options), codec, options["address"], None, unprobed, mapped)


def _value(options: f.Options) -> ModbusValue:
    rows = (table.row("value", options, options, ()),)
    codec = _codec(Table(rows, blocks_for(rows)), options["pause"], options["timeout"])
    return ModbusValue("modbus", serial_port(options), codec, options["address"])


_KEYS = SERIAL_KEYS | {
    "port": replace(SERIAL_KEYS["port"], help="A serial port, `modbus-tcp://HOST`, or `tcp://HOST:PORT` for RTU."),
    "baud": replace(SERIAL_KEYS["baud"], default=9600),
    "address": f.Whole(ADDRESSES[0], ADDRESSES[-1], default=1, help="Its address on the bus, or its unit id."),
    "pause": f.Number(0.005, 0.5, "s", default=0.05, help="The silence that it needs before a request."),
    "timeout": f.Number(0.1, 5, "s", default=0.5, help="The time within which its reply begins."),
}
_BATTERY_KEYS = (
    _KEYS
    | table.BATTERY_KEYS
    | {
        "charge_without_probe": f.Flag(default=False, help="Whether it may be charged with no working probe."),
    }
)
_VALUE_KEYS = _KEYS | table.VALUE_KEYS

DRIVERS = (
    Driver("batteries", "modbus", "Any BMS on Modbus", _BATTERY_KEYS, _battery, 2, tools="devices.modbus.tools"),
    Driver("meter", "modbus", "Any meter on Modbus", _VALUE_KEYS, _value, 2),
    Driver("signals", "modbus", "Any sensor on Modbus", _VALUE_KEYS, _value, 2),
)
