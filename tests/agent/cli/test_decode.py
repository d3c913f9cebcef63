import gzip
import json

import pytest

from homebattery_agent.cli.main import main
from tests.support.captures import capture

SOC = "(1.0) can0 355#2C006100\n"
DISCHARGING = "(1.1) can0 356#FD1385FFBB00\n"
DEYE_NAME = f"(1.2) can0 35E#{b'DY002'.hex()}\n"


@pytest.fixture
def decode(tmp_path, capsys):
    def run(text, *options, encoding="utf-8"):
        path = tmp_path / "battery.log"
        path.write_text(text, encoding=encoding)
        code = main(["decode", "pylontech_can", str(path), *options])
        return code, *capsys.readouterr()

    return run


def readings(out):
    return [json.loads(line) for line in out.splitlines()]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_json_has_a_line_for_each_update(decode, encoding):
    foreign = "(1.0) can0 305#00\n(1.0) can0 00000355#0100\n"
    code, out, err = decode(SOC + foreign + DISCHARGING, "--json", encoding=encoding)
    assert (code, err) == (0, "")
    assert readings(out) == [
        {"soc": 44, "soh": 97},
        {"soc": 44, "soh": 97, "voltage": 51.17, "current": -12.3, "temperatures": [18.7]},
    ]


AS_PRINTED = {
    "OpenDTU": "10:00:00.100 > [Battery] Received CAN message: 0x355 - 2C 00 61 00\n10:00:00.120 > [Battery] soc: 44",
    "a long id": "I (5012) battery: [CAN] Received CAN message: 0x00000355 - 2C 00 61 00",
    "Arduino": "Standard ID: 0x355       DLC: 4  Data: 0x2C 0x00 0x61 0x00",
    "a lambda": "\x1b[0;32m[10:00:00][I][candump:040]: 355 : 2c 0 61 0\x1b[0m",
    "dotted": "[10:00:00][D][main:012]: can_id=0x355, data: 2C.00.61.00 (4)",
    "ESPHome": "[10:00:00][D][canbus:070]: received can message (#1) std can_id=0x355 size=4\n"
    + "".join(f"[10:00:00][V][canbus:079]:   can_message.data[{n}]={b:02x}\n" for n, b in enumerate(b",\0a\0")),
    "the journal": "Mar 01 10:00:00 pi candump[412]: can0 355 [4] 2C 00 61 00",
    "no interface": "355#2C006100",
    "python-can": "Timestamp: 1.500000    ID:      355    S Rx     DL:  4    2c 00 61 00     Channel: can0",
    "python-can's CSV": "timestamp,arbitration_id,extended,remote,error,dlc,data\n1.5,0x355,0,0,0,4,LABhAA==",
    "after Ctrl-C": "^C  can0  355 [4] 2C 00 61 00",
    "slcan": "t35542C006100",
    "SavvyCAN": "Time Stamp,ID,Extended,Dir,Bus,LEN,D1\n1500,00000355,false,Rx,0,4,2C,00,61,00,00,00,00,00,",
    "Vector": "   1.500000 1  355             Rx   d 4 2C 00 61 00",
    "PEAK": ";$FILEVERSION=1.1\n     1)      1500.0  Rx         0355  4  2C 00 61 00",
}


@pytest.mark.parametrize("form", AS_PRINTED)
def test_frames_as_other_tools_and_firmwares_print_them(decode, form):
    assert decode(AS_PRINTED[form], "--json") == decode(SOC, "--json")


def test_text_that_it_cannot_read_is_not_blamed_on_the_bus(decode):
    assert "bit rate" not in decode("frame 853 has 44 0 97 0")[2]


def test_lines_before_the_name_already_follow_its_dialect(decode):
    _, out, _ = decode(DISCHARGING + DEYE_NAME, "--json")
    assert [reading["current"] for reading in readings(out)] == [12.3, 12.3]


def test_the_dialect_can_be_chosen(decode):
    _, out, _ = decode(DISCHARGING + DEYE_NAME, "--json", "--dialect", "pylontech")
    assert readings(out)[-1]["current"] == -12.3


def test_the_summary(decode):
    _, out, _ = decode(DISCHARGING + "(1.2) can0 359#04000000\n")
    assert out.splitlines() == [
        "Voltage              51.17 V",
        "Current (+ charges)  -12.3 A",
        "Temperature          18.7 °C",
        "Trips                low voltage",
        "Warnings             none",
    ]


