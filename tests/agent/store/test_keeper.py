import asyncio
import sqlite3
import threading
from contextlib import closing

import pytest

from homebattery_agent.store import state_store as keeper_module
from homebattery_agent.store.database import KEPT_LOCK, Database, Latch
from homebattery_agent.store.state_store import StateStore

LATCH = Latch("cell_high_critical", "rack1.cell_max", False, "rack1.cell_7", 3.8)
PENDING = Latch("cell_low_critical", "rack1.cell_min", True, "rack1.cell_1", 2.4)


class Disk:
    def __init__(self):
        self.full = False
        self.turning = threading.Event()
        self.turning.set()
        self.writes = 0


@pytest.fixture
def disk(monkeypatch):
    disk, write_state = Disk(), Database.write_state

    def write(*arguments):
        disk.turning.wait()
        disk.writes += 1
        if disk.full:
            raise sqlite3.OperationalError("database or disk is full")
        write_state(*arguments)

    monkeypatch.setattr(Database, "write_state", write)
    monkeypatch.setattr(keeper_module, "LONGEST_WAIT", 30)
    yield disk
    disk.turning.set()


def stored_after(folder, story):
    async def tell():
        health = []
        state_store = StateStore(folder, health.append)
        await story(state_store, health)
        await state_store.close()

    asyncio.run(tell())
    with closing(Database(folder, 10)) as database:
        return database.stored


def test_a_latch_is_written_at_once_and_events_alone_are_not(tmp_path, disk):
    async def story(state_store, _):
        state_store.note({"n": 1})
        await state_store.save_if_changed()
        assert disk.writes == 0
        state_store.latches = [LATCH]
        await state_store.save_if_changed()
        await state_store.save_if_changed()
        assert disk.writes == 1
        state_store.note({"n": 2})

    stored = stored_after(tmp_path, story)
    assert (stored.latches, stored.events) == ([LATCH], [{"n": 1}, {"n": 2}])


def test_a_lock_is_written_at_once_and_its_flapping_and_its_end_are_not(tmp_path, disk):
    async def story(state_store, _):
        for value in range(10):
            for counters in ({f"{KEPT_LOCK}cell_high": value}, {}):
                state_store.counters = counters
                await state_store.save_if_changed()
                assert disk.writes == 1
        state_store.counters = {f"{KEPT_LOCK}cell_low": 1}
        await state_store.save_if_changed()
        assert disk.writes == 2
        state_store.counters = {}

    assert stored_after(tmp_path, story).counters == {}


def test_after_a_failure_the_next_latch_is_tried_at_once_and_nothing_is_lost(tmp_path, disk):
    async def story(state_store, health):
        disk.full = True
        state_store.note({"n": 1})
        state_store.counters["charged"] = 5
        await state_store.save_if_changed()
        assert (health, state_store.written_counters) == ([False], {})

        disk.full = False
        state_store.latches = [LATCH]
        await state_store.save_if_changed()
        async with asyncio.timeout(30):
            while health != [False, True]:
                await asyncio.sleep(0.01)

    stored = stored_after(tmp_path, story)
    assert (stored.latches, stored.counters, stored.events) == ([LATCH], {"charged": 5}, [{"n": 1}])


def test_a_slow_disk_holds_up_no_report_but_closing_waits_for_it(tmp_path, disk, monkeypatch):
    monkeypatch.setattr(keeper_module, "LONGEST_WAIT", 0.01)

    async def story(state_store, _):
        disk.turning.clear()
        state_store.latches = [LATCH, PENDING]
        await state_store.save_if_changed()
        assert disk.writes == 0
        state_store.forget_pending_latches()
        asyncio.get_running_loop().call_later(0.2, disk.turning.set)

    assert stored_after(tmp_path, story).latches == [LATCH]


def test_closing_alone_keeps_a_pending_latch(tmp_path):
    async def story(state_store, _):
        state_store.latches = [PENDING]

    assert stored_after(tmp_path, story).latches == [PENDING]
