"""Readings that contradict each other, stand still or leave their scale, and what only looks like that."""

import pytest

from tests.support.scenario import CHARGING, DISCHARGING, EVERYTHING, NOTHING, alive, even, own_signal, pack, running

TWO = [pack(), pack("rack2")]
BOTH_WAYS = pytest.mark.parametrize("sign", [1, -1], ids=["charging", "discharging"])


@pytest.mark.parametrize("volts", [65, 56, 52.8, 30])
def test_a_voltage_that_contradicts_the_cells_locks_until_they_agree(tmp_path, volts):
    home = running(tmp_path, even(3.4)).hold(2, **even(3.4, voltage=volts - 0.01))
    assert ("sensor_fault" in home.locks, home.locked, home.alarm) == (True, EVERYTHING, True)
    assert f"It reads {volts:.1f} V, and its cells add up to about 54.4 V." in home.status["reason"]
    assert home.hold(2, **even(3.4)).locks == []


@pytest.mark.parametrize(("gap", "locked"), [(0.6, NOTHING), (1.5, NOTHING), (1.501, EVERYTHING)])
@BOTH_WAYS
def test_calibration_is_allowed_for(tmp_path, sign, gap, locked):
    assert running(tmp_path).hold(60, voltage=52.8 + sign * gap).locked == locked


def test_the_drop_across_cables_and_one_wild_voltage_are_no_mismatch(tmp_path):
    home = running(tmp_path).hold(20, current=-150, voltage=50.2).hold(2).hold(1, voltage=70).hold(5)
    assert home.tripped == set()


def test_cells_that_the_file_leaves_out_are_named(tmp_path):
    short = {"cells": [3.3] * 14}
    home = running(tmp_path, short | {"voltage": 46.2}, batteries=[pack(cells=14)]).hold(2, **short, voltage=52.8)
    assert "If it has 16 cells, correct 'cells: 14'." in home.status["reason"]


@pytest.mark.parametrize(("cell", "mean", "locked"), [(3.59, 3.66, CHARGING), (2.96, 2.89, DISCHARGING)])
def test_cells_that_are_stuck_just_inside_a_lock_do_not_hide_the_pack_beyond_it(tmp_path, cell, mean, locked):
    home = running(tmp_path).hold(3, **even(cell, voltage=16 * mean))
    assert (home.locks, home.locked) == ([f"pack_voltage_{'high' if cell > 3.3 else 'low'}"], locked)
    assert home.hold(3).locks == []


def test_a_full_pack_whose_voltage_reads_high_is_not_locked(tmp_path):
    assert running(tmp_path).hold(10, **even(3.63, voltage=16 * 3.63 + 0.6)).tripped == set()


@BOTH_WAYS
def test_frozen_readings_lock_before_a_tenth_of_the_capacity_has_flowed(tmp_path, sign):
    home = running(tmp_path).hold(0.079 * 280 / 90 * 3600, current=sign * 90)
    assert home.locks == []
    assert (home.run(30).locks, home.locked, home.alarm) == (["readings_frozen"], EVERYTHING, True)
    assert home.reset().run(70).locks == ["readings_frozen"]
    assert home.hold(cell_7=3.301).locks == []


def test_a_current_that_alone_still_moves_does_not_hide_frozen_cells(tmp_path):
    home = running(tmp_path)
    for number in range(100):
        home.hold(10, current=90 + number % 3)
    assert home.locks == ["readings_frozen"]


@pytest.mark.parametrize("amps", [0, 1.2, -1.2])
def test_a_night_at_rest_is_not_frozen(tmp_path, amps):
    assert running(tmp_path, batteries=[pack(period=30)]).hold(24 * 3600, current=amps).events == []


def test_a_steady_current_through_a_pack_that_lives_is_not_frozen(tmp_path):
    assert alive(running(tmp_path), 1200, current=90).events == []


def test_another_pack_gives_a_frozen_one_away(tmp_path):
    home = running(tmp_path, batteries=TWO).hold(5, current=90).hold(5, "rack2", current=90)
    alive(home, 70, "rack2", current=-60)
    assert (home.locks, home.status["reasons"][0]["battery"]) == (["readings_frozen"], "rack1")


