"""`homebattery health` over a log."""

import json

import pytest

from homebattery_agent.cli.main import main
from homebattery_agent.simulator.aging_pack import AgingPack
from tests.support.pack_log import write_log
from tests.support.scenario import pack, write_config


@pytest.fixture
def health(tmp_path, capsys):
    def health(log, *options, **config):
        path = write_config(tmp_path, **{"batteries": [pack(cells=4)], **config})
        if isinstance(log, str):
            (tmp_path / "log.csv").write_text(log)
            log = tmp_path / "log.csv"
        code = main(["health", str(path), str(log), *map(str, options)])
        out, err = capsys.readouterr()
        return code, [json.loads(line) for line in out.splitlines()] if "--json" in options else out, err

    return health


@pytest.fixture(scope="module")
def weak_log(tmp_path_factory):
    path = tmp_path_factory.mktemp("logs") / "<b>weak.csv"
    write_log(path, AgingPack(cells=4, sizes={3: 0.88}).rows(4, 120), names=("rack1", "rack2"))
    return path


TWO_PACKS = [pack(cells=4), pack("rack2", cells=4)]


def test_json_has_a_line_for_each_pack_every_ten_minutes(health, weak_log):
    code, lines, err = health(weak_log, "--json", batteries=TWO_PACKS)

    assert (code, err) == (0, "")
    assert [(line["time"], line["battery"]) for line in lines] == [
        (time, name) for time in range(600, 4 * 86400, 600) for name in ("rack1", "rack2")
    ]
    assert list(lines[0]) == ["time", "battery", "soc", "soc_low", "soc_high", "capacity", "findings"]
    assert (lines[0]["capacity"], lines[0]["findings"]) == (None, [])
    assert lines[-1]["soc_low"] < lines[-1]["soc"] < lines[-1]["soc_high"]
    (finding,) = lines[-1]["findings"]
    assert finding.pop("message").startswith("Cell 3 of rack2 fills with the other cells but empties before them")
    assert finding == {"kind": "weak_cell", "cell": 3}


def test_bare_numbers_read_as_quoted_ones_do(health, weak_log):
    """Bare ones take the compiled way, which hands a line with anything else back."""
    header, *rows = (line.split(",") for line in weak_log.read_text().splitlines()[:1000])
    rows[400][2], rows[500][5], rows[600][2] = "", "broken", "-1e1"
    del rows[700:730]

    bare, quoted = (
        health(
            "".join(",".join(map(form.format, row)) + "\n" for row in (header, *rows)), "--json", batteries=TWO_PACKS
        )
        for form in ("{}", '"{}"')
    )

    assert bare == quoted
    assert "log.csv:502:" in bare[2]


def test_the_summary_says_what_is_known_and_what_to_do(health, weak_log):
    _, out, _ = health(weak_log, batteries=TWO_PACKS)

    assert "rack2, at the end of the log:" in out
    assert "Since day " in out
    assert "test or replace that cell" in out
    assert "The bank's state of charge: " in out


def test_the_report_stands_alone_and_keeps_text_as_text(health, weak_log, tmp_path):
    code, _, _ = health(weak_log, "--report", tmp_path / "health.html", batteries=TWO_PACKS)

    page = (tmp_path / "health.html").read_text()
    assert code == 0
    assert page.count("<b>State of charge</b>") == page.count("<b>Charge that a cell lacks</b>") == 2
    assert "Cell 3 of rack1 fills" in page
    assert "&lt;b&gt;weak.csv" in page
    assert [each for each in ("<script", "src=", "href=") if each in page] == []


def test_a_gap_and_a_pack_without_columns_are_null(health):
    rows = "".join(f"{time},13.8,0\n" for time in (*range(0, 601, 60), *range(3000, 3601, 60)))

    _, lines, _ = health("time,rack1.voltage,rack1.current\n" + rows, "--json", batteries=TWO_PACKS)

    assert [line["soc"] is None for line in lines[::2]] == [False, False, True, True, True, False]
    assert {line["soc"] for line in lines[1::2]} == {None}


