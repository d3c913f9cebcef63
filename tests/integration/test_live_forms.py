"""Each further way to a pack, a relay or the meter, against the real agent and simulated devices."""

import json
import socket
import struct
import threading
from contextlib import ExitStack, contextmanager, suppress
from functools import partial

import pytest
import yaml

from scripts.home_assistant_demo.serial_house import BMS_PORT, serial_house
from tests.integration.live import becomes, connect, integration, until
from tests.integration.recording import EXECUTABLE, RACK2, write_config
from tests.integration.test_live_feed_choice import reporting
from tests.integration.test_live_set_up import RATINGS, SITE, Dialogue, offer_of, options
from tests.support import pylontech
from tests.support.agent import Agent, Bms
from tests.support.mosquitto import Mosquitto
from tests.support.observer import Observer
from tests.support.shelly import FakeShelly
from tests.support.slcan import SlcanAdapter
from tests.support.web_device import WebMeter

pytestmark = pytest.mark.usefixtures("quick_mqtt", "mock_hass_config")


@contextmanager
def modbus_meter(watts):
    """Unit 9 on Modbus TCP, with a float in the input registers 12 and 13. Gives its address."""

    def serve():
        with suppress(OSError), server.accept()[0] as client:
            while request := client.recv(12):
                if request[6:] == struct.pack(">BBHH", 9, 4, 12, 2):
                    client.sendall(request[:4] + struct.pack(">HBBBf", 7, 9, 4, 4, watts))

    with socket.create_server(("127.0.0.1", 0)) as server:
        thread = threading.Thread(target=serve, daemon=True)
        thread.start()
        yield f"modbus-tcp://127.0.0.1:{server.getsockname()[1]}"
        server.shutdown(socket.SHUT_RDWR)
        thread.join(1)


@pytest.fixture
def plug(socket_enabled):
    with ExitStack() as stack:
        yield stack.enter_context


@pytest.fixture
def broker(plug, tmp_path):
    return plug(Mosquitto(tmp_path))


@pytest.fixture
def new_agent(broker, tmp_path):
    env = {"HOMEBATTERY_BROKER": f"{broker.host}:{broker.port}", "HOMEBATTERY_ID": "new"}
    agent = Agent(tmp_path / "new.yaml", EXECUTABLE, env=env)
    try:
        agent.launch("--set-up").wait_for_log("not set up")
        yield agent
    finally:
        agent.kill()


@pytest.fixture
def agent(broker, plug, tmp_path):
    config = write_config(tmp_path, broker, {"id": "garage"})
    packs = f"batteries:\n  - &rack {json.dumps(RACK2)}\n  - <<: *rack\n    name: rack3\n"
    config.write_text(yaml.safe_dump(json.loads(config.read_text())) + packs)
    return plug(Agent(config, EXECUTABLE))


