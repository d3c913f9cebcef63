"""What this release stores in Home Assistant. A later one that stores anything else must migrate it."""


async def test_the_entry_and_the_memory_are_of_version_1(hass, entry, hass_storage):
    assert (entry.version, entry.minor_version, entry.data) == (1, 1, {"id": "garage", "root": "homebattery"})
    memory = hass_storage[f"homebattery.{entry.entry_id}"]
    assert (memory["version"], sorted(memory["data"])) == (1, ["manifest", "switched_off"])
    assert memory["data"]["manifest"]["version"] == 1


async def test_what_has_been_told_is_of_version_1(hass, entry, hass_storage):
    await hass.config_entries.async_unload(entry.entry_id)
    told = hass_storage[f"homebattery.{entry.entry_id}.told"]
    assert (told["version"], told["minor_version"]) == (1, 2)
    assert sorted(told["data"]) == ["alarm", "held", "latches", "numbers", "run", "standing", "stood"]

    told |= {"minor_version": 1, "data": {"alarm": False, "held": [], "latches": [], "numbers": {"old": 3}}}
    assert await hass.config_entries.async_setup(entry.entry_id)
    assert entry.runtime_data.memory.told.numbers["old"] == 3
