"""The set-up's flows, against the real agent on a real broker."""

import json
from pathlib import Path

import pytest
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.service_info.hassio import HassioServiceInfo
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.homebattery.setup_flow import channel
from scripts.home_assistant_demo.serial_house import BMS_PORT, serial_house
from tests.integration.live import becomes, connect, integration, until
from tests.integration.recording import EXECUTABLE, RACK2, write_config
from tests.integration.test_live_feed_choice import reporting
from tests.support.agent import Agent, Bms, payload
from tests.support.container import ADD_ON, Container, Supervisor
from tests.support.mosquitto import Mosquitto

pytestmark = pytest.mark.usefixtures("quick_mqtt", "mock_hass_config")

RATINGS = {"cells": 16, "capacity": 280, "max_charge_current": 100, "max_discharge_current": 150}
SITE = {"id": "cellar", "chemistry": "lfp", "supply": "off_grid", "power_source": "grid"}


class Dialogue:
    """One flow, which waits through its progress as the frontend does."""

    def __init__(self, flows, step):
        self._flows, self.step = flows, step

    async def answer(self, expected, choice=None, /, **answers):
        assert self.step.get("step_id") == expected, self.step
        flow_id = self.step["flow_id"]
        self.step = await self._flows.async_configure(flow_id, {"next_step_id": choice} if choice else answers)
        while self.step["type"] == "progress":
            await until(lambda: self._flows.async_get(flow_id)["step_id"] != "working", "the progress to end")
            self.step = await self._flows.async_configure(flow_id)

    async def accept(self, expected, /, **answers):
        await self.answer(expected, **self.suggested | answers)

    @property
    def suggested(self):
        return {
            str(key): key.description["suggested_value"] for key in self.step["data_schema"].schema if key.description
        }

    @property
    def text(self):
        return str(self.step["description_placeholders"]).replace("&#95;", "_")


