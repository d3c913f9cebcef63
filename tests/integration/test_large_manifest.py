"""A manifest that comes in parts."""

import pytest
from homeassistant.helpers import entity_registry as er
from pytest_homeassistant_custom_component.common import MockConfigEntry

from tests.integration.live import becomes, connect, until
from tests.integration.recording import BASE, EXECUTABLE, RACK2, write_config
from tests.support.agent import Agent
from tests.support.mosquitto import Mosquitto

PACKS = 64


def in_parts(manifest, digest):
    entities = manifest.pop("entities")
    return {
        f"{BASE}/manifest": manifest | {"version": 2, "entity_parts": 2, "digest": digest},
        f"{BASE}/manifest/2": {"digest": digest, "entities": entities[10:]},
        f"{BASE}/manifest/1": {"digest": digest, "entities": entities[:10]},
    }


@pytest.fixture
def broker(socket_enabled, tmp_path):
    settings = {"id": "garage", "batteries": [RACK2 | {"name": f"rack{number + 1}"} for number in range(PACKS)]}
    with (
        Mosquitto(tmp_path, largest_packet=256_000) as broker,
        Agent(write_config(tmp_path, broker, settings, discovery=False), EXECUTABLE),
    ):
        yield broker


async def test_a_real_agent_with_64_packs(broker, hass, quick_mqtt, mock_hass_config):
    mqtt_entry = await connect(hass, broker, [])
    entry = MockConfigEntry(domain="homebattery", data={"id": "garage", "root": "homebattery"})
    entry.add_to_hass(hass)
    assert await hass.config_entries.async_setup(entry.entry_id)
    await becomes(hass, "sensor.garage_lock", "battery_offline")
    await until(lambda: hass.states.is_state(f"sensor.garage_rack{PACKS}_energy_charged", "0.0"), "the last pack")
    await hass.config_entries.async_unload(entry.entry_id)
    await hass.config_entries.async_unload(mqtt_entry.entry_id)


async def test_a_new_manifest_counts_once_all_its_own_parts_have_come(hass, stage, entry):
    manifest, registry = stage.manifest(), er.async_get(hass)
    for topic, message in in_parts(dict(manifest), "before").items():
        await stage.send(topic, message)
    assert entry.runtime_data.manifest == manifest

    gone = manifest["entities"].pop(0)["entity_id"]
    for topic, message in in_parts(dict(manifest), "after").items():
        assert registry.async_get(gone)
        await stage.send(topic, message)
    assert not registry.async_get(gone)
    assert (entry.runtime_data.manifest, entry.runtime_data.manifest_problem) == (manifest, None)


async def test_parts_without_proper_entities_are_refused(stage, entry):
    for topic, message in in_parts(stage.manifest() | {"entities": [{}]}, "bad").items():
        await stage.send(topic, message)
    assert entry.runtime_data.manifest_problem == "invalid_manifest"
