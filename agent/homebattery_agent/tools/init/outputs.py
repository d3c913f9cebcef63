"""The questions about what can stop the inverter and the chargers."""

from collections.abc import Sequence
from dataclasses import replace

from homebattery_agent.config.driver import LAST, drivers, offered
from homebattery_agent.support.text import Text
from homebattery_agent.tools.init.dialogue import MOST_TRIES, Dialogue, TooManyTriesError
from homebattery_agent.tools.init.draft import Draft, Entry
from homebattery_agent.tools.init.questions import ask_keys, titles

CLASSES = {"inverter": "the inverter", "charger": "the charger", "solar": "the solar charger"}
ONE_RELAY = Text(
    "One relay stops both directions, so an empty pack cannot be charged, nor a full one used. "
    "Give the charger an output of its own if you can."
)


def ask_outputs(dialogue: Dialogue, draft: Draft) -> None:
    for role in CLASSES:
        draft.outputs = _usable_outputs(dialogue, draft, role)
    controlled = {role for output in draft.outputs for role in output["controls"]}
    if unguarded := [name for role, name in CLASSES.items() if role not in controlled]:
        dialogue.warn(f"Nothing can stop {' or '.join(unguarded)}. If you have one, it is only monitored.", draft)
    for output in draft.outputs:
        is_relay = not drivers("outputs")[output["driver"]].carries_limits
        if is_relay and stops_both_directions(output["controls"]):
            dialogue.warn(ONE_RELAY, draft)


def stops_both_directions(controls: Sequence[str]) -> bool:
    return "inverter" in controls and not {"charger", "solar"}.isdisjoint(controls)


def _usable_outputs(dialogue: Dialogue, draft: Draft, role: str) -> list[Entry]:
    able = {name: driver for name, driver in offered("outputs").items() if role in driver.roles}
    placed = {name: driver for name, driver in able.items() if driver.offer and driver.offer.place < LAST}
    ways = {"none": "nothing, or there is none"} | titles(placed)
    shared = {f"with_{output['controls'][0]}": output for output in draft.outputs if output["driver"] in able}
    ways |= {way: f"the same as stops {CLASSES[output['controls'][0]]}" for way, output in shared.items()}
    ways |= titles(able)  # the others come last, so that the numbers above stay as owners may have scripted them
    for _ in range(MOST_TRIES):
        way = dialogue.choose(f"What can stop {CLASSES[role]}?", ways)
        if way == "none":
            return draft.outputs
        if way in shared:
            widened = shared[way] | {"controls": [*shared[way]["controls"], role]}
            outputs = [widened if output is shared[way] else output for output in draft.outputs]
        else:
            entry = {"name": f"{role}_{way.removeprefix('inverter_')}", "driver": way, "controls": [role]}
            outputs = [*draft.outputs, entry | ask_keys(dialogue, draft, able[way], role)]
        if not (mistake := replace(draft, outputs=outputs).mistake()):
            return outputs
        same = (f" If it is the same device, choose {each}." for each in shared if shared[each]["driver"] == way)
        dialogue.say(f"  That cannot work. {mistake}{next(same, '')}", "red")
    raise TooManyTriesError
