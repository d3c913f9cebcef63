"""Measured cells, real packs, and packs from another simulator."""

import pytest

from homebattery_agent.health.pack import DAY
from tests.support.health_scores import DATA, SIMULATED, Score, begun_off, measured, simulated

pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="the health data sets are not beside this checkout")


@pytest.mark.parametrize(("name", "rmse"), [("sunny", 3), ("winter", 4), ("plateau", 6)])
def test_a_healthy_pack(name, rmse):
    result = Score(SIMULATED, simulated(f"healthy_{name}"), since=2 * DAY)

    assert result.rmse < min(rmse, result.bms_rmse + 0.5)
    assert result.outside < 0.1
    assert result.width < 20
    assert result.found == {}


@pytest.mark.parametrize(
    ("name", "finding", "by_day"),
    [
        ("joint", ("joint", 11), 14),
        ("leak", ("leak", 5), 10),
        ("leak_small", ("leak", 12), 14),
        ("weak", ("weak_cell", 3), 8),
    ],
)
def test_a_faulty_pack(name, finding, by_day):
    result = Score(SIMULATED, simulated(name))

    assert set(result.found) == {finding}
    assert result.found[finding] < by_day


@pytest.mark.parametrize("name", ["pack_lfp_diy_16s", "pack_nmc_ev_car3", "pack_nmc_ev_car4"])
def test_a_real_pack_has_no_findings(name):
    assert Score(*measured(name)).found == {}


@pytest.mark.parametrize("name", ["lfp_kawakita_a002_ocv_05c", "lfp_aboutenergy_ocv_25c", "nca_panasonic_ocv_25c"])
def test_the_capacity_of_a_measured_cell(name):
    assert Score(*measured(name)).capacity_error < 0.04


@pytest.mark.parametrize(
    ("name", "rmse"),
    [
        ("lfp_kawakita_a002_dyn_25c", 8),
        ("lfp_aboutenergy_dyn_25c", 8),
        ("nca_panasonic_dyn_25c", 6),
        ("nca_panasonic_dyn_00c", 6),
    ],
)
def test_a_measured_cell_that_begins_20_points_off(name, rmse):
    pack, rows = measured(name)

    for points in (20, -20):
        result = Score(pack, begun_off(rows, points))

        assert result.rmse < rmse
        assert result.outside < 0.1
        assert rows[-1].soc < 99 or result.last.soc.value == pytest.approx(100, abs=2)
