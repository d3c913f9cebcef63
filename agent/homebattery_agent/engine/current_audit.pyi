from homebattery_agent.engine.part import Names, Part

class CurrentAudit(Part):
    """Finds a current whose sign or unit is wrong."""

    def __init__(
        self,
        names: Names,
        *,
        pack: str,
        source: str,
        sensor: str,
        forget: str,
        capacity: float,
        noise: float,
        rest: float,
        most: float,
        least_ratio: float,
        telling_current: float,
    ) -> None:
        """`sensor` describes what measures the current. What was learnt of another one does not carry over."""
