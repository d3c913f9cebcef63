"""Tells the engine which outputs are in trouble, so that it can warn, sound the alarm and precharge anew."""

from collections.abc import Callable, Iterable

from homebattery_agent.drivers.trouble import DROPPED, Monitored, Trouble
from homebattery_agent.services.engine_runner import EngineRunner
from homebattery_agent.services.jobs import Job, every
from homebattery_agent.services.service import Service
from homebattery_agent.support.text import Text

INTERVAL = 0.5


class OutputWatch(Service):
    """Polls every output's trouble, and passes on each change."""

    def __init__(self, runner: EngineRunner, outputs: Callable[[], Iterable[object]]) -> None:
        self._runner = runner
        self._outputs = outputs
        self._told: dict[str, float] = {}

    def jobs(self) -> Iterable[Job]:
        return [every(INTERVAL, self.look)]

    def look(self) -> None:
        troubles = {f"trouble:{each.name}": each.trouble for each in self._outputs() if isinstance(each, Monitored)}
        self._runner.causes.update({signal: _cause(trouble) for signal, trouble in troubles.items() if trouble})
        signals: dict[str, float] = {signal: trouble is not None for signal, trouble in troubles.items()}
        signals["internal.dropped"] = any(trouble and trouble.kind == DROPPED for trouble in troubles.values())
        if signals != self._told:
            self._runner.inbox.submit(signals)
            self._told = signals


def _cause(trouble: Trouble) -> str:
    """The warning has named the output already."""
    return Text("The cause: {cause}", cause=trouble.cause)
