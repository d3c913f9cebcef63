"""The lines of a log, from a file or a pipe, packed with gzip or not."""

import io
import itertools
import os
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from homebattery_agent.support.errors import UserError
from homebattery_agent.support.packed import open_unpacked
from homebattery_agent.support.textfile import as_text
from homebattery_agent.tools.replay.console import Console

LONGEST_LINE = 1024 * 1024


class Lines:
    """Counts them, and can take one back."""

    def __init__(self, path: Path, text: io.TextIOWrapper, descriptor: int, console: Console) -> None:
        self.path = path
        self.console = console
        self.doing = "Replaying"
        self.number = 0  # of the latest
        self.returned: deque[str] = deque()
        self._source = iter(partial(text.readline, LONGEST_LINE), "")
        self._descriptor, self._size = descriptor, os.fstat(descriptor).st_size if path.is_file() else 0

    def __iter__(self) -> Iterator[str]:
        return self

    def __next__(self) -> str:
        line = self.returned.popleft() if self.returned else next(self._source)
        self.number += 1
        if len(line) == LONGEST_LINE:
            raise UserError(f"{self.path}:{self.number}: the line is over 1024 KB long. Is this a CSV file?")
        if self.number % 256 == 0:
            self._show_progress()
        return line

    def take_back(self, lines: list[str]) -> None:
        self.returned.extendleft(reversed(lines))
        self.number -= len(lines)

    def rest(self) -> Iterator[str]:
        """For a reader that does its own counting, and then calls `passed`. At most one line may be waiting."""
        return itertools.chain([self.returned.pop()], self._source) if self.returned else self._source

    def passed(self, count: int, declined: str | None) -> None:
        self.number += count
        if declined is not None:
            self.returned.append(declined)
        self._show_progress()

    def _show_progress(self) -> None:
        if self._size and self.console.is_terminal:
            self.console.progress(self.doing, min(1, os.lseek(self._descriptor, 0, os.SEEK_CUR) / self._size))


@contextmanager
def open_lines(path: Path, console: Console) -> Iterator[Lines]:
    with open_unpacked(path) as file, as_text(file, "windows_1252") as text:
        yield Lines(path, text, file.fileno(), console)
