"""One connection to the broker, driven by the event loop, that reconnects for ever.

Reading and writing happen on the loop's own thread, so a message costs no hand-over between threads.

A successor connects under another client id before its predecessor leaves, so a last will stands at every instant.
"""

import asyncio
import contextlib
import logging
import math
import os
import select
import socket
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from paho.mqtt.client import MQTTMessage
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from homebattery_agent.config.model import Broker
from homebattery_agent.mqtt.dialling import Client, Will, dial
from homebattery_agent.mqtt.flood_filter import FloodFilter
from homebattery_agent.mqtt.intake import LARGEST_PACKET, Intake
from homebattery_agent.mqtt.lag import LagWatch
from homebattery_agent.mqtt.message import Message, plain_message
from homebattery_agent.mqtt.presence import Presence
from homebattery_agent.support.carried import Carried, State
from homebattery_agent.support.device_health import DeviceHealth
from homebattery_agent.transports.stall import LONGEST_STALL

RETRY_DELAYS = (0.25, 0.5, 1, 2)
MOST_PUT_OFF = 1000
LONGEST_OVERLAP = 4  # s for a successor to connect
LONGEST_GOODBYE = 0.5

_DISCONNECT = 0xE0
_SESSION_TAKEN_OVER = b"\x8e"

Handler = Callable[[Message], None]

_LOGGER = logging.getLogger(__name__)


