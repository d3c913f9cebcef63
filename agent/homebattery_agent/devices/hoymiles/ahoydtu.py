"""AhoyDTU's web API."""

import json

from homebattery_agent.devices.hoymiles.driver import HoymilesOutput, InverterState, number_at
from homebattery_agent.devices.hoymiles.settings import Dtu
from homebattery_agent.drivers.actuator import OutputContext
from homebattery_agent.support.text import Text
from homebattery_agent.transports.http import HttpLink

STARTING, PRODUCING, WAS_PRODUCING = 1, 2, 3  # in any other status it has not been heard lately
AC_POWER = ("ch", 0, 2)

_REFUSALS = {
    "ERR_AUTH": Text("refuses the login. Check the password"),
    "ERR_PROTECTED": Text("needs its password. Add 'password'"),
    "ERR_INDEX": Text("has no such inverter. Check 'inverter'"),
    "ERR_LIMIT_NOT_ACCEPT": Text("cannot reach the inverter. Check its DC supply and the radio link"),
}


class AhoyDtuApi:
    """Reads and commands one inverter through an AhoyDTU."""

    def __init__(self, spec: Dtu) -> None:
        self._link = HttpLink(spec.server)
        self._index = int(spec.inverter)
        self._login = {"auth": spec.server.password} if spec.server.password else {}

    def read(self) -> InverterState:
        inverter = self._link.document(f"/api/inverter/id/{self._index}")
        if (status := number_at(inverter, "status")) is None:
            raise self._link.failure(_REFUSALS["ERR_INDEX"])
        return InverterState(
            reachable=status in (STARTING, PRODUCING, WAS_PRODUCING),
            producing=status == PRODUCING,
            percent=number_at(inverter, "power_limit_read"),
            rated_power=number_at(inverter, "max_pwr"),
            power=number_at(inverter, *AC_POWER),
        )

    def switch(self, on: bool) -> None:
        self._command("power", int(on))

    def limit(self, percent: float) -> None:
        self._command("limit_nonpersistent_relative", percent)

    def _command(self, command: str, value: float) -> None:
        body = json.dumps({"id": self._index, "cmd": command, "val": value} | self._login)
        reply = self._link.document("/api/ctrl", body.encode(), "application/json")
        if reply.get("success") is not True:
            raise self._link.failure(
                _REFUSALS.get(str(reply.get("error")), Text("refuses a command. Update its firmware"))
            )


def ahoydtu_output(spec: Dtu, context: OutputContext) -> HoymilesOutput:
    return HoymilesOutput(spec, context, AhoyDtuApi(spec))
