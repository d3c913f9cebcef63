"""What an inverter is told over time, judged by what real inverters do with it."""

from itertools import pairwise

import pytest

from homebattery_agent.drivers.inverter.feed import InverterFeed
from homebattery_agent.report import explanation
from tests.agent.devices.inverter_can.test_bank_report import hybrid
from tests.support.can_inverter import limits_in
from tests.support.handles import output_context, view
from tests.support.scenario import Scenario, even, output, pack, running

NO_ALARM = {"sma": b"\xaa" * 4, "pylontech": bytes(2)}
stopped_by_alarms = pytest.mark.parametrize("protocol", NO_ALARM)


class Listener:
    """Takes a cycle of frames every second."""

    def __init__(self, home, **said):
        self.home = home
        entry = home.config.outputs[0]
        self.device, self.protocol = entry.device, entry.device.protocol
        self.feed = InverterFeed(entry.device, output_context(home, latest=lambda _: said))
        self.voltages = []
        self.listen()

    def listen(self, seconds=0):
        for step in (0, *[1] * seconds):
            self.frames = dict(self.device.frames(self.feed.report(view(self.home.run(step)))))
            self.limits, self.soc = limits_in(self.frames[0x351]), self.frames[0x355][0]
            self.voltages.append(self.limits.charge_voltage)
        return self

    def hold(self, seconds=3, **reading):
        self.home.hold(**reading)
        return self.listen(seconds)

    @property
    def alarmed(self):
        return not self.frames[0x35A if self.protocol == "sma" else 0x359].startswith(NO_ALARM[self.protocol])


def inverter(folder, healthy=None, config=None, **keys):
    return Listener(running(folder, healthy, outputs=hybrid(**keys), **config or {}))


@pytest.mark.parametrize(
    ("reading", "percent"),
    [
        ({}, 60),
        ({"soc": 3}, 3),
        ({"cell_7": 2.89}, 0),
        ({"cell_7": 3.66}, 100),
        ({"temperature": 1}, 100),
        # 0 % would have it charge from the grid, in frost or into a full cell.
        ({"cell_7": 2.89, "temperature": 1, "soc": 2}, 20),
        ({"temperature": 56, "soc": 2}, 20),
        ({"cell_7": 3.62, "discharge_protection": True}, 20),
        # 100 % would have it drain an empty battery.
        ({"cell_7": 2.95, "temperature": 1, "soc": 4}, 100),
        ({"temperature": 56}, 60),
        ({"cell_7": 3.8}, 100),
    ],
)
def test_the_state_of_charge_follows_the_locks_only_if_asked(tmp_path, reading, percent):
    assert inverter(tmp_path, soc_follows_locks=True).hold(6, **reading).soc == percent
    assert inverter(tmp_path).hold(6, **reading).soc == reading.get("soc", 60)


def test_neither_the_start_nor_a_mode_reads_as_empty_or_full(tmp_path):
    assert Listener(Scenario(tmp_path, outputs=hybrid(soc_follows_locks=True))).listen(70).soc == 50
    deye = inverter(tmp_path, soc_follows_locks=True)
    for mode in ("charge", "discharge", "idle", "protect"):
        deye.home.set_mode(mode)
        assert deye.listen(1).soc == 60


@stopped_by_alarms
def test_the_state_of_charge_outlasts_a_silent_battery(tmp_path, protocol):
    listener = inverter(tmp_path, protocol=protocol)
    listener.home.silence("rack1")
    assert (listener.listen(70).soc, listener.limits[1:3], listener.alarmed) == (60, (0, 0), True)
    assert len(listener.frames[0x355]) >= 4


@stopped_by_alarms
@pytest.mark.parametrize(
    ("reading", "running_on"),
    [
        ({"temperature": 1, "current": -20}, (False, True)),
        ({"temperature": 46}, (False, True)),
        ({"cell_7": 3.66}, (False, True)),
        ({"charge_protection": True}, (False, True)),
        ({"cell_7": 2.89}, (True, False)),
        ({"discharge_protection": True}, (True, False)),
        ({"temperature": 56}, (False, False)),
        ({"cell_7": 2.89, "temperature": 1}, (False, False)),
    ],
)
def test_only_a_lock_of_both_directions_is_an_alarm(tmp_path, protocol, reading, running_on):
    listener = inverter(tmp_path, protocol=protocol).hold(30, **reading)
    assert (listener.limits.charge > 0, listener.limits.discharge > 0) == running_on
    assert listener.alarmed == (not any(running_on))


@stopped_by_alarms
def test_neither_a_mode_nor_a_flag_of_the_bms_turns_one_lock_into_an_alarm(tmp_path, protocol):
    home = running(tmp_path, outputs=hybrid(protocol=protocol)).set_mode("charge")
    listener = Listener(home, alarms=["high voltage"]).hold(charge_protection=True)
    assert (listener.limits[1:3], listener.alarmed) == ((0, 0), False)


