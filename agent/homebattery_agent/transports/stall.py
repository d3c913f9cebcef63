"""Notices that a reader has stood still. What queued up for it meanwhile is of unknown age, and not fresh."""

import time

from homebattery_agent.support.text import Text
from homebattery_agent.transports.device_thread import DeviceError

LONGEST_STALL = 5


class StallWatch:
    """The time between two looks of one reader."""

    def __init__(self) -> None:
        self._awake_at = time.monotonic()

    def stalled(self) -> bool:
        """Whether the previous call was too long ago. A reader calls it at least every second."""
        before, self._awake_at = self._awake_at, time.monotonic()
        return self._awake_at - before > LONGEST_STALL

    def refuse_if_stalled(self) -> None:
        if self.stalled():
            raise DeviceError(Text("the agent stood still, so what arrived meanwhile was discarded"))
