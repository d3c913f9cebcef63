"""Writes to the database from a thread of its own, seldom, and goes on trying when the disk fails."""

import asyncio
import logging
import math
import sqlite3
import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from homebattery_agent.store.database import KEPT_LOCK, Database, Latch, Lease, Stored, StoredSetting
from homebattery_agent.support.token_bucket import TokenBucket

STATE_LOST = "state_lost"  # a counter, 1 from a loss until the owner's reset
OWN_LOCK = "own_lock:"  # before the key of a counter with the worst value of a lock that a setting has raised
RECENT_EVENTS = 10
EVENTS_READ_BACK = 200  # for the journal
MOST_UNWRITTEN_EVENTS = 1000
# Past these, a change waits for the next `flush`, so that no flood wears the card out. A latch never waits.
WRITES_AT_ONCE = 120
WRITES_PER_SECOND = 1 / 60
# Seconds after a trip that was written at once, in which the same check's further trips on that pack wait for `flush`.
# The ends of a kept lock are spaced like its trips.
REPEAT_TIMES = {"warning": 3600, "lock": 60, "critical": 60}
END_TIME = 0.5  # s for which a kept lock must stay ended, before that is written
LONGEST_WRITE = 8
LONGEST_WAIT = 1  # for a disk that hangs, before the owner is told of a latch all the same

_LOGGER = logging.getLogger(__name__)


