"""The owner's phone, through restarts of the real broker, the real agent and the integration."""

import shutil
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
from homeassistant.components import mqtt
from homeassistant.helpers import device_registry as dr
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import async_mock_service

from tests.integration.live import becomes, integration, until
from tests.integration.recording import BASE, EXECUTABLE, RACK1, REPOSITORY, write_config
from tests.support.agent import Agent, Bms
from tests.support.mosquitto import Mosquitto
from tests.support.observer import Observer

pytestmark = pytest.mark.usefixtures("quick_mqtt", "mock_hass_config")


@pytest.fixture
def site(socket_enabled, tmp_path):
    with ExitStack() as stack:
        broker = stack.enter_context(Mosquitto(tmp_path))
        config = write_config(tmp_path, broker, {"id": "garage", "batteries": [RACK1]})
        bms, agent = stack.enter_context(Bms(broker)), stack.enter_context(Agent(config, EXECUTABLE))
        yield SimpleNamespace(broker=broker, bms=bms, agent=agent)


def wait_for_locks(broker, *locks):
    with Observer(broker) as observer:
        observer.wait_for(f"{BASE}/state", lambda state: state["locks"] == list(locks))


async def test_each_lock_is_told_once_and_no_start_is(site, hass, tmp_path, monkeypatch, expected_warnings):
    expected_warnings.extend(["MQTT server", "Error returned from MQTT"])
    monkeypatch.setattr("homeassistant.components.mqtt.client.RECONNECT_INTERVAL_SECONDS", 0.1)
    shutil.copytree(REPOSITORY / "blueprints", tmp_path / "blueprints")
    hass.config.config_dir = str(tmp_path)
    sent = async_mock_service(hass, "notify", "send_message")

    def lock_and_heal(volts):
        site.bms.report(cell_7=volts)
        wait_for_locks(site.broker, "cell_high")
        site.bms.report()
        wait_for_locks(site.broker)

    def restart_both():
        site.agent.stop()
        site.broker.stop()
        site.broker.start()
        site.agent.start()
        wait_for_locks(site.broker)

    async def told(volts):
        await until(lambda: sent and f"{volts} V" in sent[-1].data["message"], f"the lock at {volts} V to be told")

    async with integration(hass, site.broker) as entry:
        device = dr.async_get(hass).async_get_device_by_identifier(("homebattery", "garage"), entry.entry_id)
        inputs = {"agent": device.id, "recipients": ["notify.phone"], "warnings": False}
        automation = {"use_blueprint": {"path": "homebattery/notify_on_lock.yaml", "input": inputs}}
        assert await async_setup_component(hass, "automation", {"automation": automation})

        site.broker.stop()
        await until(lambda: not mqtt.is_connected(hass), "Home Assistant to lose the broker")
        site.broker.start()
        lock_and_heal(3.66)  # it blocks Home Assistant, so the agent is back first
        await told(3.66)

        await hass.config_entries.async_unload(entry.entry_id)
        await hass.async_add_executor_job(lock_and_heal, 3.67)
        await hass.async_add_executor_job(restart_both)
        await hass.config_entries.async_setup(entry.entry_id)
        await told(3.67)

        site.agent.kill()
        await becomes(hass, "sensor.garage_lock", "unavailable")
        await hass.async_add_executor_job(site.agent.start)
        await becomes(hass, "sensor.garage_lock", "none")
        await hass.async_add_executor_job(lock_and_heal, 3.68)
        await told(3.68)
        assert len(sent) == 3

        site.bms.report(cell_7=3.69)
        await told(3.69)
        site.agent.kill()
        await becomes(hass, "sensor.garage_lock", "unavailable")
        await hass.async_add_executor_job(site.agent.start)
        await becomes(hass, "sensor.garage_lock", "cell_high")
        site.bms.report()
        await becomes(hass, "sensor.garage_lock", "none")
        await hass.async_add_executor_job(lock_and_heal, 3.66)
        await told(3.66)
        assert len(sent) == 5
