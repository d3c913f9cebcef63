"""Set-up over the broker: who may, and what becomes of the file."""

import json
import re
import stat
from contextlib import ExitStack

import pytest

from tests.support.agent import Agent
from tests.support.paired import Paired
from tests.support.rs485_inverter import Rs485Inverter
from tests.support.serial_frames import Pack
from tests.support.serial_port import SerialPort, serial_pack
from tests.support.shelly import FakeShelly
from tests.support.site import BASE
from tests.support.waiting import wait_until

RATINGS = {"cells": 16, "capacity": 280, "max_charge_current": 100, "max_discharge_current": 150}
SMALLER = {"batteries": {"rack1": {"capacity": 200}}}


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


def code_of(agent, *options):
    return re.search(r"\w{4}(-\w{4}){4}", agent.cli("pair", *options).stdout)[0]


@pytest.fixture
def paired(site, stack):
    site.run()
    paired = stack.enter_context(Paired(site.broker))
    assert paired.pair(code_of(site.agent))["ok"]
    return paired


@pytest.fixture
def new_agent(site, stack, tmp_path):
    """As a launcher starts it: without a file, and paired by the code that it has obtained."""
    site.broker.start()
    site.observer.wait_until_connected()
    env = {"HOMEBATTERY_BROKER": f"{site.broker.host}:{site.broker.port}", "HOMEBATTERY_ID": "new"}
    site.agent = agent = Agent(tmp_path / "new.yaml", env=env | {"STATE_DIRECTORY": str(tmp_path / "state")})
    stack.callback(agent.kill)
    assert agent.launch().wait() == 2
    agent.launch("--set-up", "--fall-back").wait_for_log("not set up")
    offer = json.loads(agent.cli("pair", "--json").stdout)
    paired = stack.enter_context(Paired(site.broker, f"{offer['root']}/{offer['id']}"))
    assert paired.pair(offer["code"])["ok"]
    return paired


def test_from_no_file_to_a_protected_battery_and_a_passed_drill(site, new_agent, stack, tmp_path):
    bms = stack.enter_context(SerialPort(tmp_path, "jbd", {None: Pack(temperatures=(20, 21, -30))}))
    inverter = stack.enter_context(Rs485Inverter(tmp_path)).poll()
    wait_until(lambda: site.observer.latest("homebattery/new/setup"), what="the announcement")
    assert "not set up" in site.agent.cli("status").stderr

    (pack,) = new_agent.ask("search", port=bms.path, driver="jbd")["packs"]
    assert (len(pack["reading"]["cells"]), pack["suggested"]["probes"]) == (16, [1, 2])
    change = {
        "id": "garage",
        "chemistry": "lfp",
        "batteries": {"pack1": pack["entry"] | RATINGS | {"probes": [1, 2], "period": 1}},
        "outputs": {"axpert": {"driver": "inverter_rs485", "port": inverter.path, "make": "voltronic"}},
    }
    review = new_agent.change("check", change)
    assert review["charge_voltage"] == pytest.approx(55.2, abs=1.7)
    assert any("no relay backs it" in warning for warning in review["warnings"])
    assert "16 cells of nmc charge to" in new_agent.change("check", change | {"chemistry": "nmc"})["message"]
    assert (inverter.answers, "batteries" in site.agent.config.read_text()) == ([], False)

    answer = new_agent.change("write", change)
    new_agent.base = "homebattery/garage"
    new_agent.wait_for_another_run(answer)
    inverter.wait_for(charging=True, discharging=True)
    assert not site.observer.latest("homebattery/new/setup")
    assert new_agent.ask("simulated_drill")["passed"]
    assert "uses this port for pack1" in new_agent.ask("search", port=bms.path)["message"]
    assert site.agent.stop() == 0


def test_a_search_on_a_port_in_use_finds_a_further_pack_and_locks_nothing(site, stack, tmp_path):
    packs = {address: Pack(current=0) for address in range(1, 16)}
    bus, hurried = (stack.enter_context(SerialPort(tmp_path, driver, packs)) for driver in ("daly", "pace"))
    site.start(batteries=[serial_pack("rack1", bus, period=2), serial_pack("rack2", hurried, period=1)])
    site.wait_for_locks()
    paired = stack.enter_context(Paired(site.broker))
    assert paired.pair(code_of(site.agent))["ok"]
    assert "read so often" in paired.ask("search", port=hurried.path)["message"]
    assert "only more packs of its make" in paired.ask("search", port=bus.path, driver="pace")["message"]

    site.observer.forget_all()
    found = paired.ask("search", port=bus.path)["packs"]
    assert [pack["entry"]["address"] for pack in found] == list(range(2, 16))
    assert (len(found[0]["reading"]["cells"]), 16 in dict(bus.asked)) == (16, True)
    assert not [each.text for each in site.observer.history(f"{BASE}/event") if "rack1" in each.text]
    assert "rack1: no reply" not in site.agent.log


