"""A loose sense wire: one cell reads high by as much as its neighbour reads low."""

from collections.abc import Sequence
from itertools import compress, count
from operator import attrgetter
from statistics import median

from homebattery_agent.health.findings import Votes
from homebattery_agent.health.pack import Pack
from homebattery_agent.health.sampling import Cells, Minute

SMALLEST_SPLIT = 0.025  # V, beyond what a balancer's current does to a sound wire
FEWEST_CELLS = 4
CLEAN_BLOCKS_FOR_A_VOTE = 36


class SenseWires:
    """Looks at each block's most uneven minute for an error that two neighbours share."""

    def __init__(self, pack: Pack) -> None:
        self._pack = pack
        self.votes = Votes(needed=6, most=12, leads=[0] * (pack.cells - 1))
        self._sound: Cells = ()  # the cells when they last showed no such error

    def is_split(self, minutes: Sequence[Minute], excess: Cells, should_be_even: bool) -> bool:
        """Away from a plateau, cells differ by their charge, and only a change counts."""
        if self._pack.cells < FEWEST_CELLS:
            return False
        worst = max(minutes, key=attrgetter("spread"))
        cells, amps = worst.cells, worst.current or 0
        if excess:
            cells = [cell - amps * ohms for cell, ohms in zip(cells, excess, strict=True)]
        changes = cells
        if not should_be_even:
            changes = [new - old for new, old in zip(cells, self._sound or cells, strict=True)]
        wire, volts = _split(changes)
        if wire is None:
            self._sound = cells
        else:
            self.votes.support(wire, volts, battery=self._pack.name, next=wire + 2, error=volts * 1000)
        for place in compress(count(), self.votes.leads):
            if place != wire:
                self.votes.oppose(place, 1 / CLEAN_BLOCKS_FOR_A_VOTE)
        return wire is not None

    def suspects(self) -> set[int]:
        """The places of the cells whose readings prove nothing else."""
        wires = compress(count(), self.votes.evidence)
        return {place + side for place in wires for side in (0, 1)}


def _split(cells: Cells) -> tuple[int | None, float]:
    high, low = max(cells), min(cells)
    if high - low < 2 * SMALLEST_SPLIT:
        return None, 0
    first, second = sorted((cells.index(high), cells.index(low)))
    others = [*cells[:first], *cells[second + 1 :]]
    if second - first != 1:
        return None, 0
    middle, size = median(others), (high - low) / 2
    is_shared = abs(high + low - 2 * middle) < size / 2
    return (first, size) if is_shared and max(abs(each - middle) for each in others) < size / 2 else (None, 0)
