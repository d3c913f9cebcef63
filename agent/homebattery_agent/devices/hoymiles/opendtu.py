"""OpenDTU's web API."""

import json
from typing import Any
from urllib.parse import urlencode

from homebattery_agent.devices.hoymiles.driver import HoymilesOutput, InverterState, number_at
from homebattery_agent.devices.hoymiles.settings import Dtu
from homebattery_agent.drivers.actuator import OutputContext
from homebattery_agent.support.text import Text
from homebattery_agent.transports.http import HttpLink

RELATIVE_NOT_PERSISTENT = 1


class OpenDtuApi:
    """Reads and commands one inverter through an OpenDTU."""

    def __init__(self, spec: Dtu) -> None:
        self._link = HttpLink(spec.server)
        self._serial = spec.inverter
        self._rated_power: float | None = None

    def read(self) -> InverterState:
        if not self._rated_power:
            self._rated_power = number_at(self._link.document("/api/limit/status"), self._serial, "max_power")
        listed = self._link.document(f"/api/livedata/status?inv={self._serial}").get("inverters")
        for inverter in listed if isinstance(listed, list) else ():
            if isinstance(inverter, dict) and inverter.get("serial") == self._serial:
                return InverterState(
                    reachable=inverter.get("reachable") is True,
                    producing=inverter.get("producing") is True,
                    percent=number_at(inverter, "limit_relative"),
                    rated_power=self._rated_power,
                    power=number_at(inverter, "AC", "0", "Power", "v"),
                )
        raise self._link.failure(Text("has no inverter {serial}. Check 'serial'", serial=self._serial))

    def switch(self, on: bool) -> None:
        self._command("/api/power/config", {"power": on})

    def limit(self, percent: float) -> None:
        self._command("/api/limit/config", {"limit_type": RELATIVE_NOT_PERSISTENT, "limit_value": percent})

    def _command(self, path: str, values: dict[str, Any]) -> None:
        form = urlencode({"data": json.dumps({"serial": self._serial} | values)})
        reply = self._link.document(path, form.encode(), "application/x-www-form-urlencoded")
        if reply.get("type") != "success":
            code = str(number_at(reply, "code"))
            raise self._link.failure(Text("refuses a command with code {code}. Check 'serial'", code=code))


def opendtu_output(spec: Dtu, context: OutputContext) -> HoymilesOutput:
    return HoymilesOutput(spec, context, OpenDtuApi(spec))
