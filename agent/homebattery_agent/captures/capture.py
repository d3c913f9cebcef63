"""A file of recorded traffic."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from homebattery_agent.support.packed import open_unpacked
from homebattery_agent.support.textfile import as_text

LONGEST_LINE = 1000
MOST_COMPLAINTS = 20

# As a terminal takes them, and as they are left when a log has been copied from one. So is the echo of Ctrl-C.
_COLOURS = re.compile(r"^\^C|(?:\x1b|\\033|\^\[|\N{SYMBOL FOR ESCAPE})\[[\d;]*[mK]|^\[[01];3\dm|\[0m$")


def without_colours(line: str) -> str:
    return _COLOURS.sub("", line)


class Capture:
    """A text file's numbered lines, and the place to complain about them."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.complaints = 0

    @contextmanager
    def text(self) -> Iterator[TextIO]:
        with open_unpacked(self.path) as file, as_text(file, "replace") as text:
            yield text

    def lines(self) -> Iterator[tuple[int, str]]:
        with self.text() as file:
            for number, line in enumerate(iter(lambda: file.readline(LONGEST_LINE), ""), start=1):
                if len(line) < LONGEST_LINE or line.endswith("\n"):
                    # Files joined with `cat` keep their byte-order marks.
                    yield number, without_colours(line.lstrip("\ufeff"))
                    continue
                self.complain(number, f"the line has {LONGEST_LINE} characters or more.")
                while line and not line.endswith("\n"):
                    line = file.readline(LONGEST_LINE)

    def complain(self, place: int | str, cause: object) -> None:
        self.complaints += 1
        if self.complaints <= MOST_COMPLAINTS:
            print(f"{self.path}:{place}: skipped: {cause}", file=sys.stderr)

    def remark(self, text: str) -> None:
        print(f"{self.path}: {text}", file=sys.stderr)
