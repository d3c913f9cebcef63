"""Looks for further packs on a serial port that the agent is reading, in turns with those that it protects."""

import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from homebattery_agent.drivers.serial_sources import BmsSource
from homebattery_agent.protocols.serial_codec import Codec, Fields
from homebattery_agent.support.device_health import DeviceHealth
from homebattery_agent.support.errors import UnavailableError
from homebattery_agent.tools.init.serial_search import MOST_ADDRESSES, Found
from homebattery_agent.transports.serial_settings import SerialPort

SHARE_OF_LIFETIME = 1 / 3  # of a reading, for which a vacant address may hold up the packs
LOOKING_INTERVAL = 0.1  # s


class _Misses(DeviceHealth):
    """Counts without logging, since most addresses are vacant."""

    def add(self, problem: str, cause: BaseException | None = None) -> None:
        self.count += 1


class _Candidate:
    """An address that the port's poller takes for one more pack. Nothing that it hears reaches the engine."""

    def __init__(self, beside: BmsSource, address: int) -> None:
        self.spec = replace(beside.spec, address=address, module=None)
        self.context = beside.context
        self.health = _Misses(beside.context.name)
        self.reading: Fields = {}
        self.was_asked = threading.Event()

    def take(self, reading: Mapping[str, Any]) -> None:
        self.reading = {**self.reading, **reading}

    def has_new_excursion(self) -> bool:
        """The poller calls this between its rounds, when a reading is whole."""
        if self.reading or self.health.count:
            self.was_asked.set()
        return False

    def on_failure(self, error: BaseException) -> None:
        """The packs report it."""


def search(packs: Sequence[BmsSource], go_on: Callable[[], None]) -> Iterator[Found]:
    """In their protocol and at their rate, one address at a time. Where a master asks them, nothing is sent."""
    first, taken = packs[0], {pack.spec.address for pack in packs}
    codec, lifetime = first.spec.codec, min(pack.context.battery.stale_after for pack in packs)
    has_master = codec.master_address in taken
    if not any(pack.current for pack in packs):
        raise UnavailableError(f"{first.context.name} is on this port, and does not answer. Mend that first.")
    if not has_master and _time_in_vain(codec, first.spec.line) > SHARE_OF_LIFETIME * lifetime:
        raise UnavailableError(f"{first.context.name} is read so often that a search on its port could lock it.")
    for address in codec.addresses[:MOST_ADDRESSES]:
        if address in taken or address == codec.master_address:
            continue
        candidate = _Candidate(first, address)
        deadline = time.monotonic() + (2 * codec.master_cycle if has_master else lifetime)
        first.thread.join(candidate)
        try:
            while not candidate.was_asked.wait(LOOKING_INTERVAL) and time.monotonic() < deadline:
                go_on()
                if first not in first.thread.members:
                    raise UnavailableError("The agent's packs have changed meanwhile. Search again.")
        finally:
            first.thread.leave(candidate)
        if candidate.reading:
            yield Found(first.spec.driver, first.spec.baud, address, candidate.reading)


def _time_in_vain(codec: type[Codec], line: SerialPort) -> float:
    """The longest that a vacant address is waited for."""
    requests = [dialect[0] for dialect in codec().dialects(codec.default_address)]
    wait = codec.pause + max(codec.patience, codec.longest_patience)
    return sum(wait + line.seconds_for(len(each.frame) + each.reply_size) for each in requests)
