"""A validated configuration."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, TypeVar
from zoneinfo import ZoneInfo

from homebattery_agent.config.device import Device
from homebattery_agent.config.recorder import RecorderSettings
from homebattery_agent.config.sections import BankSettings, ContactorSettings
from homebattery_agent.protection.chemistries import BELIEVABLE_TEMPERATURE
from homebattery_agent.protection.derating import Derating
from homebattery_agent.protection.interface import Input, Role
from homebattery_agent.protection.roles import RELAYS, SIGNALLING
from homebattery_agent.protection.rule import Range, Rule

KEEPALIVE = 10  # the broker sends the last will of a silent client after one and a half times this
BMS, ESTIMATE = "bms", "estimate"  # the words of `soc_from`

Overrides = Mapping[str, Mapping[str, Any]]
Section = TypeVar("Section")


class Quantity(NamedTuple):
    """A unit, and the values that are believable in it."""

    unit: str
    low: float
    high: float


@dataclass(frozen=True)
class Tls:
    """The certificate files for the broker."""

    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None


@dataclass(frozen=True)
class Broker:
    """The section `mqtt`."""

    host: str
    port: int
    root: str
    discovery_prefix: str | None
    protocol: str
    username: str | None
    password: str | None = field(repr=False)
    tls: Tls | None


@dataclass(frozen=True)
class Battery:
    """An entry under `batteries`: one pack and its BMS."""

    name: str
    driver: str
    cells: int
    capacity: float
    judged_capacity: float  # what protections go by: the capacity, unless it looks as if it were given in Wh
    max_charge_current: float
    max_discharge_current: float
    period: float
    stale_after: float
    invert_current: bool
    reports: frozenset[str]  # the fields that it must send; others are used once they are seen
    source: Device | None
    current_from: str | None = None  # the signal that stands for its current
    soc_from: str | None = None  # ESTIMATE or a signal, where it is not its BMS
    also_measures: tuple[str, ...] = ()  # a profile's signals that its driver delivers
    probes: tuple[int, ...] = ()  # those that sit on its cells, where the owner has said so
    current_scale: float = 1  # for a firmware that counts in another unit than its protocol

    @property
    def detail_fields(self) -> tuple[str, ...]:
        return self.source.detail_fields() if self.source else ()


@dataclass(frozen=True)
class Sensor:
    """An entry under `signals`."""

    name: str
    period: float
    stale_after: float
    signals: Mapping[str, str]  # by the field of the source's readings
    source: Device | None


@dataclass(frozen=True)
class OwnSignal:
    """A sensor's signal that no profile knows."""

    name: str
    unit: str
    low: float
    high: float
    period: float
    stale_after: float


@dataclass(frozen=True)
class Meter:
    """The section `meter`: the house's consumption."""

    period: float
    source: Device | None


@dataclass(frozen=True)
class Output:
    """An entry under `outputs`."""

    name: str
    controls: tuple[str, ...]
    role: Role  # the first that it controls
    min_off_time: float
    device: Device | None
    carries_limits: bool = False
    settling_time: float = 0

    @property
    def is_switch(self) -> bool:
        return self.role.signal is not None and not (self.role.is_level or self.role.is_fast)

    @property
    def signal(self) -> str:
        """What it follows, unless its driver shows several signals."""
        return self.role.signal if self.role.signal and not self.is_switch else f"output:{self.name}"


@dataclass(frozen=True)
class Alarm:
    """The section `alarm`."""

    armed: bool
    latching: bool


@dataclass(frozen=True)
class Remote:
    """The section `remote`: what the network may make less safe."""

    critical_resets_per_day: int
    disarm_alarm: bool
    allow: tuple[str, ...]  # the commands that are otherwise only obeyed locally


@dataclass(frozen=True)
class Watchdog:
    """The board's hardware watchdog."""

    device: str
    timeout: int


