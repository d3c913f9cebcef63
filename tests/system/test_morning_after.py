"""What an owner finds on the broker after a night with trips."""

import time

from homebattery_agent.services.trips import BURST
from homebattery_agent.store import recordings
from tests.support.scenario import pack
from tests.support.site import BASE


def query(site, **fields):
    identity = f"query-{time.monotonic()}"
    site.publish("query", {"id": identity, "command": "plot", **fields})
    return site.observer.wait_any(f"{BASE}/reply", lambda reply: reply["id"] == identity)


def test_a_trip_is_listed_and_plotted_with_the_threshold_at_which_it_tripped(site):
    site.run()
    assert site.latest("trips") == {"trips": []}
    site.request("set", key="cell_high.threshold", value=3.62)
    site.bms.report(cell_7=3.63)
    (trip,) = site.wait_for("trips", lambda now: now["trips"])["trips"]
    assert trip["locks"][0]["message"] == "Charging locked: cell 7 of rack1 is 3.63 V (limit 3.62 V)."
    site.request("set", key="cell_high.threshold", value=3.625)
    assert site.latest("status")["reason"].endswith("reached 3.63 V (limit 3.62 V). It resumes below 3.425 V.")

    cells = query(site, recording=trip["recording"])["plots"]["charts"][0]
    assert (cells["guilty"], len(cells["series"])) == ("cell_7", 16)
    assert [each["value"] for each in cells["thresholds"] if each["check"] == "cell_high"][-1] == 3.62

    recordings.path_of(site.state_file.parent, 7).write_bytes(b"torn")
    for fields, reason in (
        ({"recording": 7}, "is damaged"),
        ({"recording": 8}, "no longer kept"),
        ({"recording": "../state"}, "must be the number"),
        ({"command": "reset"}, "must be one of: plot"),
    ):
        assert reason in query(site, **fields)["message"]
    assert "Too many recordings" in [query(site, recording=8) for _ in range(BURST)][-1]["message"]


def test_a_latched_alarm_keeps_its_cause_and_a_hold_its_end_through_a_restart(site):
    site.run(alarm={"latching": True})
    site.bms.report(cell_7=99)
    site.wait_for_locks("sensor_fault")
    site.bms.report()
    site.wait_for_locks()
    site.request("hold", direction="charge", duration=5400)
    before = site.latest("status")
    site.stop()
    site.observer.forget_all()
    site.start()
    after = site.wait_for("status", lambda status: not status["reasons"])
    assert after["alarm_cause"] == before["alarm_cause"]
    assert after["alarm_cause"]["message"] == "Everything locked: cell 7 of rack1 is missing or impossible."
    (hold,) = after["leases"]
    assert hold["message"] == "Charging is paused."
    assert abs(hold["until"] - before["leases"][0]["until"]) <= 2
    site.request("reset_alarm")
    assert site.latest("status")["alarm_cause"] is None


def test_the_ranges_follow_a_setting_before_its_reply(site):
    site.run(batteries=[pack(period=1)])
    assert site.wait_for("ranges", bool)["cell_high_critical.threshold"] == [3.651, 3.75]
    site.request("set", key="cell_high.threshold", value=3.6)
    assert site.latest("ranges")["cell_high_critical.threshold"] == [3.601, 3.75]


def test_a_latch_and_a_lock_keep_their_limits_through_a_restart_and_end_by_the_present_ones(site):
    def limits():
        reasons = site.wait_for("status", lambda status: status["reasons"])["reasons"]
        return {each["check"]: each["threshold"] for each in reasons if each["level"] != "warning" and each["cell"]}

    site.run()
    site.request("set", key="cell_high.threshold", value=3.6)
    site.request("set", key="cell_high_critical.threshold", value=3.62)
    site.bms.report(cell_7=3.63)
    site.wait_for_locks("cell_high_critical", "cell_high")
    site.request("set", key="cell_high_critical.threshold", value=3.75)
    site.request("set", key="cell_high.threshold", value=3.625)
    site.kill()
    site.observer.forget_all()
    site.start()
    assert limits() == {"cell_high_critical": 3.62, "cell_high": 3.6}
    site.wait_for_cell_7(3.63)
    assert site.request("reset")["ok"]
    site.bms.report(cell_7=3.42)
    site.wait_for_locks()
