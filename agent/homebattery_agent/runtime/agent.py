"""One running agent: the order in which its parts start and stop, and what keeps them going."""

import asyncio
import logging
import threading
from collections.abc import Awaitable, Callable, Iterator
from contextlib import AsyncExitStack, ExitStack, nullcontext
from pathlib import Path
from typing import Any

from homebattery_agent.config.model import Config
from homebattery_agent.report.status import monitoring_only
from homebattery_agent.runtime import control, deadline
from homebattery_agent.runtime.control import Message
from homebattery_agent.runtime.native_outputs import NativeOutputs
from homebattery_agent.runtime.parts import Parts
from homebattery_agent.runtime.reload import Reloader
from homebattery_agent.runtime.restart import Restarter
from homebattery_agent.runtime.takeover import Takeover
from homebattery_agent.services import jobs
from homebattery_agent.services.commands import import_commands
from homebattery_agent.store import accepted, last_outputs

_LOGGER = logging.getLogger(__name__)


async def run_agent(
    path: Path,
    config: Config,
    stop: asyncio.Event,
    mistake: str | None = None,
    takeover: Takeover | None = None,
    attach: Callable[[Parts, Callable[[Message], Awaitable[Message]]], None] = lambda parts, ask: None,
) -> None:
    """With a `mistake` in the file, `config` is the last accepted one. `attach` may add a service of the tools'."""
    with ExitStack() as held:
        with takeover.leaving_all_as_it_is() if takeover else nullcontext():
            if takeover:
                takeover.accept(config)
            held.enter_context(control.own_state_dir(config.state_dir))
            # The lines come first: a killed run may have left one on, and it must go off even if this start fails.
            native = NativeOutputs()
            held.callback(native.keep_only, ())
            native.take(config.outputs)
            parts = Parts(config, native)
            parts.health.file_broken(mistake)
            agent = Agent(path, parts, takeover)
            attach(parts, agent.answer_locally)
            if takeover:
                await takeover.carry_on(parts)
        await agent.run(stop)


class Agent:
    """Supervises the parts, from the start to the last "off"."""

    def __init__(self, path: Path, parts: Parts, takeover: Takeover | None = None) -> None:
        self._parts = parts
        self._takeover = takeover
        self._reloader = Reloader(path, parts)
        self._restarter = Restarter(path, parts)
        self._has_started = asyncio.Event()
        self._is_stopping = self._is_changing = False

    async def run(self, stop: asyncio.Event) -> None:
        """Protection first: nothing before the tick's start touches the network. Parts stop in reverse."""
        parts, config = self._parts, self._parts.runner.plan.config
        self._catch_stray_exceptions()
        async with AsyncExitStack() as stack:
            stack.push_async_callback(parts.store.close)
            if not self._takeover:
                _remember(config)
                for service in parts.services:
                    await service.restore()
            stack.callback(self._stop_sources)
            for source in parts.devices.sources:
                source.start()
            with parts.runner.ticking(parts.native.of(config.outputs)):
                if self._takeover:
                    self._takeover.begin(parts)
                async with control.serve(config.state_dir, self.answer_locally):
                    await self._protect(stop)
            await parts.reporter.report()  # a latch may have been set in the last instant
            parts.store.forget_pending_latches()
            parts.watchdogs.disarm()
            await parts.recorder.flush()
        _LOGGER.info("Stopped.")

    def _catch_stray_exceptions(self) -> None:
        warn = self._parts.health.warn
        asyncio.get_running_loop().set_exception_handler(
            lambda _, details: warn(details.get("exception") or RuntimeError(details["message"]))
        )
        threading.excepthook = lambda failure: warn(failure.exc_value or failure.exc_type())

    async def _protect(self, stop: asyncio.Event) -> None:
        parts = self._parts
        self._introduce()
        parts.watchdogs.start()
        await parts.reporter.report()
        async with (
            jobs.running(self._jobs(vital=True), parts.health.fail),
            jobs.running(self._jobs(vital=False), parts.health.warn),
        ):
            try:
                for actuator in parts.devices.actuators:
                    await parts.devices.start_actuator(actuator)
                if self._takeover:
                    await self._takeover.finish(parts)
                    await asyncio.to_thread(_remember, parts.runner.plan.config)
                import_commands(parts.runner.plan.config)
                self._has_started.set()
                await stop.wait()
            finally:
                await self._wind_down()

    def _jobs(self, *, vital: bool) -> Iterator[jobs.Job]:
        return (job for service in self._parts.services if service.is_vital == vital for job in service.jobs())

    def _introduce(self) -> None:
        runner, config = self._parts.runner, self._parts.runner.plan.config
        _LOGGER.info("Protecting %s.", ", ".join(battery.name for battery in config.batteries) or config.id)
        if unswitched := monitoring_only(config):
            _LOGGER.warning("Monitoring only, since no output controls it: %s.", ", ".join(unswitched))
        if not runner.tick.realtime:
            _LOGGER.warning("Real-time scheduling is not permitted, so a busy computer can delay a trip.")
        if not runner.memory_locked:
            _LOGGER.warning("Locking memory is not permitted, so swapping can delay a trip.")

    async def _wind_down(self) -> None:
        parts = self._parts
        self._is_stopping = True
        try:
            await self._restarter.close()
            await self._reloader.close()
            await parts.runner.wind_down()
        finally:  # a tick that no longer answers must not cost the devices their last "off"
            if unreached := await parts.devices.remove_actuators(parts.devices.actuators):
                _LOGGER.warning("Not switched off, as it is out of reach: %s. Check each.", ", ".join(unreached))
            deadline.exit_soon()
        for service in parts.services:
            with jobs.guarded(parts.health.warn):
                await service.book()
        await parts.reporter.report()

    def _stop_sources(self) -> None:
        for source in reversed(self._parts.devices.sources):
            source.stop()

    async def _change(self, request: dict[str, Any]) -> dict[str, Any]:
        if not self._has_started.is_set() or self._is_stopping or self._is_changing:
            doing = "starting, stopping, reloading or restarting"
            return {"ok": False, "message": f"The agent is {doing}. Try again in a moment."}
        self._is_changing = True
        try:
            if request["command"] == "restart":
                return await self._restarter.restart(request.get("id"))
            return await self._reload(dry_run=bool(request.get("dry_run")))
        finally:
            self._is_changing = False

    async def _reload(self, *, dry_run: bool) -> dict[str, Any]:
        answer = await self._reloader.reload(dry_run=dry_run)
        if answer["ok"] and not dry_run:
            self._parts.health.file_broken(None)
            await asyncio.to_thread(accepted.remember, self._parts.runner.plan.config)
        return answer

    async def answer_locally(self, request: dict[str, Any]) -> dict[str, Any]:
        parts = self._parts
        match request.get("command"):
            case "status":
                return parts.overview.now()
            case "flush":
                await asyncio.gather(parts.store.flush(), parts.recorder.flush())
                return {"ok": True}
            case "restart" if self._takeover and self._takeover.has_served(request.get("id")):
                await self._has_started.wait()
                return self._takeover.answer()
            case "reload" | "restart":
                return await self._change(request)
        return await parts.commands.perform(request, local=True)


def _remember(config: Config) -> None:
    last_outputs.remember(config)
    accepted.remember(config)
