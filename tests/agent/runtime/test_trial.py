"""What a reload asks of a source that sends each value in a message of its own."""

import asyncio
from types import SimpleNamespace

import pytest

from homebattery_agent.drivers.source import Source
from homebattery_agent.runtime.trial import FailedTrialError, await_pace


def new_source():
    return Source(SimpleNamespace(name="shed", period=1, submit=lambda _: None))


def test_cells_and_probes_that_come_one_by_one_add_up_and_a_whole_list_replaces_them():
    source = new_source()
    for reading in ({"temperatures": [20, None]}, {"cells": {0: 3.1}}, {"cells": {1: 3.2}, "temperatures": {2: 22}}):
        source.deliver(reading)
    assert source.latest == {"cells": {0: 3.1, 1: 3.2}, "temperatures": {0: 20, 2: 22}}
    source.deliver({"cells": [3.3]})
    assert source.latest["cells"] == [3.3]


def test_the_messages_of_one_burst_do_not_pass_for_a_faster_pace():
    async def one_burst():
        source = new_source()
        trial = asyncio.create_task(await_pace(source, 0.1, 0.3))
        for reading in ({"voltage": 52.8}, {"cells": {0: 3.3}}, {"cells": {1: 3.3}}):
            await asyncio.sleep(0.05)
            source.deliver(reading)
        await trial

    with pytest.raises(FailedTrialError, match="that period would lock"):
        asyncio.run(one_burst())
