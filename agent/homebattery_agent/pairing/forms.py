"""The keys that Home Assistant's forms show. They are also the only ones that it can read or write.

None names a file, a variable or a program, and a port must be a serial port.
"""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import voluptuous as vol

from homebattery_agent.config import fields as f
from homebattery_agent.config.driver import Driver, Section, drivers, offered
from homebattery_agent.config.json_schema import Json, describe
from homebattery_agent.config.keys import BATTERY, OUTPUT
from homebattery_agent.config.schema import schema
from homebattery_agent.drivers.inverter.makes import MakeField
from homebattery_agent.tools.init import can_search, serial_search
from homebattery_agent.transports.serial_settings import PortName, gateway

Keys = Mapping[str, f.Field]

DEVICE_SECTIONS: tuple[Section, ...] = ("batteries", "outputs", "meter")

_TOP = schema((), Path(), live=True).keys
SITE = {key: _TOP[key] for key in ("id", "chemistry", "supply")}
BANK = {key: f.keys_under(_TOP["bank"])[key] for key in ("charge_voltage", "run_without_silent_pack")}
COMMON: dict[Section, Keys] = {
    "batteries": {key: field for key, field in BATTERY.items() if key not in ("name", "current_from")},
    "outputs": {"controls": OUTPUT["controls"]},
    "meter": {},
}

# Beside those that a driver requires or has `init` ask for. A search finds the first few.
_USUAL = (
    "port",
    "baud",
    "address",
    "bitrate",
    "username",
    "certificate",
    "preset",
    "path",
    "type",
    "function",
    "scale",
)
_TERMINAL = re.compile(r"/dev/(serial/.+|tty[A-Za-z]\w*\d|rfcomm\d+|pts/\d+)")
_CAN_INTERFACE = re.compile(r"[A-Za-z][\w.-]{0,14}", re.ASCII)


class SerialPort(PortName):
    """A gateway, or a terminal that is there now. It is judged unopened, since opening a watchdog arms it."""

    def read(self, written: Any) -> str:
        name = super().read(written)
        return name if gateway(name) else _terminal(name)


class CanChannel(f.Text):
    """A SocketCAN interface, or the port of a serial adapter."""

    def read(self, written: Any) -> str:
        return str(written) if _CAN_INTERFACE.fullmatch(f.text(written)) else _terminal(written)


def _terminal(name: str) -> str:
    if not (name.startswith("/") and _TERMINAL.fullmatch(os.path.realpath(name)) and Path(name).is_char_device()):
        raise vol.Invalid("is not a serial port that is plugged in. Choose one from the list.")
    return name


def addable(section: Section) -> dict[str, Driver]:
    return drivers(section) if section == "meter" else offered(section)


def driver_keys(driver: Driver) -> dict[str, f.Field]:
    """A password is given as itself, where `init` would put it into a file of its own."""
    if driver.name not in addable(driver.section):
        return {}
    names = [*(driver.offer.asks if driver.offer else ()), *driver.required, *_USUAL, "password"]
    keys: dict[str, f.Field] = {}
    for key in filter(driver.keys.__contains__, names):
        match key, field := driver.keys[key]:
            case _, PortName():
                keys[key] = SerialPort(help=field.help, required=field.required)
            case "channel", f.Text():
                keys[key] = CanChannel(help=field.help, required=field.required)
            case "port", f.Whole():  # its default depends on `certificate`
                keys[key] = replace(field, default=None)
            case _, f.FilePath() | f.Section():
                pass
            case _:
                keys[key] = replace(field, secret=True) if key == "url" else field  # its query may hold a password
    return keys


def entry_keys(section: Section, driver_name: object) -> dict[str, f.Field]:
    driver = drivers(section).get(str(driver_name).lower())
    return {**COMMON[section], **(driver_keys(driver) if driver else {})}


def catalogue() -> Json:
    """What can be set, as JSON Schema for each key."""
    devices: Json = {
        section: {"keys": _described(COMMON[section]), "drivers": list(map(_driver, addable(section).values()))}
        for section in DEVICE_SECTIONS
    }
    return {"site": _described(SITE), "bank": _described(BANK), **devices}


def _driver(driver: Driver) -> Json:
    found_on = (
        "serial" if driver.name in serial_search.codecs() else "can" if driver.name in can_search.makes() else None
    )
    return {
        "name": driver.name,
        "title": driver.title,
        "help": " ".join(filter(None, (driver.help, driver.offer and driver.offer.warning))),
        "keys": _described(driver_keys(driver)),
        "required": list(driver.required),
        "period": driver.period,
        "presets": {
            name: {"title": each.title, "topic": each.topic, "period": each.period}
            for name, each in driver.presets.items()
        },
        "asks_period": bool(driver.offer and "period" in driver.offer.asks),
        "found_on": found_on if driver.section == "batteries" else None,
        "hazard": (driver.codec and driver.codec.hazard) or None,
        "roles": driver.roles,
        "controls": driver.controls,
        "carries_limits": driver.carries_limits,
    }


def _described(keys: Keys) -> dict[str, Json]:
    described = {key: describe(field) for key, field in keys.items()}
    for key, field in keys.items():
        if isinstance(field, SerialPort | CanChannel):
            described[key]["format"] = "serial-port" if isinstance(field, SerialPort) else "can-channel"
        if isinstance(field, MakeField):
            described[key]["x-titles"] = field.choices
    return described


def shown(data: Mapping[str, Any]) -> Json:
    """What a file holds under these keys, less its secrets, in the shape of a change."""
    view = _values(SITE, data) | {"bank": _values(BANK, data.get("bank") or {})}
    for section in DEVICE_SECTIONS[:2]:
        view[section] = {entry["name"]: _entry(section, entry) for entry in data.get(section) or ()}
    return view | {"meter": _entry("meter", data["meter"]) if data.get("meter") else None}


def _entry(section: Section, entry: Mapping[str, Any]) -> Json:
    return {"driver": entry["driver"].lower(), **_values(entry_keys(section, entry["driver"]), entry)}


def _values(keys: Keys, written: Mapping[str, Any]) -> Json:
    values = {}
    for key in (key for key in keys if key in written and not keys[key].secret):
        values[key] = written[key]
        with suppress(vol.Invalid):  # such as a port that is unplugged
            values[key] = keys[key].read(written[key])
    return values
