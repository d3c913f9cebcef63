"""Opens a log of any kind that `replay` reads."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryFile
from typing import Protocol

from homebattery_agent.config.model import Config, LogFormat
from homebattery_agent.engine.snapshots import Snapshot
from homebattery_agent.store import exports, recordings
from homebattery_agent.store.controls import RECORDED
from homebattery_agent.support.errors import UserError
from homebattery_agent.support.packed import GZIP
from homebattery_agent.tools.replay import history
from homebattery_agent.tools.replay.clock import Clock
from homebattery_agent.tools.replay.columns import Matcher
from homebattery_agent.tools.replay.console import Console
from homebattery_agent.tools.replay.csv_log import CsvLog
from homebattery_agent.tools.replay.lines import open_lines
from homebattery_agent.tools.replay.player import Change, play
from homebattery_agent.tools.replay.recorded import ExportedRecording, Recording, RecordingFile
from homebattery_agent.tools.replay.shortfalls import Pace, absent_columns
from homebattery_agent.tools.replay.table import Table, key, parts
from homebattery_agent.tools.replay.timeline import TIME_NAMES
from homebattery_agent.tools.replay.vetting import vetted

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


class Log(Protocol):
    """The samples of a file in the order of time, whatever its format."""

    signals: set[str]
    clock: Clock

    def __iter__(self) -> Iterator[tuple[float, dict[str, float]]]: ...


@contextmanager
def open_log(path: Path, config: Config, console: Console, pace: Pace | None = None) -> Iterator[Log]:
    """Rows that come too slowly are noted: for this pace, or else for the configuration's protections."""
    start = _first_bytes(path)
    if start.startswith((_ZIP, _OLD_EXCEL)):
        raise UserError(f"{path}: is a workbook or an archive. Save it as CSV, or unpack it.")
    if path.suffix == recordings.SUFFIX or (start.startswith(GZIP) and recordings.is_recording(path)):
        yield RecordingFile(path, config, console)
        return
    matcher, known = Matcher(config), {*TIME_NAMES, *history.HEADER, *map(key, config.log_format.time)}
    with open_lines(path, console) as lines, ExitStack() as stack:
        table = Table(lines, lambda name: not known.isdisjoint((key(name), *parts(name))) or matcher.is_wanted(name))
        log: Log
        if history.is_history(table):
            log = history.History(table, matcher)
        elif RECORDED in table.header and exports.CHECKPOINT in table.header:
            log = ExportedRecording(table, config, stack.enter_context(TemporaryFile("w+")))
        elif config.log_format.columns and matcher.needs_no_mapping(table.header):
            unmapped = replace(config, log_format=LogFormat(time_zone=config.log_format.time_zone))
            log = CsvLog(table, Matcher(unmapped), pace)
        else:
            log = CsvLog(table, matcher, pace)
        if RECORDED not in log.signals and (absent := absent_columns(config, log.signals)):
            console.note(f"{path}: {absent}")
        yield log


def changes_in(
    log: Log, config: Config, console: Console, watch: Callable[[Snapshot], None] | None = None
) -> Iterator[Change]:
    """`config` is limited to the log."""
    if isinstance(log, Recording) and log.preamble.checkpoint:
        return log.play(watch)
    if RECORDED in log.signals:
        return play(config, log, controlled=True, watch=watch)
    express = log.express() if isinstance(log, CsvLog) and not watch else None
    return play(config, vetted(log, config, log.signals, console.note), watch=watch, express=express)


def rows_of(log: Log) -> Iterator[tuple[float, dict[str, float]]]:
    """As iterating over it gives them, but sooner."""
    express = log.express() if isinstance(log, CsvLog) else None
    for row in log:
        yield row
        for rows in express.samples() if express else ():
            yield from rows


def _first_bytes(path: Path) -> bytes:
    """None of a pipe, which would lose them."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(4)
    return b""
