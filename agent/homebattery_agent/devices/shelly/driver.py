"""A Shelly relay. It is only ever switched on for the length of its own timer, which is renewed."""

import math
import time
from typing import NamedTuple

from homebattery_agent.devices.shelly.settings import Shelly
from homebattery_agent.drivers.actuator import OutputContext
from homebattery_agent.drivers.polled import PolledActuator
from homebattery_agent.drivers.trouble import DisobeyedError
from homebattery_agent.support.text import Text
from homebattery_agent.transports.device_thread import DeviceError
from homebattery_agent.transports.http import HttpLink

LONGEST_PERIOD = 5
RENEWALS_IN_A_TIMER = 4
TIMER_RETRY = 600  # s until a relay without a timer is tried again, since each try switches its load
NO_TIMER = Text("runs no timer and would stay on if the agent died, so it is kept off. Update its firmware")
OWN_TRIPS = ("overpower", "overcurrent", "overtemp")


class RelayState(NamedTuple):
    """What a Shelly says of one relay."""

    on: bool
    timer_runs: bool
    tripped: bool


class ShellyOutput(PolledActuator):
    """A Shelly relay, over HTTP."""

    carried = ("_kept_off_until",)

    def __init__(self, spec: Shelly, context: OutputContext) -> None:
        super().__init__(context, min(LONGEST_PERIOD, spec.timer / RENEWALS_IN_A_TIMER), spec.server.timeout)
        self._spec = spec
        self._link = HttpLink(spec.server)
        self._has_rpc: bool | None = None  # from generation 2 on
        self._kept_off_until = -math.inf

    def attend(self, may_run: bool) -> None:
        try:
            if not may_run:
                self.switch_off()
            elif time.monotonic() < self._kept_off_until:
                self.switch_off()
                raise self._disobeys(NO_TIMER)
            else:
                self._keep_on()
        except DeviceError:
            self._has_rpc = None  # it may come back as another model
            raise

    def switch_off(self) -> None:
        self._set(on=False)
        state = self._read()
        if state.on:
            raise self._disobeys(Text("stays on although it was switched off. Check its input and its own actions"))
        if state.timer_runs:
            raise self._disobeys(Text("is about to switch itself on again. Remove its auto-on timer"))

    def _keep_on(self) -> None:
        before = self._read()
        if before.tripped and not before.on:
            raise self._disobeys(Text("has tripped on overload or heat. Find the cause, then switch it on by hand"))
        for _ in range(2):  # one odd answer darkens no house
            if not self.may_run():  # the call took time
                return
            self._set(on=True)
            state = self._read()
            if not state.on:
                raise self._disobeys(Text("stays off although it was switched on. Check its input and its own actions"))
            if state.timer_runs:
                return
        self._kept_off_until = time.monotonic() + TIMER_RETRY
        self.switch_off()
        raise self._disobeys(NO_TIMER)

    def _disobeys(self, problem: str) -> DisobeyedError:
        return DisobeyedError(self._link.failure(problem).problem)

    def _set(self, *, on: bool) -> None:
        # An "off" never carries the timer, which would switch the relay back on.
        relay, timer = self._spec.relay, self._spec.timer
        if self._speaks_rpc():
            self._link.call(f"/rpc/Switch.Set?id={relay}&on=" + (f"true&toggle_after={timer}" if on else "false"))
        else:
            self._link.call(f"/relay/{relay}?turn=" + (f"on&timer={timer}" if on else "off"))

    def _read(self) -> RelayState:
        if self._speaks_rpc():
            status = self._link.document(f"/rpc/Switch.GetStatus?id={self._spec.relay}")
            on, timer_runs, errors = status.get("output"), status.get("timer_duration"), status.get("errors")
            tripped = isinstance(errors, list) and any(trip in errors for trip in OWN_TRIPS)
        else:
            status = self._link.document(f"/relay/{self._spec.relay}")
            on, timer_runs = status.get("ison"), status.get("has_timer")
            tripped = bool(status.get("overpower") or status.get("overtemperature"))
        if not isinstance(on, bool):
            raise self._link.failure(Text("does not answer as a Shelly relay does. Check the host"))
        return RelayState(on, bool(timer_runs), tripped)

    def _speaks_rpc(self) -> bool:
        if self._has_rpc is None:
            self._has_rpc = self._link.document("/shelly").get("gen", 1) != 1
        return self._has_rpc
