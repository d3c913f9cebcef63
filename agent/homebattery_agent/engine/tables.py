"""What an engine is built from. Signals are named here and become indexes once, when it is built.

An effect is a bit whose meaning the profiles choose. Checks raise effects; sequences, limits and switches
react to them. The engine itself knows no device class, level or mode.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from homebattery_agent.engine.vocabulary import Authority, Operation, Test

if TYPE_CHECKING:
    from homebattery_agent.engine.part import Names, Part


@dataclass(frozen=True)
class RunOff:
    """When a sample beyond one end of a signal's scale is believed all the same."""

    conceivable: float  # beyond this, it never is
    near: float  # from the second in a row, if the last valid one was beyond this
    past: float  # at once, if the last valid one was beyond this


NEVER_BELOW = RunOff(math.inf, -math.inf, -math.inf)
NEVER_ABOVE = RunOff(-math.inf, math.inf, math.inf)


@dataclass(frozen=True)
class Signal:
    """An input. A sample outside low..high is rejected; a valid one is fresh for `lifetime` seconds."""

    name: str
    low: float = -math.inf
    high: float = math.inf
    lifetime: float = math.inf
    initial: float | None = None
    required: bool = False  # expected from the start, and not only once it has been seen
    sporadic: bool = False  # a device may send it only when it changes
    group: str | None = None  # when one signal of a group is expected, all of them are
    total: str | None = None  # the sum of its group, which can vouch for a sample beyond the scale
    below: RunOff = NEVER_BELOW
    above: RunOff = NEVER_ABOVE
    rejections_for_a_fault: int = 3  # in a row
    basis: str | None = None  # see `StateTable`. Without one, `initial` serves.


@dataclass(frozen=True)
class Derived:
    """A signal that is the extreme, the sum or the difference of others."""

    name: str
    operation: Operation
    members: tuple[str, ...]
    divisor: int = 1
    unless: tuple[str, ...] = ()  # member n is left out while signal n is set


@dataclass(frozen=True)
class Feed:
    """The signals of one device. Declares `<name>.offline`, `<name>.overdue` and `<name>.faulty`."""

    name: str
    fields: tuple[str, ...]
    lifetime: float
    # `fallback` is expected unless every signal in `preferred` is.
    fallback: str | None = None
    preferred: tuple[str, ...] = ()


@dataclass(frozen=True)
class Condition:
    """A test on one signal."""

    signal: str
    test: Test
    operand: float = 0


@dataclass(frozen=True)
class Check:
    """A condition that raises effects once it is confirmed, and the way in which it heals."""

    condition: Condition
    effects: int
    name: str = ""  # by which a checkpoint finds it again
    hysteresis: float = 0
    delay: float = 0
    leaky: bool = False  # good time takes back bad time one for one, instead of all at once
    samples: int = 1
    frame_time: float = 0  # samples of different inputs within this time may come from one frame
    retry_after: float = 0
    heals_with: range = range(0)  # the checks that must all be past their hysteresis
    absent: str | None = None  # while this signal is set, the others do not wait for this check
    latch: Authority | None = None  # who may clear it, where it does not heal by itself
    released_by: str | None = None  # a request that ends it, latched or unknown, unless it is violated
    armed_by: tuple[Condition, ...] = ()
    excused_by: str | None = None  # while this signal is set, it counts as sound
    # Judged where the signal is unknown, against the threshold plus the margin.
    fallback: str | None = None
    fallback_margin: float = 0
    # Raised during the delay if the check has been violated ever since it could first be judged.
    unproven_effects: int = 0
    # Raised instead of `effects` while the bypass holds.
    bypass: Condition | None = None
    bypassed_effects: int = 0
    # The effects that may cut the host's own power, and how long after the trip they wait for its latch to be stored.
    spared_while_storing: int = 0
    storing_time: float = 0


@dataclass(frozen=True)
class Curve:
    """From a signal to a ceiling: straight between the points, flat outside, and the higher side of a step."""

    name: str
    signal: str
    points: tuple[tuple[float, float], ...]
    scale: float = 1  # of the points' results
    scaled_by: str | None = None  # a signal that multiplies them as well
    resolution: float = 0  # results are rounded down to this before they are scaled
    hysteresis: float = 0  # how far the signal must come back before the ceiling rises
    on_invalid: float | None = None  # the result without a signal; None holds the last one
    released_by: str | None = None  # a request that forgets a held result
    begins_if: tuple[Condition, ...] = ()  # it leaves its highest result only while these hold
    prediction: str | None = None  # a second signal, which can only lower the result
    shift: str | None = None  # moves the points along the signal
    # Used where the signal is never sent, with the points moved by the margin.
    fallback: str | None = None
    fallback_margin: float = 0


@dataclass(frozen=True)
class Share:
    """One member of a `Sharing`."""

    ceilings: tuple[str, ...]  # the lowest of the known ones is the member's own limit
    weight: float
    idle: str  # while this signal is set, the member carries nothing


@dataclass(frozen=True)
class Sharing:
    """The total that keeps each of several parallel members within its own limit."""

    name: str
    members: tuple[Share, ...]
    evenness: float  # 1 trusts the members to share by weight exactly


@dataclass(frozen=True)
class Limit:
    """The lowest of the known ceilings. It falls at once, and rises by `step` every `interval` seconds."""

    name: str
    ceilings: tuple[str, ...]
    zeroed_by: int = 0  # when all of these effects are raised
    step: float = math.inf
    interval: float = 0
    resumes_at: float = 0  # the least that a rise takes it to
    starting: int = 0  # until these effects have first ended, there is nothing to recover from
    hiccup: int = 0  # once these effects end, within `longest_hiccup`, it is back where it was at once
    longest_hiccup: float = 0


@dataclass(frozen=True)
class Switch:
    """An on/off result. Anything unknown means off."""

    name: str
    needs: tuple[Condition, ...] = ()
    raised_by: int = 0  # if given, one of these effects is needed
    blocked_by: int = 0
    min_off_time: float = 0


@dataclass(frozen=True)
class Beep:
    """Begins when its effects are raised and its conditions hold, and ends with them or after `count` tones."""

    tone: float
    pause: float = 0
    count: int = 1
    raised_by: int = 0
    needs: tuple[Condition, ...] = ()


Builder = Callable[["Names"], "Part"]


@dataclass
class Tables:
    """In the order in which a step goes through them."""

    signals: list[Signal] = field(default_factory=list)
    vetting: list[Builder] = field(default_factory=list)  # may correct an input before anything reads it
    derived: list[Derived] = field(default_factory=list)
    feeds: list[Feed] = field(default_factory=list)
    monitors: list[Builder] = field(default_factory=list)  # judge each pack's readings as a whole
    summaries: list[Derived] = field(default_factory=list)  # over all packs
    filters: list[Builder] = field(default_factory=list)  # signals that depend on the past
    curves: list[Curve] = field(default_factory=list)
    sharings: list[Sharing] = field(default_factory=list)
    ceilings: list[Derived] = field(default_factory=list)  # derived from the curves and sharings
    checks: list[Check] = field(default_factory=list)
    sequences: list[Builder] = field(default_factory=list)
    limits: list[Limit] = field(default_factory=list)
    followers: list[Builder] = field(default_factory=list)  # act on the limits, and no check depends on them
    switches: list[Switch] = field(default_factory=list)
