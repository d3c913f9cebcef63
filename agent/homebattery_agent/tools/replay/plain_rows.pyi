from collections.abc import Iterable

from homebattery_agent.engine.core import Engine
from homebattery_agent.tools.replay.express import Form

class PlainReader:
    """Reads lines of one form."""

    previous: float  # the time of the latest row, whoever read it
    step: float  # from the row before that
    taken: int  # lines, by the latest run
    declined: str | None  # the line that the latest run drew and did not take

class PlainRows(PlainReader):
    """Steps an engine through them. `epoch` is the log's time at the engine's zero."""

    def __init__(self, engine: Engine, epoch: float, form: Form) -> None: ...
    def run(self, lines: Iterable[str], most: int) -> bool:
        """Up to a line that it declines, or a changed verdict. Tells whether one has changed."""

class PlainSamples(PlainReader):
    """Gives each line's time and samples."""

    def __init__(self, form: Form) -> None: ...
    def run(self, lines: Iterable[str], most: int) -> list[tuple[float, dict[str, float]]]:
        """Up to a line that it declines."""
