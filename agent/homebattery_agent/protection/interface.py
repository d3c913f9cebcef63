"""What a profile measures, drives and shows, beside its rules."""

import math
from typing import NamedTuple

from homebattery_agent.protection.rule import Range

FLAG_RANGE = Range(0, 1e10)  # a raw bit field counts as set


class Input(NamedTuple):
    """A signal that a profile wants from a sensor."""

    name: str
    unit: str
    believable: Range
    lifetime: float | None = None  # None follows from its sensor's period
    without: str = ""  # what is lost without a sensor for it, which `check` says
    essential: bool = False  # the profile cannot run without a sensor for it
    rejections_for_a_fault: int = 3
    rating: float = 0  # what its sensor must be able to read, where that is known
    alert_above: float | None = None  # where a sensor with an alert pin must raise it, without the agent's help

    @property
    def is_flag(self) -> bool:
        return self.believable == FLAG_RANGE

    @property
    def is_request(self) -> bool:
        """Whether each sample asks for something once, and is no reading."""
        return self.lifetime == math.inf


class Role(NamedTuple):
    """What an output can control."""

    signal: str | None  # None where the driver shows more than one
    is_level: bool = False  # from 0 to 100 %, and not on or off
    is_fast: bool = False  # it changes too often for anything but the tick thread to write it
    is_auxiliary: bool = False  # no protection stands on it
    stops: tuple[str, ...] = ()  # the device classes that it stops in place of a relay


class Command(NamedTuple):
    """A request that a running agent obeys."""

    name: str
    function: str  # in its profile's `commands.py`, which only a running agent imports
    button: str = ""  # its label, if it has one
    is_guarded: bool = False  # obeyed from the network only where `remote.allow` lists it
    is_local: bool = False  # never obeyed from the network
    is_bypass: bool = False  # `homebattery bypass` sends it


class Indicator(NamedTuple):
    """Changes seldom, and is published at once. Without options it is on or off."""

    key: str
    label: str
    signal: str
    options: tuple[str, ...] = ()


class Gauge(NamedTuple):
    """Changes all the time, and is published with the telemetry."""

    key: str
    label: str
    signal: str
    unit: str
    decimals: int = 0
    endless: float | None = None  # the value that stands for "no end in sight", and is shown as unknown


class Adjustment(NamedTuple):
    """A number of the file that a command may change within bounds. Its signal is `setting_signal(key)`."""

    key: str
    value: float
    low: float
    high: float
    unit: str


def setting_signal(key: str) -> str:
    return f"setting:{key}"
