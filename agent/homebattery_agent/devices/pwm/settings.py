"""A channel of the kernel's PWM, as a servo pulse or as a duty."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from homebattery_agent.config import fields as f
from homebattery_agent.config.device import Attachment, Claim, Device, Port
from homebattery_agent.config.driver import Driver
from homebattery_agent.config.mistakes import mistake
from homebattery_agent.config.model import Config
from homebattery_agent.config.profiles import LEVEL_ROLES
from homebattery_agent.devices.pwm import chips
from homebattery_agent.support.text import Text, sentences

FREQUENCIES = {"throttle": 50, "field": 400}  # Hz
OTHER_FREQUENCY = 500
SERVO_PULSE = (1050, 1950)  # µs


@dataclass(frozen=True)
class PwmOutput(Device):
    """One channel of a PWM chip, which the tick thread drives."""

    implementation = "devices.pwm.driver:pwm_output"
    native = True

    named_chip: Path | str
    named_channel: int
    line: int | None  # which stands for both
    # In ns, as the kernel takes them.
    period: int
    pulse_at_zero: int
    pulse_at_full: int

    @property
    def chip(self) -> Path:
        """Its folder, as the kernel numbers the chips now."""
        if self.line:
            return chips.find_line(self.line)[0]
        return self.named_chip if isinstance(self.named_chip, Path) else chips.find(self.named_chip)

    @property
    def channel(self) -> int:
        return chips.find_line(self.line)[1] if self.line else self.named_channel

    def attachment(self) -> Attachment:
        is_astray = "pwmchip" in str(self.named_chip) and chips.is_internal(self.chip)
        doubt = Text("{chip} is the Pi's fan or processor, not its header.", chip=str(self.chip)) if is_astray else ""
        return Attachment(Port.PWM, str(self.chip), self.channel, doubt)

    def warnings(self, config: Config) -> Iterator[str]:
        if doubt := self.attachment().doubt:
            yield sentences(doubt, Text("Remove 'chip'."))

    def claims(self) -> Iterator[Claim]:
        chip, channel = self.chip, self.channel
        if self.line and not chip.exists():  # so it is not known which lines share a channel
            yield Claim((chip, "line", self.line), f"line {self.line}", "line")
        else:
            yield Claim((chip, channel), f"channel {channel}", "line" if self.line else "channel")

    def when_the_agent_dies(self) -> str:
        return (
            "It obeys even if Python freezes. If the agent is killed, the kernel keeps the last pulse running until"
            " the service runs 'homebattery stop-outputs', and for ever without the service. Wire a cut-off as well."
        )


def _output(options: f.Options) -> PwmOutput:
    role = next(iter(options["controls"] or ()), "")
    frequency = options["frequency"] or FREQUENCIES.get(role, OTHER_FREQUENCY)
    period = round(1e9 / frequency)
    if role == "field" and "pulse_us" in options:
        raise mistake(("pulse_us",), "would leave the field on at 0 %. Remove it.")
    pulse = options["pulse_us"] or (SERVO_PULSE if role == "throttle" else None)
    at_zero, at_full = (round(1000 * end) for end in pulse) if pulse else (0, period)
    if at_full > period:
        raise mistake(
            ("frequency" if "frequency" in options else "pulse_us",),
            f"a pulse of {at_full / 1000:g} µs does not fit into a period at {frequency:g} Hz. Lower one of them.",
        )
    if options["active_low"]:
        at_zero, at_full = period - at_zero, period - at_full
    return PwmOutput(*_place(options), period, at_zero, at_full)


def _place(options: f.Options) -> tuple[Path | str, int, int | None]:
    chip, channel, line = options["chip"], options["channel"], options["line"]
    if line is None and channel is None:
        raise mistake(("channel",), "is missing. The pwm driver needs it, or on a Raspberry Pi the pin's 'line'.")
    if line is not None and (channel is not None or chip != chips.HEADER):
        raise mistake(("line",), "chooses the chip and the channel. Remove it, or 'chip' and 'channel'.")
    if line not in (None, *chips.LINES):
        raise mistake(("line",), "has no PWM. Choose 12, 13, 18 or 19.")
    return options["folder"] / chip if "/" in chip else chip, channel or 0, line


_KEYS = {
    "line": f.Whole(0, 1023, help="On a Raspberry Pi, the pin's GPIO number: 12, 13, 18 or 19."),
    "chip": f.Text(default=chips.HEADER, help=f"A name in `{chips.CHIPS}`, its device's name, or a path."),
    "channel": f.Whole(0, 1023, help="The chip's channel, in place of `line`."),
    "frequency": f.Number(1, 100_000, "Hz", help="By default 50 for a throttle, 400 for a field and 500 for a pump."),
    "pulse_us": f.Span(10, 1e6, "µs", help="The pulse at 0 and at 100 %, by default [1050, 1950] for a throttle."),
    "active_low": f.Flag(default=False, help="Whether the stage behind the pin inverts."),
}

DRIVERS = (Driver("outputs", "pwm", "A throttle, an alternator's field or a pump", _KEYS, _output, roles=LEVEL_ROLES),)
