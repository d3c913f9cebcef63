"""Steps the engine through recorded readings, and through every instant that falls due between them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from homebattery_agent.config.model import Config
from homebattery_agent.config.plan import Plan
from homebattery_agent.config.sections import ContactorSettings
from homebattery_agent.engine import checkpoint
from homebattery_agent.engine.core import Engine
from homebattery_agent.engine.snapshots import Snapshot
from homebattery_agent.report.circumstances import Circumstances
from homebattery_agent.report.events import Event, check_events
from homebattery_agent.report.state import state
from homebattery_agent.store.controls import CONFIGURED, RECORDED, Controls

# Between two rows. No sound state needs more than a step a millisecond.
MOST_STEPS = 1000
MOST_STEPS_A_SECOND = 4000


class RunawayError(Exception):
    """The engine keeps asking for steps, and its time hardly moves."""


class Change(NamedTuple):
    """How things stand after an instant at which a verdict changed."""

    time: float
    state: dict[str, Any]
    events: list[Event]
    snapshot: Snapshot


class Player:
    """One engine in simulated time. `epoch` is the label of its time zero, and `watch` sees each step that matters."""

    def __init__(self, plan: Plan, epoch: float, watch: Callable[[Snapshot], None] | None = None) -> None:
        self.plan = plan
        self.engine = Engine(plan.tables())
        self.epoch = epoch
        self.is_retuned = False  # its thresholds are a recording's, and may not be the file's
        self._watch = watch

    def after_take_over(self) -> Change:
        """Its engine has been given another's state. What it judges otherwise than that one is news."""
        self._show()
        return self.change(self.engine.snapshot().time)

    def step(self, now: float, send: Callable[[], object] | None = None) -> Iterator[Change]:
        """Through what falls due before `now`, and then with the input that `send` gives."""
        engine, first, count = self.engine, self.engine.due, 0
        while (due := engine.due) < now:
            if (count := count + 1) > MOST_STEPS + MOST_STEPS_A_SECOND * (due - first):
                raise RunawayError("holds a state in which time stands still")
            if engine.step(due):
                yield self.change(due)
                self._show()
        if send:
            send()
        if engine.step(now):
            yield self.change(now)
        self._show()

    def change(self, now: float) -> Change:
        plan, snapshot = self.plan, self.engine.snapshot()
        if (findings := self.engine.events()) and self.is_retuned:
            self._follow_tunings()
        events = check_events(plan, findings, self.epoch, Circumstances(plan, snapshot, {}))
        return Change(round(self.epoch + now, 6), state(plan, snapshot), events, snapshot)

    def _follow_tunings(self) -> None:
        in_force = checkpoint.tunings(self.engine)
        self.plan.rows = [row.retuned(*in_force[row.key]) for row in self.plan.rows]

    def _show(self) -> None:
        if self._watch:
            self._watch(self.engine.snapshot())


def play(
    config: Config,
    readings: Iterable[tuple[float, dict[str, float]]],
    *,
    controlled: bool = False,
    watch: Callable[[Snapshot], None] | None = None,
    express: Callable[[Player], Iterable[Change]] | None = None,
) -> Iterator[Change]:
    """The state before the first reading, then each instant at which a verdict changed, then the end.

    `controlled` says that there are controls among the readings. `watch` sees each reading and each change.
    `express` may take the player through further rows after each reading.
    """
    player = Player(Plan(config), 0, watch)
    player.is_retuned = controlled
    controls = Controls(player.plan, player.engine) if controlled else None

    def send(row: dict[str, float]) -> None:
        if samples := controls.apply(row) if controls else row:
            player.engine.inbox.submit(samples)

    has_begun = False
    for time, row in readings:
        if not has_begun:
            player.epoch, has_begun = time, True
            yield player.change(0)
        yield from player.step(round(time - player.epoch, 6), partial(send, row))
        if express:
            yield from express(player)
    if has_begun:
        yield player.change(player.engine.snapshot().time)


def limited_to(config: Config, logged: set[str]) -> tuple[Config, list[str]]:
    """The configuration without the owner's signals and the meter where the log lacks them, and their names.

    Another logger may leave out what a BMS must send. A field that a recording lacks did not come.
    """
    missing = {signal.name for signal in config.signals} | ({"meter.power"} if config.meter else set())
    missing -= {name.removeprefix(CONFIGURED) for name in logged}
    dropped = {
        rule.name for rule in config.own_checks if any(when.signal in missing for when in (rule.trips, *rule.armed_by))
    }
    contacts: dict[str, Any] = {
        key: None
        for key in ("feedback", "negative_feedback", "bus_voltage")
        if getattr(config.contactor, key) in missing
    }
    packs = (replace(pack, current_from=None) if pack.current_from in missing else pack for pack in config.batteries)
    limited = replace(
        config,
        closed_loop=RECORDED in logged,
        meter=None if "meter.power" in missing else config.meter,
        signals=tuple(signal for signal in config.signals if signal.name not in missing),
        own_checks=tuple(rule for rule in config.own_checks if rule.name not in dropped),
        overrides={name: options for name, options in config.overrides.items() if name not in dropped},
        deratings=tuple(curve for curve in config.deratings if curve.signal not in missing),
        batteries=tuple(pack if RECORDED in logged else replace(pack, reports=frozenset()) for pack in packs),
        sections={**config.sections, ContactorSettings: replace(config.contactor, **contacts)},
    )
    return limited, sorted(missing)
