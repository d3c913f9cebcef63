"""A pack's service switch and each device's health, with the real agent and broker."""

from contextlib import ExitStack

import pytest
from homeassistant.exceptions import ServiceValidationError
from pytest_homeassistant_custom_component.common import async_capture_events

from tests.integration.live import becomes, integration, until
from tests.integration.recording import EXECUTABLE, RACK1, write_config
from tests.support.agent import Agent, Bms
from tests.support.mosquitto import Mosquitto
from tests.support.shelly import FakeShelly

pytestmark = pytest.mark.usefixtures("socket_enabled", "quick_mqtt", "mock_hass_config")

SWITCH = "switch.garage_rack2_out_of_service"


@pytest.fixture
def shelly(socket_enabled):
    with FakeShelly() as shelly:
        yield shelly


@pytest.fixture
def allowed():
    return []


@pytest.fixture
def broker(tmp_path, shelly, allowed):
    """Of two packs, only the first talks."""
    settings = {
        "id": "garage",
        "batteries": [RACK1, RACK1 | {"name": "rack2", "topic": "bms/rack2"}],
        "outputs": [shelly.output("plug", "charger")],
        "remote": {"allow": allowed},
    }
    with ExitStack() as stack:
        broker = stack.enter_context(Mosquitto(tmp_path))
        stack.enter_context(Bms(broker))
        stack.enter_context(Agent(write_config(tmp_path, broker, settings), EXECUTABLE))
        yield broker


async def turn(hass, position, switch=SWITCH):
    await hass.services.async_call("switch", f"turn_{position}", {"entity_id": switch}, blocking=True)


async def test_a_pack_stays_in_service_unless_the_file_allows_otherwise(broker, hass):
    async with integration(hass, broker):
        await becomes(hass, SWITCH, "off")
        with pytest.raises(ServiceValidationError, match=r"garage refused: .*'remote\.allow' lists it"):
            await turn(hass, "on")
        await turn(hass, "off")  # anyone may put it back
        assert hass.states.is_state(SWITCH, "off")
        assert hass.states.is_state("sensor.garage_lock", "battery_offline")


@pytest.mark.parametrize("allowed", [["pack"]])
async def test_a_silent_pack_is_taken_out_and_put_back(broker, hass):
    async with integration(hass, broker):
        await becomes(hass, "binary_sensor.garage_source_rack1", "off")
        await becomes(hass, "binary_sensor.garage_source_rack2", "on")
        events = async_capture_events(hass, "homebattery_event")
        await turn(hass, "on")
        await becomes(hass, SWITCH, "on")
        await becomes(hass, "sensor.garage_lock", "none")
        warning = {"type": "warning", "check": "pack_out", "battery": "rack2"}
        await until(lambda: any(warning.items() <= event.data.items() for event in events), "the trigger's event")
        with pytest.raises(ServiceValidationError, match="The last pack in service cannot be taken out"):
            await turn(hass, "on", "switch.garage_rack1_out_of_service")

        await turn(hass, "off")
        await becomes(hass, SWITCH, "off")
        await becomes(hass, "sensor.garage_lock", "battery_offline")


@pytest.mark.parametrize("allowed", [["pack"]])
async def test_an_output_that_disobeys_shows_as_a_problem_until_it_obeys(broker, shelly, hass):
    health = "binary_sensor.garage_output_plug"
    async with integration(hass, broker):
        await turn(hass, "on")
        await until(lambda: shelly.on, "the charger to run")
        await becomes(hass, health, "off")
        assert hass.states.get(health).name.endswith("Output plug")
        shelly.trip()
        await becomes(hass, health, "on")
        assert "the output plug" in hass.states.get("binary_sensor.garage_warning").attributes["reason"]
        shelly.tripped = False
        await becomes(hass, health, "off")


async def test_an_outputs_trouble_and_the_drills_result_are_german(broker, shelly, hass):
    def told(words):
        return until(lambda: any(words in each.data["message"] for each in events), words)

    hass.config.language = "de"
    async with integration(hass, broker):
        events = async_capture_events(hass, "homebattery_event")
        await hass.services.async_call("button", "press", {"entity_id": "button.garage_drill"}, blocking=True)
        await told("Probelauf. Ladegerät: ohne Ergebnis. Es ist schon aus. Solar: ")
        shelly.hang()
        await told("antwortet nicht innerhalb von")
