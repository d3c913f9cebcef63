"""No message outgrows a broker's packet limit, however many packs there are."""

import json

import pytest

from tests.support.agent import payload
from tests.support.mosquitto import Mosquitto
from tests.support.scenario import pack
from tests.support.site import BASE, SLOW

LIMIT = 256_000


def packs(count, **changes):
    return [
        pack(f"rack{number}".ljust(32, "x"), topic=f"bms/{number}", period=SLOW, **changes) for number in range(count)
    ]


def report(site, reading):
    for number in range(64):
        site.observer.publish(f"bms/{number}", reading)


def largest_message(site):
    observer = site.observer
    return max(
        len(topic) + len(message.text.encode()) for topic in observer.topics() for message in observer.history(topic)
    )


@pytest.fixture
def limited(site):
    site.broker = Mosquitto(site.folder, largest_packet=LIMIT).start()


def test_64_packs_that_all_trip_at_once(site):
    site.start(batteries=packs(64))
    site.wait_for("announced_by", "discovery")
    head = site.latest("manifest")
    parts = [site.latest(f"manifest/{number + 1}") for number in range(head["entity_parts"])]
    assert (head["version"], {part["digest"] for part in parts}) == (2, {head["digest"]})
    discovered = [site.observer.latest(topic)["components"].values() for topic in head["discovery_topics"]]
    listed = [entity["unique_id"] for part in parts for entity in part["entities"]]
    assert sorted(listed) == sorted(each["unique_id"] for device in discovered for each in device)

    report(site, payload(current=900) | {"cells": [1.9, 3.9] * 8, "temps": [-35, 90], "protection": True})
    status = site.wait_for("status", lambda status: "reasons_left_out" in status)
    assert any(reason["level"] == "warning" for reason in status["reasons"])
    site.request("reset")
    assert largest_message(site) < LIMIT


def test_a_broker_with_a_limit_gets_the_longest_pack_in_parts(site, limited):
    site.start(batteries=packs(2, cells=256))
    site.wait_for("announced_by", "discovery")
    assert largest_message(site) < LIMIT


def test_a_broker_without_a_limit_gets_the_manifest_that_the_first_integration_reads(site):
    site.start(batteries=[pack(f"rack{number}", topic=f"bms/{number}", period=SLOW) for number in range(16)])
    manifest = site.latest("manifest")
    assert (manifest["version"], len(json.dumps(manifest)) > LIMIT) == (1, True)
    assert "rack15" in json.dumps(manifest["entities"])
    assert f"{BASE}/manifest/1" not in site.observer.topics()
