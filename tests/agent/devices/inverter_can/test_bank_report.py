"""What an inverter is told, from the real engine in simulated time."""

import struct

import pytest

from homebattery_agent.devices.inverter_can.codec import encode
from homebattery_agent.devices.pylontech.can_codec import Decoder
from homebattery_agent.drivers.inverter import bank_report
from homebattery_agent.drivers.tick_watch import TickWatch
from tests.support.can_inverter import limits_in
from tests.support.handles import handle, output_context, view
from tests.support.scenario import Scenario, own_signal, pack, running

CLEAR = b"\xaa" * 8


def hybrid(**changes):
    return [{"name": "hybrid", "driver": "inverter_can", "channel": "vcan9"} | changes]


def frames(scenario, protocol="pylontech", **said):
    """`said` is what every BMS last sent beside its readings."""
    context = output_context(scenario, latest=lambda _: said)
    return dict(encode(bank_report.report(context, view(scenario)), protocol, "PYLON"))


def currents(scenario):
    limits = limits_in(frames(scenario)[0x351])
    assert frames(scenario)[0x35C][0] == (limits.charge > 0) << 7 | (limits.discharge > 0) << 6
    return limits.charge, limits.discharge


@pytest.fixture
def bank(tmp_path):
    return running(tmp_path, outputs=hybrid())


def test_the_pylontech_set_byte_for_byte(bank):
    bank.hold(current=-4.2, temperature=21.5)
    assert {can_id: data.hex(" ") for can_id, data in frames(bank, soh=99).items()} == {
        0x351: "28 02 e8 03 dc 05 d0 01",
        0x355: "3c 00 63 00",
        0x356: "a0 14 d6 ff d7 00",
        0x359: "00 00 00 00 01 50 4e",
        0x35C: "c0 00",
        0x35E: "50 59 4c 4f 4e 20 20 20",
    }


def test_the_victron_set_reads_back_and_sma_gets_its_part(bank):
    decoder = Decoder()
    for frame in frames(bank.hold(current=12.3, cell_7=3.312, temperature=24), "victron").items():
        decoder.feed(*frame)
    expected = {"voltage": 52.81, "current": 12.3, "soc": 60, "capacity": 280, "cell_min": 3.3, "cell_max": 3.312}
    expected |= {"temperature_min": 20, "temperature_max": 24, "alarms": [], "charge_voltage_limit": 55.2}
    assert {field: decoder.reading.get(field) for field in expected} == expected
    assert "soh" not in decoder.reading
    assert list(frames(bank, "sma")) == [0x351, 0x355, 0x356, 0x35A, 0x35F, 0x35E]


@pytest.mark.parametrize(
    ("reading", "running_on", "pylontech", "victron"),
    [
        ({"temperature": 43}, (True, True), "00 00 08 00", "aa aa aa aa aa a6 aa aa"),
        ({"cell_7": 3.66}, (False, True), "00 00 02 00", "a6 aa aa aa a6 aa aa aa"),
        ({"cell_7": 2.89}, (True, False), "00 00 04 00", "9a aa aa aa 9a aa aa aa"),
        ({"temperature": 1}, (False, True), "00 00 10 00", "aa 9a aa aa aa 9a aa aa"),
        ({"temperature": 46}, (False, True), "00 00 08 00", "aa a6 aa aa aa a6 aa aa"),
        ({"temperature": 56}, (False, False), "08 00 08 00", "6a a6 aa aa 6a a6 aa aa"),
        ({"protection": True}, (False, False), "00 08 00 08", "aa aa 6a aa aa aa 6a aa"),
    ],
)
def test_a_lock_stops_and_flags_only_its_own_direction(bank, reading, running_on, pylontech, victron):
    bank.hold(3, **reading)
    assert tuple(amps > 0 for amps in currents(bank)) == running_on
    assert frames(bank)[0x359][:4].hex(" ") == pylontech
    assert frames(bank, "victron")[0x35A].hex(" ") == victron
    assert limits_in(frames(bank)[0x351]).charge_voltage > 50


def test_before_the_first_reading_nothing_is_allowed_measured_or_alarmed(tmp_path):
    starting = Scenario(tmp_path, outputs=hybrid())
    assert limits_in(frames(starting)[0x351]) == (55.2, 0, 0, 46.4)
    assert {0x356, 0x373}.isdisjoint(frames(starting) | frames(starting, "victron"))
    assert frames(starting)[0x355] == struct.pack("<2H", 50, 100)
    assert frames(starting, "victron")[0x35A] == CLEAR


def test_a_silent_pack_takes_its_readings_with_it(bank):
    bank.silence("rack1").run(6)
    assert currents(bank) == (0, 0)
    assert 0x356 not in frames(bank)
    assert frames(bank, force_charge=True)[0x359][1] == 0x08


