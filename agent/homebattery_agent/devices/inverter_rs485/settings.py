"""An inverter that asks about the bank over RS485."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace

from homebattery_agent.config import fields as f
from homebattery_agent.config.device import Claim
from homebattery_agent.config.driver import Driver, Offer
from homebattery_agent.config.mistakes import mistake
from homebattery_agent.config.model import Config
from homebattery_agent.drivers.inverter import makes
from homebattery_agent.drivers.inverter.settings import BANK_KEYS, CLASSES, Inverter, is_backed
from homebattery_agent.protection.chemistries import CHEMISTRIES
from homebattery_agent.support.text import Text
from homebattery_agent.transports.serial_settings import SERIAL_KEYS, OnSerialPort, serial_port

NAME = "inverter_rs485"
# Each has a module of its name.
PROTOCOLS = {"pylontech": "Voltronic, SRNE and most others", "growatt": "Growatt's Modbus"}
HIGHEST_VOLTAGE = {"pylontech": 65.535, "growatt": 327.67}


@dataclass(frozen=True)
class InverterRs485(Inverter, OnSerialPort):
    """An inverter to which the agent is the battery on RS485."""

    implementation = "devices.inverter_rs485.driver:InverterRs485Output"

    address: int | None

    def claims(self) -> Iterator[Claim]:
        yield Claim(os.path.realpath(self.port), f"the inverter needs a port to itself, and {self.port}", "port")

    def check(self, config: Config) -> None:
        Inverter.check(self, config)
        highest = HIGHEST_VOLTAGE[self.protocol]
        cells = max((pack.cells for pack in config.batteries), default=0)
        if (volts := cells * CHEMISTRIES[config.chemistry].charge_voltage) > highest:
            raise mistake(
                ("driver",),
                f"cannot carry this battery's voltage: {cells} cells of {config.chemistry} charge to {volts:.1f} V, and"
                f" its protocol ends at {highest:.1f} V. Check the chemistry and the number of cells.",
            )
        for name, source in self.sources(config):
            if isinstance(source, OnSerialPort) and os.path.realpath(source.port) == os.path.realpath(self.port):
                raise mistake(("port",), f"is the port of {name}. The inverter needs an adapter to itself.")
        OnSerialPort.check(self, config)

    def when_the_agent_dies(self) -> str:
        return (
            "If the agent is killed or frozen, the answers end. Some inverters then stop, and others carry on."
            " Nothing else holds it safe: pull the cable to test yours, and add a relay or a contactor."
        )

    def notes(self) -> Iterator[str]:
        yield from Inverter.notes(self)
        yield from OnSerialPort.notes(self)

    def warnings(self, config: Config) -> Iterator[str]:
        controls = next(output.controls for output in config.outputs if output.device is self)
        if unbacked := [name for name in controls if not is_backed(config, name)]:
            yield (
                Text(
                    "it learns of a lock only when it next asks, some makes ignore the limits, and no relay backs"
                    " it. Add a relay for {classes}, or a contactor.",
                    classes=", ".join(map(repr, unbacked)),
                )
            )
        yield from super().warnings(config)


def _inverter(options: f.Options) -> InverterRs485:
    make, protocol = makes.chosen(makes.RS485, options)
    bank = {key: options[key] for key in BANK_KEYS}
    return InverterRs485(NAME, serial_port(options), options["address"], make=make, protocol=protocol, **bank)


_KEYS = {
    **SERIAL_KEYS,
    "baud": replace(SERIAL_KEYS["baud"], default=9600),
    **makes.make_keys(makes.RS485, PROTOCOLS),
    "address": f.Whole(1, 247, help="The only address to answer, where the inverter asks none of the usual ones."),
    **BANK_KEYS,
}

DRIVERS = (
    Driver(
        "outputs",
        NAME,
        "An inverter that asks a battery for its limits on RS485",
        _KEYS,
        _inverter,
        roles=CLASSES,
        controls=CLASSES,
        carries_limits=True,
        settling_time=15,
        help="The inverter needs an RS485 adapter to itself, without the BMS.",
        offer=Offer(("port", "make")),
    ),
)