def test_a_sunny_island_can_start_to_recharge_an_empty_battery(tmp_path):
    island = inverter(tmp_path, protocol="sma").hold(**even(2.88))
    assert (island.limits.charge > 0, island.alarmed, island.limits.discharge_voltage) == (True, False, 45.1)
    assert island.hold().limits.discharge_voltage == 46.4


@stopped_by_alarms
def test_discharge_against_a_lock_is_alarmed_with_ever_rarer_chances_to_recharge(tmp_path, protocol):
    island = inverter(tmp_path, protocol=protocol).hold(cell_7=2.89)
    for length in (600, 1200):
        assert not island.hold(10, cell_7=2.89, current=-20).alarmed
        assert island.listen(1).alarmed
        assert island.hold(length - 1, cell_7=2.89).alarmed
        assert not island.listen(1).alarmed
    assert island.hold(11, cell_7=2.89, current=-20).alarmed
    assert not island.hold(1, cell_7=2.89, current=20).alarmed


def full(folder):
    """Just after the step to float, with the battery still at its charge voltage."""
    listener = inverter(folder, config={"charging": {"tail_time": 5}}).hold(0, **even(3.45))
    while listener.home.engine.snapshot().value("limit:charge_voltage") > 55:
        assert listener.listen(1).home.now < 100
    return listener


def test_the_step_to_float_takes_minutes(tmp_path):
    deye = full(tmp_path)
    floating = deye.home.engine.snapshot().value("limit:charge_voltage")
    assert deye.listen(60).limits.charge_voltage >= 54.9
    assert deye.listen(540).limits.charge_voltage == floating
    assert all(0 <= before - after < 0.11 for before, after in pairwise(deye.voltages))


def test_while_discharge_is_stopped_the_voltage_follows_the_battery_up_to_the_charge_target(tmp_path):
    deye = full(tmp_path).listen(600)
    deye.home.set_mode("charge")
    assert deye.listen().limits[:3] == (55.2, 0, 0)
    assert deye.hold(30, **even(3.47)).limits.charge_voltage == 55.2
    assert deye.hold(600, **even(3.402)).limits.charge_voltage == 54.5
    assert deye.hold(600, **even(3.35)).limits.charge > 0


@pytest.mark.parametrize(("amps", "volts"), [(-5, 54.5), (-6, 54.8)])
def test_a_discharge_that_goes_on_gets_a_voltage_above_the_one_that_it_holds_down(tmp_path, amps, volts):
    deye = full(tmp_path).hold(1200, **even(3.402))
    assert deye.hold(4, **even(3.402), discharge_protection=True, current=amps).limits.charge_voltage == volts


def test_a_high_cell_backs_the_voltage_off_but_not_below_a_battery_that_may_not_discharge(tmp_path):
    reading = {"cells": [3.64, *[3.44] * 15], "voltage": 55.24}
    assert inverter(tmp_path).hold(300, **reading).limits.charge_voltage < 55
    assert min(inverter(tmp_path).hold(300, **reading, discharge_protection=True).voltages) == 55.2


def test_the_escalation_lowers_the_voltage_within_its_grace_unless_discharge_is_stopped(tmp_path):
    frost = {"temperature": 1, "current": 20}
    deye = inverter(tmp_path).hold(29, **frost)
    assert deye.limits.charge_voltage < 52.6
    assert all(before - after < 0.41 for before, after in pairwise(deye.voltages))
    assert min(inverter(tmp_path).hold(60, **frost, discharge_protection=True).voltages) == 52.8


@pytest.mark.parametrize("ending", ["stalled", "stopping"])
def test_the_last_word_is_no_voltage_below_the_battery(tmp_path, ending):
    deye = full(tmp_path).listen(600)
    last = deye.feed.report(view(deye.home), **{ending: True})
    assert (last.charge_voltage_limit, last.discharge_current_limit, last.soc) == (55.2, 0, 60)


@pytest.mark.parametrize(
    ("outputs", "warned"),
    [
        (hybrid(protocol="sma"), True),
        ([*hybrid(protocol="sma"), output("charger")], True),
        ([*hybrid(protocol="sma"), output("inverter")], False),
        ([*hybrid(protocol="sma"), output("contactor")], False),
        (hybrid(), False),
    ],
)
def test_check_warns_of_a_sunny_island_that_no_relay_backs(tmp_path, outputs, warned):
    warnings = explanation.warnings(Scenario(tmp_path, outputs=outputs).plan)
    assert any("no relay backs it" in line for line in warnings) == warned


def test_check_warns_of_a_state_of_charge_that_is_made_up_or_switches_off(tmp_path):
    bare = pack(fields={"voltage": {"topic": "volts"}})
    del bare["topic"]
    plan = Scenario(tmp_path, batteries=[bare], outputs=hybrid(protocol="sma", soc_follows_locks=True)).plan
    text = "\n".join(explanation.warnings(plan))
    assert "is told 50 %" in text
    assert "started by hand" in text
