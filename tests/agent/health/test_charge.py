"""The state of charge and the capacity, on a plant whose curves are not the estimator's."""

import math
import random

import pytest

from homebattery_agent.health.estimates import Band, bank_soc
from homebattery_agent.health.monitor import PackMonitor
from homebattery_agent.health.pack import DAY, HOUR, Pack
from homebattery_agent.simulator.aging_pack import CELLS, AgingPack
from tests.support.health_scores import Score

PACK = Pack("rack1", "lfp", 4, 100)


def score(days=6, change=lambda row: row.reading, **plant):
    plant = AgingPack(cells=4, **plant)
    rows = (row._replace(reading=reading) for row in plant.rows(days, 120) if (reading := change(row)) is not None)
    return Score(plant.pack, rows, since=2 * DAY)


def only(*fields):
    return lambda row: {name: row.reading[name] for name in fields}


def steady(monitor, start, seconds, current, volts):
    for time in range(start, start + seconds + 1, 60):
        monitor.add(time, {"current": current, "cells": [volts] * 4})
    return monitor.estimate(time)


@pytest.mark.parametrize(("cell", "rmse"), list(zip(CELLS, (3, 3, 5, 5, 8), strict=True)))
def test_the_band_holds_the_truth_on_every_chemistry(cell, rmse):
    result = score(cell=cell)

    assert result.rmse < rmse
    assert result.outside < 0.1
    assert result.width < 22


@pytest.mark.parametrize("cell", ["lfp", "other_lfp"])
def test_two_cold_weeks_without_a_full_charge_lose_the_bms_and_not_the_estimate(cell):
    result = score(16, cell=cell, sun=lambda day: 1 if day < 3 else 0.3, celsius=8, health=0.93)

    assert result.rmse < 4 < 15 < result.bms_rmse
    assert result.outside < 0.1
    assert result.last.bms_disagrees


@pytest.mark.parametrize("offset", [-0.35, 0.3])
def test_the_offset_is_learnt_between_full_charges_despite_a_dead_band(offset):
    result = score(offset=offset)

    assert result.estimates[10][1].current_offset is None
    assert result.last.current_offset == pytest.approx(offset, abs=0.08)
    assert not result.last.bms_disagrees


def test_a_pack_that_is_never_full_is_held_by_its_voltage():
    result = score(14, ceiling=0.85, offset=-0.4)

    assert result.rmse < 6 < result.bms_rmse
    assert result.outside < 0.1


def test_a_charge_that_tapers_early_does_not_spoil_the_resistance():
    """With a cell behind, the current falls and the voltage rises while the pack does not yet count as nearly full."""
    plant = AgingPack(cell="other_lfp", deficits={3: 0.1}, balancer=0, celsius=30)

    result = Score(plant.pack, plant.rows(1.5, 300), since=DAY / 2)

    assert max(abs(soc.value - row.soc) for row, soc in result.socs) < 10


def test_a_bms_that_jumps_to_full_is_not_followed():
    result = score(3.3, lambda row: row.reading | {"soc": 100} if row.time > 3 * DAY else row.reading)

    assert result.rmse < 3
    assert result.last.bms_disagrees


@pytest.mark.parametrize("fields", [("current", "cells", "soc"), ("current", "cells")], ids=["BMS", "no BMS"])
def test_after_a_gap_the_band_is_wider_and_still_holds_the_truth(fields):
    result = score(3.2, lambda row: None if 2.75 * DAY < row.time < 3.1 * DAY else only(*fields)(row))

    before = [soc for row, soc in result.socs if row.time <= 2.75 * DAY][-1]
    assert result.last.soc.high - result.last.soc.low > before.high - before.low
    assert result.outside == 0


@pytest.mark.parametrize("health", [0.8, 1.04])
def test_the_capacity_is_unknown_until_a_run_from_full_to_the_knee(health):
    result = score(7, cell="other_lfp", health=health, sun=lambda day: day < 4 and 1.3)

    assert {each.capacity for row, each in result.estimates if row.time < 4 * DAY} == {None}
    assert result.capacity_error < 0.04
    assert result.last.soh == pytest.approx(100 * result.last.capacity / 280)