@pytest.mark.parametrize(
    ("switches", "locks"),
    [({}, ["readings_frozen"]), ({"charge_enabled": False}, ["readings_frozen"]), ({"discharge_enabled": False}, [])],
)
def test_a_pack_may_stand_still_beside_a_falling_bus_only_if_it_cannot_discharge(tmp_path, switches, locks):
    home = running(tmp_path, batteries=TWO).hold(5, **switches)
    assert alive(home, 70, "rack2", cell=3.2, current=-60).locks == locks


@pytest.mark.parametrize(("shunt", "locks"), [(-60, ["readings_frozen"]), (-10, [])])
def test_a_shunt_gives_a_frozen_bms_away(tmp_path, shunt, locks):
    home = running(tmp_path, batteries=[pack(current_from="shunt")], signals=[own_signal("shunt", unit="A")])
    assert home.sense("shunt", shunt, 70).locks == locks


def test_a_probe_that_runs_off_its_scale_is_critical(tmp_path):
    home = running(tmp_path).hold(1, temperature=50).hold(1, temperature=120).hold(6, temperature=400)
    assert ("temp_high_discharge_critical" in home.hold(5).locks, home.contactor) == (True, "open")


@pytest.mark.parametrize("way_down", [[3.1, 2.7], []], ids=["gradually", "with the pack's voltage"])
def test_a_cell_that_sinks_off_its_scale_and_rebounds_is_critical(tmp_path, way_down):
    home = running(tmp_path)
    for volts in (*way_down, *[0.6] * 5):
        home.hold(1, cell_7=volts, voltage=49.5 + volts)
    assert (home.hold(5).locks, home.contactor) == (["cell_low_critical"], "open")


@pytest.mark.parametrize("wild", [{"temperature": 400}, {"cell_7": 0.6}, {"cell_7": 5.5}, {"cell_7": 0}])
def test_a_sensor_that_jumps_off_its_scale_by_itself_latches_nothing(tmp_path, wild):
    home = running(tmp_path).hold(1, **wild).hold(5)
    assert home.tripped == set()
    assert (home.hold(20, **wild).locks, home.hold(2).locks) == (["sensor_fault"], [])


@BOTH_WAYS
def test_pulses_that_each_pass_the_lock_on_current_are_locked_for_their_heat(tmp_path, sign):
    direction, amps = ("charge", 300) if sign > 0 else ("discharge", -450)
    home = running(tmp_path)
    while not home.locks and home.now < 3600:
        home.hold(4, current=amps, soc=50).hold(5, soc=51)
    assert (home.locks, 100 < home.now < 140) == ([f"overload_{direction}"], True)
    assert home.locked == (CHARGING if sign > 0 else DISCHARGING)
    assert (home.run(45).locks, home.run(20).locks) == ([f"overload_{direction}"], [])


def test_a_current_just_within_its_lock_never_overloads(tmp_path):
    assert alive(running(tmp_path), 2000, current=114.9).tripped == set()


@pytest.mark.parametrize("bottom", [0, -0.3])
@pytest.mark.parametrize(("before", "follows", "latches"), [(2.7, True, True), (2.7, False, False), (3.2, True, False)])
def test_a_cell_at_0_v_is_believed_after_its_lock_if_the_pack_follows(tmp_path, bottom, before, follows, latches):
    home = running(tmp_path).hold(1, cell_7=before, voltage=49.5 + before)
    home.hold(6, cell_7=bottom, voltage=49.5 + (bottom if follows else before))
    assert ("cell_low_critical" in home.hold(5).locks) == latches


@pytest.mark.parametrize(("second", "latches"), [(400, True), (176.1, True), (176, False)])
def test_a_probe_that_goes_on_rising_beyond_its_scale_is_believed(tmp_path, second, latches):
    home = running(tmp_path).hold(1, temperature=40).hold(1, temperature=160).hold(7, temperature=second)
    assert "forget" not in home.status["reason"]
    assert ("temp_high_discharge_critical" in home.hold(5).locks) == latches


@BOTH_WAYS
def test_readings_whose_last_digit_flickers_are_frozen_after_a_quarter_of_the_capacity(tmp_path, sign):
    home = alive(running(tmp_path), int(0.238 * 280 / 90 * 3600), current=sign * 90)
    assert home.locks == []
    assert alive(home, 40, current=sign * 90).locks == ["readings_frozen"]
    assert (alive(home, 5).locks, alive(home, 2, cell=3.31).locks) == (["readings_frozen"], [])


