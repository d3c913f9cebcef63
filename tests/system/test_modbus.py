"""The drivers on Modbus in a running agent: on pseudo-terminals, through gateways, and against pymodbus's server."""

import asyncio
import struct
import threading
from contextlib import ExitStack

import pytest
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from tests.support import modbus_slaves as slaves
from tests.support.modbus_slaves import FIRMWARES, Gateway, ModbusPort
from tests.support.serial_frames import Pack
from tests.support.serial_port import SerialPort, serial_pack
from tests.support.site import CHARGING, EVERYTHING
from tests.support.waiting import wait_until

CELL_HIGH = {"seplos_v3": 1, "eg4_ll": 17, "pace_modbus": 16, "daly_d2": 1, "daly_81": 1, "jbd_up16s": 0}
AT_REST = Pack(current=0)


@pytest.fixture
def plug():
    with ExitStack() as stack:
        yield stack.enter_context


def test_each_make_reads_and_trips_and_a_meter_shares_a_line(site, plug, tmp_path):
    ports = {firmware: plug(ModbusPort(tmp_path, firmware)) for firmware in FIRMWARES}
    for port in ports.values():
        port.report(AT_REST)
        port.spoil = lambda request, reply: request + b"\x3c" + reply
    ports["eg4_ll"].packs[9] = {4: slaves.run(12, struct.unpack(">2H", struct.pack(">f", 230.5)))}
    mains = {"driver": "modbus", "port": ports["eg4_ll"].path, "address": 9, "function": "input", "register": 12}
    site.start(
        batteries=[serial_pack(firmware, port, period=1) for firmware, port in ports.items()],
        signals=[mains | {"name": "mains", "type": "float32"}],
    )
    site.wait_locally(lambda now: all(now["batteries"][name]["voltage"] == 52.8 for name in ports))
    site.wait_locally(lambda now: now["signals"]["mains"] == 230.5)
    site.wait_for_locks()
    site.wait_for_off()

    for firmware, port in ports.items():
        port.report(AT_REST.but(trips=1 << CELL_HIGH[firmware]))
    site.wait_locally(lambda now: all(now["details"][name]["alarms"] == ["high cell voltage"] for name in ports))
    site.wait_for_locks("bms_protection")
    site.wait_for_off(*CHARGING)


def test_a_seplos_bank_is_asked_only_while_its_master_is_silent(site, plug, tmp_path):
    def bank(volts):
        return {address: slaves.seplos_v3(Pack((volts,) * 16, current=0)) for address in (1, 2)}

    def wait_for(voltage):
        site.wait_locally(lambda now: [now["batteries"][name]["voltage"] for name in "ab"] == [voltage] * 2)

    port = plug(ModbusPort(tmp_path, "seplos_v3", bank(3.25), slaves.seplos_round(bank(3.3))))
    site.start(batteries=[serial_pack(name, port, address=number, period=1) for number, name in enumerate("ab", 1)])
    wait_for(52.8)
    site.wait_for_locks()
    assert port.asked == []
    port.broadcast = b""
    wait_for(52.0)
    port.broadcast = slaves.seplos_round(bank(3.3))
    wait_for(52.8)
    asked, port.broadcast = len(port.asked), slaves.seplos_round(bank(3.275))
    wait_for(52.4)
    assert len(port.asked) == asked
    port.broadcast = 10 * slaves.seplos_round({1: bank(3.3)[1]})
    wait_until(lambda: "addresses heard are only 1" in site.problems().get("b", {}).get("latest", ""))


@pytest.fixture
def server():
    """pymodbus's own, on Modbus TCP. Yields its address, and a way to set a register."""
    loop = asyncio.new_event_loop()
    (thread := threading.Thread(target=loop.run_forever, daemon=True)).start()

    def call(coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, loop).result(5)

    async def start():
        values = [5280, 0, 0, 215, *[3300] * 16, 640]
        device = SimDevice(1, [SimData(0, values=values, datatype=DataType.REGISTERS)])
        await (started := ModbusTcpServer(device, address=("127.0.0.1", 0))).serve_forever(background=True)
        return started

    running = call(start())
    port = running.transport.sockets[0].getsockname()[1]
    yield f"modbus-tcp://127.0.0.1:{port}", lambda at, value: call(running.async_setValues(1, 3, at, [value]))
    call(running.shutdown())
    loop.call_soon_threadsafe(loop.stop)
    thread.join()
    loop.close()


def test_a_table_on_modbus_tcp_and_an_older_driver_behind_a_gateway(site, plug, server, tmp_path):
    address, set_register = server
    gateway = plug(Gateway(plug(SerialPort(tmp_path, "jbd", {None: AT_REST}))))
    fields = {
        "voltage": {"register": 0, "scale": 0.01},
        "current": {"register": 1, "type": "int16", "scale": 0.1},
        "temperatures": {"register": 3, "type": "int16", "scale": 0.1},
        "cells": {"register": 4, "scale": 0.001},
    }
    alarms = [{"name": "cell 3 is high", "register": 2, "bits": 2, "stops": "charge"}]
    listed = serial_pack("listed", gateway, period=0.5) | {"driver": "modbus", "port": address}
    site.start(
        batteries=[listed | {"fields": fields, "alarms": alarms}, serial_pack("far", gateway, period=0.5)],
        meter={"driver": "modbus", "port": address, "register": 20},
    )
    site.wait_locally(lambda now: [now["batteries"][name]["voltage"] for name in ("listed", "far")] == [52.8] * 2)
    site.wait_for_locks()
    site.wait_for_off()
    connections = gateway.connections
    assert site.restart()["ok"]

    set_register(2, 0b100)
    assert site.wait_for_event(check="bms_protection")["message"].endswith("cell 3 is high.")
    site.wait_for_off(*CHARGING)
    set_register(2, 0)
    assert gateway.connections == connections

    gateway.unplug()
    site.wait_for_off(*EVERYTHING)
    wait_until(lambda: "the gateway refuses" in site.problems()["far"]["latest"])
    assert site.problems().keys() == {"far"}
    gateway.replug()
    site.wait_for_locks()
    site.wait_for_off()
