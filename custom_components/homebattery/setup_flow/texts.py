"""The parts of a step's description that come from the agent, as Markdown. Their headings are translated."""

from collections.abc import Iterable, Sequence

from ..issues import as_plain_text
from .channel import Json
from .draft import Draft

NOTHING = "\N{EN DASH}"
CELLS_IN_A_ROW = 8

_WHERE = ("make", "preset", "host", "port", "channel", "address", "topic", "line")
_UNITS = {"voltage": "V", "current": "A", "soc": "%"}


def bullets(lines: Iterable[str]) -> str:
    return "\n".join(f"- {as_plain_text(line)}" for line in lines) or NOTHING


def paragraphs(text: str) -> str:
    return "\n\n".join(map(as_plain_text, text.splitlines()))


def warnings(lines: Iterable[str]) -> str:
    return "\n\n".join(f"\N{WARNING SIGN}\N{VARIATION SELECTOR-16} {as_plain_text(line)}" for line in lines)


def locks(lines: Iterable[str]) -> str:
    return "\n\n".join(f"\N{NO ENTRY} **{as_plain_text(line)}**" for line in lines)


def entries(draft: Draft, section: str) -> str:
    return bullets(f"{name}: {_summary(entry)}" for name, entry in draft.entries(section).items())


def _summary(entry: Json) -> str:
    parts = [entry["driver"], *(_short(key, entry[key]) for key in _WHERE if key in entry)]
    parts += [f"{entry['cells']:g}S {entry['capacity']:g} Ah"] if "capacity" in entry else []
    return ", ".join(parts) + (f" → {', '.join(entry['controls'])}" if "controls" in entry else "")


def _short(key: str, value: object) -> str:
    return str(value).rpartition("/")[2] if key in ("port", "channel") else str(value)


def totals(reading: Json) -> str:
    return " · ".join(f"{reading[key]:.4g} {unit}" for key, unit in _UNITS.items() if key in reading) or NOTHING


def probe(heard: Json) -> str:
    return ", ".join(filter(None, (f"{heard['number']}: {heard['degrees']:g} °C", heard["doubt"])))


def cells(reading: Json) -> str:
    """In rows, which fit a phone where a table would not."""
    volts: Sequence[float | None] = reading.get("cells", ())
    if not volts:
        return " … ".join(f"{reading[key]:.3f}" for key in ("cell_min", "cell_max") if key in reading) or NOTHING
    rows = []
    for first in range(0, len(volts), CELLS_IN_A_ROW):
        row = [NOTHING if each is None else f"{each:.3f}" for each in volts[first : first + CELLS_IN_A_ROW]]
        rows.append(f"`{first + 1:02}\N{EN DASH}{first + len(row):02}` {' · '.join(row)}")
    return "  \n".join(rows)


def drill(result: Json, failed: Iterable[str], caveat: str) -> dict[str, str]:
    """`caveat` leads up to the classes that no output controls, if there are any."""
    classes = ", ".join(result.get("uncontrolled", ()))
    return {
        "tried": str(result["tried"]),
        "failed": as_plain_text(", ".join(failed)),
        "uncontrolled": warnings([f"{caveat} {classes}."] if classes else []),
    }
