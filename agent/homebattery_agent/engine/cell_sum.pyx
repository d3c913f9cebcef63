"""Holds a pack's voltage against its cells, and tells by how many volts it is above or below them."""

from libc.stdint cimport int64_t
from libc.stdlib cimport llabs

from homebattery_agent.engine.board cimport FRESH, UNKNOWN, Board, Signal, fixed, is_known, put_sample
from homebattery_agent.engine.part cimport Members, Names, Part
from homebattery_agent.engine.state cimport at


# The voltage and every cell, each read once.
cdef struct Round:
    fixed voltage
    fixed least  # the sum of the cells, or the bounds that the lowest and the highest cell set to it
    fixed most
    fixed drop   # what the current may cost between the cells and where the voltage is measured


cdef class CellSum(Part):
    cdef int voltage, lowest, highest, current, excess, gap
    cdef Members cells
    cdef double resistance
    cdef int64_t judged  # the reading that completed the last round
    cdef Round previous
    cdef bint has_previous

    def __init__(self, Names names, *, pack, cells, resistance):
        self.voltage = names[f"{pack}.voltage"]
        self.lowest = names[f"{pack}.cell_min"]
        self.highest = names[f"{pack}.cell_max"]
        self.current = names[f"{pack}.current"]
        self.excess = names.output(f"{pack}.voltage_excess", None)
        self.gap = names.output(f"{pack}.voltage_gap", None)  # the same without its sign
        self.cells = self.members(names, cells)
        self.resistance = resistance
        names.keep(
            "cell sum",
            pack,
            judged=at(&self.judged),
            has_previous=at(&self.has_previous),
            voltage=at(&self.previous.voltage),
            least=at(&self.previous.least),
            most=at(&self.previous.most),
            drop=at(&self.previous.drop),
        )

    cdef void step(self, Board* board) noexcept nogil:
        cdef Signal* voltage = &board.signals[self.voltage]
        cdef Signal* lowest = &board.signals[self.lowest]
        cdef Signal* highest = &board.signals[self.highest]
        cdef Round now
        if not (voltage.quality == lowest.quality == highest.quality == FRESH):
            self.has_previous = False
            board.signals[self.excess].quality = UNKNOWN
            if (voltage.quality == FRESH and not lowest.expected) or (lowest.quality == FRESH and not voltage.expected):
                put_sample(board, self.excess, 0)  # it has only one of the two
        elif voltage.serial > self.judged and self.gather(board, &now):
            put_sample(board, self.excess, self.excess_after(board, &now))
            self.previous = now
            self.has_previous = True
            self.judged = board.serial
        board.signals[self.gap] = board.signals[self.excess]
        board.signals[self.gap].value = llabs(board.signals[self.excess].value)

    cdef fixed excess_after(self, Board* board, Round* now) noexcept nogil:
        """A gap that stood, and that this round shows too, does not dip as a lock stops the current."""
        cdef fixed stood = board.signals[self.excess].value, alone = excess(now, now), both
        if not self.has_previous:
            return alone
        both = excess(now, &self.previous)
        if stood > 0 and alone > 0:
            return max(both, min(stood, alone))
        return min(both, max(stood, alone)) if stood < 0 and alone < 0 else both

    cdef bint gather(self, Board* board, Round* now) noexcept nogil:
        """Tell whether every cell has been read anew."""
        cdef Signal* cell
        cdef int i
        now.voltage = board.signals[self.voltage].value
        now.drop = 0
        if is_known(board, self.current):
            now.drop = <fixed>(llabs(board.signals[self.current].value) * self.resistance)
        now.least = 0
        for i in range(self.cells.count):
            cell = &board.signals[self.cells.items[i]]
            if cell.quality != FRESH:
                now.least = board.signals[self.lowest].value * self.cells.count
                now.most = board.signals[self.highest].value * self.cells.count
                return min(board.signals[self.lowest].serial, board.signals[self.highest].serial) > self.judged
            if cell.serial <= self.judged:
                return False
            now.least += cell.value
        now.most = now.least
        return True


cdef inline fixed excess(Round* now, Round* before) noexcept nogil:
    """The gap that both rounds leave, so that neither a wild sample nor a load step between two frames makes one."""
    cdef fixed drop = max(now.drop, before.drop)
    cdef fixed above = min(now.voltage, before.voltage) - max(now.most, before.most) - drop
    cdef fixed below = max(now.voltage, before.voltage) - min(now.least, before.least) + drop
    return above if above > 0 else min(below, 0)
