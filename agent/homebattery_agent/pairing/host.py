"""The agent as the set-up sees it, be it running or still waiting for its first configuration."""

from collections.abc import Awaitable, Callable, Sequence
from typing import Any, NamedTuple

from homebattery_agent.config.model import Config
from homebattery_agent.config.plan import Plan
from homebattery_agent.drivers.source import Source
from homebattery_agent.pairing.minimal import Minimal
from homebattery_agent.runtime.forecast import Locks

Json = dict[str, Any]


async def _no_locks(*_: object) -> Locks:
    return {}


class Host(NamedTuple):
    """All that the set-up can do to an agent."""

    config: Callable[[], Config | Minimal]
    ask: Callable[[Json], Awaitable[Json]]  # as a command on its own computer does
    objections: Callable[[Plan], list[str]]  # to a new plan, which a stop and a start would not lift
    start_again: Callable[[], None]
    sources: Callable[[], Sequence[Source]] = tuple
    locks_under: Callable[[Plan], Awaitable[Locks]] = _no_locks  # that a new plan would cause
    locks_ahead: Callable[[], Awaitable[Locks]] = _no_locks  # that stand, or wait only for their delay