def test_a_reversed_current_gives_no_estimate_and_leaves_no_harm_once_it_is_mended():
    result = score(8, lambda row: row.reading | {"current": row.reading["current"] * (-1) ** (row.time < 4 * DAY)})

    assert [soc for row, soc in result.socs if row.time < 4 * DAY] == []
    assert result.last.soc
    assert result.outside < 0.1
    assert result.found == {}


def test_voltage_and_current_are_enough():
    result = score(change=only("voltage", "current"))

    assert result.rmse < 3
    assert {value for cell in result.monitor.cells().cells for value in cell} == {None}


def test_the_lowest_and_highest_cell_are_enough():
    def extremes(row):
        cells = row.reading["cells"]
        return {"current": row.reading["current"], "cell_min": min(cells), "cell_max": max(cells)}

    assert score(change=extremes).rmse < 3


def test_without_a_current_the_plateau_is_unknown_and_a_sloped_curve_is_a_wide_band():
    flat, sloped = (score(3.1, only("cells"), cell=cell) for cell in ("lfp", "nmc"))

    assert flat.last.soc is None
    assert sloped.outside < 0.1
    assert sloped.last.time_to_empty is None


def test_without_a_voltage_nothing_is_guessed():
    assert score(3, only("current", "soc")).socs == []


def test_a_silent_pack_is_unknown():
    monitor = PackMonitor(PACK)

    assert monitor.estimate(0).soc is None
    assert steady(monitor, 0, HOUR, 0, 3.45).soc.value > 99
    assert monitor.estimate(2 * HOUR).soc is None


def test_times_and_cycles_follow_the_current():
    monitor = PackMonitor(PACK)
    resting = steady(monitor, 0, HOUR, 0, 3.45)
    discharging = steady(monitor, HOUR + 60, 3 * HOUR, -10, 3.295)
    charging = steady(monitor, 4 * HOUR + 120, 2 * HOUR, 5, 3.345)

    assert (resting.time_to_empty, resting.time_to_full) == (None, None)
    assert (discharging.time_to_empty, discharging.time_to_full) == (pytest.approx(7 * HOUR, rel=0.05), None)
    assert (charging.time_to_empty, charging.time_to_full) == (None, pytest.approx(4 * HOUR, rel=0.1))
    assert charging.cycles == pytest.approx(0.3, abs=0.01)


def test_the_bank_goes_by_capacity_and_needs_every_pack():
    unknown = PackMonitor(PACK).estimate(0)
    small, large = unknown._replace(soc=Band(10, 20, 30)), unknown._replace(soc=Band(58, 60, 62), capacity=300)

    assert bank_soc([small, large]) == (46, 50, 54)
    assert bank_soc([small, unknown]) is bank_soc([]) is None


def test_impossible_values_are_left_out():
    def spoilt(row):
        wild = (math.nan, math.inf, -1e9, 65535)[row.time // 120 % 4]
        spoil = {"current": wild, "voltage": wild, "soc": wild, "cells": [wild, *row.reading["cells"][1:]]}
        return spoil if row.time % 840 == 0 else row.reading

    result = score(change=spoilt)

    assert result.rmse < 3
    assert result.found == {}


@pytest.mark.parametrize("chemistry", ["lfp", "nmc", "lto", "lead_acid"])
def test_nonsense_at_any_time_gives_a_band_or_nothing(chemistry):
    chance, time = random.Random(1), 0
    monitor = PackMonitor(Pack("rack1", chemistry, 4, 100))
    for _ in range(4000):
        time += chance.choices((0, 0.1, 60, 300, 5000, -900, 1e7), (9, 9, 200, 200, 2, 1, 1))[0]
        fields = {name: chance.choice((0, math.nan, chance.uniform(-99, 99))) for name in ("current", "voltage", "soc")}
        volts = chance.uniform(1.5, 4.3)
        fields["cells"] = [chance.choice((None, 0, *[volts] * 9, volts + 0.1)) for _ in range(chance.choice((4, 4, 5)))]
        monitor.add(time, {name: value for name, value in fields.items() if chance.random() < 0.9})

        soc = monitor.estimate(time).soc
        assert soc is None or 0 <= soc.low <= soc.value <= soc.high <= 100
    assert len(monitor.cells().cells) == 4
