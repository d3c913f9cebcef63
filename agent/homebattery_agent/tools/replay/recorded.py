"""Reads the flight recorder's files and their exports, and replays them from their checkpoint."""

import itertools
import json
import math
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import IO

from homebattery_agent.config import edits
from homebattery_agent.config.load import load_config
from homebattery_agent.config.model import Config, LogFormat
from homebattery_agent.config.plan import Plan
from homebattery_agent.config.signals import inputs
from homebattery_agent.engine import checkpoint
from homebattery_agent.engine.snapshots import Snapshot
from homebattery_agent.report.events import event
from homebattery_agent.store import exports, recordings
from homebattery_agent.store.controls import CONFIGURED, RECORDED, RELOAD, Controls, is_control
from homebattery_agent.store.recordings import Preamble, Rows
from homebattery_agent.support.errors import UserError
from homebattery_agent.tools.replay.clock import Clock
from homebattery_agent.tools.replay.console import Console
from homebattery_agent.tools.replay.numbers import AmbiguousError, Numbers
from homebattery_agent.tools.replay.player import Change, Player, RunawayError, limited_to
from homebattery_agent.tools.replay.table import Table, shown
from homebattery_agent.tools.replay.timeline import Timeline

MOST_NAMES = 20
RELOADED = "The configuration was reloaded."


class Recording:
    """A log that knows what it was kept for, and since format 3 how the engine stood at its start."""

    def __init__(self, path: Path, preamble: Preamble, columns: list[str], config: Config, console: Console) -> None:
        self.path = path
        self.preamble = preamble
        self.clock = Clock(config.log_format)
        self._config = config
        self._console = console
        self._targets = inputs(config)
        known = [column for setup in preamble.setups for column in setup.scales]
        self.signals = {*columns, *(CONFIGURED + column for column in known)}
        judged = preamble.setups[-1].scales
        readings = [name for name in columns if (name in judged if known else not is_control(name))]
        if unknown := sorted(name for name in readings if name not in self._targets):
            if self.signals.isdisjoint(self._targets):
                raise UserError(f"{path}: holds {shown(unknown[0])}, and no signal of this configuration. Use its own.")
            names = ", ".join(map(shown, unknown[:MOST_NAMES]))
            console.note(f"{path}: these name no signal and are ignored: {names}.")

    def rows(self) -> Rows:
        """By the names of its columns."""
        raise NotImplementedError

    def __iter__(self) -> Rows:
        return ((time, _renamed(row, self._targets)) for time, row in self.rows())

    def is_made_with(self, config: Config) -> bool:
        return self.preamble.setups[-1].digest == edits.digest(edits.without_secrets(config))

    def play(self, watch: Callable[[Snapshot], None] | None) -> Iterator[Change]:
        """As `player.play`, on the engine's own clock. It needs a checkpoint."""
        try:
            yield from self._play(self.rows(), watch)
        except (checkpoint.CheckpointError, RunawayError) as error:
            raise UserError(f"{self.path}: cannot be replayed: its checkpoint {error}.") from None
        except (LookupError, ArithmeticError, ValueError):  # from values that no engine arrives at by itself
            raise UserError(f"{self.path}: cannot be replayed: its checkpoint is damaged.") from None

    def _play(self, rows: Rows, watch: Callable[[Snapshot], None] | None) -> Iterator[Change]:
        header, saved = self.preamble.header, self.preamble.checkpoint or {}
        player, send = self._player(0, watch)
        yield player.change(header.start)  # every replay begins locked
        checkpoint.restore(player.engine, saved)
        yield player.after_take_over()
        following, now = None, header.start
        for time, row in itertools.islice(rows, 1, None):
            # What the agent sent with a reload was in force before the new engine judged anything.
            if following and (time > header.label(now) or not row):
                yield _swap(player, following)
                player, following = following, None
            now = min(max(now, round(time - header.epoch, 6)), header.end)
            if following:
                send(row)
            elif RELOAD in row:
                yield from player.step(now)
                following, send = self._player(int(row[RELOAD]), watch)
                following.engine.inbox.retune(following.plan.tunings())
            else:
                yield from player.step(now, partial(send, row))
        yield player.change(now)

    def _player(
        self, number: int, watch: Callable[[Snapshot], None] | None
    ) -> tuple[Player, Callable[[dict[str, float]], None]]:
        setup = self.preamble.setups[number]
        logged = {RECORDED, *setup.scales}
        player = Player(Plan(limited_to(self._config_at(number), logged)[0]), self.preamble.header.epoch, watch)
        player.is_retuned = True
        plan, engine, targets = player.plan, player.engine, inputs(player.plan.config)
        controls = Controls(plan, engine, setup.overruled_by(plan, engine.names.specs))

        def send(row: dict[str, float]) -> None:
            if samples := controls.apply(_renamed(row, targets)):
                engine.inbox.submit(samples)

        return player, send

    def _config_at(self, number: int) -> Config:
        """The given file stands for the latest. What it has otherwise holds before a reload too."""
        files, config = self.preamble.files, self._config
        if number == len(self.preamble.setups) - 1:
            return config
        try:
            edited = edits.with_edits(files[number], files[-1], edits.without_secrets(config))
            return load_config(config.path, live=False, text=json.dumps(edited, ensure_ascii=False))
        except (UserError, TypeError, RecursionError):
            self._console.note(f"{self.path}: this file is used for the time before its reload too.")
            return config


