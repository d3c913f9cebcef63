"""The conversation between a running agent and its successor, on a socket that only the two of them have.

| The agent sends | The successor then | And answers |
|---|---|---|
| `offer`: the file that runs | Compares its own, imports its drivers, tries the broker | `accepted` |
| `open`: the descriptors, a checkpoint | Reads the state file, builds its parts, tries the checkpoint | `ready` |
| `state`, with the tick suspended | Restores it, and has still switched nothing | `prepared` |
| `go`: **the commit** | Starts its tick and its devices, and connects to the broker | `running` |
| `left`: what came from the broker meanwhile | Is on its own | |

Releases talk to each other in it, so a field is only ever added. The checkpoint reaches no disk.
"""

import json
import os
import socket
import struct
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from homebattery_agent.config.plan import Plan
from homebattery_agent.engine.snapshots import Snapshot
from homebattery_agent.mqtt.connection import Connection
from homebattery_agent.runtime.parts import Parts

FORMAT_VERSION = 1
FLAG = "--take-over"
MOST_DESCRIPTORS = 253  # in one message, by the kernel
# The agent comes first, so that a successor that spins cannot keep it from taking back.
AGENT_PRIORITY, SUCCESSOR_PRIORITY = 2, 1

Message = dict[str, Any]

_LENGTH = struct.Struct("!I")


class BrokenOffError(Exception):
    """The other side has ended, or has not answered in time."""


class Link:
    """One end of that socket. Its calls block."""

    def __init__(self, end: socket.socket) -> None:
        self._socket = end
        self.descriptors: list[int] = []  # those that came with the latest message

    def send(self, step: str, message: Message, deadline: float, attached: Sequence[int] = ()) -> None:
        body = json.dumps({"step": step, **message}, separators=(",", ":")).encode()
        try:
            self._wait_until(deadline)
            socket.send_fds(self._socket, [_LENGTH.pack(len(body))], attached)
            self._socket.sendall(body)
        except OSError as error:
            raise BrokenOffError from error

    def receive(self, step: str, deadline: float) -> Message:
        try:
            self._wait_until(deadline)
            head, self.descriptors, _, _ = socket.recv_fds(self._socket, _LENGTH.size, MOST_DESCRIPTORS)
            for descriptor in self.descriptors:
                os.set_inheritable(descriptor, False)
            body, (length,) = bytearray(), _LENGTH.unpack(head)
            while len(body) < length:
                self._wait_until(deadline)
                if not (chunk := self._socket.recv(length - len(body))):
                    break
                body += chunk
            message: Message = json.loads(body)
        except (OSError, struct.error, ValueError) as error:
            raise BrokenOffError from error
        if message["step"] != step:
            raise BrokenOffError
        return message

    def break_off(self) -> None:
        """Ends a wait in another thread too."""
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self._socket.close()

    def _wait_until(self, deadline: float) -> None:
        self._socket.settimeout(max(0.001, deadline - time.monotonic()))


def after(seconds: float) -> float:
    return time.monotonic() + seconds


def hurry(priority: int) -> None:
    """Puts this thread ahead of other programs while no tick runs, where that is permitted. 0 ends it."""
    with suppress(OSError):
        policy = os.SCHED_FIFO if priority else os.SCHED_OTHER
        os.sched_setscheduler(0, policy | os.SCHED_RESET_ON_FORK, os.sched_param(priority))


def verdict(plan: Plan, snapshot: Snapshot) -> dict[str, list[str]]:
    """What both sides must agree on before one of them takes the other's place."""
    rows = [plan.rows[finding.check] for finding in snapshot.findings() if finding.tripped]
    return {
        "locks": [row.named for row in rows if row.rule.locks],
        "latches": [row.named for row in rows if row.rule.latch is not None],
    }


def connections(parts: Parts) -> dict[str, Connection]:
    """By their output's name and the topic of their last will, which is what one takes over from another."""
    every = [("", parts.connection), *((actuator.name, actuator.connection) for actuator in parts.devices.actuators)]
    return {f"{name} {each.will.topic}": each for name, each in every if each}
