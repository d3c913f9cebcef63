"""The descriptors that stay open through a restart, by name. They belong to the process, and so does this list.

Two releases must agree on a name, so each is part of the handover's format. It holds all that the opening has set.
"""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

spare: dict[str, int] = {}  # inherited, or let go during a loan
_held: dict[str, int] = {}
_lent: set[int] = set()
_lock = threading.Lock()  # ports are opened and closed by their devices' threads


@contextmanager
def holding(name: str, open_anew: Callable[[], int], close: Callable[[int], None] = os.close) -> Iterator[int]:
    """Of two that have the same name at once, only the first is lent."""
    if (descriptor := spare.get(name)) is None:
        descriptor = open_anew()
    with _lock:
        _held.setdefault(name, descriptor)
        spare.pop(name, None)
    try:
        yield descriptor
    finally:
        with _lock:
            if _held.get(name) == descriptor:
                del _held[name]
            if is_lent := descriptor in _lent:
                spare[name] = descriptor
        if not is_lent:
            close(descriptor)


@contextmanager
def lending() -> Iterator[dict[str, int]]:
    """All of them, for a successor. One that is let go meanwhile stays open, for whoever holds it next."""
    with _lock:
        everything = spare | _held
        _lent.update(everything.values())
    try:
        yield everything
    finally:
        _lent.clear()
