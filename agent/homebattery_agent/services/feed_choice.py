"""Makes a pack that Home Assistant feeds wait for the entities that are chosen there, and for no others."""

import asyncio
import time
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from homebattery_agent.config.model import Battery
from homebattery_agent.config.signals import (
    MAX_PROBES,
    cell_signals,
    forget_signal,
    input_name,
    required_signals,
    watched_signals,
)
from homebattery_agent.drivers.source import Source
from homebattery_agent.engine.inbox import InboxFullError
from homebattery_agent.engine.snapshots import Snapshot
from homebattery_agent.engine.vocabulary import Tenure
from homebattery_agent.protection.chemistries import BELIEVABLE_TEMPERATURE
from homebattery_agent.protocols.payload import Choice
from homebattery_agent.report.events import event
from homebattery_agent.report.wording import subject
from homebattery_agent.services.engine_runner import EngineRunner
from homebattery_agent.services.reporter import Reporter
from homebattery_agent.support.text import Text, listed


class FeedChoice:
    """Follows the choice of entities that each message of one pack's feed names."""

    def __init__(self, pack: Battery, runner: EngineRunner, reporter: Reporter, source: Source) -> None:
        self.signals: set[str] = set()  # those that are chosen
        self._pack = pack
        self._runner = runner
        self._reporter = reporter
        self._source = source
        self._watched = watched_signals(pack, runner.plan.config)
        self._probes = [f"{pack.name}.temperature_{number}" for number in range(1, MAX_PROBES + 1)]
        self._choice: Choice | None = None
        self._bind_at: float | None = None  # on the engine's clock
        self._bound: set[str] = set()  # on the strength of the choice alone
        self._worked: set[str] = set()
        self._empty_sockets: set[str] = set()
        self._reports: set[asyncio.Task[None]] = set()
        source.on_choice = self._hear

    def _hear(self, choice: Choice, reading: Mapping[str, Any]) -> None:
        try:
            if choice != self._choice:
                self._adopt(choice)
            self._spare_empty_sockets(reading.get("temperatures", ()))
            if self._bind_at is not None and self._runner.engine.snapshot().time >= self._bind_at:
                self._bind()
        except InboxFullError:  # the next message names the choice again
            self._source.health.add("readings come faster than the engine takes them")

    def _adopt(self, choice: Choice) -> None:
        snapshot = self._runner.engine.snapshot()
        left_out = self._signals_of(choice.left_out, self._probes) | self._counts_of(choice.left_out)
        left_out.update(self._probes[choice.most_probes :] if choice.most_probes else ())
        self._let_go([signal for signal in self._watched if signal in left_out], snapshot)
        self._choice, self.signals = choice, self._signals_of(choice.chosen, self._probes[: choice.probes])
        # A sensor that is added to a running pack gets its time to report, or adding it would stop the house.
        is_running = not snapshot.value(f"{self._pack.name}.offline")
        self._bind_at = snapshot.time + self._pack.stale_after * is_running

    def _let_go(self, left_out: list[str], snapshot: Snapshot) -> None:
        pack, inbox, tenures = self._pack, self._runner.inbox, snapshot.tenures(left_out)
        required = required_signals(pack, self._runner.plan.config)
        had = [signal for signal in left_out if signal in tenures or snapshot.value(signal) is not None]
        if gone := [signal for signal in had if signal not in required]:
            inbox.expect(dict.fromkeys(gone, Tenure.ON_TRIAL))
            inbox.submit({forget_signal(pack): 1})
            self._source.on_forget()
            self._worked.difference_update(gone)
        if names := named(gone, pack):
            self._tell(
                Text("No longer watched, since it was taken out of the feed in Home Assistant: {names}.", names=names)
            )
        if names := named([signal for signal in had if signal in required], pack):
            self._tell(
                Text(
                    "The configuration requires what the feed in Home Assistant leaves out: {names}. Choose it"
                    " there, or take it out of 'reports', 'probes', 'max_soc' and your own checks.",
                    names=names,
                )
            )

    def _bind(self) -> None:
        wanted = [signal for signal in self._watched if signal in self.signals - self._empty_sockets]
        new = set(wanted) - self._runner.engine.snapshot().tenures(wanted).keys()  # a lost probe stays lost
        if new:
            self._runner.inbox.expect(dict.fromkeys(new, Tenure.BOUND))
        self._bound |= new
        self._bind_at = None

    def _spare_empty_sockets(self, temperatures: Sequence[float | None]) -> None:
        """One entity may carry every socket of a BMS. Whether one is empty is left to the plausibility."""
        for probe, value in zip(self._probes, temperatures, strict=False):
            if value is None or probe in self._worked:
                continue
            if value >= BELIEVABLE_TEMPERATURE.low:
                self._worked.add(probe)
                self._empty_sockets.discard(probe)
            elif value < BELIEVABLE_TEMPERATURE.low:  # NaN is neither
                self._empty_sockets.add(probe)
                if probe in self._bound:
                    self._runner.inbox.expect({probe: Tenure.ON_TRIAL})
                    self._bound.remove(probe)

    def _signals_of(self, fields: Collection[str], probes: Sequence[str]) -> set[str]:
        lists = {"cells": cell_signals(self._pack), "temperatures": probes}
        return {signal for field in fields for signal in lists.get(field, [input_name(self._pack, field)])}

    def _counts_of(self, fields: Collection[str]) -> set[str]:
        return {input_name(self._pack, f"{kind}_count") for kind in ("cell", "temperature") if f"{kind}s" in fields}

    def _tell(self, message: str) -> None:
        news = event("setting", time.time(), message, battery=self._pack.name, key="forget")
        self._reports.add(task := asyncio.create_task(self._reporter.report(news)))
        task.add_done_callback(self._reports.discard)


def named(signals: Sequence[str], pack: Battery) -> str:
    """In the owner's words, with the cells as one."""
    cells = cell_signals(pack)
    names: list[str] = [Text("the cells of {battery}", battery=pack.name)] * any(signal in cells for signal in signals)
    names += [subject(signal) for signal in signals if signal not in cells and not signal.endswith("_count")]
    return listed(names)
