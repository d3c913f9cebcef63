"""An agent with one pack that reports every second: what it takes to start, and to keep running."""

import os
import random
import statistics
import subprocess
import sys
import time
from pathlib import Path

from tests.benchmarks.row import Row
from tests.support.agent import Agent, Bms, payload
from tests.support.mosquitto import Mosquitto
from tests.support.scenario import output, write_config

STARTS = 5
SECONDS = 30
MEGABYTE = 1024**2


def measure(folder):
    with Mosquitto(folder) as broker, Bms(broker, period=3600) as bms:
        relays = [output(name) for name in ("charger", "solar", "inverter")]
        config = write_config(folder, mqtt={"host": broker.host, "port": broker.port}, outputs=relays)
        ours, bare = [], []
        for _ in range(STARTS):
            began = time.perf_counter()
            with Agent(config):
                ours.append(time.perf_counter() - began)
            began = time.perf_counter()
            subprocess.run([sys.executable, "-c", "import asyncio, paho.mqtt.client"], check=True)
            bare.append(time.perf_counter() - began)
        yield Row(
            "Start to first tick, against importing asyncio and paho", *map(statistics.median, (ours, bare)), unit="ms"
        )

        with Agent(config) as agent:
            process = Path(f"/proc/{agent.process.pid}")
            _report(bms, 3)
            before, began = _cpu_seconds(process), time.monotonic()
            _report(bms, SECONDS)
            share = (_cpu_seconds(process) - before) / (time.monotonic() - began)
            yield Row("Idle, share of a core", share, at_most=0.015, unit="%")
            resident = int((process / "statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
            yield Row("Idle, resident memory", resident, at_most=45 * MEGABYTE, unit="MB")


def _report(bms, seconds):
    for _ in range(seconds):
        bms.send(payload(cell_7=round(random.uniform(3.29, 3.31), 3), current=round(random.uniform(-9, -8), 1)))
        time.sleep(1)


def _cpu_seconds(process):
    return sum(int((thread / "schedstat").read_text().split()[0]) for thread in (process / "task").iterdir()) / 1e9
