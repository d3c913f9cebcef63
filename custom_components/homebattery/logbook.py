"""A logbook line for each event, in the agent's own words where it has any."""

from collections.abc import Callable

from homeassistant.components.logbook.const import LOGBOOK_ENTRY_MESSAGE, LOGBOOK_ENTRY_NAME
from homeassistant.const import CONF_DEVICE_ID, CONF_TYPE
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers import device_registry as dr

from .const import DOMAIN, EVENT
from .translator import Translator

Describe = Callable[[Event], dict[str, str]]

HEADLINES = {"alarm_on": "The alarm sounds.", "alarm_off": "The alarm has ended.", "silent": "The agent is silent."}


@callback
def async_describe_events(hass: HomeAssistant, async_describe_event: Callable[[str, str, Describe], None]) -> None:
    @callback
    def describe(event: Event) -> dict[str, str]:
        device = dr.async_get(hass).async_get(event.data[CONF_DEVICE_ID])
        sentences = (Translator(hass, ()).own(HEADLINES.get(event.data[CONF_TYPE], "")), event.data.get("message"))
        return {
            LOGBOOK_ENTRY_NAME: (device and device.name_by_user) or event.data["agent"],
            LOGBOOK_ENTRY_MESSAGE: " ".join(filter(None, sentences)),
        }

    async_describe_event(DOMAIN, EVENT, describe)
