"""Applies a change from Home Assistant to a file's data, as a JSON merge patch in which lists go by name."""

from collections.abc import Mapping
from typing import Any

import voluptuous as vol

from homebattery_agent.config import fields as f
from homebattery_agent.config.driver import Section
from homebattery_agent.config.password import PASSWORD_KEYS
from homebattery_agent.pairing import forms
from homebattery_agent.support.errors import UserError
from homebattery_agent.tools.init.draft import Entry, inline

MOST_ENTRIES = 64

_WHERE_A_PASSWORD_GOES = ("host", "port", "url", "address", "certificate")


def patched(data: Entry, change: object) -> Entry:
    """Raises unless the forms could have made each part of the change."""
    change, result = _mapping(change, "the change"), dict(data)
    if "bank" in change:
        result["bank"] = _merged(data.get("bank") or {}, change["bank"], forms.BANK, "bank.")
    for section in forms.DEVICE_SECTIONS[:2]:
        if section in change:
            result[section] = _entries(section, data.get(section) or [], _mapping(change[section], section))
    if "meter" in change:
        result["meter"] = change["meter"] and _entry("meter", "meter", data.get("meter") or {}, change["meter"])
    sections = ("bank", *forms.DEVICE_SECTIONS)
    result = _merged(result, {key: change[key] for key in change if key not in sections}, forms.SITE, "")
    order = [*data, *forms.SITE, *sections]
    return {key: result[key] for key in order if key in result and (result[key] or key not in change)}


def _entries(section: Section, entries: list[Entry], changes: Entry) -> list[Entry]:
    if len(changes) > MOST_ENTRIES:
        raise UserError(f"{section}: at most {MOST_ENTRIES} can be changed at once.")
    by_name = {entry["name"]: entry for entry in entries}
    for name, change in changes.items():
        _read(f.Name(), name, section)
        if change is None:
            by_name.pop(name, None)
        else:
            by_name[name] = {"name": name} | _entry(section, name, by_name.get(name, {}), change)
    return list(by_name.values())


def _entry(section: Section, name: str, old: Entry, written: object) -> Entry:
    """One that names a driver begins anew."""
    change = dict(_mapping(written, name))
    if "driver" in change or not old:
        old = {"driver": _read(f.OneOf(forms.addable(section)), change.pop("driver", None), f"{name}.driver")}
    keys = forms.entry_keys(section, old["driver"])
    if change.get("probes", True) in (None, []):  # without the key all would count, even an empty socket
        raise UserError(f"{name}.probes: is empty. Choose the probes on its cells.")
    new = _merged(old, change, keys, f"{name}.")
    if "password" in change:
        new = {key: value for key, value in new.items() if key == "password" or key not in PASSWORD_KEYS}
    elif old.keys() & PASSWORD_KEYS and any(old.get(key) != new.get(key) for key in _WHERE_A_PASSWORD_GOES):
        raise UserError(f"{name}: its stored password is not sent to another address. Enter the password again.")
    if isinstance(keys.get("channel"), forms.CanChannel) and old.get("channel") != new.get("channel"):
        new.pop("interface", None)
        new |= {"interface": "slcan"} if str(new.get("channel")).startswith("/") else {}
    return new


def _merged(old: Entry, change: object, keys: Mapping[str, f.Field], prefix: str) -> Entry:
    new = dict(old)
    for key, value in _mapping(change, prefix.rstrip(".")).items():
        if key not in keys:
            raise UserError(f"{prefix}{key[:64]} cannot be set from Home Assistant. Set it in the file.")
        if value is None:
            new.pop(key, None)
        else:
            _read(keys[key], value, prefix + key)
            new[key] = value
    return new


def _read(field: f.Field, value: object, place: str) -> Any:
    try:
        return field(_as_text(value))
    except vol.Invalid as error:
        raise UserError(f"{place}: {error.msg}") from None


def _as_text(value: object) -> object:
    """As it would be read from the file."""
    if isinstance(value, list):
        return [_as_text(each) if not isinstance(each, list) else each for each in value]
    return inline(value) if isinstance(value, int | float) else value


def _mapping(value: object, place: str) -> Entry:
    if not isinstance(value, dict):
        raise UserError(f"{place} must be a JSON object.")
    return value
