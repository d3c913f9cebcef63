"""Keeps a Hoymiles inverter at the power that it should feed, through a DTU whose radio loses commands.

AhoyDTU holds one command at a time, and a second replaces the first. So each is given time, except a stop or a cut.
"""

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from homebattery_agent.devices.hoymiles.net_zero import NetZero
from homebattery_agent.devices.hoymiles.settings import Dtu
from homebattery_agent.drivers.actuator import OutputContext
from homebattery_agent.drivers.handle import EngineHandle, View
from homebattery_agent.drivers.polled import PolledActuator
from homebattery_agent.drivers.trouble import DisobeyedError
from homebattery_agent.support.carried import Carried
from homebattery_agent.support.text import Text
from homebattery_agent.transports.device_thread import DeviceError

LOWEST_PERCENT = 2
READ_BACK_TOLERANCE = 1  # %
OVERSHOOT = 10  # % of its rating
REFRESH_INTERVAL = 60  # some firmware returns to its stored limit after four minutes, and the DTU does not notice
TRIES_UNTIL_COMPLAINT = 4
LONGEST_PERIOD = 2
OUT_OF_REACH = Text("the DTU cannot reach the inverter. Check its DC supply and the radio link")


class InverterState(NamedTuple):
    """What a DTU says of one inverter."""

    reachable: bool
    producing: bool
    percent: float | None  # its limit
    rated_power: float | None
    power: float | None


class DtuApi(Protocol):
    """The calls that every make of DTU offers."""

    def read(self) -> InverterState: ...
    def switch(self, on: bool) -> None: ...
    def limit(self, percent: float) -> None:
        """Only ever the limit that the inverter keeps in RAM."""


def number_at(document: Any, *path: str | int) -> float | None:
    try:
        for key in path:
            document = document[key]
    except (LookupError, TypeError):
        return None
    return document if type(document) in (int, float) and 0 <= document < 1e6 else None