def test_a_file_that_the_agent_cannot_start_on_is_taken_back(site, new_agent):
    before = site.agent.config.read_text()
    change = {
        "chemistry": "lfp",
        "batteries": {"pack1": {"driver": "home_assistant"} | RATINGS},
        "outputs": {"relay": {"driver": "gpio", "line": 200, "controls": ["charger"]}},
    }
    new_agent.wait_for_another_run(new_agent.change("write", change))
    settings = new_agent.ask("settings")
    assert (settings["set_up"], site.agent.config.read_text()) == (False, before)
    assert "relay" in settings["failure"]


def test_only_a_paired_home_assistant_is_heard_and_each_request_once(site, stack):
    site.run()
    first, second = (stack.enter_context(Paired(site.broker)) for _ in range(2))
    assert first.ask("settings")["refused"] == "not_paired"
    code = code_of(site.agent)
    assert first.pair("0000-0000-0000-0000-0000")["refused"] == "wrong_code"
    assert first.pair(code)["ok"]
    assert second.pair(code)["refused"] == "wrong_code"
    keys = site.state_file.with_name("pairing.json")
    assert (stat.S_IMODE(keys.stat().st_mode), json.loads(keys.read_text())["version"]) == (0o600, 1)

    assert first.change("write", SMALLER)["ok"]
    write = first.sent[-1]
    assert first.send_again(write)["refused"] == "stale"
    site.stop()
    site.start()
    assert first.ask("settings")["ok"]
    assert first.send_again(write)["refused"] == "stale"

    assert second.pair(code_of(site.agent))["ok"]
    assert first.ask("settings")["refused"] == "not_paired"
    assert "Unpaired" in site.agent.cli("pair", "--remove").stdout
    assert second.ask("settings")["refused"] == "not_paired"


def test_a_change_is_reviewed_reloaded_and_restored(site, paired):
    file = site.agent.config
    file.write_text(before := f"# Meine Garage, 20 °C\n{file.read_text()}# the end\n")
    change = {"batteries": {"rack1": {"max_charge_current": 120}}}
    assert any(each["looser"] and "120 A" in each["text"] for each in paired.change("check", change)["changes"])
    assert file.read_text() == before

    assert paired.change("write", change)["ok"]
    assert file.read_text() == before.replace("max_charge_current: 100", "max_charge_current: 120")
    assert json.loads(site.state_file.with_name("accepted.json").read_text())["text"] == file.read_text()

    file.write_text("batteries: [")
    settings = paired.ask("settings")
    assert "not valid YAML" in settings["mistake"]
    assert paired.ask("write", revision=settings["revision"], version=settings["versions"][0]["number"])["ok"]
    assert file.read_text() == before


def test_an_edit_by_hand_is_never_overwritten(site, paired):
    revision = paired.ask("settings")["revision"]
    edited = site.edit(supply="off_grid").read_text()
    assert "edited meanwhile" in paired.ask("write", revision=revision, change=SMALLER)["message"]
    assert site.agent.config.read_text() == edited


def test_a_refused_reload_puts_the_file_back(site, paired):
    before = site.agent.config.read_text()
    site.publisher("bms/rack2").report(cells=[3.3] * 15)
    answer = paired.change(
        "write", {"batteries": {"rack2": {"driver": "mqtt", "topic": "bms/rack2", "period": 1} | RATINGS}}
    )
    assert (answer["ok"], "rack2" in answer["message"]) == (False, True)
    assert (site.agent.config.read_text(), paired.ask("settings")["versions"]) == (before, [])


def test_another_chemistry_or_count_is_held_against_the_present_readings(site, paired):
    def doubts(change):
        return " ".join(each for each in paired.change("check", change)["warnings"] if each.startswith("rack1: Th"))

    site.bms.report(soc=62)
    wait_until(lambda: "That fits lfp" in doubts({"chemistry": "nmc"}), what="the state of charge to be judged")
    assert "at which lto is locked" in doubts({"chemistry": "lto"})
    assert "The BMS reports 16 cells" in doubts({"batteries": {"rack1": {"cells": 15}}})
    assert not doubts(SMALLER)


