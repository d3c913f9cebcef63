"""The columns of a recording that are no readings: what was set, held, locked and reset while it ran."""

from collections.abc import Collection, Iterator

from homebattery_agent.config.plan import Plan
from homebattery_agent.config.profiles import PROFILES
from homebattery_agent.config.signals import inputs
from homebattery_agent.engine.core import Engine
from homebattery_agent.engine.vocabulary import Authority, Tenure
from homebattery_agent.protection import modes

RECORDED = "recorded"  # marks a log whose currents obeyed this agent's own outputs
CONFIGURED = "configured:"  # before a signal that the agent waited for, whether or not it ever came
RESET = "reset"
RELOAD = "reload"  # counts the configurations that a recording has run under, from 0
# Formats 1 and 2 have no checkpoint, and begin with a row of these.
RESUME = "contactor.resume"
_SETTINGS = (
    *(modes.SIGNAL, "alarm.armed", "alarm.latching", "alarm.latched", "alarm.test", "startup.running"),
    *(signal for profile in PROFILES.values() for signal in profile.controls),
)
_PACK_STATES = ("out", "reversed", "sign_doubt", "frozen", "unchanged_charge", "charge_heating", "discharge_heating")
_LEASED = ("hold", "cap", "bypass", "recovery", "request")


def is_control(column: str) -> bool:
    owner, _, field = column.partition(".")
    is_setting = column in (RECORDED, RESET, RELOAD, RESUME, *_SETTINGS)
    return ":" in column or is_setting or owner in _LEASED or field in _PACK_STATES


class Controls:
    """Sends a recording's rows to an engine. `overruled` are the signals and checks that an edit of the file sets."""

    def __init__(self, plan: Plan, engine: Engine, overruled: Collection[str] = ()) -> None:
        self._inbox = engine.inbox
        self._signals = engine.names.indexes.keys() - overruled
        self._inputs = inputs(plan.config)
        self._rows = plan.rows
        self._overruled = overruled
        self._checks = {row.key: index for index, row in enumerate(plan.rows)}
        for index, row in enumerate(plan.rows):  # as formats 1 and 2 name them
            self._checks[f"{row.rule.name}:{row.signal(row.rule.trips.signal)}"] = index

    def apply(self, samples: dict[str, float]) -> dict[str, float]:
        """Hands the engine all that is no plain sample, and returns the rest. What it does not know is left out."""
        rest = {name: value for name, value in samples.items() if name in self._signals}
        if len(rest) == len(samples):
            return rest
        if tunings := list(self._tunings(samples)):
            self._inbox.retune(tunings)
        for column, value in samples.items():
            kind, _, key = column.partition(":")
            if kind == "seconds" and key in self._signals:
                self._lease(key, rest.pop(key, 0), value)
            elif kind == "tripped" and key in self._checks:
                row = self._rows[self._checks[key]]
                self._inbox.restore(self._checks[key], value, row.signal(row.rule.trips.signal))
            elif kind == "tenure" and key in self._inputs and value in tuple(Tenure):
                self._inbox.expect({self._inputs[key]: Tenure(int(value))})
            elif column == RESET and value in tuple(Authority):
                self._inbox.reset(Authority(int(value)))
        return rest

    def _tunings(self, samples: dict[str, float]) -> Iterator[tuple[int, float, float]]:
        for column, value in samples.items():
            kind, _, key = column.partition(":")
            if kind == "threshold" and key in self._checks and key not in self._overruled:
                index = self._checks[key]
                yield index, value, samples.get(f"hysteresis:{key}", self._rows[index].hysteresis)

    def _lease(self, signal: str, value: float, seconds: float) -> None:
        if seconds > 0:
            self._inbox.lease(signal, value, seconds)
        else:
            self._inbox.withdraw(signal)
