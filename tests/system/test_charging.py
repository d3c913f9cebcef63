"""What the owner asks of a charge reaches the inverter."""

from tests.support.can_inverter import CanInverter
from tests.support.waiting import wait_until

FORCE_CHARGE = 0x20


def test_settings_and_a_charge_from_the_grid_reach_the_inverter_and_outlast_a_restart(site, homebattery, tmp_path):
    with CanInverter(tmp_path) as inverter:
        site.bms.report(soc=100)
        site.start(outputs=[inverter.output(repeat=0.2)])
        inverter.wait_for(charging=True, discharging=True)
        wait_until(lambda: (soc := inverter.latest(0x355)) and soc[0] == 99)  # since the charge has not ended
        site.bms.report(soc=40)
        site.wait_locally(lambda now: now["batteries"]["rack1"]["soc"] == 40)
        assert site.request("set", key="bank.max_charge_current", value=25)["ok"]
        assert "already" in site.request("charge_from_grid", soc=30)["message"]
        assert homebattery("charge", "--to", "70", "grid")[0] == 0
        site.stop()
        inverter.received.clear()
        site.start()
        wait_until(lambda: (flags := inverter.latest(0x35C)) and flags[0] & FORCE_CHARGE)
        assert inverter.limits.charge == 25
        site.bms.report(soc=70)
        wait_until(lambda: not inverter.latest(0x35C)[0] & FORCE_CHARGE)
        assert site.request("charge_full")["ok"]
        assert "the full charge, bank.max_charge_current" in homebattery("undo")[1]
