"""What a recording gives beyond its locks: under an edited file, across a reload, as plots, and when it is damaged."""

import gzip
import json
import random
import re
from itertools import pairwise

import pytest

from homebattery_agent.cli.main import main
from homebattery_agent.drivers.samples import Sampler
from homebattery_agent.protection import modes
from homebattery_agent.store import recordings
from homebattery_agent.store.recording_plots import plot_data
from tests.support.alternator import Bench
from tests.support.flight_recorder import FlightRecorder
from tests.support.scenario import output, pack, reading, running, write_config

SHORT = {"before": 20, "after": 20}
TIGHTER = {"cell_high": {"threshold": 3.57}}


@pytest.fixture
def recorder(monkeypatch):
    return FlightRecorder(monkeypatch)


@pytest.fixture
def replay(tmp_path, recorder, capsys):
    def run(*options, log=None, code=0):
        log = log or recorder.paths()[-1]
        assert main(["replay", str(tmp_path / "homebattery.yaml"), str(log), *map(str, options)]) == code
        return capsys.readouterr()

    return run


@pytest.fixture
def states(replay):
    return lambda **options: [json.loads(line) for line in replay("--json", **options).out.splitlines()]


def trips(states):
    return [
        (lock, later["time"])
        for earlier, later in pairwise(states)
        for lock in later["locks"]
        if lock not in earlier["locks"]
    ]


def exported(tmp_path, number=1):
    log = tmp_path / "export.csv"
    assert main(["events", str(tmp_path / "homebattery.yaml"), "--export", str(number), "--output", str(log)]) == 0
    return log


def test_a_limit_that_was_still_recovering_goes_on_as_it_did(tmp_path, states):
    home = running(tmp_path, recorder={"before": 3, "after": 1}).run(70).hold(1, cell_7=3.7).hold(20)
    home.hold(2.5, cell_7=2.7)
    assert 0 < home.currents[0] < 100
    last = states()[-1]
    assert last == {"time": last["time"], **home.state}


def test_an_alternators_field_goes_on_as_it_did(tmp_path, states):
    bench = Bench(tmp_path, recorder={"before": 1, "after": 1}).set(30).set(0.3, volts=15)
    last = states()[-1]
    assert last == {"time": last["time"], **bench.state}


class TestUnderAnEditedFile:
    @pytest.fixture(autouse=True)
    def home(self, tmp_path, recorder):
        home = running(tmp_path, recorder=SHORT).run(100)
        recorder.set(home, "cell_high.threshold", 3.62).run(30).hold(5, cell_7=3.58)
        return recorder.set(home, "cell_high.threshold", 3.6).run(5).hold(2, cell_7=3.61)

    def test_the_remote_threshold_holds_while_another_is_edited(self, tmp_path, states):
        write_config(tmp_path, checks={"temp_high_charge": {"threshold": 44}})
        assert trips(states()) == [("cell_high", 140)]

    @pytest.mark.parametrize(("threshold", "expected"), [(3.57, [("cell_high", 130)]), (3.64, [])])
    def test_an_edit_wins_over_it(self, tmp_path, states, threshold, expected):
        write_config(tmp_path, checks={"cell_high": {"threshold": threshold}})
        assert trips(states()) == expected

    def test_what_is_beyond_the_edit_from_the_start_is_told(self, tmp_path, replay):
        write_config(tmp_path, checks={"temp_low_charge": {"threshold": 21}})
        assert "temp_low_charge: Charging locked" in replay().out

    def test_the_report_keeps_what_happened_apart_from_what_would_have(self, tmp_path, replay):
        write_config(tmp_path, checks=TIGHTER)
        replay("--report", tmp_path / "report.html")
        happened, would = (tmp_path / "report.html").read_text().split("What a replay with")
        assert ("3.6 V" in happened, "3.57 V" in happened, "3.57 V" in would) == (True, False, True)


