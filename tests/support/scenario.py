"""Drives the real engine in simulated time, so that a test reads as a timeline."""

import yaml

from homebattery_agent.config.load import load_config
from homebattery_agent.config.plan import Plan
from homebattery_agent.drivers.samples import Sampler
from homebattery_agent.engine.core import Engine
from homebattery_agent.engine.vocabulary import Authority
from homebattery_agent.protection import modes
from homebattery_agent.report.circumstances import Circumstances
from homebattery_agent.report.events import check_events
from homebattery_agent.report.state import state
from homebattery_agent.report.status import status

MICROSECOND = 1e-6
HEARTBEAT_PERIOD = 5

CHARGING = {"charger", "solar"}
DISCHARGING = {"inverter"}
EVERYTHING = CHARGING | DISCHARGING
NOTHING = set()

METER = {"driver": "mqtt", "topic": "meter/power"}


def pack(name="rack1", **changes):
    return {
        "name": name,
        "driver": "mqtt",
        "topic": f"bms/{name}",
        "period": 1,
        "cells": 16,
        "capacity": 280,
        "max_charge_current": 100,
        "max_discharge_current": 150,
    } | changes


def own_signal(name, **changes):
    return {"name": name, "driver": "mqtt", "topic": f"sensors/{name}", "period": 1} | changes


def output(controls, name=None, **changes):
    name = name or controls
    return {"name": name, "driver": "mqtt", "controls": controls, "topic": f"{name}/set"} | changes


def write_config(folder, **changes):
    settings = {
        "id": "garage",
        "chemistry": "lfp",
        "state_dir": "state",
        "mqtt": {"host": "127.0.0.1"},
        "batteries": [pack()],
    } | changes
    path = folder / "homebattery.yaml"
    path.write_text(yaml.safe_dump({key: value for key, value in settings.items() if value is not None}))
    return path


def even(cell, **changes):
    """The fields of a pack whose cells are all alike."""
    return {"cells": [cell] * 16, "voltage": round(16 * cell, 3)} | changes


def reading(cell_7=3.3, temperature=20, current=0, **changes):
    """A healthy LFP pack at rest, but for what is given. A field given as None is left out."""
    fields = {
        "voltage": 52.8,
        "current": current,
        "soc": 60,
        "cells": [*[3.3] * 6, cell_7, *[3.3] * 9],
        "temperatures": [20, temperature],
    } | changes
    return {field: value for field, value in fields.items() if value is not None}


class Scenario:
    """An agent's engine, whose broker is connected and whose Python side is alive.

    `read` and `signal` deliver once. `hold` and `sense` also repeat at the device's period while `run` lets time
    pass, until `silence`. During `wait`, every device is silent.
    """

    def __init__(self, folder, **config):
        self.config = load_config(write_config(folder, **config))
        self.plan = Plan(self.config)
        self.tables = self.plan.tables()
        self.engine = Engine(self.tables)
        self.now = 0
        self.events = []
        self._samplers = {battery.name: Sampler(battery) for battery in self.config.batteries}
        self._periods = {device.name: device.period for device in (*self.config.batteries, *self.config.signals)}
        self._repeating = {}
        self.signal({"mqtt.connected": 1})

    @property
    def inbox(self):
        return self.engine.inbox

    def signal(self, samples):
        self.engine.inbox.submit(samples)
        return self._step()

    def read(self, battery="rack1", **fields):
        return self.signal(self._samplers[battery](reading(**fields)))

    def hold(self, seconds=0, battery="rack1", **fields):
        return self._repeat(battery, self._samplers[battery](reading(**fields))).run(seconds)

    def sense(self, name, value, seconds=0):
        """For an owner's signal, or `meter.power`."""
        return self._repeat(name, {name: value}).run(seconds)

    def silence(self, device):
        del self._repeating[device]
        return self

    def run(self, seconds):
        """What falls due at the very end is left to the next step of the timeline, which may replace it."""
        end = round(self.now + seconds, 6)
        while (due := min((at for at, _ in self._repeating.values()), default=end)) < end:
            self.wait(due - self.now)
            for device, (at, samples) in self._repeating.items():
                if at <= self.now:
                    self._repeat(device, samples)
        return self.wait(end - self.now)

    def wait(self, seconds):
        end = round(self.now + seconds, 6)
        while self.now < end:
            self.now = min(end, round(self.now + HEARTBEAT_PERIOD, 6))
            self.signal({"internal.heartbeat": 1})
        return self

    def freeze(self, seconds):
        """Only the tick goes on, as when the interpreter hangs."""
        self.now = round(self.now + seconds, 6)
        return self._step()

    def set_mode(self, mode):
        return self.signal({modes.SIGNAL: modes.MODES.index(mode)})

    def reset(self, authority=Authority.LOCAL):
        self.engine.inbox.reset(authority)
        return self._step()

    def history(self, check):
        """The times at which it tripped and healed, as in [("trip", 2), ("heal", 5)]."""
        return [(event["event"], event["time"]) for event in self.events if event["check"] == check]

    @property
    def tripped(self):
        """Every check that has locked anything, however briefly."""
        return {event["check"] for event in self.events if event["event"] == "trip" and event["level"] != "warning"}

    @property
    def state(self):
        return state(self.plan, self.engine.snapshot())

    @property
    def status(self):
        return status(self.plan, self.engine.snapshot(), 0)

    @property
    def locks(self):
        return self.state["locks"]

    @property
    def warnings(self):
        return self.state["warnings"]

    @property
    def alarm(self):
        return self.state["alarm"]

    @property
    def contactor(self):
        return self.state["stage"]["contactor"]

    @property
    def currents(self):
        """The charge and the discharge limit."""
        limits = self.state["limits"]
        return limits["charge_current"], limits["discharge_current"]

    @property
    def locked(self):
        return {name for name, locked in self.state["locked"].items() if locked}

    @property
    def allowed(self):
        return {name for name, allowed in self.status["allowed"].items() if allowed}

    @property
    def outputs_on(self):
        snapshot = self.engine.snapshot()
        return {output.name for output in self.config.outputs if snapshot.value(output.signal)}

    def _repeat(self, device, samples):
        self._repeating[device] = (round(self.now + self._periods.get(device, 1), 6), samples)
        return self.signal(samples)

    def after_step(self):
        """The checkpoint's property test replaces the engine here."""

    def _step(self):
        self.engine.step(self.now)
        if findings := self.engine.events():
            self.events += check_events(self.plan, findings, 0, Circumstances(self.plan, self.engine.snapshot(), {}))
        self.after_step()
        return self


def running(folder, healthy=None, **config):
    """Past start-up at time 0, with no events yet: every pack repeats `healthy`, and every other input 0."""
    scenario = Scenario(folder, **config)
    for signal in scenario.config.signals:
        scenario.sense(signal.name, 0)
    if scenario.config.meter:
        scenario.sense("meter.power", 0)
    for battery in scenario.config.batteries:
        scenario.hold(battery=battery.name, **(healthy or {}))
    assert scenario.locks == []
    scenario.events.clear()
    return scenario


def alive(home, seconds, battery="rack1", cell=3.3, **fields):
    """Its last digits move, as those of a working BMS do."""
    for second in range(seconds):
        home.hold(1, battery, **even(round(cell + second % 2 / 1000, 3)) | fields)
    return home
