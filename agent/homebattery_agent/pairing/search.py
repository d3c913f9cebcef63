"""Lists the ports, and looks for a BMS on one."""

import os
import socket
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import voluptuous as vol

from homebattery_agent.config import fields as f
from homebattery_agent.config.device import Attachment
from homebattery_agent.config.driver import drivers
from homebattery_agent.config.json_schema import Json
from homebattery_agent.config.model import Config
from homebattery_agent.drivers.serial_sources import BmsSource
from homebattery_agent.drivers.source import Source
from homebattery_agent.pairing import forms, shared_port
from homebattery_agent.protocols.serial_codec import with_cell_probes_only
from homebattery_agent.support.errors import UnavailableError, UserError
from homebattery_agent.tools.init import batteries, can_search, links, probes, serial_search
from homebattery_agent.tools.init.draft import Entry, inline
from homebattery_agent.tools.init.ports import STABLE_NAMES
from homebattery_agent.transports.can_settings import USUAL_BITRATE, CanBus, can_keys
from homebattery_agent.transports.device_thread import DeviceError
from homebattery_agent.transports.serial_settings import gateway

PORTS_VARIABLE = "HOMEBATTERY_PORTS"  # a folder of links to further ports

_ARPHRD_CAN = "280"
_SHOWN = ("voltage", "current", "soc", "cells", "cell_min", "cell_max", "temperatures", "charge_voltage_limit")


def ports(running: Config | None) -> Json:
    """None is opened. Each has its most lasting name, and `used_by` if the agent holds it."""
    folders = [*map(Path, filter(None, [os.environ.get(PORTS_VARIABLE)])), *STABLE_NAMES]
    names = [name for folder in folders for name in sorted(folder.glob("*"))]
    names += [
        name for kind in ("serial[0-9]", "ttyUSB*", "ttyACM*", "ttyAMA*") for name in sorted(Path("/dev").glob(kind))
    ]
    serial: dict[str, str] = {}
    for name in names:
        serial.setdefault(_identity(str(name)), str(name))
    held = _held(running)
    return {
        kind: [{"name": name, "used_by": held.get(_identity(name))} for name in found]
        for kind, found in (("serial", serial.values()), ("can", _can_interfaces()))
    }


def _can_interfaces() -> Iterator[str]:
    for _, name in socket.if_nameindex():
        with suppress(OSError):
            if Path("/sys/class/net", name, "type").read_text().strip() == _ARPHRD_CAN:
                yield name


def _held(config: Config | None) -> dict[str, str]:
    if config is None:
        return {}
    devices = [(each.name, each.source) for each in config.batteries]
    devices += [(each.name, each.source) for each in config.sensors]
    devices += [
        ("meter", config.meter.source if config.meter else None),
        *((each.name, each.device) for each in config.outputs),
    ]
    return {_identity(found.name): name for name, device in devices if device and (found := device.attachment())}


def _identity(port: str) -> str:
    return os.path.realpath(port) if "/" in port and not gateway(port) else port


def search(
    request: Mapping[str, Any], running: Config | None, sources: Sequence[Source], given_up: threading.Event
) -> Json:
    """It can take minutes."""

    def go_on(*_: object) -> None:
        if given_up.is_set():
            raise UnavailableError("The search was given up for another request.")

    key = "channel" if "channel" in request else "port"
    port = _read(forms.CanChannel() if key == "channel" else forms.SerialPort(), request.get(key), key)
    if holder := _held(running).get(_identity(port)):
        return {"packs": _beside(holder, _identity(port), request, sources, go_on)}
    try:
        return {"packs": _on_can(port, request) if key == "channel" else _on_serial(port, request, go_on)}
    except DeviceError as error:
        raise UnavailableError(f"The search failed: {str(error).rstrip('.')}.") from None


def _beside(
    holder: str, port: str, request: Mapping[str, Any], sources: Sequence[Source], go_on: Callable[[], None]
) -> list[Json]:
    """On a port that the agent holds, only more packs of the same make can be found."""
    on_port = [each for each in sources if (at := _attachment(each)) and _identity(at.name) == port]
    packs = [each for each in on_port if isinstance(each, BmsSource)]
    spec = packs[0].spec if packs else None
    is_one_make = spec and packs == on_port and all(each.spec.codec is spec.codec for each in packs)
    if not (spec and is_one_make and spec.driver in serial_search.codecs() and spec.codec.addresses):
        raise UnavailableError(f"The agent uses this port for {holder}, and a search would disturb that.")
    if request.get("driver") not in (None, spec.driver):
        raise UnavailableError(f"The agent uses this port for {holder}, so only more packs of its make can be found.")
    return [_found_pack(spec.port, each) for each in shared_port.search(packs, go_on)]


def _attachment(source: Source) -> Attachment | None:
    return device.attachment() if (device := source.context.entry.source) else None


def _on_serial(port: str, request: Mapping[str, Any], go_on: Callable[..., None]) -> list[Json]:
    codecs = serial_search.codecs()
    misfits: list[str] = []
    if request.get("driver") is None:
        tried = [name for name, codec in codecs.items() if not codec.hazard or request.get("hazardous") is True]
    else:
        tried = [_read(f.OneOf(codecs), request["driver"], "driver")]
    found = serial_search.search(port, tried, go_on, misfits.append)
    packs = [_found_pack(port, each) for each in found]
    if found and links.has_foreign_master(found[0], codecs[found[0].driver]):
        packs[0]["doubts"].append(links.FOREIGN_MASTER)
    if misfits and not found:
        raise UnavailableError(f"{links.no_reading(misfits[0])}{links.OTHER_MAKE * (len(tried) == 1)}.")
    return packs


def _found_pack(port: str, found: serial_search.Found) -> Json:
    return _pack(links.serial_entry(found.driver, port, found.baud, found.address), found.reading)


def _on_can(channel: str, request: Mapping[str, Any]) -> list[Json]:
    bitrate = _read(can_keys()["bitrate"], inline(request.get("bitrate", USUAL_BITRATE)), "bitrate")
    is_serial = channel.startswith("/")
    bus: Entry = {"channel": channel} | ({"bitrate": bitrate} if is_serial else {})
    heard = can_search.search(CanBus("slcan" if is_serial else "socketcan", channel, bitrate))
    return [
        _pack({"driver": driver} | bus | ({} if address is None else {"address": address}), reading)
        for driver, address, reading in heard
    ]


def _pack(link: Entry, heard: Mapping[str, Any]) -> Json:
    driver, reading = drivers("batteries")[link["driver"]], with_cell_probes_only(heard)
    fitted = probes.fitted(reading.get("temperatures", []))
    suggested = {key: batteries.suggested_rating(key, reading, {}) for key in batteries.RATINGS}
    suggested |= {"cells": batteries.cell_count(reading)}
    return {
        "entry": link | {"reports": batteries.reports(driver, reading)},
        "reading": {field: reading[field] for field in _SHOWN if reading.get(field) is not None},
        "probes": [
            {"number": number, "degrees": degrees, "doubt": probes.doubt_about(number, fitted)}
            for number, degrees in fitted.items()
        ],
        "suggested": {key: value for key, value in suggested.items() if value} | {"probes": probes.suggested(fitted)},
        "doubts": batteries.doubts(driver, reading),
    }


def _read(field: f.Field, written: object, key: str) -> Any:
    try:
        return field(written)
    except vol.Invalid as error:
        raise UserError(f"{key}: {error.msg}") from None
