"""Finds a BMS, or takes Home Assistant's sensors for one, and asks for the pack's ratings."""

from homeassistant.config_entries import ConfigFlowResult
from homeassistant.helpers import selector

from ..compat import vol
from ..feed_form import FeedChoice, feed_form
from . import texts
from .base import Answers
from .channel import Json, SetupError
from .draft import FED
from .entries import EntryForm, EntrySteps
from .fields import choice, port_choice, several_of
from .sensors import suggested_sensors

SECTION = "batteries"
RATINGS = ("cells", "capacity", "max_charge_current", "max_discharge_current")
UNKNOWN = "unknown"
READ_AGAIN = "read_again"
USUAL_BITRATE = "500000"
USUAL_PROBES = 4


class PackSteps(EntrySteps):
    """Each way to a new pack ends in its ratings."""

    _search: Json
    _heard: tuple[Json, ...] = ()  # of which the first is being asked about
    _search_problem = ""
    _suggested_sensors: Json

    async def async_step_add_pack(self, user_input: Answers = None) -> ConfigFlowResult:
        back = ["overview"] * bool(self.draft.entries(SECTION))
        return self.async_show_menu(
            step_id="add_pack", menu_options=["serial", "can", "sensor_device", "other_bms", *back]
        )

    async def async_step_serial(self, user_input: Answers = None) -> ConfigFlowResult:
        if user_input is not None:
            driver = None if user_input["bms"] == UNKNOWN else user_input["bms"]
            return self._search_for(
                {"port": user_input["serial_port"], "driver": driver, "hazardous": user_input["hazardous"]}
            )
        drivers = self._found_on("serial")
        form = {
            vol.Required("serial_port"): port_choice(self.draft.agent["ports"], can=False),
            vol.Required("bms", default=UNKNOWN): choice({UNKNOWN: UNKNOWN} | _titles(drivers), "bms"),
            vol.Required("hazardous", default=False): bool,
        }
        hazardous = texts.paragraphs("; ".join(each["title"] for each in drivers if each["hazard"]))
        return self.async_show_form(
            step_id="serial", data_schema=vol.Schema(form), description_placeholders={"hazardous": hazardous}
        )

    async def async_step_can(self, user_input: Answers = None) -> ConfigFlowResult:
        if user_input is not None:
            return self._search_for({"channel": user_input["can_channel"], "bitrate": int(user_input["bitrate"])})
        senders: dict[int, list[str]] = {}
        for driver in self._found_on("can"):
            senders.setdefault(driver["keys"]["bitrate"]["default"], []).append(driver["title"])
        rates = {str(rate): f"{rate // 1000} kbit/s: {'; '.join(titles)}" for rate, titles in senders.items()}
        form = {
            vol.Required("can_channel"): port_choice(self.draft.agent["ports"], can=True),
            vol.Required("bitrate", default=USUAL_BITRATE): choice(rates),
        }
        return self.async_show_form(step_id="can", data_schema=vol.Schema(form))

    def _found_on(self, link: str) -> list[Json]:
        return [driver for driver in self.draft.drivers(SECTION).values() if driver["found_on"] == link]

    def _search_for(self, request: Json) -> ConfigFlowResult:
        self._search = request
        return self.async_wait_for(
            "search", self.channel.async_ask("search", **request), self._async_searched, self._async_failed
        )

    async def _async_searched(self, answer: Json) -> ConfigFlowResult:
        taken = [_link(entry) for entry in self.draft.entries(SECTION).values()]
        self._heard, self._search_problem = (
            tuple(each for each in answer["packs"] if _link(each["entry"]) not in taken),
            "",
        )
        return await (self._async_ask_about_found() if self._heard else self.async_step_nothing_found())

    async def _async_failed(self, error: SetupError) -> ConfigFlowResult:
        self._heard, self._search_problem = (), await self.async_in_words(error)
        return await self.async_step_nothing_found()

    async def async_step_nothing_found(self, user_input: Answers = None) -> ConfigFlowResult:
        return self.async_show_menu(
            step_id="nothing_found",
            menu_options=["add_pack", "other_bms"],
            description_placeholders={"problem": self._search_problem},
        )

    async def _async_ask_about_found(self) -> ConfigFlowResult:
        pack = self._heard[0]
        form = self._heard_form(pack["entry"], pack["reading"], pack["doubts"])
        form.suggested |= pack["suggested"]
        form.extras = (READ_AGAIN,)
        labels = {str(each["number"]): texts.probe(each) for each in pack["probes"]}
        form.placeholders["probes"] = " · ".join(labels.values()) or texts.NOTHING
        if len(labels) > 1:
            form.keys["probes"] = several_of(labels)
            form.required.append("probes")  # without the key all would count, even an empty socket
        self.entry_form = form
        return await self.async_step_pack()

    def _heard_form(self, entry: Json, reading: Json, doubts: list[str]) -> EntryForm:
        form = self.pack_form(entry["driver"], with_link=False)
        form.known, form.reading = entry, reading
        form.placeholders["title"] += f" ({entry['address']})" if "address" in entry else ""
        form.placeholders |= {
            "totals": texts.totals(reading),
            "cells": texts.cells(reading),
            "doubts": texts.warnings(doubts),
        }
        return form

    async def async_step_pack(self, user_input: Answers = None) -> ConfigFlowResult:
        if user_input is not None and user_input.get(READ_AGAIN):
            return self._search_for(self._search | {"driver": self._heard[0]["entry"]["driver"]})
        return await self.async_entry_step("pack", user_input)

    async def async_entry_taken(self, review: Json) -> ConfigFlowResult:
        self._heard = self._heard[1:]
        if self._heard:
            return await self._async_ask_about_found()
        is_new_pack = self.entry_form.section == SECTION and self.entry_form.known
        is_undecided = len(self.draft.entries(SECTION)) > 1 and "run_without_silent_pack" not in self.draft.bank
        if is_new_pack and (is_undecided or self.wished_voltage(review)):
            return await self.async_step_bank()
        return await self.async_step_overview()

    def wished_voltage(self, review: Json) -> float | None:
        """What the packs' make asks for. It is suggested only in a first set-up, which has no voltage to keep."""
        is_open = not (self.draft.agent["set_up"] or "charge_voltage" in self.draft.bank)
        return review.get("wished_voltage") if is_open else None

    async def async_step_bank(self, user_input: Answers = None) -> ConfigFlowResult:
        raise NotImplementedError

    async def async_step_sensor_device(self, user_input: Answers = None) -> ConfigFlowResult:
        if user_input is None:
            has_sensors = selector.DeviceSelectorConfig(entity=[selector.EntityFilterSelectorConfig(domain="sensor")])
            form = vol.Schema({vol.Optional("device"): selector.DeviceSelector(has_sensors)})
            return self.async_show_form(step_id="sensor_device", data_schema=form)
        self._suggested_sensors = suggested_sensors(self.hass, user_input["device"]) if "device" in user_input else {}
        return await self.async_step_sensors()

    async def async_step_sensors(self, user_input: Answers = None) -> ConfigFlowResult:
        errors = {}
        if user_input is not None:
            chosen = FeedChoice(self.hass, "battery", user_input)
            if not (errors := chosen.errors()):
                return await (self._async_ask_about_fed(chosen) if chosen.values else self.async_step_add_pack())
        form = feed_form(self.hass, self.own_entry_id, "battery")
        filled = self.add_suggested_values_to_schema(form, user_input or self._suggested_sensors)
        return self.async_show_form(step_id="sensors", data_schema=filled, errors=errors)

    async def _async_ask_about_fed(self, chosen: FeedChoice) -> ConfigFlowResult:
        values = chosen.values
        reading: Json = {
            key: values[key][0] for key in ("voltage", "current", "soc", "cell_min", "cell_max") if key in values
        }
        reading |= {key: values[key] for key in ("cells", "temperatures") if key in values}
        self.entry_form = form = self._heard_form({"driver": FED}, reading, [])
        form.feed = chosen.option
        form.suggested |= {"cells": len(values["cells"])} if "cells" in values else {}
        degrees = (f"{each:g} °C" for each in values.get("temperatures", ()) if each is not None)
        form.placeholders["probes"] = " · ".join(degrees) or texts.NOTHING
        return await self.async_step_pack()

    async def async_step_other_bms(self, user_input: Answers = None) -> ConfigFlowResult:
        if user_input is not None:
            driver, _, preset = user_input["bms"].partition("-")
            self.entry_form = self.pack_form(driver, preset=preset)
            return await self.async_step_device()
        drivers = [driver for name, driver in self.draft.drivers(SECTION).items() if name != FED]
        titles = _titles([each for each in drivers if not each["found_on"]])
        for each in drivers:
            titles |= {f"{each['name']}-{name}": f"{it['title']} (MQTT)" for name, it in each["presets"].items()}
        form = {vol.Required("bms"): choice(titles | _titles(drivers), "bms")}
        return self.async_show_form(step_id="other_bms", data_schema=vol.Schema(form))

    def pack_form(
        self, driver_name: str, name: str | None = None, *, preset: str = "", with_link: bool = True
    ) -> EntryForm:
        """A new pack is suggested the ratings of the last one."""
        packs, common = self.draft.entries(SECTION), self.draft.agent["forms"][SECTION]["keys"]
        form = self.device_form(SECTION, name or self.draft.free_name(SECTION, "pack"), driver_name, is_new=not name)
        driver = self.draft.drivers(SECTION).get(driver_name, {})
        form.keys = (form.keys if with_link else {}) | {key: common[key] for key in (*RATINGS, "invert_current")}
        form.required += RATINGS
        form.keys.pop("preset", None)  # it is chosen with the driver
        if sender := driver.get("presets", {}).get(packs[name].get("preset") if name else preset):
            driver = driver | {"period": sender["period"]}
            form.placeholders |= {"title": texts.paragraphs(sender["title"]), "help": ""}
            form.required.append("topic")
            if form.known:
                form.known["preset"], form.suggested["topic"] = preset, sender["topic"]
        if name or driver_name == FED or driver.get("asks_period"):
            form.keys["period"] = common["period"] | ({"default": driver["period"]} if driver else {})
        if name and driver_name != FED:
            numbers = range(1, max([USUAL_PROBES, *packs[name].get("probes", ())]) + 1)
            form.keys["probes"] = several_of({str(number): str(number) for number in numbers})
        if not name and packs:
            twin = list(packs.values())[-1]
            form.suggested |= {key: twin[key] for key in RATINGS if key in twin}
        return form


def _titles(drivers: list[Json]) -> dict[str, str]:
    return {driver["name"]: driver["title"] for driver in drivers}


def _link(entry: Json) -> tuple[object, ...]:
    return tuple(entry.get(key) for key in ("driver", "port", "channel", "address"))
