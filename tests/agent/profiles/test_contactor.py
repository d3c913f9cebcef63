import pytest

from homebattery_agent.engine.vocabulary import Authority
from homebattery_agent.store.latches import latches_in
from tests.agent.profiles.switchgear import Switchgear
from tests.support.scenario import EVERYTHING, Scenario, output, pack, running


def closed(folder, **options):
    gear = Switchgear(folder, **options)
    assert gear.run(3).contactor == "closed"
    gear.switchings.clear()
    return gear


def about(seconds):
    return pytest.approx(seconds, abs=0.05)


@pytest.mark.parametrize("measured", [True, False])
@pytest.mark.parametrize("feedback", [True, False])
def test_it_closes_negative_precharge_main_and_only_then_lets_the_load_on(tmp_path, measured, feedback):
    gear = Switchgear(tmp_path, measured=measured, feedback=feedback)
    assert (gear.run(0.6).contactor, gear.home.allowed, gear.home.currents) == ("precharge", set(), (0, 0))
    home = gear.run(10)
    assert gear.order(on=True) == ["negative_contactor", "precharge", "contactor", "inverter"]
    assert gear.order(on=False) == ["precharge"]
    assert gear.times("precharge", False) > gear.times("contactor", True)
    assert gear.bus_volts_at_closing[0] >= 0.95 * 52.8
    assert (home.contactor, home.locks, home.currents, home.alarm) == ("closed", [], (100, 150), False)


@pytest.mark.parametrize(
    ("measured", "settings", "seconds"),
    [
        (False, {"precharge_time": 4}, 4),
        (True, {"precharge_time": 4}, 0.97),
        (True, {"precharge_level": 80}, 0.52),
    ],
)
def test_a_measured_precharge_ends_with_the_bus_and_a_timed_one_with_its_time(tmp_path, measured, settings, seconds):
    gear = Switchgear(tmp_path, measured=measured, contactor=settings)
    gear.run(5)
    assert gear.times("contactor", True)[0] - gear.times("precharge", True)[0] == about(seconds)


def test_a_critical_level_drops_the_load_then_the_main_then_the_negative(tmp_path):
    gear = closed(tmp_path)
    assert gear.run(0.8, cell_7=3.8).contactor == "opening"
    home = gear.run(10, cell_7=3.8)
    assert gear.order(on=False) == ["inverter", "contactor", "negative_contactor"]
    assert [time for time, _, _ in gear.switchings] == [3.5, 4, 4.2]
    assert (home.contactor, home.locks) == ("open", ["cell_high_critical", "cell_high"])


def test_it_stays_open_after_the_cause_has_gone_and_precharges_again_after_a_reset(tmp_path):
    gear = closed(tmp_path)
    gear.run(2, cell_7=3.8)
    gear.run(3, cell_7=3.8).reset()
    gear.run(20)
    assert gear.order(on=True) == []
    gear.home.reset()
    assert gear.run(70).contactor == "closed"
    assert gear.order(on=True) == ["negative_contactor", "precharge", "contactor", "inverter"]


def test_a_reset_during_the_opening_does_not_skip_the_precharge(tmp_path):
    gear = closed(tmp_path, supply="off_grid")
    gear.run(0.6, cell_7=3.8)
    gear.run(0.2).reset()
    assert gear.run(10).contactor == "closed"
    assert gear.order(on=True) == ["negative_contactor", "precharge", "contactor", "inverter"]


def test_an_ordinary_lock_leaves_it_closed(tmp_path):
    gear = closed(tmp_path)
    assert gear.run(10, cell_7=2.8).locks == ["cell_low"]
    assert gear.order(on=False) == ["inverter"]


@pytest.mark.parametrize("fault", [{"cell_7": 3.8}, {"cell_7": 0}], ids=["critical", "sensor fault"])
def test_a_fault_during_the_precharge_ends_it_before_the_main_closes(tmp_path, fault):
    gear = Switchgear(tmp_path, measured=False)
    assert gear.run(0.4).contactor == "precharge"
    assert gear.run(20, **fault).outputs_on == set()
    assert gear.order(on=True) == ["negative_contactor", "precharge"]


@pytest.mark.parametrize("ohms", [0.01, 100], ids=["short", "load"])
def test_the_main_never_closes_onto_a_bus_that_does_not_charge(tmp_path, ohms):
    gear = Switchgear(tmp_path)
    gear.bus_ohms = ohms
    home = gear.run(40)
    assert gear.times("contactor", True) == []
    assert (home.locks, home.outputs_on, home.alarm) == (["precharge_failed"], set(), True)
    starts, ends = gear.times("precharge", True), gear.times("precharge", False)
    assert [end - start for start, end in zip(starts, ends, strict=True)] == [about(2)] * 3
    assert min(start - end for start, end in zip(starts[1:], ends, strict=False)) >= 5, "the resistor must cool"

    gear.bus_ohms = 2000
    home.reset(Authority.REMOTE_CRITICAL)
    assert gear.run(5).allowed == EVERYTHING


def test_a_reset_gives_the_precharge_its_three_tries_again(tmp_path):
    gear = Switchgear(tmp_path)
    gear.bus_ohms = 100
    gear.run(20).reset()
    assert len(gear.times("precharge", True)) == 3
    assert gear.run(25).locks == ["precharge_failed"]
    assert len(gear.times("precharge", True)) == 6


def test_a_load_that_spoils_one_precharge_needs_no_reset(tmp_path):
    gear = Switchgear(tmp_path)
    gear.bus_ohms = 100
    gear.run(3)
    gear.bus_ohms = 2000
    assert gear.run(10).allowed == EVERYTHING


