"""Tells the engine how the rest of the agent is doing: alive, failed, storing, connected."""

import logging
import threading
import traceback
from collections.abc import Iterable
from contextlib import suppress

from homebattery_agent.engine.inbox import InboxFullError
from homebattery_agent.services.engine_runner import EngineRunner
from homebattery_agent.services.jobs import Job, every
from homebattery_agent.services.service import Service
from homebattery_agent.support.device_health import DeviceHealth
from homebattery_agent.support.text import Text, sentences

_LOGGER = logging.getLogger(__name__)


class AgentHealth(Service):
    """For any thread. What a full inbox turns away goes with the next heartbeat, since it is told only once."""

    def __init__(self, runner: EngineRunner) -> None:
        self._failures = DeviceHealth("internal")
        self._runner = runner
        self._untold: dict[str, float] = {}
        self._lock = threading.Lock()
        self._logged: set[object] = set()

    def jobs(self) -> Iterable[Job]:
        return [every(1, self.beat)]

    def problems(self) -> Iterable[DeviceHealth]:
        return [self._failures]

    def beat(self) -> None:
        self._tell("internal.heartbeat", True)

    def fail(self, error: BaseException) -> None:
        """A fault in a part that protection stands on locks everything until a reset."""
        self._tell("internal.fault", True)
        self._note(error)

    def warn(self, error: BaseException) -> None:
        """Any other part fails alone."""
        self._tell("internal.part_fault", True)
        self._note(error)

    def storing(self, healthy: bool) -> None:
        self._tell("internal.storage_fault", not healthy)

    def connected(self, connected: bool) -> None:
        self._tell("mqtt.connected", connected)

    def duplicated(self, duplicated: bool) -> None:
        self._tell("internal.duplicate_id", duplicated)

    def file_broken(self, mistake: str | None) -> None:
        if mistake:
            advice = Text("Mend the file, and then run 'homebattery reload'.")
            self._runner.causes["internal.config_broken"] = sentences(mistake, advice)
        self._tell("internal.config_broken", bool(mistake))

    def _note(self, error: BaseException) -> None:
        """Repeats are logged seldom, and must not hide another fault, which may be the one that locks."""
        self._failures.add(repr(error))
        place = type(error), *((frame.f_code, line) for frame, line in traceback.walk_tb(error.__traceback__))
        if place not in self._logged:
            self._logged.add(place)
            _LOGGER.warning("A part of the agent has failed here:", exc_info=error)

    def _tell(self, signal: str, value: bool) -> None:
        with self._lock, suppress(InboxFullError):
            self._untold[signal] = value
            self._runner.inbox.submit(self._untold)
            self._untold.clear()
