"""Opens a file or a pipe that may be packed with gzip."""

import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from gzip import BadGzipFile, GzipFile
from pathlib import Path
from typing import Any

from homebattery_agent.support.errors import UserError

GZIP = b"\x1f\x8b"
# A log shrinks to a tenth, and a very dull one to a few hundredths. Only filler gets near gzip's best, of 1000.
ALWAYS_UNPACKED = 8 * 1024 * 1024
MOST_GROWTH = 400


@contextmanager
def open_unpacked(path: Path) -> Iterator[io.BufferedReader]:
    """Its `fileno` is that of the file as it is stored."""
    try:
        file = path.open("rb")
        is_packed = file.peek(2).startswith(GZIP)
    except OSError as error:
        raise UserError(f"{path}: cannot be read: {error.strerror}.") from None
    with file:
        yield io.BufferedReader(_Unpacked(path, file)) if is_packed else file


class _Counted(io.RawIOBase):
    def __init__(self, file: io.BufferedReader) -> None:
        self._file, self.count = file, 0

    def readinto(self, buffer: Any) -> int:
        self.count += (size := self._file.readinto(buffer))
        return size


class _Unpacked(io.RawIOBase):
    def __init__(self, path: Path, file: io.BufferedReader) -> None:
        self._path, self._descriptor = path, file.fileno()
        self._packed = _Counted(file)
        self._file = GzipFile(fileobj=self._packed, mode="rb")
        self._count = 0

    def fileno(self) -> int:
        return self._descriptor

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            size = self._file.readinto1(buffer)
        except EOFError:
            raise UserError(f"{self._path}: the gzip file is cut short. Copy or download it again.") from None
        except (BadGzipFile, zlib.error):
            raise UserError(f"{self._path}: the gzip file is damaged. Copy or download it again.") from None
        self._count += size
        if self._count > ALWAYS_UNPACKED + MOST_GROWTH * self._packed.count:
            raise UserError(
                f"{self._path}: unpacks to over {MOST_GROWTH} times its size. If it is a log, unpack it with gunzip."
            )
        return size
