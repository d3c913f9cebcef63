"""The form of one protection. Profiles and the owner's own checks use the same one."""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from homebattery_agent.engine.vocabulary import Authority, Test

# A rule whose signal starts like this is applied to each battery.
EACH_BATTERY = "{battery}."


class Level(IntEnum):
    """How grave a rule is."""

    SILENT = 0  # acts, but is not reported: a mode, or a step of a sequence
    WARNING = 1
    LOCK = 2
    CRITICAL = 3


class Range(NamedTuple):
    """Two bounds, both included."""

    low: float
    high: float


class When(NamedTuple):
    """A condition, whose threshold may be relative to a pack's rating."""

    signal: str
    test: Test
    threshold: float = 0
    percent_of: str | None = None  # the threshold is in % of this figure of the battery
    inclusive: bool = False  # a value exactly at the threshold counts


@dataclass(frozen=True)
class Rule:
    """Several rules may share a name, to report one lock that has several causes."""

    name: str
    level: Level
    trips: When
    locks: tuple[str, ...] = ()
    unit: str = ""  # of the threshold and the hysteresis
    hysteresis: float = 0
    delay: float = 0
    leaky: bool = True
    samples: int = 1
    retry_after: float = 0
    latch: Authority | None = None
    released_by: str | None = None  # a request that ends it unless its cause is known to be there
    armed_by: tuple[When, ...] = ()
    # It does not apply to a supervised pack in this state. `ignored` is out of service, with no current.
    excuse: str | None = "ignored"
    only: tuple[str, ...] = ()  # the batteries that it applies to, where that is not all of them
    fallback: str | None = None
    fallback_margin: float = 0
    bypass: str | None = None  # while this signal is fresh, only `bypass_locks` stay locked
    bypass_locks: tuple[str, ...] = ()
    effects: int = 0  # beyond those that follow from the level and the locks
    ramps: bool = False  # its effects wind the device down, so it is not stopped outright
    economic: bool = False  # it saves money or trouble, and not the battery
    letter: str = ""  # its code among the vehicle's faults
    priority: int = 50  # among locks of one level, the lowest is shown first
    adjustable: bool = False  # the owner may tune it
    settable: Range | None = None  # outside it, a threshold can only be a mistake
    follows: tuple[str, float] | None = None  # its threshold is that check's plus this
    shares_hysteresis: bool = False  # with the check that it follows
    optional: bool = False  # the owner may switch it off
    enabled: bool = True
    # Where the threshold does not explain the rule: what is wrong, and what to do about it. Each is the key of its
    # translation, so one that holds a name or a setting must be a `Text`.
    problem: str = ""
    advice: str = ""
    ended: str = ""  # what has ended when it heals, where its name would mislead

    @property
    def has_threshold(self) -> bool:
        return self.trips.test in (Test.ABOVE, Test.BELOW, Test.STALE)

    @property
    def is_a_level(self) -> bool:
        """Whether a plot can show it as a line: it is watched always, and not only during a bypass or a sequence."""
        is_watching = self.adjustable or not self.armed_by
        return is_watching and self.level != Level.SILENT and self.trips.test in (Test.ABOVE, Test.BELOW)

    @property
    def sign(self) -> int:
        """1 where a higher threshold is less safe, -1 where a lower one is."""
        return -1 if self.trips.test == Test.BELOW else 1

    @property
    def heals_at(self) -> float:
        return round(self.trips.threshold - self.sign * self.hysteresis, 6)
