"""The file changes under a running agent, with the contactor closed and current flowing."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

from homebattery_agent.runtime import control
from tests.endurance.house import House
from tests.support.can_inverter import CanInverter, limits_in
from tests.support.scenario import pack
from tests.support.serial_frames import Pack
from tests.support.serial_port import SerialPort, serial_pack
from tests.support.site import CHARGING, EVERYTHING, SLOW
from tests.support.waiting import wait_until
from tests.system.test_gpio import MAIN, run_with_contactors, steps

RACK1 = pack(period=SLOW)


def refused(answer, text):
    return not answer["ok"] and text in answer["message"] and "Nothing has changed" in answer["message"]


@contextmanager
def bursts(site, period):
    """A pack as batmon-ha publishes it: each value on a topic of its own."""
    values = {"soc/total_voltage": 52.8, "soc/current": 5, "soc/soc_percent": 60}
    values |= {f"cell_voltages/{number}": 3.3 for number in range(1, 17)} | {"temperatures/1": 20, "temperatures/2": 21}
    ended = threading.Event()

    def send():
        while not ended.wait(period):
            for topic, value in values.items():
                site.observer.publish(f"battery1/{topic}", str(value))

    with ThreadPoolExecutor() as pool:
        pool.submit(send)
        try:
            yield
        finally:
            ended.set()


def test_no_line_moves_and_a_tighter_limit_acts_at_once(site):
    run_with_contactors(site)
    site.bms.report(current=30, cell_7=3.58)
    site.wait_for_cell_7(3.58)
    before = steps(site.chip)
    for amps in range(90, 100):
        assert site.reload(batteries=[RACK1 | {"max_charge_current": amps}])["ok"]
    assert (steps(site.chip), site.chip.level(MAIN)) == (before, 1)
    assert "max_charge_current goes from 98 A to 99 A" in site.history("event")[-1]["message"]

    tighter = {"checks": {"cell_high": {"threshold": 3.57}}}
    foreseen = site.reload(dry_run=True, **tighter)["message"]
    assert "would cause the lock cell_high on rack1. Charging locked: cell 7 of rack1 is 3.58 V" in foreseen
    assert site.overview()["state"]["locks"] == []
    site.bms.fall_silent()
    assert site.reload(**tighter)["ok"]
    site.wait_for_off(*CHARGING)
    site.wait_for("settings", lambda settings: settings["cell_high.threshold"] == 3.57)

    answer = site.reload(checks={})
    assert "LOOSER" in answer["message"]
    assert site.overview()["state"]["locks"] == ["cell_high"]  # it is still inside its hysteresis
    site.stop()


def test_a_mistake_and_what_cannot_change_leave_all_as_it_was(site):
    run_with_contactors(site)
    before, outputs = steps(site.chip), site._config["outputs"]
    answer = site.reload(checks={"cell_high": {"threshold": "3,6 V"}})
    assert (answer["mistake"], refused(answer, ".yaml:")) == (True, True)
    assert refused(site.reload(checks={}, id="other"), "id cannot change")
    assert refused(site.reload(id="garage", outputs=outputs[:-1]), "contactor")
    assert refused(site.reload(outputs=[outputs[0] | {"active_low": True}, *outputs[1:]]), "charger cannot change")
    assert refused(site.reload(outputs=outputs, batteries=[RACK1 | {"cells": 14}]), "correct 'cells: 14'")
    assert (steps(site.chip), site.overview()["state"]["locks"]) == (before, [])


def test_a_latch_a_hold_and_a_remote_setting_outlast_it(site):
    site.run()
    assert site.request("set", key="temp_low_charge.threshold", value=4)["ok"]
    assert site.request("set", key="cell_low.threshold", value=2.95)["ok"]
    assert site.request("set_limit", limit="charge_current", value=20, duration=600)["ok"]
    site.latch()
    assert refused(site.reload(batteries=[RACK1 | {"name": "renamed"}]), "latch of cell_high_critical on rack1")
    answer = site.reload(batteries=[RACK1], checks={"cell_low": {"threshold": 2.85}})
    assert "overtaken the remote cell_low.threshold" in answer["message"]
    now = site.overview()
    assert (now["state"]["locks"], now["remote_settings"]) == (["cell_high_critical"], {"temp_low_charge.threshold": 4})
    assert site.request("reset")["ok"]
    site.wait_for("state", lambda state: state["limits"]["charge_current"] == 20)
    site.bms.report(temperature=3)
    site.wait_for_locks("temp_low_charge")


def test_a_new_pack_is_read_before_it_counts_and_the_others_keep_their_port(site, tmp_path):
    with SerialPort(tmp_path, "pace", {1: Pack(current=-5)}) as port:
        first, second = (serial_pack(f"pace{address}", port, address=address, period=2) for address in (1, 2))
        site.run(batteries=[RACK1, first])
        sent = len(site.sent_to("inverter"))
        assert refused(site.reload(batteries=[RACK1, first, second]), "pace2 sent no reading")
        port.packs[2] = Pack(current=-5)
        assert site.reload()["ok"]
        assert site.overview()["batteries"]["pace2"]["current"] == -5
        site.wait_for("manifest", lambda manifest: "pace2" in str(manifest))
        assert [event for event in site.history("event") if event["battery"] == "pace2"] == []

        assert site.reload(batteries=[RACK1, second])["ok"]
        site.wait_for("telemetry/pace1", "")
        port.asked.clear()
        wait_until(lambda: len(port.asked) > 4)
        assert {address for address, _ in port.asked} == {2}
        assert set(site.sent_to("inverter")[sent:]) == {"ON"}


def test_a_source_that_has_to_give_up_its_port_gets_it_back_if_its_successor_is_mute(site, tmp_path):
    with SerialPort(tmp_path, "pace", {1: Pack(current=-5)}) as port:
        entry = serial_pack("pace", port, address=1, period=2)
        site.run(batteries=[entry])
        sent = len(site.sent_to("inverter"))
        assert refused(site.reload(batteries=[entry | {"address": 3}]), "pace sent no reading in 4 s")
        port.packs[1] = Pack(current=-7)
        site.wait_locally(lambda now: now["batteries"]["pace"]["current"] == -7)
        assert set(site.sent_to("inverter")[sent:]) == {"ON"}


def test_a_removed_output_goes_off_and_a_new_one_follows(site, tmp_path):
    with CanInverter(tmp_path) as inverter:
        relay = {"name": "plug", "driver": "mqtt", "controls": "charger", "topic": "plug/set"}
        site.run(outputs=[*site.gpio_relays(), site.gpio("old", 5, controls="solar"), relay])
        site.observer.wait_for("plug/set", "ON")
        assert site.reload(outputs=[*site.gpio_relays(), site.gpio("new", 7, controls="solar"), inverter.output()])[
            "ok"
        ]
        site.observer.wait_for("plug/set", "OFF")
        assert (steps(site.chip).count((5, 0)), site.chip.level(7)) == (1, 1)
        inverter.wait_for(charging=True, discharging=True)
        site.wait_for_off()
        site.stop()
        site.wait_for_off(*EVERYTHING)
        inverter.wait_for(charging=False, discharging=False)


def test_a_stop_does_not_wait_for_a_pack_and_commands_are_obeyed_meanwhile(site):
    site.run()
    with ThreadPoolExecutor() as pool:
        reloading = pool.submit(site.reload, batteries=[RACK1, pack("absent", period=SLOW)])
        site.agent.wait_for_log("Waiting for a reading of absent")
        assert site.request("set", key="mode", value="charge")["ok"]
        site.stop()
        site.wait_for_off(*EVERYTHING)
        assert not reloading.result()["ok"]


def test_an_edited_output_carries_on_without_an_off(site):
    with ExitStack() as stack:
        house = House(site, stack)
        house.configure().start()
        site.wait_for_locks()
        house.hybrid.wait_for(charging=True, discharging=True)
        wait_until(lambda: house.shelly.on and site.sent_to("charger")[-1:] == ["ON"])
        sent, frames, calls = len(site.sent_to("charger")), len(house.hybrid.frames(0x351)), len(house.shelly.requests)
        charger, *others, plug, hybrid = site._config["outputs"]
        for repeat in (2, 1):
            edited = [charger | {"repeat": repeat}, *others, plug | {"timer": 3}, hybrid | {"repeat": repeat / 4}]
            assert "Reloaded" in site.reload(outputs=edited)["message"]
        site.let_seconds_pass(1)
        assert set(site.sent_to("charger")[sent:]) == {"ON"}
        assert all(min(limits_in(data)) > 0 for data in house.hybrid.frames(0x351)[frames:])
        assert [call for call in map(str, house.shelly.requests[calls:]) if "on=false" in call] == []
        assert (site.overview()["state"]["warnings"], site.problems()) == ([], {})
        site.kill()
        site.observer.wait_for("charger/set", "OFF")  # by the will of the latest connection


def test_a_new_name_ends_neither_a_lock_nor_a_packs_leave_and_a_removal_says_what_it_ends(site):
    second = pack("rack2", topic="bms/rack2", period=SLOW)
    site.broker.start()
    site.publisher("bms/rack2").report()
    site.run(batteries=[RACK1, second])
    assert control.ask(site.state_file.parent, {"command": "pack", "battery": "rack2", "service": "out"})["ok"]
    assert refused(site.reload(batteries=[RACK1, second | {"name": "spare"}]), "rack2 is out of service")
    assert site.reload(batteries=[RACK1, second | {"cells": 15}])["ok"]  # it need not answer while it is out

    warm = {"signal": "rack1.temperature_max", "above": 15, "hysteresis": 5, "level": "lock", "locks": "charger"}
    assert "Now locked: warm" in site.reload(checks={"warm": warm})["message"]
    assert refused(site.reload(checks={"hot": warm}), "The lock warm")
    assert "would end the lock warm" in site.reload(dry_run=True, checks={})["message"]
    assert "has ended the lock warm" in site.reload()["message"]


def test_a_dry_run_foresees_a_lock_that_has_a_delay_and_says_what_it_has_not_read(site):
    site.run()
    site.bms.report(current=60)
    site.wait_locally(lambda now: now["batteries"]["rack1"]["current"] == 60)
    assert site.request("set", key="bank.max_discharge_current", value=10)["ok"]
    assert site.reload(dry_run=True, batteries=[RACK1 | {"max_charge_current": 90}])["locks"] == []
    assert "current_high_charge" in str(
        site.reload(dry_run=True, batteries=[RACK1 | {"max_charge_current": 40}])["locks"]
    )
    backwards = RACK1 | {"invert_current": True, "max_discharge_current": 40}
    assert "current_high_discharge" in str(site.reload(dry_run=True, batteries=[backwards])["locks"])

    fuse = {"name": "fuse", "driver": "mqtt", "topic": "fuse"}
    hot = {"hot": {"signal": "fuse", "above": 80, "hysteresis": 5, "locks": "charger"}}
    answer = site.reload(dry_run=True, batteries=[RACK1, pack("rack2", topic="bms/rack2")], signals=[fuse], checks=hot)
    assert (answer["locks"], "has not read fuse, rack2" in answer["message"]) == ([], True), answer
    assert "would overtake the remote bank.max_discharge_current" in answer["message"]
    now = site.overview()
    assert (now["state"]["locks"], now["remote_settings"]) == ([], {"bank.max_discharge_current": 10})

    assert site.reload(batteries=[RACK1 | {"max_discharge_current": 90}], signals=[], checks={})["ok"]
    assert "overtaken the remote bank.max_discharge_current" in site.wait_for_event(key="reload")["message"]


def test_two_packs_cannot_swap_names_while_one_of_them_locks(site):
    site.broker.start()
    site.publisher("bms/rack2").report()
    site.run(batteries=[RACK1, pack("rack2", topic="bms/rack2", period=SLOW)])
    swapped = [RACK1 | {"name": "rack2"}, RACK1 | {"topic": "bms/rack2"}]
    site.latch()
    assert refused(site.reload(batteries=swapped), "cell_high_critical on rack1 would pass to another pack")
    assert site.request("reset")["ok"]
    site.wait_for_locks()
    assert site.reload()["ok"]
    site.bms.report(cell_7=3.66)
    site.wait_for_event(event="trip", check="cell_high", battery="rack2")


def test_a_shorter_period_is_tried_first(site, tmp_path):
    with SerialPort(tmp_path, "pace", {1: Pack(current=-5)}) as port:
        polled = serial_pack("pace", port, address=1, period=30)
        site.run(batteries=[RACK1, polled])
        assert site.reload(batteries=[RACK1, polled | {"period": 2}])["ok"]
        slow = [pack(period=5), polled | {"period": 2}]
        assert site.reload(batteries=slow)["ok"]
        site.bms.fall_silent()
        assert refused(site.reload(batteries=[pack(period=0.5), slow[1]]), "rack1 sent nothing")
        assert site.overview()["state"]["locks"] == []


def test_a_relay_that_gains_a_role_stays_on(site):
    relay = {"name": "plug", "driver": "mqtt", "controls": "charger", "topic": "plug/set", "repeat": 1}
    site.run(outputs=[*site.gpio_relays(), relay])
    site.observer.wait_for("plug/set", "ON")
    sent = len(site.sent_to("plug"))
    assert site.reload(outputs=[*site.gpio_relays(), relay | {"controls": ["charger", "inverter"]}])["ok"]
    wait_until(lambda: len(site.sent_to("plug")) > sent + 2)
    assert set(site.sent_to("plug")[sent:]) == {"ON"}
    site.bms.report(cell_7=2.7)
    site.observer.wait_for("plug/set", "OFF")


def test_a_pack_with_a_topic_for_each_cell_and_probe_is_added_and_edited(site):
    site.run()
    shed = pack("shed", topic="battery1", preset="batmon", probes=[1, 2])
    with bursts(site, 0.3):
        for entry, current in ((shed, 5), (shed | {"invert_current": True}, -5)):
            answer = site.reload(batteries=[RACK1, entry])
            assert (answer["ok"], answer.get("locks")) == (True, []), answer
            assert site.overview()["batteries"]["shed"]["current"] == current
