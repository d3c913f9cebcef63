"""The set-up of an agent that runs: changing it, going back, the drills, and what needs somebody beside the battery."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from homeassistant.config_entries import ConfigFlowResult, OptionsFlow
from homeassistant.util import dt as dt_util

from ..compat import vol
from ..const import CONF_FEEDS
from ..feeds import Feed
from . import texts
from .base import Answers
from .channel import Json, SetupError
from .fields import choice
from .steps import CONFIRMED, SetupSteps

BESIDE_THE_BATTERY = ("reset", "recover", "end_recovery")


class CareSteps(SetupSteps, OptionsFlow):
    """Home Assistant lets only an administrator open an options flow."""

    _result: dict[str, str]

    async def async_write(self, *, stop_and_start: bool) -> Json:
        entry = self.config_entry
        topics = {feed["topic"] for feed in self.review["feeds"]}
        chosen = {topic: entities for topic, entities in self.draft.feeds.items() if topic in topics}
        with self._feeding_ahead(entry.options.get(CONF_FEEDS, {}) | chosen):
            try:
                answer = await super().async_write(stop_and_start=stop_and_start)
            except SetupError as error:
                if error.reason != "refused":  # it may have been applied all the same
                    self._keep_feeds(chosen | entry.options.get(CONF_FEEDS, {}))
                raise
        self._keep_feeds(entry.options.get(CONF_FEEDS, {}) | chosen)
        return answer

    def _keep_feeds(self, feeds: Json) -> None:
        if feeds:
            entry = self.config_entry
            self.hass.config_entries.async_update_entry(entry, options={**entry.options, CONF_FEEDS: feeds})

    @contextmanager
    def _feeding_ahead(self, chosen: Json) -> Iterator[None]:
        """A reload takes a new pack on only once it has been read, and only then does the manifest list its feed.

        No report may be sent twice, so each of these ends as the entry's own begins.
        """
        entry, link = self.config_entry, self.config_entry.runtime_data

        def fed_by_the_entry() -> set[str]:
            return {
                feed["topic"] for feed in link.manifest["feeds"] if entry.options.get(CONF_FEEDS, {}).get(feed["topic"])
            }

        def give_way(topics: set[str]) -> None:
            for topic in topics & feeds.keys():
                feeds.pop(topic).async_stop()

        new = [
            feed
            for feed in self.review["feeds"]
            if chosen.get(feed["topic"]) and feed["topic"] not in fed_by_the_entry()
        ]
        feeds = {feed["topic"]: Feed(self.hass, entry, feed, chosen[feed["topic"]]) for feed in new}
        with ExitStack() as stack:
            stack.callback(lambda: give_way(set(feeds)))
            stack.callback(link.async_add_setup_listener(lambda: give_way(fed_by_the_entry())))
            for feed in feeds.values():
                feed.async_start()
            yield

    async def async_written(self, answer: Json) -> ConfigFlowResult:
        notes = [line for line in answer.get("message", "").splitlines() if line.startswith(("Not ", "The file "))]
        # An agent that has just started is locked until it has read its packs, so only the forecast tells.
        locks = self.locks_in_words(self.review if answer.get("starts_again") else answer)
        self._result = {"locks": locks, "notes": texts.warnings(notes)}
        return await self.async_step_applied()

    async def async_step_applied(self, user_input: Answers = None) -> ConfigFlowResult:
        return self.async_show_menu(
            step_id="applied", menu_options=["drill", "finish"], description_placeholders=self._result
        )

    async def async_step_finish(self, user_input: Answers = None) -> ConfigFlowResult:
        return self.async_create_entry(data=self.config_entry.options)

    async def async_step_restore(self, user_input: Answers = None) -> ConfigFlowResult:
        return await self.async_once_paired(self.async_step_version)

    async def async_step_version(self, user_input: Answers = None) -> ConfigFlowResult:
        if user_input is not None:
            self.draft = replace(self.draft, version=int(user_input["version"]))
            return await self.async_step_review()
        times = {
            str(each["number"]): f"{dt_util.as_local(dt_util.utc_from_timestamp(each['replaced'])):%Y-%m-%d %H:%M:%S}"
            for each in self.draft.agent["versions"]
        }
        if not times:
            return self.async_abort(reason="no_versions")
        form = vol.Schema({vol.Required("version", default=next(iter(times))): choice(times)})
        return self.async_show_form(step_id="version", data_schema=form)

    async def async_step_drill(self, user_input: Answers = None) -> ConfigFlowResult:
        async def begin() -> ConfigFlowResult:
            return self.async_wait_for("drill", self.channel.async_ask("simulated_drill"), drilled)

        async def drilled(result: Json) -> ConfigFlowResult:
            self._result = await self.async_drill_in_words(result)
            return await (self.async_step_drill_passed() if result["passed"] else self.async_step_drill_failed())

        return await self.async_once_paired(begin)

    async def async_step_drill_passed(self, user_input: Answers = None) -> ConfigFlowResult:
        options = ["live_drill", "finish"]
        return self.async_show_menu(step_id="drill_passed", menu_options=options, description_placeholders=self._result)

    async def async_step_drill_failed(self, user_input: Answers = None) -> ConfigFlowResult:
        options = ["set_up", "live_drill", "finish"]
        return self.async_show_menu(step_id="drill_failed", menu_options=options, description_placeholders=self._result)

    async def async_step_live_drill(self, user_input: Answers = None) -> ConfigFlowResult:
        if user_input is None:
            form = vol.Schema({vol.Required("with_inverter", default=False): bool})
            return self.async_show_form(step_id="live_drill", data_schema=form)
        command = "drill_inverter" if user_input["with_inverter"] else "drill"
        return self.async_wait_for("live_drill", self.channel.async_ask(command, confirmed=True), self._async_tell)

    async def async_step_beside(self, user_input: Answers = None) -> ConfigFlowResult:
        return await self.async_once_paired(self.async_step_action)

    async def async_step_action(self, user_input: Answers = None) -> ConfigFlowResult:
        if user_input is not None and user_input[CONFIRMED]:
            asking = self.channel.async_ask(user_input["action"], confirmed=True)
            return self.async_wait_for("ask", asking, self._async_tell)
        form = {
            vol.Required("action"): choice({name: name for name in BESIDE_THE_BATTERY}, "action"),
            vol.Required(CONFIRMED, default=False): bool,
        }
        return self.async_show_form(
            step_id="action",
            data_schema=self.add_suggested_values_to_schema(vol.Schema(form), user_input),
            errors=None if user_input is None else {CONFIRMED: "not_confirmed"},
        )

    async def _async_tell(self, answer: Json) -> ConfigFlowResult:
        message = texts.bullets(self.config_entry.runtime_data.translator().messages(answer.get("results", [answer])))
        return self.async_abort(reason="answered", description_placeholders={"message": message})

    async def async_step_unpair(self, user_input: Answers = None) -> ConfigFlowResult:
        if user_input is None:
            return self.async_show_form(step_id="unpair")
        await self.channel.async_unpair()
        return self.async_abort(reason="unpaired")
