"""`homebattery restart`, with the contactor closed and current flowing."""

import fcntl
import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import pytest

from tests.endurance.house import House
from tests.support.can_inverter import limits_in
from tests.support.every_output import ON, every_output
from tests.support.faults import Faults
from tests.support.mosquitto import Mosquitto
from tests.support.observer import Observer
from tests.support.scenario import output, pack
from tests.support.serial_frames import Pack
from tests.support.site import BASE, CHARGING, EVERYTHING, SLOW
from tests.support.waiting import wait_until
from tests.support.watchdogs import Listener
from tests.system.test_gpio import FEEDBACK, MAIN, PRECHARGE, steps


class Running:
    """Three kinds of pack and every kind of relay, and what each device has seen since all was on."""

    def __init__(self, site, stack):
        self.site, self.house, self.faults = site, House(site, stack), Faults(site)
        self.watchdogs = stack.enter_context(closing(Listener(site.folder)))
        chip = site.chip
        chip.drive(FEEDBACK, 0)
        chip.on_write = lambda write: write.line == MAIN and chip.drive(FEEDBACK, write.level)
        site.bms.report(current=-30)
        site.edit(
            watchdog=self.watchdogs.key,
            signals=[site.gpio("contact", FEEDBACK)],
            contactor={"feedback": "contact", "feedback_time": 2, "precharge_time": 0.1, "open_delay": 0.2},
        )
        contactors = site.gpio("main", MAIN, controls="contactor"), site.gpio("pre", PRECHARGE, controls="precharge")
        self.house.configure(*site.gpio_relays(), *contactors, env=self.faults.env | self.watchdogs.env, stale_after=10)
        site.agent.start()
        site.wait_for("state", lambda state: (state["stage"], state["locks"]) == ({"contactor": "closed"}, []))
        self.house.hybrid.wait_for(charging=True, discharging=True)
        wait_until(lambda: self.house.shelly.on and all(site.sent_to(name)[-1:] == ["ON"] for name in EVERYTHING))
        site.observer.forget_all()
        self.house.shelly.requests.clear()
        self.house.hybrid.received.clear()
        self._steps = steps(chip)

    def assert_undisturbed(self):
        site, house = self.site, self.house
        site.let_seconds_pass(1)
        assert steps(site.chip) == self._steps
        assert {text for name in EVERYTHING for text in site.sent_to(name)} == {"ON"}
        assert [call for call in house.shelly.requests if "on=false" in call] == []
        assert min(min(limits_in(data)) for data in house.hybrid.frames(0x351)) > 0
        assert "offline" not in site.history("availability")
        assert [event for event in site.history("event") if event["event"] == "trip"] == []
        assert (site.overview()["state"]["warnings"], list(site.problems())) == ([], ["watchdog"])  # no timeout
        assert b"V" not in self.watchdogs.device.read_bytes()

    def assert_protected(self):
        """By a pack on each kind of link."""
        self.site.bms.report(cell_7=3.66)
        self.site.wait_for_off(*CHARGING)
        self.site.observer.wait_for("charger/set", "OFF")
        self.house.hybrid.wait_for(charging=False, discharging=True)
        wait_until(lambda: not self.house.shelly.on)
        self.house.can_reports(current=-7)
        self.house.port.packs[None] = Pack(current=-8)
        self.site.wait_locally(lambda now: [now["batteries"][f"rack{n}"]["current"] for n in (2, 3)] == [-7, -8])


@pytest.fixture
def running(site):
    with ExitStack() as stack:
        yield Running(site, stack)


def refused(answer, text):
    return not answer["ok"] and text in answer["message"] and "carries on" in answer["message"]


def test_no_device_notices_three_restarts_and_the_watched_process_stays(running, homebattery):
    site = running.site
    assert homebattery("restart")[0] == 0
    second, third = site.restart(), site.restart()
    assert "has taken over" in third["message"], (second, third)
    wait_until(lambda: site.agent.family == {site.agent.process.pid, third["pid"]})
    fed = running.watchdogs.messages.count("WATCHDOG=1"), running.watchdogs.device.stat().st_size
    running.assert_undisturbed()
    wait_until(lambda: running.watchdogs.messages.count("WATCHDOG=1") > fed[0])
    assert running.watchdogs.device.stat().st_size > fed[1]
    assert running.watchdogs.senders == {site.agent.process.pid}  # systemd hears nobody else
    assert site.agent.cli("stop-outputs").returncode == 1
    assert "has taken over" in site.agent.log

    running.assert_protected()
    site.stop()
    site.wait_for_off(*EVERYTHING)
    assert (site.chip.level(MAIN), site.agent.family, site.sql("SELECT name FROM latches")) == (0, set(), [])
    assert running.watchdogs.device.read_bytes().endswith(b"V")


