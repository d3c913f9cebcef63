"""What is remembered of an agent, so that a restart of Home Assistant needs neither it nor the broker."""

from dataclasses import asdict, dataclass, field
from typing import Any

from homeassistant.config_entries import ConfigEntry, ConfigEntryState
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.storage import Store

from .agent_manifest import Manifest
from .const import DOMAIN


@dataclass
class Told:
    """What the owner has been told. It has a small file of its own, since each event changes it."""

    numbers: dict[str, int] | None = None  # the last event of each of the agent's runs; None before the first journal
    held: list[dict[str, Any]] = field(default_factory=list)  # the trips of a start that have not been told yet
    alarm: bool = False
    latches: list[str] = field(default_factory=list)  # their reasons
    run: str | None = None  # the agent's latest
    standing: list[list[object]] = field(default_factory=list)  # that run's trips which have not ended
    stood: list[list[object]] = field(default_factory=list)  # those of the run before it


class Memory:
    """One entry's files in Home Assistant's storage."""

    def __init__(self, hass: HomeAssistant, entry_id: str) -> None:
        self.manifest: Manifest = {}
        self.switched_off: set[str] = set()
        self.told = Told()
        self._store: Store[dict[str, Any]] = Store(hass, 1, f"{DOMAIN}.{entry_id}")
        self._told_store: Store[dict[str, Any]] = Store(hass, 1, f"{DOMAIN}.{entry_id}.told", minor_version=2)

    async def async_load(self) -> None:
        if stored := await self._store.async_load():
            self.manifest, self.switched_off = stored["manifest"], set(stored["switched_off"])
        self.told = Told(**await self._told_store.async_load() or {})

    async def async_save(self) -> None:
        await self._store.async_save({"manifest": self.manifest, "switched_off": sorted(self.switched_off)})

    async def async_save_told(self) -> None:
        await self._told_store.async_save(asdict(self.told))

    @callback
    def async_save_told_soon(self) -> None:
        self._told_store.async_delay_save(lambda: asdict(self.told))

    async def async_forget(self) -> None:
        await self._store.async_remove()
        await self._told_store.async_remove()


async def async_memory_of(hass: HomeAssistant, entry: ConfigEntry) -> Memory:
    """The one in use, or else what is stored."""
    if entry.state is ConfigEntryState.LOADED:
        in_use: Memory = entry.runtime_data.memory
        return in_use
    memory = Memory(hass, entry.entry_id)
    await memory.async_load()
    return memory
