"""An SSD1306 display on I²C."""

import time

from luma.oled.device import ssd1306

from homebattery_agent.devices.ssd1306 import screen
from homebattery_agent.devices.ssd1306.settings import Ssd1306
from homebattery_agent.drivers.actuator import OutputContext, ThreadedActuator
from homebattery_agent.drivers.tick_watch import TickWatch
from homebattery_agent.support.text import Text, quoted
from homebattery_agent.transports.device_thread import DeviceError
from homebattery_agent.transports.i2c import I2cTarget

PERIOD = 1
SHIFT_INTERVAL = 600
COMMAND, DATA = 0x00, 0x40
BLOCK = 32  # bytes at a time, so that a sensor on the same bus never waits for a whole picture

Transfer = tuple[int, list[int]]


class Tape:
    """A record of what luma would send. Its device is then made only once, however often the display is unplugged."""

    def __init__(self) -> None:
        self._transfers: list[Transfer] = []

    def command(self, *values: int) -> None:
        self._transfers.append((COMMAND, list(values)))

    def data(self, values: list[int]) -> None:
        self._transfers += [(DATA, values[start : start + BLOCK]) for start in range(0, len(values), BLOCK)]

    def cleanup(self) -> None:
        """luma calls it at exit."""

    def take(self) -> list[Transfer]:
        taken, self._transfers = self._transfers, []
        return taken


class Ssd1306Output(ThreadedActuator):
    """A display that shows the gravest lock and the bank."""

    def __init__(self, spec: Ssd1306, context: OutputContext) -> None:
        super().__init__(context)
        self._spec = spec
        self._chip = context.buses.get(I2cTarget, spec.bus, spec.address)
        self._tick = TickWatch(context.engine.view)
        self._tape = Tape()
        self._panel = ssd1306(self._tape, screen.WIDTH, screen.HEIGHT, rotate=2 if spec.upside_down else 0)
        self._setup = self._tape.take()
        self.told_to_stop = True  # it switches nothing, so nobody has to go and check it

    def drive_device(self) -> None:
        try:
            with self._chip.joined():
                self._send(self._setup)
                while not self.interrupted.is_set():
                    view = self._tick.current()
                    self._show(screen.page(view) if view else screen.STALLED)
                    self.note_success()
                    self.interrupted.wait(PERIOD)
                if not self.has_let_go:
                    self._show(screen.STOPPED)
        except OSError as error:
            raise DeviceError(
                Text(
                    "cannot write to {device}: {error}. Check it with 'i2cdetect'",
                    device=str(self._spec),
                    error=quoted(error.strerror),
                )
            ) from None

    def _show(self, page: screen.Page) -> None:
        shift = int(time.monotonic() / SHIFT_INTERVAL) % 2
        self._panel.display(screen.render(page, time.strftime("%H:%M:%S"), shift))
        self._send(self._tape.take())

    def _send(self, transfers: list[Transfer]) -> None:
        with self._chip.turn() as registers:
            for kind, values in transfers:
                registers.write_block(kind, values)
