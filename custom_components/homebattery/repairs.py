"""The fixes: a reset for a latched fault, the way back from a threshold that locks, and the dismissal of a finding."""

from typing import Any

from homeassistant.components.repairs import RepairsFlow, RepairsFlowResult
from homeassistant.config_entries import ConfigEntryState
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
from homeassistant.helpers import issue_registry as ir

from .compat import vol
from .const import DOMAIN
from .issues import as_plain_text


async def async_create_fix_flow(hass: HomeAssistant, issue_id: str, data: dict[str, Any]) -> RepairsFlow:
    arguments = {key: value for key, value in data.items() if key != "entry_id"}
    if "cell" in data:
        form = vol.Schema({vol.Optional("repaired", default=False): bool})
        return CommandFlow(data["entry_id"], "dismiss", form, **arguments)
    if "key" in data:
        return CommandFlow(data["entry_id"], "set", **arguments)
    return CommandFlow(data["entry_id"], "reset")


class CommandFlow(RepairsFlow):
    """Shows the issue, and then sends one command, with the form's fields among its arguments."""

    def __init__(self, entry_id: str, command: str, form: vol.Schema | None = None, **arguments: Any) -> None:
        self._entry_id = entry_id
        self._command = command
        self._form = form
        self._arguments = arguments

    async def async_step_init(self, user_input: dict[str, Any] | None = None) -> RepairsFlowResult:
        return await self.async_step_confirm()

    async def async_step_confirm(self, user_input: dict[str, Any] | None = None) -> RepairsFlowResult:
        entry = self.hass.config_entries.async_get_entry(self._entry_id)
        issue = ir.async_get(self.hass).async_get_issue(DOMAIN, self.issue_id)
        if issue is None or entry is None or entry.state is not ConfigEntryState.LOADED:
            return self.async_abort(reason="gone")
        if user_input is None:
            return self.async_show_form(
                step_id="confirm", data_schema=self._form, description_placeholders=issue.translation_placeholders
            )
        try:
            await entry.runtime_data.async_command(self._command, **self._arguments, **user_input if self._form else {})
        except ServiceValidationError as error:
            message = as_plain_text((error.translation_placeholders or {})["message"])
            return self.async_abort(reason="not_cleared", description_placeholders={"message": message})
        except HomeAssistantError:
            return self.async_abort(reason="no_answer")
        # The agent shows its status before it answers.
        locks = [reason["message"] for reason in entry.runtime_data.reasons if reason["level"] != "warning"]
        if self._command == "set" and locks:
            reasons = "\n\n".join(map(as_plain_text, locks))
            return self.async_abort(reason="still_locked", description_placeholders={"reasons": reasons})
        return self.async_create_entry(data={})
