"""An inverter with its solar charger. It knows the battery only by the bytes on its CAN bus."""

import math
import struct
from collections import deque

LIMITS, STATE_OF_CHARGE, SMA_ALARMS = 0x351, 0x355, 0x35A
PROTOCOLS = {"deye": "pylontech", "plain": "pylontech", "victron": "victron", "sma": "sma"}
PULL_THE_VOLTAGE_DOWN = ("deye", "victron", "sma")
SMA_PATIENCE = 60  # s without a state of charge
VICTRON_PATIENCE = 5  # s without limits
EMPTY = 20  # %, where one that obeys only the state of charge stops, as the manual has its owner set it


class Inverter:
    def __init__(self, house):
        self._house = house
        self._on_the_way = deque()
        self.own_voltage = house.chemistry.charge_voltage * house.chemistry.cells  # where no limit is obeyed
        self.voltage_limit = self.charge_limit = self.discharge_limit = 0
        self.soc, self.alarm = None, False
        self._limits_heard = self._soc_heard = -math.inf

    def hear(self, now, frames):
        self._on_the_way.append((now + self._house.lag, frames))

    def orders(self, now):
        """The voltage, the charge current and the discharge current that it keeps to."""
        house = self._house
        while self._on_the_way and self._on_the_way[0][0] <= now:
            self._decode(now, self._on_the_way.popleft()[1])
        if house.make is None:
            return self.own_voltage, math.inf, math.inf
        if self._has_shut_down(now):
            return math.inf, 0, 0
        if house.obeys == "soc":
            return self.own_voltage, math.inf if self.soc < 100 else 0, math.inf if self.soc > EMPTY else 0
        charge, discharge = self.charge_limit, self.discharge_limit
        if house.obeys == "all_but_zero":
            charge, discharge = charge or math.inf, discharge or math.inf
        # Off grid it cannot shed load. It carries the house or stops, and a Sunny Island does not even stop.
        if house.off_grid and (discharge or house.make == "sma"):
            discharge = math.inf
        return self.voltage_limit, charge, discharge

    @property
    def pulls_down(self):
        """Whether it discharges to reach a charge voltage below the battery's, whatever its discharge limit."""
        return self._house.make in PULL_THE_VOLTAGE_DOWN and self._house.obeys != "soc"

    def _has_shut_down(self, now):
        if self._house.make == "sma":
            return self.alarm or now - self._soc_heard > SMA_PATIENCE
        if self._house.make == "victron" and now - self._limits_heard > VICTRON_PATIENCE:
            return True
        return self.soc is None and self._house.obeys == "soc"

    def _decode(self, now, frames):
        for can_id, data in frames:
            if can_id == LIMITS:
                volts, charge, discharge = struct.unpack_from("<Hhh", data)
                self.voltage_limit, self.charge_limit, self.discharge_limit = volts / 10, charge / 10, discharge / 10
                self._limits_heard = now
            elif can_id == STATE_OF_CHARGE:
                self.soc, self._soc_heard = int.from_bytes(data[:2], "little"), now
            elif can_id == SMA_ALARMS:
                # Each alarm is a pair of bits, of which the lower raises it and the upper clears it.
                bits = int.from_bytes(data[:4], "little")
                self.alarm = bool(bits & ~(bits >> 1) & 0x55555555)
