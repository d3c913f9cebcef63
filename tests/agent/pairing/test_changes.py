"""What a change from Home Assistant does to the text of a file, and what it may not touch."""

import difflib
import threading
import time
from pathlib import Path

import pytest

from homebattery_agent.config.document import read_document
from homebattery_agent.pairing import channel, forms, search
from homebattery_agent.pairing.config_file import MOST_VERSIONS, ConfigFile, revision_of
from homebattery_agent.pairing.keys import KeyStore
from homebattery_agent.pairing.patch import patched
from homebattery_agent.pairing.proposal import review, with_change
from homebattery_agent.pairing.splice import rewritten
from homebattery_agent.support.errors import UserError
from tests.support.serial_port import SerialPort

EXAMPLES = sorted((Path(__file__).parents[3] / "examples").glob("*.yaml"))
RATINGS = {"cells": 16, "capacity": 280, "max_charge_current": 100, "max_discharge_current": 150}
FILE = """\
# My cellar
id: garage
chemistry: lfp   # EVE 280
mqtt: {host: 127.0.0.1, username: me, password: 0123}

batteries:
    # the old one
    - &rack
      name: rack1
      driver: mqtt
      topic: bms/1
      cells: 16
      capacity: 280     # measured in May
      max_charge_current: 100
      max_discharge_current: 150
    - {<<: *rack, name: rack2, topic: bms/2}

# What stops things
outputs:
- name: plug
  driver: shelly
  host: 127.0.0.1
  password_env: PATH
  controls: solar
- {name: relay, driver: mqtt, topic: relay/set, payload_on: ON, controls: [charger]}

# Beside the door
meter:
  driver: http
  url: http://127.0.0.1/cm?password=hunter2
"""


def lines_changed(change, tmp_path):
    text = with_change(tmp_path / "a.yaml", FILE, change).content.decode()
    return [
        line.partition("#")[0].rstrip() for line in difflib.ndiff(*map(str.splitlines, (FILE, text))) if line[0] in "+-"
    ]


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"chemistry": "lfp", "bank": {"charge_voltage": None}}, []),
        ({"supply": "off_grid"}, ["+ supply: off_grid"]),
        ({"bank": {"charge_voltage": 55.2}}, ["+", "+ bank:", "+   charge_voltage: 55.2"]),
        ({"batteries": {"rack2": None}}, ["-     - {<<: *rack, name: rack2, topic: bms/2}"]),
        (
            {"batteries": {"rack1": {"capacity": 304.0}}},
            [
                "-       capacity: 280",
                "+       capacity: 304",
                "-     - {<<: *rack, name: rack2, topic: bms/2}",
                "+     - {<<: *rack, name: rack2, topic: bms/2, capacity: 280}",
            ],
        ),
        (
            {"outputs": {"relay": None, "new": {"driver": "mqtt", "topic": "a: b", "controls": ["inverter"]}}},
            [
                "- - {name: relay, driver: mqtt, topic: relay/set, payload_on: ON, controls: [charger]}",
                *("+ - name: new", "+   driver: mqtt", '+   topic: "a: b"', "+   controls: [inverter]"),
            ],
        ),
        ({"outputs": {"plug": {"password": "0123"}}}, ["-   password_env: PATH", '+   password: "0123"']),
        ({"meter": None}, ["- meter:", "-   driver: http", "-   url: http://127.0.0.1/cm?password=hunter2"]),
    ],
)
def test_only_the_lines_of_a_change_are_touched(change, expected, tmp_path):
    assert sorted(lines_changed(change, tmp_path)) == sorted(expected)


SHARED = """\
batteries:
  - &rack
    name: rack1
    driver: mqtt
    period: 5
    cells: &cells 16
  # from May
  - <<: *rack
    name: rack2   # below
  - {<<: *rack, name: rack3, period: 9}
  - {name: rack4, driver: mqtt, cells: *cells}
"""


@pytest.mark.parametrize(
    ("change", "lines"),
    [
        (
            {"rack1": None},
            [
                "  # from May\n  - driver: mqtt\n    period: 5 ",
                "    name: rack2   # below\n  - {driver: mqtt, cells: 16, name: rack3, period: 9}\n",
                "  - {name: rack4, driver: mqtt, cells: 16}\n",
            ],
        ),
        ({"rack1": {"cells": 15}}, ["    cells: 15\n", "  - {name: rack4, driver: mqtt, cells: 16}\n"]),
        (
            {"rack2": {"period": None}},
            ["  # from May\n  - driver: mqtt\n    cells: 16 ", "  - {<<: *rack, name: rack3"],
        ),
        ({"rack2": None, "rack4": None}, ["  # from May\n  - {<<: *rack, name: rack3, period: 9}\n"]),
    ],
)
def test_what_an_alias_passed_on_is_written_out_once_it_cannot_stay(change, lines):
    path = Path("a.yaml")
    text = rewritten(path, SHARED, patched(read_document(path, SHARED).data, {"batteries": change}))
    assert [line for line in lines if line not in text] == [], text


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_each_example_takes_a_change_and_its_undoing(example):
    text = example.read_text()
    data = read_document(example).data
    relay = {"driver": "mqtt", "topic": "x", "controls": ["solar"]}
    changed = rewritten(example, text, patched(data, {"outputs": {"added": relay}, "bank": {"charge_voltage": 54.4}}))
    assert read_document(example, changed).data["outputs"][-1] == {"name": "added"} | relay
    assert rewritten(example, changed, data).replace('"', "").split() == text.replace('"', "").split()


