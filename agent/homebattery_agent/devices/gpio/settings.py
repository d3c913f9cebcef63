"""GPIO lines, in and out."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from homebattery_agent.config import fields as f
from homebattery_agent.config.device import Attachment, Claim, Device, Port
from homebattery_agent.config.driver import Driver, Offer
from homebattery_agent.config.model import Config
from homebattery_agent.devices.gpio import chips
from homebattery_agent.support.text import Text, sentences


@dataclass(frozen=True)
class GpioPin(Device):
    """One line of a GPIO chip."""

    named_chip: str
    line: int
    active_low: bool

    @property
    def chip(self) -> str:
        """Its path, as the kernel numbers the chips now."""
        return chips.find(self.named_chip)

    def attachment(self) -> Attachment:
        chip = self.chip
        is_astray = "gpiochip" in self.named_chip and chips.is_internal(Path(chip))
        doubt = Text("{chip} is inside the Pi, not on its header.", chip=chip) if is_astray else ""
        return Attachment(Port.GPIO, chip, self.line, doubt)

    def warnings(self, config: Config) -> Iterator[str]:
        if doubt := self.attachment().doubt:
            yield sentences(doubt, Text("Remove 'chip'."))

    def claims(self) -> Iterator[Claim]:
        yield Claim((self.chip, self.line), f"line {self.line}", "line")


@dataclass(frozen=True)
class GpioInput(GpioPin):
    """A line that is read."""

    implementation = "devices.gpio.input:GpioSource"
    wired_switch = True

    bias: str | None = None


@dataclass(frozen=True)
class GpioOutput(GpioPin):
    """A line that the tick thread drives."""

    implementation = "devices.gpio.output:gpio_output"
    native = True

    open_drain: bool = False

    def when_the_agent_dies(self) -> str:
        return (
            "It obeys even if Python freezes. If the agent is killed, it drops only with dtparam=strict_gpiod"
            " and a pull resistor, or once the service has run 'homebattery stop-outputs'."
        )


def _pin(options: f.Options) -> tuple[str, int, bool]:
    return options["chip"], options["line"], options["active_low"]


_KEYS = {
    "chip": f.Text(default=chips.HEADER, help="The GPIO chip, by label, name or path. `header` finds a Pi's."),
    "line": f.Whole(0, 1023, required=True, help="Its GPIO number, such as 17 for GPIO17 on pin 11."),
}
_INPUT_KEYS = {
    "active_low": f.Flag(default=False, help="Whether a low level reads as on."),
    "bias": f.OneOf(("pull_up", "pull_down", "disabled"), help="The chip's own resistor on the line."),
}
_OUTPUT_KEYS = {
    "active_low": f.Flag(default=False, help="Whether a low level switches the relay on."),
    "open_drain": f.Flag(default=False, help="Whether the line is only ever pulled low."),
}

DRIVERS = (
    Driver(
        "signals",
        "gpio",
        "A contact, a detector or a button on a pin of this computer",
        _KEYS | _INPUT_KEYS,
        lambda options: GpioInput(*_pin(options), options["bias"]),
        period=0.25,
    ),
    Driver(
        "outputs",
        "gpio",
        "A relay on a pin of this computer; needs no network",
        _KEYS | _OUTPUT_KEYS,
        lambda options: GpioOutput(*_pin(options), options["open_drain"]),
        help="The device must be off while the relay has no power.",
        offer=Offer(("line", "active_low"), place=1, number_words=("GPIO", "BCM")),
    ),
)
