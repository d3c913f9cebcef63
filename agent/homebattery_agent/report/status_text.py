"""The running agent's overview as the lines of `homebattery status`."""

from collections.abc import Iterator, Sequence
from typing import Any

from homebattery_agent.config.profiles import PROFILES
from homebattery_agent.config.settings import OUT_OF_SERVICE
from homebattery_agent.protocols.reading import DETAIL_FIELDS
from homebattery_agent.report.wording import local_time, title
from homebattery_agent.support.amounts import amount

Report = dict[str, Any]  # as `homebattery status --json`

LABEL_WIDTH = 24
_LABELS = {
    "evcc": "EVCC",
    "dc_dc": "DC-DC converter",
    "healthy": "healthy line",
    "aux_voltage": "12 V battery",
    "vehicle": "vehicle stage",
}
_BMS_DETAILS = {"cycles": "{} cycles", "soh": "health {:g} %", "bms_temperature": "switches at {:g} °C"}
_YES_OR_NO = ("plugged_in", "armed")
_FAULT_NAMES = {letter: name for profile in PROFILES.values() for letter, name in profile.faults.items()}


def text(report: Report) -> str:
    sections = (_verdict, _devices, _readings, _batteries, _past_faults, _health, _events)
    paragraphs = ("\n".join(map(_printable, section(report))) for section in sections)
    return "\n\n".join(filter(None, paragraphs))


def _printable(line: str) -> str:
    """A device's name for itself, or a topic, must not steer the terminal."""
    return "".join(character if character.isprintable() else "?" for character in line).rstrip()


def _row(key: str, value: str) -> str:
    label = _LABELS.get(key) or key.replace("esc_", "ESC ").replace("_", " ")
    return f"{label:<{LABEL_WIDTH - 1}} {value}"


def _verdict(report: Report) -> Iterator[str]:
    state = report["state"]
    yield f"{report['id']}: mode {state['mode']}, alarm {'SOUNDING' if state['alarm'] else 'quiet'}"
    if not state["locks"]:
        yield "  Nothing is locked."
    for lease in report["status"].get("leases", ()):
        yield f"  {lease['message']} That ends at {local_time(lease['until'])}."
    if cause := report["status"].get("alarm_cause"):
        yield f"  The alarm latched at {local_time(cause['time'])}: {cause['message']}"
    for reason in report["status"]["reasons"]:
        yield f"  {reason['check']}: {reason['message']}"


def _devices(report: Report) -> Iterator[str]:
    state, status = report["state"], report["status"]
    words = {
        name: "LOCKED" if locked else "may run" if status["allowed"][name] else "off"
        for name, locked in state["locked"].items()
    }
    words |= {f"{name}_stage" if name in state["locked"] else name: word for name, word in state["stage"].items()}
    for name, shown in status["indicators"].items():
        off, on = ("no", "yes") if name in _YES_OR_NO else ("off", "on")
        words[name] = {True: on, False: off}.get(shown, shown)
    for name, word in words.items():
        label = "drive" if [name] == list(state["locked"]) == ["inverter"] else name
        yield _row(label, word.replace("_", " ") + (" (monitoring only)" if name in status["monitoring_only"] else ""))
    for name, unit in report["units"]["limits"].items():
        yield _row(f"{name}_limit", f"{amount(state['limits'][name], unit)} ({status['limited_by'][name]})")


def _readings(report: Report) -> Iterator[str]:
    for name, value in report["gauges"].items():
        yield _row(name, "unknown" if value is None else amount(value, report["units"]["gauges"][name]))
    for name, value in report["signals"].items():
        yield f"{name}: {'unknown' if value is None else amount(value, '')}"
    for name, seconds in report["binding_times"].items():
        yield f"{name} has limited the power for {seconds} s"


def _batteries(report: Report) -> Iterator[str]:
    for name, pack in report["batteries"].items():
        yield f"{name}: {', '.join(_figures(pack))}"
        if pack["not_covered"]:
            yield f"  Not reported, so not covered: {', '.join(pack['not_covered'])}."
        yield from _bms_details(pack)
        yield from _details(report["details"].get(name, {}))
    for name, details in report["details"].items():
        if name not in report["batteries"]:
            yield f"{name}: {', '.join(_detail(*entry) for entry in details.items())}"