class Connection(Carried):
    """A client of the broker. One for a `device` commands the relay on the topic of its will."""

    carried = ("_has_duplicate",)

    def __init__(self, broker: Broker, client_id: str, will: Will, *, device: str | None = None) -> None:
        self.connected = False
        self.covered = False  # by its predecessor, which is still connected
        self.is_mute = False  # a successor speaks for it
        self.subscribed = asyncio.Event()  # for the first time
        self.will = will
        self.largest_packet = math.inf if broker.protocol == "5" else 0  # as the broker says; only MQTT 5 can
        self.watchers: list[Callable[[bool], object]] = []
        self.duplicate_watchers: list[Callable[[bool], object]] = []  # told whether another agent has this id
        self.after_reading: Callable[[], None] = lambda: None
        self.health = DeviceHealth(f"broker {broker.host}:{broker.port}" + (f" for {device}" if device else ""))
        self._broker = broker
        self._client_id = client_id
        self._is_relay = device is not None
        self._presence = Presence(client_id, self.publish)
        self._has_duplicate = False
        self._sieves: defaultdict[bytes, list[FloodFilter]] = defaultdict(list)
        self._handlers: defaultdict[str, list[Handler]] = defaultdict(list)
        self._command_topics: set[str] = set()
        self._put_off: list[Message] = []
        self._topics_put_off: set[str] = set()
        self._heard: set[str] = set()  # while it is covered
        self._client: Client | None = None
        self._intake: Intake | None = None
        self._last_subscription: int | None = None
        self._descriptor = -1
        self._blocked = False
        self._reading = False
        self._answered = False
        self._lag: LagWatch | None = None
        self._lost = asyncio.Event()
        self._failures = 0
        self._loop = asyncio.get_running_loop()

    def subscribe(
        self, topic: str, handler: Handler, *, commands: bool = False, sieve: FloodFilter | None = None
    ) -> None:
        """A message's `retain` is set if it is old, or, for commands, was sent to be kept."""
        self._handlers[topic].append(handler)
        if sieve:
            self._sieves[topic.encode()].append(sieve)
        if commands:
            self._command_topics.add(topic)
        if self._client and self.connected and len(self._handlers[topic]) == 1:
            self._ask_for(self._client, topic)
            self._flush()

    def unsubscribe(self, topic: str, handler: Handler, sieve: FloodFilter | None = None) -> None:
        """From any thread. The topic's other handlers keep it."""
        self._loop.call_soon_threadsafe(self._unsubscribe, topic, handler, sieve)

    def _unsubscribe(self, topic: str, handler: Handler, sieve: FloodFilter | None) -> None:
        self._handlers[topic].remove(handler)
        if sieve:
            self._sieves[topic.encode()].remove(sieve)
        if not self._handlers[topic]:
            del self._handlers[topic]
            self._sieves.pop(topic.encode(), None)
            self._command_topics.discard(topic)
            if self._client and self.connected:
                self._client.unsubscribe(topic)
                self._flush()

    def _ask_for(self, client: Client, topic: str) -> None:
        """At QoS 0: no session outlives a connection, and what the intake sheds must need no acknowledgement."""
        self._lag = self._lag or LagWatch(client, f"{self._client_id}/probe")
        if topic in self._command_topics and self._broker.protocol == "5":
            client.subscribe(topic, options=SubscribeOptions(retainAsPublished=True))
        else:
            client.subscribe(topic)

    def publish(self, topic: str, payload: str, *, retain: bool = False, qos: int = 0) -> None:
        """Dropped while disconnected: what is still true then is sent again by whoever owns it."""
        is_command = self._is_relay and topic == self.will.topic
        if is_command and not self._presence.may_command(topic, off=payload == self.will.payload):
            return
        if self._client and self.connected and not self.is_mute:
            self._client.publish(topic, payload, qos, retain)
            # A write that fails inside one of paho's callbacks deadlocks it. `_read` flushes afterwards.
            if not self._reading:
                self._flush()

    def state(self) -> State:
        return super().state() | {"connected": self.connected, "client_id": self._presence.client_id}

    def carry_on(self, state: Mapping[str, Any]) -> None:
        super().carry_on(state)
        self.covered = state["connected"]
        self._presence.is_successor = self.covered and state["client_id"] == self._client_id

    def put_off_commands(self) -> None:
        """Until `catch_up`, here or in a successor."""
        self._topics_put_off = set(self._command_topics)

    def catch_up(self, missed: Iterable[Message] = ()) -> None:
        """On what was put off, here or by the predecessor. A reading that a newer one has overtaken is dropped."""
        messages, heard = [*missed, *self._put_off], self._heard - self._command_topics
        self._put_off, self._topics_put_off, self._heard = [], set(), set()
        for message in messages:
            if message.topic not in heard:
                self._dispatch(message)

    def give_way(self, *, replaced: bool, same_broker: bool = True) -> list[Message] | None:
        """Leaves, without the event loop. Returns what it has not acted on, or None if its will has been sent.

        A successor that dials another address counts only if it is heard on this broker.
        """
        if not (self._client and self._intake):
            return None
        client, intake, deadline = self._client, self._intake, time.monotonic() + LONGEST_GOODBYE
        self._topics_put_off, self.is_mute = {*self._handlers, self._presence.topic}, False
        self._read(client, intake)
        while replaced and not (same_broker or any(map(self._presence.is_from_another, self._put_off))):
            if replaced := self._client is not None and _readable(self._descriptor, deadline):
                self._read(client, intake)
        if not replaced:
            self._send_will()
        self.is_mute = True
        if self._client is None:
            return None
        # Closing with bytes unread resets the link, and a broker may then miss the goodbye.
        with socket.socket(fileno=os.dup(self._descriptor)) as link, contextlib.suppress(OSError):
            client.disconnect()
            while _readable(link.fileno(), deadline + LONGEST_GOODBYE) and link.recv(LARGEST_PACKET):
                pass
        return [message for message in self._put_off if message.topic != self._presence.topic] if replaced else None

    def uncover(self, missed: list[Message] | None) -> None:
        """With what the predecessor's `give_way` has returned."""
        if self.covered:
            self.covered, connected = False, self.connected
            if missed is None or not connected:
                self._set_connected(False)
            if connected and (missed is None or self._is_relay):  # which has held back its ON
                self._set_connected(True)
        self.catch_up(missed or ())

    async def run(self) -> None:
        while True:
            try:
                await self._serve(await dial(self._broker, self._presence.client_id, self.will))
            except (OSError, UnicodeError) as error:
                self.health.add(f"cannot connect: {error}")
            await asyncio.sleep(RETRY_DELAYS[min(self._failures, len(RETRY_DELAYS) - 1)])
            self._failures += 1

    async def _serve(self, client: Client) -> None:
        link = client.socket()
        if not isinstance(link, socket.socket):
            raise ConnectionError("the broker closed the connection")
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.on_connect = self._on_connect
        client.on_subscribe = self._on_subscribe
        client.on_message = self._on_message
        client.on_socket_close = lambda *_: self._drop()
        self._client, self._descriptor = client, link.fileno()
        self._answered = False
        self._lost.clear()
        self._intake = Intake(link, self.health.add, self._sieves, has_properties=self._broker.protocol == "5")
        self._loop.add_reader(self._descriptor, self._read, client, self._intake)
        try:
            while not self._lost.is_set() and not self._drop_if_behind():
                if self._lag:
                    self._lag.probe()
                self._watch_for_duplicate()
                client.loop_misc()
                self._flush()
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(1):
                        await self._lost.wait()
        finally:
            self._send_will()
            if self._client:
                client.disconnect()
            self._drop()
            client.on_socket_close = None
            link.close()
        if not self._answered:
            raise ConnectionError("there is no answer in MQTT. Check the port, tls and protocol")

    def _send_will(self) -> None:
        """A clean goodbye makes the broker drop it, so it is sent by hand."""
        self.publish(self.will.topic, self.will.payload, retain=self.will.retain)

    def _watch_for_duplicate(self) -> None:
        if not self.connected or self.is_mute:
            return
        presence = self._presence
        shared_a_relay = self._is_relay and presence.other_relay == self.will.topic
        presence.beat()
        if bool(presence.other_host) == self._has_duplicate:
            return
        self._has_duplicate = not self._has_duplicate
        if self._has_duplicate and not self._is_relay:
            self.health.add(f"another agent, on {presence.other_host}, has the same id. Give each its own id")
        for watcher in self.duplicate_watchers:
            self._loop.call_soon(watcher, self._has_duplicate)
        if shared_a_relay and not self._has_duplicate:
            # The other's last will has switched the relay off, as our own does when we reconnect.
            self._set_connected(False)
            self._set_connected(True)

    def _on_taken_over(self) -> None:
        self._presence.contested = True
        self.health.add(f"another client took the id {self._client_id}. If it is an agent, give each its own id")

    def _drop_if_behind(self) -> bool:
        """Closing the connection is the only way to discard all that has queued up, here and in the broker."""
        if not (self._lag and self._lag.seconds() > LONGEST_STALL):
            return False
        self.health.add(
            f"its messages were over {LONGEST_STALL} s late, so they were discarded. Check the network, and the load"
            " on the broker and on this computer"
        )
        self._drop()
        return True

    def _drop(self) -> None:
        if self._client is None:
            return
        self._loop.remove_reader(self._descriptor)
        self._loop.remove_writer(self._descriptor)
        self._client, self._lag, self._blocked = None, None, False
        self._lost.set()
        if self.connected:
            self.covered = False
            self._set_connected(False)

    def _read(self, client: Client, intake: Intake) -> None:
        self._reading = True
        try:
            for packet in intake.take():
                if not self._client or self._drop_if_behind():
                    break
                if message := plain_message(packet, has_properties=self._broker.protocol == "5"):
                    self._dispatch(message)
                else:
                    # paho overlooks a reason that has no properties after it.
                    if packet[0] == _DISCONNECT and packet[2:3] == _SESSION_TAKEN_OVER:
                        self._on_taken_over()
                    client.handle(packet)
        except Exception as error:  # paho lets through whatever its parser stumbles over
            self.health.add(f"sent something that is not MQTT: {error!r}")
            self._drop()
        self._reading = False
        self.after_reading()
        if intake.closed:
            self._drop()
        self._flush()

    def _flush(self) -> None:
        if self._client and self._client.want_write():
            self._client.loop_write()
        if self._client and self._client.want_write() != self._blocked:
            self._blocked = not self._blocked
            if self._blocked:
                self._loop.add_writer(self._descriptor, self._flush)
            else:
                self._loop.remove_writer(self._descriptor)

    def _on_connect(self, client: Any, _user: Any, _flags: Any, reason: ReasonCode, properties: Any) -> None:
        self._answered = True
        if reason.is_failure:
            self.health.add(f"refuses the connection: {reason}. Check the username, password and protocol")
            self._presence.contested = False  # the broker may admit only the plain id
            self._presence.is_successor &= self.covered
            return
        self._failures = 0
        if self._broker.protocol == "5":
            self.largest_packet = getattr(properties, "MaximumPacketSize", math.inf)
        for topic in self._handlers:
            self._ask_for(client, topic)
        _, self._last_subscription = client.subscribe(self._presence.topic)
        self._set_connected(True)
        self._presence.introduce()

    def _on_subscribe(self, _client: Any, _user: Any, mid: int, reasons: list[ReasonCode], _properties: Any) -> None:
        if mid == self._last_subscription:
            self.subscribed.set()
        if any(reason.is_failure for reason in reasons):
            self.health.add("refuses a subscription. Check its access rules")

    def _on_message(self, _client: Any, _user: Any, message: MQTTMessage) -> None:
        self._dispatch(Message(message.topic, bytes(message.payload), message.retain))

    def _dispatch(self, message: Message) -> None:
        if message.topic in self._topics_put_off:
            self._put_off += [message] * (len(self._put_off) < MOST_PUT_OFF)
            return
        if self.covered and not message.retain:
            self._heard.add(message.topic)
        if message.topic == self._presence.topic:
            self._presence.on_note(message)
        for handler in self._handlers.get(message.topic, ()):
            try:
                handler(message)
            except Exception as error:  # paho would choke on this same packet for ever
                self._loop.call_exception_handler({"message": "A message handler failed", "exception": error})

    def _set_connected(self, connected: bool) -> None:
        self.connected = connected
        _LOGGER.debug("%s is %s.", self._client_id, "connected" if connected else "disconnected")
        for watcher in self.watchers:
            # Not from within paho's callback, where its locks are held.
            self._loop.call_soon(watcher, connected)


async def await_overlap(successors: Iterable[Connection], since: float) -> None:
    """Until each that is covered has connected, or its time is over."""
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(since + LONGEST_OVERLAP - time.monotonic()):
            for connection in successors:
                if connection.covered:
                    await connection.subscribed.wait()


def _readable(descriptor: int, deadline: float) -> bool:
    return (left := deadline - time.monotonic()) > 0 and bool(select.select([descriptor], [], [], left)[0])
