"""The latest events as one retained message, so that whoever was away finds those that it missed."""

import asyncio
import itertools
import json
import secrets
from collections.abc import Iterable
from typing import Any

from homebattery_agent.mqtt.retained_publisher import RetainedPublisher
from homebattery_agent.mqtt.sizes import in_parts
from homebattery_agent.support.token_bucket import TokenBucket

VERSION = 1
LENGTH = 200
# Past these, events share a message, so that a lock that flaps floods no broker.
MESSAGES_AT_ONCE = 120
MESSAGES_PER_SECOND = 2

Entry = dict[str, Any]


class Journal:
    """Numbers the events of this run, and publishes them after the stored ones of earlier runs.

    Each run counts from 1 under a random name, since a power cut can lose the last number that was used.
    """

    def __init__(self, publisher: RetainedPublisher | None) -> None:
        self._publisher = publisher
        self._run = secrets.token_hex(4)
        self._numbers = itertools.count(1)
        # As JSON, since encoding all of them at each event would hold up the next reading.
        self._entries: list[str] = []
        self._unpublished: list[str] = []
        self._allowance = TokenBucket(MESSAGES_AT_ONCE, MESSAGES_PER_SECOND)
        self._retry: asyncio.TimerHandle | None = None

    def recall(self, stored: Iterable[Entry]) -> None:
        """They come first, even from a state file that could only be read late."""
        self._entries[:0] = [json.dumps(entry) for entry in stored if "run" in entry]

    def numbered(self, event: Entry) -> Entry:
        return event | {"run": self._run, "number": next(self._numbers)}

    def add(self, entries: list[Entry]) -> None:
        self._unpublished += map(json.dumps, entries)
        if entries and self._retry is None:
            self._publish()

    def _publish(self) -> None:
        self._retry = None
        if not self._allowance.take():
            self._retry = asyncio.get_running_loop().call_later(1 / MESSAGES_PER_SECOND, self._publish)
            return
        # One fault in a large bank can bring more than LENGTH at once.
        latest = [*self._entries, *self._unpublished][-max(LENGTH, len(self._unpublished)) :]
        self._entries, self._unpublished = in_parts(reversed(latest), encode=str)[0][::-1], []
        if self._publisher:
            self._publisher.show("journal", f'{{"version": {VERSION}, "events": [{", ".join(self._entries)}]}}')
