"""Lets go of the fields that a pack no longer sends, which would otherwise lock it for good."""

import time
from collections.abc import Sequence
from typing import Any

from homebattery_agent.config.model import Battery
from homebattery_agent.config.signals import cell_signals, forget_signal, required_signals, watched_signals
from homebattery_agent.drivers.source import Source
from homebattery_agent.engine.vocabulary import Tenure
from homebattery_agent.report.circumstances import Circumstances
from homebattery_agent.report.events import event
from homebattery_agent.report.wording import subject
from homebattery_agent.services.arguments import battery
from homebattery_agent.services.engine_runner import EngineRunner, Running
from homebattery_agent.services.feed_choice import FeedChoice, named
from homebattery_agent.services.reporter import Reporter
from homebattery_agent.services.service import Service
from homebattery_agent.support.errors import RefusedError
from homebattery_agent.support.text import Text, sentences

_LOSSES = {
    "cell_max": Text("it has no cell readings left, so a single high or low cell now goes unnoticed"),
    "temperature_max": Text("it has no probe left, so heat and frost now go unnoticed"),
    "current": Text("it has no current left, so an overload now goes unnoticed"),
}


class FieldRelease(Service):
    """Carries out `homebattery forget`, and a change to the entities that feed a pack from Home Assistant."""

    def __init__(self, runner: EngineRunner, reporter: Reporter, sources: Sequence[Source]) -> None:
        self._runner = runner
        self._reporter = reporter
        self._sources = sources
        self._follow_choices()

    def reconfigure(self, previous: Running) -> None:
        self._follow_choices()

    def _follow_choices(self) -> None:
        self._choices = {
            pack.name: FeedChoice(pack, self._runner, self._reporter, self._source_of(pack))
            for pack in self._runner.plan.config.batteries
            if pack.driver == "home_assistant"
        }

    def _source_of(self, pack: Battery) -> Source:
        return next(each for each in self._sources if each.context.entry_in(self._runner.plan.config) is pack)

    async def forget(self, name: Any) -> str:
        runner, config = self._runner, self._runner.plan.config
        pack = battery(name, config)
        snapshot, cells = runner.engine.snapshot(), cell_signals(pack)
        watched = watched_signals(pack, config)
        missing = [
            signal
            for signal, tenure in snapshot.tenures(watched).items()
            if tenure == Tenure.LOST or snapshot.value(signal) is None
        ]
        if all(snapshot.value(signal) is None for signal in watched):
            raise RefusedError(
                "{battery} sends nothing at all, so there is no telling what is gone. Check the link to it.",
                battery=name,
            )
        if demanded := [signal for signal in missing if signal in required_signals(pack, config)]:
            raise RefusedError(
                "Its driver or the configuration requires {subject}. Mend that sensor, or take it out of"
                " 'reports', 'probes', 'fields' and your own checks.",
                subject=subject(demanded[0]),
            )
        if (dead := [cell for cell in cells if cell in missing]) and len(dead) < len(cells):
            raise RefusedError(
                "Nothing would guard {subject}, so it cannot be let go. Mend its sense wire.", subject=subject(dead[0])
            )
        if hot := next(filter(Circumstances(runner.plan, snapshot, {}).was_hot, missing), None):
            raise RefusedError(
                "It was last seen very hot, so {subject} cannot be let go. Look at the pack. If only"
                " the probe has failed, replace it, or list the others under 'probes'.",
                subject=subject(hot),
            )
        self._source_of(pack).on_forget()
        runner.inbox.expect(dict.fromkeys(missing, Tenure.ON_TRIAL))
        await runner.taken(runner.inbox.submit({forget_signal(pack): 1}))
        after = runner.engine.snapshot()
        names = named(missing, pack)
        parts = [
            Text("No longer watched: {names}.", names=names)
            if names
            else Text("No field of {battery} is missing.", battery=name)
        ]
        for field, loss in _LOSSES.items():
            if snapshot.signal(f"{name}.{field}").expected and not after.signal(f"{name}.{field}").expected:
                parts.append(Text("WARNING: {loss}.", loss=loss))
        if snapshot.value(f"{name}.reversed"):
            parts.append(Text("Its current is no longer turned round."))
        parts.append(Text("Its locks have ended, except latches and those whose cause is still there."))
        if name in self._choices and not self._choices[name].signals.isdisjoint(missing):
            parts.append(Text("Take that out of its feed in Home Assistant too, or a restart will wait for it again."))
        message = sentences(*parts)
        await self._reporter.report(event("setting", time.time(), message, battery=name, key="forget"))
        return message