def test_what_could_not_be_judged_is_said_beside_the_json(health):
    _, lines, err = health("time,rack1.voltage\n0,13.2\n600,13.2\n", "--json")

    assert lines[0]["findings"] == []
    assert "rack1: Not judged: joints, leaks, weak cells and sense wires. The log does not have the voltage" in err


def test_home_assistants_history_is_read(health):
    log = """\
entity_id,state,last_changed
sensor.volts,13.8,2026-01-01T10:00:00Z
sensor.amps,0,2026-01-01T10:00:00Z
sensor.volts,13.2,2026-01-01T11:00:00Z
sensor.amps,-28,2026-01-01T11:00:00Z
sensor.amps,-27,2026-01-01T12:00:00Z
"""
    columns = {"rack1.voltage": "sensor.volts", "rack1.current": "sensor.amps"}

    _, lines, _ = health(log, "--json", replay={"columns": columns})

    assert (lines[-1]["time"], lines[-1]["soc"]) == (1767268800, pytest.approx(89.5, abs=1.5))


def test_a_log_of_one_row_gives_unknowns(health, tmp_path):
    code, out, _ = health("time,rack1.voltage\n0,13.2\n", "--report", tmp_path / "health.html")

    assert code == 0
    assert "State of charge          unknown" in out
    for text in (out, (tmp_path / "health.html").read_text()):
        assert "Not judged: joints, leaks, weak cells and sense wires. The log does not have the voltage of" in text
        assert "No findings." not in text


@pytest.fixture
def summary(health, tmp_path):
    def summary(rows, change=dict, **battery):
        write_log(tmp_path / "rows.csv", (row._replace(reading=change(row.reading)) for row in rows))
        _, out, err = health(tmp_path / "rows.csv", batteries=[pack(cells=4, **battery)])
        return out + err

    return summary


def test_no_findings_is_said_only_of_a_log_that_is_long_enough(summary):
    rows = list(AgingPack(cells=4).rows(4, 120))

    assert "No findings." in summary(rows)
    assert "The log covers only 6 min" in (short := summary(rows[:4]))
    assert "No findings." not in short


def test_slow_rows_are_not_blamed_on_the_period(summary):
    said = summary(list(AgingPack(cells=4).rows(2, 120))[::10], period=1200)

    assert said.count("count as gaps") == 1
    assert "For most of the log, rows are more than 15 minutes apart" in said
    assert "'period'" not in said


def test_a_lag_beyond_what_can_be_measured_is_a_finding_and_reads_or_more(summary):
    said = summary(AgingPack(cells=4, soc=0.8, deficits={3: 0.5}, balancer=0).rows(6, 120), capacity=280)

    assert "+84.0 or more" in said
    assert "Cell 3 of rack1 lacks 84 Ah or more" in said


def test_a_reversed_current_is_named_and_nothing_is_guessed(summary):
    said = summary(AgingPack(cells=4).rows(4, 120), lambda reading: reading | {"current": -reading["current"]})

    assert "unknown. The current's sign is reversed. Change 'invert_current'" in said
    assert "Not judged: joints, leaks and weak cells." in said


@pytest.mark.parametrize("capacity", [100, 560])
def test_a_wrong_capacity_is_named_and_the_bms_is_not_blamed(summary, capacity):
    said = summary(AgingPack(cells=4).rows(3, 120), capacity=capacity)

    assert f"unknown. The BMS counts as if the pack had about 280 Ah, and 'capacity' is {capacity}." in said


def test_the_report_cannot_overwrite_the_log(health, tmp_path):
    code, _, err = health("time,rack1.voltage\n0,13.2\n", "--report", tmp_path / "log.csv")

    assert code != 0
    assert "must end in .html" in err


def test_a_configuration_without_batteries_is_refused(tmp_path, capsys):
    (tmp_path / "boat.yaml").write_text("profiles: [alternator]\n")

    assert main(["health", str(tmp_path / "boat.yaml"), "log.csv"]) != 0
    assert "has no batteries" in capsys.readouterr().err
