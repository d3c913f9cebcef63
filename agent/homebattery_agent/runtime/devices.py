"""Builds the configured sources and outputs, and connects each to the engine."""

import asyncio
import importlib
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import AsyncExitStack
from typing import Any

from homebattery_agent.config.device import Device
from homebattery_agent.config.model import Battery, Config, Output, Sensor
from homebattery_agent.drivers.actuator import Actuator, OutputContext
from homebattery_agent.drivers.handle import EngineHandle, PerConfig, ToSamples, View
from homebattery_agent.drivers.plausibility import Plausibility
from homebattery_agent.drivers.samples import Sampler
from homebattery_agent.drivers.source import Context, Source, SourceEntry, Submit, source_entries
from homebattery_agent.drivers.spare_probes import SpareProbes
from homebattery_agent.engine.snapshots import Snapshot
from homebattery_agent.engine.vocabulary import Tenure
from homebattery_agent.mqtt.connection import Connection, await_overlap
from homebattery_agent.protocols.reading import FLAG_FIELDS
from homebattery_agent.services import jobs
from homebattery_agent.services.engine_runner import EngineRunner
from homebattery_agent.services.jobs import OnFailure
from homebattery_agent.support.carried import State
from homebattery_agent.support.device_health import DeviceHealth
from homebattery_agent.transports.bus import Buses


