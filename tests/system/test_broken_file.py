"""A file with a mistake, under a running agent and at a start."""

import os

import pytest

from tests.support.agent import EXECUTABLE
from tests.support.mosquitto import Mosquitto
from tests.support.pylontech import cycle
from tests.support.scenario import pack
from tests.support.site import EVERYTHING, SLOW
from tests.support.waiting import PATIENCE

SYNTAX_ERROR = "\tbank:\n"


def break_file(site, typo):
    """Returns the good text, and the place of the mistake."""
    good = site.agent.config.read_text()
    site.agent.config.write_text(good + typo)
    return good, f"{site.agent.config}:{len(good.splitlines()) + 1}: "


def wait_for_warnings(site, *warnings):
    site.wait_for("state", lambda state: state["warnings"] == list(warnings))


def test_the_local_commands_reach_the_agent_while_its_file_is_broken(site, homebattery):
    site.run()
    good, place = break_file(site, SYNTAX_ERROR)
    code, printed = homebattery("reload")
    assert (code, place in printed) == (2, True)
    assert homebattery("status")[0] == homebattery("mode", "auto")[0] == 0

    site.agent.config.write_text(good.replace("state_dir: state", "state_dir: elsewhere"))
    code, printed = homebattery("reload")
    assert (code, "state_dir cannot change" in printed) == (1, True)

    site.agent.config.write_text(good + "checks: {cell_high: {threshold: 3.66}}\n")
    for _ in range(2):
        code, printed = homebattery("reload", "--dry-run")
        assert (code, "LOOSER  checks.cell_high.threshold goes from 3.65 V to 3.66 V." in printed) == (0, True)
    assert site.latest("settings")["cell_high.threshold"] == 3.65
    site.wait_for_off()


def test_a_reload_of_another_file_is_not_taken_for_the_agents(site, homebattery):
    site.run()
    running, site.agent.config = site.agent.config, site.folder / "draft.yaml"
    site.agent.config.write_text(running.read_text())
    code, printed = homebattery("reload")
    assert (code, f"reads {running}" in printed) == (2, True)


def test_the_last_accepted_file_runs_and_protects_until_a_good_reload(site, homebattery):
    site.run()
    site.agent.config.write_text(site.agent.config.read_text() + "checks: {cell_high: {threshold: 3.62}}\n")
    assert homebattery("reload")[0] == 0
    site.stop()
    good, place = break_file(site, SYNTAX_ERROR)
    assert homebattery("check")[0] == site.agent.launch().wait() == 2

    site.agent.start("--fall-back")
    site.wait_for_off()
    wait_for_warnings(site, "config_broken")
    assert place in site.wait_for_event(event="trip", check="config_broken")["message"]
    site.bms.report(cell_7=3.63)
    site.wait_for_off("charger", "solar")
    site.bms.report()

    assert homebattery("reload")[0] == 2
    assert homebattery("reset")[0] == 0
    site.agent.config.write_text(good)
    assert homebattery("reload", "--dry-run")[0] == 0
    assert place in " ".join(homebattery("status")[1].split())
    assert homebattery("reload")[0] == 0
    wait_for_warnings(site)


def test_a_file_that_the_battery_contradicted_is_not_started_on_until_it_is_saved_again(site):
    site.run()
    assert not site.reload(batteries=[pack(period=SLOW, cells=14)])["ok"]
    site.stop()
    site.agent.start("--fall-back")
    site.wait_for_off()
    assert "cells: 14" in site.wait_for_event(event="trip", check="config_broken")["message"]
    site.stop()
    site.edit()
    site.agent.start("--fall-back")
    site.wait_for("state", lambda state: "sensor_fault" in state["locks"])


def test_a_service_runs_without_its_file_and_its_outputs_are_stopped(site):
    service = site.folder / "service"
    service.mkdir()
    env = {"STATE_DIRECTORY": str(service)}
    site.run(outputs=site.gpio_relays(), state_dir="stick/state", env=env)
    site.stop()
    site.agent.config.unlink()
    site.agent.start("--fall-back")
    site.wait_for_off()
    assert "cannot be read" in site.wait_for_event(event="trip", check="config_broken")["message"]

    site.agent.kill()
    stopping = site.chip.popen([EXECUTABLE, "stop-outputs", site.agent.config], env=os.environ | env)
    assert stopping.wait(PATIENCE) == 0
    site.wait_for_off(*EVERYTHING)


@pytest.mark.parametrize("ran_before", [False, True])
def test_with_nothing_to_fall_back_on_the_mistake_ends_the_start(site, ran_before):
    authority = Mosquitto(site.folder, tls=True).ca_file
    agent = site.configure(mqtt=site.mqtt(tls={"ca_file": str(authority)}))
    if ran_before:
        assert agent.start().stop() == 0
        authority.unlink()
    _, place = break_file(site, SYNTAX_ERROR)
    assert agent.launch("--fall-back").wait() == 2
    assert place in agent.log
    assert ("ca_file" in agent.log) == ran_before


def test_without_its_password_file_it_runs_what_needs_none_until_a_restart(site):
    site.broker = Mosquitto(site.folder, users={"me": "sesame"})
    site.login = {"username": "me", "password": "sesame"}
    (file := site.folder / "password").write_text("sesame")
    site.adapter.play(cycle(), 0.1)
    broker = site.mqtt(username="me", password_file="password")
    site.run(mqtt=broker, supply="off_grid", batteries=[site.can_pack()], outputs=site.gpio_relays())
    site.stop()
    file.unlink()
    site.agent.start("--fall-back")
    site.wait_for_off()
    site.wait_locally(lambda now: "config_broken" in now["state"]["warnings"])
    site.agent.wait_for_log("password_file")

    file.write_text("sesame")
    assert (answer := site.restart())["ok"], answer
    site.wait_for("availability", "online")
    wait_for_warnings(site)