class TestAcrossAReload:
    def test_a_lock_just_after_it_has_its_time_before_under_the_old_threshold(self, tmp_path, recorder, states, replay):
        home = running(tmp_path, recorder=SHORT).run(100).hold(10, cell_7=3.58)
        recorder.reload(home, recorder=SHORT, checks=TIGHTER).run(2)
        header = recordings.read_header(path := recorder.paths()[0])
        assert (header.start <= 90, header.reloads, trips(states())) == (True, [110], [("cell_high", 110)])
        assert states(log=exported(tmp_path)) == states()
        assert "The configuration was reloaded" in replay().out
        lines = [each for each in plot_data(path)["charts"][0]["thresholds"] if each["check"] == "cell_high"]
        assert [(each["value"], header.start + each["span"][0]) for each in lines] == [
            (3.65, header.start),
            (3.57, 110),
        ]

    def test_packs_come_and_go(self, tmp_path, recorder, states, replay):
        home = running(tmp_path, recorder=SHORT, batteries=[pack(), pack("old")]).run(100)
        home.hold(1, battery="old", cell_7=3.7).hold(3, battery="old").silence("old")
        recorder.reload(home, recorder=SHORT).run(2)
        first = Sampler(home.config.batteries[0])(reading())
        first = {name.replace("rack1", "new"): value for name, value in first.items()}
        recorder.reload(home, first, recorder=SHORT, batteries=[pack(), pack("new")])
        home.hold(1, battery="new").hold(1, battery="new", temperature=50)
        live = [
            (each["check"], each["time"]) for each in home.events if (each["event"], each["level"]) == ("trip", "lock")
        ]
        assert trips(states()) == live == [("cell_high", 100), ("temp_high_charge", 107.002)]
        assert replay("--report", tmp_path / "report.html").err.startswith("The report is in")

        write_config(tmp_path, batteries=[pack(), pack("new")], checks={"cell_high": {"threshold": 3.71}})
        assert trips(states()) == [("temp_high_charge", 107.002)]

    def test_no_password_is_recorded(self, tmp_path, recorder):
        plug = {"name": "plug", "driver": "shelly", "host": "127.0.0.1", "controls": "charger", "password": "hunter2"}
        config = {"mqtt": {"host": "127.0.0.1", "username": "me", "password": "hunter2"}, "outputs": [plug]}
        recorder.reload(running(tmp_path, **config).run(5), **config, checks=TIGHTER).hold(1, cell_7=3.6)
        held = gzip.decompress(recorder.paths()[0].read_bytes())
        assert (b"shelly" in held, b"hunter2" in held) == (True, False)

    def test_switching_the_recorder_off_ends_its_recording_whole(self, tmp_path, recorder, states):
        home = running(tmp_path).run(5).hold(3, cell_7=3.7)
        recorder.reload(home, recorder={"enabled": False}).run(3)
        assert (trips(states()), recordings.read_header(recorder.paths()[0]).end) == ([("cell_high", 5)], 8)