@pytest.mark.parametrize(
    ("line", "cause"),
    [("hello", "not a line of candump"), ("(1.0) can0 356#01", "too short"), ("x" * 5000, "1000 characters")],
    ids=["text", "short frame", "long line"],
)
def test_an_unreadable_line_is_named_and_the_rest_is_read(decode, line, cause):
    code, out, err = decode(f"{SOC}{line}\n{DISCHARGING}{line}", "--json")
    assert code == 0
    assert readings(out)[-1]["voltage"] == 51.17
    first, second = err.splitlines()
    assert "battery.log:2:" in first
    assert cause in first
    assert "battery.log:4:" in second


def test_many_unreadable_lines_are_counted_not_listed(decode):
    _, _, err = decode("hello\n" * 500 + SOC)
    assert len(err.splitlines()) == 21
    assert "500 lines were skipped" in err


def test_batteries_on_two_buses_are_not_mixed(decode):
    log = SOC + "(1.0) can1 355#0500\n"
    _, out, err = decode(log, "--json")
    assert [reading["soc"] for reading in readings(out)] == [44]
    assert "--interface can1" in err
    _, out, err = decode(log, "--json", "--interface", "can1")
    assert (readings(out), err) == ([{"soc": 5}], "")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "holds no CAN frames"),
        ("time,voltage\n1,52\n", "candump -L"),
        ("(1.0) can0 305#00\n", "no readings from a battery"),
    ],
)
def test_a_file_with_nothing_to_decode_is_a_mistake(decode, text, cause):
    code, out, err = decode(text, "--json")
    assert (code, out) == (2, "")
    assert cause in err


def test_a_missing_file_is_a_mistake(tmp_path, capsys):
    assert main(["decode", "pylontech_can", str(tmp_path / "absent.log")]) == 2
    assert "cannot be read" in capsys.readouterr().err


RENAMED = {
    "remaining_ah": "remaining_capacity",
    "charge_enable": "charge_enabled",
    "discharge_enable": "discharge_enabled",
    "force_charge_1": "force_charge",
}
NOT_IN_A_READING = {"available_capacity_ah", "charged_kwh", "discharged_kwh", "alarm_fields_supported"}


def as_reading(published):
    # The wire's current stands for the real one unless that is given too.
    reading = {"current": published.pop("wire_current_a")} if "wire_current_a" in published else {}
    for key, value in published.items():
        if key == "temperature_c":
            reading["temperatures"] = [value]
        elif key.startswith("cell_temp_"):
            reading[f"temperature_{key.split('_')[2]}"] = value - 273
        elif key == "any_alarm":
            reading["protection"] = value
        elif key in RENAMED:
            reading[RENAMED[key]] = value
        elif key not in NOT_IN_A_READING:
            reading[key.rsplit("_", 1)[0]] = value
    return reading


@pytest.mark.parametrize(
    "name",
    [
        "byd_lvs_victron",
        "deye_se_f12_native",
        "deye_se_f12_victron_profile",
        "discover_aes",
        "ecoworthy_cubix_pylon_v2",
        "pylontech_10_modules",
        "sent_by_jk_converter",
        "seplos_v2_with_deye_inverter",
    ],
)
def test_published_captures(name, capsys):
    published = json.loads(capture(f"lv_can/{name}.expected.json").read_text())
    expected = as_reading(published["values"] | published.get("model_labelled", {}))
    assert main(["decode", "pylontech_can", str(capture(f"lv_can/{name}.log")), "--json"]) == 0
    out, err = capsys.readouterr()
    last = readings(out)[-1]
    assert {field: last.get(field) for field in expected} == expected
    assert (last["alarms"], last["warnings"], err) == ([], [], "")


def test_a_capture_may_be_packed_with_gzip(tmp_path, capsys):
    path, packed = tmp_path / "battery.log.gz", gzip.compress(SOC.encode())
    path.write_bytes(packed)
    assert main(["decode", "pylontech_can", str(path), "--json"]) == 0
    assert readings(capsys.readouterr().out) == [{"soc": 44, "soh": 97}]

    path.write_bytes(packed[:-12])
    for driver in ("pylontech_can", "jbd"):
        assert main(["decode", driver, str(path)]) == 2
        assert "the gzip file is cut short" in capsys.readouterr().err
