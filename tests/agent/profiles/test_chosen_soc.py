"""The owner chooses whose state of charge counts, and the BMS's stands in for one that is unknown."""

import pytest

from homebattery_agent.support.errors import UserError
from tests.support.scenario import Scenario, own_signal, pack

SHUNT = own_signal("shunt", unit="%")


def capped(folder, source, **config):
    return Scenario(folder, batteries=[pack(soc_from=source)], charging={"max_soc": 80}, **config).hold(400)


def test_the_cap_goes_by_the_estimate_until_that_lapses(tmp_path):
    house = capped(tmp_path, "estimate")
    assert house.status["allowed"]["charger"]
    assert not house.signal({"rack1.estimated_soc": 85}).run(1).status["allowed"]["charger"]
    assert house.run(60).status["allowed"]["charger"]
    assert (house.state["locks"], house.state["warnings"]) == ([], [])


def test_an_estimate_of_empty_only_tapers_the_discharge(tmp_path):
    house = capped(tmp_path, "estimate").signal({"rack1.estimated_soc": 0}).run(1)
    assert 0 < house.state["limits"]["discharge_current"] < 150
    assert house.state["locks"] == []
    assert house.status["allowed"]["inverter"]


@pytest.mark.parametrize("loss", [lambda house: house.silence("shunt"), lambda house: house.sense("shunt", 6553)])
def test_a_lost_shunt_only_warns(tmp_path, loss):
    house = capped(tmp_path, "shunt", signals=[SHUNT]).sense("shunt", 85, 5)
    assert not house.status["allowed"]["charger"]
    loss(house).run(60)
    assert house.status["allowed"]["charger"]
    assert (house.state["locks"], house.state["warnings"]) == ([], ["sensor_fault_warning"])


def test_a_source_that_is_no_state_of_charge_is_refused(tmp_path):
    with pytest.raises(UserError, match="soc_from: must be bms, estimate, or one of 'signals' with the unit %"):
        capped(tmp_path, "shunt", signals=[SHUNT | {"unit": "A"}])


@pytest.mark.parametrize(("source", "signal"), [("shunt", "shunt"), ("estimate", "rack1.estimated_soc")])
def test_the_cap_needs_nothing_of_a_bms_whose_figure_was_not_chosen(tmp_path, source, signal):
    config = {"batteries": [pack(soc_from=source)], "charging": {"max_soc": 80}}
    house = Scenario(tmp_path, signals=[SHUNT] * (source == "shunt"), **config).hold(400, soc=None)
    assert house.status["allowed"]["charger"]
    assert not house.signal({signal: 85}).run(1).status["allowed"]["charger"]
    assert house.run(120).status["allowed"]["charger"]
    assert house.state["locks"] == []
