"""Owners update the integration before or after the agent. tests/contract/release_0_1 has what 0.1 sent and stored."""

import gzip
import json

import pytest
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import MockConfigEntry, async_capture_events

from tests.integration.recording import BASE, REPOSITORY, Scene
from tests.integration.test_actions import act


def pinned(name):
    return json.loads(gzip.decompress((REPOSITORY / f"tests/contract/release_0_1/{name}.json.gz").read_bytes()))


STORED = pinned("home_assistant")  # while a lock held its following switch off
OLD_SCENES = {name: Scene(**scene) for name, scene in pinned("scenes").items()}


def manifest_in(scenes):
    return next(json.loads(text) for topic, text, _ in scenes["start"].messages if topic == f"{BASE}/manifest")


def entity_ids(hass, entry):
    entities = er.async_entries_for_config_entry(er.async_get(hass), entry.entry_id)
    return {each.unique_id: each.entity_id for each in entities}


@pytest.fixture
async def old_entry(hass, hass_storage, stage):
    """Today's integration on the old one's entry and storage, with the old agent."""
    hass_storage.update(pinned("home_assistant")["storage"])
    assert await async_setup_component(hass, "input_boolean", {"input_boolean": {"charger": {"initial": False}}})
    hass.states.async_set("sensor.house", "1", {"unit_of_measurement": "kW"})
    stage.retained.clear()
    stage.scenes = OLD_SCENES
    stage.retain("start")
    entry = MockConfigEntry(domain="homebattery", **STORED["entry"])
    entry.add_to_hass(hass)
    assert await hass.config_entries.async_setup(entry.entry_id)
    await stage.settle()
    return entry


async def test_the_integration_is_updated_first(hass, stage, old_entry):
    assert entity_ids(hass, old_entry) == STORED["entities"]
    devices = dr.async_entries_for_config_entry(dr.async_get(hass), old_entry.entry_id)
    assert sorted(name for device in devices for _, name in device.identifiers) == STORED["devices"]
    assert hass.states.is_state("input_boolean.charger", "on")

    hass.states.async_set("sensor.house", "1.5", {"unit_of_measurement": "kW"})
    await stage.wait(1)
    assert stage.sent_to("feed/meter") == [1500]

    events = async_capture_events(hass, "homebattery_event")
    await stage.play("cell_high")
    assert hass.states.is_state("input_boolean.charger", "off")
    assert "cell 7 of rack1" in hass.states.get("sensor.garage_reason").state
    assert [each.data["check"] for each in events if each.data["type"] == "locked"] == ["cell_high"]
    stage.expected = "hold"
    assert "paused" in (await act(hass, "hold", direction="charge", duration={"hours": 1}))["message"]


async def test_the_agent_follows(hass, stage, scenes, old_entry):
    await stage.stop_agent()
    stage.scenes = scenes
    stage.retain("start")
    for topic, text in list(stage.retained.items()):
        await stage.send(topic, text)
    assert entity_ids(hass, old_entry).items() > STORED["entities"].items()
    events = async_capture_events(hass, "homebattery_event")
    await stage.play("cell_high")
    assert [each.data["check"] for each in events if each.data["type"] == "locked"] == ["cell_high"]


def test_an_agent_that_is_updated_first_describes_its_entities_as_the_old_integration_knows_them(scenes):
    old, new = manifest_in(OLD_SCENES), manifest_in(scenes)
    assert (new["version"], new["feeds"], new["classes"]) == (1, old["feeds"], old["classes"])
    assert {each["platform"] for each in new["entities"]} == {each["platform"] for each in old["entities"]}
    today = {each["key"]: each for each in new["entities"]}
    for before in old["entities"]:
        now = today[before["key"]]
        assert set(now.get("options", ())) >= set(before.pop("options", ()))
        assert now.get("attributes", {}).items() >= before.pop("attributes", {}).items()
        assert now.items() >= {key: before[key] for key in before if key not in ("name", "placeholders")}.items()
