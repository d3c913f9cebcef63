"""Reads a log with a column for each signal: a plain one, an exported recording, or another logger's."""

import itertools
import math
from collections.abc import Iterable, Iterator

from homebattery_agent.store.controls import RECORDED
from homebattery_agent.tools.replay.clock import HOUR
from homebattery_agent.tools.replay.columns import Matcher, find
from homebattery_agent.tools.replay.express import Express, Form
from homebattery_agent.tools.replay.numbers import Numbers
from homebattery_agent.tools.replay.shortfalls import Pace, SlowRows
from homebattery_agent.tools.replay.suggestion import suggestion
from homebattery_agent.tools.replay.table import Row, Table, key, shown, split_unit
from homebattery_agent.tools.replay.timeline import FIRST_ROWS, Timeline, time_columns
from homebattery_agent.tools.replay.vetting import LOWEST_PROBE, probe_names

MOST_NAMES_NOTED = 20


class CsvLog:
    """Iterates over (time, samples). An empty cell is no new sample, and an unreadable one an impossible one."""

    def __init__(self, table: Table, matcher: Matcher, pace: Pace | None = None) -> None:
        config, header = matcher.config, table.header
        settings = config.log_format
        times = [find(name, header, table) for name in settings.time] or time_columns(header)
        if not times:
            advice = suggestion(config, "columns", _by_column(header, table.rows), has_time=False)
            raise table.refuse(table.header_line, f"the header has no 'time' column. {advice}")
        if [key(name) for name in header].count(key(header[times[-1]])) > 1:
            raise table.refuse(table.header_line, f"the column '{shown(header[times[-1]])}' is there twice. Keep one.")
        self._table = table
        self._config = config
        self._stale_after = min((pack.stale_after for pack in config.batteries if not pace), default=math.inf)
        self._timeline = timeline = Timeline(table, times, settings)
        self._columns = columns = matcher.match(header, timeline.units, table)
        if not columns:
            advice = suggestion(config, "columns", _by_column(header, timeline.first_rows), has_time=True)
            raise table.refuse(table.header_line, f"no column names a signal of the configuration. {advice}")
        self.clock = timeline.clock
        self.signals = {column.signal for column in columns}
        self._worded = [column for column in columns if column.factor < 0 and not column.quantity.unit]
        pace = pace or Pace.of_protection(config, {column.target for column in columns})
        self._slow_rows = SlowRows(pace, lambda note: table.console.note(f"{table.path}: {note}"))
        used = {*times, *(column.index for column in columns)}
        first_cells = (cells[index] for _, cells in timeline.first_rows for index in used)
        self._numbers = Numbers(settings.decimal, table.delimiter, first_cells)
        ignored = [
            shown(split_unit(name)[0].lower()) for index, name in enumerate(header) if name and index not in used
        ]
        if ignored and not settings.columns:
            names = ", ".join(ignored[:MOST_NAMES_NOTED])
            table.console.note(f"{table.path}: these columns name no signal and are ignored: {names}.")
        for column in columns if RECORDED not in self.signals else ():
            first = [cells[column.index] for _, cells in timeline.first_rows]
            if doubt := column.doubt(first, self._numbers):
                table.console.note(f"{table.path}: {doubt}")
            elif settings.columns and not any(first):
                table.console.note(f"{table.path}: {shown(column.title)} is empty in the first {len(first)} rows.")

    def __iter__(self) -> Iterator[tuple[float, dict[str, float]]]:
        """Nearly every cell is a bare number, and only a row with another is read with care."""
        to_float = _with_decimal_comma if self._numbers.mark == "," else float
        worded = self._worded
        bare = [(each.index, each.target, each.factor, each.offset) for each in self._columns if each not in worded]
        directed = [column for column in self._columns if column.direction is not None]
        is_recorded = RECORDED in self.signals  # where "nan" is an impossible value that the agent had
        for time, line, cells in self._timeline.oldest_first(self._numbers, self._stale_after):
            try:
                samples = {
                    name: to_float(cells[at]) * factor + offset for at, name, factor, offset in bare if cells[at]
                }
                with_care = worded if is_recorded or math.isfinite(sum(samples.values())) else self._columns
            except ValueError:
                samples, with_care = {}, self._columns
            for column in with_care:
                if cell := cells[column.index].strip():
                    samples[column.target] = column.sample(cell, line, self._numbers, self._table)
            for column in directed:
                if (
                    column.target in samples
                    and cells[column.direction or 0].strip().casefold() in column.negative_words
                ):
                    samples[column.target] = -abs(samples[column.target])
            if not is_recorded:
                self._slow_rows.add(time, self._timeline.step)
            yield time, samples

    def express(self) -> Express | None:
        """For a player that needs to see only the changes."""
        if self._worded or any(column.direction is not None for column in self._columns):
            return None
        return Express(self._table, self._timeline, self._form)

    def _form(self) -> Form:
        probes = {name for pack in self._config.batteries for name in probe_names(pack)}
        columns = [
            (each.index, each.target, each.factor, each.offset, LOWEST_PROBE if each.target in probes else math.nan)
            for each in self._columns
        ]
        table, longest_step = self._table, min(self._slow_rows.longest_step, math.nextafter(HOUR, 0))
        times, read_time = self._timeline.plain_form()
        return Form(len(table.header), table.delimiter, self._numbers.mark, times, read_time, longest_step, columns)


def _by_column(header: list[str], rows: Iterable[Row]) -> dict[str, list[str]]:
    first = [cells for _, cells in itertools.islice(rows, FIRST_ROWS)]
    return {title: [cells[place] for cells in first] for place, title in enumerate(header)}


def _with_decimal_comma(cell: str) -> float:
    if "." in cell:
        raise ValueError(cell)
    return float(cell.replace(",", "."))
