"""A remote setting's way: checked against the local bounds, stored, applied, and only then confirmed."""

import logging
import time
from typing import Any

from homebattery_agent.config.plan import Plan
from homebattery_agent.config.settings import OUT_OF_SERVICE, Settings, Value
from homebattery_agent.engine.core import Engine
from homebattery_agent.protection import modes
from homebattery_agent.protection.rule import Level, Rule
from homebattery_agent.report import wording
from homebattery_agent.report.events import Event, event
from homebattery_agent.report.own_locks import PREVIOUS, new_locks
from homebattery_agent.services.engine_runner import EngineRunner, Running
from homebattery_agent.services.own_locks import OwnLocks
from homebattery_agent.services.reporter import Reporter
from homebattery_agent.services.service import Service
from homebattery_agent.store.database import Stored, StoredSetting
from homebattery_agent.store.state_store import StateStore
from homebattery_agent.support.errors import RefusedError
from homebattery_agent.support.text import Text, sentences, setting_name, told

_LOGGER = logging.getLogger(__name__)


class SettingsService(Service):
    """Keeps the settings that were chosen by command."""

    def __init__(self, runner: EngineRunner, state_store: StateStore, reporter: Reporter, own_locks: OwnLocks) -> None:
        self._runner = runner
        self._state_store = state_store
        self._reporter = reporter
        self._own_locks = own_locks
        self.overtaken: list[str] = []  # by the latest reload
        state_store.on_late_read.append(self._merge)
        reporter.listeners.append(self._on_event)

    @property
    def _settings(self) -> Settings:
        return self._runner.settings

    async def restore(self) -> None:
        if self._take_on(self._state_store.stored.settings):
            await self._store(self._settings.chosen)
        self._reporter.show_settings()

    def carry_over(self, following: Running) -> Settings:
        """For a reload: the new file's settings with the choices that still stand, sent to the new engine."""
        settings = Settings(following[0].config)
        self.overtaken = settings.take_on(self._as_stored(self._settings.chosen))
        _send(settings, *following)
        following[1].inbox.retune(following[0].tunings())  # the checkpoint brings those that no longer stand, too
        return settings

    def reconfigure(self, previous: Running) -> None:
        self._forget_previous(self.overtaken)
        if self.overtaken and not self._state_store.unread:
            self._state_store.write_soon(settings=self._as_stored(self._settings.chosen))

    def _merge(self, stored: Stored) -> None:
        self._take_on(stored.settings | self._as_stored(self._settings.chosen))
        self._state_store.write_soon(settings=self._as_stored(self._settings.chosen))
        self._reporter.show_settings()

    def _take_on(self, stored: dict[str, StoredSetting]) -> bool:
        """Tells whether an edit of the file has overtaken any of them."""
        if dropped := self._settings.take_on(stored):
            _LOGGER.warning("The configuration file has overtaken the remote %s.", ", ".join(dropped))
        self._forget_previous(dropped)
        _send(self._settings, *self._runner.current)
        return bool(dropped)

    async def preview(self, key: str, value: Any) -> dict[str, Any]:
        """What `set` would do, for whoever can ask the owner first. It changes nothing."""
        lock = self._foreseen(self._settings.vet({key: value})[1])
        return {"ok": True, "locks": bool(lock), **told(lock or Text("That locks nothing more at present."))}

    async def set(self, key: str, value: Any) -> str:
        try:
            chosen, rules = self._settings.vet({key: value})
            message = _confirmation(key, chosen[key])
            if (previous := self._settings.values()[key]) == chosen[key]:
                return message
            staying = ""
            if key == "mode" or _is_service(key):
                # Applied first: a disk that fails or hangs must not keep the owner from stopping or saving the house.
                await self._runner.taken(self._apply(chosen, rules))
                if not await self._store(self._settings.chosen):
                    message = sentences(message, Text("It could not be stored, and will not survive a restart."))
            elif await self._store(chosen):
                self._note_lock(key, previous, rules)
                staying = await self._retune(chosen, rules)
                self._note_way_back(key, chosen[key], rules)
            else:
                raise RefusedError(
                    "{setting} cannot be stored, so it is unchanged. Check the agent's disk.", setting=setting_name(key)
                )
            check = key.partition(".")[0] if self._settings.known[key].level is not None else None
            change = {"key": key, "value": chosen[key], "previous": previous}
            await self._reporter.report(event("setting", time.time(), message, check=check, **change))
            return sentences(message, staying) if staying else message
        finally:
            self._reporter.show_settings()

    async def undo(self) -> tuple[list[str], str]:
        """Back to the file's thresholds. The mode and the packs in service have commands of their own.

        Returns the keys, and what stays locked all the same.
        """
        chosen, staying = self._settings.chosen, ""
        undone = [key for key in chosen if key != "mode" and not _is_service(key)]
        if undone:
            self._settings.chosen = {key: value for key, value in chosen.items() if key not in undone}
            staying = await self._retune(*self._settings.vet({}))
            self._forget_previous(undone)
            await self._store(self._settings.chosen)
            self._reporter.show_settings()
        return undone, staying

    async def _retune(self, chosen: dict[str, Value], rules: list[Rule]) -> str:
        """Returns the reason of a lock that stays although its threshold has been loosened, if there is one."""
        runner, before = self._runner, self._runner.plan.rows
        await runner.taken(self._apply(chosen, rules))
        await self._own_locks.release()
        for finding in runner.engine.snapshot().findings():
            row = runner.plan.rows[finding.check]
            is_looser = row.rule.sign * (row.threshold - before[finding.check].threshold) > 0
            if finding.tripped and is_looser and row.rule.level >= Level.LOCK:
                return sentences(Text("A lock stays."), wording.tripped(row, finding, "reached"))
        return ""

    def _foreseen(self, rules: list[Rule]) -> str:
        locks = new_locks(self._runner.plan, rules, self._runner.engine.snapshot())
        return next((wording.foreseen(*lock) for lock in locks), "")

    def _note_lock(self, key: str, previous: Value, rules: list[Rule]) -> None:
        """Keeps the way back from a threshold that locks at once. Of several in a row, it leads to before the first."""
        check, _, option = key.partition(".")
        if option == "threshold" and self._foreseen(rules):
            self._state_store.counters.setdefault(PREVIOUS + check, round(float(previous) * 1e6))

    def _note_way_back(self, key: str, value: Value, rules: list[Rule]) -> None:
        """Forgets it once it has been taken."""
        check, _, option = key.partition(".")
        if option == "threshold" and (previous := self._reporter.previous.get(check)) is not None:
            sign = next(rule.sign for rule in rules if rule.name == check)
            if sign * float(value) >= sign * previous:
                self._forget_previous([key])

    def _on_event(self, news: Event) -> None:
        if news["event"] == "heal" and (check := news["check"]) in self._reporter.previous:
            rows = self._runner.plan.rows
            if all(rows[finding.check].rule.name != check for finding in self._runner.engine.snapshot().findings()):
                self._forget_previous([f"{check}.threshold"])

    def _forget_previous(self, keys: list[str]) -> None:
        for key in keys:
            self._state_store.counters.pop(PREVIOUS + key.removesuffix(".threshold"), None)

    async def _store(self, chosen: dict[str, Value]) -> bool:
        return await self._state_store.write_settings(self._as_stored(chosen))

    def _as_stored(self, chosen: dict[str, Value]) -> dict[str, StoredSetting]:
        return {key: StoredSetting(value, self._settings.known[key].file_value) for key, value in chosen.items()}

    def _apply(self, chosen: dict[str, Value], rules: list[Rule]) -> int:
        self._settings.chosen, self._settings.rules = chosen, rules
        return _send(self._settings, *self._runner.current)


def _send(settings: Settings, plan: Plan, engine: Engine) -> int:
    values = settings.values()
    engine.inbox.retune(plan.retune(settings.rules))
    return engine.inbox.submit(
        {
            modes.SIGNAL: modes.MODES.index(values["mode"]),
            "alarm.armed": bool(values["alarm.armed"]),
            "alarm.latching": bool(values["alarm.latching"]),
            **plan.shifts(values),
            **{key.removesuffix(OUT_OF_SERVICE) + "out": bool(out) for key, out in values.items() if _is_service(key)},
        }
    )


def _confirmation(key: str, value: Value) -> Text:
    shown = Text(str(value).lower()) if isinstance(value, bool | str) else value
    return Text("{setting} is now {value}.", setting=setting_name(key), value=shown)


def _is_service(key: str) -> bool:
    return key.endswith(f".{OUT_OF_SERVICE}")
