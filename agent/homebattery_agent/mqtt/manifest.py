"""The manifest, from which the integration builds its devices and entities."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from homebattery_agent import __version__
from homebattery_agent.config.model import Config
from homebattery_agent.mqtt import journal
from homebattery_agent.mqtt.catalogue import Entity
from homebattery_agent.mqtt.sizes import LARGEST_PAYLOAD, ROOM_FOR_TOPIC, in_parts

# A new number only for a change that an older reader would get wrong. Readers skip keys and platforms that are new.
VERSION = 1
VERSION_IN_PARTS = 2


def manifest(config: Config, entities: list[Entity], discovery_topics: list[str]) -> dict[str, Any]:
    return {
        "version": VERSION,
        "id": config.id,
        "agent_version": __version__,
        "profiles": config.profiles,
        "chemistry": config.chemistry,
        "batteries": [{"name": pack.name, "cells": pack.cells, "capacity": pack.capacity} for pack in config.batteries],
        "classes": config.classes,
        "feeds": list(feeds(config)),
        "journal": journal.VERSION,
        "preview": True,  # it knows that command
        "discovery_topics": discovery_topics,
        "entities": [_entry(config.id, entity) for entity in entities],
    }


def manifest_messages(whole: dict[str, Any], largest_packet: float) -> dict[str, str]:
    """By topic, in the order to send them. It stays whole if the broker takes it, since older readers need that."""
    if len(text := _compact(whole)) <= max(LARGEST_PAYLOAD, largest_packet - ROOM_FOR_TOPIC):
        return {"manifest": text}
    head: dict[str, Any] = whole | {"version": VERSION_IN_PARTS}
    entities = head.pop("entities")
    digest = hashlib.sha256(json.dumps(entities).encode()).hexdigest()[:16]
    parts = {
        f"manifest/{number}": _compact({"digest": digest, "entities": part})
        for number, part in enumerate(in_parts(entities), 1)
    }
    return parts | {"manifest": _compact(head | {"entity_parts": len(parts), "digest": digest})}


def _compact(document: dict[str, Any]) -> str:
    return json.dumps(document, separators=(",", ":"))


def _entry(agent_id: str, entity: Entity) -> dict[str, Any]:
    fields = {key: value for key, value in asdict(entity).items() if value is not None}
    return fields | {"unique_id": entity.unique_id(agent_id), "entity_id": entity.entity_id(agent_id)}


def feeds(config: Config) -> Iterator[dict[str, Any]]:
    sources = [("battery", pack.name, pack.period, pack.source) for pack in config.batteries]
    if config.meter:
        sources.append(("meter", "meter", config.meter.period, config.meter.source))
    for kind, name, period, source in sources:
        if source and source.feed_topic:
            yield {"kind": kind, "name": name, "topic": source.feed_topic, "period": period}
