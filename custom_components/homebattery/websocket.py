"""Streams one agent's data to the card, so that single cells need no entities and stay out of the recorder."""

from collections.abc import Callable
from typing import Any

from homeassistant.components.websocket_api import async_register_command
from homeassistant.components.websocket_api.connection import ActiveConnection
from homeassistant.components.websocket_api.decorators import async_response, websocket_command
from homeassistant.config_entries import SIGNAL_CONFIG_ENTRY_CHANGED, ConfigEntry, ConfigEntryChange, ConfigEntryState
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.dispatcher import async_dispatcher_connect

from .compat import vol
from .const import DOMAIN
from .entity import Spec, follow
from .link import AgentLink

View = dict[str, Any]

_READER: dict[Any, Any] = {vol.Required("agent"): str, vol.Optional("language"): str}


@callback
def async_setup_websocket(hass: HomeAssistant) -> None:
    async_register_command(hass, _subscribe)
    async_register_command(hass, _ask)


@websocket_command({vol.Required("type"): f"{DOMAIN}/subscribe", **_READER})
@callback
def _subscribe(hass: HomeAssistant, connection: ActiveConnection, message: dict[str, Any]) -> None:
    # An unknown agent is no error: while Home Assistant starts, the card is there before the entry.
    subscription = _Subscription(hass, message, lambda view: connection.send_event(message["id"], view))
    connection.subscriptions[message["id"]] = subscription.end
    connection.send_result(message["id"])
    subscription.follow_entry()


@websocket_command(
    {
        vol.Required("type"): f"{DOMAIN}/ask",
        vol.Required("command"): vol.In(("reset", "plot", "preview", "set")),
        vol.Optional("key"): vol.Match(r"\w+\.threshold$"),
        vol.Optional("value"): vol.Coerce(float),
        vol.Optional("recording"): int,
        **_READER,
    }
)
@async_response
async def _ask(hass: HomeAssistant, connection: ActiveConnection, message: dict[str, Any]) -> None:
    """An action answers in Home Assistant's language, and this in the reader's."""
    if (entry := _loaded_entry(hass, message["agent"])) is None:
        raise ServiceValidationError(translation_domain=DOMAIN, translation_key="unknown_agent")
    agent: AgentLink = entry.runtime_data
    arguments = {key: message[key] for key in ("recording", "key", "value") if key in message}
    reply = await agent.async_request(message["command"], **arguments)
    connection.send_result(message["id"], agent.translator(message.get("language")).translated(reply, keep_texts=False))


def _loaded_entry(hass: HomeAssistant, agent_id: str) -> ConfigEntry | None:
    loaded = (entry for entry in hass.config_entries.async_entries(DOMAIN) if entry.state is ConfigEntryState.LOADED)
    return next((entry for entry in loaded if entry.runtime_data.agent_id == agent_id), None)


class _Subscription:
    """Follows an agent by its id, because a reload replaces the entry's runtime data."""

    def __init__(self, hass: HomeAssistant, request: dict[str, Any], send: Callable[[View], None]) -> None:
        self._hass = hass
        self._agent_id, self._language = request["agent"], request.get("language")
        self._send = send
        self._sent: View | None = None
        self._entry: ConfigEntry | None = None
        self._leave_agent: CALLBACK_TYPE | None = None
        self._leave_entries = async_dispatcher_connect(hass, SIGNAL_CONFIG_ENTRY_CHANGED, self._on_entry_change)

    @callback
    def follow_entry(self) -> None:
        self._leave_entry()
        if entry := _loaded_entry(self._hass, self._agent_id):
            self._entry = entry
            self._leave_agent = entry.runtime_data.async_add_listener(self._send_changes)
        self._send_changes()

    @callback
    def end(self) -> None:
        self._leave_entries()
        self._leave_entry()

    def _leave_entry(self) -> None:
        if self._leave_agent:
            self._leave_agent()
        self._entry = self._leave_agent = None

    @callback
    def _on_entry_change(self, _change: ConfigEntryChange, entry: ConfigEntry) -> None:
        if entry.domain == DOMAIN:
            self.follow_entry()

    @callback
    def _send_changes(self) -> None:
        view = _view(self._hass, self._entry) if self._entry else {"link": "not_loaded"}
        if view != self._sent:
            self._sent = view
            if self._entry:
                view = self._entry.runtime_data.translator(self._language).translated(view, keep_texts=False)
            self._send(view)


def _view(hass: HomeAssistant, entry: ConfigEntry) -> View:
    agent = entry.runtime_data
    device = dr.async_get(hass).async_get_device_by_identifier((DOMAIN, agent.agent_id), entry.entry_id)
    device_id = device.id if device else None
    if not agent.available:
        # The broker retains the last state. It is held back, so that no card can pass it off as the present one.
        return {"link": "offline", "device_id": device_id}
    entities = agent.manifest["entities"]
    thresholds = filter(_is_threshold, entities) if agent.manifest.get("preview") else ()
    return {
        "link": "online",
        "device_id": device_id,
        "profiles": agent.manifest.get("profiles", []),
        "only_watching": agent.is_only_watching,
        "thresholds": [_figure(agent, spec) | {"setting": spec["setting"]} for spec in thresholds],
        "facts": [_figure(agent, spec) for spec in entities if spec.get("path", [])[:1] in (["stage"], ["indicators"])],
        "gauges": [_figure(agent, spec) for spec in entities if spec.get("topic") == "gauges"],
        **{topic: agent.payloads.get(topic) for topic in ("state", "status", "settings", "health")},
        "trips": agent.payloads.get("trips", {}).get("trips"),
        "batteries": [
            {
                "name": pack["name"],
                "cells": pack["cells"],
                "readings": agent.payloads.get(f"telemetry/{pack['name']}"),
                "health": agent.payloads.get(f"health/{pack['name']}"),
            }
            for pack in agent.manifest["batteries"]
        ],
    }


def _is_threshold(spec: Spec) -> bool:
    """Those that are entities by default: the locks, and not their warnings or critical levels."""
    return bool(spec.get("setting", "").endswith(".threshold") and spec.get("enabled", True))


def _figure(agent: AgentLink, spec: Spec) -> dict[str, Any]:
    """A value with all that is needed to show it, so that the card also suits a later profile."""
    value = follow(agent.payloads.get(spec.get("topic", "")), spec.get("path", ()))
    return {"value": value, **{key: spec.get(key) for key in ("key", "platform", "name", "unit", "decimals")}}
