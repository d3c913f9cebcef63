"""Tells the owner of a following switch that does not do as it is asked."""

import logging
from collections.abc import Callable
from functools import partial

from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers.event import async_call_later

from .issues import async_show_issue
from .link import AgentEntry

PATIENCE = 30  # three tries

# By the repair's key, what the log and the event say.
FAULTS = {
    "switch_stays_on": "{switch} should be off, but does not confirm it. Switch its device off by hand.",
    "switch_stays_off": "{switch} may run again, but does not switch on. Check it.",
    "switch_missing": "{switch} no longer exists, so no lock stops its device. Choose it anew in the options.",
}

_LOGGER = logging.getLogger(__name__)


class SwitchFaults:
    """Raises a repair and an event for a fault that lasts, and withdraws the repair when it ends."""

    def __init__(self, hass: HomeAssistant, entry: AgentEntry, on_fault: Callable[[str], None]) -> None:
        self._hass = hass
        self._entry = entry
        self._on_fault = on_fault
        self._faults: dict[str, str] = {}
        self._timers: dict[str, CALLBACK_TYPE] = {}  # of the faults that have not been told yet

    @callback
    def async_update(self, faults: dict[str, str]) -> None:
        """Takes all the present faults, by their switch."""
        before, self._faults = self._faults, faults
        for switch, _ in before.items() - faults.items():
            if cancel_timer := self._timers.pop(switch, None):
                cancel_timer()
        for switch, _ in faults.items() - before.items():
            self._timers[switch] = async_call_later(self._hass, PATIENCE, partial(self._tell, switch))
        if faults != before:
            self._show_repairs()

    @callback
    def _tell(self, switch: str, _now: object) -> None:
        del self._timers[switch]
        message = self._entry.runtime_data.translator().own(FAULTS[self._faults[switch]], switch=switch)
        _LOGGER.warning("%s", message)
        self._on_fault(message)
        self._show_repairs()

    def _show_repairs(self) -> None:
        for kind in FAULTS:
            told = [f"`{each}`" for each, fault in self._faults.items() if fault == kind and each not in self._timers]
            async_show_issue(self._hass, self._entry, kind, bool(told), switches=", ".join(told))