@pytest.mark.parametrize(("fields", "locks"), [(even(3.375), []), ({"soc": 100}, []), ({}, ["readings_frozen"])])
def test_a_full_pack_may_float_for_hours_on_a_small_current(tmp_path, fields, locks):
    assert running(tmp_path, batteries=[pack(period=30)]).hold(5 * 3600, current=5, **fields).locks == locks


@pytest.mark.parametrize(("amps", "latches"), [(1.5, True), (1.4, False)])
@pytest.mark.parametrize(("sign", "volts", "name"), [(1, 70, "high"), (-1, 36, "low")])
def test_a_voltage_beyond_critical_latches_while_a_current_goes_on(tmp_path, sign, volts, name, amps, latches):
    home = running(tmp_path).hold(29, voltage=volts, current=sign * amps)
    assert home.contactor == "closed"
    assert home.run(5).hold(5).locks == [f"pack_voltage_{name}_critical"] * latches
    assert home.reset().run(3).locks == []


@pytest.mark.parametrize(("back", "locks"), [(220, True), (0, False)])
def test_pulses_in_both_directions_add_up(tmp_path, back, locks):
    home = running(tmp_path, batteries=[pack(max_discharge_current=100)])
    for turn in range(150):
        home.hold(2, current=-220).hold(2, soc=50 + turn % 2).hold(2, current=back).hold(2)
    assert ("overload_discharge" in home.tripped) == locks


@pytest.mark.parametrize(
    ("readings", "latch"),
    [
        ([{"temperature": 400}, {"temperature": 399}], ["temp_high_discharge_critical"]),
        ([{"temperature": 215}], []),  # as a BMS sends while it boots
        ([{"temperature": 3276}, {"temperature": 3275}], []),
        ([{"cell_7": 0.6, "voltage": 50.1}], ["cell_low_critical"]),
        ([{"cell_7": 0.6}], []),
    ],
)
def test_a_silence_does_not_hide_that_a_value_has_run_off_its_scale(tmp_path, readings, latch):
    home = running(tmp_path).wait(20)
    for reading in readings:
        home.hold(0.5, **reading)
    assert home.run(8).hold(5).locks == latch


@pytest.mark.parametrize(("before", "latches"), [(40.1, True), (40, False)])
def test_a_probe_that_leaves_its_scale_from_just_below_its_lock_is_believed(tmp_path, before, latches):
    home = running(tmp_path, checks={"temp_high_charge": {"threshold": 45}}).hold(1, temperature=before)
    assert ("temp_high_discharge_critical" in home.hold(8, temperature=400).hold(5).locks) == latches


def test_a_lock_on_the_packs_voltage_outlasts_the_current_that_it_stops(tmp_path):
    home = running(tmp_path).hold(3, **even(3.55, voltage=58.6, current=100))
    assert home.hold(5, **even(3.55, voltage=57.7)).history("pack_voltage_high") == [("trip", 1)]
    assert home.hold(3, **even(3.55)).locks == []


def test_one_wild_voltage_after_a_silence_locks_no_longer_than_it_lasts(tmp_path):
    home = running(tmp_path, even(3.08)).wait(45).hold(0.5, **even(3.08, voltage=40))
    assert home.hold(2, **even(3.08)).locks == []


@pytest.mark.parametrize(("mean", "locks"), [(3.15, ["pack_voltage_low"]), (3.151, [])])
def test_a_lock_on_the_packs_voltage_has_the_hysteresis_of_the_owners_lock(tmp_path, mean, locks):
    home = running(tmp_path, checks={"cell_low": {"threshold": 3.1, "hysteresis": 0.05}})
    assert home.hold(3, **even(3.15, voltage=16 * 3.09)).locks == ["pack_voltage_low"]
    assert home.hold(3, **even(3.21, voltage=16 * mean)).locks == locks


@pytest.mark.parametrize(("amps", "readings"), [(-450, 3), (-451, 2)])
def test_a_slow_bms_must_see_a_pulse_again_before_its_heat_counts(tmp_path, amps, readings):
    home = running(tmp_path, {"current": -149}, batteries=[pack(period=30)])
    for soc in range(60, 30, -1):
        home.hold(30, current=-149, soc=soc)
    for count in range(1, readings + 1):
        home.hold(29, current=amps, soc=30 - count)
        assert ("overload_discharge" in home.locks) == (count == readings)
        home.run(0.5).hold(29, current=-149, soc=30 - count)
