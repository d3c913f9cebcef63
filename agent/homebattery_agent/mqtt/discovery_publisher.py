"""Announces the agent's entities by MQTT discovery, unless the integration has claimed them.

The claim is retained on the broker and stored here, so that it outlives a restart of either. Every claim is
answered on `announced_by`, which the integration takes as the sign that this agent is alive.
"""

import asyncio

from homebattery_agent.config.model import Config
from homebattery_agent.mqtt.catalogue import Entity
from homebattery_agent.mqtt.connection import Connection
from homebattery_agent.mqtt.discovery import discovery
from homebattery_agent.mqtt.discovery_cache import DiscoveryCache
from homebattery_agent.mqtt.manifest import manifest, manifest_messages
from homebattery_agent.mqtt.message import Message
from homebattery_agent.mqtt.retained_publisher import RetainedPublisher
from homebattery_agent.store.state_store import StateStore

CLAIMED = "claimed"
RELEASED = "released"

# Home Assistant unloads the entities on this and keeps their settings. On an empty message it would delete
# them, or log a warning if they had gone already.
WITHDRAWN = {"migrate_discovery": True}

# Time for a retained claim to arrive before anything is announced. It also bounds the rate of announcements.
PAUSE = 0.3
# Home Assistant drops a setting that is outside its number's range, so they are repeated once it has the new ranges.
TIME_TO_TAKE_RANGES = 1
# The first integration reads only a whole manifest, and worked up to here within the suggested packet size.
MOST_PACKS_WHOLE = 41


class DiscoveryPublisher:
    """Publishes the manifest and the discovery messages."""

    def __init__(
        self,
        config: Config,
        entities: list[Entity],
        connection: Connection,
        publisher: RetainedPublisher,
        state_store: StateStore,
    ) -> None:
        prefix = config.mqtt and config.mqtt.discovery_prefix
        self._manifest_messages: dict[str, str] = {}
        self._cache = DiscoveryCache(config.state_dir)
        self._connection = connection
        self._publisher = publisher
        self._state_store = state_store
        self._due = asyncio.Event()
        self.describe(config, entities)
        connection.watchers.insert(0, lambda _: self._show_manifest())  # before it is sent again to this broker
        connection.watchers.append(lambda _: self._due.set())
        connection.duplicate_watchers.append(lambda _: self._due.set())
        state_store.on_late_read.append(lambda _: self._due.set())
        connection.subscribe(f"{publisher.base}/claim", self._on_claim)
        if prefix:
            connection.subscribe(f"{prefix}/status", lambda _: self._due.set())

    def describe(self, config: Config, entities: list[Entity]) -> None:
        prefix = config.mqtt and config.mqtt.discovery_prefix
        self._messages = discovery(config.id, self._publisher.base, prefix, entities) if prefix else {}
        self._ranges_are_new = True
        self._may_stay_whole = len(config.batteries) <= MOST_PACKS_WHOLE
        self._manifest = manifest(config, entities, list(self._messages))
        if self._manifest_messages:
            self._due.set()
        self._show_manifest()

    def _show_manifest(self) -> None:
        before = self._manifest_messages
        largest = self._connection.largest_packet if self._may_stay_whole else 0
        self._manifest_messages = manifest_messages(self._manifest, largest)
        for name, message in self._manifest_messages.items():
            self._publisher.show(name, message)
        for name in before.keys() - self._manifest_messages.keys():
            self._publisher.withdraw(name)

    async def run(self) -> None:
        while True:
            await self._due.wait()
            await asyncio.sleep(PAUSE)
            self._due.clear()
            await self._state_store.save_if_changed()
            if self._connection.connected:
                await self._announce(claimed=bool(self._state_store.counters.get(CLAIMED)))

    async def _announce(self, *, claimed: bool) -> None:
        if claimed:
            for topic in dict.fromkeys([*self._messages, *self._cache.topics]):
                self._publisher.send(topic, WITHDRAWN)
        else:
            for topic, message in self._cache.with_removals(self._messages).items():
                self._publisher.send(topic, message)
            if self._ranges_are_new:
                self._ranges_are_new = False
                asyncio.get_running_loop().call_later(TIME_TO_TAKE_RANGES, self._publisher.repeat, "settings")
        self._publisher.send(f"{self._publisher.base}/announced_by", "integration" if claimed else "discovery")
        if not claimed:
            await self._cache.record(self._messages)

    def _on_claim(self, message: Message) -> None:
        if message.payload in (CLAIMED.encode(), RELEASED.encode()):
            self._state_store.counters[CLAIMED] = int(message.payload == CLAIMED.encode())
            self._due.set()
