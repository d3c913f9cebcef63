"""No flood wears the card out, delays a latch or pushes the trips out of the log."""

import asyncio
import sqlite3
from contextlib import closing

import pytest

from homebattery_agent.store import database
from homebattery_agent.store import state_store as keeper_module
from homebattery_agent.store.database import Database, Latch, Lease, StoredSetting, read_events
from homebattery_agent.store.state_store import StateStore

LATCH = Latch("cell_high_critical", "rack1.cell_max", False, "rack1.cell_7", 3.8)
PENDING = LATCH._replace(pending=True)


@pytest.fixture
def writes(monkeypatch):
    writes, transaction = [], Database._transaction
    monkeypatch.setattr(Database, "_transaction", lambda self: writes.append(1) or transaction(self))
    monkeypatch.setattr(keeper_module, "WRITES_AT_ONCE", 3)
    monkeypatch.setattr(keeper_module, "WRITES_PER_SECOND", 0)
    monkeypatch.setattr(keeper_module, "LONGEST_WAIT", 30)
    return writes


def stored(folder):
    with closing(Database(folder, 0)) as store:
        return store.stored


def test_past_the_allowance_changes_wait_for_the_flush_but_latches_and_resets_do_not(tmp_path, writes):
    async def story():
        state_store = StateStore(tmp_path, lambda _: None)
        for number in range(100):
            assert await state_store.write_settings({"key": StoredSetting(number, 0)})
            assert await state_store.write_leases([Lease("cap", number, 1, 1)])
            state_store.counters["claimed"] = number
            await state_store.save_if_changed()
        assert len(writes) == 3

        for latches in [[PENDING], []] * 100:  # a reading that hovers at a critical level
            state_store.latches = latches
            await state_store.save_if_changed()
            assert stored(tmp_path).latches == [PENDING]
        assert len(writes) == 6  # the first of them, and with it what was put off

        for latches in ([LATCH], []):
            state_store.latches = latches
            await state_store.save_if_changed()
            assert stored(tmp_path).latches == latches

        await state_store.write_settings({"key": StoredSetting("last", 0)})
        await state_store.write_leases([])
        await state_store.close()

    asyncio.run(story())
    assert (stored(tmp_path).settings["key"].value, stored(tmp_path).leases) == ("last", [])


def test_a_setting_that_fits_on_a_full_disk_does_not_end_the_warning(tmp_path, monkeypatch):
    def full(*_):
        raise sqlite3.OperationalError("database or disk is full")

    async def story():
        state_store = StateStore(tmp_path, health.append)
        state_store.latches = [LATCH]
        await state_store.save_if_changed()
        assert await state_store.write_leases([])
        await state_store.close()

    health = []
    monkeypatch.setattr(Database, "write_state", full)
    asyncio.run(story())
    assert health == [False]


def test_commands_push_no_trip_out_of_the_log(tmp_path, monkeypatch):
    monkeypatch.setattr(database, "MOST_EVENTS", 10)
    monkeypatch.setattr(database, "MOST_COMMANDED", 3)
    trip = {"event": "trip", "check": "cell_high"}
    commanded = [{"event": "setting"}, {"event": "reset"}, {"event": "trip", "check": "startup"}]
    with closing(Database(tmp_path, 0)) as store:
        store.write_state([], {}, [trip])
        for _ in range(3):
            store.write_state([], {}, commanded * 10)
    assert read_events(tmp_path, 100) == [trip, *commanded]


def test_a_new_trip_is_written_at_once_even_past_the_allowance_and_its_repeats_are_not(tmp_path, writes, monkeypatch):
    monkeypatch.setattr(keeper_module, "WRITES_AT_ONCE", 0)
    warning = {"event": "trip", "check": "cell_high_warning", "level": "warning", "battery": "rack1"}
    lock = warning | {"check": "battery_offline", "level": "lock"}

    async def story():
        state_store = StateStore(tmp_path, lambda _: None)
        for count, trip in enumerate((warning, lock, lock | {"battery": "rack2"}), 1):
            for event in [trip, trip | {"event": "heal"}] * 50:
                state_store.note(event)
                await state_store.save_after([event])
            assert (len(writes), read_events(tmp_path, 1)) == (count, [trip])
        await state_store.close()

    asyncio.run(story())
