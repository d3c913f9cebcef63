"""A relay that obeys an MQTT topic.

It has a connection of its own, because a connection has only one last will, and this one's is OFF. Commands
are repeated and never retained: a relay that restarts must not find an old ON.

A contactor that may have opened is not closed again until the engine has started over with a precharge.
"""

import asyncio
import os
from collections.abc import Awaitable, Callable

from homebattery_agent.devices.mqtt_switch.settings import MqttSwitch
from homebattery_agent.drivers.actuator import Actuator, OutputContext
from homebattery_agent.drivers.handle import View
from homebattery_agent.drivers.tick_watch import LOOKING_INTERVAL, TickWatch
from homebattery_agent.drivers.trouble import DROPPED, trouble_of
from homebattery_agent.engine.contactor import STAGES
from homebattery_agent.mqtt.connection import Connection
from homebattery_agent.mqtt.dialling import Will
from homebattery_agent.protection.roles import CONTACTOR_ROLES
from homebattery_agent.support.text import Text
from homebattery_agent.transports.device_thread import DeviceError

NO_BROKER = Text("the broker is out of reach, so nothing can switch it. Check the broker and the network")
MAY_HAVE_OPENED = Text("it may have opened, and closes again only after a precharge. Check the broker and the network")


class MqttOutput(Actuator):
    """A relay on an MQTT topic."""

    carried = ("_on", "_dropped")
    connection: Connection

    def __init__(self, switch: MqttSwitch, context: OutputContext) -> None:
        super().__init__(context)
        config, name = context.engine.config, context.output.name
        assert config.mqtt is not None
        self._signal = context.output.signal
        self._switch = switch
        self._on = False
        self._is_contactor = context.output.controls[0] in CONTACTOR_ROLES
        self._dropped = False
        self._tick = TickWatch(context.engine.view)
        will = Will(switch.topic, switch.payload_off, retain=False)
        self.connection = Connection(config.mqtt, f"{config.base_topic}/{name}", will, device=name)
        self.connection.watchers.append(self._on_connection)
        self.health = self.connection.health

    def jobs(self) -> list[Callable[[], Awaitable[None]]]:
        return [self.connection.run, self._repeat, self._watch_tick]

    async def stop(self) -> bool:
        return self.connection.connected

    async def let_go(self) -> None:
        await super().let_go()
        self.connection.is_mute = True

    def follow(self, view: View) -> None:
        if (on := self._command(view, self._is_guarded())) != self._on:
            self._send(on)
            os.sched_yield()  # a broker on this computer is often woken on this very core, behind the reports

    def _on_connection(self, connected: bool) -> None:
        if not self.has_let_go:
            self._send(self._command(self._tick.current(), connected))

    def _is_guarded(self) -> bool:
        return self.connection.connected or self.connection.covered

    async def _repeat(self) -> None:
        while True:
            await asyncio.sleep(self._switch.repeat)
            if not self.has_let_go:
                self._send(self._may_run())

    async def _watch_tick(self) -> None:
        while True:
            if not self.has_let_go and (on := self._may_run()) != self._on:
                self._send(on)
            if not self._dropped:
                self._judge_connection()
            await asyncio.sleep(LOOKING_INTERVAL)

    def _may_run(self) -> bool:
        return self._command(self._tick.current(), self._is_guarded())

    def _command(self, view: View | None, connected: bool) -> bool:
        """There is no view while the tick stands still."""
        wanted = bool(view and view.value(self._signal))
        if not self._is_contactor:
            return wanted
        if (wanted and not connected) or (self._on and not (view and connected)):
            self._drop()
        elif self._dropped and connected and view and not wanted and _starts_over(view):
            self._dropped = False
            self.note_success()
        return wanted and not self._dropped

    def _drop(self) -> None:
        if not self._dropped:
            self._dropped = True
            self.trouble = trouble_of(self.name, DROPPED, MAY_HAVE_OPENED)
            self.on_dropped()

    def _judge_connection(self) -> None:
        if self._is_guarded():
            self.note_success()
        else:
            self.note_failure(DeviceError(NO_BROKER))

    def _send(self, on: bool) -> None:
        self._on, switch = on, self._switch
        if not (on and self.connection.covered):  # the predecessor's will may have fired
            self.connection.publish(switch.topic, switch.payload_on if on else switch.payload_off)


def _starts_over(view: View) -> bool:
    """The precharge relay is also off once the contactor has closed, which is no new start."""
    return STAGES[int(view.value("contactor.stage") or 0)] in ("open", "opening")
