"""What differs between two configurations, which of it loosens a protection, and what a running agent must refuse."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from homebattery_agent.config.effective import effective_values
from homebattery_agent.config.model import Config
from homebattery_agent.config.written import PRESENT, Value, Values, written_values
from homebattery_agent.protection.roles import CONTACTOR_ROLES

_STOP_AND_START = "Put it back, or stop the agent and start it again, which switches everything off meanwhile."
_RESTART = "Put it back, or use 'homebattery restart', which keeps the outputs on."


class Change(NamedTuple):
    """One difference. It holds no secret, and `_asdict()` is fit for JSON."""

    place: str  # such as "batteries.rack1.capacity"
    text: str
    looser: bool
    follows: bool = False  # it was not written, but follows from what was


def compare(old: Config, new: Config) -> list[Change]:
    """What the owner has edited, and then each protection that is looser as a result."""
    old_written, new_written = written_values(old), written_values(new)
    before, after = old_written | effective_values(old), new_written | effective_values(new)
    edited = {*_differing(old_written, new_written), *(old_written.keys() ^ new_written.keys())}
    changes: list[Change] = []
    for place in _outermost(_differing(before, after), before, after):
        was, now = before.get(place), after.get(place)
        follows = not any(_is_within(each, place) for each in edited)
        looser = _is_looser(was, now) and not _only_tracks_its_threshold(place, follows)
        if looser or not follows:
            changes.append(Change(place, f"{place} {_what_happened(was, now)}.", looser, follows))
    return sorted(changes, key=lambda change: change.follows)


def describe(changes: Sequence[Change]) -> str:
    """For the terminal."""
    if not changes:
        return "The file says what is running already."
    lines = []
    for follows in (False, True):
        group = [change for change in changes if change.follows == follows]
        lines += ["As a result:"] if follows and group else []
        lines += [f"  {'LOOSER' if change.looser else '':6}  {change.text}" for change in group]
    return "\n".join(lines)


def refusals(old: Config, new: Config) -> list[str]:
    """Why a running agent cannot take the new configuration on. A restart may change the broker and the watchdog."""
    fixed = [
        (old.id != new.id, "id", "the stored state, the topics and the entities go by it"),
        (old.state_dir.resolve() != new.state_dir.resolve(), "state_dir", "it holds the latches"),
        (old.profiles != new.profiles, "profiles", "they decide what the outputs mean"),
        (_contactor_wiring(old) != _contactor_wiring(new), "The contactor's wiring", "it may be carrying current"),
    ]
    held = [
        (old.mqtt != new.mqtt, "mqtt", "the connection to the broker stays open"),
        (old.watchdog != new.watchdog, "watchdog", "its device stays open"),
    ]
    return [
        *(
            f"{what} cannot change while the agent runs: {why}. {_STOP_AND_START}"
            for is_new, what, why in fixed
            if is_new
        ),
        *(f"{what} cannot change in a reload: {why}. {_RESTART}" for is_new, what, why in held if is_new),
    ]


def _contactor_wiring(config: Config) -> object:
    contactor = config.contactor
    signals = (contactor.feedback, contactor.negative_feedback, contactor.bus_voltage)
    return (
        {
            output.name: (output.controls, output.device)
            for output in config.outputs
            if output.controls[0] in CONTACTOR_ROLES
        },
        signals,
        {sensor.name: sensor for sensor in config.sensors if set(signals) & set(sensor.signals.values())},
    )


def _differing(before: Values, after: Values) -> list[str]:
    return [place for place in after | before if _value(before.get(place)) != _value(after.get(place))]


def _value(found: Value | None) -> Any:
    return found.value if found else None


def _outermost(places: list[str], before: Values, after: Values) -> Iterator[str]:
    """An entry that has come or gone stands for all its keys."""
    entries = [place for place in places if PRESENT in (_value(before.get(place)), _value(after.get(place)))]
    return (place for place in places if not any(place.startswith(f"{entry}.") for entry in entries))


def _is_within(place: str, outer: str) -> bool:
    return place == outer or place.startswith(f"{outer}.")


def _is_looser(was: Value | None, now: Value | None) -> bool:
    """A key of a check that is off on either side loosens nothing."""
    return all(each.looser(_value(was), _value(now)) for each in (was, now) if each)


def _only_tracks_its_threshold(place: str, follows: bool) -> bool:
    """Unless the file sets it, a bound for the network is the file's own value, whose change is told already."""
    return follows and ".remote." in place


def _what_happened(was: Value | None, now: Value | None) -> str:
    old, new = _value(was), _value(now)
    if PRESENT in (old, new):
        return "is added" if new else "is removed"
    if any(each.secret for each in (was, now) if each):
        return "has changed"
    return f"goes from {_shown(was)} to {_shown(now)}"


def _shown(found: Value | None) -> str:
    if found is None or found.value is None:
        return "not set"
    unit = found.unit if isinstance(found.value, int | float) else ""
    return f"{_as_written(found.value)} {unit}".strip()


def _as_written(value: Any) -> str:
    match value:
        case bool():
            return str(value).lower()
        case int() | float():
            return f"{value:.10g}"
        case tuple() | list():
            return f"[{', '.join(map(_as_written, value))}]"
        case dict():
            return f"{{{', '.join(f'{key}: {_as_written(each)}' for key, each in value.items())}}}"
    return str(value)