@dataclass(frozen=True)
class LogColumn:
    """Where a log has a signal. In both names, `*` stands for a number."""

    signal: str
    column: str
    unit: str | None = None
    scale: float = 1
    invert: bool = False
    negative_when: tuple[str, tuple[str, ...]] | None = None  # another column, and its words for "discharging"


@dataclass(frozen=True)
class LogFormat:
    """What `replay` cannot see from another logger's file."""

    columns: tuple[LogColumn, ...] = ()
    time: tuple[str, ...] = ()  # one column, or the date's and the time's
    time_unit: float | None = None  # in s
    time_zone: ZoneInfo | None = None
    date_order: str | None = None
    decimal: str | None = None


@dataclass(frozen=True)
class Config:
    """One installation, with every default filled in."""

    path: Path = field(compare=False)
    text: str = field(repr=False, compare=False)  # of the file, as it was read
    written: Mapping[str, Any] = field(repr=False, compare=False)  # the same as data, with its passwords filled in
    id: str
    profiles: tuple[str, ...]
    chemistry: str
    supply: str
    state_dir: Path
    mode: str
    restart_clears_latches: bool
    reset_button: str | None
    mqtt: Broker | None
    batteries: tuple[Battery, ...]
    meter: Meter | None
    sensors: tuple[Sensor, ...]
    outputs: tuple[Output, ...]
    alarm: Alarm
    remote: Remote
    watchdog: Watchdog | None
    recorder: RecorderSettings
    sections: Mapping[type, Any]  # of its profiles, by their dataclass
    # By name, as the file gives them.
    overrides: Overrides
    curves: Overrides
    live: bool  # False in a replay, which has no devices and no broker
    closed_loop: bool  # False where the currents come from a log, and flowed whatever the outputs were told
    protects_packs: bool  # False where a battery is only shown
    # What its profiles make of it. `Profile.adapt` fills these in.
    classes: tuple[str, ...] = ()
    roles: tuple[str, ...] = (*RELAYS, *SIGNALLING)
    limits: Mapping[str, str] = field(default_factory=dict)  # with their units
    supervises_packs: bool = False  # each is audited as a whole, and may be frozen, excused or out of service
    needed_signals: tuple[str, ...] = ()  # of the packs, beyond those that they promise
    probe_range: Range = BELIEVABLE_TEMPERATURE
    class_words: Mapping[str, str] = field(default_factory=dict)  # what locking each class means, if not the usual
    inputs: tuple[Input, ...] = ()
    # These follow from the fields above.
    signals: tuple[OwnSignal, ...] = ()
    own_checks: tuple[Rule, ...] = ()
    deratings: tuple[Derating, ...] = ()
    log_format: LogFormat = LogFormat()
    native_entries: tuple[Any, ...] = ()  # the outputs that the tick writes, as the file gives them

    def section(self, form: type[Section]) -> Section:
        """A profile's settings. Those of a profile that is not in use have their defaults."""
        return self.sections.get(form) or form()

    def input(self, name: str) -> Input | None:
        return next((each for each in self.inputs if each.name == name), None)

    @property
    def contactor(self) -> ContactorSettings:
        return self.section(ContactorSettings)

    @property
    def bank(self) -> BankSettings:
        return self.section(BankSettings)

    @property
    def off_grid(self) -> bool:
        return self.supply == "off_grid"

    @property
    def soc_field(self) -> str:
        """Each pack's state of charge for the curves, the cap, the generator and the inverter. No lock reads it."""
        return "chosen_soc" if any(pack.soc_from for pack in self.batteries) else "soc"

    @property
    def measured(self) -> set[str]:
        """The signals, other than a battery's own, for which there is a driver."""
        by_batteries = (name for battery in self.batteries for name in battery.also_measures)
        return {*by_batteries, *(name for sensor in self.sensors for name in sensor.signals.values())}

    @property
    def base_topic(self) -> str:
        assert self.mqtt is not None
        return f"{self.mqtt.root}/{self.id}"

    def outputs_for(self, role: str) -> list[Output]:
        return [output for output in self.outputs if role in output.controls]
