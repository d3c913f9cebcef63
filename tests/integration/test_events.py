"""Every event arrives, once. test_live_events.py has the same with a real broker."""

import json

import pytest
from pytest_homeassistant_custom_component.common import async_capture_events

from tests.integration.recording import BASE


@pytest.fixture
def fired(hass):
    events = async_capture_events(hass, "homebattery_event")

    def take():
        result = [(each.data["type"], each.data["check"], *["routine"] * each.data["routine"]) for each in events]
        events.clear()
        return result

    return take


async def tell(stage, *events):
    """Each is its kind, its check and its time, and follows those in the journal."""
    journal = json.loads(stage.retained[f"{BASE}/journal"])
    for kind, check, time in events:
        level = "critical" if check.endswith("critical") else "lock"
        numbered = {"run": "later", "number": len(journal["events"]) + 1}
        journal["events"].append({"event": kind, "check": check, "level": level, "time": time, **numbered})
    await stage.send(f"{BASE}/journal", journal)


async def test_what_happened_before_the_agent_was_added_is_no_news(stage, fired):
    stage.retain("cell_high")
    await stage.add()
    assert fired() == []
    await stage.play("healed")
    assert fired() == [("unlocked", "cell_high"), ("warning_ended", "cell_high_warning")]


async def test_what_is_missed_waits_until_automations_listen_and_comes_once(hass, stage, entry, fired):
    async with stage.home_assistant_down(entry):
        await stage.play("critical")
    assert fired() == []
    await stage.finish_start()
    await stage.wait(1)
    events = fired()
    assert [events.count((kind, "cell_high_critical")) for kind in ("locked", "alarm_on")] == [1, 1]
    assert hass.states.get("event.garage_event").attributes["event_type"] == "trip"

    async with stage.home_assistant_down(entry):
        pass
    await stage.finish_start()
    await stage.wait(1)
    assert fired() == []


async def test_the_last_words_of_an_agent_that_has_lost_its_power_arrive(stage, entry, fired):
    async with stage.home_assistant_down(entry):
        await stage.play("cell_high")
        await stage.stop_agent()
    await stage.finish_start()
    await stage.wait(5)
    assert ("locked", "cell_high") in fired()


async def test_an_old_or_broken_journal_repeats_nothing(stage, entry, fired):
    await stage.play("cell_high")
    old = stage.retained[f"{BASE}/journal"]
    await stage.play("healed")
    latest = stage.retained[f"{BASE}/journal"]
    fired()
    for journal in (old, "", "junk", {"version": 1, "events": [1, {"run": [], "number": 9}]}, {"version": 2}, latest):
        await stage.send(f"{BASE}/journal", journal)
    assert fired() == []


async def test_an_agent_without_a_journal_is_heard_and_so_is_its_update(stage, fired):
    manifest, journal = stage.manifest(), stage.retained.pop(f"{BASE}/journal")
    stage.retained[f"{BASE}/manifest"] = json.dumps({key: manifest[key] for key in manifest.keys() - {"journal"}})
    await stage.add()
    await stage.send(f"{BASE}/event", {"event": "trip", "check": "cell_low", "level": "lock"}, retain=False)
    assert fired() == [("locked", "cell_low")]
    await stage.send(f"{BASE}/journal", journal)
    await stage.send(f"{BASE}/manifest", manifest)
    assert fired().count(("locked", "startup")) == 1


async def test_a_lock_that_only_waits_for_the_first_reading_is_routine(stage, entry, fired):
    await tell(stage, ("trip", "cell_high_critical", 0), ("trip", "battery_offline", 0), ("trip", "startup", 0))
    assert fired() == [("locked", "cell_high_critical"), ("locked", "startup")]
    await tell(stage, ("heal", "battery_offline", 9000))  # the clock has been set meanwhile
    await stage.wait(61)
    assert fired() == [("locked", "battery_offline", "routine"), ("unlocked", "battery_offline", "routine")]
    await tell(stage, ("trip", "battery_offline", 9001))
    assert fired() == [("locked", "battery_offline")]


async def test_a_pack_that_is_silent_from_the_start_is_told_even_across_a_restart(stage, entry, fired):
    await tell(stage, ("trip", "battery_offline", 0), ("trip", "startup", 0))
    async with stage.home_assistant_down(entry):
        pass
    await stage.finish_start()
    assert fired() == [("locked", "startup")]
    await stage.wait(61)
    assert fired() == [("locked", "battery_offline")]


async def test_a_long_silence_after_a_start_is_not_routine_when_it_is_heard_of_later(stage, entry, fired):
    await tell(stage, ("trip", "battery_offline", 0), ("trip", "startup", 0), ("heal", "battery_offline", 600))
    assert fired()[1:] == [("locked", "battery_offline"), ("unlocked", "battery_offline")]


async def test_what_stands_through_a_restart_is_told_once(stage, entry, fired):
    journal = json.loads(stage.retained[f"{BASE}/journal"])
    warning = {"event": "trip", "check": "weak_cell", "level": "warning", "battery": "rack1", "cell": 3, "time": 1}
    again, lock = warning | {"at_start": True}, {"event": "trip", "check": "cell_low", "level": "lock", "time": 0}

    async def run(*events):
        """Those that fire a trigger."""
        name = f"run{len(journal['events'])}"
        start = {"event": "trip", "check": "startup", "level": "lock", "time": 0, "at_start": True}
        journal["events"] += [each | {"run": name, "number": n} for n, each in enumerate((start, *events), 1)]
        await stage.send(f"{BASE}/journal", journal)
        return [event[0] for event in fired()[1:] if "routine" not in event]

    assert await run(warning) == ["warning"]
    assert await run(again) == []
    async with stage.home_assistant_down(entry):
        pass
    await stage.finish_start()
    assert await run(again, again | {"cell": 4}) == ["warning"]
    assert await run(warning) == ["warning"]  # long after the start, so it had ended unseen
    assert await run() == []
    assert await run(again, again | {"event": "heal"}, again) == ["warning", "warning_ended", "warning"]

    restored = lock | {"at_start": True, "restored": True}
    assert await run(lock | {"time": 5}) == ["locked"]
    assert await run(restored, lock | {"event": "heal"}) == ["unlocked"]
    assert await run(restored) == ["locked"]
