"""The requests that the agent understands, whether they come over MQTT or from its own computer."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import nullcontext
from functools import partial
from importlib import import_module
from typing import Any

from homebattery_agent.config.model import Config
from homebattery_agent.config.profiles import GUARDED_COMMANDS, PACKAGE, PROFILES
from homebattery_agent.config.settings import OUT_OF_SERVICE, out_of_service
from homebattery_agent.config.signals import forget_signal
from homebattery_agent.protection.holds import CHARGE_TIME, GRID_CHARGE
from homebattery_agent.report.events import event
from homebattery_agent.services.arguments import Request, UnknownPackError, battery, choice
from homebattery_agent.services.battery_health import BatteryHealth
from homebattery_agent.services.engine_runner import EngineRunner
from homebattery_agent.services.field_release import FieldRelease
from homebattery_agent.services.holds import HoldService
from homebattery_agent.services.live_drill import LiveDrill
from homebattery_agent.services.reporter import Reporter
from homebattery_agent.services.resetter import Resetter
from homebattery_agent.services.settings import SettingsService
from homebattery_agent.support.errors import RefusedError, UserError
from homebattery_agent.support.text import Text, listed, refusal, sentences, setting_name

Answer = dict[str, Any]
Handler = Callable[[], Awaitable[str | Answer]]


def import_commands(config: Config) -> None:
    """Ahead of their use, by when an upgrade may have replaced their files."""
    for profile in config.profiles:
        if PROFILES[profile].commands:
            import_module(f"{PACKAGE}.{profile}.commands")


class Commands:
    """Checks who may ask for what, and passes each request to its service."""

    def __init__(
        self,
        runner: EngineRunner,
        reporter: Reporter,
        settings: SettingsService,
        resetter: Resetter,
        holds: HoldService,
        fields: FieldRelease,
        health: BatteryHealth,
        on_failure: Callable[[BaseException], None],
    ) -> None:
        self._runner = runner
        self._reporter = reporter
        self._settings = settings
        self._resetter = resetter
        self._holds = holds
        self._fields = fields
        self._health = health
        self._on_failure = on_failure
        self.drill = LiveDrill(runner, reporter)
        self.one_at_a_time = asyncio.Lock()

    async def perform(self, request: Request, *, local: bool) -> Answer:
        handlers = self._handlers(request, local=local)
        name = request.get("command")
        if not isinstance(name, str) or name not in handlers:
            return refusal(Text("'{key}' must be one of: {choices}.", key="command", choices=", ".join(handlers)))
        if not local and (guard := _guard(name, request)) and guard not in self._runner.plan.config.remote.allow:
            self._reporter.show_settings()  # a switch that was flipped goes back
            return refusal(Text("{command} is obeyed from the network only if 'remote.allow' lists it.", command=guard))
        try:
            # A drill takes minutes, in which every other command must still be obeyed.
            async with nullcontext() if name.startswith("drill") else self.one_at_a_time:
                result = await handlers[name]()
        except UserError as error:
            return refusal(error.args[0]) | ({"mistake": True} if isinstance(error, UnknownPackError) else {})
        except Exception as error:
            self._on_failure(error)
            return refusal(Text("The agent failed at this, and it may be half done. Read its log."))
        return {"ok": True, "message": result} if isinstance(result, str) else result

    def _handlers(self, request: Request, *, local: bool) -> dict[str, Handler]:
        handlers: dict[str, Handler] = {
            "set": lambda: self._settings.set(*_change(request)),
            "hold": lambda: self._holds.hold(request.get("direction"), request.get("duration")),
            "set_limit": lambda: self._holds.cap(request.get("limit"), request.get("value"), request.get("duration")),
            "reset": lambda: self._resetter.reset(local=local),
            "reset_alarm": lambda: self._signal("alarm.latched", 0, "The alarm's latch is reset."),
            "test_alarm": lambda: self._signal("alarm.test", 1, "The alarm is being tested."),
            "preview": lambda: self._settings.preview(*_change(request)),
        }
        config = self._runner.plan.config
        if local:
            handlers["undo"] = self._undo
        if config.batteries:
            handlers["forget"] = lambda: self._fields.forget(request.get("battery"))
        if GRID_CHARGE in self._runner.plan.leases:
            duration = request.get("duration", CHARGE_TIME)
            handlers["charge_full"] = lambda: self._holds.charge_full(duration)
            handlers["charge_from_grid"] = lambda: self._holds.charge_from_grid(request.get("soc"), duration)
        if config.supervises_packs:
            handlers["pack"] = lambda: self._pack(request)
            handlers["dismiss"] = lambda: self._health.dismiss(request)
        if local:
            handlers["health"] = self._health.answer
        if self._runner.plan.has_live_drill:
            handlers["drill"] = lambda: self._start_drill(
                local, inverter=not local and "drill_inverter" in config.remote.allow
            )
            handlers["drill_inverter"] = lambda: self._start_drill(local, inverter=True)
        for profile in config.profiles:
            for command in PROFILES[profile].commands:
                if local or not command.is_local:
                    function = getattr(import_module(f"{PACKAGE}.{profile}.commands"), command.function)
                    handlers[command.name] = partial(function, self._runner, self._reporter, request)
        return handlers

    async def _start_drill(self, local: bool, *, inverter: bool) -> str | Answer:
        running = self.drill.start(inverter=inverter)
        return await running if local else "The drill has begun. Its result follows as an event."

    async def _pack(self, request: Request) -> str:
        config = self._runner.plan.config
        pack, service = battery(request.get("battery"), config), request.get("service")
        name = pack.name
        choice("service", service, ("in", "out"))
        if len(config.batteries) == 1:
            raise RefusedError(
                "{battery} is the only pack, so it stays in service. To stop everything, set the mode to protect.",
                battery=name,
            )
        await self._settings.set(out_of_service(name), service == "out")
        if service == "in":
            return f"{name} is in service."
        if not self._runner.engine.snapshot().value(f"{name}.ignored"):
            await self._runner.taken(self._runner.inbox.submit({forget_signal(pack): 1}))  # an earlier current is over
        snapshot, rows = self._runner.engine.snapshot(), self._runner.plan.rows
        message = f"{name} is out of service."
        if not snapshot.value(f"{name}.ignored"):
            message += " Current flows through it, so its readings count. Disconnect it, and run this again."
        tripped = (rows[finding.check] for finding in snapshot.findings() if finding.tripped)
        if any(row.battery and row.battery.name == name and row.rule.latch is not None for row in tripped):
            message += " Its latch stays until 'homebattery reset'."
        return message

    async def _undo(self) -> str:
        ended, (keys, staying) = await self._holds.undo(), await self._settings.undo()
        if not (undone := [*ended, *map(setting_name, keys)]):
            return "There is no hold, no cap and no changed setting."
        message = Text("Taken back: {undone}.", undone=listed(undone))
        await self._reporter.report(event("setting", time.time(), message, key="undo"))
        return sentences(message, staying)

    async def _signal(self, name: str, value: float, message: str) -> str:
        await self._runner.taken(self._runner.inbox.submit({name: value}))
        await self._reporter.report()
        return message


def _change(request: Request) -> tuple[str, Any]:
    if not isinstance(request.get("key"), str) or "value" not in request:
        raise RefusedError("'{command}' needs a 'key' and a 'value'.", command=request["command"])
    return request["key"], request["value"]


def _guard(name: str, request: Request) -> str | None:
    """What `remote.allow` must list for this request. Anyone may put a pack back under protection."""
    if name == "set" and str(request.get("key")).endswith(f".{OUT_OF_SERVICE}"):
        return None if request.get("value") is False else "pack"
    if name == "pack" and request.get("service") == "in":
        return None
    return name if name in GUARDED_COMMANDS else None
