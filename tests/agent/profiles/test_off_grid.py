"""What keeps an off-grid house on. Each relaxation rests on evidence, and the lock comes where that is missing."""

import pytest

from homebattery_agent.protection.interface import setting_signal
from homebattery_agent.report.status import gauges
from tests.support.scenario import CHARGING, DISCHARGING, EVERYTHING, NOTHING, Scenario, even, output, pack, running

TWO = [pack(), pack("rack2")]
HYBRID = {"name": "hybrid", "driver": "inverter_can", "channel": "can0", "protocol": "pylontech"}
FOUR = [20, 21, 20, 21]


def house(tmp_path, healthy=None, **config):
    return running(tmp_path, healthy, **{"supply": "off_grid"} | config).run(61)


def told(home, check):
    return next(event["message"] for event in home.events if event["check"] == check)


@pytest.mark.parametrize(("fields", "curve"), [({"soc": 3}, "60 A (the discharge SoC"), ({"temperature": -10}, "cold")])
def test_a_kettle_above_a_tapered_limit_only_warns(tmp_path, fields, curve):
    home = house(tmp_path, outputs=[HYBRID]).hold(120, current=-120, **fields)
    assert ("inverter" in home.allowed, "load_above_limit" in home.warnings, home.alarm) == (True, True, False)
    assert "It draws 120 A" in told(home, "load_above_limit")
    assert curve in told(home, "load_above_limit")
    assert "load_above_limit" not in home.hold(1, current=-20, **fields).warnings


def test_a_load_that_ignores_the_owners_discharge_setting_warns(tmp_path):
    home = house(tmp_path, outputs=[HYBRID]).signal({setting_signal("bank.max_discharge_current"): 10})
    assert ("inverter" in home.hold(60, current=-60).allowed, home.warnings) == (True, ["load_above_limit"])
    assert "It draws 60 A, and the limit is 10 A (a setting)" in told(home, "load_above_limit")


@pytest.mark.parametrize(
    ("supply", "fields"), [("grid_tied", {"soc": 3}), ("off_grid", {"discharge_current_limit": 60})]
)
def test_a_limit_is_still_enforced_on_the_grid_and_for_a_bms(tmp_path, supply, fields):
    home = house(tmp_path, supply=supply, outputs=[HYBRID]).hold(20, current=-120, **fields)
    assert "discharge_disobeyed" in home.locks


@pytest.mark.parametrize("supply", ["off_grid", "grid_tied"])
@pytest.mark.parametrize(("switch", "limits"), [("charge_enabled", (100, 240)), ("discharge_enabled", (160, 150))])
def test_a_pack_that_is_switched_off_adds_nothing_in_that_direction(tmp_path, supply, switch, limits):
    home = house(tmp_path, supply=supply, batteries=TWO).hold(1, **{switch: False})
    assert (home.currents, home.locks, home.warnings) == (limits, [], ["pack_switched_off"])
    assert (home.hold(60, **{switch: True}).currents, home.warnings) == ((160, 240), [])


def test_a_healthy_pack_carries_the_house_after_the_other_has_tripped(tmp_path):
    home = house(tmp_path, batteries=TWO).hold(30, discharge_protection=True, cell_7=2.8, voltage=52.3)
    assert (home.tripped, home.currents[1], "bms_protection_warning" in home.warnings) == (set(), 150, True)
    assert set(home.hold(3, discharge_protection=True, cell_7=2.8, current=-20).locks) == {"bms_protection", "cell_low"}


@pytest.mark.parametrize("missing", ["the grid", "a current", "another pack", "a direction"])
def test_a_trip_locks_without_that_evidence(tmp_path, missing):
    healthy = {"current": None} if missing == "a current" else {}
    home = house(tmp_path, healthy, supply="grid_tied" if missing == "the grid" else "off_grid", batteries=TWO)
    if missing == "another pack":
        home.hold(1, "rack2", discharge_enabled=False)
    flag = "protection" if missing == "a direction" else "discharge_protection"
    assert home.hold(2, **healthy, **{flag: True}).locks == ["bms_protection"]


def test_a_trip_that_is_read_before_the_current_falls_cuts_nothing(tmp_path):
    home = house(tmp_path, batteries=TWO).hold(1, discharge_protection=True, current=-20)
    assert (home.hold(10, discharge_protection=True).tripped, home.currents[1]) == (set(), 150)


@pytest.mark.parametrize(("samples", "locks"), [(1, []), (2, ["bms_protection"])])
def test_one_sample_of_current_does_not_disprove_a_trip_but_two_do(tmp_path, samples, locks):
    home = house(tmp_path, batteries=TWO).hold(5, discharge_protection=True)
    home.hold(samples, discharge_protection=True, current=-2).hold(60, discharge_protection=True)
    assert (home.locks, "'homebattery pack rack1 out'" in home.status["reason"]) == (locks, bool(locks))
    assert home.signal({"forget:rack1": 1}).locks == []


