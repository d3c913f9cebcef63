"""The charge voltage that an inverter is sent. Several discharge, past any limit, to reach one below the battery's."""

import math
from dataclasses import replace

from homebattery_agent.drivers.inverter.bank import BankReport
from homebattery_agent.support.carried import Carried

# V a cell and second
FALL_ABOVE_BATTERY = 0.02
FALL_WHILE_CHARGING = 0.003
FALL_OTHERWISE = 0.0002  # about as fast as a full battery settles by itself
LARGEST_EXCESS = 0.02  # V a cell
SAG = 0.02  # V a cell


class ChargeVoltageRamp(Carried):
    """Lowers the charge voltage gradually, and holds it at the battery's while discharge is stopped."""

    carried = ("_sent", "_time", "_of_all_packs", "_measured")

    def __init__(self) -> None:
        self._sent = self._time = self._of_all_packs = 0.0
        self._measured: float | None = None

    def apply(self, bank: BankReport, now: float, cells: int, target: float, rest_current: float) -> BankReport:
        wanted, elapsed = bank.charge_voltage_limit, max(0, now - self._time)
        if bank.voltage:
            # A pack that has fallen silent may be the highest.
            self._of_all_packs = self._of_all_packs if bank.packs_offline else bank.voltage
            self._measured = max(bank.voltage, self._of_all_packs)
        # Rounded up, since the frame is rounded down.
        level = min(target, math.ceil(round((self._measured or 0) * 10, 5)) / 10)
        is_stopped = not (bank.charge_current_limit or bank.discharge_current_limit)
        if is_stopped and bank.current is not None and bank.current <= rest_current:
            elapsed = 0  # there is no charge to stop, and a fall could only start a discharge
        slow = FALL_WHILE_CHARGING if (bank.current or 0) > rest_current else FALL_OTHERWISE
        self._sent = max(wanted, self._fallen(level, elapsed, cells, slow) if self._sent else level)
        self._time = now
        if bank.discharge_current_limit:
            return replace(bank, charge_voltage_limit=self._sent)
        self._sent = max(self._sent, level)
        if (bank.current or 0) < -rest_current:
            # The discharge itself holds the voltage down, so a limit that only met it would not end that.
            self._sent = max(self._sent, min(target, level + SAG * cells))
        if level - wanted > LARGEST_EXCESS * cells:
            # A limit that follows the battery's voltage would let a charger walk it upwards.
            bank = replace(bank, charge_current_limit=0, force_charge=False)
        return replace(bank, charge_voltage_limit=self._sent)

    def _fallen(self, level: float, elapsed: float, cells: int, slow: float) -> float:
        fast = FALL_ABOVE_BATTERY * cells
        time_above = min(elapsed, max(0, self._sent - level) / fast)
        return self._sent - fast * time_above - slow * cells * (elapsed - time_above)
