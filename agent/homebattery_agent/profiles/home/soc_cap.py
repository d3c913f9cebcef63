"""The owner's cap on the state of charge. It is lifted now and then, since cells balance only when full."""

from homebattery_agent.engine.vocabulary import Test
from homebattery_agent.protection import effects
from homebattery_agent.protection.rule import Level, Range, Rule, When


def rule(max_soc: float, *, may_be_unknown: bool) -> Rule:
    """A chosen state of charge can lapse without a lock, and must not then keep the charging stopped."""
    known = (When("all.soc_max", Test.PRESENT),) if may_be_unknown else ()
    return Rule(
        "soc_cap",
        Level.SILENT,
        When("all.soc_max", Test.ABOVE, max_soc, inclusive=True),
        unit="%",
        hysteresis=3,
        armed_by=(When("charging.full_due", Test.CLEAR), *known),
        effects=effects.stopped(effects.CHARGING),
        adjustable=True,
        settable=Range(30, 100),
    )
