"""A value that is polled over HTTP. Each answer is a sample, so a steady value is live data."""

import time

from homebattery_agent.devices.http.settings import HttpInput
from homebattery_agent.drivers.source import Context, ThreadedSource
from homebattery_agent.protocols.payload import extract
from homebattery_agent.protocols.reading import MalformedFrameError
from homebattery_agent.transports.device_thread import DeviceError
from homebattery_agent.transports.http import HttpLink

SHORTEST_PAUSE = 0.05


class HttpSource(ThreadedSource):
    """A device that answers HTTP requests."""

    def __init__(self, spec: HttpInput, context: Context) -> None:
        super().__init__(context)
        self._spec = spec
        self._link = HttpLink(spec.server)
        self._answered_in = 0.0

    def time_to_return(self, *, at_worst: bool) -> float:
        return self._answered_in

    def read_device(self) -> None:
        while not self.interrupted.is_set():
            asked_at = time.monotonic()
            try:
                if reading := extract(self._link.call(self._spec.resource), self._spec.fields):
                    self._answered_in = time.monotonic() - asked_at
                    self.deliver(reading)
            except MalformedFrameError as error:
                self.health.add(f"{error}. Check 'url' and 'path'")
            except DeviceError as error:
                self.health.add(str(error))
            self.interrupted.wait(max(SHORTEST_PAUSE, asked_at + self.context.period - time.monotonic()))
