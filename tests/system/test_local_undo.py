"""All that the network did can be undone beside the battery, though the broker went down with the house."""

from tests.support.pylontech import cycle
from tests.support.site import EVERYTHING


def test_a_reset_names_what_stops_the_house_and_mode_and_undo_end_it_with_the_broker_down(site, homebattery):
    site.adapter.play(cycle(), 0.1)
    site.start(supply="off_grid", batteries=[site.can_pack()], outputs=site.gpio_relays())
    site.wait_for_off()
    assert site.request("set", key="mode", value="protect")["ok"]
    assert site.request("hold", direction="discharge", duration=3600)["ok"]
    assert site.request("set_limit", limit="charge_current", value=0, duration=3600)["ok"]
    assert site.request("set", key="temp_high_charge.threshold", value=40)["ok"]
    site.broker.stop()
    site.wait_for_off(*EVERYTHING)

    _, answer = homebattery("reset")
    for stop in (
        "The mode protect stops the charger and the solar and the inverter: 'homebattery mode auto' ends that.",
        "A hold pauses discharging: 'homebattery undo' ends that.",
        "The charge current limit is capped at 0 A: 'homebattery undo' ends that.",
    ):
        assert stop in answer

    assert homebattery("mode", "auto") == (0, "mode is now auto.\n")
    site.wait_for_off(*EVERYTHING)
    code, answer = homebattery("undo")
    assert (code, "temp_high_charge.threshold" in answer) == (0, True)
    assert "the pause of discharging, the cap on the charge current limit" in answer
    site.wait_for_off()
    assert "does not end" not in homebattery("reset")[1]
    assert homebattery("undo") == (0, "There is no hold, no cap and no changed setting.\n")

    site.agent.kill()
    site.agent.start()
    now = site.wait_locally(lambda now: not now["state"]["locks"])
    assert (now["state"]["mode"], now["status"]["holds"], now["status"]["caps"]) == ("auto", [], {})
    assert "temp_high_charge.threshold" not in now["remote_settings"]
    site.wait_for_off()
