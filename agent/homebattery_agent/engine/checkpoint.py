"""An engine's whole state by name: to hand it to a new engine, another process or a recording.

It holds the samples with their times, the findings, and what every part has counted. Names that the receiving engine
does not know are passed over, and what the checkpoint does not name stays as at a start. Only a new check is not
tripped as at a start: it is judged on the state that it finds, so that its events are true.
"""

import struct
from collections.abc import Iterator
from typing import Any

from homebattery_agent.engine.copies import Copies, address_of
from homebattery_agent.engine.core import Engine
from homebattery_agent.engine.state_table import SIGNAL, Basis, StateField, StateTable

FORMAT_VERSION = 1

# {"version": 1, "state": {kind: {"fields": [name, ...], "rows": {name: [basis, value, ...]}}}}
Checkpoint = dict[str, Any]
# What it takes to name an engine's bytes once that engine is gone. It is fit for JSON.
Layout = dict[str, Any]

_FALSE = bytearray(8)


class CheckpointError(ValueError):
    """It is damaged, or from a newer release."""


class Capture:
    """Takes an engine's state as bytes, which is quick, and names it only when that is wanted."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        spans = [_span(table) for table in engine.names.state]
        self._buffer = bytearray(sum(size for _, size in spans))
        self._shifts, copies, place = [], [], 0
        for start, size in spans:
            self._shifts.append(place - start)
            copies += [(start, address_of(self._buffer) + place, size)] if size else []
            place += size
        self._copies = Copies(copies, owners=(engine, self._buffer))

    def take(self) -> bytes:
        self._engine.copy(self._copies)
        return bytes(self._buffer)

    def instant(self, taken: bytes) -> tuple[float, int]:
        """The engine's time, and the number of its latest input."""
        tables = zip(self._engine.names.state, self._shifts, strict=True)
        fields, shift = next((table.fields, shift) for table, shift in tables if table.kind == "engine")
        now, inputs = (struct.unpack_from("q", taken, fields[key].address + shift)[0] for key in ("now", "inputs"))
        return now / 1e6, inputs

    def named(self, taken: bytes) -> Checkpoint:
        return named(self.layout(), taken)

    def layout(self) -> Layout:
        names = self._engine.names
        tables = [
            (
                table.kind,
                {key: (each.address + shift, each.format, each.bound == SIGNAL) for key, each in table.fields.items()},
                list(table.rows()),
            )
            for table, shift in zip(names.state, self._shifts, strict=True)
        ]
        return {"signals": [spec.name for spec in names.specs], "tables": tables}


def tunings(engine: Engine) -> dict[str, tuple[float, float]]:
    """The threshold and the hysteresis that each check has at this instant."""
    rows = export(engine)["state"]["tuning"]["rows"]
    return {name: (threshold / 1e6, hysteresis / 1e6) for name, (_, threshold, hysteresis) in rows.items()}


def named(layout: Layout, taken: bytes) -> Checkpoint:
    def read(place: int, form: str, is_signal: bool, offset: int) -> Any:
        (value,) = struct.unpack_from(form, taken, place + offset)
        return layout["signals"][value] if is_signal else value

    state: dict[str, Any] = {}
    for kind, fields, places in layout["tables"]:
        rows = state.setdefault(kind, {"fields": list(fields), "rows": {}})["rows"]
        for name, basis, offset in places:
            rows[name] = [basis, *(read(place, form, is_signal, offset) for place, form, is_signal in fields.values())]
    return {"version": FORMAT_VERSION, "state": state}


def rows_in(checkpoint: Checkpoint, kind: str) -> dict[str, dict[str, Any]]:
    """One kind of state, for a reader that has no engine."""
    table = checkpoint["state"][kind]
    return {name: dict(zip(table["fields"], row[1:], strict=True)) for name, row in table["rows"].items()}


def export(engine: Engine) -> Checkpoint:
    capture = Capture(engine)
    return capture.named(capture.take())


def restore(engine: Engine, checkpoint: Checkpoint) -> None:
    """Make a new engine go on from the checkpoint's instant. A damaged one changes nothing."""
    packed, places = bytearray(), []
    try:
        if checkpoint["version"] > FORMAT_VERSION:
            raise CheckpointError("is from a newer release")
        for field, offset, value in _stored(engine, checkpoint["state"]):
            if field.bound == SIGNAL and (value := engine.names.indexes.get(value)) is None:
                continue
            if isinstance(field.bound, int) and not 0 <= value < field.bound:
                raise CheckpointError("holds a stage that this release does not know")
            places.append((len(packed), field.address + offset, struct.calcsize(field.format)))
            packed += struct.pack(field.format, value)
    except (LookupError, TypeError, AttributeError, OverflowError, struct.error):
        raise CheckpointError("is damaged") from None
    start = address_of(packed)
    copies = [(start + place, target, size) for place, target, size in places]
    engine.take_over(Copies([*_untripping(engine), *copies], owners=packed))


def transfer(old: Engine, new: Engine) -> Copies:
    """The same without the detour through names, for a tick that swaps engines between two steps."""
    sources: dict[tuple[str, str, Basis], tuple[StateTable, int]] = {
        (table.kind, name, basis): (table, offset) for table in old.names.state for name, basis, offset in table.rows()
    }
    copies = list(_untripping(new))
    for table in new.names.state:
        sizes = {key: 0 if each.bound == SIGNAL else struct.calcsize(each.format) for key, each in table.fields.items()}
        for name, basis, offset in table.rows():
            if found := sources.get((table.kind, name, basis)):
                source, source_offset = found
                copies += [
                    (source.fields[key].address + source_offset, field.address + offset, sizes[key])
                    for key, field in table.fields.items()
                ]
    return Copies(copies, [new.names.indexes.get(spec.name, -1) for spec in old.names.specs], owners=(old, new))


def _untripping(engine: Engine) -> Iterator[tuple[int, int, int]]:
    for table in engine.names.state:
        if table.kind == "finding":
            field = table.fields["tripped"]
            for _, _, offset in table.rows():
                yield address_of(_FALSE), field.address + offset, struct.calcsize(field.format)


def _stored(engine: Engine, state: dict[str, Any]) -> Iterator[tuple[StateField, int, Any]]:
    for table in engine.names.state:
        stored = state.get(table.kind, {"fields": [], "rows": {}})
        columns = {key: column for column, key in enumerate(stored["fields"], 1) if key in table.fields}
        for name, basis, offset in table.rows():
            if (row := stored["rows"].get(name)) is not None and row[0] == basis:
                yield from ((table.fields[key], offset, row[column]) for key, column in columns.items())


def _span(table: StateTable) -> tuple[int, int]:
    start = min(field.address for field in table.fields.values())
    end = max(field.address + struct.calcsize(field.format) for field in table.fields.values())
    return start, end - start + (table.count - 1) * table.stride if table.count else 0