async def test_packs_are_found_on_can_described_and_read_by_a_preset(new_agent, broker, plug, hass, tmp_path):
    adapter = plug(SlcanAdapter(tmp_path))
    plug(serial_house(tmp_path / "ports"))
    adapter.play([(0x351, struct.pack("<4H", 568, 800, 1200, 470)), *pylontech.cycle()[1:]], 0.2)
    shelly = plug(FakeShelly(password="secret"))
    fingerprint = shelly.show_own_certificate()
    mqtt_entry, flows = await connect(hass, broker, []), hass.config_entries.flow
    await until(lambda: flows.async_progress_by_handler("homebattery"), "the discovery")
    dialogue = Dialogue(flows, *flows.async_progress_by_handler("homebattery"))
    await dialogue.answer("welcome")
    await dialogue.answer("pair", code=(await offer_of(hass, new_agent))["code"])
    await dialogue.answer("site", **SITE | {"power_source": "battery"})

    await dialogue.answer("add_pack", "can")
    await dialogue.answer("can", can_channel=adapter.path)
    assert ("52.8 V" in dialogue.text, dialogue.suggested["max_discharge_current"]) == (True, 120)
    await dialogue.accept("pack", cells=16, capacity=280)
    assert dialogue.suggested["charge_voltage"] == 56.8  # as its BMS asks
    await dialogue.accept("bank")

    await dialogue.answer("overview", "add_pack")
    await dialogue.answer("add_pack", "other_bms")
    await dialogue.answer("other_bms", bms="jbd")
    await dialogue.accept("device", serial_port=str(tmp_path))
    assert "not a serial port" in dialogue.text
    await dialogue.accept("device", serial_port=str(tmp_path / "ports" / BMS_PORT))
    await dialogue.accept("bank", run_without_silent_pack=True)

    await dialogue.answer("overview", "add_pack")
    await dialogue.answer("add_pack", "other_bms")
    await dialogue.answer("other_bms", bms="mqtt-diybms")
    assert (dialogue.suggested["topic"], dialogue.suggested["period"]) == ("emon/diybms", 25)
    await dialogue.accept("device", **RATINGS)
    await dialogue.answer("overview", "edit")
    await dialogue.answer("edit", entry="batteries/pack3")
    assert dialogue.suggested["period"] == 25
    await dialogue.accept("device", topic="shed")

    await dialogue.answer("overview", "add_relay")
    await dialogue.answer("add_relay", relay="shelly")
    await dialogue.accept("device", **shelly.keys(), controls=["charger"], certificate="my own")
    assert "SHA-256" in dialogue.text
    await dialogue.accept("device", certificate=fingerprint)
    await dialogue.answer("overview", "review")
    assert [f"pack{number}: it has not been heard" in dialogue.text for number in (1, 2, 3)] == [False, True, True]
    await dialogue.answer("first_review", "apply")

    def has_voltage(name):
        return (state := hass.states.get(f"sensor.cellar_{name}_voltage")) and state.state.startswith("52.")

    await hass.async_add_executor_job(plug(Observer(broker)).publish, "shed/bank/0", {"voltage": 52.8})
    for name in ("pack1", "pack2", "pack3"):
        await until(partial(has_voltage, name), f"the voltage of {name}")
    await until(lambda: any("Switch" in each for each in shelly.requests), "the Shelly to be switched over HTTPS")
    text = new_agent.config.read_text()
    assert ("charge_voltage: 56.8" in text, "interface: slcan" in text, "period" in text) == (True, True, False)
    await hass.config_entries.async_unload(dialogue.step["result"].entry_id)
    await hass.config_entries.async_unload(mqtt_entry.entry_id)


async def test_each_kind_of_meter_is_added_and_it_and_a_pack_with_an_anchor_are_removed(
    agent, broker, plug, hass, expected_warnings
):
    expected_warnings.append("No device components to cleanup")  # MQTT's answer to losing a disabled entity
    web, gateway = plug(WebMeter(lambda: 111, "secret")), plug(modbus_meter(222))
    plug(Bms(broker, "house/power", {"kw": 0.333}))
    house = {"sensor.house": ("0.444", {"unit_of_measurement": "kW"})}

    async def apply(dialogue):
        """A reload takes a new meter only once it has been read."""
        await dialogue.answer("overview", "review")
        await dialogue.answer("review", "apply")
        await dialogue.answer("applied", "finish")

    async with reporting(hass, house), integration(hass, broker, {}) as entry:
        await (await options(hass, entry, "set_up")).answer("pair", code=(await offer_of(hass, agent))["code"])
        register = {"address": 9, "register": 12, "function": "input", "type": "float32"}
        for driver, step, answers in (
            ("http", "device", {key: value for key, value in web.keys().items() if key != "driver"}),
            ("modbus", "device", {"serial_port": gateway} | register),
            ("mqtt", "device", {"topic": "house/power", "path": "kw", "scale": 1000}),
            ("home_assistant", "meter_sensor", {"power": "sensor.house"}),
        ):
            dialogue = await options(hass, entry, "set_up")
            await dialogue.answer("overview", "add_meter")
            await dialogue.answer("add_meter", meter=driver)
            await dialogue.accept(step, **answers)
            await apply(dialogue)
            await becomes(hass, "binary_sensor.garage_source_meter", "off")
            written = {key.removeprefix("serial_"): answers[key] for key in answers if key != "power"}
            assert yaml.safe_load(agent.config.read_text())["meter"] == {"driver": driver} | written
        assert entry.options["feeds"] == {"feed/meter": {"power": "sensor.house"}}

        dialogue = await options(hass, entry, "set_up")
        await dialogue.answer("overview", "edit")
        await dialogue.answer("edit", entry="meter/meter", remove=True)
        await dialogue.answer("overview", "edit")
        await dialogue.answer("edit", entry="batteries/rack2", remove=True)
        await apply(dialogue)
    left = yaml.safe_load(agent.config.read_text())
    assert ("meter" in left, left["batteries"]) == (False, [RACK2 | {"name": "rack3"}])
