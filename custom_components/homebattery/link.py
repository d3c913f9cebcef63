"""The live view of one agent: its latest payloads, and whether they can be believed."""

import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from homeassistant.components import mqtt
from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_ID
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
from homeassistant.helpers.start import async_at_started
from homeassistant.util.json import json_loads_object

from .agent_manifest import Manifest, ManifestError, ManifestReader
from .commands import Commands
from .const import CONF_FOLLOWERS, CONF_ROOT, DOMAIN
from .event_inbox import AgentEvent, EventInbox
from .handover import async_claim, discovered_entities
from .memory import Memory
from .subscription import Subscription
from .translator import Translator

_LOGGER = logging.getLogger(__name__)

AgentEntry = ConfigEntry["AgentLink"]


class AgentLink:
    """The entry's runtime data. It lasts through a new manifest and new options."""

    def __init__(self, hass: HomeAssistant, entry: AgentEntry, memory: Memory) -> None:
        self.agent_id: str = entry.data[CONF_ID]
        self.base = f"{entry.data[CONF_ROOT]}/{self.agent_id}"
        self.memory = memory
        self.manifest_problem: str | None = None
        self.payloads: dict[str, Any] = {}
        self.alive: bool | None = None  # None until it has answered, or is known to be away
        self._hass = hass
        self._entry = entry
        self._commands = Commands(hass, self.agent_id, self.base)
        self._manifest_reader = ManifestReader(self.agent_id)
        self._inbox = EventInbox(hass, memory, lambda: self.available, self._on_events)
        self._loss_was_logged = False
        self._listeners: list[CALLBACK_TYPE] = []
        self._setup_listeners: list[CALLBACK_TYPE] = []
        self._event_listeners: list[Callable[[list[AgentEvent]], None]] = []
        self._json_topics: set[str] = set()
        self._text_topics: set[str] = set()
        # One subscription, so that all retained topics have arrived before the agent's sign of life.
        self._subscription = Subscription(hass, f"{self.base}/#", self._on_message)

    @property
    def manifest(self) -> Manifest:
        return self.memory.manifest

    @property
    def available(self) -> bool:
        return bool(self.alive) and self.manifest_problem is None

    @property
    def reasons(self) -> list[dict[str, Any]]:
        """Every tripped check with its details, the most critical first."""
        return list(self.payloads.get("status", {}).get("reasons", ()))

    @property
    def is_only_watching(self) -> bool | None:
        """No output and no following switch stops a current. A heater's relay does not count, and a contactor does."""
        classes = self.payloads.get("state", {}).get("locked")
        uncontrolled = self.payloads.get("status", {}).get("monitoring_only")
        if not (isinstance(classes, dict) and isinstance(uncontrolled, list)):
            return None
        contactor = {"contactor"} & {spec["key"] for spec in self.manifest["entities"]}
        followers = self._entry.options.get(CONF_FOLLOWERS, {})
        stoppable = classes.keys() - {"heater"} | contactor
        return all(name in uncontrolled and not followers.get(name) for name in stoppable)

    def translator(self, language: str | None = None) -> Translator:
        return Translator(self._hass, self.manifest["entities"], language)

    async def async_start(self) -> None:
        hass, entry = self._hass, self._entry
        self._take_manifest()
        entry.async_on_unload(self._inbox.async_stop)
        entry.async_on_unload(entry.add_update_listener(self._async_on_options))
        entry.async_on_unload(async_at_started(hass, self._notify))
        entry.async_on_unload(mqtt.async_subscribe_connection_status(hass, self._on_connection))
        entry.async_on_unload(await self._subscription.async_start())

    @callback
    def async_add_listener(self, listener: CALLBACK_TYPE) -> CALLBACK_TYPE:
        self._listeners.append(listener)
        return lambda: self._listeners.remove(listener)

    @callback
    def async_add_setup_listener(self, listener: CALLBACK_TYPE) -> CALLBACK_TYPE:
        """It is called when the manifest or the options have changed."""
        self._setup_listeners.append(listener)
        return lambda: self._setup_listeners.remove(listener)

    @callback
    def async_add_event_listener(self, listener: Callable[[list[AgentEvent]], None]) -> CALLBACK_TYPE:
        self._event_listeners.append(listener)
        return lambda: self._event_listeners.remove(listener)

    async def async_command(self, command: str, **arguments: Any) -> dict[str, Any]:
        """The agent's answer. Raises a translated error if it refuses or stays silent."""
        reply = await self.async_request(command, **arguments)
        if not reply.get("ok"):
            translated = self._translated(reply)
            raise ServiceValidationError(
                translation_domain=DOMAIN,
                translation_key="not_cleared" if reply.get("not_cleared") else "refused",
                translation_placeholders={"agent": self.agent_id, "message": str(translated.get("message"))},
            )
        return {key: value for key, value in reply.items() if key not in ("id", "ok", "text")}

    async def async_request(self, command: str, **arguments: Any) -> dict[str, Any]:
        """The agent's reply, which may be a refusal."""
        if not self.available:
            raise HomeAssistantError(
                translation_domain=DOMAIN, translation_key="offline", translation_placeholders={"agent": self.agent_id}
            )
        return await self._commands.async_send(command, arguments)

    @callback
    def _on_message(self, message: mqtt.ReceiveMessage) -> None:
        topic = message.topic.removeprefix(f"{self.base}/")
        if topic == "availability":
            self._on_availability(message)
        elif topic == "announced_by":
            self._on_announcement(message)
        elif topic.partition("/")[0] == "manifest":
            self._on_manifest(topic, message)
        elif topic in ("reply", "event", "journal"):
            if (topic == "journal" or not message.retain) and (document := _document(message)):
                self._on_news(topic, document)
        elif topic in self._json_topics:
            self._keep(topic, self._translated(_document(message)))
        elif topic in self._text_topics:
            self._keep(topic, message.payload)

    def _translated(self, document: Any) -> Any:
        return self.translator().translated(document)

    def _keep(self, topic: str, payload: Any) -> None:
        if not payload:
            self.payloads.pop(topic, None)
        elif payload == self.payloads.get(topic):
            return
        else:
            self.payloads[topic] = payload
        self._notify()

    def _on_news(self, topic: str, document: dict[str, Any]) -> None:
        if topic == "reply":
            self._commands.async_on_reply(document)
        elif topic == "event":
            self._inbox.async_on_event(self._translated(document))
        else:
            self._inbox.async_on_journal(self._translated(document))

    def _on_events(self, events: list[AgentEvent]) -> None:
        for listener in list(self._event_listeners):
            listener(events)

    def _on_availability(self, message: mqtt.ReceiveMessage) -> None:
        # After a power cut a broker can retain "online" for an agent that never came back. So a retained
        # one proves nothing, and it is the agent's answer to the claim that shows it to be alive.
        online = message.payload == "online"
        if not (online and message.retain):
            self._set_alive(online)
        if online:
            self._claim()

    def _on_announcement(self, message: mqtt.ReceiveMessage) -> None:
        if message.retain or not message.payload:
            return
        self._set_alive(True)
        if message.payload != "integration":
            self._claim()
        elif discovered_entities(self._hass, self.agent_id):
            # The agent had lost the claim. Setting up clears away what it announced.
            self._hass.config_entries.async_schedule_reload(self._entry.entry_id)

    def _on_manifest(self, topic: str, message: mqtt.ReceiveMessage) -> None:
        try:
            if not (manifest := self._manifest_reader.read(topic, message.payload)):
                return
        except ManifestError as error:
            self.manifest_problem = error.reason
        else:
            self.manifest_problem = None
            if manifest != self.manifest:
                self.memory.manifest = manifest
                self._entry.async_create_task(self._hass, self.memory.async_save())
                self._take_manifest()
                self._notify_of_setup()
                # A new pack's topics may have come before the manifest that lists them.
                self._entry.async_create_task(self._hass, self._subscription.async_renew())
        self._notify()

    def _take_manifest(self) -> None:
        entities = self.manifest["entities"]
        self._json_topics = {
            "state",
            "status",
            "ranges",
            "trips",
            *(each["topic"] for each in entities if "path" in each),
        }
        self._text_topics = {each["topic"] for each in entities if "topic" in each} - self._json_topics
        for topic in self.payloads.keys() - self._json_topics - self._text_topics:
            del self.payloads[topic]
        self._inbox.async_read_journal()

    async def _async_on_options(self, _hass: HomeAssistant, _entry: AgentEntry) -> None:
        self._notify_of_setup()
        self._notify()

    def _notify_of_setup(self) -> None:
        for listener in list(self._setup_listeners):
            listener()

    def _claim(self) -> None:
        async def claim() -> None:
            with suppress(HomeAssistantError):  # the next connection brings another try
                await async_claim(self._hass, self.base)

        self._entry.async_create_task(self._hass, claim())

    @callback
    def _on_connection(self, connected: bool) -> None:
        if not connected:
            self._set_alive(False)

    def _set_alive(self, alive: bool) -> None:
        if alive == self.alive:
            return
        self.alive = alive
        if not alive:
            _LOGGER.info("The agent %s is unavailable", self.agent_id)
        elif self._loss_was_logged:
            _LOGGER.info("The agent %s is back", self.agent_id)
        self._loss_was_logged = not alive
        self._notify()

    @callback
    def _notify(self, _hass: object = None) -> None:
        for listener in list(self._listeners):
            listener()
        self._inbox.async_deliver()  # last, so that an automation finds the entities up to date


def _document(message: mqtt.ReceiveMessage) -> dict[str, Any] | None:
    try:
        return json_loads_object(message.payload)
    except ValueError:
        _LOGGER.debug("There is no JSON object on %s", message.topic)
        return None
