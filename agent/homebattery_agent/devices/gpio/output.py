"""A GPIO line. Python only requests it, switched off; from then on the tick thread writes it."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import gpiod
from gpiod.line import Direction, Drive, Value

from homebattery_agent.config.model import Output
from homebattery_agent.devices.gpio.line import requested
from homebattery_agent.devices.gpio.settings import GpioOutput
from homebattery_agent.drivers.trouble import UNREACHABLE, Trouble, trouble_of
from homebattery_agent.engine.native_output import GpioLine
from homebattery_agent.support.errors import UnavailableError
from homebattery_agent.support.text import Text


class MonitoredLine(GpioLine):
    """A line that knows whether its chip is still the one that it was taken from."""

    def __init__(self, chip: str, output: Output, fd: int) -> None:
        super().__init__(output.signal, fd)
        self.name = output.name
        self._chip = chip
        self._identity = self._chip_identity()

    @property
    def trouble(self) -> Trouble | None:
        """The line itself is not read, since the tick might have to wait for that."""
        if self._chip_identity() == self._identity:
            return None
        return trouble_of(
            self.name, UNREACHABLE, Text("{chip} was removed. Plug it in, then restart the agent", chip=str(self._chip))
        )

    def _chip_identity(self) -> int | None:
        try:
            return Path(self._chip).stat().st_ino
        except OSError:
            return None


@contextmanager
def gpio_output(pin: GpioOutput, output: Output) -> Iterator[MonitoredLine]:
    settings = gpiod.LineSettings(
        direction=Direction.OUTPUT,
        drive=Drive.OPEN_DRAIN if pin.open_drain else Drive.PUSH_PULL,
        active_low=pin.active_low,
        output_value=Value.INACTIVE,
    )
    chip = pin.chip
    with ExitStack() as stack:
        try:
            line = stack.enter_context(requested(pin, "open drain" if pin.open_drain else "push-pull", settings))
        except (OSError, ValueError) as error:
            raise UnavailableError(
                f"Output {output.name}: cannot take line {pin.line} of {chip}: {error}."
                " Check the chip and the line with 'gpioinfo', and that this user is in the gpio group."
            ) from None
        yield MonitoredLine(chip, output, line)
