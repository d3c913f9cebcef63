from collections.abc import Mapping, Sequence

from homebattery_agent.engine.part import Names, Part

class Reserve(Part):
    """Estimates the charge that a pack has left above its lock."""

    def __init__(
        self,
        names: Names,
        *,
        pack: str,
        capacity: float,
        points: Sequence[tuple[float, float]],
        empty_at: str,
        margin: float,
    ) -> None: ...

class TimeLeft(Part):
    """The minutes until the emptiest pack locks the bank."""

    def __init__(
        self, names: Names, *, name: str, load: str, capacities: Mapping[str, float], longest: float
    ) -> None: ...
