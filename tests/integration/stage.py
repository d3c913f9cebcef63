"""Replays the recording to Home Assistant's real MQTT integration, standing in for the broker and the agent."""

import asyncio
import json
from contextlib import asynccontextmanager
from datetime import timedelta
from unittest.mock import Mock

from homeassistant.const import EVENT_HOMEASSISTANT_STARTED
from homeassistant.core import CoreState
from homeassistant.util import dt as dt_util
from paho.mqtt.client import topic_matches_sub
from pytest_homeassistant_custom_component.common import (
    MockConfigEntry,
    MockMqttReasonCode,
    async_fire_mqtt_message,
    async_fire_time_changed,
)

from tests.integration.recording import BASE


class Stage:
    def __init__(self, hass, client, scenes):
        self.retained = {}
        self.published = []  # by Home Assistant: topic, text, retain
        self.answers = {BASE: {"claimed": "claimed", "released": "released"}}  # the scene for each claim
        self.expected = None  # the scene that answers the next command
        self._connected = True  # or else MQTT's task to reconnect runs for ever
        self._hass = hass
        self._client = client
        self.scenes = scenes
        self._acknowledge_subscription = client.subscribe.side_effect
        self._deliver = client.publish.side_effect
        client.subscribe.side_effect = self._on_subscribe
        client.publish.side_effect = self._on_publish
        client.disconnect.side_effect = self._on_goodbye

    def retain(self, name, discovery=False):
        """Leave the broker as that scene did before Home Assistant listened."""
        for topic, text, retain in self.scenes[name].messages:
            if retain and (discovery or not topic.startswith("homeassistant/")):
                self.retained[topic] = text

    async def play(self, name):
        self._play(name)
        await self.settle()

    async def send(self, topic, payload, retain=True):
        self._send(topic, payload if isinstance(payload, str) else json.dumps(payload), retain)
        await self.settle()

    async def settle(self):
        """Until MQTT has gone quiet. Home Assistant does not track the task that subscribes."""
        calls = None
        while calls != (calls := self._client.subscribe.call_count + self._client.publish.call_count):
            for _ in range(10):
                await asyncio.sleep(0)
            await self._hass.async_block_till_done(wait_background_tasks=self._connected)

    async def wait(self, seconds):
        async_fire_time_changed(self._hass, dt_util.utcnow() + timedelta(seconds=seconds))
        await self.settle()

    async def add(self, agent_id="garage", root="homebattery", options=None):
        data = {"id": agent_id, "root": root}
        entry = MockConfigEntry(domain="homebattery", title=agent_id, unique_id=agent_id, data=data, options=options)
        entry.add_to_hass(self._hass)
        await self._hass.config_entries.async_setup(entry.entry_id)
        await self.settle()
        return entry

    @asynccontextmanager
    async def home_assistant_down(self, entry):
        """Afterwards the entry is set up, and hears the broker, well before Home Assistant has started."""
        await self._hass.config_entries.async_unload(entry.entry_id)
        yield
        self._hass.set_state(CoreState.starting)
        await self._hass.config_entries.async_setup(entry.entry_id)
        await self.settle()
        await self.wait(5)

    async def finish_start(self):
        self._hass.set_state(CoreState.running)
        self._hass.bus.async_fire(EVENT_HOMEASSISTANT_STARTED)
        await self.settle()

    def start_cabin(self, scene="cabin", root="site/north"):
        self.retain(scene)
        self.answers[f"{root}/cabin"] = {"claimed": f"{scene}_claimed"}

    async def stop_agent(self):
        await self.send(f"{BASE}/availability", "offline")

    async def resume_agent(self):
        await self.send(f"{BASE}/availability", "online")

    async def disconnect(self):
        self._connected = False
        self._client.on_disconnect(None, None, 0, MockMqttReasonCode())
        await self.settle()

    async def reconnect(self):
        self._connected = True
        self._client.on_connect(self._client, None, 0, MockMqttReasonCode())
        await self.settle()

    def manifest(self):
        return json.loads(self.retained[f"{BASE}/manifest"])

    def sent_to(self, topic):
        return [json.loads(text) for each, text, _ in self.published if each == f"{BASE}/{topic}"]

    def _play(self, name, request_id=None):
        for topic, text, retain in self.scenes[name].messages:
            is_reply = topic.endswith("/reply")
            self._send(topic, json.dumps(json.loads(text) | {"id": request_id}) if is_reply else text, retain)

    def _send(self, topic, text, retain):
        if retain:
            self.retained[topic] = text
        async_fire_mqtt_message(self._hass, topic, text)

    def _on_goodbye(self):
        self._client.on_socket_close(self._client, None, Mock(fileno=lambda: -1))
        self._client.on_disconnect(None, None, 0, MockMqttReasonCode())

    def _on_subscribe(self, wanted, *args, **kwargs):
        filters = [wanted] if isinstance(wanted, str) else [topic for topic, _ in wanted]
        for topic, text in self.retained.items():
            if text and any(topic_matches_sub(each, topic) for each in filters):
                self._hass.loop.call_soon(async_fire_mqtt_message, self._hass, topic, text, 0, True)
        return self._acknowledge_subscription(wanted, *args, **kwargs)

    def _on_publish(self, topic, text, qos, retain, *args, **kwargs):
        self.published.append((topic, text, retain))
        if retain:
            self.retained[topic] = text
        base, _, name = topic.rpartition("/")
        if name == "claim" and (scene := self.answers.get(base, {}).get(text)):
            self._hass.loop.call_soon(self._play, scene)
        if name == "command" and self.expected:
            request, scene, self.expected = json.loads(text), self.expected, None
            request_id = request.pop("id")
            assert request == self.scenes[scene].request, "the real agent was asked something else"
            self._hass.loop.call_soon(self._play, scene, request_id)
        return self._deliver(topic, text, qos, False, *args, **kwargs)