def test_the_report_leads_with_its_own_trip_and_the_threshold_in_force(tmp_path, recorder, replay):
    home = running(tmp_path, recorder={"before": 60, "after": 1}).run(100)
    home.hold(2, cells=[3.3, 3.7, *[3.3] * 14]).hold(10)
    recorder.set(home, "cell_high.threshold", 3.6).run(5).hold(2, cell_7=3.61)
    replay("--report", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "cell 7 of rack1 is 3.61 V (limit 3.6 V)" in re.search(r"(?s)<h1>What happened.*?<b>(.*?)</b>", page)[1]
    cells = page[page.index("<b>Every cell</b>") : page.index("<b>Current</b>")]
    assert (cells.count('"line among"'), cells.count('"line marked"')) == (15, 1)
    assert ("cell 7, which tripped" in cells, "would have" in page) == (True, False)
    assert "3.65 V" not in page[page.index("<b>Cells</b>") : page.index("<b>Voltage</b>")]


def test_plots_keep_one_wild_sample_and_show_a_silence(tmp_path, recorder):
    home = running(tmp_path, recorder={"before": 300, "after": 100}).run(400)
    home.read(cell_7=3.7).read().run(20).silence("rack1").run(30).hold(2, cell_7=99)
    cells, current, temperature = plot_data(recorder.paths()[0])["charts"]
    assert (cells["guilty"], len(cells["series"]), list(current["series"])) == ("cell_7", 16, ["current"])
    assert set(cells["series"]["cell_7"]) == {3.3, 3.7, None}
    assert list(temperature["series"]) == ["temperature_1", "temperature_2"]


def test_the_probe_that_tripped_is_marked(tmp_path, recorder, replay):
    running(tmp_path, recorder=SHORT).run(30).hold(30, temperatures=[25, 57])
    assert [chart["guilty"] for chart in plot_data(recorder.paths()[0])["charts"]] == [None, None, "temperature_2"]
    replay("--report", tmp_path / "report.html")
    assert "probe 2, which tripped" in (tmp_path / "report.html").read_text()


def test_64_packs_fit_their_bounds(tmp_path, recorder):
    names, chance = [f"rack{number}" for number in range(1, 65)], random.Random(1)
    home = running(tmp_path, batteries=list(map(pack, names)))
    for _ in range(3):
        for name in names:
            home.hold(battery=name, cells=[round(3.3 + chance.random() / 50, 3) for _ in range(16)])
        home.run(1)
    home.hold(1, battery="rack40", cell_7=3.7)
    data = plot_data(path := recorder.paths()[0])
    assert (len(json.dumps(data)) < 200_000, path.stat().st_size < 2**20) == (True, True)
    first = data["charts"][0]
    assert (first["battery"], first["guilty"], len(first["series"]["cell_7"])) == ("rack40", "cell_7", 256)


class TestDamage:
    @pytest.fixture
    def lines(self, tmp_path, recorder):
        running(tmp_path, recorder={"before": 2, "after": 1}, outputs=[output("charger")]).run(30).hold(2, cell_7=3.7)
        *lines, entries = gzip.decompress(recorder.paths()[0].read_bytes()).split(b"\n", 3)
        self.log, self.entries = tmp_path / "damaged.recording", entries
        return list(map(json.loads, lines))

    def write(self, lines):
        self.log.write_bytes(gzip.compress(b"\n".join([*(json.dumps(line).encode() for line in lines), self.entries])))
        return self.log

    def change(self, checkpoint, kind, name, **values):
        table = checkpoint["state"][kind]
        for field, value in values.items():
            table["rows"][name][1 + table["fields"].index(field)] = value

    @pytest.mark.parametrize(
        ("kind", "name", "values"),
        [
            ("engine", "", {"now": -(2**62)}),
            ("signal", modes.SIGNAL, {"value": 99_000_000}),
            ("signal", "rack1.cell_1", {"time": "x"}),
            ("charge stages", "charging", {"stage": 77}),
        ],
    )
    def test_it_is_named(self, lines, replay, kind, name, values):
        self.change(lines[1], kind, name, **values)
        assert "checkpoint" in replay(log=self.write(lines), code=2).err

    def test_a_state_that_asks_for_a_step_every_microsecond(self, lines, replay):
        for name in lines[1]["state"]["debounce"]["rows"]:
            self.change(lines[1], "debounce", name, count=1, samples=0)
        for name in (name for name in lines[1]["state"]["tuning"]["rows"] if name.startswith("cell_spread")):
            self.change(lines[1], "tuning", name, threshold=-1)
        assert "time stands still" in replay(log=self.write(lines), code=2).err

    def test_no_numbers_crash_or_hang_the_engine(self, tmp_path, lines):
        chance, whole = random.Random(1), json.dumps(lines)
        for _ in range(8):
            lines = json.loads(whole)
            for kind in chance.sample(sorted(lines[1]["state"].keys() - {"engine"}), 3):
                for row in lines[1]["state"][kind]["rows"].values():
                    if not isinstance(row[place := chance.randrange(1, len(row))], str):
                        row[place] = chance.choice([0, 1, 1, 2] if row[place] < 2**8 else [1, -(2**63), 2**63 - 1])
            words = [tmp_path / "homebattery.yaml", self.write(lines), "--report", tmp_path / "report.html"]
            assert main(["replay", *map(str, words)]) in (0, 2)

    def test_an_export_whose_checkpoint_was_cut(self, tmp_path, lines, replay):
        log = exported(tmp_path)
        log.write_text(re.sub(r"(?<=[A-Z]{3})[A-Z2-7]{8}\n", "\n", log.read_text(), count=1))
        assert "'checkpoint' is damaged" in replay(log=log, code=2).err
