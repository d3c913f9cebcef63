"""The service's whole life on a real kernel under a real systemd. scripts/test-kernel runs this in QEMU.

Each test goes on from where the one before ended.
"""

import os
import re
import signal
import time
from pathlib import Path

import pytest
import yaml
from smbus2 import SMBus

from tests.kernel import machine
from tests.kernel.machine import install, journal, run, service, status, wait_until
from tests.support.paired import Paired
from tests.support.pylontech import HIGH_VOLTAGE, cycle

pytestmark = pytest.mark.skipif(
    os.environ.get("THROWAWAY_MACHINE") != "homebattery", reason="It installs the service. Run scripts/test-kernel."
)

CONFIG = Path("/etc/homebattery/homebattery.yaml")
HAS_GPIO = os.uname().machine == "aarch64"
HAS_I2C = not HAS_GPIO
CHARGER, HEARTBEAT = 0, 1
WATCHDOG_TIMEOUT = 8  # s, and less than systemd's, which would bring a new feeder
SETTINGS = f"""
id: garage
chemistry: lfp
supply: off_grid
watchdog: {{timeout: {WATCHDOG_TIMEOUT}}}
batteries:
  - {{name: rack1, driver: pylontech_can, channel: vcan0, cells: 16, capacity: 280,
     max_charge_current: 100, max_discharge_current: 150}}
outputs:
  - {{name: hybrid, driver: inverter_can, channel: vcan1}}
"""
GPIO_SETTINGS = f"""
  - {{name: charger, driver: gpio, controls: charger, line: {CHARGER}}}
  - {{name: pulse, driver: gpio, controls: heartbeat, line: {HEARTBEAT}}}
"""
I2C_SETTINGS = """
signals:
  - {name: gas, driver: ads1115, bus: 0, channel: 0, period: 0.5, unit: V}
checks:
  gas_high: {signal: gas, above: 3, hysteresis: 0.5, locks: [charger, solar, inverter]}
"""


def measure(volts):
    """i2c-stub's registers are a byte wide, so only the high byte of a conversion can be set."""
    with SMBus(0) as bus:
        bus.write_byte_data(0x48, 0, round(volts / 6.144 * 128))


class Site:
    def __init__(self):
        self.battery = machine.Battery("vcan0", cycle())
        self.inverter = machine.Inverter("vcan1")
        self.chip = machine.GpioChip() if HAS_GPIO else None

    def wait_for(self, *, charging, discharging):
        self.inverter.wait_for(charging=charging, discharging=discharging)
        if self.chip:
            wait_until(lambda: self.chip.is_high(CHARGER) == charging, "the charger's line")

    def wait_for_all_on(self):
        self.wait_for(charging=True, discharging=True)

    def wait_for_all_off(self):
        self.wait_for(charging=False, discharging=False)


@pytest.fixture(scope="module")
def site():
    if HAS_I2C:
        measure(1)
    return Site()


def test_it_installs_and_waits_for_a_configuration(site):
    assert "sudo homebattery init" in install()
    assert service("UnitFileState") == "enabled"
    CONFIG.write_text(SETTINGS + GPIO_SETTINGS * HAS_GPIO + I2C_SETTINGS * HAS_I2C)
    CONFIG.chmod(0o640)
    run("systemctl", "start", "homebattery")


def test_as_its_own_user_in_the_sandbox_it_has_real_time_and_every_device(site):
    site.wait_for_all_on()
    wait_until(lambda: site.inverter.limits == (55.2, 80, 120, 47), "the BMS's limits")
    assert Path("/proc", service("MainPID")).stat().st_uid != 0
    health = status()["health"]
    assert (health["realtime"], health["memory_locked"], health["problems"]) == (True, True, [])
    print(run("homebattery", "doctor"))


def test_a_flag_from_the_bms_stops_the_charging(site):
    site.battery.frames = cycle(trips=HIGH_VOLTAGE)
    site.wait_for(charging=False, discharging=True)
    site.battery.frames = cycle()
    site.wait_for_all_on()


@pytest.mark.skipif(not HAS_I2C, reason="This kernel has no i2c-stub.")
def test_a_voltage_on_i2c_stops_everything(site):
    measure(4)
    site.wait_for_all_off()
    assert status()["signals"]["gas"] == pytest.approx(4, abs=0.1)
    measure(1)
    site.wait_for_all_on()


@pytest.mark.skipif(not HAS_GPIO, reason="This board has no GPIO chip.")
def test_the_heartbeat_pin_beats(site):
    for level in (True, False, True):
        wait_until(lambda level=level: site.chip.is_high(HEARTBEAT) == level, "the heartbeat")


def test_both_watchdogs_are_fed(site):
    time.sleep(12)  # longer than either timeout
    assert (machine.watchdog_has_bitten(), service("NRestarts")) == (False, "0")


