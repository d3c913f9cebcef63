"""A channel of the kernel's PWM. Python only starts it, at zero; from then on the tick thread writes it."""

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from homebattery_agent.config.model import Output
from homebattery_agent.devices.pwm.settings import PwmOutput
from homebattery_agent.drivers.trouble import DISOBEYS, UNREACHABLE, Trouble, trouble_of
from homebattery_agent.engine.native_output import PwmChannel
from homebattery_agent.support import descriptors
from homebattery_agent.support.errors import UnavailableError
from homebattery_agent.support.text import Text

LONGEST_EXPORT = 3  # s for udev to hand a new channel's files to their group
FILES = ("duty_cycle", "period", "enable")


class MonitoredChannel(PwmChannel):
    """A channel that knows whether it is still there and running."""

    def __init__(self, pwm: PwmOutput, output: Output, folder: Path, duty: int) -> None:
        super().__init__(output.signal, duty, pwm.pulse_at_zero, pwm.pulse_at_full)
        self.name = output.name
        self._folder = folder
        self._identity = os.fstat(duty)

    @property
    def trouble(self) -> Trouble | None:
        with suppress(OSError):
            if os.path.samestat((self._folder / "duty_cycle").stat(), self._identity):
                if _read(self._folder / "enable") != "0":
                    return None
                problem = Text("another program has disabled its channel. Stop that program, then restart the agent")
                return trouble_of(self.name, DISOBEYS, problem)
        return trouble_of(
            self.name,
            UNREACHABLE,
            Text("{folder} was removed. Find out why, then restart the agent", folder=str(self._folder)),
        )


@contextmanager
def pwm_output(pwm: PwmOutput, output: Output) -> Iterator[MonitoredChannel]:
    """It is left running at zero, since the level of a disabled channel depends on the hardware."""
    with ExitStack() as stack:
        try:
            folder, name = _exported(pwm), f"pwm {pwm.chip} {pwm.channel} {pwm.period}"
            is_running = name in descriptors.spare
            duty = stack.enter_context(descriptors.holding(name, lambda: os.open(folder / "duty_cycle", os.O_WRONLY)))
            fcntl.flock(duty, fcntl.LOCK_EX | fcntl.LOCK_NB)  # the kernel itself would let two agents write
            if not is_running:
                _start_at_zero(folder, pwm)
        except OSError as error:
            raise UnavailableError(
                f"Output {output.name}: cannot take channel {pwm.channel} of {pwm.chip}: {_explained(error)}"
            ) from None
        try:
            yield MonitoredChannel(pwm, output, folder, duty)
        finally:
            with suppress(OSError):  # a channel that is gone has no pulse
                _write(folder / "duty_cycle", pwm.pulse_at_zero)


def _exported(pwm: PwmOutput) -> Path:
    folder = pwm.chip / f"pwm{pwm.channel}"
    if not folder.exists():
        _write(pwm.chip / "export", pwm.channel)
    deadline = time.monotonic() + LONGEST_EXPORT
    while not all(os.access(folder / name, os.W_OK) for name in FILES) and time.monotonic() < deadline:
        time.sleep(0.02)
    return folder


def _start_at_zero(folder: Path, pwm: PwmOutput) -> None:
    """The kernel refuses any step that leaves the pulse longer than the period, or the period at zero."""
    polarity = folder / "polarity"
    inverted = polarity.exists() and _read(polarity) != "normal"
    if inverted and _read(folder / "enable") == "1":
        _write(folder / "enable", 0)
    if old_period := int(_read(folder / "period")):
        _write(folder / "duty_cycle", min(pwm.pulse_at_zero, old_period))
    _write(folder / "period", pwm.period)
    _write(folder / "duty_cycle", pwm.pulse_at_zero)
    if inverted:
        _write(polarity, "normal")
    _write(folder / "enable", 1)


def _explained(error: OSError) -> str:
    if isinstance(error, BlockingIOError):
        return "another agent has it. Stop that one, or choose another channel."
    if isinstance(error, PermissionError):
        return f"{error}. Add this user to the group that owns that file, usually gpio."
    return f"{error}. Check the chip, the channel and the frequency, and that config.txt has a pwm overlay."


def _read(file: Path) -> str:
    return file.read_text().partition("\n")[0]


def _write(file: Path, value: int | str) -> None:
    descriptor = os.open(file, os.O_WRONLY)
    try:
        os.write(descriptor, f"{value}\n".encode())
    finally:
        os.close(descriptor)
