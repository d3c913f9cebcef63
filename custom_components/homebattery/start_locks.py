"""Tells the locks that every start brings, until the first readings, from those that stay."""

from collections.abc import Callable
from functools import partial

from homeassistant.core import CALLBACK_TYPE, CoreState, HomeAssistant, callback
from homeassistant.helpers.event import async_call_later

from .event_inbox import AgentEvent
from .link import AgentLink
from .repeats import Repeats

LONGEST_START = 60  # as in the agent


class StartLocks:
    """Holds back what trips in the same instant as `startup`, unless it is critical, restored or a repeat.

    If it ends within LONGEST_START, it is passed on with its end, and both are marked `routine`.
    """

    def __init__(self, hass: HomeAssistant, link: AgentLink, pass_on: Callable[[AgentEvent], None]) -> None:
        self._hass = hass
        self._link = link
        self._pass_on = pass_on
        self._repeats = Repeats(link)
        self._held = link.memory.told.held
        self._from_before = list(self._held)
        self._timers: dict[int, CALLBACK_TYPE] = {}  # by the id() of a held trip

    @callback
    def async_sort(self, events: list[AgentEvent]) -> None:
        startups = [each for each in (*events, *self._link.reasons) if each.get("check") == "startup"]
        starts = [each.get("time") for each in startups if each.get("event") != "heal"]
        for event in self._repeats.marked(events):
            if event.get("event") == "heal":
                self._on_heal(event)
            elif _may_be_routine(event) and event["time"] in starts:
                self._held.append(event)
            else:
                self._pass_on(event)
        self._start_timers()

    @callback
    def async_resume(self, _hass: HomeAssistant) -> None:
        """For what was held when Home Assistant stopped."""
        self._start_timers()

    def _start_timers(self) -> None:
        for trip in self._held:
            if id(trip) not in self._timers:
                self._timers[id(trip)] = async_call_later(self._hass, LONGEST_START, partial(self._on_time_up, trip))

    @callback
    def async_stop(self) -> None:
        while self._timers:
            self._timers.popitem()[1]()

    def _on_heal(self, heal: AgentEvent) -> None:
        trips = [trip for trip in self._held if all(trip.get(key) == heal.get(key) for key in ("check", "battery"))]
        routine = False
        for trip in trips:
            # The agent's clock may be set just after a start, so it counts only for what was not seen to happen.
            was_watched = id(trip) in self._timers and trip not in self._from_before
            routine = was_watched or heal.get("time", 0) - trip["time"] <= LONGEST_START
            self._release(trip, routine=routine)
        self._pass_on(heal | {"routine": routine})

    @callback
    def _on_time_up(self, trip: AgentEvent, _now: object) -> None:
        if self._hass.state is CoreState.running:
            self._release(trip, routine=False)

    def _release(self, trip: AgentEvent, *, routine: bool) -> None:
        if cancel_timer := self._timers.pop(id(trip), None):
            cancel_timer()
        self._held[:] = [each for each in self._held if each is not trip]
        self._link.memory.async_save_told_soon()
        self._pass_on(trip | {"routine": routine})


def _may_be_routine(event: AgentEvent) -> bool:
    is_trip = event.get("event") == "trip" and isinstance(event.get("time"), int | float)
    is_settled = event.get("routine") or event.get("restored")
    return is_trip and not is_settled and event.get("level") != "critical" and event.get("check") != "startup"
