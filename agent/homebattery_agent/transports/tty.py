"""A terminal device that stays open and locked through a restart, so that DTR holds and nobody else can take it."""

import fcntl
import os
import termios
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from homebattery_agent.support import descriptors


@contextmanager
def holding_tty(name: str, path: str, farewell: bytes = b"") -> Iterator[int]:
    """It is locked, since two readers would each get half of the bytes. `farewell` is sent unless it is handed on."""

    def open_locked() -> int:
        descriptor = os.open(path, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            os.close(descriptor)
            raise
        return descriptor

    def close(descriptor: int) -> None:
        with suppress(OSError, termios.error):
            if farewell and os.isatty(descriptor):
                os.write(descriptor, farewell)
            else:  # closing waits for unsent bytes, for 30 s on an adapter that has hung
                termios.tcflush(descriptor, termios.TCOFLUSH)
        with suppress(OSError):
            os.close(descriptor)

    with descriptors.holding(name, open_locked, close) as descriptor:
        yield descriptor
