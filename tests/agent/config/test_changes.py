import json
from pathlib import Path

import pytest
import yaml

from homebattery_agent.config import fields as f
from homebattery_agent.config.changes import compare, describe, refusals
from homebattery_agent.config.effective import effective_values
from homebattery_agent.config.load import load_config
from homebattery_agent.config.profiles import PROFILES
from homebattery_agent.config.schema import schema

EXAMPLES = Path(__file__).parents[3] / "examples"
HOUSE = """
id: house
chemistry: lfp
mqtt: {host: localhost, username: me, password: first-secret}
batteries:
  - &pack {name: rack1, driver: jk_pb, port: /dev/ttyUSB0, address: 1, probes: [1, 2], cells: 16, capacity: 280,
     max_charge_current: 100, max_discharge_current: 100}
  - {<<: *pack, name: rack2, address: 2}
signals:
  - {name: closed, driver: gpio, line: 5}
  - {name: room, driver: http, url: "http://localhost/?password=first-secret", unit: °C}
outputs:
  - {name: main, driver: gpio, controls: contactor, line: 17}
  - {name: chargers, driver: gpio, controls: [charger, solar], line: 18}
  - {name: lamp, driver: gpio, controls: charger_led, line: 19}
contactor: {feedback: closed}
checks:
  room_hot: {signal: room, above: 40, hysteresis: 5, delay: 5, latch: true, when: {signal: rack1.current, above: 10}}
curves:
  room_warm: {signal: room, limit: charge_current, points: [[30, 100], [40, 0]]}
"""
GONE = object()


@pytest.fixture
def house(tmp_path):
    """The configuration above, with values set or removed at dotted places."""

    def load(edits=None):
        data = json.loads(json.dumps(yaml.safe_load(HOUSE)))
        for place, value in (edits or {}).items():
            *way, key = place.split(".")
            section = data
            for step in way:
                section = _named(section, step) if isinstance(section, list) else section.setdefault(step, {})
            if value is not GONE:
                section[key] = value
            elif isinstance(section, list):
                section.remove(_named(section, key))
            else:
                del section[key]
        (tmp_path / "house.yaml").write_text(yaml.safe_dump(data))
        return load_config(tmp_path / "house.yaml")

    return load


def _named(entries, name):
    return next(entry for entry in entries if entry["name"] == name)


def marks(old, new):
    return {change.place: change.looser for change in compare(old, new)}


@pytest.mark.parametrize(
    ("place", "value"),
    [
        ("checks.cell_high.threshold", 3.66),
        ("checks.cell_low.threshold", 2.75),
        ("checks.cell_high.delay", 30),
        ("checks.cell_high.hysteresis", 0.1),
        ("checks.cell_high.remote.max", 3.67),
        ("checks.cell_high.remote.min_hysteresis", 0.05),
        ("checks.cell_high_warning.enabled", False),
        ("checks.battery_offline.threshold", 100),
        ("checks.room_hot", GONE),
        ("checks.room_hot.above", 45),
        ("checks.room_hot.latch", GONE),
        ("checks.room_hot.level", "warning"),
        ("checks.room_hot.locks", ["charger"]),
        ("checks.room_hot.modes", ["auto"]),
        ("checks.room_hot.counter", "consecutive"),
        ("checks.room_hot.when.above", 20),
        ("curves.room_warm", GONE),
        ("curves.room_warm.points", [[30, 100], [35, 60], [40, 0]]),
        ("curves.room_warm.on_invalid", 100),
        ("curves.charge_soc.enabled", False),
        ("batteries.rack2", GONE),
        ("batteries.rack1.probes", [1]),
        ("batteries.rack1.period", 30),
        ("batteries.rack1.max_charge_current", 120),
        ("outputs.chargers", GONE),
        ("outputs.chargers.controls", ["solar"]),
        ("bank.charge_voltage", 57.2),
        ("bank.ride_through", 900),
        ("bank.run_without_silent_pack", True),
        ("remote.allow", ["arm"]),
        ("remote.critical_resets_per_day", 10),
        ("supply", "off_grid"),
        ("escalation.enabled", False),
        ("alarm.armed", False),
        ("restart_clears_latches", True),
    ],
)
def test_an_edit_is_looser_one_way_and_not_back(house, place, value):
    old, new = house(), house({place: value})
    assert marks(old, new)[place] is True
    if place != "curves.room_warm.on_invalid":  # what is held may be more than any share
        assert marks(new, old)[place] is False


@pytest.mark.parametrize(
    ("place", "value"),
    [("outputs.lamp", GONE), ("generator.start_soc", 30), ("checks.room_hot.advice", "Air it."), ("recorder.after", 9)],
)
def test_an_edit_that_no_protection_stands_on(house, place, value):
    assert marks(house(), house({place: value})) == {place: False}


def test_a_change_is_a_sentence_with_both_values(house):
    changes = compare(house(), house({"batteries.rack1.max_charge_current": 120, "checks.cell_high.threshold": 3.62}))
    assert describe(changes).splitlines() == [
        "  LOOSER  batteries.rack1.max_charge_current goes from 100 A to 120 A.",
        "          checks.cell_high.threshold goes from 3.65 V to 3.62 V.",
    ]
    assert json.loads(json.dumps(changes[0]._asdict()))["looser"] is True