def test_the_old_version_carries_on_wherever_the_new_one_fails_before_its_commit(running):
    site = running.site
    for step, fault, reason in (
        ("accepted", "raise", "an injected fault"),
        ("ready", "kill_the_new", "ended by SIGKILL"),
        ("prepared", "raise", "an injected fault"),
        ("prepared", "hang", "did not answer in time"),
    ):
        with running.faults.in_a_handover(step, fault):
            assert refused(answer := site.restart(), reason), answer
        assert site.agent.family == {site.agent.process.pid}
    running.assert_undisturbed()
    assert site.restart()["ok"]
    running.assert_undisturbed()
    running.assert_protected()


@contextmanager
def rival_for(*ports):
    """Another program, which takes each port as soon as it is free. Gives those that it got."""
    taken, done = set(), threading.Event()

    def try_each():
        while not done.wait(0.002):
            for port in ports:
                descriptor = os.open(port, os.O_RDWR | os.O_NOCTTY)
                with suppress(BlockingIOError):
                    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    taken.add(port)
                os.close(descriptor)

    with ThreadPoolExecutor() as pool:
        trying = pool.submit(try_each)
        try:
            yield taken
        finally:
            done.set()
    trying.result()


def test_ports_stay_locked_and_can_adapters_on_their_bus_until_a_stop(running):
    site, adapters = running.site, (running.site.adapter, running.house.hybrid)
    ports = {running.house.port.path, *(adapter.path for adapter in adapters)}
    for adapter in adapters:
        adapter.commands.clear()
    with rival_for(*ports) as taken:
        with running.faults.in_a_handover("prepared", "raise"):
            assert not site.restart()["ok"]
        assert [site.restart()["ok"] for _ in range(2)] == [True, True]
        running.assert_protected()
        assert (taken, [adapter.commands for adapter in adapters]) == (set(), [[], []])

        assert site.reload(batteries=site._config["batteries"][:2])["ok"]
        wait_until(lambda: taken == {running.house.port.path})  # no earlier process has kept it
        site.stop()
        wait_until(lambda: taken == ports and all(adapter.commands == ["C"] for adapter in adapters))


def test_a_stop_in_the_middle_switches_everything_off(running):
    with running.faults.in_a_handover("prepared", "stop_the_old"):
        running.site.restart()
    assert running.site.agent.wait() == 0
    running.site.wait_for_off(*EVERYTHING)
    running.house.hybrid.wait_for(charging=False, discharging=False)
    assert (running.site.chip.level(MAIN), running.house.shelly.on, running.site.agent.family) == (0, False, set())


@pytest.mark.parametrize(
    ("step", "fault"), [("prepared", "kill_the_old"), ("running", "kill_the_old"), ("running", "kill_the_new")]
)
def test_a_death_on_either_side_of_the_commit_ends_both_and_fires_the_wills(site, step, fault):
    """A successor whose predecessor is killed freezes itself here, so it is the kernel that ends it."""
    faults = Faults(site)
    site.run(env=faults.env)
    with faults.in_a_handover(step, fault):
        assert not site.restart()["ok"]
    assert site.agent.wait() != 0
    wait_until(lambda: not site.agent.family)
    site.wait_for_off(*EVERYTHING)
    site.wait_for("availability", "offline")


@pytest.mark.parametrize("victim", ["the watched process", "the agent beneath it"])
def test_either_dies_with_the_other_after_a_restart(site, victim):
    site.run()
    *_, answer = site.restart(), site.restart()
    wait_until(lambda: len(site.agent.family) == 2 and site.sent_to("solar")[-1] == "ON")
    wait_until(lambda: "waiter" in Path(f"/proc/{site.agent.process.pid}/cmdline").read_text())
    os.kill(site.agent.process.pid if "watched" in victim else answer["pid"], signal.SIGKILL)
    assert site.agent.wait() == -signal.SIGKILL
    site.wait_for_off(*EVERYTHING)
    site.wait_for("availability", "offline")
    assert site.agent.family == set()