class Devices:
    """The sources and the actuators. Each is built from its own entry, and starts and stops while the others run.

    A source may run while the current configuration lacks it. Its readings then reach only its `latest`.
    An actuator follows a signal of its own, so it runs only while the current configuration has it.
    """

    def __init__(
        self,
        runner: EngineRunner,
        connection: Connection | None,
        *,
        warn: OnFailure,
        fail: OnFailure,
        on_reset_button: Callable[[], object],
        on_dropped: Callable[[], object] = lambda: None,
    ) -> None:
        self.sources: list[Source] = []  # both lists are changed in place, so whoever holds one stays current
        self.actuators: list[Actuator] = []
        self._runner, self._connection = runner, connection
        self._warn, self._fail, self._on_reset_button = warn, fail, on_reset_button
        self._on_dropped = on_dropped
        self._engine = EngineHandle(lambda: runner.current)
        self._buses = Buses()
        self._jobs: dict[Actuator, AsyncExitStack] = {}
        self._predecessors: list[Actuator] = []  # they have let go, and their last wills still stand

    def add_source(self, entry: SourceEntry) -> Source:
        """Start it once all that come with it are added, as they may share its bus."""
        samplers = PerConfig(lambda config: sampler_of(context.entry_in(config)))
        plausibility = Plausibility(lambda problem: source.health.add(problem))
        spare_probes = SpareProbes(lambda problem: source.health.add(problem), self._is_expected)

        def submit(reading: Mapping[str, Any]) -> None:
            if "alarms" in reading and (reading["alarms"] or any(map(reading.get, FLAG_FIELDS))):
                self._runner.causes[context.name] = ", ".join(reading["alarms"])
            if isinstance(pack := context.entry_in(self._engine.config), Battery):
                reading = spare_probes(reading, pack)
            self._engine.submit(plausibility(reading), samplers)

        def forget() -> None:
            plausibility.forget()
            spare_probes.forget()

        take: Submit = submit
        if isinstance(entry, Sensor) and list(entry.signals) == ["value"]:
            take = self._watching_edges(entry.name, submit)
        context = Context(entry, take, self._warn, self._engine, self._buses, self._connection)
        assert entry.source is not None
        source: Source = implementation(entry.source)(entry.source, context)
        source.on_forget = forget
        self.sources.append(source)
        return source

    def _is_expected(self, signal: str) -> bool:
        try:
            state = self._engine.view().signal(signal)
        except KeyError:  # a reload has just taken the pack away
            return False
        return state.expected or state.tenure == Tenure.LOST

    async def remove_source(self, source: Source) -> None:
        self.sources.remove(source)
        await asyncio.to_thread(source.stop)

    def add_actuator(self, output: Output) -> Actuator:
        """An output whose driver fails may be left on, so the others must stop what it cannot."""
        on_failure = self._warn if output.role.is_auxiliary else self._fail
        context = OutputContext(
            output, EngineHandle(lambda: self._runner.current), self._buses, self.latest, on_failure
        )
        assert output.device is not None
        actuator: Actuator = implementation(output.device)(output.device, context)
        actuator.on_dropped = self._on_dropped
        for predecessor in self._predecessors:
            if drive_alike(predecessor.context.output, output):
                actuator.carry_on(predecessor.state())
        self.actuators.append(actuator)
        return actuator

    async def start_actuator(self, actuator: Actuator) -> None:
        """Once the tick is running."""
        self._jobs[actuator] = running = AsyncExitStack()
        if its_jobs := actuator.jobs():
            await running.enter_async_context(jobs.running(its_jobs, actuator.context.on_failure))
        actuator.start()

    async def remove_actuator(self, actuator: Actuator) -> bool:
        """Switches it off, and tells whether that has reached the device."""
        async with self._jobs.pop(actuator, AsyncExitStack()):
            try:
                return await actuator.stop()
            finally:
                self.actuators.remove(actuator)

    async def remove_actuators(self, actuators: Sequence[Actuator]) -> list[str]:
        """All at once. Returns the names of those that are out of reach."""
        names = [actuator.name for actuator in actuators]
        told = await asyncio.gather(*map(self.remove_actuator, actuators), return_exceptions=True)
        return [name for name, done in zip(names, told, strict=True) if done is not True]

    async def await_lull(self, actuators: Sequence[Actuator]) -> None:
        """The best moment to let go of them."""
        await asyncio.gather(*(actuator.await_lull() for actuator in actuators))

    async def let_go(self, actuators: Sequence[Actuator], sources: Sequence[Source] = ()) -> None:
        """Closes their devices and switches nothing off. An actuator that is added for the same device carries on."""
        self._predecessors += actuators
        self.actuators[:] = [each for each in self.actuators if each not in actuators]
        stops = (asyncio.to_thread(source.stop) for source in sources)
        await asyncio.gather(*(actuator.let_go() for actuator in actuators), *stops)

    async def take_back(self, config: Config, sources: Sequence[Source]) -> None:
        """Undoes `let_go`."""
        self.sources[:] = [each for each in self.sources if each not in sources]
        renewed = [self.add_source(source.context.entry) for source in sources]
        for new, old in zip(renewed, sources, strict=True):
            new.carry_on(old.state())
            new.start()
        await self.start_missing(config)
        await self.retire_predecessors()

    def state(self) -> State:
        return {
            "sources": {source.key: source.state() for source in self.sources},
            "outputs": {actuator.name: actuator.state() for actuator in (*self.actuators, *self._predecessors)},
        }

    def carry_on(self, state: State) -> None:
        for source in self.sources:
            source.carry_on(state["sources"].get(source.key, {}))
        for actuator in self.actuators:
            actuator.carry_on(state["outputs"].get(actuator.name, {}))

    async def start_missing(self, config: Config) -> None:
        """The actuators that it has and that do not run."""
        running = {actuator.name for actuator in self.actuators}
        for output in actuator_entries(config):
            if output.name not in running:
                with jobs.guarded(self._warn if output.role.is_auxiliary else self._fail):
                    await self.start_actuator(self.add_actuator(output))

    async def retire_predecessors(self) -> None:
        """Each leaves the broker once its successor is there. Without one, it sends its will."""
        successors = {each: each.connection for each in self.actuators if each.connection and each.connection.covered}
        try:
            await await_overlap(successors.values(), time.monotonic())
        finally:
            leaving, self._predecessors = self._predecessors, []
            for predecessor in leaving:
                output = predecessor.context.output
                new = next((successors[each] for each in successors if drive_alike(each.context.output, output)), None)
                if old := predecessor.connection:
                    missed = old.give_way(replaced=bool(new and new.connected))
                    if new:
                        new.uncover(missed)
            await asyncio.gather(*(self._jobs.pop(each, AsyncExitStack()).aclose() for each in leaving))

    def follow(self, snapshot: Snapshot) -> None:
        """Tells each actuator of a change of the verdict."""
        view = View(self._runner.plan, snapshot)
        for actuator in self.actuators:
            try:
                actuator.follow(view)
            except Exception as error:  # those after it must still hear of the change
                actuator.context.on_failure(error)

    def health(self) -> list[DeviceHealth]:
        return [source.health for source in self.sources] + [actuator.health for actuator in self.actuators]

    def _watching_edges(self, name: str, submit: Submit) -> Submit:
        """A request and the reset button act on a change. One that is on from the start, or stuck, asks for nothing."""
        is_request = PerConfig(lambda config: (fed := config.input(name)) and fed.is_request)
        was_on = True

        def watch(reading: Mapping[str, Any]) -> None:
            nonlocal was_on
            config, is_on = self._engine.config, reading["value"] > 0
            if not is_request(config):
                submit(reading)
            elif is_on != was_on:
                submit({"value": float(is_on)})
            if is_on and not was_on and name == config.reset_button:
                self._on_reset_button()
            was_on = is_on

        return watch

    def latest(self, battery: str) -> Mapping[str, Any]:
        """Every field that it has sent, whatever its age."""
        return source.latest if (source := self._source_of(battery)) else {}

    def current(self, battery: str) -> Mapping[str, Any]:
        return source.current if (source := self._source_of(battery)) else {}

    def _source_of(self, battery: str) -> Source | None:
        entries = ((source, source.context.entry_in(self._engine.config)) for source in tuple(self.sources))
        return next((each for each, entry in entries if isinstance(entry, Battery) and entry.name == battery), None)


def actuator_entries(config: Config) -> list[Output]:
    return [output for output in config.outputs if output.device and not output.device.native]


def drive_alike(one: Output, other: Output) -> bool:
    """Whether they drive the same device for a role that they share, whatever their names and options."""
    first, second = (
        (each.device.implementation, {claim.thing for claim in each.device.claims()}) if each.device else None
        for each in (one, other)
    )
    return bool(first and first[1]) and first == second and not set(one.controls).isdisjoint(other.controls)


def import_drivers(config: Config) -> None:
    for device in (*(entry.source for entry in source_entries(config)), *(each.device for each in config.outputs)):
        if device:
            implementation(device)


def implementation(device: Device) -> Any:
    module, _, name = device.implementation.partition(":")
    return getattr(importlib.import_module(f"homebattery_agent.{module}"), name)


def sampler_of(entry: SourceEntry | None) -> ToSamples | None:
    if entry is None:
        return None
    if isinstance(entry, Battery):
        return Sampler(entry)
    signals = entry.signals if isinstance(entry, Sensor) else {"value": "meter.power"}
    return lambda reading: {signals[field]: value for field, value in reading.items()}
