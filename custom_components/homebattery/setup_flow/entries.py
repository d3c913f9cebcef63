"""The form of one pack, output or meter, new or not. The agent checks it with the rest before it is taken."""

from dataclasses import dataclass, field

from homeassistant.config_entries import ConfigFlowResult
from homeassistant.const import CONF_NAME

from ..compat import vol
from . import texts
from .base import Answers, BaseSteps
from .channel import Json, SetupError
from .draft import METER, Draft
from .fields import Form

LEAVE_OUT = "leave_out"


@dataclass
class EntryForm:
    """What is asked about one entry, and what is known already."""

    section: str
    name: str
    keys: dict[str, Json]
    required: list[str]
    known: Json | None = None  # of a new one: its driver, and what a search has found
    suggested: Json = field(default_factory=dict)
    placeholders: dict[str, str] = field(default_factory=dict)
    feed: Json | None = None
    reading: Json | None = None
    extras: tuple[str, ...] = ()  # boxes to tick, which are no keys


class EntrySteps(BaseSteps):
    """Shows an EntryForm under a step's id."""

    entry_form: EntryForm

    async def async_step_device(self, user_input: Answers = None) -> ConfigFlowResult:
        return await self.async_entry_step("device", user_input)

    async def async_entry_taken(self, review: Json) -> ConfigFlowResult:
        return await self.async_step_overview()

    async def async_entry_step(self, step_id: str, answers: Answers) -> ConfigFlowResult:
        entry, message = self.entry_form, ""
        errors: dict[str, str] = {}
        form = Form(entry.keys, self.draft.agent["ports"], entry.required)
        values = {} if entry.known else self.draft.entries(entry.section)[entry.name]
        if answers is not None and answers.get(LEAVE_OUT):
            return await self.async_entry_taken({})
        if answers is not None and not (errors := form.missing(answers)):
            try:
                draft = self._with_entry(answers.get(CONF_NAME, entry.name).strip(), form.changes(answers, values))
                review = await self.async_check(draft)
            except SetupError as error:
                errors, message = {"base": error.reason}, error.message
            else:
                self.draft = draft
                return await self.async_entry_taken(review)
        fields = {vol.Required(CONF_NAME): str} if entry.known and entry.section != METER else {}
        boxes = {vol.Optional(name): bool for name in (*entry.extras, *[LEAVE_OUT] * bool(errors))}
        suggestions = answers or {CONF_NAME: entry.name} | form.suggestions(values | entry.suggested)
        placeholders = {"name": entry.name, "message": message, "keys": await self._async_unlabelled(form)}
        return self.async_show_form(
            step_id=step_id,
            data_schema=self.add_suggested_values_to_schema(vol.Schema(fields | form.fields() | boxes), suggestions),
            description_placeholders=placeholders | entry.placeholders,
            errors=errors,
        )

    def _with_entry(self, name: str, changes: Json) -> Draft:
        entry, draft = self.entry_form, self.draft
        if entry.known and entry.section != METER and name in draft.entries(entry.section):
            raise SetupError("name_taken")
        draft = draft.with_entry(entry.section, name, (entry.known or {}) | changes)
        if entry.feed:
            draft = draft.with_feed(entry.section, name, entry.feed)
        return draft.with_reading(name, entry.reading) if entry.reading else draft

    async def _async_unlabelled(self, form: Form) -> str:
        """The agent's own help for the keys of a driver that is newer than these translations."""
        unknown = [key for key in form.helps if not await self.async_text(f"step.device.data.{key}")]
        return texts.bullets(f"{key}: {form.helps[key]}" for key in unknown) if unknown else ""

    def device_form(self, section: str, name: str, driver_name: str, *, is_new: bool) -> EntryForm:
        """With the driver's own keys. One that the forms do not offer has none."""
        driver = self.draft.drivers(section).get(driver_name, {"title": driver_name, "help": "", "keys": {}})
        keys = dict(driver["keys"])
        # A secret that is left empty stays as it is.
        required = [key for key in driver.get("required", ()) if is_new or not keys.get(key, {}).get("writeOnly")]
        placeholders = {"title": texts.paragraphs(driver["title"]), "help": texts.paragraphs(driver["help"])}
        return EntryForm(section, name, keys, required, {"driver": driver_name} if is_new else None, {}, placeholders)
