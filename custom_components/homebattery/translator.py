"""Puts the agent's messages into a reader's language. Each comes with a `text`: a key with values.

The key is the English with its placeholders, and `texts/LANGUAGE.json` lists the translations by it.
"""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from homeassistant.core import HomeAssistant
from homeassistant.util.hass_dict import HassKey

from .const import DOMAIN

LANGUAGES: HassKey[dict[str, "Language"]] = HassKey(f"{DOMAIN}_languages")

_FOLDER = Path(__file__).parent
_STYLES = {"en": (".", "“{}”"), "de": (",", "„{}“")}
_PLACEHOLDER = re.compile(r"{(\w+)(?::(\.\df))?}")


@dataclass(frozen=True)
class Language:
    """One language's texts, names of entities and punctuation."""

    code: str
    texts: Mapping[str, str]
    entities: Mapping[str, Any]
    decimal_mark: str
    quoted: str


async def async_load_languages(hass: HomeAssistant) -> None:
    hass.data[LANGUAGES] = await hass.async_add_executor_job(lambda: {code: _load(code) for code in _STYLES})


def _load(code: str) -> Language:
    texts = {} if code == "en" else json.loads((_FOLDER / f"texts/{code}.json").read_bytes())
    entities = json.loads((_FOLDER / f"translations/{code}.json").read_bytes())["entity"]
    return Language(code, texts, entities, *_STYLES[code])


class Translator:
    """For one agent's entities, and for one language, which by default is Home Assistant's own."""

    def __init__(self, hass: HomeAssistant, entities: Sequence[Mapping[str, Any]], language: str | None = None) -> None:
        languages = hass.data[LANGUAGES]
        self._language = languages.get((language or hass.config.language).partition("-")[0], languages["en"])
        self._entities = entities

    def translated(self, document: Any, *, keep_texts: bool = True) -> Any:
        """A copy with every message in this language. One with no usable text stays as the agent wrote it."""
        if isinstance(document, list) and document and isinstance(document[0], dict):
            return [self.translated(each, keep_texts=keep_texts) for each in document]
        if not isinstance(document, dict):
            return document
        result = {key: self.translated(each, keep_texts=keep_texts) for key, each in document.items() if key != "text"}
        with suppress(AttributeError, LookupError, RecursionError, TypeError, ValueError):
            if isinstance(text := document.get("text"), dict):
                result["message"] = self._words(text)
                result |= {"text": text} if keep_texts else {"language": self._language.code}
            if isinstance(reason := document.get("reason"), str):  # the status repeats its first reason's message
                is_first = [each["message"] for each in document["reasons"][:1]] == [reason]
                result["reason"] = result["reasons"][0]["message"] if is_first else self._words({"key": reason})
        return result

    def own(self, key: str, **values: str) -> str:
        """One of the integration's own messages, for which Home Assistant's translations have no place."""
        return self._words({"key": key, "values": values})

    def messages(self, documents: Iterable[Any]) -> list[str]:
        return [self.translated(each)["message"] for each in documents]

    def _words(self, text: Any, *, capital: bool = False, digits: str | None = None) -> str:
        """A placeholder with a capital, such as `{Subject}`, begins its text with one."""
        if isinstance(text, str):
            return text
        if not isinstance(text, dict):
            return format(text, digits or ".10g").replace(".", self._language.decimal_mark)
        if "entity" in text and (name := self._name(text["entity"])):
            return self._language.quoted.format(name)
        template, values = self._language.texts.get(text["key"], text["key"]), text.get("values", {})

        def fill(place: re.Match[str]) -> str:
            value = values.get(place[1].lower(), place[0])
            return self._words(value, capital=place[1].istitle() or (capital and not place.start()), digits=place[2])

        return _PLACEHOLDER.sub(fill, template[:1].upper() + template[1:] if capital else template)

    def _name(self, fields: Mapping[str, str]) -> str | None:
        spec = next((each for each in self._entities if fields.items() <= each.items()), None)
        if spec is None:
            return None
        texts = self._language.entities.get(spec["platform"], {}).get(spec.get("translation_key"), spec)
        return str(texts["name"])