def _figures(pack: Report) -> Iterator[str]:
    if not pack["online"]:
        yield "OFFLINE"
    for field, unit in (("voltage", "V"), ("current", "A"), ("soc", "%")):
        if pack[field] is not None:
            yield amount(pack[field], unit)
    for label, field, unit in (("cells", "cell", "V"), ("temperature", "temperature", "°C")):
        low, high = pack[f"{field}_min"], pack[f"{field}_max"]
        if low is not None and high is not None:
            yield f"{label} {f'{low:g} to ' if low != high else ''}{amount(high, unit)}"


def _bms_details(pack: Report) -> Iterator[str]:
    words = [wording.format(pack[field]) for field, wording in _BMS_DETAILS.items() if pack.get(field) is not None]
    if pack.get("balancing") is not None:
        words.append("balancing" if pack["balancing"] else "not balancing")
    if words:
        yield f"  {', '.join(words)}"
    if wires := pack.get("wire_resistances"):
        yield f"  wire resistances {' '.join('?' if ohms is None else f'{1000 * ohms:.0f}' for ohms in wires)} mΩ"


def _details(details: Report) -> Iterator[str]:
    for key, value in details.items():
        if key == "modules" and isinstance(value, list):
            yield from _modules(value)
        elif key not in DETAIL_FIELDS:
            yield f"  {_detail(key, value)}"


def _detail(key: str, value: object) -> str:
    if isinstance(value, bool):
        value = "yes" if value else "no"
    elif isinstance(value, list):
        value = ", ".join(map(str, value)) or "none"
    return f"{key.replace('_', ' ')} {value}"


def _modules(modules: list[Report]) -> Iterator[str]:
    def numbers(values: Sequence[float | None], width: int, decimals: int) -> str:
        return " ".join(("?" if value is None else f"{value:.{decimals}f}").rjust(width) for value in values)

    if modules:
        yield f"  {'module':<6} {'V':>6}  {'cells, V (* is being bled)':<41} {'°C':>5}"
    for module in modules:
        cells = " ".join(
            numbers([volts], 5, 3) + ("*" if number in module["balancing"] else " ")
            for number, volts in enumerate(module["cells"], 1)
        )
        voltage, temperatures = numbers([module["voltage"]], 6, 2), numbers(module["temperatures"], 5, 1)
        yield f"  {module['module']:<6} {voltage}  {cells} {temperatures}  {', '.join(module['flags'])}"


def _past_faults(report: Report) -> Iterator[str]:
    if (past := report["status"].get("past_faults")) is None:
        return
    yield "Faults since the agent started" + (", and when each last began:" if past else ": none.")
    for letter, began in past.items():
        lasting = " (still there)" if letter in report["state"]["faults"] else ""
        yield f"  {letter}  {local_time(began)}  {title(_FAULT_NAMES[letter])}{lasting}"


def _health(report: Report) -> Iterator[str]:
    health = report["health"]
    broker = {True: "connected", False: "NOT CONNECTED", None: "not configured"}[health["broker_connected"]]
    scheduling = "real-time" if health["realtime"] else "not real-time"
    yield f"Broker {broker}. Tick {scheduling}, {health['missed_ticks']} missed."
    for key, value in report["remote_settings"].items():
        if not key.endswith(OUT_OF_SERVICE):  # a warning says so
            yield f"  Set by command: {key} = {value}"
    for battery, counts in health["rejected"].items():
        if counts:
            yield f"  {battery}: impossible values: {', '.join(f'{n} of {field}' for field, n in counts.items())}"
    for problem in health["problems"]:
        yield f"  {problem['device']}: {problem['latest']} ({problem['count']} so far)"


def _events(report: Report) -> Iterator[str]:
    for event in report["events"]:
        yield f"{local_time(event['time'])}  {event['message']}"
