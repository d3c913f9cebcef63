"""The overview, from which a draft grows, and its way into the agent's file."""

import asyncio
import itertools
from contextlib import suppress

from homeassistant.config_entries import ConfigFlowResult
from homeassistant.const import CONF_ID

from ..agent_manifest import NAME
from ..compat import vol
from ..const import DOMAIN
from ..translator import Translator, async_load_languages
from . import texts
from .base import Answers
from .channel import Channel, Json, SetupError
from .draft import FED, METER, Draft
from .fields import Form, choice
from .keys import async_get_keys
from .outputs import OutputSteps
from .packs import PackSteps

SECTIONS = ("batteries", "outputs", METER)
POWER_SOURCES = ("battery", "grid", "inverter", "switched")
CONFIRMED = "confirmed"
LONGEST_START = 150  # s
TIME_TO_ANSWER = 1


class SetupSteps(PackSteps, OutputSteps):
    """All that `homebattery init` asks. Nothing is written before `apply`."""

    review: Json
    _refusal = ""

    async def async_step_set_up(self, user_input: Answers = None) -> ConfigFlowResult:
        return await self.async_once_paired(self.async_begin)

    async def async_begin(self) -> ConfigFlowResult:
        """With a fresh draft."""
        is_new = not (self.draft.agent["set_up"] or self.draft.agent["mistake"])
        return await (self.async_step_site() if is_new else self.async_step_overview())

    async def async_step_overview(self, user_input: Answers = None) -> ConfigFlowResult:
        if mistake := self.draft.agent["mistake"]:
            return await self.async_give_up(SetupError("broken_file", mistake))
        if self.draft.version is not None:
            self.draft = Draft(self.draft.agent)
        if not (self.draft.agent["set_up"] or self.draft.entries("batteries")):
            return await self.async_step_add_pack()
        return self.async_show_menu(
            step_id="overview",
            menu_options=["add_inverter", "add_relay", "add_pack", "add_meter", "bank", "site", "edit", "review"],
            description_placeholders={section: texts.entries(self.draft, section) for section in SECTIONS},
        )

    async def async_step_site(self, user_input: Answers = None) -> ConfigFlowResult:
        agent, site = self.draft.agent, self.draft.site
        errors: dict[str, str] = {}
        keys = {
            key: spec if agent["set_up"] else _asked(spec)
            for key, spec in agent["forms"]["site"].items()
            if key != CONF_ID or not self.own_entry_id
        }
        keys |= {} if agent["set_up"] else {"power_source": {"enum": POWER_SOURCES}}
        form = Form(keys, agent["ports"], required=keys)
        if user_input is not None and not (
            errors := form.missing(user_input) or self._mistaken_id(user_input.get(CONF_ID))
        ):
            changes = form.changes(user_input, site)
            source = changes.pop("power_source", "battery")
            self.draft = self.draft.with_values(changes)
            if source != "battery" and (source != "grid" or user_input["supply"] == "off_grid"):
                return await self.async_step_power_source()
            return await self.async_step_overview()
        filled = self.add_suggested_values_to_schema(vol.Schema(form.fields()), user_input or form.suggestions(site))
        return self.async_show_form(step_id="site", data_schema=filled, errors=errors)

    def _mistaken_id(self, agent_id: str | None) -> dict[str, str]:
        if agent_id in (None, self.channel.agent_id):
            return {}
        try:
            NAME(agent_id)
        except vol.Invalid:
            return {CONF_ID: "invalid_name"}
        is_taken = self.hass.config_entries.async_entry_for_domain_unique_id(DOMAIN, str(agent_id))
        return {CONF_ID: "name_taken"} if is_taken else {}

    async def async_step_power_source(self, user_input: Answers = None) -> ConfigFlowResult:
        return self.async_show_form(step_id="power_source") if user_input is None else await self.async_step_overview()

    async def async_step_bank(self, user_input: Answers = None) -> ConfigFlowResult:
        keys, errors, message = dict(self.draft.agent["forms"]["bank"]), {}, ""
        review: Json = {}
        if len(self.draft.entries("batteries")) < 2:
            del keys["run_without_silent_pack"]
        form = Form(keys, self.draft.agent["ports"])
        if user_input is not None:
            changes = self.draft.change.get("bank", {}) | form.changes(user_input, self.draft.bank)
            draft = self.draft.with_values({"bank": changes})
            try:
                if draft.bank != self.draft.bank:
                    await self.async_check(draft)
            except SetupError as error:
                errors, message = {"base": error.reason}, error.message
            else:
                self.draft = draft
                return await self.async_step_overview()
        with suppress(SetupError):
            review = await self.async_check(self.draft)
        voltage = f"{review['charge_voltage']:g} V" if review.get("charge_voltage") else texts.NOTHING
        wish = self.wished_voltage(review)
        suggestions = user_input or form.suggestions(({"charge_voltage": wish} if wish else {}) | self.draft.bank)
        return self.async_show_form(
            step_id="bank",
            data_schema=self.add_suggested_values_to_schema(vol.Schema(form.fields()), suggestions),
            description_placeholders={"voltage": voltage, "message": message},
            errors=errors,
        )

    async def async_step_edit(self, user_input: Answers = None) -> ConfigFlowResult:
        entries = {
            f"{section}/{name}": entry for section in SECTIONS for name, entry in self.draft.entries(section).items()
        }
        if user_input is None:
            labels = {place: f"{place.partition('/')[2]} ({entry['driver']})" for place, entry in entries.items()}
            form = {vol.Optional("entry"): choice(labels), vol.Required("remove", default=False): bool}
            return self.async_show_form(step_id="edit", data_schema=vol.Schema(form))
        if "entry" not in user_input:
            return await self.async_step_overview()
        (section, name), driver = user_input["entry"].split("/"), entries[user_input["entry"]]["driver"]
        if user_input["remove"]:
            self.draft = self.draft.with_entry(section, name, None)
            return await self.async_step_overview()
        if section == METER and driver == FED:
            return await self.async_step_meter_sensor()
        if section == METER:
            self.entry_form = self.device_form(METER, METER, driver, is_new=False)
        else:
            self.entry_form = (self.pack_form if section == "batteries" else self.output_form)(driver, name)
        return await self.async_step_device()

    async def async_step_review(self, user_input: Answers = None) -> ConfigFlowResult:
        try:
            self.review = review = await self.channel.async_ask("check", foresee=True, **self.draft.request)
            if review["objections"]:
                raise SetupError("refused", "\n".join(review["objections"]))
        except SetupError as error:
            return await self._async_refused(error)
        await async_load_languages(self.hass)  # before its first entry, the integration has not been set up
        changes = review["changes"]
        return self.async_show_menu(
            step_id="review" if self.draft.agent["set_up"] else "first_review",
            menu_options=["stop_and_start" if review["needs_stop"] else "apply", "protections", "overview"],
            description_placeholders={
                "locks": self.locks_in_words(review),
                "looser": texts.bullets(each["text"] for each in changes if each["looser"]),
                "changes": texts.bullets(each["text"] for each in changes if not each["looser"]),
                "warnings": texts.bullets(Translator(self.hass, ()).messages(review["warning_texts"])),
                "outputs": texts.bullets(review["outputs"]),
                "count": str(len(review["protections"])),
            },
        )

    async_step_first_review = async_step_review

    def locks_in_words(self, answer: Json) -> str:
        return texts.locks(Translator(self.hass, ()).messages(answer.get("lock_texts", ())))

    async def async_step_protections(self, user_input: Answers = None) -> ConfigFlowResult:
        if user_input is not None:
            return await self.async_step_review()
        lines = ("{name}: {trips}; {effect}; ends {ends}.".format_map(each) for each in self.review["protections"])
        placeholders = {"protections": texts.bullets(lines), "coverage": texts.bullets(self.review["coverage"])}
        return self.async_show_form(step_id="protections", description_placeholders=placeholders)

    async def async_step_stop_and_start(self, user_input: Answers = None) -> ConfigFlowResult:
        if user_input is None:
            form = vol.Schema({vol.Required(CONFIRMED, default=False): bool})
            return self.async_show_form(step_id="stop_and_start", data_schema=form)
        return self._apply(stop_and_start=True) if user_input[CONFIRMED] else await self.async_step_review()

    async def async_step_apply(self, user_input: Answers = None) -> ConfigFlowResult:
        return self._apply(stop_and_start=False)

    def _apply(self, *, stop_and_start: bool) -> ConfigFlowResult:
        async def to_its_end() -> Json:
            """Even if the dialogue is closed: a new pack whose feed is not kept would lock everything."""
            return await asyncio.shield(self.hass.async_create_task(self.async_write(stop_and_start=stop_and_start)))

        return self.async_wait_for("apply", to_its_end(), self.async_written, self._async_write_failed)

    async def async_write(self, *, stop_and_start: bool) -> Json:
        """Returns once the agent runs on the new file."""
        answer = await self.channel.async_ask("write", stop_and_start=stop_and_start, **self.draft.request)
        if answer.get("starts_again"):
            self.channel = await self._async_await_start(answer["run"])
            if failure := (await self.channel.async_ask("settings"))["failure"]:
                raise SetupError("refused", failure)
        return answer

    async def async_written(self, answer: Json) -> ConfigFlowResult:
        raise NotImplementedError

    async def async_drill_in_words(self, result: Json) -> dict[str, str]:
        checks = [  # as the manifest lists them, which a first set-up does not have yet
            {
                "key": f"check.{check}",
                "platform": "binary_sensor",
                "translation_key": f"check_{check}",
                "name": name["message"],
            }
            for check, name in zip(result["failed"], result.get("failed_texts", ()), strict=False)
        ]
        failed = Translator(self.hass, checks).messages(result.get("failed_texts", ())) or result["failed"]
        return texts.drill(result, failed, await self.async_text("create_entry.uncontrolled") or "")

    async def _async_await_start(self, last_run: str) -> Channel:
        """Under its new name, or under the old one if it has had to go back to the old file."""
        keys, old = await async_get_keys(self.hass), self.channel
        new = Channel(self.hass, old.root, self.draft.change.get(CONF_ID, old.agent_id))
        await keys.async_keep(new.agent_id, keys.get(old.agent_id) or b"")
        channels = itertools.cycle((new, old))
        with suppress(TimeoutError):
            async with asyncio.timeout(LONGEST_START):
                while await (channel := next(channels)).async_run(TIME_TO_ANSWER) in (None, last_run):
                    await asyncio.sleep(TIME_TO_ANSWER / 4)
                for unused in {old.agent_id, new.agent_id} - {channel.agent_id}:
                    await keys.async_forget(unused)
                return channel
        raise SetupError("silent")

    async def _async_refused(self, error: SetupError) -> ConfigFlowResult:
        self._refusal = await self.async_in_words(error)
        return await self.async_step_not_applied()

    async def _async_write_failed(self, error: SetupError) -> ConfigFlowResult:
        """Only a refusal shows that nothing has changed."""
        if error.reason == "refused":
            return await self._async_refused(error)
        self._refusal = await self.async_in_words(error)
        return await self.async_step_maybe_applied()

    async def async_step_maybe_applied(self, user_input: Answers = None) -> ConfigFlowResult:
        return self.async_show_menu(
            step_id="maybe_applied",
            menu_options=["overview", "review", "set_up"],
            description_placeholders={"problem": self._refusal},
        )

    async def async_step_not_applied(self, user_input: Answers = None) -> ConfigFlowResult:
        return self.async_show_menu(
            step_id="not_applied",
            menu_options=["overview", "review", "set_up"],
            description_placeholders={"problem": self._refusal},
        )


def _asked(spec: Json) -> Json:
    """Without its default: a wrong chemistry must not be the answer of somebody who only presses on."""
    return {key: value for key, value in spec.items() if key != "default"}
