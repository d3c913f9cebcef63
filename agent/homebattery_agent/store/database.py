"""What is stored: settings, latches and events in SQLite. Each write is one durable transaction."""

import json
import logging
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from homebattery_agent.store import last_outputs, recordings, state_file
from homebattery_agent.store.state_file import FILE_NAME
from homebattery_agent.support.errors import UnavailableError

KEPT_LOCK = "kept:lock:"  # before the key of a counter that stands for a lock
MOST_EVENTS = 10_000
MOST_COMMANDED = 2000  # of those, the ones that a command can cause, so that commands never push out the trips

_COMMANDED = """json_valid(event) AND (
    json_extract(event, '$.event') IN ('setting', 'reset') OR json_extract(event, '$.check') = 'startup'
)"""

_LATEST_TRIPS = f"""SELECT CAST(event AS BLOB), max(id) FROM events
    WHERE (EXISTS (SELECT 1 FROM latches) OR EXISTS (SELECT 1 FROM counters WHERE key LIKE '{KEPT_LOCK}%'))
    AND json_valid(event) AND json_extract(event, '$.event') = 'trip' AND json_extract(event, '$.level') != 'warning'
    GROUP BY json_extract(event, '$.check'), json_extract(event, '$.battery') ORDER BY 2 DESC"""

_LOGGER = logging.getLogger(__name__)


class Latch(NamedTuple):
    """A latch as it is stored. A pending one had its delay still running."""

    name: str
    signal: str
    pending: bool  # its delay was running
    origin: str
    value: float


class StoredSetting(NamedTuple):
    """A value that a command chose, and the file's value at that time."""

    value: Any
    file_value: Any  # what the file said when it was set, so that a later edit of the file can win


class Lease(NamedTuple):
    """A hold or a cap, and when it ends."""

    signal: str
    value: float
    seconds: float
    until: float  # on the wall clock, which is all that spans a restart


@dataclass(frozen=True)
class Stored:
    """All that the state file holds."""

    settings: dict[str, StoredSetting]
    latches: list[Latch]
    leases: list[Lease]
    counters: dict[str, int]
    events: list[dict[str, Any]]  # the latest few
    trips: list[dict[str, Any]] = field(default_factory=list)  # each lock's latest, while any is stored


UNREADABLE = Latch(*state_file.UNREADABLE_LATCH)


