"""What every output that Python drives has in common, and the thread of those with a device of their own."""

import asyncio
import threading
import time
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from homebattery_agent.config.model import Output
from homebattery_agent.drivers.handle import EngineHandle, RevokedError, View
from homebattery_agent.drivers.trouble import DISOBEYS, UNREACHABLE, DisobeyedError, Trouble, TroubleKind, trouble_of
from homebattery_agent.support.carried import Carried, State
from homebattery_agent.support.device_health import DeviceHealth
from homebattery_agent.transports.bus import Buses
from homebattery_agent.transports.device_thread import DeviceError, DeviceThread

if TYPE_CHECKING:
    from homebattery_agent.mqtt.connection import Connection

LONGEST_FAREWELL = 3
LONGEST_LULL = 2.5  # s of waiting for a good moment to let go
LONGEST_LETTING_GO = 1  # a call that takes longer is left to end by itself
TROUBLE_AFTER = 2  # s from one failure to another, with no success between


@dataclass(frozen=True)
class OutputContext:
    """What an actuator is given beside its own settings."""

    output: Output
    engine: EngineHandle  # this actuator's own
    buses: Buses
    # A battery's fields as last delivered, for those that the engine does not carry. Their age is unknown.
    latest: Callable[[str], Mapping[str, Any]]
    on_failure: Callable[[BaseException], None]


class Actuator(Carried):
    """An output that Python drives. It ends by `stop`, or by `let_go` where a successor carries on from its state."""

    carried: ClassVar[tuple[str, ...]] = ("_failing_since",)
    health: DeviceHealth
    connection: "Connection | None" = None  # one whose last will holds the device safe

    def __init__(self, context: OutputContext) -> None:
        self.context = context
        self.name = context.output.name
        self.trouble: Trouble | None = None  # only ever replaced whole, so any thread may read it
        # Called on the event loop when the trouble becomes DROPPED, which cannot wait to be polled.
        self.on_dropped: Callable[[], object] = lambda: None
        self._failing_since: float | None = None

    def note_failure(self, error: DeviceError) -> None:
        now = time.monotonic()
        if self._failing_since is None:
            self._failing_since = now
        elif now - self._failing_since >= TROUBLE_AFTER:
            kind = DISOBEYS if isinstance(error, DisobeyedError) else UNREACHABLE
            self.trouble = trouble_of(self.name, kind, error.problem)

    def note_success(self) -> None:
        self.trouble = self._failing_since = None

    def follow(self, view: View) -> None:
        """Called on the event loop for each change of a verdict. It must not block."""
        raise NotImplementedError

    def jobs(self) -> Sequence[Callable[[], Awaitable[None]]]:
        """Run on the event loop from its start to its stop."""
        return ()

    def start(self) -> None:
        """Called once the tick is running."""

    async def stop(self) -> bool:
        """Switches the device off for good, and tells whether that has reached it."""
        raise NotImplementedError

    def last_exchange(self) -> float | None:
        """Of a device that expects a rhythm: when it was last told the limits, on the monotonic clock."""
        return None

    async def await_lull(self) -> None:
        """Returns just after an exchange, so that a successor has a whole period for the next."""
        before, deadline = self.last_exchange(), time.monotonic() + LONGEST_LULL
        while before is not None and self.last_exchange() == before and time.monotonic() < deadline:
            await asyncio.sleep(0.01)

    async def let_go(self) -> None:
        """Tells the device nothing more, not even "off"."""
        self.context.engine.is_revoked = True

    @property
    def has_let_go(self) -> bool:
        return self.context.engine.is_revoked

    def state(self) -> State:
        trouble = self.trouble
        return super().state() | {"trouble": trouble and (trouble.kind.name, trouble.words)}

    def carry_on(self, state: Mapping[str, Any]) -> None:
        super().carry_on(state)
        if trouble := state.get("trouble"):
            self.trouble = Trouble(TroubleKind[trouble[0]], trouble[1])


class ThreadedActuator(Actuator):
    """An output whose device has a thread to itself. Once it has let go, the thread's next view ends that thread."""

    def __init__(self, context: OutputContext) -> None:
        super().__init__(context)
        self.health = DeviceHealth(context.output.name)
        self.changed = threading.Event()  # set for each change of a verdict, and for the stop
        self.told_to_stop = False
        self.longest_farewell: float = LONGEST_FAREWELL
        self._thread = DeviceThread(self.name, self._serve, self.health.add, context.on_failure, self._needs_farewell)
        self.interrupted = self._thread.interrupted

    def drive_device(self) -> None:
        """Keep the device in step until `interrupted` is set. Then switch it off and set `told_to_stop`.

        An "off" that needs no view of the engine is left out if it `has_let_go`.
        """
        raise NotImplementedError

    def follow(self, view: View) -> None:
        self.changed.set()

    def start(self) -> None:
        self._thread.start()

    async def stop(self) -> bool:
        await self._end_thread(self.longest_farewell)
        return self.told_to_stop

    async def let_go(self) -> None:
        await super().let_go()
        await self._end_thread(LONGEST_LETTING_GO)

    async def _end_thread(self, timeout: float) -> None:
        self._thread.stop(0)
        self.changed.set()
        await asyncio.to_thread(self._thread.stop, timeout)

    def _needs_farewell(self) -> bool:
        return not (self.told_to_stop or self.has_let_go)

    def _serve(self) -> None:
        try:
            self.drive_device()
        except RevokedError:
            pass
        except DeviceError as error:
            self.note_failure(error)
            raise
