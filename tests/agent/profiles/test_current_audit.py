"""A current whose sign or unit is wrong, and a state of charge that only makes it look so."""

import pytest

from homebattery_agent.config.signals import forget_signal
from homebattery_agent.store.memory import Memory
from tests.support.scenario import alive, output, own_signal, pack, running


def load_steps(home, sign):
    for _ in range(3):
        home.hold(3, current=-50 * sign, voltage=52.4).hold(3)
    return home


def test_a_reversed_current_shows_in_the_voltage_and_is_turned_round(tmp_path):
    home = load_steps(running(tmp_path, outputs=[output("charger"), output("contactor")]), -1)
    assert (home.warnings, "'invert_current'" in home.status["reasons"][0]["message"]) == (["current_reversed"], True)
    assert home.hold(120, temperature=-8, current=50, voltage=52.4).locks == ["temp_low_charge"]  # the house's load
    assert home.hold(60, temperature=-8, current=-50, voltage=53.2).contactor == "open"  # a stuck charger


def test_a_current_with_the_right_sign_is_left_alone(tmp_path):
    assert load_steps(running(tmp_path), 1).events == []


def charged_in_frost(tmp_path, amps, first_soc=40, volts_per_point=0.01, points=7):
    """The state of charge rises as at 100 A."""
    home = running(tmp_path, {"soc": first_soc}, outputs=[output("charger"), output("contactor")])
    for point in range(1, points + 1):
        home.hold(100, temperature=0, current=amps, soc=first_soc + point, voltage=52.8 + volts_per_point * point)
    return home


@pytest.mark.parametrize("amps", [0.1, 1, 100_000])
def test_a_stuck_charger_is_escalated_although_its_current_is_in_the_wrong_unit(tmp_path, amps):
    home = charged_in_frost(tmp_path, amps)
    assert (home.contactor, "current_unit_wrong" in home.warnings) == ("open", amps < 100)


@pytest.mark.parametrize("case", [(0, 40, 0.01), (0.5, 88, 0.05), (0.5, 40, 0), (0.5, 40, -0.01)])
def test_a_state_of_charge_that_walks_by_itself_escalates_nothing(tmp_path, case):
    assert charged_in_frost(tmp_path, *case).tripped == {"temp_low_charge"}


@pytest.mark.parametrize("amps", [-10, 0.3])
def test_a_state_of_charge_that_rebounds_after_a_load_latches_nothing(tmp_path, amps):
    home = running(tmp_path, {"soc": 45})
    for soc in range(45, 40, -1):
        alive(home, 126, cell=3.22, temperature=-8, current=-80, soc=soc)
    for soc in range(42, 47):
        alive(home, 120, cell=3.26 + soc / 2000, temperature=-8, current=amps, soc=soc)
    assert home.tripped == {"temp_low_charge"}


def test_a_state_of_charge_that_corrects_itself_against_a_small_load_reverses_nothing(tmp_path):
    home = running(tmp_path, {"soc": 40})
    for soc in range(40, 47):
        alive(home, 300, temperature=-8, current=-15, soc=soc)
    assert (home.tripped, "current_reversed" in home.warnings) == ({"temp_low_charge"}, False)


def test_a_latch_that_rests_on_the_currents_sign_names_its_key(tmp_path):
    assert "'invert_current'" in running(tmp_path).hold(62, temperature=-8, current=20).status["reason"]


@pytest.mark.parametrize(("amps", "contactor"), [(-2, "open"), (-5.6, "open"), (-5.7, "closed")])
def test_a_current_that_is_reversed_and_far_too_small_does_not_pass_for_a_load(tmp_path, amps, contactor):
    assert charged_in_frost(tmp_path, amps).contactor == contactor


@pytest.mark.parametrize("amps", [0, -10])
@pytest.mark.parametrize(("points", "contactor"), [(11, "closed"), (15, "open")])
def test_no_current_is_trusted_against_a_state_of_charge_that_goes_on_rising(tmp_path, amps, points, contactor):
    assert charged_in_frost(tmp_path, amps, points=points).contactor == contactor


def restarted(home, folder, **config):
    after = running(folder, **config)
    Memory(after.plan).restore(Memory(home.plan).updated({}, home.engine.snapshot()), after.engine)
    return after.run(2)


def test_a_reversed_sign_outlasts_a_restart_and_an_edit_of_other_keys(tmp_path):
    home = restarted(load_steps(running(tmp_path), -1), tmp_path, batteries=[pack(max_charge_current=80)])
    assert home.hold(120, temperature=-8, current=50, voltage=52.4).locks == ["temp_low_charge"]
    assert "current_reversed" in home.warnings


@pytest.mark.parametrize("mend", [{"invert_current": True}, {"fields": {"current": {"path": "amps", "scale": -1}}}])
def test_a_sign_that_the_file_has_mended_is_not_turned_round_again(tmp_path, mend):
    assert restarted(load_steps(running(tmp_path), -1), tmp_path, batteries=[pack(**mend)]).warnings == []


@pytest.mark.parametrize(("scale", "warnings"), [(1, ["current_reversed"]), (-1, [])])
def test_the_same_holds_for_a_shunt(tmp_path, scale, warnings):
    def wired(scale, **keys):
        signals = [own_signal("shunt", unit="A", scale=scale)]
        return {"batteries": [pack(current_from="shunt", **keys)], "signals": signals}

    home = running(tmp_path, **wired(1))
    for _ in range(3):
        home.hold(voltage=52.4).sense("shunt", 50, 4).hold().sense("shunt", 0, 4)
    assert "the signal shunt, by its own 'scale'" in home.status["reasons"][0]["message"]
    # The pack's own key turns only what its BMS sends.
    assert restarted(home, tmp_path, **wired(scale, invert_current=True)).warnings == warnings


def test_a_sensor_that_was_rewired_during_a_stop_is_believed_after_one_load_step_or_on_the_owners_word(tmp_path):
    learnt = load_steps(running(tmp_path), -1)
    assert restarted(learnt, tmp_path).hold(3).hold(3, current=-50, voltage=52.4).warnings == []
    home = restarted(learnt, tmp_path)
    assert "'homebattery forget rack1'" in home.status["reasons"][0]["message"]
    assert home.signal({forget_signal(home.config.batteries[0]): 1}).run(2).warnings == []


def test_a_sign_stays_with_its_bms_when_names_are_swapped(tmp_path):
    home = load_steps(running(tmp_path, batteries=[pack(topic="left"), pack("rack2", topic="right")]), -1)
    assert restarted(home, tmp_path, batteries=[pack(topic="right"), pack("rack2", topic="left")]).warnings == []


def test_a_sign_that_was_right_is_still_trusted_after_a_restart(tmp_path):
    home = restarted(load_steps(running(tmp_path), 1), tmp_path, outputs=[output("charger"), output("contactor")])
    for point in range(1, 9):
        home.hold(100, temperature=-8, current=-4, soc=50 + point, voltage=52.8 + 0.01 * point)
    assert home.tripped == {"temp_low_charge"}


@pytest.mark.parametrize(("direction", "seconds", "lock"), [(1, 30, {"temperature": 0}), (-1, 100, {"cell_7": 2.85})])
def test_a_long_correction_downwards_or_faster_than_any_current_latches_nothing(tmp_path, direction, seconds, lock):
    home = running(tmp_path, outputs=[output("charger"), output("inverter"), output("contactor")])
    for point in range(0, 20 * direction, direction):
        home.hold(seconds, soc=50 + point, voltage=52.6 + 0.01 * point, **lock)
    assert (len(home.tripped), home.contactor) == (1, "closed")