class Database:
    """The state file. A disk that fails never keeps the agent from starting, and each write tries the file again."""

    def __init__(self, folder: Path, recent_events: int) -> None:
        self._path = folder / FILE_NAME
        self._recent_events = recent_events
        self._connection: sqlite3.Connection | None = None
        self._is_blank = False  # made anew, and still without the settings and leases
        self.reachable = True
        self.lost = False  # the file was found deleted or damaged
        self.unread = False  # it may be sound, so nothing is written until `read_again` has succeeded
        try:
            self.stored = self._open()
        except (OSError, sqlite3.Error) as error:
            self.unread = not self.lost and not state_file.is_absent(self._path)
            unknown = self.unread or self.lost
            consequence = "Its latches count as set" if unknown else "Nothing will be remembered"
            _LOGGER.error("%s cannot be opened: %s. %s. Check the disk and its owner.", self._path, error, consequence)
            self.stored = Stored({}, [UNREADABLE] if unknown else [], [], {}, [])
            self.reachable = False
        self._begin_with(self.stored)

    def read_again(self) -> None:
        """For a file that was out of reach at the start. It sets `stored`."""
        if self.unread:
            try:
                self._begin_with(self._open())
            except (OSError, UnavailableError) as error:
                raise sqlite3.OperationalError(str(error)) from None
            self.unread = False

    def expect_file(self) -> None:
        """Fails as a write would if the file has been deleted, so that the next write makes it anew."""
        if state_file.is_absent(self._path):
            self.close()
            raise sqlite3.OperationalError("it has been deleted, and its events with it")

    def _begin_with(self, stored: Stored) -> None:
        self.stored = stored
        self._settings: Mapping[str, StoredSetting] = stored.settings
        self._leases: Iterable[Lease] = stored.leases

    def _open(self) -> Stored:
        if state_file.is_absent(self._path):
            # Every run leaves its outputs in the folder, so they tell a deleted file from a first start.
            traces = (self._path.with_name(name) for name in (last_outputs.FILE_NAME, recordings.FOLDER))
            deleted = self.unread or not all(map(state_file.is_absent, traces))
            self.lost |= deleted
            self._is_blank = True
            state_file.create(self._path, latched=deleted)
        try:
            return self._connect()
        except (sqlite3.DatabaseError, ValueError, TypeError) as error:
            if not state_file.is_damage(error):
                raise
        self.lost = self._is_blank = True
        state_file.replace_damaged(self._path)
        return self._connect()

    def _connect(self) -> Stored:
        if self._path.stat().st_size == 0:  # as a failing card leaves it, and SQLite would take it for a new one
            raise ValueError("the file is empty")
        self._connection = connection = state_file.connect(self._path)
        try:
            if connection.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
                raise ValueError("the file is inconsistent")
            state_file.reserve_journal(connection, self._path)
            return _read(connection, self._recent_events)
        except BaseException:
            self.close()
            raise

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        if self.unread:
            raise sqlite3.OperationalError("it has not been read yet")
        try:
            if self._connection is None:
                self._open()
            assert self._connection is not None
            with self._connection as connection:
                if self._is_blank:
                    _replace_settings(connection, self._settings)
                    _replace_leases(connection, self._leases)
                yield connection
            self._is_blank = False
        except (OSError, UnavailableError) as error:
            raise sqlite3.OperationalError(str(error)) from None
        except sqlite3.Error as error:
            if not _is_full(error):
                self.close()  # the file may have been damaged or deleted under it
            raise

    def write_settings(self, settings: Mapping[str, StoredSetting]) -> None:
        with self._transaction() as connection:
            _replace_settings(connection, settings)
        self._settings = settings

    def write_leases(self, leases: list[Lease]) -> None:
        with self._transaction() as connection:
            _replace_leases(connection, leases)
        self._leases = leases

    def write_state(self, latches: list[Latch], counters: Mapping[str, int], events: Iterable[dict[str, Any]]) -> None:
        try:
            with self._transaction() as connection:
                _replace_latches(connection, latches)
                kept = json.dumps(list(counters))
                connection.execute("DELETE FROM counters WHERE key NOT IN (SELECT value FROM json_each(?))", [kept])
                connection.executemany("REPLACE INTO counters VALUES (?, ?)", counters.items())
                _add_events(connection, events)
        except sqlite3.Error as error:
            if _is_full(error):
                with self._transaction() as connection:
                    _replace_latches(connection, latches)
            raise

    def close(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = None


def read_events(folder: Path, count: int) -> list[dict[str, Any]]:
    """The latest, oldest first. It changes nothing, so it is safe beside a running agent."""
    path = folder / FILE_NAME
    if state_file.is_absent(path):
        raise UnavailableError(f"{folder} holds no state file, so no agent has run there. Name its configuration.")
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as connection:
            return _latest_events(connection, count)
    except (sqlite3.Error, ValueError) as error:
        raise UnavailableError(f"{path} cannot be read: {error}. Run this as the agent's user.") from None


def _latest_events(connection: sqlite3.Connection, count: int) -> list[dict[str, Any]]:
    rows = connection.execute("SELECT CAST(event AS BLOB) FROM events ORDER BY id DESC LIMIT ?", (count,)).fetchall()
    return [_parse_event(text) for (text,) in reversed(rows)]


def _parse_event(text: bytes) -> dict[str, Any]:
    """A damaged one is empty. It is no reason to give up the rest of the file."""
    try:
        event = json.loads(text)
    except (ValueError, TypeError, RecursionError):
        return {}
    return event if isinstance(event, dict) else {}


def _read(connection: sqlite3.Connection, recent_events: int) -> Stored:
    query = connection.execute
    return Stored(
        settings={
            key: StoredSetting(json.loads(value), json.loads(file_value))
            for key, value, file_value in query("SELECT key, value, file_value FROM settings")
        },
        latches=[
            Latch(name, signal, bool(pending), origin, float(value))
            for name, signal, pending, origin, value in query("SELECT * FROM latches")
        ],
        leases=[Lease(signal, *map(float, rest)) for signal, *rest in query("SELECT * FROM leases")],
        counters={key: int(value) for key, value in query("SELECT key, value FROM counters")},
        events=_latest_events(connection, recent_events),
        trips=[_parse_event(text) for text, _ in query(_LATEST_TRIPS)],
    )


def _replace_settings(connection: sqlite3.Connection, settings: Mapping[str, StoredSetting]) -> None:
    connection.execute("DELETE FROM settings")
    connection.executemany(
        "INSERT INTO settings VALUES (?, ?, ?)",
        [(key, json.dumps(value), json.dumps(file_value)) for key, (value, file_value) in settings.items()],
    )


def _replace_leases(connection: sqlite3.Connection, leases: Iterable[Lease]) -> None:
    connection.execute("DELETE FROM leases")
    connection.executemany("INSERT INTO leases VALUES (?, ?, ?, ?)", leases)


def _replace_latches(connection: sqlite3.Connection, latches: Iterable[Latch]) -> None:
    connection.execute("DELETE FROM latches")
    connection.executemany("INSERT INTO latches VALUES (?, ?, ?, ?, ?)", latches)


def _add_events(connection: sqlite3.Connection, events: Iterable[dict[str, Any]]) -> None:
    def trim(which: str, most: int) -> None:
        newest_to_go = f"SELECT id FROM events WHERE {which} ORDER BY id DESC LIMIT 1 OFFSET ?"
        connection.execute(f"DELETE FROM events WHERE id <= ({newest_to_go}) AND {which}", (most,))

    (last,) = connection.execute("SELECT coalesce(max(id), 0) FROM events").fetchone()
    connection.executemany("INSERT INTO events (event) VALUES (?)", [(json.dumps(event),) for event in events])
    # Only if need be, since it reads every event, and a latch may be waiting.
    if connection.execute(f"SELECT 1 FROM events WHERE id > ? AND {_COMMANDED}", (last,)).fetchall():
        trim(_COMMANDED, MOST_COMMANDED)
    trim("true", MOST_EVENTS)


def _is_full(error: sqlite3.Error) -> bool:
    return getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_FULL
