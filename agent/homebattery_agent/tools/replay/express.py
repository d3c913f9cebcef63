"""The quick way through a long log: between the rows that need care, its lines are read by compiled code."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

from homebattery_agent.tools.replay.plain_rows import PlainReader, PlainRows, PlainSamples
from homebattery_agent.tools.replay.player import Change, Player
from homebattery_agent.tools.replay.table import Table
from homebattery_agent.tools.replay.timeline import Timeline

LINES_AT_ONCE = 20_000  # between two looks at the progress, and at Ctrl-C
SAMPLES_AT_ONCE = 64
LONGEST_PAUSE = 64  # rows, in a log that has few plain ones

Result = TypeVar("Result")


class Form(NamedTuple):
    """What a plain row looks like."""

    width: int
    delimiter: str
    mark: str
    times: Sequence[int]
    read_time: Callable[[str, float], float] | None  # gives NaN for what is no time. None for bare seconds
    longest_step: float  # a longer one may call for a note
    columns: Sequence[tuple[int, str, float, float, float]]  # place, signal, factor, offset, and a probe's lowest


class Express:
    """To be called after each row that the reader in Python has given."""

    def __init__(self, table: Table, timeline: Timeline, form: Callable[[], Form]) -> None:
        self._table, self._timeline, self._form = table, timeline, form
        self._rows: PlainRows | None = None
        self._samples: PlainSamples | None = None
        self._pause = self._waiting = 0

    def __call__(self, player: Player) -> Iterator[Change]:
        if self._may_run():
            rows = self._rows = self._rows or PlainRows(player.engine, player.epoch, self._form())
            for _ in self._results(rows, rows.run, LINES_AT_ONCE):
                yield player.change(player.engine.snapshot().time)

    def samples(self) -> Iterator[list[tuple[float, dict[str, float]]]]:
        """In place of a player: the rows that follow, some at a time."""
        if self._may_run():
            rows = self._samples = self._samples or PlainSamples(self._form())
            yield from self._results(rows, rows.run, SAMPLES_AT_ONCE)

    def _may_run(self) -> bool:
        self._waiting -= 1
        return self._waiting < 0 and self._timeline.is_level_with_file and self._table.is_level_with_file

    def _results(self, rows: PlainReader, run: Callable[[Iterable[str], int], Result], most: int) -> Iterator[Result]:
        lines, timeline = self._table.lines, self._timeline
        rows.previous, rows.step = timeline.previous, timeline.step
        self._waiting = self._pause = min(2 * self._pause + 1, LONGEST_PAUSE)
        while True:
            result = run(lines.rest(), most)
            lines.passed(rows.taken, rows.declined)
            timeline.passed(rows.taken, rows.previous, rows.step)
            if rows.taken:
                self._waiting = self._pause = 0
            if result:
                yield result
            elif rows.taken < most:
                return