def locks_of(answer):
    assert all("text" in each for each in answer["lock_texts"])
    return " ".join(each["message"] for each in answer["lock_texts"])


def test_the_locks_of_a_mistyped_rating_are_told_before_and_after(site, paired):
    typo = {"batteries": {"rack1": {"max_discharge_current": 5}}}
    site.bms.report(current=-100)
    wait_until(lambda: "heat rack1" in locks_of(paired.change("check", typo, foresee=True)), what="the heat to tell")
    assert "current of rack1 is 100 A" in locks_of(paired.change("check", typo, foresee=True))
    assert not locks_of(paired.change("check", SMALLER, foresee=True)) + locks_of(paired.change("write", SMALLER))
    site.bms.report(current=0)
    wait_until(lambda: "100 A" not in locks_of(paired.change("check", typo, foresee=True)), what="the load to end")
    assert "heat rack1" in locks_of(paired.change("check", typo, foresee=True))
    site.bms.report(current=-100)
    site.wait_locally(lambda now: now["batteries"]["rack1"]["current"] == -100)
    caused = locks_of(paired.change("write", typo))
    assert ("heat rack1" in caused, "current of rack1 is 100 A" in caused) == (True, True), caused


def test_a_new_pack_is_held_against_the_limits_by_what_was_heard_of_it(paired):
    def check(**reading):
        change = {"batteries": {"rack2": {"driver": "mqtt", "topic": "bms/rack2"} | RATINGS}}
        sound = {"voltage": 52.8, "current": 0, "cells": [3.3] * 16, "temperatures": [20, None, -50]}
        return paired.change("check", change, foresee=True, readings={"rack2": sound | reading})

    assert locks_of(check()) == ""
    assert "locks discharging now: cell 16 of rack2 is 2.79 V" in locks_of(check(cells=[3.3] * 15 + [2.79]))
    assert "locks charging now: probe 2 of rack2 is -3 °C" in locks_of(check(temperatures=[4, -3]))
    assert "current of rack2 is 400 A" in locks_of(check(current=-400))
    assert "must hold numbers" in check(cells="low")["message"]


def test_a_file_that_a_killed_agent_was_trying_is_taken_back(site, paired):
    before, revision = site.agent.config.read_text(), paired.ask("settings")["revision"]
    site.bms.fall_silent()
    change = {"batteries": {"rack1": {"cells": 15}, "rack2": {"driver": "mqtt", "topic": "bms/rack2"} | RATINGS}}
    write = {"command": "write", "revision": revision, "change": change, "ticket": paired.ask("hello")["ticket"]}
    paired._exchange(write, paired.key, "paired", patience=0)
    site.agent.wait_for_log("Waiting for a reading")
    site.kill()
    assert site.agent.config.read_text() != before

    site.bms.report()
    site.observer.forget_all()
    site.agent.start()
    assert site.agent.config.read_text() == before
    site.wait_for_locks()
    site.wait_for_off()
    assert "while it was trying" in paired.ask("settings")["failure"]


def test_the_first_contactor_needs_a_confirmed_stop_and_start(site, paired):
    change = {"outputs": {"main": {"driver": "mqtt", "topic": "main/set", "controls": ["contactor"]}}}
    review = paired.change("check", change, foresee=True)
    assert (review["needs_stop"], review["lock_texts"]) == (True, [])
    assert "Confirm that" in paired.change("write", change)["message"]
    paired.wait_for_another_run(paired.change("write", change, stop_and_start=True))
    wait_until(lambda: site.observer.latest("main/set") == "ON", what="the contactor to close")


def test_a_password_is_written_and_never_shown(site, paired, stack):
    shelly = stack.enter_context(FakeShelly(password="hunter2"))
    relay = {"driver": "shelly", "controls": ["solar"]} | shelly.keys() | {"password": "hunter2"}
    answer = paired.change("write", {"outputs": {"plug": relay}})
    assert answer["ok"]
    assert "hunter2" in site.agent.config.read_text()
    assert not site.agent.config.stat().st_mode & stat.S_IRWXO
    assert "hunter2" not in str((answer, paired.ask("settings"), paired.sent, site.agent.log))


def test_what_needs_somebody_beside_the_battery_needs_a_confirmation(site, paired):
    assert "Confirm that" in paired.ask("reset")["message"]
    assert "beside the battery" in paired.ask("reset", confirmed=True)["message"]
    assert "nothing to recover from" in paired.ask("recover", confirmed=True)["message"]
    assert paired.ask("unpair")["ok"]
    assert paired.ask("reset", confirmed=True)["refused"] == "not_paired"