def test_energy_commands_settings_a_cap_and_a_latch_carry_on(site):
    site.run()
    assert site.request("set", key="cell_low.threshold", value=2.95)["ok"]
    site.bms.report(current=-68.2)  # 1 Wh a second
    site.wait_locally(lambda now: now["batteries"]["rack1"]["current"] == -68.2)
    began = time.monotonic()
    with ThreadPoolExecutor() as pool:
        restarting = pool.submit(lambda: [site.restart() for _ in range(2)])
        while not restarting.done():  # each waits for its reply
            assert site.request("set_limit", limit="charge_current", value=20, duration=600)["ok"]
            time.sleep(0.1)
    assert [answer["ok"] for answer in restarting.result()] == [True] * 2, restarting.result()
    seconds = time.monotonic() - began
    site.latch()
    assert site.restart()["ok"]
    now = site.overview()
    assert (now["state"]["locks"], now["remote_settings"]) == (["cell_high_critical"], {"cell_low.threshold": 2.95})
    assert site.request("reset")["ok"]
    site.wait_for("state", lambda state: state["limits"]["charge_current"] == 20)
    site.stop()
    assert site.latest("energy/rack1")["discharged"] * 1000 == pytest.approx(seconds, abs=2)


def test_only_the_broker_and_the_watchdog_may_differ_and_an_mqtt_contactor_stays_closed(site, homebattery):
    site.broker = Mosquitto(site.folder, users={"old": "1", "new": "2"})
    site.login = {"username": "old", "password": "1"}
    relays = [output(name, topic=f"{name}/set", repeat=1) for name in (*EVERYTHING, "contactor", "precharge")]
    with closing(Listener(site.folder)) as watchdog:
        site.run(mqtt=site.mqtt(**site.login), outputs=relays, watchdog=watchdog.key, contactor={"precharge_time": 0.1})
        site.wait_for("state", lambda state: state["stage"] == {"contactor": "closed"})
        site.let_seconds_pass(1)
        site.observer.forget_all()
        site.edit(batteries=[pack(period=SLOW, capacity="much")])
        code, said = homebattery("restart")
        assert (code, ".yaml:" in said) == (2, True)
        site.edit(batteries=[pack(period=SLOW, capacity=123)])
        assert refused(site.restart(), "under 'batteries'. Apply them with 'homebattery reload'")
        site.edit(batteries=[pack(period=SLOW)], mqtt=site.mqtt(username="new", password="wrong"))
        assert refused(site.restart(), "refuses a second connection")
        site.edit(mqtt=site.mqtt(host="localhost", **site.login))
        assert refused(site.restart(), "under a contactor on MQTT")

        site.edit(mqtt=site.mqtt(username="new", password="2", protocol="3.1.1"), watchdog=False)
        assert (answer := site.restart())["ok"], answer
        site.let_seconds_pass(1)
        assert watchdog.device.read_bytes().endswith(b"V")
    assert {text for name in (*EVERYTHING, "contactor") for text in site.sent_to(name)} == {"ON"}
    assert (site.overview()["state"]["warnings"], set(site.sent_to("precharge"))) == ([], {"OFF"})


def test_the_same_broker_by_another_name_fires_no_will_and_one_that_is_left_behind_does(site):
    site.broker = Mosquitto(site.folder, tls=True)
    tls = {"ca_file": str(site.broker.ca_file)}
    site.run(mqtt=site.mqtt(tls=tls))
    site.observer.forget_all()
    site.edit(mqtt=site.mqtt(host="localhost", tls=tls))
    assert (answer := site.restart())["ok"], answer
    site.let_seconds_pass(1)
    assert (set(site.sent_to("inverter")), set(site.history("availability"))) == ({"ON"}, {"online"})

    with Mosquitto(site.folder) as other, Observer(other) as there:
        site.edit(mqtt={"host": other.host, "port": other.port})
        assert site.restart()["ok"]
        there.wait_for(f"{BASE}/availability", "online")
        there.wait_for("inverter/set", "ON")
        site.wait_for("availability", "offline")
        site.wait_for_off(*EVERYTHING)


def test_an_armed_drive_refuses_and_then_every_kind_of_output_is_handed_over(tmp_path):
    with every_output(tmp_path) as rig:
        site = rig.site
        assert refused(site.restart(), "The drive is armed")
        assert rig.ask("disarm")["ok"]
        wait_until(lambda: rig.states()["pwm"] != ON)
        before, starts = rig.states(), [dtu.inverter.starts for dtu in rig.dtus.values()]
        frames = len(site.adapter.received)
        assert (answer := site.restart())["ok"], answer
        site.let_seconds_pass(3)
        assert (rig.states(), [dtu.inverter.starts for dtu in rig.dtus.values()]) == (before, starts)
        assert not any(frame.data[0] & 1 for frame in site.adapter.received[frames:])  # the EVCC's "stop"
        rig.switch_on()
