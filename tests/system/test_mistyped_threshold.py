"""A threshold from the network that locks at once is obeyed, and its lock names the way back."""

from homebattery_agent.runtime import control
from tests.support.scenario import pack
from tests.support.waiting import wait_until

KEY = "cell_low.threshold"
UNDO = {"key": KEY, "value": 2.9}


def reason(site):
    def of(status):
        return next((each for each in status["reasons"] if each["check"] == "cell_low"), None)

    return of(site.wait_for("status", of))


def test_it_is_foreseen_obeyed_and_taken_back_even_after_a_power_cut(site):
    site.run(supply="off_grid")
    site.bms.report(cell_7=3.2)
    site.wait_for_cell_7(3.2)
    foreseen = "That locks discharging now: cell 7 of rack1 is 3.2 V (limit 3.24 V)."
    assert [site.request("preview", key=KEY, value=volts)["locks"] for volts in (3.2, 3.24)] == [False, True]
    assert site.request("preview", key=KEY, value=3.24)["message"] == foreseen
    assert not site.request("preview", key=KEY, value=2)["ok"]
    assert site.latest("settings")[KEY] == 2.9

    assert site.request("set", key=KEY, value=3.24)["ok"]
    assert "the limit was 2.9 V before" in site.wait_for_event(event="trip", check="cell_low")["message"]
    site.wait_for_off("inverter")
    site.request("set", key=KEY, value=3.21)  # still above the cell, so it stays locked
    site.kill()
    site.observer.forget_all()
    site.start()
    assert reason(site)["undo"] == UNDO
    site.request("set", **UNDO)
    site.wait_for_locks()


def test_a_lock_that_the_battery_causes_is_not_blamed_on_a_setting(site):
    site.run(checks={"cell_low": {"delay": 0}})
    site.request("set", key=KEY, value=3.05)
    site.bms.report(cell_7=3.0)
    assert "undo" not in reason(site)

    site.bms.report(cell_7=3.26)
    site.wait_for_locks()
    site.bms.report(cell_7=3.2)
    site.wait_for_cell_7(3.2)
    site.request("set", key=KEY, value=3.22)
    assert reason(site)["undo"] == {"key": KEY, "value": 3.05}
    site.bms.report(cells=[3.43] * 16, v=54.9)  # it heals, so the owner has kept that threshold
    site.wait_for("status", lambda status: all(each["check"] != "cell_low" for each in status["reasons"]))
    site.bms.report(cell_7=3.2)
    assert "undo" not in reason(site)


def cell_at(site, volts):
    site.bms.report(cell_7=volts)
    site.wait_for_cell_7(volts)


def mistype(site, value=3.2):
    site.request("set", key=KEY, value=value)
    site.wait_for_locks("cell_low")


def test_taking_it_back_ends_its_lock_within_the_hysteresis(site):
    site.run(supply="off_grid", checks={"cell_low": {"delay": 0}})
    cell_at(site, 3.07)
    for back in (3.0, 2.9):
        mistype(site)
        assert "stays" not in site.request("set", key=KEY, value=back)["message"]
        assert site.latest("state")["locks"] == []
        site.wait_for_off()

    site.request("set", key=KEY, value=3.06)  # it locks only later
    cell_at(site, 3.05)
    site.wait_for_locks("cell_low")
    assert "stays" not in control.ask(site.state_file.parent, {"command": "undo"})["message"]
    site.wait_for_locks()

    mistype(site)
    wait_until(lambda: site.sql("SELECT 1 FROM counters WHERE key LIKE 'kept:lock:cell_low%'"))
    site.kill()
    site.start()
    site.wait_for_cell_7(3.05)
    site.request("set", **UNDO)
    site.wait_for_locks()

    cell_at(site, 2.88)  # and the hysteresis is as it was
    cell_at(site, 3.07)
    site.wait_for_locks("cell_low")


def test_tightening_and_loosening_clears_no_true_lock(site):
    def stays():
        message = site.request("set", **UNDO)["message"]
        return "A lock stays." in message and "above 3.1 V" in message and site.latest("state")["locks"] == ["cell_low"]

    site.run(checks={"cell_low": {"delay": 0}})
    cell_at(site, 2.88)
    cell_at(site, 3.07)
    mistype(site)
    assert stays()

    cell_at(site, 3.15)
    site.wait_for_locks()
    mistype(site)
    wait_until(lambda: site.sql("SELECT 1 FROM counters WHERE key LIKE 'own_lock:%'"))
    cell_at(site, 2.88)
    wait_until(lambda: not site.sql("SELECT 1 FROM counters WHERE key LIKE 'own_lock:%'"))
    cell_at(site, 3.07)
    assert site.restart()["ok"]
    assert stays()


def test_a_lock_on_a_current_does_not_wait_for_its_retry(site):
    key = "current_high_discharge.threshold"
    site.run(checks={"current_high_discharge": {"delay": 0}})
    before = site.latest("settings")[key]
    site.bms.report(current=-40)
    site.request("set", key=key, value=11.5)
    site.wait_for("state", lambda state: "current_high_discharge" in state["locks"])
    site.request("set", key=key, value=before)
    assert site.latest("state")["locks"] == []


def test_a_pack_within_its_hysteresis_holds_nothing_up_unless_it_is_truly_locked(site):
    def both_at(first, other):
        second.report(cell_7=other)
        site.wait_locally(lambda now: now["batteries"]["rack2"]["cell_min"] == other)
        cell_at(site, first)

    site.broker.start()
    second = site.publisher("bms/rack2")
    site.run(batteries=[pack(), pack("rack2")], supply="off_grid", checks={"cell_low": {"delay": 0}})
    both_at(3.02, 3.08)
    mistype(site, 3.05)
    site.request("set", **UNDO)
    assert site.latest("state")["locks"] == []

    both_at(3.02, 2.88)
    both_at(3.02, 3.15)  # its lock waits for the first pack
    mistype(site, 3.05)
    site.request("set", **UNDO)
    assert {each["battery"] for each in site.latest("status")["reasons"] if each["check"] == "cell_low"} >= {"rack2"}
