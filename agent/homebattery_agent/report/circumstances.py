"""What the other readings say about a finding. Where they say something, it takes the place of the rule's advice."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from homebattery_agent.config.model import Battery
from homebattery_agent.config.plan import Plan
from homebattery_agent.config.row import Row
from homebattery_agent.config.signals import BANK, MAX_PROBES, cell_signals, probe_signals, required_signals
from homebattery_agent.engine.results import Finding
from homebattery_agent.engine.snapshots import Snapshot
from homebattery_agent.engine.vocabulary import Tenure, Test
from homebattery_agent.protection.rule import Level
from homebattery_agent.protocols.reading import FLAG_FIELDS
from homebattery_agent.report.bounds import limited_by
from homebattery_agent.report.own_locks import Previous, way_back
from homebattery_agent.support.text import Text, figure, filled, listed, sentences

ODD_PROBE = 12  # °C from every other probe
BURNING = 100  # °C, which is a fault on a fuse too
WHOLE_CELL = 0.25  # of a cell's voltage, within which a gap is taken for a number of cells

# What a device has said of its own trouble, by a battery's name or an output's signal. The engine does not carry it.
Causes = Mapping[str, str]

_PROBE = re.compile(r".+\.temperature_\d+")


class Circumstances(NamedTuple):
    """The state of things at about the time of a finding."""

    plan: Plan
    snapshot: Snapshot
    causes: Causes
    previous: Previous | None = None

    def undo(self, finding: Finding) -> dict[str, Any]:
        """For a lock that comes from a changed threshold, the field that holds the `set` which takes it back."""
        row = self.plan.rows[finding.check]
        value = way_back(row, finding, self.previous or {})
        return {} if value is None else {"undo": {"key": f"{row.rule.name}.threshold", "value": value}}

    def advice(self, finding: Finding) -> str | None:
        row = self.plan.rows[finding.check]
        if (previous := way_back(row, finding, self.previous or {})) is not None:
            return Text(
                "This comes from a changed setting: the limit was {previous} before."
                " If that was a mistake, set it back.",
                previous=figure(previous, row.rule.unit),
            )
        signal = row.signal(row.rule.trips.signal)
        field, pack = signal.rpartition(".")[2], row.battery
        if signal in self.causes:
            return self.causes[signal]
        if signal == f"{BANK}.excess_load":
            return self._load()
        if signal == f"{BANK}.time_left":
            return self._time_left()
        return self._of_pack(pack, field, row, finding) if pack else None

    def _of_pack(self, pack: Battery, field: str, row: Row, finding: Finding) -> str | None:
        if field in FLAG_FIELDS:
            return self._trip(pack, field, row)
        if field == "offline" and row.rule.level == Level.LOCK:
            return self._no_ride(pack, filled(row.rule.advice))
        if (
            field == "frozen"
            and len(self.plan.config.batteries) > 1
            and not self.snapshot.value(f"{pack.name}.current")
        ):
            return Text(
                "Its breaker or fuse may be open, or its BMS may hang. To let the other packs carry on, disconnect it"
                " and run 'homebattery pack {battery} out'.",
                battery=pack.name,
            )
        if field == "reversed":
            return _turn(pack)
        if field == "voltage_gap":
            return self._mismatch(pack)
        if field in ("faulty", "probe_lost"):
            advice = sentences(filled(row.rule.advice), self._other_lost_probes(pack, finding))
            return self._missing(pack, finding.origin, advice)
        if field == "out":
            return self._out(pack)
        if _PROBE.fullmatch(finding.origin) and not row.rule.problem:
            return self._probe(pack, row, finding)
        return None

    def _probe(self, pack: Battery, row: Row, finding: Finding) -> str | None:
        advice = [self._odd_probe(pack, finding) if not pack.probes and finding.value < BURNING else None]
        if row.rule.level == Level.CRITICAL and row.rule.armed_by:
            advice.append(Text("A current went on against the lock. If it ran the other way, change 'invert_current'."))
        return sentences(*filter(None, advice)) or None

    def was_hot(self, probe: str) -> bool:
        """Whether it was last seen beyond a lock on heat. Such a probe may have burnt, and cannot be let go."""
        rules = (self.plan.rows[each.check].rule for each in self.snapshot.findings() if each.origin == probe)
        locks = any(rule.level >= Level.LOCK and rule.trips.test == Test.ABOVE for rule in rules)
        return bool(_PROBE.fullmatch(probe)) and (locks or self.snapshot.signal(probe).ran_high)

    def _trip(self, pack: Battery, flag: str, row: Row) -> str:
        config, cause = self.plan.config, self.causes.get(pack.name)
        alarms = cause and listed(map(Text, cause.split(", ")))
        advice = Text("It gives the cause as: {alarms}.", alarms=alarms) if alarms else filled(row.rule.advice)
        way_out = ""
        if self.snapshot.value(f"{pack.name}.{flag}") is None and not self.snapshot.value(f"{pack.name}.offline"):
            way_out = Text("It has not sent that flag since. If the trip is over, run 'homebattery forget {battery}'.")
        elif config.off_grid and len(config.batteries) > 1 and row.rule.level == Level.LOCK:
            way_out = Text(
                "Its readings do not show that it is cut off. To let the other packs carry on, disconnect it and run"
                " 'homebattery pack {battery} out'."
            )
        return sentences(advice, filled(way_out, battery=pack.name))

    def _no_ride(self, pack: Battery, advice: str) -> str | None:
        config = self.plan.config
        if not (config.off_grid and config.bank.ride_through and config.supervises_packs):
            return None
        if self.snapshot.signal(f"{pack.name}.surely_left").time is None:
            return None  # it has never been read
        if self.snapshot.value(f"{pack.name}.ride_ends_at"):
            return sentences(Text("Its time to ride through is up."), advice)
        return sentences(Text("Its last reading was too near a lock to ride through."), advice)

    def _other_lost_probes(self, pack: Battery, finding: Finding) -> str:
        tenures = self.snapshot.tenures([name for name in probe_signals(pack) if name != finding.origin])
        lost = [name.rpartition("_")[2] for name, tenure in tenures.items() if tenure == Tenure.LOST]
        count = len(tenures) - len(lost)
        return Text("Also lost: probe {lost}. Still working: {count}.", lost=listed(lost), count=count) if lost else ""

    def _load(self) -> str | None:
        load, limit = (self.snapshot.value(f"{BANK}.{name}") for name in ("known_discharge_current", "bearable_load"))
        if load is None or limit is None or load <= limit:
            return None
        bound = limited_by(self.plan, self.snapshot, f"{BANK}.bearable_load", "discharge")
        return Text(
            "It draws {load} A, and the limit is {limit} A ({bound}). Take some load off.",
            load=round(load),
            limit=round(limit),
            bound=bound,
        )

    def _time_left(self) -> str | None:
        minutes, load = (self.snapshot.value(f"{BANK}.{name}") for name in ("time_left", "known_discharge_current"))
        if minutes is None or load is None or load <= 0:
            return None
        left = Text("Less than 2 minutes") if minutes < 2 else Text("About {count} minutes", count=round(minutes))
        return Text("{left} are left at {load} A. Take some load off, or start charging.", left=left, load=round(load))

    def _mismatch(self, pack: Battery) -> str | None:
        fields = ("voltage", "voltage_excess", "cell_min", "cell_max")
        voltage, excess, lowest, highest = (self.snapshot.value(f"{pack.name}.{field}") for field in fields)
        if voltage is None or excess is None or lowest is None or highest is None:
            return None
        fact = Text(
            "It reads {voltage:.1f} V, and its cells add up to about {sum:.1f} V.",
            voltage=round(voltage, 1),
            sum=round(voltage - excess, 1),
        )
        hidden = 2 * excess / (lowest + highest)
        advice = Text("Measure it with a meter, and check its sense wires, 'cells' and the voltage's scale.")
        if hidden > 0.5 and abs(hidden - round(hidden)) < WHOLE_CELL * round(hidden) ** 0.5:
            advice = Text(
                "If it has {likely} cells, correct 'cells: {cells}'."
                " If not, its cell readings may be stuck: measure it with a meter.",
                likely=pack.cells + round(hidden),
                cells=pack.cells,
            )
        return sentences(fact, advice)

    def _missing(self, pack: Battery, signal: str, advice: str) -> str | None:
        if signal == f"{pack.name}.cell_count":
            return Text(
                "Its BMS does not send {count} cells. Check the BMS, and 'cells' in the configuration.",
                count=pack.cells,
            )
        if self.was_hot(signal):
            return Text("It was last seen very hot. Look at the pack now, from a safe distance.")
        if signal.rpartition(".")[2] in FLAG_FIELDS:
            advice = Text("Its BMS answers, but not with its alarms. 'homebattery status' lists what failed.")
        cells = cell_signals(pack)
        is_one_cell = signal in cells and any(self.snapshot.value(cell) is not None for cell in cells)
        if is_one_cell or signal in required_signals(pack, self.plan.config) or signal.endswith("_count"):
            return advice
        return sentences(advice, Text("If it is gone for good, run 'homebattery forget {battery}'.", battery=pack.name))

    def _out(self, pack: Battery) -> str:
        if self.snapshot.value(f"{pack.name}.ignored"):
            return Text("Put it back with 'homebattery pack {battery} in'.", battery=pack.name)
        return Text(
            "Current has flowed through it, so its readings count as before."
            " Disconnect it, and run 'homebattery pack {battery} out' again.",
            battery=pack.name,
        )

    def _odd_probe(self, pack: Battery, finding: Finding) -> str | None:
        readings = zip(range(1, MAX_PROBES + 1), probe_signals(pack), strict=True)
        others = {
            number: value
            for number, signal in readings
            if signal != finding.origin and (value := self.snapshot.value(signal)) is not None
        }
        if not others or min(abs(value - finding.value) for value in others.values()) < ODD_PROBE:
            return None
        nearest = figure(min(others.values(), key=lambda value: abs(value - finding.value)), "°C")
        return Text(
            "The next probe reads {nearest}. Look at the pack. Only if this probe is not on a cell,"
            " list those that are: 'probes: {others}'.",
            nearest=nearest,
            others=str(list(others)),
        )


def _turn(pack: Battery) -> str:
    advice = Text("Change 'invert_current' for it.")
    if shunt := pack.current_from:
        advice = Text("Turn the sign of the signal {signal}, by its own 'scale' or 'invert_current'.", signal=shunt)
    rewired = Text("If you have rewired its sensor instead, run 'homebattery forget {battery}'.", battery=pack.name)
    return sentences(advice, rewired)