@pytest.mark.parametrize(
    ("change", "refusal"),
    [
        ({"state_dir": "elsewhere"}, "state_dir cannot be set"),
        ({"mqtt": {"host": "localhost"}}, "mqtt cannot be set"),
        ({"outputs": {"plug": {"password_file": "notes.txt"}}}, "password_file cannot be set"),
        ({"outputs": {"plug": {"password_env": "HOME"}}}, "password_env cannot be set"),
        ({"outputs": {"plug": {"host": "localhost"}}}, "Enter the password again"),
        ({"outputs": {"new": {"driver": "gpio", "chip": "notes.txt", "line": 4}}}, "chip cannot be set"),
        ({"outputs": {"new": {"driver": "pwm"}}}, "is not known"),
        ({"outputs": {"new": {"driver": "inverter_rs485", "port": __file__}}}, "not a serial port"),
        ({"outputs": {"new": {"driver": "inverter_can", "channel": "loop://"}}}, "not a serial port"),
        ({"outputs": {"new": {"driver": "mqtt", "topic": "a\nstate_dir: b"}}}, "one line"),
        ({"outputs": {"a b": {}}}, "cannot be a name"),
        ({"batteries": {"rack1": {"capacity": 0}}}, "rack1.capacity"),
        ({"batteries": {"rack1": {"probes": []}}}, "rack1.probes: is empty"),
        ({"batteries": {"rack1": {"probes": None}}}, "rack1.probes: is empty"),
        ({"outputs": {"plug": {"certificate": "0" * 64}}}, "Enter the password again"),
        ({"batteries": []}, "JSON object"),
    ],
)
def test_what_no_form_offers_is_refused(change, refusal, tmp_path):
    with pytest.raises(UserError, match=refusal):
        with_change(tmp_path / "a.yaml", FILE, change)


@pytest.mark.parametrize(
    ("chemistry", "volts", "soc", "fits"),
    [
        ("nmc", 3.30, 62, "lfp"),
        ("nmc", 3.45, 100, "lfp"),
        ("nmc", 3.30, 3, None),
        ("nmc", 3.30, None, None),
        ("nmc", 3.60, 35, None),
        ("lfp", 3.30, 62, None),
        ("lfp", 3.10, 40, None),
    ],
)
def test_a_chemistry_that_would_be_empty_at_that_charge_is_doubted(chemistry, volts, soc, fits, tmp_path):
    plan = with_change(tmp_path / "a.yaml", FILE, {"chemistry": chemistry}).plan
    warnings = review(plan, None, {"rack1": {"voltage": 16 * volts, "soc": soc}})["warnings"]
    assert [f"That fits {fits}." in each for each in warnings if "about empty" in each] == [True] * bool(fits)


def test_no_secret_is_shown():
    shown = forms.shown(read_document(Path(), FILE).data)
    assert shown["batteries"]["rack2"] == {"driver": "mqtt", "topic": "bms/2"} | RATINGS
    assert not any(secret in str(shown) for secret in ("hunter2", "0123", "PATH"))


def test_a_hazardous_request_needs_a_yes(tmp_path, monkeypatch):
    tried = []
    monkeypatch.setattr(search.serial_search, "search", lambda _port, drivers, *_: tried.append(drivers) or [])
    with SerialPort(tmp_path, "jk_pb") as port:
        for request in ({}, {"hazardous": True}, {"driver": "jk_pb"}):
            search.search({"port": port.path} | request, None, (), threading.Event())
    assert ["jk_pb" in drivers for drivers in tried] == [False, True, True]


def test_an_edit_of_a_text_on_trial_stays_and_old_versions_go(tmp_path):
    file = ConfigFile(tmp_path / "a.yaml", tmp_path)
    for number in range(MOST_VERSIONS + 2):
        file.put_on_trial(b"%d" % number, revision_of(file.read()), holds_password=False)
        file.confirm()
    assert [each.read_text() for each in file.versions().values()] == [str(n) for n in range(MOST_VERSIONS, 0, -1)]
    file.put_on_trial(b"new", revision_of(file.read()), holds_password=False)
    file.path.write_text("by hand")
    assert (file.take_back(), file.read()) == (False, b"by hand")


def test_a_code_and_a_ticket_expire(tmp_path, monkeypatch):
    KeyStore(tmp_path).new_code(lifetime=-1)
    assert KeyStore(tmp_path).read().valid_code is None
    tickets = channel.Tickets()
    ticket, later = tickets.issue(), time.monotonic() + channel.TICKET_LIFETIME + 1
    assert tickets.admit({"id": "a", "ticket": ticket})
    monkeypatch.setattr(time, "monotonic", lambda: later)
    assert not tickets.admit({"id": "b", "ticket": ticket})
