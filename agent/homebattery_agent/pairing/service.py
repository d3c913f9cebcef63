"""The set-up as a service of the running agent."""

import asyncio
import importlib
from collections.abc import Awaitable, Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING

from homebattery_agent.config.plan import Plan
from homebattery_agent.mqtt.connection import Connection
from homebattery_agent.pairing.channel import Channel
from homebattery_agent.pairing.config_file import ConfigFile
from homebattery_agent.pairing.host import Host, Json
from homebattery_agent.pairing.keys import KeyStore
from homebattery_agent.runtime.forecast import Locks, locks_ahead
from homebattery_agent.runtime.objections import objections
from homebattery_agent.runtime.parts import Parts
from homebattery_agent.runtime.reload import foresee
from homebattery_agent.services.jobs import Job
from homebattery_agent.services.service import Service

if TYPE_CHECKING:
    from homebattery_agent.pairing.requests import SetupRequests


class SetupService(Service):
    """Listens for a paired Home Assistant. What answers it is imported with its first request."""

    def __init__(self, connection: Connection, host: Host) -> None:
        config = host.config()
        assert config.mqtt
        self._host = host
        self._requests: SetupRequests | None = None
        self._file = ConfigFile(config.path, config.state_dir)
        self._channel = Channel(
            connection, f"{config.mqtt.root}/{config.id}", KeyStore(config.state_dir), self._perform
        )

    def jobs(self) -> Iterable[Job]:
        return [self._run]

    async def _run(self) -> None:
        await asyncio.to_thread(self._file.confirm)  # the agent has started on it
        await self._channel.run()

    async def _perform(self, request: Json) -> Json:
        module = await asyncio.to_thread(importlib.import_module, f"{__package__}.requests")
        self._requests = requests = self._requests or module.SetupRequests(self._host)
        return await requests.perform(request)


def attach(start_again: Callable[[], None], parts: Parts, ask: Callable[[Json], Awaitable[Json]]) -> None:
    async def locks_under(plan: Plan) -> Locks:
        return (await foresee(parts, plan)).locks

    if parts.connection:
        host = Host(
            lambda: parts.runner.plan.config,
            ask,
            partial(objections, parts),
            start_again,
            lambda: tuple(parts.devices.sources),
            locks_under,
            lambda: locks_ahead(parts.runner.current),
        )
        parts.services.append(SetupService(parts.connection, host))