def test_what_a_pack_never_reports_is_not_made_up(tmp_path):
    bare = running(tmp_path, {"soc": None, "temperatures": None}, outputs=hybrid())
    assert frames(bare)[0x356] == struct.pack("<2h", 5280, 0)
    assert frames(bare, "sma")[0x356] == struct.pack("<2hH", 5280, 0, 0x8000)
    assert 0x373 not in frames(bare, "victron")
    assert frames(bare, "sma")[0x355] == struct.pack(
        "<3H", 50, 0xFFFF, 5000
    )  # but for this, which it cannot do without


def test_several_packs_are_one_battery(tmp_path):
    two = running(tmp_path, batteries=[pack(), pack("rack2", capacity=140)], outputs=hybrid())
    two.hold(current=10, soc=90).hold(battery="rack2", current=5, soc=30, temperature=7)
    assert struct.unpack("<3h", frames(two)[0x356]) == (5280, 150, 70)
    assert (frames(two)[0x355], frames(two, "victron")[0x379]) == (struct.pack("<2H", 70, 100), struct.pack("<H", 420))


def test_the_limits_of_the_bms_are_never_rounded_up(bank):
    bank.hold(charge_current_limit=20.19, discharge_current_limit=0.09, charge_voltage_limit=53.29)
    assert limits_in(frames(bank, discharge_voltage_limit=47.01)[0x351]) == (53.2, 20.1, 0, 47.1)
    assert currents(bank) == (20.1, 0)


def test_a_voltage_limit_near_zero_becomes_no_current_at_a_believable_voltage(bank):
    bank.hold(charge_voltage_limit=0.1)
    assert limits_in(frames(bank)[0x351]) == (52.8, 0, 150, 46.4)


def test_a_force_charge_request_passes_only_while_the_grid_may_charge(bank):
    def requests():
        return frames(bank, force_charge=True)[0x35C][0] & 0x20, frames(bank, "victron", force_charge=True)[0x360][0]

    assert requests() == (0x20, 0xFF)
    bank.set_mode("discharge")
    assert requests() == (0, 0)
    bank.set_mode("auto").hold(temperature=1)
    assert requests() == (0, 0)


@pytest.mark.parametrize(
    ("controls", "in_discharge_mode", "with_charger_locked"),
    [(["charger", "solar", "inverter"], 100, 0), (["solar", "inverter"], 100, 100), (["charger", "inverter"], 0, 0)],
)
def test_when_only_the_charger_is_stopped(tmp_path, controls, in_discharge_mode, with_charger_locked):
    checks = {"hot_plug": {"signal": "plug", "above": 60, "locks": ["charger"]}}
    bank = running(tmp_path, outputs=hybrid(controls=controls), signals=[own_signal("plug")], checks=checks)
    assert currents(bank.set_mode("discharge")) == (in_discharge_mode, 150)
    assert currents(bank.set_mode("auto").sense("plug", 61)) == (with_charger_locked, 150)


def test_the_force_charge_request_of_a_silent_pack_is_dropped(tmp_path):
    packs = [pack(), pack("rack2")]
    two = running(tmp_path, batteries=packs, bank={"run_without_silent_pack": True}, outputs=hybrid())
    said = {"rack1": {}, "rack2": {"force_charge": True}}
    context = output_context(two, latest=said.get)
    assert bank_report.report(context, view(two)).force_charge
    bank = bank_report.report(context, view(two.silence("rack2").run(6)))
    assert (bank.force_charge, bank.charge_current_limit, bank.packs_offline) == (False, 100, 1)


def test_a_force_charge_request_ends_with_the_limits_that_it_came_with(bank):
    assert frames(bank.hold(charge_current_limit=50), force_charge=True)[0x35C][0] & 0x20
    assert not frames(bank.hold(6), force_charge=True)[0x35C][0] & 0x20


def test_a_tick_that_stands_still_is_noticed(bank):
    clock = [1000]
    watch = TickWatch(handle(bank).view, lambda: clock[0])
    assert watch.current()
    clock[0] += 2
    assert watch.current()
    clock[0] += 0.01
    assert watch.current() is None
    bank.run(0.005)  # as when the whole process was suspended just after a step
    assert watch.current() is None
    bank.run(2)
    assert watch.current()


@pytest.mark.parametrize(("bms", "stand_in"), [(60, 60), (None, 50)])
@pytest.mark.parametrize(("source", "signal"), [("shunt", "shunt"), ("estimate", "rack1.estimated_soc")])
def test_the_chosen_state_of_charge_is_sent_while_it_is_known(tmp_path, source, signal, bms, stand_in):
    shunts = [own_signal("shunt", unit="%")] * (source == "shunt")
    bank = Scenario(tmp_path, batteries=[pack(soc_from=source)], signals=shunts, outputs=hybrid()).hold(400, soc=bms)

    def told():
        return struct.unpack_from("<H", frames(bank)[0x355])[0]

    assert told() == stand_in
    bank.signal({signal: 37}).run(1)
    assert told() == 37
    bank.signal({signal: 100}).run(1)
    assert told() == 99
    bank.run(400)
    assert told() == stand_in
    assert all(currents(bank))
