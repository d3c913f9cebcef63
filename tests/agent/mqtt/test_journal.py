import asyncio
import json
from types import SimpleNamespace

from homebattery_agent.mqtt import journal
from homebattery_agent.mqtt.sizes import LARGEST_PAYLOAD


def publish(batches, message=""):
    """Every message, once the last event is out."""

    async def run():
        subject = journal.Journal(SimpleNamespace(show=lambda _, payload: shown.append(json.loads(payload))))
        for size in batches:
            subject.add([subject.numbered({"message": message}) for _ in range(size)])
        async with asyncio.timeout(10):
            while shown[-1]["events"][-1]["number"] < sum(batches):
                await asyncio.sleep(0.01)

    shown = []
    asyncio.run(run())
    return shown


def test_a_flood_shares_messages_and_loses_no_event():
    shown = publish([1] * 500)
    assert len(shown) < journal.MESSAGES_AT_ONCE + 10
    assert {event["number"] for each in shown for event in each["events"]} == set(range(1, 501))


def test_it_holds_the_latest_and_fits_one_message():
    assert [len(each["events"]) for each in publish([300, 1])] == [300, journal.LENGTH]
    assert len(json.dumps(publish([200], "x" * 5000)[-1])) < LARGEST_PAYLOAD