def test_what_gets_looser_without_being_written_is_told(house):
    changes = {change.place: change for change in compare(house(), house({"chemistry": "nmc"}))}
    assert changes["chemistry"].looser
    assert changes["checks.cell_high.threshold"].follows
    assert "checks.cell_low.threshold" not in changes
    assert "As a result:" in describe(list(changes.values()))


def test_a_curve_is_looser_with_the_threshold_that_it_follows(house):
    assert marks(house(), house({"checks.temp_high_charge.threshold": 52}))["curves.charge_heat.points"]


def test_order_spelling_and_defaults_written_out_are_no_change(house):
    old = house()
    same = {
        "batteries": [dict(entry, probes=[2, 1], driver="JK_PB") for entry in reversed(old.written["batteries"])],
        "batteries.rack1.period": old.batteries[0].period,
        "batteries.rack1.capacity": "280,0",
        "outputs.chargers.controls": ["solar", "charger"],
        "outputs.main.active_low": "no",
        "checks.cell_high.threshold": 3.65,
        "mqtt.port": 1883,
        "bank.sharing": 80,
        "watchdog": False,
    }
    assert describe(compare(old, house(same))) == "The file says what is running already."
    assert refusals(old, house(same)) == []


def test_a_secret_shows_only_as_changed(house, tmp_path):
    old = house()
    new = house({"mqtt.password": "second-secret", "signals.room.url": "http://localhost/?password=second-secret"})
    assert [change.text for change in compare(old, new)] == [
        "mqtt.password has changed.",
        "signals.room.url has changed.",
    ]
    assert "-secret" not in repr(new) + str(refusals(old, new))


def test_a_password_file_with_other_content_is_a_change(house, tmp_path):
    def with_file(password):
        (tmp_path / "password").write_text(password)
        return house({"signals.room.username": "me", "signals.room.password_file": "password"})

    changes = compare(with_file("first-secret"), with_file("second-secret"))
    assert [change.text for change in changes] == ["signals.room.password has changed."]


@pytest.mark.parametrize(
    ("edits", "named", "a_restart_may"),
    [
        ({"id": "shed"}, "id", False),
        ({"state_dir": "elsewhere"}, "state_dir", False),
        ({"outputs.main.line": 4}, "The contactor's wiring", False),
        ({"signals.closed.active_low": True}, "The contactor's wiring", False),
        ({"contactor.feedback": GONE}, "The contactor's wiring", False),
        ({"mqtt.host": "127.0.0.1"}, "mqtt", True),
        ({"watchdog": True}, "watchdog", True),
    ],
)
def test_what_cannot_change_while_running(house, edits, named, a_restart_may):
    old, new = house(), house(edits)
    [refusal] = refusals(old, new)
    assert refusal.startswith(f"{named} cannot change")
    assert ("homebattery restart" in refusal) == a_restart_may


def test_the_contactors_times_may_change(house):
    assert refusals(house(), house({"contactor.open_delay": 1, "outputs.chargers.line": 4})) == []


def test_any_example_can_be_compared_with_any_other(monkeypatch):
    configs = [load_config(path, live=False) for path in sorted(EXAMPLES.glob("*.yaml"))]
    for old, new in zip(configs, [*configs[1:], configs[0]], strict=True):
        assert compare(old, old) == []
        assert json.dumps(compare(old, new)) != "[]"
        assert any(each.startswith("profiles") for each in refusals(old, new)) == (old.profiles != new.profiles)


def test_every_key_says_which_way_it_loosens(house):
    """A new key needs `looser=`, a place in its section's `loosened`, or a value in `effective.py`."""
    fixed_or_harmless = {"version", "id", "profiles", "state_dir", "mqtt", "recorder", "replay"}
    edits = {
        "checks.cold": {"signal": "room", "below": 0, "when": {"signal": "room", "below": 5}},
        "checks.silent": {"signal": "room", "stale": 60},
    }
    drive = load_config(EXAMPLES / "drive.yaml", live=False)
    places = [place.split(".", 2) for place in effective_values(house(edits)) | effective_values(drive)]
    judged = {f"{place[0]}.{place[2]}" for place in places if len(place) == 3}
    silent = [
        name
        for name, field in f.walk(schema(tuple(PROFILES), EXAMPLES, live=True).keys)
        if not (field.looser or f.keys_under(field) or name in judged)
        and name.partition(".")[0] not in fixed_or_harmless
        and not name.endswith(".driver")
    ]
    assert silent == []


def test_an_alternators_default_is_that_of_its_system_voltage(tmp_path):
    def alternator(more):
        return load_config(
            tmp_path / "boat.yaml", live=False, text=f"profiles: alternator\nalternator: {{system_voltage: 24, {more}}}"
        )

    change = compare(alternator(""), alternator("bulk_voltage: 28.4"))[0]
    assert (change.text, change.looser) == ("alternator.bulk_voltage goes from 29 V to 28.4 V.", False)
