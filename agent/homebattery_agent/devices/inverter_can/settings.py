"""An inverter that is told about the bank over low-voltage CAN."""

import os
from collections.abc import Iterator
from dataclasses import dataclass

import voluptuous as vol

from homebattery_agent.config import fields as f
from homebattery_agent.config.device import Attachment, Claim
from homebattery_agent.config.driver import Driver, Offer
from homebattery_agent.config.mistakes import mistake
from homebattery_agent.config.model import Config
from homebattery_agent.devices.inverter_can.codec import HIGHEST_VOLTAGE, PROTOCOLS, PYLONTECH_SETS, Frame, encode
from homebattery_agent.drivers.inverter import makes
from homebattery_agent.drivers.inverter.bank import BankReport
from homebattery_agent.drivers.inverter.settings import BANK_KEYS, CLASSES, Inverter, is_backed
from homebattery_agent.protection.chemistries import CHEMISTRIES
from homebattery_agent.support.text import Text
from homebattery_agent.transports.can_settings import CanBus, can_bus, can_keys


@dataclass(frozen=True)
class InverterCan(Inverter):
    """An inverter to which the agent is the battery on CAN."""

    implementation = "devices.inverter_can.driver:InverterCanOutput"

    bus: CanBus
    repeat: float
    manufacturer: str

    def frames(self, bank: BankReport) -> list[Frame]:
        return encode(bank, self.protocol, self.manufacturer, full_frames=bool(self.make and self.make.full_frames))

    def attachment(self) -> Attachment | None:
        return self.bus.attachment()

    def claims(self) -> Iterator[Claim]:
        channel = self.bus.channel
        yield Claim(channel, f"the inverter needs a bus to itself, and the channel '{channel}'", "channel")

    def check(self, config: Config) -> None:
        super().check(config)
        if any(pack.cells * CHEMISTRIES[config.chemistry].settable.high > HIGHEST_VOLTAGE for pack in config.batteries):
            raise mistake(("driver",), f"is for low-voltage batteries: its frames end at {HIGHEST_VOLTAGE:.0f} V.")
        for name, source in self.sources(config):
            bus = getattr(source, "bus", None)
            if isinstance(bus, CanBus) and os.path.realpath(bus.channel) == os.path.realpath(self.bus.channel):
                raise mistake(("channel",), f"is the bus of {name}. The inverter needs a bus to itself.")

    def when_the_agent_dies(self) -> str:
        reactions = {
            "victron": "A Victron system is reported to stop after 3 s of that.",
            "sma": "A Sunny Island shuts down after 60 s of that.",
        }
        reaction = reactions.get(self.protocol, "Some inverters then stop, and others carry on with the last limits.")
        return (
            f"If the agent is killed or frozen, the frames end. {reaction}"
            " Nothing else holds it safe: pull the cable to test yours, and add a relay or a contactor."
        )

    def warnings(self, config: Config) -> Iterator[str]:
        if self.protocol == "sma" and not is_backed(config, "inverter"):
            yield (
                Text(
                    "off grid and in a power cut, a Sunny Island ignores the discharge limit, and no relay backs it."
                    " Add a relay for 'inverter', or a contactor."
                )
            )
        if self.protocol == "sma" and self.soc_follows_locks:
            yield (
                Text(
                    "at 0 % a Sunny Island switches itself off, and must be started by hand. Remove"
                    " 'soc_follows_locks' unless you want that."
                )
            )
        yield from super().warnings(config)


def _manufacturer(value: str) -> str:
    if len(value) > 8 or not value.isascii():
        raise vol.Invalid("must be at most 8 ASCII characters.")
    return value


def _inverter_can(options: f.Options) -> InverterCan:
    make, protocol = makes.chosen(makes.CAN, options)
    # Inverters on the Pylontech set look for that name. A Victron system would take it for that product.
    name = options["manufacturer"] or ("PYLON" if protocol in PYLONTECH_SETS else "HOMEBATT")
    bank = {key: options[key] for key in BANK_KEYS}
    return InverterCan(can_bus(options), options["repeat"], name, make=make, protocol=protocol, **bank)


_KEYS = can_keys() | {
    **makes.make_keys(makes.CAN, PROTOCOLS),
    "repeat": f.Number(0.2, 2, "s", default=1, help="The time between two cycles of frames."),
    "manufacturer": f.Text(then=_manufacturer, help="The name sent: `PYLON` where makes look for it, else `HOMEBATT`."),
    **BANK_KEYS,
}

DRIVERS = (
    Driver(
        "outputs",
        "inverter_can",
        "An inverter that obeys a battery's limits on CAN",
        _KEYS,
        _inverter_can,
        roles=CLASSES,
        controls=CLASSES,
        carries_limits=True,
        settling_time=10,
        help="The inverter needs a CAN bus to itself, without the BMS.",
        offer=Offer(("channel", "make"), place=4),
    ),
)