class RecordingFile(Recording):
    """The flight recorder's own file."""

    def __init__(self, path: Path, config: Config, console: Console) -> None:
        super().__init__(path, recordings.read_preamble(path), recordings.columns_of(path), config, console)
        if gaps := recordings.gaps_in(path):
            console.note(gaps)

    def rows(self) -> Rows:
        header = self.preamble.header
        for time, row in recordings.read_rows(self.path):
            self._console.progress("Replaying", (time - header.label(header.start)) / (header.end - header.start or 1))
            yield time, row


class ExportedRecording(Recording):
    """What `events --export` has written, also after a spreadsheet has saved it."""

    def __init__(self, table: Table, config: Config, spool: IO[str]) -> None:
        place = table.header.index(exports.CHECKPOINT)
        self._table, self._places = table, [at for at in range(1, len(table.header)) if at != place]
        timeline = Timeline(table, [0], LogFormat())
        self._numbers = Numbers(None, table.delimiter, (cell for _, cells in timeline.first_rows for cell in cells))
        rows, first = timeline.oldest_first(self._numbers, math.inf), []
        for row in rows:
            first.append(row)
            if not row[2][place]:
                break
        preamble = exports.preamble_in(table.path, [cells[place].strip() for *_, cells in first])
        super().__init__(table.path, preamble, [table.header[at] for at in self._places], config, table.console)
        # A report reads the rows twice, and they may come through a pipe.
        self._spool = spool
        for time, line, cells in itertools.chain(first[:1], first[1:][-1:], rows):
            samples = {table.header[at]: self._number(cells[at], line) for at in self._places if cells[at]}
            if samples.get(RELOAD, 0) not in range(len(preamble.setups)):
                raise table.refuse(line, f"there was no such {RELOAD}. Export the recording again.")
            print(json.dumps([time, samples]), file=spool)

    def rows(self) -> Rows:
        self._spool.seek(0)
        return map(json.loads, self._spool)

    def _number(self, cell: str, line: int) -> float:
        try:
            value = math.nan if cell == "nan" else self._numbers.read(cell)
        except AmbiguousError:
            value = None
        if value is None:
            self._table.console.unreadable(f"{self.path}:{line}: '{shown(cell)}' is not a number.")
        return math.nan if value is None else value


def _swap(player: Player, following: Player) -> Change:
    following.engine.take_over(checkpoint.transfer(player.engine, following.engine))
    change = following.after_take_over()
    return change._replace(events=[event("setting", change.time, RELOADED, check="reload"), *change.events])


def _renamed(row: dict[str, float], targets: dict[str, str]) -> dict[str, float]:
    return {targets.get(name, name): value for name, value in row.items()}
