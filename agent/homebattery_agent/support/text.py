"""Words that a reader can translate: each text is its English, and remembers the key and the values that made it.

As in gettext, the key is the English with its placeholders. A placeholder with a capital, such as `{Subject}`,
begins its text with one, and `{volts:.1f}` has a fixed number of decimals. A plain string among the values is
somebody's own word, and is never translated.
"""

import re
from collections.abc import Iterable, Mapping
from typing import Any, Self

Value = str | float

LONGEST_TRANSLATED = 5000  # keys and values take several times the room, and must fit a broker's packet

_PLACEHOLDER = re.compile(r"{(\w+)(?::(\.\df))?}")


class Text(str):
    """An English text with its key and values. Any operation on it gives a plain string."""

    key: str
    values: Mapping[str, Value]
    entity: Mapping[str, str] | None = None

    def __new__(cls, key: str, /, **values: Value) -> Self:
        text = super().__new__(cls, _english(key, values) if values else key)
        text.key, text.values = key, values
        return text


def filled(template: str, **values: Value) -> Text:
    """Gives a template those values that it has a place for, beside any that it has already."""
    key, known = (template.key, template.values) if isinstance(template, Text) else (template, {})
    places = {name.lower() for name, _ in _PLACEHOLDER.findall(key)}
    return Text(key, **{name: value for name, value in {**values, **known}.items() if name in places})


def verbatim(words: str) -> Text:
    return Text("{words}", words=words)


def quoted(error: object) -> Text:
    """An operating system's or a library's own words, which are English. Other languages put them in quotes."""
    return Text("{error}", error=str(error).rstrip("."))


def entity_name(english: str, **entity: str) -> Text:
    """Home Assistant shows the name of the entity that has these fields in the manifest."""
    text = verbatim(english)
    text.entity = entity
    return text


def check_name(name: str, english: str | None = None) -> Text:
    return entity_name(english or name, key=f"check.{name}")


def setting_name(key: str) -> Text:
    return entity_name(key, setting=key)


def listed(parts: Iterable[str], separator: str = ", ") -> Text:
    """Empty parts are left out."""
    values = {str(place): part for place, part in enumerate(filter(None, parts))}
    if len(values) == 1 and isinstance(only := values["0"], Text):
        return only
    return Text(separator.join(f"{{{place}}}" for place in values), **values)


def sentences(*parts: str) -> Text:
    return listed(parts, " ")


def about(name: str, remark: str) -> Text:
    return Text("{name}: {remark}", name=name, remark=remark)


def together(parts: Iterable[str]) -> str:
    first, *rest = [*parts] or [""]
    return Text("{first} and {rest}", first=first, rest=together(rest)) if rest else first


def either(parts: Iterable[str]) -> str:
    first, *rest = parts
    return Text("{first} or {rest}", first=first, rest=either(rest)) if rest else first


def figure(number: float, unit: str) -> Text:
    """As `amount`, in the reader's way of writing numbers."""
    number = round(number, 3)
    return Text("{number} {unit}", number=number, unit=unit) if unit else Text("{number}", number=number)


def lasting(seconds: float) -> Text:
    """In its two largest units: 90 s, 5 minutes, 1 hour 30 minutes, 7 days."""
    if seconds < 120:
        return figure(seconds, "s")
    minutes, rest = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    days, hours = divmod(hours, 24)
    parts = [
        days and (Text("1 day") if days == 1 else Text("{count} days", count=days)),
        hours and (Text("1 hour") if hours == 1 else Text("{count} hours", count=hours)),
        minutes and (Text("1 minute") if minutes == 1 else Text("{count} minutes", count=minutes)),
        rest and figure(rest, "s"),
    ]
    largest = next(place for place, part in enumerate(parts) if part)
    return sentences(*(part for part in parts[largest : largest + 2] if isinstance(part, Text)))


def quantity(number: float, unit: str) -> Text:
    return lasting(number) if unit == "s" else figure(number, unit)


def told(message: str) -> dict[str, Any]:
    """The fields in which a message travels."""
    has_text = isinstance(message, Text) and len(message) <= LONGEST_TRANSLATED
    return {"message": str(message)} | ({"text": _as_json(message)} if has_text else {})


def refusal(message: str) -> dict[str, Any]:
    return {"ok": False, **told(message)}


def _as_json(value: Value) -> Any:
    if not isinstance(value, Text):
        return value
    values = {name: _as_json(each) for name, each in value.values.items()}
    return {"key": value.key} | {name: each for name, each in (("values", values), ("entity", value.entity)) if each}


def _english(key: str, values: Mapping[str, Value], *, capital: bool = False) -> str:
    def fill(place: re.Match[str]) -> str:
        value = values.get(place[1].lower(), place[0])
        if isinstance(value, Text) and (place[1].istitle() or (capital and not place.start())):
            return _english(value.key, value.values, capital=True)
        return value if isinstance(value, str) else format(value, place[2] or ".10g")

    return _PLACEHOLDER.sub(fill, key[:1].upper() + key[1:] if capital else key)
