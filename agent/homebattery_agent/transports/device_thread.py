"""The thread of one device, which is opened anew whenever it fails. A slow or dead one delays only itself."""

import threading
from collections.abc import Callable
from typing import Generic, Protocol, TypeVar

from homebattery_agent.support.device_health import DeviceHealth

REOPEN_DELAY = 1


class DeviceError(Exception):
    """The device is gone or confused, and is opened anew."""

    @property
    def problem(self) -> str:
        """As it was given, since `str` would make a plain string of a `Text`."""
        return self.args[0] if self.args and isinstance(self.args[0], str) else str(self)


class DeviceThread:
    """A thread that serves a device again and again, until it is stopped."""

    def __init__(
        self,
        name: str,
        serve: Callable[[], None],
        complain: Callable[[str], None],
        on_failure: Callable[[BaseException], None],
        needs_farewell: Callable[[], bool] = lambda: False,
    ) -> None:
        """`serve` opens the device, works until `interrupted` is set, and closes it.

        A stop may find the device closed. It is then served once more, already interrupted, if it `needs_farewell`.
        """
        self.interrupted = threading.Event()
        self._serve = serve
        self._complain = complain
        self._on_failure = on_failure
        self._needs_farewell = needs_farewell
        self._stopped = False
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self, timeout: float = 1) -> None:
        self._stopped = True
        self.interrupted.set()
        if self._thread.is_alive():
            self._thread.join(timeout)

    def _run(self) -> None:
        while not self._stopped:
            self._try()
            if not self._stopped:
                self.interrupted.wait(REOPEN_DELAY)
                self.interrupted.clear()
        if self._needs_farewell():
            self.interrupted.set()
            self._try()

    def _try(self) -> None:
        try:
            self._serve()
        except DeviceError as error:
            self._complain(str(error))
        except BaseException as error:  # a library's sys.exit() would end the thread for good
            self._on_failure(error)


class Member(Protocol):
    """A device on a shared thread."""

    @property
    def health(self) -> DeviceHealth: ...
    @property
    def on_failure(self) -> Callable[[BaseException], None]: ...


_Member = TypeVar("_Member", bound=Member)


class SharedThread(Generic[_Member]):
    """One thread for several devices, which come and go while it runs. Its problems are those of each."""

    def __init__(self, name: str) -> None:
        self._name = name
        self.members: tuple[_Member, ...] = ()  # only ever replaced whole
        self._thread: DeviceThread | None = None
        self._lock = threading.Lock()

    def serve(self, interrupted: threading.Event) -> None:
        """Open the bus, work for the members until `interrupted` is set, and close it."""
        raise NotImplementedError

    def join(self, member: _Member) -> None:
        with self._lock:
            self.members += (member,)

    def start(self) -> None:
        """Those that have joined by now miss nothing that the first poll finds."""
        with self._lock:
            if self._thread is None:
                self._thread = thread = DeviceThread(
                    self._name, lambda: self.serve(thread.interrupted), self.complain, self._fail
                )
                thread.start()

    def reopen(self) -> None:
        if thread := self._thread:
            thread.interrupted.set()

    def leave(self, member: _Member) -> None:
        with self._lock:
            others = tuple(each for each in self.members if each is not member)
            if self._thread and not others:
                self._thread.stop()
                self._thread = None
            self.members = others

    def complain(self, problem: str) -> None:
        for member in self.members:
            member.health.add(problem)

    def _fail(self, error: BaseException) -> None:
        for member in self.members:
            member.on_failure(error)