def test_the_main_never_closes_while_the_bus_sensor_is_silent(tmp_path):
    gear = Switchgear(tmp_path)
    gear.home.signal({"bus": 52.8})
    gear.sensors.remove("bus")
    assert "precharge_failed" in gear.run(30).locks
    assert gear.times("contactor", True) == []


@pytest.mark.parametrize("pole", ["main", "negative"])
def test_a_weld_is_caught_by_its_feedback_and_resets_only_locally_once_mended(tmp_path, pole):
    gear = closed(tmp_path)
    getattr(gear, pole).welded = True
    home = gear.run(3, cell_7=3.8)
    opened = gear.times("contactor" if pole == "main" else "negative_contactor", False)[0]
    assert home.history("contactor_welded") == [("trip", about(opened + 0.5))]
    assert (home.locks[0], gear.amps) == ("contactor_welded", 0)

    assert gear.run(1).reset(Authority.LOCAL).locks[0] == "contactor_welded"
    getattr(gear, pole).welded = False
    assert gear.run(1).reset(Authority.REMOTE_CRITICAL).locks[0] == "contactor_welded"
    assert gear.order(on=True) == []
    home.reset(Authority.LOCAL)
    assert gear.run(10).allowed == EVERYTHING


def test_nothing_closes_beside_a_contactor_that_is_welded_at_the_start(tmp_path):
    gear = Switchgear(tmp_path)
    gear.main.closed = gear.main.welded = True
    assert gear.run(10).locks == ["contactor_welded"]
    assert gear.switchings == []


def test_without_feedback_a_weld_is_caught_by_the_current_that_goes_on_flowing(tmp_path):
    gear = closed(tmp_path, feedback=False)
    gear.main.welded = gear.negative.welded = True
    gear.inverter_obeys = False
    home = gear.run(15, cell_7=2.4)
    assert (home.locks[0], home.alarm) == ("contactor_welded", True)
    assert home.reset(Authority.LOCAL).locks[0] == "contactor_welded"


@pytest.mark.parametrize(("late_readings", "welded"), [(1, False), (2, True)])
def test_the_slowest_bms_has_two_periods_to_see_the_current_stop(tmp_path, late_readings, welded):
    packs = [pack(), pack("slow", period=30)]
    home = running(tmp_path, batteries=packs, outputs=[output("contactor")], escalation={"enabled": False}).run(5)
    home.hold(0, "slow", current=-50).hold(30 + 30 * late_readings, cell_7=3.8).hold(90, "slow")
    assert (home.contactor, "contactor_welded" in home.locks) == ("open", welded)


def test_a_sound_contactor_that_breaks_a_disobedient_load_is_not_taken_for_welded(tmp_path):
    gear = closed(tmp_path, feedback=False)
    gear.inverter_obeys = False
    assert gear.run(20, cell_7=2.4).locks == ["cell_low_critical", "cell_low"]
    assert gear.amps == 0


@pytest.mark.parametrize("pole", ["main", "negative"])
def test_a_contactor_that_is_stuck_open_latches_and_is_not_tried_again(tmp_path, pole):
    gear = Switchgear(tmp_path)
    getattr(gear, pole).stuck_open = True
    home = gear.run(20)
    assert (home.locks, home.outputs_on, home.alarm) == (["contactor_failed"], set(), True)
    assert len(gear.times("negative_contactor", True)) == 1
    assert gear.times("inverter", True) == []


def test_a_contactor_that_drops_out_latches_but_one_that_bounces_does_not(tmp_path):
    gear = closed(tmp_path)
    gear.main.stuck_open = True
    gear.run(0.1)
    gear.main.stuck_open = False
    assert gear.run(2).locks == []
    gear.main.stuck_open = True
    assert (gear.run(2).locks, gear.home.outputs_on) == (["contactor_failed"], set())


def test_lost_feedback_is_a_sensor_fault(tmp_path):
    gear = closed(tmp_path)
    gear.sensors.remove("aux")
    assert (gear.run(6).locks, gear.home.locked) == (["sensor_fault"], EVERYTHING)


def test_a_recovery_charge_closes_it_through_the_precharge(tmp_path):
    gear = closed(tmp_path)
    gear.run(10, cell_7=2.4).signal({"recovery.charge": 14})
    assert gear.run(5, cell_7=2.4).contactor == "closed"
    assert gear.order(on=True) == ["negative_contactor", "precharge", "contactor"]


def test_a_measured_precharge_succeeds_for_a_pack_that_reports_cells_but_no_voltage(tmp_path):
    assert Switchgear(tmp_path).run(30, voltage=None).contactor == "closed"


def test_a_measured_precharge_succeeds_while_the_bank_runs_on_without_a_silent_pack(tmp_path):
    gear = Switchgear(tmp_path, batteries=[pack(), pack("rack2")], bank={"run_without_silent_pack": True})
    gear.home.read("rack2")
    gear.run(3)
    gear.run(10, cell_7=3.8)
    gear.run(1).reset()
    assert gear.run(30).locks == []


def test_a_current_that_may_flow_into_a_pack_that_reports_none_is_no_weld(tmp_path):
    home = Scenario(tmp_path, batteries=[pack(), pack("rack2")], outputs=[output("contactor")])
    home.hold(0, "rack2", current=None).hold(5).hold(60, cell_7=3.8, current=-50)
    assert (home.contactor, "contactor_welded" in home.locks) == ("open", False)


def test_a_power_cut_while_the_contactor_opens_is_not_stored_as_a_weld(tmp_path):
    home = running(tmp_path, outputs=[output("contactor")]).hold(5, current=50).hold(4, current=50, cell_7=3.8)
    snapshot = home.engine.snapshot()
    assert "contactor_welded" in {home.plan.rows[each.check].rule.name for each in snapshot.findings()}
    assert [latch.name for latch in latches_in(home.plan, snapshot)] == ["cell_high_critical"]
