"""The parts of one agent: what each is given, and the order in which the services are called."""

import asyncio
from collections.abc import Iterator

from homebattery_agent.config.model import Config
from homebattery_agent.config.plan import Plan
from homebattery_agent.drivers.source import source_entries
from homebattery_agent.mqtt.connection import Connection
from homebattery_agent.mqtt.dialling import Will
from homebattery_agent.mqtt.retained_publisher import RetainedPublisher
from homebattery_agent.runtime.devices import Devices, actuator_entries
from homebattery_agent.runtime.native_outputs import NativeOutputs
from homebattery_agent.runtime.watchdogs import Watchdogs
from homebattery_agent.services import jobs
from homebattery_agent.services.agent_health import AgentHealth
from homebattery_agent.services.battery_health import BatteryHealth
from homebattery_agent.services.binding_times import BindingTimes
from homebattery_agent.services.broker_link import BrokerLink
from homebattery_agent.services.commands import Commands
from homebattery_agent.services.energy import EnergyMeter
from homebattery_agent.services.engine_runner import EngineRunner, Running
from homebattery_agent.services.field_release import FieldRelease
from homebattery_agent.services.full_charge import FullCharge
from homebattery_agent.services.holds import HoldService
from homebattery_agent.services.housekeeping import Housekeeping
from homebattery_agent.services.outage import OutageWatch
from homebattery_agent.services.output_watch import OutputWatch
from homebattery_agent.services.overview import Overview
from homebattery_agent.services.own_locks import OwnLocks
from homebattery_agent.services.recorder import Recorder
from homebattery_agent.services.rejections import Rejections
from homebattery_agent.services.reporter import Reporter
from homebattery_agent.services.resetter import Resetter
from homebattery_agent.services.restorer import LatchRestorer
from homebattery_agent.services.service import Service
from homebattery_agent.services.settings import SettingsService
from homebattery_agent.services.trips import Trips
from homebattery_agent.store.state_store import StateStore
from homebattery_agent.support.device_health import DeviceHealth


class Parts:
    """Builds them all, and starts none."""

    def __init__(self, config: Config, native: NativeOutputs) -> None:
        self._loop = asyncio.get_running_loop()
        self.native = native
        self.runner = runner = EngineRunner(Plan(config))
        self.health = health = AgentHealth(runner)
        self.store = store = StateStore(config.state_dir, health.storing)
        connection = publisher = None
        if config.mqtt:
            base = config.base_topic
            connection = Connection(config.mqtt, base, Will(f"{base}/availability", "offline", retain=True))
            publisher = RetainedPublisher(connection, base)
            connection.duplicate_watchers.append(health.duplicated)

        output_watch = OutputWatch(runner, lambda: (*native.of(runner.plan.config.outputs), *devices.actuators))
        self.connection = connection
        self.devices = devices = Devices(
            runner,
            connection,
            warn=health.warn,
            fail=health.fail,
            on_reset_button=self._reset,
            on_dropped=output_watch.look,
        )
        for entry in source_entries(config):
            devices.add_source(entry)
        for output in actuator_entries(config):
            devices.add_actuator(output)

        self.reporter = reporter = Reporter(runner, store, publisher, health.warn, devices.current)
        self.recorder = Recorder(runner, reporter)
        self.watchdogs = Watchdogs(runner)
        own_locks = OwnLocks(runner, store)
        self.settings = SettingsService(runner, store, reporter, own_locks)
        holds = HoldService(runner, store, reporter)
        resetter = Resetter(runner, store, reporter, devices.sources)
        fields = FieldRelease(runner, reporter, devices.sources)
        binding_times, rejections = BindingTimes(runner, store), Rejections(runner)
        battery_health = BatteryHealth(runner, reporter, publisher, health.warn)
        self.commands = Commands(runner, reporter, self.settings, resetter, holds, fields, battery_health, health.warn)
        self.overview = Overview(
            runner, store, reporter, rejections, connection, self._problems, devices.sources, binding_times
        )
        self.services: list[Service] = [
            health,
            reporter,
            # The stored thresholds come before the latches that rest on them.
            self.settings,
            own_locks,
            holds,
            FullCharge(runner, store),
            LatchRestorer(runner, store, reporter),
            output_watch,
            self.recorder,
            self.watchdogs,
            resetter,
            fields,
            binding_times,
            rejections,
            EnergyMeter(runner, store, publisher),
            battery_health,
            Housekeeping(runner, store, reporter),
        ]
        if connection and publisher:
            outage = OutageWatch(connection, runner, health, resetter)
            self.services.append(BrokerLink(runner, store, connection, publisher, self.commands, outage))
            self.services.append(Trips(config.state_dir, self.recorder.written, connection, publisher))
        # A change reaches the outputs first.
        runner.followers = [devices.follow, *(service.follow for service in self.services)]

    def reconfigure(self, previous: Running) -> None:
        for service in self.services:
            with jobs.guarded(self.health.fail if service.is_vital else self.health.warn):
                service.reconfigure(previous)

    def _problems(self) -> Iterator[DeviceHealth]:
        yield from self.devices.health()
        for service in self.services:
            yield from service.problems()

    def _reset(self) -> None:
        """For the button's thread."""
        asyncio.run_coroutine_threadsafe(self.commands.perform({"command": "reset"}, local=True), self._loop)