class StateStore:
    """The stored state as the event loop sees it.

    While the file is `unread`, nothing is written. Once it can be read, each of `on_late_read` is given its contents,
    to merge with what has happened since. Of a counter that nobody merges, the newer value holds.
    """

    def __init__(self, folder: Path, on_health: Callable[[bool], object]) -> None:
        self._database = Database(folder, EVENTS_READ_BACK)
        self._thread = ThreadPoolExecutor(1, "store")
        self._on_health = on_health
        self._healthy = self._database.reachable
        if not self._healthy:
            on_health(False)
        self.stored = self._database.stored
        self.unread = self._database.unread
        self.awaits_restore = self.unread  # until the engine has what the file holds
        self.on_late_read: list[Callable[[Stored], None]] = []
        self.latches = [] if self.unread else self.stored.latches
        self.late_latches: list[Latch] = []  # written along with `latches`, until the engine has them
        self.counters = dict(self.stored.counters)
        self.recent_events = deque(self.stored.events, RECENT_EVENTS)
        self._events: deque[dict[str, Any]] = deque(maxlen=MOST_UNWRITTEN_EVENTS)
        self._written: tuple[list[Latch], dict[str, int]] = (self.latches, dict(self.counters))
        self._writing: asyncio.Task[None] | None = None
        self._asked = False
        self._hangs = False
        self._allowance = TokenBucket(WRITES_AT_ONCE, WRITES_PER_SECOND)
        self._put_off: dict[Callable[..., None], object] = {}
        self._repeats_until: dict[object, float] = {}
        self._ends: dict[str, asyncio.TimerHandle] = {}
        self._in_order = asyncio.Lock()
        self._note_loss()

    @property
    def written_counters(self) -> Mapping[str, int]:
        return self._written[1]

    @property
    def is_sound(self) -> bool:
        return self._healthy and not self.unread

    def write_soon(
        self, settings: Mapping[str, StoredSetting] | None = None, leases: list[Lease] | None = None
    ) -> None:
        """For `on_late_read`, which cannot wait for a write."""
        if settings is not None:
            self._put_off[self._database.write_settings] = settings
        if leases is not None:
            self._put_off[self._database.write_leases] = leases

    def note(self, event: dict[str, Any]) -> None:
        self._events.append(event)
        self.recent_events.append(event)

    async def save_if_changed(self) -> None:
        """Write at once if a latch or a counter has changed. Events and the end of a lock wait."""
        if not self._healthy:
            self._start_writing()  # the disk may be back, but nobody waits to find out
        elif self._has_news() and (self._is_urgent() or self._allowance.take()):
            await self.flush()

    async def save_after(self, events: Iterable[dict[str, Any]]) -> None:
        """As `save_if_changed`, and also if a trip is among these noted events: it may cut this computer's power."""
        self._time_ends()
        trips = {(each["check"], each["battery"]): each["level"] for each in events if each["event"] == "trip"}
        news = [key for key, level in trips.items() if self._is_no_repeat(key, level)]
        await (self.flush() if news and self._healthy else self.save_if_changed())

    async def flush(self) -> None:
        await asyncio.wait([self._start_writing()], timeout=LONGEST_WAIT)

    async def settle(self) -> bool:
        """Waits for the disk, however slow, and tells whether the file now holds everything."""
        await self._start_writing()
        return self.is_sound

    async def write_settings(self, settings: Mapping[str, StoredSetting]) -> bool:
        return await self._replace(self._database.write_settings, settings)

    async def write_leases(self, leases: list[Lease]) -> bool:
        return await self._replace(self._database.write_leases, leases)

    def forget_pending_latches(self) -> None:
        """Only for an orderly stop, after which a delay that was still running has latched nothing."""
        self.latches = [latch for latch in self.latches if not latch.pending]

    async def close(self) -> None:
        while self._ends:
            self._ends.popitem()[1].cancel()
        was_healthy = self._healthy
        await self._start_writing()
        if was_healthy and not self._healthy and not self._hangs:
            await self._start_writing()  # a file that has just been found deleted is made anew
        self._thread.submit(self._database.close)
        self._thread.shutdown(wait=False)

    def _all_latches(self) -> list[Latch]:
        return [*self.latches, *self.late_latches]

    def _is_no_repeat(self, key: object, level: str) -> bool:
        if is_due := (now := time.monotonic()) >= self._repeats_until.get(key, -math.inf):
            self._repeats_until[key] = now + REPEAT_TIMES[level]
        return is_due

    def _time_ends(self) -> None:
        """A lock that has ended and is still in the file would come back with a restart."""
        ended = {key for key in self._written[1].keys() - self.counters.keys() if key.startswith(KEPT_LOCK)}
        for key in self._ends.keys() - ended:
            self._ends.pop(key).cancel()
        for key in ended - self._ends.keys():
            self._ends[key] = asyncio.get_running_loop().call_later(END_TIME, self._save_end, key)

    def _save_end(self, key: str) -> None:
        del self._ends[key]
        if key in self._written[1] and self._is_no_repeat(key, "lock"):
            self._start_writing()

    def _note_loss(self) -> None:
        if self._database.lost:
            self.counters[STATE_LOST] = 1

    def _has_news(self) -> bool:
        """A lock that flaps stays in the file meanwhile, and so does a worst value that creeps on."""
        latches, written = self._written
        changed = {key for key, _ in self.counters.items() ^ written.items()}
        may_wait = {key for key in changed & written.keys() if key.startswith(KEPT_LOCK)}
        may_wait |= {key for key in changed & written.keys() & self.counters.keys() if key.startswith(OWN_LOCK)}
        return self._all_latches() != latches or bool(changed - may_wait)

    def _is_urgent(self) -> bool:
        """Whether the file lacks a latch, or holds one that was reset. It may keep a delay that has ended."""
        now = {(latch.name, latch.signal, latch.pending) for latch in self._all_latches()}
        written = {(latch.name, latch.signal, latch.pending) for latch in self._written[0]}
        return bool(now - written) or any(not pending for *_, pending in written - now)

    async def _replace(self, write: Callable[..., None], contents: object) -> bool:
        if self.unread:
            return False
        if self._healthy and not self._allowance.take():
            self._put_off[write] = contents
            return True
        async with self._in_order:
            if stored := await self._write(write, contents):
                self._put_off.pop(write, None)
            return stored

    def _start_writing(self) -> asyncio.Task[None]:
        self._asked = True
        if self._writing is None or self._writing.done():
            self._writing = asyncio.create_task(self._catch_up())
            # Nobody takes its result, and a fault of ours must reach the loop's exception handler at once.
            self._writing.add_done_callback(lambda task: task.cancelled() or task.result())
        return self._writing

    async def _catch_up(self) -> None:
        while self._asked or self._is_urgent():
            self._asked = False
            if not (await self._read_if_unread() and await self._write_state() and await self._write_put_off()):
                return

    async def _read_if_unread(self) -> bool:
        if self.unread and await self._write(self._database.read_again):
            self.unread = False
            self.stored = stored = self._database.stored
            self.late_latches = stored.latches
            self.counters = stored.counters | self.counters
            self.recent_events = deque([*stored.events, *self.recent_events], RECENT_EVENTS)
            self._written = stored.latches, dict(stored.counters)
            self._note_loss()
            for merge in self.on_late_read:
                merge(stored)
        return not self.unread

    async def _write_state(self) -> bool:
        if self._events or (self._all_latches(), self.counters) != self._written or not self._healthy:
            state, events = (self._all_latches(), dict(self.counters)), list(self._events)
            self._events.clear()
            if not await self._write(self._database.write_state, *state, events):
                self._events = deque([*events, *self._events], MOST_UNWRITTEN_EVENTS)
                return False
            self._written = state
            return True
        return await self._write(self._database.expect_file)

    async def _write_put_off(self) -> bool:
        for write in list(self._put_off):
            async with self._in_order:
                if (contents := self._put_off.get(write)) is not None and not await self._write(write, contents):
                    return False
                if self._put_off.get(write) is contents:
                    self._put_off.pop(write, None)
        return True

    async def _write(self, write: Callable[..., None], *arguments: object) -> bool:
        healthy = True
        try:
            async with asyncio.timeout(LONGEST_WRITE):
                await asyncio.get_running_loop().run_in_executor(self._thread, write, *arguments)
        except (sqlite3.Error, TimeoutError) as error:
            healthy, self._hangs = False, isinstance(error, TimeoutError)
            if self._healthy:
                _LOGGER.error("The state file cannot be written: %s.", str(error) or "the disk hangs")
        # A full disk may take a setting in place of the old one, and still have no room for the state.
        if healthy != self._healthy and (not healthy or write == self._database.write_state):
            self._healthy = healthy
            self._on_health(healthy)
        return healthy
