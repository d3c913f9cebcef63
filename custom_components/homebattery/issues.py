"""Raises a repair for what needs the owner: a latch, a mistyped threshold, a finding, a silent or powerless agent."""

import re
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

from homeassistant.const import CONF_ID
from homeassistant.core import CALLBACK_TYPE, CoreState, HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir

from .absence import Absence
from .const import DOMAIN
from .link import AgentEntry

LONGEST_SILENCE = 120  # enough for a Raspberry Pi to restart

FINDING, OWN_LOCK = "finding", "own_lock"  # one repair for each
ONLY_WATCHING = "only_watching"
ERRORS = ("latched", "silent", "manifest_too_new", "invalid_manifest")
KINDS = (*ERRORS, ONLY_WATCHING, FINDING, OWN_LOCK)


def as_plain_text(text: str) -> str:
    """A repair is shown as Markdown, and the agent's messages may quote its owner."""
    return re.sub(r"[\\`*_\[\]<>&#|~]", lambda match: f"&#{ord(match[0])};", " ".join(text.split()))


@callback
def async_show_issue(hass: HomeAssistant, entry: AgentEntry, kind: str, present: bool, **placeholders: str) -> None:
    issue_id = f"{kind}_{entry.entry_id}"
    if not present:
        ir.async_delete_issue(hass, DOMAIN, issue_id)
        return
    ir.async_create_issue(
        hass,
        DOMAIN,
        issue_id,
        data={"entry_id": entry.entry_id},
        is_fixable=kind == "latched",
        severity=ir.IssueSeverity.WARNING if kind == ONLY_WATCHING else ir.IssueSeverity.ERROR,
        translation_key=kind,
        translation_placeholders={"agent": entry.data[CONF_ID], **placeholders},
    )


class Fixable(NamedTuple):
    """One of several repairs of a kind, which one command ends."""

    kind: str
    severity: ir.IssueSeverity
    arguments: dict[str, Any]
    placeholders: dict[str, str]


class Issues:
    """Keeps one agent's repairs current."""

    def __init__(self, hass: HomeAssistant, entry: AgentEntry, on_silence: CALLBACK_TYPE) -> None:
        self._hass = hass
        self._entry = entry
        self._on_silence = on_silence
        self._absence = Absence(hass, entry, lambda: LONGEST_SILENCE, self._update)
        self._was_silent = False
        self._fixable: set[str] = set()
        self._show = partial(async_show_issue, hass, entry)

    @callback
    def async_start(self) -> None:
        self._entry.async_on_unload(self._withdraw_all)
        self._absence.async_start()

    @callback
    def _update(self) -> None:
        link, silent = self._entry.runtime_data, self._absence.too_long
        latches = self._latches()
        self._show("latched", bool(latches), reasons="\n\n".join(map(as_plain_text, latches)))
        self._show("silent", silent and link.manifest_problem is None)
        for problem in ("manifest_too_new", "invalid_manifest"):
            self._show(problem, link.manifest_problem == problem)
        if link.available:
            self._show_fixable(dict([*self._findings(), *self._own_locks()]))
            if (only_watching := link.is_only_watching) is not None:
                self._show(ONLY_WATCHING, only_watching)
        if self._hass.state is CoreState.running:  # or no automation would hear of it
            if silent and not self._was_silent:
                self._on_silence()
            self._was_silent = silent

    def _latches(self) -> list[str]:
        """What an absent agent has left on the broker can add a latch, but only the agent can end one."""
        link = self._entry.runtime_data
        latches, told = [reason["message"] for reason in link.reasons if reason.get("latched")], link.memory.told
        if latches != told.latches and (latches or link.available):
            told.latches = latches
            link.memory.async_save_told_soon()
        return told.latches

    def _findings(self) -> Iterator[tuple[str, Fixable]]:
        link = self._entry.runtime_data
        for pack in link.manifest["batteries"]:
            for finding in link.payloads.get(f"health/{pack['name']}", {}).get("findings", ()):
                if not finding["dismissed"]:
                    which = {"battery": pack["name"], "kind": finding["kind"], "cell": finding["cell"]}
                    words = {"battery": pack["name"], "cell": str(which["cell"]), "message": finding["message"]}
                    yield self._id(FINDING, *which.values()), Fixable(FINDING, ir.IssueSeverity.WARNING, which, words)

    def _own_locks(self) -> Iterator[tuple[str, Fixable]]:
        for reason in reversed(self._entry.runtime_data.reasons):  # of several packs, the first is shown
            match reason.get("undo"):
                case {"key": str() as key, "value": int() | float() as value}:
                    back, words = {"key": key, "value": value}, {"message": reason["message"]}
                    yield self._id(OWN_LOCK, key), Fixable(OWN_LOCK, ir.IssueSeverity.ERROR, back, words)

    def _id(self, kind: str, *which: object) -> str:
        return "_".join(map(str, (kind, self._entry.entry_id, *which)))

    def _show_fixable(self, repairs: dict[str, Fixable]) -> None:
        for issue_id in self._fixable - repairs.keys():
            ir.async_delete_issue(self._hass, DOMAIN, issue_id)
        self._fixable = set(repairs)
        for issue_id, (kind, severity, arguments, words) in repairs.items():
            ir.async_create_issue(
                self._hass,
                DOMAIN,
                issue_id,
                data={"entry_id": self._entry.entry_id, **arguments},
                is_fixable=True,
                severity=severity,
                translation_key=kind,
                translation_placeholders=words
                | {"agent": self._entry.data[CONF_ID], "message": as_plain_text(words["message"])},
            )

    @callback
    def _withdraw_all(self) -> None:
        self._show_fixable({})
        if self._entry.disabled_by:  # it outlasts a reload, or the owner would have to ignore it again
            self._show(ONLY_WATCHING, present=False)
        for kind in ERRORS:
            self._show(kind, present=False)