class Governor(Carried):
    """Chooses the next command for one inverter."""

    carried = ("_told_off", "_percent", "_commanded_at", "_limited_at", "_tries", "_may_be_feeding")

    def __init__(
        self, spec: Dtu, engine: EngineHandle, api: DtuApi, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._spec, self._engine, self._api, self._clock = spec, engine, api, clock
        self._net_zero = NetZero(spec)
        self._told_off = False
        self._percent: float | None = None  # as last sent, unless the inverter may have restarted since
        self._commanded_at = self._limited_at = -math.inf
        self._tries = 0
        self._may_be_feeding = False
        self._disobeyed: DisobeyedError | None = None
        self._reachable = True

    def unresolved(self) -> DeviceError | None:
        """What is still wrong between two commands."""
        if self._reachable:
            return self._disobeyed
        return DeviceError(OUT_OF_REACH) if self._may_be_feeding and not self._has_relay() else None

    def _has_relay(self) -> bool:
        """A relay may have cut its supply, and then its silence is as it should be."""
        config = self._engine.config
        return bool(config.outputs_for("contactor")) or any(
            not output.carries_limits and not isinstance(output.device, Dtu)
            for output in config.outputs_for("inverter")
        )

    def attend(self, permission: Callable[[], View | None]) -> None:
        """Sends at most one command. `permission` gives the engine's state for as long as the inverter may run."""
        if not permission():
            self._net_zero.forget()
            if not self._told_off:
                return self.switch_off()  # before anything is read, which could take seconds
        try:
            state = self._api.read()
        except DeviceError:
            self._percent = None
            if not permission() and self._is_idle():
                self.switch_off()
            raise
        self._reachable = state.reachable
        if state.reachable:
            self._may_be_feeding = state.producing
        else:
            self._percent = None
        view, rating = permission(), self._spec.rated_power or state.rated_power
        if view and state.reachable and rating:
            floor = max(self._spec.min_power, rating * LOWEST_PERCENT / 100)
            if power := self._net_zero.power(view, floor):
                return self._feed(state, view, max(LOWEST_PERCENT, min(100, power / rating * 100)), rating)
        else:
            self._net_zero.forget()
        self._rest(state)
        if view and (obstacle := self._obstacle(state, rating)):
            raise DisobeyedError(obstacle) if state.reachable else DeviceError(obstacle)
        return None

    def _obstacle(self, state: InverterState, rating: float | None) -> str | None:
        if not state.reachable:
            return OUT_OF_REACH
        if not rating:
            return Text("the DTU does not know the inverter's rating. If that lasts, set 'rated_power'")
        if self._spec.power < (least := rating * LOWEST_PERCENT / 100):
            return Text("the inverter cannot feed less than {least} W, so it stays off. Raise 'power'", least=least)
        return None

    def switch_off(self) -> None:
        self._commanded_at = self._clock()
        self._api.switch(False)
        if not self._told_off:
            self._told_off, self._tries = True, 0

    def _feed(self, state: InverterState, view: View, percent: float, rating: float) -> None:
        percent = math.floor(round(percent * 10, 5)) / 10
        is_cut = self._percent is not None and percent < self._percent
        overshoots = state.power is not None and state.power / rating * 100 > percent + OVERSHOOT
        has_limit = percent == self._percent and self._holds(state, percent)
        # One whose limit never reads back is still steered, though slowly.
        if not state.producing or (not has_limit and self._tries <= TRIES_UNTIL_COMPLAINT):
            self._net_zero.wait(view.time)
        if not (is_cut or self._is_idle()):
            return
        if percent != self._percent:
            self._tries = 0
        if not has_limit or (state.producing and overshoots):
            self._limit(percent)
            self._count_try(Text("does not take its limit"))
        elif self._clock() - self._limited_at >= REFRESH_INTERVAL:
            self._limit(percent)
        elif not state.producing or self._told_off:
            # Never before its limit is confirmed, or it would start at the stored one.
            self._commanded_at, self._told_off = self._clock(), False
            self._api.switch(True)
            self._count_try(Text("does not start"))
        else:
            self._tries, self._disobeyed = 0, None

    def _rest(self, state: InverterState) -> None:
        if not self._told_off:
            self.switch_off()
        elif not self._is_idle():
            return
        elif state.producing or not state.reachable:
            self.switch_off()
            if state.reachable:
                self._count_try(Text("goes on feeding although it was switched off"))
        elif self._percent != LOWEST_PERCENT or not self._holds(state, LOWEST_PERCENT):
            self._disobeyed = None
            self._limit(LOWEST_PERCENT)  # in case something else starts it
        else:
            self._tries, self._disobeyed = 0, None

    def _limit(self, percent: float) -> None:
        self._api.limit(percent)
        self._commanded_at = self._limited_at = self._clock()
        self._percent = percent

    def _holds(self, state: InverterState, percent: float) -> bool:
        return state.percent is not None and abs(state.percent - percent) <= READ_BACK_TOLERANCE

    def _is_idle(self) -> bool:
        return self._clock() - self._commanded_at >= self._spec.response_time

    def _count_try(self, problem: str) -> None:
        self._tries += 1
        if self._tries > TRIES_UNTIL_COMPLAINT:
            advice = Text("Check the radio link, and that the DTU may send commands")
            self._disobeyed = DisobeyedError(Text("the inverter {problem}. {advice}", problem=problem, advice=advice))
            raise self._disobeyed


class HoymilesOutput(PolledActuator):
    """A Hoymiles micro-inverter behind a DTU."""

    def __init__(self, spec: Dtu, context: OutputContext, api: DtuApi) -> None:
        super().__init__(context, min(LONGEST_PERIOD, spec.response_time / 2), spec.server.timeout)
        self._governor = Governor(spec, context.engine, api)

    def attend(self, may_run: bool) -> None:
        self._governor.attend(lambda: self.tick.current() if may_run and self.may_run() else None)

    def switch_off(self) -> None:
        self._governor.switch_off()

    def unresolved(self) -> DeviceError | None:
        return self._governor.unresolved()
