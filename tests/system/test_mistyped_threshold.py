"""A threshold from the network that locks at once is obeyed, and its lock names the way back."""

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
    site.request("set", key=KEY, value=3.1)  # within its hysteresis, so it stays locked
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
    site.wait_for_locks()
    site.bms.report(cell_7=3.2)
    assert "undo" not in reason(site)
