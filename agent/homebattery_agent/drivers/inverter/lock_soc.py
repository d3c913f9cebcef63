"""The state of charge that carries a lock to an inverter that obeys nothing else."""

from homebattery_agent.drivers.inverter.bank import BankReport
from homebattery_agent.support.carried import Carried

EMPTY, FULL = 0, 100
RESTING = 20  # where an inverter is set to stop discharging, and does not yet charge from the grid
# With no other alarm, the second lock is not for the cells' sake, and must not undo the first.
_SOLE_DANGERS = {frozenset(["low voltage"]): EMPTY, frozenset(["high voltage"]): FULL}


class LockSoc(Carried):
    """The state of charge that is sent under a lock.

    0 % also invites a charge and 100 % a discharge, so each is sent only where it stops more than it starts.
    """

    carried = ("_stopping",)

    def __init__(self) -> None:
        self._stopping: float | None = None  # the end that has last stopped a current, while its lock lasts

    def follow(self, bank: BankReport, rest_current: float) -> float:
        flags = bank.alarms | bank.warnings
        is_low = not flags.isdisjoint(("low voltage", "low cell voltage"))
        is_high = not flags.isdisjoint(("high voltage", "high cell voltage"))
        soc = bank.sent_soc
        if bank.charge_locked and bank.discharge_locked:
            # It cannot say both, so it says what stops the current that flows.
            if bank.current is not None and abs(bank.current) > rest_current:
                self._stopping = FULL if bank.current > 0 else EMPTY
                self._stopping = _SOLE_DANGERS.get(bank.alarms, self._stopping)
            if self._stopping is not None:
                return self._stopping
            return RESTING if is_low else FULL if is_high else max(RESTING, soc)
        self._stopping = None
        if bank.charge_locked:
            self._stopping = None if is_low else FULL
            return FULL
        if bank.discharge_locked and (is_low or (bank.charge_current_limit and not is_high)):
            self._stopping = None if is_high else EMPTY
            return EMPTY
        return RESTING if bank.discharge_locked else soc if bank.charge_current_limit else max(RESTING, soc)