def test_a_switch_that_is_off_stays_so_until_it_is_heard_to_be_on(tmp_path):
    home = house(tmp_path, batteries=TWO).hold(1, discharge_enabled=False).hold(60)
    assert (home.currents[1], home.silence("rack1").run(30).currents[1]) == (150, 150)
    assert home.hold(60, discharge_enabled=True).currents[1] == 240


def test_a_missed_on_does_not_stop_the_only_pack(tmp_path):
    home = house(tmp_path).hold(1, discharge_enabled=False)
    assert (home.currents[1], home.hold(70).currents[1]) == (0, 150)


def test_a_bms_that_allows_no_current_is_named(tmp_path):
    home = house(tmp_path, batteries=TWO).hold(3, discharge_current_limit=0)
    assert (home.allowed, "allows no discharge current" in told(home, "bms_protection_warning")) == (CHARGING, True)


def test_a_tripped_pack_still_latches_on_a_critical_level(tmp_path):
    home = house(tmp_path, batteries=TWO).hold(5, discharge_protection=True, cell_7=2.4, voltage=51.9)
    assert home.locks == ["cell_low_critical"]


def test_discharge_rides_through_a_silence_and_the_limits_return_at_once(tmp_path):
    home = house(tmp_path).silence("rack1").run(12)
    assert (home.locks, home.locked, home.currents, home.alarm) == (["battery_offline"], CHARGING, (0, 150), True)
    assert (home.hold().locks, home.currents) == ([], (100, 150))


@pytest.mark.parametrize(
    ("bank", "fields", "seconds"),
    [
        ({}, {}, 600),
        ({"ride_through": 60}, {}, 60),
        ({}, {"soc": 10}, 336),
        ({}, {"soc": 3}, 67.2),
        ({}, even(3.15), 134.4),
    ],
    ids=["default", "set", "by the SoC", "by a third of a low one", "by the cells"],
)
def test_the_ride_lasts_no_longer_than_the_last_reading_leaves_room_for(tmp_path, bank, fields, seconds):
    home = house(tmp_path, bank=bank).hold(**fields).silence("rack1")
    assert (home.run(seconds - 0.1).allowed, home.run(0.2).allowed) == (DISCHARGING, NOTHING)


@pytest.mark.parametrize(
    "fields",
    [{"cell_7": 3.04}, {"cell_7": 3.61}, {"temperature": 41}, {"temperatures": [4, 4]}, {"current": -180}, {"soc": 0}],
)
def test_there_is_no_ride_from_a_reading_near_a_lock(tmp_path, fields):
    assert house(tmp_path).hold(**fields).silence("rack1").run(5.1).locked == EVERYTHING


@pytest.mark.parametrize("config", [{"supply": "grid_tied"}, {"bank": {"ride_through": 0}}])
def test_there_is_no_ride_on_the_grid_or_against_the_file(tmp_path, config):
    assert house(tmp_path, **config).silence("rack1").run(5.1).locked == EVERYTHING


def test_a_bms_limit_holds_during_the_ride(tmp_path):
    assert house(tmp_path, {"discharge_current_limit": 40}).silence("rack1").run(60).currents == (0, 40)


def test_a_pack_out_of_service_locks_nothing_and_sounds_nothing(tmp_path):
    home = house(tmp_path, batteries=TWO).signal({"rack1.out": 1}).silence("rack1").run(700)
    assert (home.currents, home.warnings, home.alarm) == ((100, 150), ["pack_out"], False)
    home.hold(30, cell_7=0, protection=True, temperature=-10).hold(30, **even(2.2))  # on the bench
    assert (home.tripped, home.alarm) == (set(), False)


@pytest.mark.parametrize(
    ("fields", "lock"),
    [({"current": 2, "cell_7": 3.7}, "cell_high"), ({"temperature": 70}, "temp_high_discharge_critical")],
)
def test_a_pack_out_of_service_locks_for_a_current_and_for_critical_heat(tmp_path, fields, lock):
    assert house(tmp_path, batteries=TWO).signal({"rack1.out": 1}).hold(10, **fields).locks == [lock]


@pytest.mark.parametrize("loose", [None, -40], ids=["missing", "marker"])
def test_a_probe_that_comes_loose_only_warns(tmp_path, loose):
    home = house(tmp_path, {"temperatures": FOUR}).hold(60, temperatures=[20, 21, loose, 21])
    assert (home.tripped, home.warnings) == (set(), ["probe_lost"])
    assert "probe 3 of rack1" in told(home, "probe_lost")
    assert "Also lost: probe 4." in home.hold(9, temperatures=[20, 21, loose, loose]).status["reasons"][0]["message"]
    assert home.hold(2, temperatures=FOUR).warnings == []


