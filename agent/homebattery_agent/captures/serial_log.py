"""The readings in a capture of a serial line: hex text, JSON with hex in it, or the bytes themselves."""

import argparse
import codecs
import copy
import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress

from homebattery_agent.captures.capture import Capture, without_colours
from homebattery_agent.captures.hex_text import FORMS, Chunk, Form, Place, quoted, text_frames
from homebattery_agent.protocols.serial_codec import Codec, Fields, Outcome, Reply
from homebattery_agent.support.errors import UserError
from homebattery_agent.support.packed import open_unpacked

LARGEST_FILE = 16_000_000
LINES_ON_TRIAL = 500  # by which the form of a text is told
LONGEST_ON_TRIAL = 20_000
# The keys of a JSON object that hold bytes, in their order on the line, and those that hold more such objects.
_JSON_KEYS = ("request", "noise_before", "response", "noise_after", "exchanges", "blocks")
_TRAFFIC = re.compile(r"<<<|~[0-9A-F]{8}|\\x[0-9A-F]|(?:\b[0-9A-F]{2}\b[ :.,]+){7}", re.IGNORECASE)
_DIRECTION = re.compile("<<<|>>>")
_OFFSETS = re.compile(r"\s*(?:0x)?0{3,}:?\s")
_NOT_TEXT = re.compile(r"[\x00-\x08\x0e-\x19\ufffd]")


def readings(codec: Codec, capture: Capture, arguments: argparse.Namespace) -> Iterator[Fields]:
    packs: dict[tuple[int | None, int], Fields] = {}
    chunks, is_surely_read = _chunks(capture, codec)
    for place, outcome in _outcomes(chunks, codec):
        if not isinstance(outcome, Reply):
            if is_surely_read or isinstance(outcome, str):
                capture.complain(place, f"{outcome}.")
        elif arguments.address in (None, outcome.address):
            for number, update in enumerate(outcome.modules, 1):
                pack = packs.setdefault((outcome.address, number), {})
                pack |= {} if outcome.address is None else {"address": outcome.address}
                pack |= {"module": number} if len(outcome.modules) > 1 else {}
                pack |= update
                yield dict(pack)
    if not packs:
        where = "" if arguments.address is None else f" from address {arguments.address}"
        advice = "Check the driver, and that the capture has the BMS's side of the line at the right baud rate."
        if not is_surely_read:
            advice = "Check the driver. If it is right, decode cannot read this text: save it as plain hex."
        raise UserError(f"{capture.path}: holds no valid {arguments.driver} reply{where}. {advice}")


def _outcomes(chunks: Iterable[Chunk], codec: Codec) -> Iterator[tuple[Place, Outcome | str]]:
    """A frame that fails after a doubtful line is that line's fault, which has been named."""
    place: Place = 1
    doubted = False
    for place, data, doubt in chunks:
        if doubt:
            doubted = True
            yield place, doubt
        for outcome in codec.feed(data):
            if isinstance(outcome, Reply) or not doubted:
                doubted = bool(doubt)
                yield place, outcome
    yield from ((place, outcome) for outcome in codec.flush() if isinstance(outcome, Reply) or not doubted)


def _chunks(capture: Capture, codec: Codec) -> tuple[Iterable[Chunk], bool]:
    """And whether they are surely the bytes that were on the line."""
    content = _content(capture)
    is_utf_16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = content.decode("utf-16" if is_utf_16 else "utf-8", errors="replace").replace("\ufeff", "")
    is_binary = len(_NOT_TEXT.findall(start := text[:4096])) > len(start) / 10
    if is_binary or b"\r\nChecksum\t" in content:
        return (Chunk(f"byte {at}", content[at : at + 256]) for at in range(0, len(content), 256)), True
    lines = _lines(text.replace("\0", ""))
    first = next((at for at, (_, line) in enumerate(lines) if _TRAFFIC.search(line)), 0)
    trial = [(place, line[:LONGEST_ON_TRIAL]) for place, line in lines[max(0, first - 10) : first + LINES_ON_TRIAL]]
    scores = [_score(form, trial, codec) for form in FORMS]
    if max(scores)[0]:
        return FORMS[scores.index(max(scores))](lines), True
    # With no reply to go by, only a form that leaves no line unread can be trusted.
    if directed := [line for line in trial if _DIRECTION.search(line[1])]:
        trial, lines = directed, [line for line in lines if _DIRECTION.search(line[1])]
    for form in (quoted, text_frames, FORMS[0]):
        chunks = list(form(trial))
        if len({chunk.place for chunk in chunks if chunk.data and not chunk.doubt}) == len(trial):
            return form(lines), form is not FORMS[0] or not any(_OFFSETS.match(line) for _, line in trial[:1])
    return FORMS[0](lines), False


def _lines(text: str) -> list[tuple[Place, str]]:
    with suppress(ValueError, RecursionError):
        if strings := list(_json_strings(json.loads(text), "")):
            return strings
    lines = enumerate(map(without_colours, re.split("\r\n?|\n", text)), 1)
    return [(number, line) for number, line in lines if line.strip() and not line.lstrip().startswith(("#", "//"))]


def _score(form: Form, lines: list[tuple[Place, str]], codec: Codec) -> tuple[int, int]:
    """The most replies win, and then the fewest complaints."""
    outcomes = [isinstance(outcome, Reply) for _, outcome in _outcomes(form(lines), copy.deepcopy(codec))]
    return sum(outcomes), -outcomes.count(False)


def _content(capture: Capture) -> bytes:
    try:
        with open_unpacked(capture.path) as file:
            content = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise UserError(f"{capture.path}: cannot be read: {error.strerror}.") from None
    if len(content) > LARGEST_FILE:
        raise UserError(f"{capture.path}: is larger than {LARGEST_FILE // 1_000_000} MB. Decode a part of it.")
    return content


def _json_strings(value: object, place: str) -> Iterator[tuple[Place, str]]:
    if isinstance(value, str):
        yield place.lstrip("."), value
    elif isinstance(value, list):
        for index, item in enumerate(value):
            yield from _json_strings(item, f"{place}[{index}]")
    elif isinstance(value, dict):
        for key in _JSON_KEYS:
            yield from _json_strings(value.get(key), f"{place}.{key}")
