"""Shows and tunes homebattery agents, which protect a battery whether or not Home Assistant runs."""

from homeassistant.components import mqtt
from homeassistant.const import CONF_ID, Platform
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import ConfigEntryNotReady
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.typing import ConfigType

from .agent_manifest import ManifestError, async_fetch_manifest
from .bus_events import BusEvents
from .const import CONF_ROOT, DOMAIN
from .devices import async_keep_registries
from .feeds import async_start_feeds
from .followers import Followers
from .frontend import async_setup_frontend
from .handover import async_hand_back, async_take_over
from .issues import ONLY_WATCHING, Issues, async_show_issue
from .link import AgentEntry, AgentLink
from .memory import Memory, async_memory_of
from .renames import async_follow_renames
from .services import async_setup_services
from .setup_flow.channel import Channel
from .switch_faults import SwitchFaults
from .translator import async_load_languages

CONFIG_SCHEMA = cv.config_entry_only_config_schema(DOMAIN)

PLATFORMS = [
    Platform.BINARY_SENSOR,
    Platform.BUTTON,
    Platform.EVENT,
    Platform.NUMBER,
    Platform.SELECT,
    Platform.SENSOR,
    Platform.SWITCH,
]


async def async_setup(hass: HomeAssistant, config: ConfigType) -> bool:
    await async_load_languages(hass)
    async_setup_services(hass)
    async_follow_renames(hass)
    await async_setup_frontend(hass)
    return True


async def async_setup_entry(hass: HomeAssistant, entry: AgentEntry) -> bool:
    """Succeeds without the agent once it is known: its absence is when the switches and the repair are needed."""
    memory = await async_memory_of(hass, entry)
    followers = Followers(hass, entry, memory)
    try:
        await _async_prepare(hass, entry, memory)
    except ConfigEntryNotReady:
        await followers.async_switch_all_off()
        raise
    link = entry.runtime_data = AgentLink(hass, entry, memory)
    entry.async_on_unload(memory.async_save_told)
    device_id = async_keep_registries(hass, entry)
    await hass.config_entries.async_forward_entry_setups(entry, PLATFORMS)
    events = BusEvents(hass, entry, device_id)
    events.async_start()
    Issues(hass, entry, events.async_fire_silent).async_start()
    followers.async_start(SwitchFaults(hass, entry, events.async_fire_switch_failed))
    async_start_feeds(hass, entry)
    await link.async_start()
    return True


async def async_unload_entry(hass: HomeAssistant, entry: AgentEntry) -> bool:
    return await hass.config_entries.async_unload_platforms(entry, PLATFORMS)


async def async_remove_entry(hass: HomeAssistant, entry: AgentEntry) -> None:
    async_show_issue(hass, entry, ONLY_WATCHING, present=False)
    memory = await async_memory_of(hass, entry)
    await async_hand_back(hass, entry, _base_topic(entry), memory.manifest)
    await memory.async_forget()
    await Channel(hass, entry.data[CONF_ROOT], entry.data[CONF_ID]).async_unpair()


async def _async_prepare(hass: HomeAssistant, entry: AgentEntry, memory: Memory) -> None:
    if not await mqtt.async_wait_for_mqtt_client(hass):
        raise ConfigEntryNotReady(translation_domain=DOMAIN, translation_key="no_mqtt")
    if not memory.manifest:
        try:
            memory.manifest = await async_fetch_manifest(hass, entry.data[CONF_ROOT], entry.data[CONF_ID])
        except ManifestError as error:
            raise ConfigEntryNotReady(translation_domain=DOMAIN, translation_key=error.reason) from error
        await memory.async_save()
    await async_take_over(hass, entry, _base_topic(entry), memory.manifest)


def _base_topic(entry: AgentEntry) -> str:
    return f"{entry.data[CONF_ROOT]}/{entry.data[CONF_ID]}"
