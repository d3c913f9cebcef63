"""How a BMS is connected, and what it says there."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from homebattery_agent.config import fields as f
from homebattery_agent.config.driver import offered
from homebattery_agent.protocols.serial_codec import Codec
from homebattery_agent.tools.init import can_search, serial_search
from homebattery_agent.tools.init.broker import require_broker
from homebattery_agent.tools.init.dialogue import Dialogue
from homebattery_agent.tools.init.draft import Draft, Entry
from homebattery_agent.tools.init.ports import ask_can_bus, ask_port
from homebattery_agent.tools.init.questions import ask_field, ask_keys, titles
from homebattery_agent.transports.can_settings import USUAL_BITRATE, can_bus, can_keys
from homebattery_agent.transports.device_thread import DeviceError

WIRES = {"serial": "UART, RS232, RS485 or VE.Direct", "can": "the frames for an inverter, or the BMS's own"}
OTHER_MAKE = ". It may be another make"
FOREIGN_MASTER = "Another master asks the packs on this bus. Give the agent another of their ports."


class Pack(NamedTuple):
    """One battery on a link."""

    link: Entry  # its driver, and that driver's keys
    reading: Mapping[str, Any]  # empty if it has not been heard


def ask_link(dialogue: Dialogue, draft: Draft) -> list[Pack]:
    """The packs on one link. Empty if the owner wants to start over."""
    searched = {*serial_search.codecs(), *can_search.makes()}
    others = {name: driver for name, driver in offered("batteries").items() if name not in searched}
    presets = {preset: driver for driver in others.values() for preset in driver.presets}
    publishers = {name: f"{driver.presets[name].title}, over MQTT" for name, driver in presets.items()}
    link = dialogue.choose("How is the BMS connected?", WIRES | titles(others) | publishers)
    if link in presets:
        require_broker(dialogue, draft)
        driver = presets[link]
        topic = dialogue.ask("The start of its topics", driver.keys["topic"], driver.presets[link].topic)
        return [Pack({"driver": driver.name, "preset": link, "topic": topic}, {})]
    if link == "serial":
        return _serial(dialogue, draft)
    if link == "can":
        return _can(dialogue)
    return [Pack({"driver": link} | ask_keys(dialogue, draft, others[link], f"pack{len(draft.batteries) + 1}"), {})]


def _serial(dialogue: Dialogue, draft: Draft) -> list[Pack]:
    port, codecs = ask_port(dialogue), serial_search.codecs()
    makes = {name: driver for name, driver in offered("batteries").items() if name in codecs}
    make = dialogue.choose("Which BMS is it?", titles(makes) | {"unknown": "try each protocol"}, "unknown")
    left_out = _refused(dialogue, codecs) if make == "unknown" else []
    tried = [name for name in codecs if make in ("unknown", name) and name not in left_out]
    dialogue.say("Asking. A silent port takes a few minutes.")
    try:
        misfits: list[str] = []
        found = serial_search.search(
            port, tried, lambda driver, baud: dialogue.say(f"  {driver}, {baud} baud", "dim"), misfits.append
        )
        problem = "Nothing answered. Check the wiring (TX and RX, or A and B), and that the BMS is awake"
        if misfits:
            problem = no_reading(misfits[0]) + (
                "" if make == "unknown" else f"{OTHER_MAKE}, which 'unknown' would find"
            )
        problem += "".join(f". For a {makes[name].title}, choose {name}" for name in left_out)
    except DeviceError as error:
        found, problem = [], str(error)
    if found and has_foreign_master(found[0], codecs[found[0].driver]):
        dialogue.warn(FOREIGN_MASTER, draft)
    if found:
        return [Pack(serial_entry(each.driver, port, each.baud, each.address), each.reading) for each in found]
    if not _go_on_unheard(dialogue, problem):
        return []
    make = dialogue.choose("Which BMS is it?", titles(makes)) if make == "unknown" else make
    address = ask_field(dialogue, makes[make].keys["address"]) if codecs[make].addresses else None
    return [Pack(serial_entry(make, port, codecs[make].bauds[0], address), {})]


def no_reading(misfit: str) -> str:
    return f"Something answered, but gave no reading: {misfit}"


def has_foreign_master(first: serial_search.Found, codec: type[Codec]) -> bool:
    return first.unasked and not codec.gives_way and first.address not in (None, codec.master_address)


def _refused(dialogue: Dialogue, codecs: Mapping[str, type[Codec]]) -> list[str]:
    """The drivers whose request could harm another make, unless the owner allows them."""
    hazards = {name: codec.hazard for name, codec in codecs.items() if codec.hazard}
    dialogue.say(f"Every request only reads. But {', and '.join(hazards.values())}.")
    allowed = dialogue.confirm("Try that one too? Say no if an inverter or a meter is on this port.", default=False)
    return [] if allowed else list(hazards)


def serial_entry(driver: str, port: str, baud: int, address: int | None) -> Entry:
    return {"driver": driver, "port": port, "baud": baud} | ({} if address is None else {"address": address})


def _can(dialogue: Dialogue) -> list[Pack]:
    bus, makes = ask_can_bus(dialogue, "can0"), can_search.makes()
    kbits = {name: str(driver.keys["bitrate"].default // 1000) for name, driver in makes.items()}
    rates = {rate: "; ".join(makes[name].title for name in makes if kbits[name] == rate) for rate in kbits.values()}
    # An adapter at the wrong rate destroys the others' frames, so the rates are not tried in turn.
    if "interface" in bus:
        question = "At how many kbit/s does the BMS send?"
        bus["bitrate"] = 1000 * int(dialogue.choose(question, rates, str(USUAL_BITRATE // 1000)))
    dialogue.say("Listening for a few seconds. No frame is sent unless the bus is silent, and then only to read.")
    try:
        heard = can_search.search(can_bus(f.Options(bus, can_keys())))
        problem = "No battery was heard. Check the wiring, the terminators and the bit rate"
    except DeviceError as error:
        heard, problem = [], str(error)
    if heard:
        return [
            Pack({"driver": driver} | bus | ({} if address is None else {"address": address}), reading)
            for driver, address, reading in heard
        ]
    if "interface" not in bus:
        dialogue.say("The interface must be up, at the rate of the frames:")
        dialogue.show({f"{rate}000": senders for rate, senders in rates.items()})
        dialogue.show({f"sudo ip link set {bus['channel']} up type can bitrate {USUAL_BITRATE}": ""})
    if not _go_on_unheard(dialogue, problem):
        return []
    choices = {name: f"{driver.title}, at {kbits[name]} kbit/s" for name, driver in makes.items()}
    return [Pack({"driver": dialogue.choose("Which frames does it send?", choices)} | bus, {})]


def _go_on_unheard(dialogue: Dialogue, problem: str) -> bool:
    dialogue.warn(f"{problem}.")
    choices = {"again": "name the link again", "continue": "describe the battery without having heard it"}
    return dialogue.choose("What now?", choices, "again") == "continue"
