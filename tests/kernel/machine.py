"""The virtual machine's devices and services, as seen from beside the agent."""

import mmap
import os
import socket
import struct
import subprocess
import threading
import time
from pathlib import Path

from homebattery_agent.runtime import control
from tests.support.can_inverter import limits_in

PATIENCE = 30
CAN_FRAME = struct.Struct("=IB3x8s")
PL061_ADDRESS, PL061_DATA, PL061_DIRECTION = 0x0903_0000, 0x3FC, 0x400

# There is no network for pip, and the agent is on the system's path already.
PYTHON_WITHOUT_PIP = """#!/bin/sh
[ "$2" = venv ] || exec python3 "$@"
mkdir "$3/bin" && ln -s /bin/true "$3/bin/pip" && cp /opt/launcher "$3/bin/homebattery"
"""


def run(*command, code=0):
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, check=False)
    assert done.returncode == code, done.stdout + done.stderr + ("" if command[0] == "journalctl" else journal())
    return done.stdout + done.stderr


def wait_until(predicate, what):
    """Looks less often than the other tests' wait does, since every instruction here is emulated."""
    deadline = time.monotonic() + PATIENCE
    while not (result := predicate()):
        assert time.monotonic() < deadline, f"Waited for {what}:\n{journal()}"
        time.sleep(0.1)
    return result


def install(*options, starts=True, code=0):
    flaw = "" if starts else 'if sys.argv[1] == "run": sys.exit(1)\n'
    Path("/opt").mkdir(exist_ok=True)
    for name, text in (
        ("/opt/launcher", f"#!/usr/bin/python3\nimport sys\n{flaw}import homebattery_agent.__main__\n"),
        ("/opt/python", PYTHON_WITHOUT_PIP),
    ):
        Path(name).write_text(text)
        Path(name).chmod(0o755)
    Path("/opt/agent.whl").touch()
    return run("scripts/install", "--python", "/opt/python", "--wheel", "/opt/agent.whl", *options, code=code)


def service(name):
    return run("systemctl", "show", "homebattery", "--value", "--property", name).strip()


def journal():
    return run("journalctl", "--unit", "homebattery", "--output", "short-monotonic")


def status():
    return control.ask(Path("/var/lib/homebattery"), {"command": "status"})


def watchdog_has_bitten():
    return "softdog: Triggered" in run("dmesg")


class GpioChip:
    """Reads the PL061's registers, past its driver, so it also sees a line that no process holds."""

    def __init__(self):
        descriptor = os.open("/dev/mem", os.O_RDONLY | os.O_SYNC)
        page = mmap.mmap(descriptor, mmap.PAGESIZE, prot=mmap.PROT_READ, offset=PL061_ADDRESS)
        os.close(descriptor)
        self._registers = memoryview(page).cast("I")

    def is_high(self, line):
        return bool((self._registers[PL061_DATA // 4] & self._registers[PL061_DIRECTION // 4]) >> line & 1)


def virtual_can(name):
    run("ip", "link", "add", name, "up", "type", "vcan")
    link = socket.socket(socket.AF_CAN, socket.SOCK_RAW, socket.CAN_RAW)
    link.bind((name,))
    return link


class Broker:
    """Mosquitto on the machine's loopback, until the machine is switched off."""

    host, port = "127.0.0.1", 1883

    def __init__(self):
        settings = Path("/run/mosquitto.conf")
        settings.write_text(f"listener {self.port} {self.host}\nallow_anonymous true\nuser root\n")
        run("systemd-run", "/usr/sbin/mosquitto", "-c", settings)
        wait_until(lambda: f":{self.port}" in run("ss", "-ltn"), "the broker")


class Battery:
    """Broadcasts its `frames` twice a second."""

    def __init__(self, channel, frames):
        self.frames = frames
        threading.Thread(target=self._broadcast, args=[virtual_can(channel)], daemon=True).start()

    def _broadcast(self, link):
        while True:
            for can_id, data in self.frames:
                link.send(CAN_FRAME.pack(can_id, len(data), data))
            time.sleep(0.5)


class Inverter:
    def __init__(self, channel):
        self.limits = None
        self.stops = 0
        threading.Thread(target=self._listen, args=[virtual_can(channel)], daemon=True).start()

    def wait_for(self, *, charging, discharging):
        wanted = (charging, discharging)
        wait_until(lambda: (now := self.limits) and (now.charge > 0, now.discharge > 0) == wanted, f"limits {wanted}")

    def _listen(self, link):
        while True:
            can_id, _, data = CAN_FRAME.unpack(link.recv(CAN_FRAME.size))
            if can_id == 0x351:
                self.limits = limits_in(data)
                self.stops += not self.limits.discharge
