"""State passes to another engine by name. `profiles/conftest.py` tries that on every scenario."""

import os
import re
from pathlib import Path

import pytest

import homebattery_agent.engine
from homebattery_agent.engine import checkpoint
from homebattery_agent.engine.core import Engine
from homebattery_agent.engine.native_output import PwmChannel
from tests.agent.runtime.tick_rig import TickRig
from tests.support.scenario import CHARGING, Scenario, output, pack, running, write_config

# What is worked out anew after a checkpoint, or is no part of a step's result.
NOT_STATE = {"quiet", "first_expiry", "lost_events", "changed", "unsettled", "effects", "signals"}
NO_PARTS = {"copies", "core", "inbox", "native_output", "part", "ring", "snapshots", "tape", "tick"}


def test_whatever_a_part_changes_as_it_runs_is_kept():
    for path in Path(homebattery_agent.engine.__file__).parent.glob("*.pyx"):
        if path.stem not in NO_PARTS:
            source = path.read_text() + path.with_name("signals.pyx").read_text()
            kept = set(re.findall(r"\w+", " ".join(re.findall(r"at\((?:<int\*>)?&([^,)]+)", source))))
            running_code = " ".join(re.findall(r"nogil:\n(?:(?: {8}.*| {4}(?!c?def ).*|)\n)+", path.read_text()))
            changed = set(re.findall(r"\.(\w+)(?:\[[^]]*\])? [-+|&*/]?= ", running_code))
            changed |= set(re.findall(r"(?:held_for|every)\(board, &self\.(\w+)", running_code))
            assert (path.name, changed - kept - NOT_STATE) == (path.name, set())


def edited(home, folder, **config):
    """The same house and instant, under another file."""
    after = Scenario(folder, **config)
    after.engine, after.events = Engine(after.tables), []
    after.engine.take_over(checkpoint.transfer(home.engine, after.engine))
    after.now, after._repeating = home.now, home._repeating
    return after.run(0.001)


def test_a_lock_inside_its_hysteresis_and_a_running_delay_outlast_an_edit(tmp_path):
    home = running(tmp_path).hold(1, cell_7=3.66).hold(6, cell_7=3.5, current=-180)
    after = edited(home, tmp_path, outputs=[output("heater")], checks={"temp_low_charge": {"threshold": 3}})
    assert (after.locks, after.events) == (["cell_high"], [])
    assert after.run(5).history("current_high_discharge") == [("trip", 11)]


def test_a_tighter_threshold_acts_at_once(tmp_path):
    after = edited(running(tmp_path).hold(5, temperature=4), tmp_path, checks={"temp_low_charge": {"threshold": 5}})
    assert (after.locked, after.history("temp_low_charge")) == (CHARGING, [("trip", 5)])


def test_a_new_check_that_is_violated_from_its_first_step_trips_with_an_event(tmp_path):
    after = edited(running(tmp_path).run(5), tmp_path, batteries=[pack(), pack("rack2", topic="bms/rack2")])
    assert (after.locks, after.history("battery_offline")) == (["battery_offline"], [("trip", 5)])


@pytest.mark.parametrize(("amps", "at_once", "later"), [(50, 50, 50), (200, 120, 200)])
def test_a_limit_falls_at_once_and_rises_by_its_ramp(tmp_path, amps, at_once, later):
    after = edited(running(tmp_path).run(70), tmp_path, batteries=[pack(max_charge_current=amps)])
    assert (after.currents[0], after.run(60).currents[0]) == (at_once, later)


@pytest.mark.parametrize(("config", "mode"), [({}, "charge"), ({"mode": "idle"}, "idle")])
def test_a_command_stands_unless_the_file_has_changed_that_setting(tmp_path, config, mode):
    assert edited(running(tmp_path).set_mode("charge"), tmp_path, **config).state["mode"] == mode


def test_a_sample_goes_stale_by_the_new_period(tmp_path):
    home = running(tmp_path, batteries=[pack(period=10)]).silence("rack1").run(4)
    assert edited(home, tmp_path).run(2).history("battery_offline") == [("trip", 5)]


def damaged(saved):
    yield None
    yield saved | {"state": []}
    yield saved | {"state": saved["state"] | {"contactor": {"fields": ["state"], "rows": {"": [None, 99]}}}}
    yield saved | {"state": saved["state"] | {"startup": {"fields": ["not_after"], "rows": {"": [None, "x"]}}}}
    yield saved | {"state": saved["state"] | {"startup": {"fields": ["not_after"], "rows": {"": [None]}}}}
    yield saved | {"version": 2}


def test_a_damaged_or_newer_checkpoint_is_refused_whole(tmp_path):
    home = running(tmp_path).run(5)
    for saved in damaged(checkpoint.export(home.engine)):
        engine = Engine(home.tables)
        with pytest.raises(checkpoint.CheckpointError):
            checkpoint.restore(engine, saved)
        assert checkpoint.export(engine) == checkpoint.export(Engine(home.tables))


def test_names_that_are_not_known_are_passed_over(tmp_path):
    home = running(tmp_path).hold(5, cell_7=3.7)
    saved = checkpoint.export(home.engine)
    saved["state"]["of a later release"] = {"fields": ["x"], "rows": {"": [None, 1]}}
    saved["state"]["startup"]["fields"].append("x")
    home.engine = Engine(home.tables)
    checkpoint.restore(home.engine, saved)
    assert home.locks == ["cell_high"]


class TestOnTheTick:
    @pytest.fixture
    def rig(self, tmp_path):
        return TickRig(write_config(tmp_path, outputs=[output("charger")]))

    @pytest.fixture
    def line(self, tmp_path):
        """An output whose writes can be read back."""
        with (tmp_path / "duty").open("w+b", buffering=0) as file:
            yield PwmChannel("output:charger", file.fileno(), 0, 100), lambda: int(os.pread(file.fileno(), 1, 0))

    def swap(self, rig, outputs):
        old, rig.engine = rig.engine, Engine(rig.plan.tables())
        rig.tick.swap(rig.engine, checkpoint.transfer(old, rig.engine), 0.01, outputs)
        return old

    def test_a_swap_keeps_the_state_and_passes_on_a_late_reading(self, rig, line):
        with rig.ticking(outputs=[line[0]]):
            rig.read()
            self.swap(rig, [line[0]])
            assert (rig.locks, line[1](), rig.engine.events()) == ([], 1, [])
            rig.taken(rig.read(cell_7=3.7))  # through the old engine's inbox
            assert (rig.locks, line[1]()) == (["cell_high"], 0)

    def test_an_output_that_is_left_out_goes_off(self, rig, line):
        with rig.ticking(outputs=[line[0]]):
            rig.taken(rig.read())
            self.swap(rig, [])
            assert (rig.locks, line[1]()) == ([], 0)

    def test_a_suspended_tick_leaves_its_outputs_to_a_successor(self, rig, line):
        with rig.ticking(outputs=[line[0]]):
            serial = rig.taken(rig.read()).serial
            assert checkpoint.export(rig.engine)["state"]["engine"]["rows"][""][2] == serial
            rig.tick.suspend()
        assert line[1]() == 1
