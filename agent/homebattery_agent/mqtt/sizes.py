"""Keeps every message small enough for a broker with a packet limit of 256 KB."""

import json
from collections.abc import Callable, Iterable
from typing import Any

ROOM_FOR_TOPIC = 1000
LARGEST_PAYLOAD = 256_000 - ROOM_FOR_TOPIC
LARGEST_LIST = 200_000  # leaves room for the rest of its message


def in_parts(entries: Iterable[Any], encode: Callable[[Any], str] = json.dumps) -> list[list[Any]]:
    parts: list[list[Any]] = [[]]
    size = 0
    for entry in entries:
        length = len(encode(entry)) + len(", ")
        if parts[-1] and size + length > LARGEST_LIST:
            parts.append([])
            size = 0
        parts[-1].append(entry)
        size += length
    return parts


def fitted_status(status: dict[str, Any]) -> dict[str, Any]:
    """If there are too many reasons, the least critical go, but every check keeps its first."""
    reasons = status["reasons"]
    if len(reasons) < 25 or len(json.dumps(status)) <= LARGEST_PAYLOAD:
        return status
    firsts = {reason["check"]: index for index, reason in reversed(list(enumerate(reasons)))}.values()
    ranked = list(dict.fromkeys([*sorted(firsts), *range(len(reasons))]))
    kept = sorted(ranked[: len(in_parts(reasons[index] for index in ranked)[0])])
    return status | {"reasons": [reasons[index] for index in kept], "reasons_left_out": len(reasons) - len(kept)}
