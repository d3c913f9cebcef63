"""Why an edited file must not be taken on while the agent runs."""

from collections.abc import Iterator
from itertools import product

from homebattery_agent.config import changes
from homebattery_agent.config.device import Device
from homebattery_agent.config.model import Config
from homebattery_agent.config.plan import Plan
from homebattery_agent.config.row import Row
from homebattery_agent.protection.rule import Level
from homebattery_agent.runtime.forecast import owner_of
from homebattery_agent.runtime.native_outputs import wiring_of
from homebattery_agent.runtime.parts import Parts
from homebattery_agent.services.engine_runner import EngineRunner


def reasons_to_stop(old: Config, new: Config) -> list[str]:
    """Why only a stop and a start can apply this."""
    return [*changes.refusals(old, new), *_lines_that_change_hands(old, new)]


def objections(parts: Parts, plan: Plan) -> list[str]:
    """Why it should not be applied in any way just now."""
    return [*reasons_to_wait(parts), *_what_would_be_lost(parts.runner, plan)]


def reasons_to_wait(parts: Parts) -> list[str]:
    """Why the engine cannot be replaced just now."""
    snapshot, profiles = parts.runner.engine.snapshot(), parts.runner.plan.profiles
    reasons = [why for each in profiles for signal, why in each.busy.items() if snapshot.value(signal)]
    return reasons + ["A drill is running. Wait for its end."] * parts.commands.drill.is_running


def _what_would_be_lost(runner: EngineRunner, plan: Plan) -> Iterator[str]:
    """A pack's findings go by its name, so under another they would be lost, or be another pack's."""
    old, successors = runner.plan, {row.key: row for row in plan.rows}
    renamed, keys = _renamed(old.config, plan.config), {row.key for row in old.rows}
    newly_judged = {_judges(row) for row in plan.rows if row.key not in keys}
    for finding in runner.engine.snapshot().findings():
        row = old.rows[finding.check]
        after, is_renamed = successors.get(row.key), owner_of(row, finding) in renamed
        is_latch, is_held = row.rule.latch is not None, row.rule.level == Level.LOCK and row.hysteresis
        if is_latch and (after is None or after.rule.latch is None):
            yield f"The latch of {row.named} would be lost. Find its cause and reset it first."
        elif after and is_renamed and (is_latch or is_held):
            way = "Find its cause and reset it first" if is_latch else "Wait until it has ended"
            yield f"The lock {row.named} would pass to another pack with that name. {way}."
        elif after is None and is_held and (is_renamed or _judges(row) in newly_judged):
            yield f"The lock {row.named} would be lost with its name. Wait until it has ended."
    for name in sorted(runner.settings.packs_out & renamed):
        yield f"{name} is out of service, and would count again under another name. Rename it once it is in."


def _renamed(old: Config, new: Config) -> set[str]:
    """The names that a BMS gives up or takes on."""
    pairs = [(was.name, now.name) for was, now in product(old.batteries, new.batteries) if was.source == now.source]
    return {name for pair in pairs for name in pair if (name, name) not in pairs}


def _judges(row: Row) -> object:
    return row.signal(row.rule.trips.signal), row.rule.trips.test


def _lines_that_change_hands(old: Config, new: Config) -> Iterator[str]:
    held = [output for output in old.outputs if output.device and output.device.native]
    for output in new.outputs:
        if wiring_of(output) not in map(wiring_of, held):
            for before in (each for each in held if clash(each.device, output.device)):
                yield (
                    f"The output {before.name} cannot change while it is driven. Remove it and reload, which switches"
                    " it off, and then add it anew."
                )


def clash(old: Device | None, new: Device | None) -> bool:
    """Whether the two cannot be open at the same time."""
    if old is None or new is None:
        return False
    shares_a_claim = not {each.thing for each in old.claims()}.isdisjoint(each.thing for each in new.claims())
    return shares_a_claim or (old.attachment() is not None and old.attachment() == new.attachment())
