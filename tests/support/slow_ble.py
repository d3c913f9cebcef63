"""Runs inside the agent, from its sitecustomize: a Bluetooth BMS that takes its time to connect.

It stands in for the link, whose libraries need a newer Python. The file `ble.json` beside it says how it behaves.
"""

import asyncio
import json
import sys
from pathlib import Path
from types import SimpleNamespace

from homebattery_agent.devices.ble import settings


def _told(key):
    return json.loads(Path(__file__).with_name("ble.json").read_text())[key]


class Link:
    make = "jbd"

    def __init__(self, _target):
        pass

    async def find(self):
        await asyncio.sleep(_told("connects_in"))

    async def read(self):
        return {"cell_voltages": [_told("cells")] * 16, "current": -5, "temperature": 20, "battery_level": 60}

    async def close(self):
        pass


settings.OLDEST_PYTHON, settings.LIBRARIES, settings.makes = (), (), list
sys.modules["homebattery_agent.devices.ble.link"] = SimpleNamespace(BleLink=Link)
