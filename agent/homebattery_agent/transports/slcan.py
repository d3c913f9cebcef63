"""A serial CAN adapter that stays on its bus through a restart."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from can.interfaces.slcan import slcanBus

from homebattery_agent.support import descriptors
from homebattery_agent.transports.can_settings import CanBus
from homebattery_agent.transports.tty import holding_tty

LEAVE_THE_BUS = b"C\r"


class _Adapter(slcanBus):
    """python-can's, which sends no command unless it has the adapter to set up."""

    def __init__(self, spec: CanBus, timeout: float, *, is_set_up: bool) -> None:
        self._is_set_up = is_set_up
        super().__init__(spec.channel, bitrate=None if is_set_up else spec.bitrate, sleep_after_open=0, timeout=timeout)
        self._is_set_up = True

    def open(self) -> None:
        if not self._is_set_up:
            super().open()

    def close(self) -> None:
        if not self._is_set_up:
            super().close()


@contextmanager
def open_adapter(spec: CanBus, timeout: float) -> Iterator[slcanBus]:
    name = f"slcan {spec.channel} {spec.bitrate}"
    is_set_up = name in descriptors.spare
    with (
        holding_tty(name, spec.channel.partition("@")[0], LEAVE_THE_BUS) as held,
        _Adapter(spec, timeout, is_set_up=is_set_up) as adapter,
    ):
        os.dup2(held, adapter.fileno(), inheritable=False)
        yield adapter
