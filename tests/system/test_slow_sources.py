"""A restart, with devices that take long to give their next reading."""

import json
import shutil
import time
from pathlib import Path

import pytest

import tests.support
from tests.support.faults import Faults
from tests.support.scenario import pack
from tests.support.web_device import WebMeter

BLUETOOTH = {key: value for key, value in pack().items() if key != "topic"} | {
    "driver": "ble",
    "address": "C8:47:80:0A:1B:2C",
    "period": 1,
}


def silent_after(seconds):
    return {"checks": {"battery_offline": {"threshold": seconds}}}


def trips(site):
    return [event["check"] for event in site.history("event") if event["event"] == "trip"]


@pytest.fixture
def bluetooth(site):
    """Gives a function that sets how the BMS behaves."""
    site.env, folder = Faults(site).env, site.folder / "python"
    shutil.copy(Path(*tests.support.__path__, "slow_ble.py"), folder)
    with (folder / "sitecustomize.py").open("a") as file:
        file.write("import slow_ble\n")

    def behave(connects_in, cells=3.3):
        (folder / "next").write_text(json.dumps({"connects_in": connects_in, "cells": cells}))
        (folder / "next").replace(folder / "ble.json")

    return behave


def test_a_bluetooth_pack_that_would_count_as_silent_refuses_until_it_is_given_time(site, bluetooth):
    bluetooth(connects_in=4)
    site.run(env=site.env, batteries=[BLUETOOTH], **silent_after(3))
    site.observer.forget_all()
    answer = site.restart()
    assert (answer["ok"], "checks.battery_offline.threshold" in answer["message"]) == (False, True), answer
    assert "rack1 may take" in site.reload(batteries=[BLUETOOTH | {"reset_adapter": False}])["message"]

    assert site.reload(batteries=[BLUETOOTH], **silent_after(20))["ok"]
    assert (answer := site.restart())["ok"], answer
    bluetooth(connects_in=4, cells=3.31)
    site.wait_for_cell_7(3.31)
    assert (trips(site), set(site.sent_to("inverter"))) == ([], {"ON"})


def test_off_grid_it_takes_a_reading_that_the_house_can_ride_through_on(site, bluetooth):
    bluetooth(connects_in=0, cells=3.03)
    site.run(env=site.env, supply="off_grid", batteries=[BLUETOOTH], **silent_after(3))
    site.observer.forget_all()
    bluetooth(connects_in=5, cells=3.03)
    answer = site.restart()
    assert (answer["ok"], "well inside its locks" in answer["message"]) == (False, True), answer

    bluetooth(connects_in=5)
    site.wait_for_cell_7(3.3)
    assert (answer := site.restart())["ok"], answer
    site.wait_for_off("charger", "solar")
    site.wait_for_off()
    assert set(site.sent_to("inverter")) == {"ON"}


def test_a_slow_web_server_refuses_until_its_readings_last_long_enough(site):
    def slowly():
        time.sleep(3.5)
        return 20

    with WebMeter(slowly) as server:
        fuse = server.keys() | {"name": "fuse", "timeout": 8}
        site.run(signals=[fuse | {"period": 1}])
        site.wait_locally(lambda now: now["signals"]["fuse"] == 20)
        assert "fuse may take 4 s" in site.restart()["message"]
        assert site.reload(signals=[fuse | {"period": 3}])["ok"]
        assert (answer := site.restart())["ok"], answer
        assert site.overview()["signals"]["fuse"] == 20


def test_a_pack_that_publishes_seldom_keeps_its_reading(site):
    site.run()
    site.bms.fall_silent()
    site.observer.forget_all()
    assert site.restart()["ok"]
    site.let_seconds_pass(1)
    assert (trips(site), site.overview()["batteries"]["rack1"]["cells"][6]) == ([], 3.3)
