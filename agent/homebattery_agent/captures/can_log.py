"""The readings in a log of a CAN bus."""

import argparse
import contextlib
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Protocol

from homebattery_agent.captures.can_text import FrameReader
from homebattery_agent.captures.capture import LONGEST_LINE, Capture, without_colours
from homebattery_agent.protocols import candump
from homebattery_agent.protocols.reading import MalformedFrameError
from homebattery_agent.support.errors import UserError

FIRST_CHARACTERS = 20_000


class Decoder(Protocol):
    """Follows one device's frames."""

    @property
    def reading(self) -> Mapping[str, Any]: ...

    def feed(self, can_id: int, data: bytes, extended: bool) -> Mapping[str, Any]: ...


def is_candump(capture: Capture) -> bool:
    """By its first lines. A pipe is not looked into, since that would empty it."""
    if not capture.path.is_file():
        return False
    reader = FrameReader()
    with capture.text() as file:
        for line in (each for each in file.read(FIRST_CHARACTERS).splitlines() if len(each) < LONGEST_LINE):
            with contextlib.suppress(MalformedFrameError):
                if (frame := reader.read(without_colours(line))) and frame.extended:
                    return True
    return False


def can_frames(capture: Capture) -> Iterator[tuple[int, candump.Frame]]:
    reader, found, has_text = FrameReader(), False, False
    for number, line in capture.lines():
        has_text = has_text or bool(line.strip())
        try:
            frame = reader.read(line)
        except MalformedFrameError as error:
            capture.complain(number, error)
            continue
        if frame is not None:
            found = True
            yield number, frame
    if not found:
        cause = " in a form that decode knows" if has_text else ""
        advice = "" if has_text else " If that stays empty, check the wiring and the bit rate."
        raise UserError(
            f"{capture.path}: holds no CAN frames{cause}. Record some with 'candump -L can0 > battery.log'.{advice}"
        )


def readings(
    new_decoder: Callable[[argparse.Namespace], Decoder], capture: Capture, arguments: argparse.Namespace
) -> Iterator[Mapping[str, Any]]:
    """Follows the first bus on which the device is heard."""
    decoder, interface = new_decoder(arguments), arguments.interface
    for number, frame in can_frames(capture):
        try:
            if interface in (None, frame.interface):
                if decoder.feed(frame.can_id, frame.data, frame.extended):
                    interface = frame.interface
                    yield decoder.reading
            elif not arguments.interface and new_decoder(arguments).feed(frame.can_id, frame.data, frame.extended):
                capture.complain(number, f"reading {interface}. Add --interface {frame.interface} for this.")
        except MalformedFrameError as error:
            capture.complain(number, error)
    if not decoder.reading:
        raise UserError(
            f"{capture.path}: holds CAN frames, but no readings for {arguments.driver}. "
            "Check the protocol that the device is set to, and any --address, --dialect or --interface."
        )
