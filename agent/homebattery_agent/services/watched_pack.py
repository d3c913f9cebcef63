"""One pack of the running agent, as its health is watched."""

import logging
from typing import Any, get_args

from homebattery_agent.config.model import ESTIMATE, Battery
from homebattery_agent.config.signals import cell_signals, probe_signals
from homebattery_agent.engine.snapshots import Snapshot
from homebattery_agent.health.dismissals import Dismissals
from homebattery_agent.health.estimates import Estimate
from homebattery_agent.health.findings import Finding, Kind
from homebattery_agent.health.monitor import PackMonitor
from homebattery_agent.health.pack import Pack
from homebattery_agent.health.saved import UnusableStateError
from homebattery_agent.protection.health_warnings import ESTIMATED_SOC, FINDING, SOC_MISMATCH
from homebattery_agent.store.health_file import StoredPack
from homebattery_agent.support.text import Text, sentences

_FIELDS = ("current", "voltage", "soc", "cell_min", "cell_max", "temperature_min")
_DOUBTS = ("offline", "frozen")
# In points: the band within which an estimate takes over from the BMS, and the one beyond which it hands back.
SURE_BAND, UNSURE_BAND = 25, 40

_LOGGER = logging.getLogger(__name__)


class WatchedPack:
    """A pack's monitor and dismissals, and the signals that it reads and sets."""

    def __init__(self, battery: Battery, chemistry: str, stored: StoredPack) -> None:
        self.name = battery.name
        self.battery = battery
        self.dismissals = Dismissals(stored.dismissed)
        self._is_fed = False  # by the latest sample
        self._warned: dict[Kind, set[int]] = {}  # the cells of each warning, when last asked
        self._cells, self._probes = cell_signals(battery), probe_signals(battery)
        pack = Pack(battery.name, chemistry, battery.cells, battery.judged_capacity)
        try:
            self.monitor = PackMonitor(pack, stored.learnt)
        except UnusableStateError as error:
            _LOGGER.warning("What was learnt of the health of %s is not used: %s.", self.name, error)
            self.monitor = PackMonitor(pack)

    def stored(self) -> StoredPack:
        return StoredPack(self.monitor.export(), dict(self.dismissals.sizes))

    def feed(self, now: float, snapshot: Snapshot) -> None:
        self._is_fed = not any(snapshot.value(f"{self.name}.{doubt}") for doubt in _DOUBTS)
        if not self._is_fed:
            return
        value = snapshot.value
        reading: Any = {field: known for field in _FIELDS if (known := value(f"{self.name}.{field}")) is not None}
        if any(cells := [*map(value, self._cells)]):
            reading["cells"] = cells
        if probes := [probe for probe in map(value, self._probes) if probe is not None]:
            reading["temperatures"] = probes
        self.monitor.add(now, reading)

    def estimate(self, now: float) -> Estimate:
        estimate = self.monitor.estimate(now)
        self.dismissals.review(estimate.findings)
        return estimate

    def offer(self, estimate: Estimate, snapshot: Snapshot) -> dict[str, float]:
        """Its state of charge for the engine, if the owner has chosen it and it is sure enough. Else that lapses."""
        signal, band = f"{self.name}.{ESTIMATED_SOC}", estimate.soc
        if self.battery.soc_from != ESTIMATE or not band or not self._is_fed:
            return {}
        widest = SURE_BAND if snapshot.value(signal) is None else UNSURE_BAND
        return {signal: round(band.value, 1)} if band.high - band.low <= widest else {}

    def warnings(self, estimate: Estimate, snapshot: Snapshot) -> dict[str, tuple[int, str]]:
        """By signal: its value, and what to tell the owner."""
        mismatch = estimate.bms_disagrees or bool(estimate.bms_capacity)
        result = {f"{self.name}.{SOC_MISMATCH}": (int(mismatch), self._mismatch(estimate, snapshot))}
        return result | {f"{self.name}.{FINDING}{kind}": _worst(self._found(estimate, kind)) for kind in get_args(Kind)}

    def newcomers(self, estimate: Estimate) -> list[Finding]:
        """The findings that have joined a warning which stood already, and so does not trip again."""
        joined: list[Finding] = []
        for kind in get_args(Kind):
            found, before = self._found(estimate, kind), self._warned.get(kind)
            joined += (each for each in found if before and each.cell not in before)
            self._warned[kind] = {each.cell for each in found}
        return joined

    def _found(self, estimate: Estimate, kind: Kind) -> list[Finding]:
        return [each for each in estimate.findings if each.kind == kind and each not in self.dismissals]

    def _mismatch(self, estimate: Estimate, snapshot: Snapshot) -> str:
        if estimate.bms_capacity:
            return Text(
                "It counts as if the pack had {counted:.0f} Ah, and 'capacity' is {rated:.0f}. Check both.",
                counted=estimate.bms_capacity,
                rated=estimate.rated_capacity,
            )
        band, said = estimate.soc, snapshot.value(f"{self.name}.soc")
        if not (estimate.bms_disagrees and band) or said is None:
            return ""
        return Text(
            "It says {said:.0f} %, and the pack's current and voltages say {low:.0f} to {high:.0f} %."
            " Charge the pack to full, which sets most BMSs right.",
            said=said,
            low=band.low,
            high=band.high,
        )


def _worst(findings: list[Finding]) -> tuple[int, str]:
    """The cell of the largest, and the evidence of each."""
    if not findings:
        return 0, ""
    ranked = sorted(findings, key=lambda finding: -finding.size)
    return ranked[0].cell, sentences(*(each.evidence for each in ranked), ranked[0].advice)
