"""The retained journal, from which the integration takes the events that it missed."""

from tests.support.observer import Observer
from tests.support.site import BASE
from tests.support.waiting import wait_until


def identities(journal):
    return [(event["run"], event["number"]) for event in journal["events"]]


def test_it_outlasts_agent_and_broker_while_the_event_topic_repeats_nothing(site):
    site.run()
    site.bms.report(cell_7=3.67)
    trip = site.wait_for_event(event="trip", check="cell_high")
    site.bms.report()
    before = site.wait_for("journal", lambda journal: journal["events"][-1]["message"].startswith("Cell high warning"))
    assert any(trip.items() < event.items() for event in before["events"])
    site.stop()
    site.broker.stop()
    site.broker.start()
    with Observer(site.broker) as observer:
        site.agent.start()
        after = observer.wait_for(f"{BASE}/journal", lambda journal: len(dict(identities(journal))) == 2)
        observer.wait_any(f"{BASE}/event", lambda event: (event["event"], event["check"]) == ("heal", "startup"))
        assert "cell_high" not in [message.payload["check"] for message in observer.history(f"{BASE}/event")]
    assert after["events"][: len(before["events"])] == before["events"]
    assert len(set(identities(after))) == len(after["events"])


def trips_of(site, check):
    """In the journal, once the present run has added to it."""
    journal = site.wait_for("journal", lambda journal: len(dict(identities(journal))) > 1)
    return [event for event in journal["events"] if (event["event"], event["check"]) == ("trip", check)]


def test_a_kill_loses_no_trip(site):
    site.run()
    site.bms.report(cell_7=99)
    trip = site.wait_for_event(event="trip", check="sensor_fault")
    wait_until(lambda: site.sql("SELECT 1 FROM events WHERE event LIKE '%sensor_fault%'"), timeout=5)
    site.kill()
    site.bms.report()
    site.start()
    assert [each["time"] for each in trips_of(site, "sensor_fault")] == [trip["time"]]


def test_a_latch_whose_delay_was_cut_short_by_a_kill_is_told_once(site):
    site.run(checks={"cell_high_critical": {"delay": 300}})
    site.bms.report(cell_7=3.8)
    wait_until(lambda: site.sql("SELECT pending FROM latches") == [(1,)])
    for runs in (2, 3):
        site.kill()
        site.bms.report()
        site.start()
        site.wait_for("journal", lambda journal, runs=runs: len(dict(identities(journal))) == runs)
        (trip,) = trips_of(site, "cell_high_critical")
        assert (trip["level"], trip["cell"], trip["value"]) == ("critical", 7, 3.8)


def test_the_end_of_a_lock_outlasts_a_kill_or_else_its_return_is_a_trip(site):
    def kept():
        return site.sql("SELECT 1 FROM counters WHERE key LIKE 'kept:lock:cell_high:%'")

    def lock_and_heal():
        site.bms.report(cell_7=3.67)
        wait_until(kept)
        site.bms.report(cell_7=3.4)
        site.wait_for_locks()
        site.bms.report(cell_7=3.5)

    site.run(supply="off_grid")
    lock_and_heal()
    wait_until(lambda: not kept(), timeout=5)
    lock_and_heal()  # so soon that its end waits for the batch
    site.kill()
    site.start()
    site.wait_for_locks("cell_high")
    trip = trips_of(site, "cell_high")[-1]
    assert (trip["restored"], trip["at_start"], trip["value"]) == (True, True, 3.67)

    site.stop()
    site.start()
    site.wait_for("journal", lambda journal: len(dict(identities(journal))) == 3)
    assert trips_of(site, "cell_high")[-1] == trip
