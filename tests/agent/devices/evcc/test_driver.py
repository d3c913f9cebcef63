"""The status frame on a CAN bus."""

import asyncio
import queue

import can
import pytest

from homebattery_agent.devices.evcc import driver as evcc
from homebattery_agent.drivers import tick_watch
from homebattery_agent.transports import device_thread
from tests.agent.profiles.vehicle_rig import car_in
from tests.support.handles import output_context
from tests.support.slcan import SlcanAdapter
from tests.support.waiting import wait_until


@pytest.fixture
def adapter(tmp_path):
    with SlcanAdapter(tmp_path) as adapter:
        yield adapter


@pytest.fixture
def start(tmp_path, adapter, monkeypatch):
    monkeypatch.setattr(device_thread, "REOPEN_DELAY", 0.01)
    monkeypatch.setattr(tick_watch, "LONGEST_LAG", 3600)  # the scenario's time stands still
    started, failures = [], []

    def start(stage):
        entry = {"name": "status", "driver": "evcc", "interface": "slcan", "channel": adapter.path}
        car = car_in(stage, tmp_path, outputs=[entry])
        (output,) = car.config.outputs
        context = output_context(car, on_failure=failures.append)
        started.append(evcc.EvccOutput(output.device, context))
        started[-1].start()
        return car, started[-1]

    yield start
    for actuator in started:
        asyncio.run(actuator.stop())
    assert failures == []


def test_the_frame_is_repeated_at_250_kbit_and_the_last_one_ends_the_charge(start, adapter):
    _, actuator = start("top_balancing")
    wait_until(lambda: len(adapter.received) >= 2)

    assert "S5" in adapter.commands
    assert set(adapter.received) == {(0x01DD0001, bytes.fromhex("0400000000"))}
    assert asyncio.run(actuator.stop())
    wait_until(lambda: adapter.received[-1].data.hex() == "0500000000")


def test_a_change_does_not_wait_for_the_period(start, adapter, monkeypatch):
    monkeypatch.setattr(evcc, "PERIOD", 3600)
    car, actuator = start("charging")
    wait_until(lambda: adapter.received)

    actuator.follow(car.pack(cell_7=4.2).engine.snapshot())

    wait_until(lambda: [frame.data[0] for frame in adapter.received] == [0, 1])


def test_frames_resume_when_the_adapter_is_plugged_in_again(start, adapter):
    _, actuator = start("charging")
    wait_until(lambda: adapter.received)

    adapter.unplug()
    wait_until(lambda: actuator.health.count and actuator.trouble)
    adapter.received.clear()
    adapter.replug()

    wait_until(lambda: adapter.received and not actuator.trouble)


@pytest.mark.parametrize(("stage", "complains"), [("standby", False), ("pre_charge", False), ("charging", True)])
def test_frames_that_nobody_acknowledges_are_a_problem_only_while_the_evcc_is_awake(
    start, monkeypatch, stage, complains
):
    tries = queue.Queue()

    def send(*_):
        tries.put(None)
        raise can.CanOperationError("Transmit buffer full")

    monkeypatch.setattr("can.interfaces.slcan.slcanBus.send", send)
    _, actuator = start(stage)
    wait_until(lambda: tries.qsize() >= 3)

    assert bool(actuator.health.count) == complains
