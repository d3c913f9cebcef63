"""What every source has in common, and the thread of those that read from a device of their own."""

import math
import time
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from homebattery_agent.config.model import Battery, Config, Meter, Sensor
from homebattery_agent.config.signals import stale_after
from homebattery_agent.drivers.handle import EngineHandle, PerConfig
from homebattery_agent.drivers.plausibility import by_place
from homebattery_agent.engine.inbox import InboxFullError
from homebattery_agent.protocols.payload import Choice
from homebattery_agent.protocols.reading import LIST_FIELDS
from homebattery_agent.support.carried import Carried, State
from homebattery_agent.support.device_health import DeviceHealth
from homebattery_agent.transports.bus import Buses
from homebattery_agent.transports.device_thread import DeviceThread, SharedThread

if TYPE_CHECKING:
    from homebattery_agent.mqtt.connection import Connection

Submit = Callable[[Mapping[str, Any]], object]


SourceEntry = Battery | Meter | Sensor


def source_entries(config: Config) -> list[SourceEntry]:
    return [*config.batteries, *([config.meter] if config.meter else []), *config.sensors]


class Context:
    """What a source is given beside its own settings."""

    def __init__(
        self,
        entry: SourceEntry,
        submit: Submit,
        on_failure: Callable[[BaseException], None],
        engine: EngineHandle,
        buses: Buses,
        connection: "Connection | None" = None,
    ) -> None:
        self.name = name_of(entry)
        # Takes a battery's Reading, {"value": number}, or a sensor's fields. Keys with a dot are a profile's signals.
        self.submit = submit
        self.on_failure = on_failure
        self.engine = engine
        self.buses = buses
        self.connection = connection
        self.entry_in = PerConfig(lambda config: next(filter(self._is_own, source_entries(config)), None))
        self._built_from = entry
        self.period_on_trial: float | None = None  # while a reload tries a shorter one

    @property
    def entry(self) -> SourceEntry:
        """As the current configuration has it. A source may also run before it is in there, or after."""
        return self.entry_in(self.engine.config) or self._built_from

    @property
    def battery(self) -> Battery:
        entry = self.entry
        assert isinstance(entry, Battery)
        return entry

    @property
    def period(self) -> float:
        return self.period_on_trial or self.entry.period

    def _is_own(self, entry: SourceEntry) -> bool:
        own = self._built_from
        return (type(entry), name_of(entry), entry.source) == (type(own), self.name, own.source)


def name_of(entry: SourceEntry) -> str:
    return "meter" if isinstance(entry, Meter) else entry.name


class Source(Carried):
    """A device that is read. It is built, started and stopped once."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.health = DeviceHealth(context.name)
        self.latest: dict[str, Any] = {}  # every field, cell and probe as last delivered, whatever its age
        self._delivered_at: dict[str, float] = {}
        self.on_forget: Callable[[], None] = lambda: None  # called when the owner lets its missing fields go
        # Called before a reading from Home Assistant is delivered, with the choice of entities that it names.
        self.on_choice: Callable[[Choice, Mapping[str, Any]], None] = lambda _choice, _reading: None

    @property
    def key(self) -> str:
        return f"{type(self.context.entry).__name__.lower()} {self.context.name}"

    @property
    def uses_broker(self) -> bool:
        return bool(self.context.entry.source and self.context.entry.source.uses_broker)

    def state(self) -> State:
        """Of the latest fields, the single values: an inverter is told some of them, such as a BMS's floor."""
        plain = {field: value for field, value in self.latest.items() if isinstance(value, int | float | str)}
        times = {field: at for field, at in self._delivered_at.items() if field in plain}
        return super().state() | {"latest": plain, "delivered_at": times}

    def carry_on(self, state: Mapping[str, Any]) -> None:
        super().carry_on(state)
        self.latest = {**state.get("latest", {}), **self.latest}
        self._delivered_at = {**state.get("delivered_at", {}), **self._delivered_at}

    def deliver(self, reading: Mapping[str, Any]) -> None:
        try:
            self.context.submit(reading)
        except InboxFullError:
            self.health.add("readings come faster than the engine takes them")
        latest = {**self.latest, **reading}
        for field in LIST_FIELDS:
            if type(reading.get(field)) is dict:  # only some cells or probes, so the others stand
                latest[field] = by_place(self.latest.get(field) or {}) | reading[field]
        self.latest = latest
        self._delivered_at = self._delivered_at | dict.fromkeys(reading, time.monotonic())

    @property
    def current(self) -> dict[str, Any]:
        """Those of the latest fields that have not gone stale."""
        entry = self.context.entry
        since = time.monotonic() - (entry.stale_after if isinstance(entry, Battery) else stale_after(entry.period))
        return {name: self.latest[name] for name, at in self._delivered_at.items() if at >= since}

    @property
    def age(self) -> float:
        """Of its latest reading."""
        return time.monotonic() - max(self._delivered_at.values(), default=-math.inf)

    @property
    def round_at(self) -> float:
        """When its latest round of messages came. The voltage comes once in each, however many there are."""
        return self._delivered_at.get("voltage") or max(self._delivered_at.values(), default=-math.inf)

    def time_to_return(self, *, at_worst: bool) -> float:
        """From a start to its first reading, for a device that is slow at that."""
        return 0

    def details(self) -> dict[str, Any]:
        """What `homebattery status` shows of the device, beyond its readings. Nothing in it may be stale."""
        return {}

    def start(self) -> None:
        """Nothing to do where the readings arrive on a shared connection."""

    def reopen(self) -> None:
        """Likewise."""

    def stop(self) -> None:
        """Gives up its place on a bus or its topics, also if it was never started. It may block for a second."""


class ThreadedSource(Source):
    """A source with a thread to itself. When its device is slow or dead, its readings go stale and the engine locks."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._thread = DeviceThread(context.name, self.read_device, self.health.add, context.on_failure)
        self.interrupted = self._thread.interrupted

    def read_device(self) -> None:
        """Open the device, deliver its readings until `interrupted` is set, and close it."""
        raise NotImplementedError

    def start(self) -> None:
        self._thread.start()

    def reopen(self) -> None:
        self.interrupted.set()

    def stop(self) -> None:
        self._thread.stop()


class SharedSource(Source):
    """A source that has a thread in common with others.

    It joins them as it is built, and may be served from then on, so a subclass sets itself up before it calls this.
    """

    def __init__(self, context: Context, thread: SharedThread[Any]) -> None:
        super().__init__(context)
        self.thread = thread
        thread.join(self)

    def on_failure(self, error: BaseException, /) -> None:
        self.context.on_failure(error)

    def start(self) -> None:
        self.thread.start()

    def reopen(self) -> None:
        self.thread.reopen()

    def stop(self) -> None:
        self.thread.leave(self)
