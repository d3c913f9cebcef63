"""The settings that every inverter has, and what `check` says of them."""

from collections.abc import Iterator
from dataclasses import dataclass

from homebattery_agent.config import fields as f
from homebattery_agent.config.device import Device
from homebattery_agent.config.mistakes import mistake
from homebattery_agent.config.model import Config
from homebattery_agent.drivers.inverter.bank import UNKNOWN_SOC
from homebattery_agent.drivers.inverter.makes import Make
from homebattery_agent.support.text import Text

CLASSES = ("charger", "solar", "inverter")
BANK_KEYS = {
    "soh": f.Number(1, 100, "%", help="The state of health to send where no BMS reports it."),
    "soc_follows_locks": f.Flag(default=False, help="Whether a lock is also sent as an empty or a full battery."),
}


@dataclass(frozen=True, kw_only=True)
class Inverter(Device):
    """An inverter to which the agent is the battery."""

    make: Make | None
    protocol: str
    soh: float | None
    soc_follows_locks: bool

    def check(self, config: Config) -> None:
        if "charge_current" not in config.limits:
            raise mistake(("driver",), "sends the limits of the home profile. Add home to 'profiles'.")
        if any(output.min_off_time for output in config.outputs if output.device is self):
            raise mistake(("min_off_time",), "is only for a relay. Remove it.")

    @staticmethod
    def sources(config: Config) -> Iterator[tuple[str, Device | None]]:
        """The devices that it must not share a cable with, by name."""
        yield from ((each.name, each.source) for each in config.batteries)
        yield from ((each.name, each.source) for each in config.sensors)
        if config.meter:
            yield "the meter", config.meter.source

    def notes(self) -> Iterator[str]:
        if self.make:
            yield f"On the inverter, set {self.make.menu}. {self.make.remark}".strip()
        if self.soc_follows_locks:
            yield (
                "Its state of charge reads 0 % under a discharge lock and 100 % under a charge lock. Set the inverter"
                " to stop discharging at 20 % or more, and to force a charge from the grid only below 20 %."
            )

    def warnings(self, config: Config) -> Iterator[str]:
        possible = [pack.source.possible_fields() if pack.source else None for pack in config.batteries]
        if config.soc_field == "soc" and all(fields is not None and "soc" not in fields for fields in possible):
            yield (
                Text(
                    "no battery reports a state of charge, so the inverter is told {soc} %. Map one under 'fields',"
                    " or set the inverter's own limits by voltage.",
                    soc=UNKNOWN_SOC,
                )
            )


def is_backed(config: Config, device_class: str) -> bool:
    """Whether a relay or a contactor can stop that class, if an inverter ignores its limits."""
    relays = [output for output in config.outputs_for(device_class) if not output.carries_limits]
    return bool(relays or config.outputs_for("contactor"))
