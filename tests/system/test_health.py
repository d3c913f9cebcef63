"""The running agent's estimates, their warnings, and what it keeps of them."""

import json

from homebattery_agent.runtime import control
from homebattery_agent.simulator.aging_pack import AgingPack
from homebattery_agent.simulator.past import store_past
from tests.support.faults import HOOK, Faults
from tests.support.scenario import pack
from tests.support.site import CHARGING, SLOW
from tests.support.waiting import wait_until
from tests.system.test_failing_parts import break_part, breakable

JOINT = {"battery": "rack1", "kind": "joint", "cell": 3}
# A further order for the fault hook: the monitor reports only so many of its findings, at first one.
REVEAL = """
from homebattery_agent.health.monitor import PackMonitor

def reveal(count, findings=PackMonitor._findings):
    PackMonitor._findings = lambda self: findings(self)[: int(count)]

reveal(1)
"""


def estimates(site):
    return control.ask(site.state_file.parent, {"command": "health"}).get("batteries", {})


def dismissed(site):
    return [each["dismissed"] for each in wait_until(lambda: estimates(site))["rack1"]["findings"]]


def test_a_finding_warns_until_it_is_dismissed_and_that_outlasts_every_change(site):
    store_past(site.state_file.parent, AgingPack(cells=16, joints={3: 1e-4}), soc=60)
    site.run()
    event = site.wait_for_event(event="trip", check="finding_joint", level="warning", battery="rack1", cell=3)
    assert "The resistance of cell 3 of rack1 has risen" in event["message"]
    assert "tighten" in event["message"]
    assert site.wait_for("health", lambda bank: bank["cycles"] > 1)["cycles"] == site.latest("health/rack1")["cycles"]
    assert "joint: The resistance of cell 3" in site.agent.cli("health").stdout

    for mistake in ({"cell": 4}, {"cell": "3"}, {"kind": ["joint"]}, {"battery": "rack9"}, {"repaired": "no"}):
        assert not site.request("dismiss", **JOINT | mistake)["ok"]
    assert site.request("dismiss", **JOINT)["ok"]
    site.wait_for_event(event="heal", check="finding_joint")
    assert site.reload(batteries=[pack(period=SLOW, max_charge_current=90)])["ok"]
    assert dismissed(site) == [True]
    assert site.restart()["ok"]
    assert dismissed(site) == [True]

    assert site.request("dismiss", **JOINT, repaired=True)["ok"]
    assert json.loads(site.agent.cli("health", "--json").stdout)["findings"] == []
    assert site.problems() == {}
    site.wait_for_off()


def test_a_second_cell_with_the_same_finding_raises_its_own_event(site):
    store_past(site.state_file.parent, AgingPack(cells=16, joints={3: 4e-4, 9: 4e-4}), soc=60)
    faults = Faults(site)
    with (site.folder / "python" / HOOK.name).open("a") as hook:
        hook.write(REVEAL)
    site.run(env=faults.env)
    first = site.wait_for_event(event="trip", check="finding_joint", cell=3)

    faults.inject("reveal 2")

    second = site.wait_for_event(event="trip", check="finding_joint", level="warning", battery="rack1", cell=9)
    assert "The resistance of cell 9 of rack1 has risen" in second["message"]
    assert second.keys() == first.keys()


def test_a_newer_file_is_named_and_set_aside_and_learning_starts_again(site):
    file = site.state_file.with_name("health.json")
    file.parent.mkdir()
    file.write_text('{"version": 2}')
    site.run()
    site.agent.wait_for_log(f"{file} was written by another version")
    estimate = wait_until(lambda: (now := estimates(site).get("rack1")) and now["soc"] and now)
    assert estimate["soc_low"] < 60 < estimate["soc_high"]
    site.stop()
    assert file.with_name("health.json.unusable").read_text() == '{"version": 2}'
    assert json.loads(file.read_text())["packs"]["rack1"]["learnt"]


def test_a_chosen_estimate_takes_over_from_a_bms_that_is_far_off_and_its_failure_only_warns(site):
    """An NMC cell that rests at 4.14 V is nearly full, which is above the cap."""
    site.broker.start()
    site.bms.report(cells=[4.14] * 14, v=57.96, soc=30)
    faults = breakable(site)
    site.start(
        env=faults.env,
        chemistry="nmc",
        batteries=[pack(period=SLOW, cells=14, soc_from="estimate")],
        charging={"max_soc": 80},
    )
    site.wait_for("health/rack1", lambda estimate: estimate["soc"] is not None and estimate["soc"] > 80)
    site.wait_for_off(*CHARGING)
    assert "ON" in site.sent_to("charger")
    assert site.latest("state")["locks"] == []

    break_part(site, faults, "health.monitor:PackMonitor", "add")
    site.wait_for("state", lambda state: "part_failed" in state["warnings"] and not state["locks"])
    wait_until(lambda: estimates(site)["rack1"]["soc"] is None)
    faults.inject("mend")
    wait_until(lambda: estimates(site)["rack1"]["soc"])
