"""What a restart must not forget besides the latches, as counters of the state file.

| Key | Value |
|---|---|
| `kept:lock:CHECK:SIGNAL:ORIGIN` | A lock that its next reading alone would not bring back; its value in millionths |
| `kept:field:DRIVER:SIGNAL` | A field that a pack has had; its `Tenure` |
| `kept:frozen:DRIVER:PACK` | The fingerprint of readings that stand still |
| `kept:reversed:SENSOR:PACK` | 1 while its current is turned round |
| `kept:sign_doubt:SENSOR:PACK` | Otherwise, how often it has run against its pack, or -1 if it has run with it |
"""

from collections.abc import Mapping
from itertools import product

from homebattery_agent.config.model import Battery, Config
from homebattery_agent.config.plan import Plan
from homebattery_agent.config.row import Row
from homebattery_agent.config.signals import cell_signals, current_sensor, input_name, required_signals, watched_signals
from homebattery_agent.engine.core import Engine
from homebattery_agent.engine.results import Finding
from homebattery_agent.engine.snapshots import Snapshot
from homebattery_agent.engine.vocabulary import Tenure, Test
from homebattery_agent.protection.effects import GENERATE
from homebattery_agent.protection.rule import Level
from homebattery_agent.protocols.reading import FLAG_FIELDS
from homebattery_agent.store.database import KEPT_LOCK
from homebattery_agent.store.latches import Trips, restore_trip

PREFIX = "kept:"


class Memory:
    """Carries locks, and the fields that each pack has had, between an engine and the counters."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        config = plan.config
        self._locks = {index: _lock_key(row) for index, row in enumerate(plan.rows) if _is_kept(row)}
        # With the driver in the key, a pack that gets another BMS begins anew.
        self._fields = {
            signal: f"{PREFIX}field:{pack.driver}:{signal}"
            for pack in config.batteries
            for signal in _kept_fields(pack, config)
        }
        self._required = {signal for pack in config.batteries for signal in required_signals(pack, config)}
        packs = config.batteries if config.supervises_packs else ()
        self._frozen = {f"{pack.name}.frozen": f"{PREFIX}frozen:{pack.driver}:{pack.name}" for pack in packs}
        self._sensors = {pack.name: f"{current_sensor(pack, config)}:{pack.name}" for pack in packs}

    def updated(self, counters: Mapping[str, int], snapshot: Snapshot) -> dict[str, int]:
        kept = {key: value for key, value in counters.items() if not key.startswith(PREFIX)}
        for finding in snapshot.findings():
            if finding.tripped and finding.check in self._locks:
                kept[f"{self._locks[finding.check]}:{finding.origin}"] = round(finding.value * 1e6)
        for signal, tenure in snapshot.tenures(list(self._fields)).items():
            if tenure == Tenure.LOST or signal not in self._required:
                kept[self._fields[signal]] = tenure
        for pack, sensor in self._sensors.items():
            if snapshot.value(f"{pack}.reversed"):
                # Without its doubt, so that one reading undoes it if the sensor is rewired during a stop.
                kept[f"{PREFIX}reversed:{sensor}"] = 1
            elif doubt := snapshot.value(f"{pack}.sign_doubt"):
                kept[f"{PREFIX}sign_doubt:{sensor}"] = max(int(doubt), -1)
        return kept | {key: int(value) for signal, key in self._frozen.items() if (value := snapshot.value(signal))}

    def restored(self, snapshot: Snapshot) -> list[Finding]:
        """The locks that stand because they were kept. The engine has no event for them."""
        silent = self._locks.keys() - snapshot.last_trips().keys()
        return [finding for finding in snapshot.findings() if finding.tripped and finding.check in silent]

    def restore(self, counters: Mapping[str, int], engine: Engine, trips: Trips = ()) -> None:
        config, inbox = self._plan.config, engine.inbox
        may_be_lost = config.off_grid and config.supervises_packs
        tenures = {signal: counters[key] for signal, key in self._fields.items() if key in counters}
        inbox.expect(
            {
                name: Tenure.LOST if may_be_lost and kept == Tenure.LOST else Tenure.BOUND
                for name, kept in tenures.items()
            }
        )
        for (pack, sensor), field in product(self._sensors.items(), ("reversed", "sign_doubt")):
            if (key := f"{PREFIX}{field}:{sensor}") in counters:
                inbox.submit({f"{pack}.{field}": counters[key]})
        if config.restart_clears_latches:
            return
        inbox.submit({signal: counters[key] for signal, key in self._frozen.items() if key in counters})
        checks = {key: index for index, key in self._locks.items()}
        for stored, millionths in counters.items():
            key, _, origin = stored.rpartition(":")
            if key in checks and origin in engine.names.indexes:
                restore_trip(self._plan, engine, checks[key], millionths / 1e6, origin, trips)


def _is_kept(row: Row) -> bool:
    rule = row.rule
    if rule.effects & GENERATE:
        return True
    if rule.level != Level.LOCK or rule.latch is not None:
        return False
    if rule.trips.test in (Test.ABOVE, Test.BELOW):
        return bool(rule.hysteresis or rule.retry_after)
    return rule.trips.signal.rpartition(".")[2] in FLAG_FIELDS  # a flag may be sent only when it changes


def _lock_key(row: Row) -> str:
    return f"{KEPT_LOCK}{row.rule.name}:{row.signal(row.rule.trips.signal)}"


def _kept_fields(pack: Battery, config: Config) -> list[str]:
    """The first cell stands for all. What the file no longer maps is not waited for."""
    possible = pack.source.possible_fields() if pack.source else None
    left_out = {*cell_signals(pack)[1:], *(input_name(pack, f"{each}_count") for each in ("cell", "temperature"))}
    return [
        signal
        for signal in watched_signals(pack, config)
        if signal not in left_out and (possible is None or _field_of(signal) in possible)
    ]


def _field_of(signal: str) -> str:
    field = signal.partition(".")[2].removeprefix("reported_")
    kind, _, number = field.rpartition("_")
    return f"{kind}s" if number.isdecimal() else field