def test_after_sigstop_neither_is_fed_and_systemd_kills_and_restarts_it(site):
    pid = int(service("MainPID"))
    assert pid
    os.kill(pid, signal.SIGSTOP)
    frozen = time.monotonic()
    wait_until(lambda: not Path(f"/proc/{pid}").exists(), "the agent to be killed")
    print(f"Killed after {time.monotonic() - frozen:.1f} s.")
    assert machine.watchdog_has_bitten()
    site.inverter.limits = None
    if site.chip:
        wait_until(lambda: not site.chip.is_high(CHARGER), "the charger's line to drop")
        print(f"The line dropped after {time.monotonic() - frozen:.1f} s.")
    site.wait_for_all_on()
    print(f"Running again after {time.monotonic() - frozen:.1f} s.")
    log = journal()
    assert ("Watchdog timeout" in log, "charger is off." in log, service("NRestarts")) == (True, HAS_GPIO, "1"), log


def test_an_upgrade_that_does_not_start_is_taken_back_and_a_good_one_takes_over(site):
    current = Path("/opt/homebattery/current")
    first = current.resolve()
    site.wait_for_all_on()
    before = service("MainPID"), service("NRestarts"), site.inverter.stops
    assert "the earlier release stays" in install(starts=False, code=1)
    assert (current.resolve(), service("ActiveState")) == (first, "active")
    for _ in range(2):
        assert "has taken over" in install()
    assert current.resolve() != first
    time.sleep(12)  # past both watchdogs
    assert (service("MainPID"), service("NRestarts"), site.inverter.stops) == before
    site.wait_for_all_on()

    os.kill(int(before[0]), signal.SIGKILL)
    wait_until(lambda: service("NRestarts") != before[1] and service("ActiveState") == "active", "a new start")
    site.wait_for_all_on()
    run("/usr/local/bin/homebattery", "restart")  # so that a later test stops an agent beneath its waiter


def test_systemctl_reloads_it_and_it_starts_on_the_last_good_file(site):
    before, good = (service("MainPID"), site.inverter.stops), CONFIG.read_text().replace("current: 100", "current: 70")
    CONFIG.write_text(good)
    run("systemctl", "reload", "homebattery")
    wait_until(lambda: site.inverter.limits.charge == 70, "the new limit")
    CONFIG.write_text(good + "\tbank:\n")
    run("systemctl", "reload", "homebattery", code=1)
    assert (service("MainPID"), site.inverter.stops) == before

    run("systemctl", "restart", "homebattery")
    wait_until(lambda: "config_broken" in status()["state"]["warnings"], "the warning")
    site.wait_for_all_on()
    CONFIG.write_text(good)


def test_it_starts_on_a_read_only_disk(site):
    run("systemctl", "stop", "homebattery")
    site.wait_for_all_off()
    run("mount", "-o", "remount,ro", "/")
    run("systemctl", "start", "homebattery")
    site.wait_for_all_on()
    run("mount", "-o", "remount,rw", "/")


def test_a_can_adapter_is_brought_up(site):
    run("systemctl", "enable", "--now", "homebattery-can@can0")
    link = run("ip", "-details", "link", "show", "can0")
    assert all(part in link for part in (",UP", "bitrate 500000", "restart-ms 100")), link


def test_removal_switches_everything_off(site):
    run("scripts/install", "--remove", "--purge")
    site.wait_for_all_off()
    assert service("LoadState") == "not-found"
    assert "homebattery" not in Path("/etc/passwd").read_text()
    assert list(Path("/etc").rglob("*homebattery*")) == []


def test_it_installs_for_home_assistant_and_systemd_starts_it_again_on_each_file_that_needs_that(site, monkeypatch):
    broker = machine.Broker()
    monkeypatch.setenv("HOMEBATTERY_BROKER", broker.host)
    monkeypatch.setenv("HOMEBATTERY_ID", "garage")
    said = install("--pair")
    assert ("It has been started" in said, service("ActiveState")) == (True, "active"), said
    written = yaml.safe_load(SETTINGS)
    change = {key: {each.pop("name"): each for each in written[key]} for key in ("batteries", "outputs")}
    with Paired(broker) as home_assistant:
        assert home_assistant.pair(re.search(r"^ {4}(\S+)$", said, re.MULTILINE)[1])["ok"]
        assert home_assistant.change("write", change | {"chemistry": "lfp"})["starts_again"]
        site.inverter.wait_for(charging=True, discharging=True)
        assert service("NRestarts") == "1"

        assert "has taken over" in install()  # so that its exit code has to pass through the waiter
        contactor = {"outputs": {"main": {"driver": "mqtt", "topic": "main/set", "controls": ["contactor"]}}}
        assert home_assistant.change("write", contactor, stop_and_start=True)["starts_again"]
        wait_until(lambda: (service("NRestarts"), service("ActiveState")) == ("2", "active"), "a new start")
        wait_until(lambda: status()["state"]["stage"] == {"contactor": "closed"}, "the contactor")
    log = journal().rpartition("not set up")[2]
    assert "Failed with result" not in log, log