@pytest.fixture
def broker(socket_enabled, tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


@pytest.fixture
def bms(hass):
    """A device as ESPHome makes it of a JK BMS. Returns its id and its states."""
    owner = MockConfigEntry(domain="test")
    owner.add_to_hass(hass)
    device = dr.async_get(hass).async_get_or_create(config_entry_id=owner.entry_id, identifiers={("test", "jk")})
    readings = {f"cell voltage {number}": (3.3 * (number <= 16), "V") for number in range(1, 19)}
    readings |= {"min cell voltage": (3.3, "V"), "delta cell voltage": (0, "V"), "total voltage": (52.8, "V")}
    readings |= {"balancing current": (0, "A"), "current": (0, "A"), "state of charge": (60, "%")}
    readings |= {"temperature sensor 1": (20, "°C"), "power tube temperature": (35, "°C")}
    readings |= {"total voltage overvoltage protection": (58, "V")}
    states = {}
    for name, (value, unit) in readings.items():
        entity = er.async_get(hass).async_get_or_create(
            "sensor",
            "test",
            name,
            config_entry=owner,
            device_id=device.id,
            original_name=name,
            suggested_object_id=name,
        )
        states[entity.entity_id] = str(value), {"unit_of_measurement": unit}
    return device.id, states


async def offer_of(hass, agent):
    return json.loads((await hass.async_add_executor_job(agent.cli, "pair", "--json")).stdout)


async def options(hass, entry, choice):
    dialogue = Dialogue(hass.config_entries.options, await hass.config_entries.options.async_init(entry.entry_id))
    await dialogue.answer("init", choice)
    return dialogue


@pytest.fixture
def supervisor(broker):
    with Supervisor() as supervisor:
        supervisor.provide(broker, None, None)
        yield supervisor


@pytest.fixture
def add_on(supervisor, tmp_path):
    add_on = Container(tmp_path / "homebattery.yaml", supervisor, python=Path(EXECUTABLE).with_name("python"))
    try:
        add_on.launch().wait_for_log("not set up")
        yield add_on
    finally:
        add_on.kill()


async def discover(hass, supervisor, condition=bool):
    """What the add-on has posted, as Home Assistant passes it on."""
    offer = await hass.async_add_executor_job(supervisor.wait_for_discovery, condition)
    info = HassioServiceInfo(offer | {"addon": ADD_ON["name"]}, ADD_ON["name"], ADD_ON["slug"], "0" * 32)
    return await hass.config_entries.flow.async_init(*ADD_ON["discovery"], context={"source": "hassio"}, data=info)


@pytest.fixture
def agent(broker, tmp_path):
    settings = {"id": "garage", "batteries": [RACK2 | {"period": 5}]}
    with serial_house(tmp_path / "ports"), Agent(write_config(tmp_path, broker, settings), EXECUTABLE) as agent:
        yield agent


async def test_an_add_on_is_set_up_from_a_devices_sensors_without_a_code_being_typed(
    add_on, supervisor, broker, hass, bms
):
    mqtt_entry, flows = await connect(hass, broker, []), hass.config_entries.flow
    await until(lambda: flows.async_progress_by_handler("homebattery"), "the discovery")
    assert (await discover(hass, supervisor))["reason"] == "already_in_progress"
    dialogue = Dialogue(flows, *flows.async_progress_by_handler("homebattery"))

    async with reporting(hass, bms[1]):
        await dialogue.answer("welcome")
        await dialogue.answer("site", **SITE)
        await dialogue.answer("power_source")
        await dialogue.answer("add_pack", "sensor_device")
        await dialogue.answer("sensor_device", device=bms[0])
        assert dialogue.suggested == {
            "voltage": "sensor.total_voltage",
            "current": "sensor.current",
            "soc": "sensor.state_of_charge",
            "cells": [f"sensor.cell_voltage_{number}" for number in range(1, 17)],
            "temperatures": ["sensor.temperature_sensor_1"],
        }
        await dialogue.accept("sensors")
        await dialogue.accept("pack", capacity=280)
        assert dialogue.step["errors"] == {"max_charge_current": "needed", "max_discharge_current": "needed"}
        await dialogue.accept("pack", **RATINGS)
        await dialogue.answer("overview", "add_relay")
        await dialogue.answer("add_relay", relay="mqtt")
        await dialogue.accept("device", topic="relay/#", controls=["charger", "solar", "inverter"])
        assert "wildcard" in dialogue.text
        await dialogue.accept("device", topic="relay/set")
        await dialogue.answer("overview", "bank")
        await dialogue.answer("bank", charge_voltage=55)
        await dialogue.answer("overview", "review")
        assert "One relay stops both directions" in dialogue.text
        await dialogue.answer("first_review", "apply")

        entry = dialogue.step["result"]
        assert (dialogue.step["description"], entry.unique_id) == ("drill_passed", "cellar")
        assert dialogue.step["description_placeholders"]["uncontrolled"] == ""
        assert entry.data == {"id": "cellar", "root": "homebattery"}
        await becomes(hass, "sensor.cellar_lock", "none")
    assert all(line in add_on.config.read_text() for line in ("supply: off_grid", "charge_voltage: 55"))
    assert not flows.async_progress_by_handler("homebattery")

    assert (await discover(hass, supervisor, lambda offer: offer["id"] == "cellar"))["reason"] == "already_configured"
    void = supervisor.discoveries[-1]  # once it is unpaired
    assert await hass.config_entries.async_remove(entry.entry_id)
    assert "no longer paired" in add_on.log
    for flow in flows.async_progress_by_handler("homebattery"):
        flows.async_abort(flow["flow_id"])
    dialogue = Dialogue(flows, await discover(hass, supervisor, lambda offer: offer != void))
    await dialogue.answer("welcome")
    assert dialogue.step["result"].unique_id == "cellar"
    await hass.config_entries.async_unload(dialogue.step["result"].entry_id)
    await hass.config_entries.async_unload(mqtt_entry.entry_id)


async def test_a_running_agent_is_paired_changed_and_restored(agent, broker, hass, bms, tmp_path):
    feed = {"cells": list(bms[1])[:16], "temperatures": ["sensor.temperature_sensor_1"]}
    before = agent.config.read_text()
    async with reporting(hass, bms[1]), integration(hass, broker, {"feeds": {"feed/battery/rack2": feed}}) as entry:
        dialogue = await options(hass, entry, "set_up")
        await dialogue.answer("pair", code="0000-0000-0000-0000-0000")
        assert dialogue.step["errors"] == {"base": "wrong_code"}
        await dialogue.answer("pair", code=(await offer_of(hass, agent))["code"])

        await dialogue.answer("overview", "add_pack")
        await dialogue.answer("add_pack", "serial")
        await dialogue.answer("serial", serial_port=str(tmp_path / "ports" / BMS_PORT), bms="jbd")
        await dialogue.accept("pack", **RATINGS, read_again=True)
        assert (dialogue.suggested["probes"], dialogue.suggested["capacity"]) == (["1", "2"], 280)
        await dialogue.accept("pack", **RATINGS)
        await dialogue.answer("bank", run_without_silent_pack=True)
        await dialogue.answer("overview", "add_pack")
        await dialogue.answer("add_pack", "sensor_device")
        await dialogue.answer("sensor_device", device=bms[0])
        await dialogue.accept("sensors")
        await dialogue.accept("pack", name="rack2")
        assert dialogue.step["errors"] == {"base": "name_taken"}
        await dialogue.accept("pack", name="rack3")
        await dialogue.answer("overview", "edit")
        await dialogue.answer("edit", entry="batteries/rack2")
        await dialogue.accept("device", max_charge_current=500)
        await dialogue.answer("overview", "review")
        assert "to 500 A" in dialogue.step["description_placeholders"]["looser"]
        await dialogue.answer("review", "apply")
        await dialogue.answer("applied", "drill")
        await dialogue.answer(dialogue.step["step_id"], "finish")
        assert set(entry.options["feeds"]) == {"feed/battery/rack2", "feed/battery/rack3"}
        await until(lambda: hass.states.is_state("sensor.garage_rack3_voltage", "52.8"), "the new pack's voltage")

        dialogue = await options(hass, entry, "restore")
        await dialogue.answer("version")
        await dialogue.answer("review", "apply")
        assert (dialogue.step["step_id"], agent.config.read_text()) == ("applied", before)

        dialogue = await options(hass, entry, "set_up")
        await dialogue.answer("overview", "add_relay")
        await dialogue.answer("add_relay", relay="mqtt")
        await dialogue.accept("device", topic="main/set", controls=["contactor"])
        await dialogue.answer("overview", "review")
        await dialogue.answer("review", "stop_and_start")
        await dialogue.answer("stop_and_start", confirmed=False)
        agent.config.write_text(f"{before}# by hand\n")
        await dialogue.answer("review", "stop_and_start")
        await dialogue.answer("stop_and_start", confirmed=True)
        assert (dialogue.step["step_id"], "edited meanwhile" in dialogue.text) == ("not_applied", True)

        dialogue = await options(hass, entry, "beside")
        await dialogue.answer("action", action="reset")
        assert dialogue.step["errors"] == {"confirmed": "not_confirmed"}
        await dialogue.answer("action", action="reset", confirmed=True)
        assert "Reset beside the battery" in dialogue.text

        await (await options(hass, entry, "unpair")).answer("unpair")
        assert (await options(hass, entry, "drill")).step["step_id"] == "pair"


async def test_a_pass_names_what_no_output_controls_and_silence_is_no_refusal(broker, hass, tmp_path, monkeypatch):
    relay = {"name": "relay", "driver": "mqtt", "topic": "relay/set", "controls": ["charger", "inverter"]}
    config = write_config(tmp_path, broker, {"id": "garage", "batteries": [RACK2], "outputs": [relay]})
    with Agent(config, EXECUTABLE) as agent:
        async with integration(hass, broker, {}) as entry:
            dialogue = await options(hass, entry, "drill")
            await dialogue.answer("pair", code=(await offer_of(hass, agent))["code"])
            assert dialogue.step["step_id"] == "drill_passed"
            caveat = dialogue.step["description_placeholders"]["uncontrolled"]
            assert ("No output controls" in caveat, "solar" in caveat, "charger" in caveat) == (True, True, False)

            dialogue = await options(hass, entry, "set_up")
            await dialogue.answer("overview", "bank")
            await dialogue.answer("bank", charge_voltage=55)
            await dialogue.answer("overview", "review")
            await hass.async_add_executor_job(agent.stop)
            monkeypatch.setattr(channel, "LONGEST_SILENCE", 0.5)
            await dialogue.answer("review", "apply")
            assert (dialogue.step["step_id"], "does not answer" in dialogue.text) == ("maybe_applied", True)


async def test_locks_failed_checks_and_refusals_are_told_in_the_owners_language(broker, hass, tmp_path):
    hass.config.language = "de"
    rack = {"name": "rack1", "driver": "mqtt", "topic": "bms/rack1"} | RATINGS
    config = write_config(tmp_path, broker, {"id": "garage", "batteries": [rack]})
    with Bms(broker, reading=payload(current=-60)), Agent(config, EXECUTABLE) as agent:
        async with integration(hass, broker, {}) as entry:
            dialogue = await options(hass, entry, "set_up")
            await dialogue.answer("pair", code=(await offer_of(hass, agent))["code"])
            await dialogue.answer("overview", "edit")
            await dialogue.answer("edit", entry="batteries/rack1")
            await dialogue.accept("device", max_discharge_current=15)
            await dialogue.answer("overview", "review")
            foreseen = dialogue.step["description_placeholders"]["locks"]
            assert ("sofort gesperrt" in foreseen, "60 A" in foreseen) == (True, True), foreseen
            await dialogue.answer("review", "apply")
            caused = dialogue.step["description_placeholders"]["locks"]
            assert ("gesperrt" in caused, "60 A" in caused) == (True, True), caused

            await dialogue.answer("applied", "drill")  # it has no output
            failed = dialogue.step["description_placeholders"]["failed"]
            assert ("Zell" in failed, "cell" in failed.lower()) == (True, False), failed
            await dialogue.answer("drill_failed", "set_up")
            await dialogue.answer("overview", "edit")
            await dialogue.answer("edit", entry="batteries/rack1")
            await dialogue.accept("device", cells=15)
            await dialogue.answer("overview", "review")
            await dialogue.answer("review", "apply")
            assert all(words in dialogue.text for words in ("Die neue Datei", "gesperrt", "Nichts wurde")), (
                dialogue.text
            )