@pytest.mark.parametrize(
    ("supply", "before", "after"),
    [
        ("grid_tied", FOUR, [20, 21, None, 21]),
        ("off_grid", [20, 21, 30, 21], [20, 21, None, 21]),
        ("off_grid", FOUR, [20, 21, 300, 21]),
        ("off_grid", FOUR, [-40] * 4),
    ],
    ids=["on the grid", "it was rising", "it reads hot", "no other works"],
)
def test_a_lost_probe_is_a_fault_without_that_evidence(tmp_path, supply, before, after):
    home = house(tmp_path, {"temperatures": FOUR}, supply=supply).hold(5, temperatures=before)
    assert home.hold(10, temperatures=after).locks == ["sensor_fault"]


def test_a_probe_that_falls_to_a_believable_frost_is_believed(tmp_path):
    assert house(tmp_path).hold(temperature=0).locks == ["temp_low_charge"]


def test_a_probe_near_a_lock_is_not_stood_in_for(tmp_path):
    home = house(tmp_path, {"temperatures": [20, 41]})
    assert home.hold(10, temperatures=[20, None]).locks == ["sensor_fault"]


@pytest.mark.parametrize("odd", [0, -30, 62])
def test_a_probe_that_is_not_on_a_cell_locks_until_probes_leaves_it_out(tmp_path, odd):
    home = Scenario(tmp_path).hold(70, temperatures=[20, 21, odd])
    assert "'probes: [1, 2]'" in home.status["reason"]
    home = running(tmp_path, {"temperatures": [20, 21, odd]}, batteries=[pack(probes=[1, 2])])
    assert home.hold(70, temperatures=[20, 21]).events == []
    assert home.hold(1, temperatures=[20, 46, odd]).locks == ["temp_high_charge"]


@pytest.mark.parametrize("stray", [{"temperatures": [20, 20, 20, 20, 20]}, {"protection": False}, {"cell_max": 3.3}])
def test_one_stray_frame_locks_nothing(tmp_path, stray):
    assert running(tmp_path).hold(10).hold(1, **stray).hold(60).events == []


def test_the_dark_is_announced_with_the_time_left(tmp_path):
    home = house(tmp_path).hold(60, current=-40, **even(3.18, soc=10))
    assert "About 42 minutes are left at 40 A" in told(home, "battery_low")
    assert gauges(home.plan, home.engine.snapshot()) == {"time_left": 42}
    assert "battery_low" not in home.hold(1, current=20, **even(3.25, soc=10)).warnings
    assert gauges(home.plan, home.engine.snapshot()) == {"time_left": None}


def test_a_state_of_charge_that_has_drifted_announces_no_dark(tmp_path):
    assert "battery_low" not in house(tmp_path).hold(60, current=-20, **even(3.28, soc=3)).warnings


@pytest.mark.parametrize("low", [{"soc": 19}, {"cell_7": 3.04}])
def test_a_generator_starts_on_either_sign_and_keeps_its_minimum_run_time(tmp_path, low):
    home = house(tmp_path, outputs=[output("generator")])
    assert (home.hold(29, **low).outputs_on, home.run(2).outputs_on) == (set(), {"generator"})
    assert (home.hold(1798, soc=90).outputs_on, home.run(2).outputs_on) == ({"generator"}, set())


def test_a_generator_runs_to_its_stop_and_not_for_a_dip_a_silent_pack_or_in_protect(tmp_path):
    home = house(tmp_path, outputs=[output("generator")], generator={"min_run_time": 60})
    assert home.hold(5, cell_7=3.0).hold(60, soc=20).outputs_on == set()
    assert home.hold(40, soc=10).hold(600, soc=79).outputs_on == {"generator"}
    assert (home.set_mode("protect").outputs_on, home.set_mode("auto").outputs_on) == (set(), {"generator"})
    assert home.hold(soc=80).outputs_on == set()
    assert home.hold(40, soc=10).hold(1, soc=40).silence("rack1").run(300).outputs_on == {"generator"}
    assert (home.run(10).outputs_on, home.hold(soc=40).outputs_on) == (set(), {"generator"})


@pytest.mark.parametrize(("cells_at_rest", "rides"), [(3.29, True), (3.16, False)])
def test_a_charging_current_takes_nothing_from_the_room_that_was_seen_at_rest(tmp_path, cells_at_rest, rides):
    home = house(tmp_path, even(cells_at_rest)).hold(5, **even(3.24), current=100)
    assert ("inverter" in home.silence("rack1").run(590).allowed) == rides
