import json
import shutil

import pytest

from homebattery_agent.store import recordings
from tests.support.scenario import pack
from tests.support.waiting import wait_until


def events(site, *options):
    result = site.agent.cli("events", *options)
    assert result.returncode == 0, result.stderr
    return result.stdout


def replayed(site, number):
    log = site.folder / f"{number}.csv"
    events(site, "--export", str(number), "--output", str(log))
    result = site.agent.cli("replay", str(log), "--json")
    assert (result.returncode, result.stderr) == (0, "")
    itself = site.agent.cli("replay", str(recordings.path_of(site.state_file.parent, number)), "--json")
    assert (itself.stdout, itself.stderr) == (result.stdout, "")
    return [json.loads(line) for line in result.stdout.splitlines()]


def changes(states, key):
    """Each new value with its time, from the first reading on."""
    timed = [(state["time"], state[key]) for state in states[1:]]
    return [entry for before, entry in zip([(0, None), *timed], timed, strict=False) if entry[1] != before[1]]


def test_a_replayed_recording_gives_the_same_verdicts_at_the_same_instants(site):
    site.run(batteries=[pack(period=1)])
    assert site.request("set", key="cell_high.threshold", value=3.62)["ok"]
    assert site.request("hold", direction="discharge", duration=3600)["ok"]
    site.bms.report(cell_7=3.63)
    site.wait_for_locks("cell_high")
    site.bms.report(cell_7=99)
    site.wait_for_locks("sensor_fault", "cell_high")
    site.latch()
    assert site.request("reset")["ok"]
    site.wait_for_locks()

    listed = [json.loads(line) for line in events(site, "--json", "--last", "100").splitlines()]
    trips = [event for event in listed if event["recording"]]
    assert [event["check"] for event in trips] == ["cell_high", "sensor_fault", "cell_high_critical"]
    assert "cell_high, sensor_fault, cell_high_critical" in events(site)

    states = replayed(site, 1)
    for trip in trips:
        first = next(state for state in states if trip["check"] in state["locks"])
        assert abs(first["time"] - trip["time"]) < 0.001
    assert states[-1]["locks"] == []
    assert states[-1]["limits"]["discharge_current"] == 0
    told = " ".join(site.agent.cli("replay", str(site.folder / "1.csv")).stdout.split())
    assert "(limit 3.62 V). It resumes below 3.42 V." in told


def test_a_recording_that_begins_in_mid_run_carries_what_was_set_and_locked_before_it(site):
    site.run(recorder={"before": 1, "after": 1})
    assert site.request("set", key="mode", value="charge")["ok"]
    assert site.request("set", key="cell_low.threshold", value=3.0)["ok"]
    site.bms.report(cell_7=3.7)
    site.wait_for_locks("cell_high")
    site.bms.report(cell_7=3.5)
    site.let_seconds_pass(4)
    site.bms.report(cell_7=3.5, temperature=46)
    site.wait_for_locks("cell_high", "temp_high_charge")
    site.let_seconds_pass(4)
    site.bms.report(cells=[2.95, *[3.3] * 14, 3.5], temperature=44)
    live = site.wait_for_locks("cell_high", "cell_low", "temp_high_charge")
    wait_until(lambda: recordings.numbers(site.state_file.parent) == [1, 2, 3])
    site.kill()  # as the trip would, if it cut this computer's power

    states = replayed(site, 3)
    assert [locks for _, locks in changes(states, "locks")][-2:] == [["cell_high", "temp_high_charge"], live["locks"]]
    assert {key: states[-1][key] for key in live} == live
    assert ",3.7," not in (site.folder / "3.csv").read_text().split("\n", 2)[2]


def test_a_lock_that_a_reload_brings_is_recorded_with_the_time_before_it(site):
    site.run()
    assert site.request("set", key="cell_low.threshold", value=3.0)["ok"]
    site.bms.report(cell_7=3.58)
    site.wait_for_cell_7(3.58)
    assert site.reload(checks={"cell_high": {"threshold": 3.57}})["ok"]
    site.wait_for_locks("cell_high")
    site.bms.report(cells=[2.95, *[3.3] * 14, 3.58])
    site.wait_for_locks("cell_high", "cell_low")

    listed = [json.loads(line) for line in events(site, "--json").splitlines()]
    trips = [(event["check"], pytest.approx(event["time"], abs=0.001)) for event in listed if event["recording"]]
    locks = [(locks[-1], time) for time, locks in changes(replayed(site, 1), "locks") if locks]
    assert (locks[-2:], "cell_high" in dict(locks[:-2])) == (trips, False)
    assert "with a reload" in events(site)


def test_old_recordings_make_room_and_a_critical_one_goes_last(site):
    site.run(recorder={"after": 1})
    site.latch()
    site.stop()
    folder = site.state_file.parent
    critical = recordings.path_of(folder, 1)
    for number in (2, 3, 4):
        shutil.copy(critical, recordings.path_of(folder, number))
    recordings.path_of(folder, 2).write_bytes(b"cut short")
    assert "000002.recording: is no whole recording" in site.agent.cli("events").stderr

    size = critical.stat().st_blocks * 512
    recordings.make_room(folder, 3 * size)
    assert recordings.numbers(folder) == [1, 3, 4]
    recordings.make_room(folder, 0)
    assert recordings.numbers(folder) == [4]
    assert site.agent.cli("events", "--export", "1").stderr == "There is no recording 1. The latest is 4.\n"
