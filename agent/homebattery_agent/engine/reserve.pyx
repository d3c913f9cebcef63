"""How much of a pack's charge is left above its lock on low cells, and how long the bank's will last."""

from libc.stdint cimport int64_t

from homebattery_agent.engine.board cimport (
    FRESH,
    UNKNOWN,
    Board,
    Signal,
    clamped,
    is_known,
    is_set,
    number_in,
    put_sample,
    to_fixed,
)
from homebattery_agent.engine.part cimport Members, Names, Part
from homebattery_agent.engine.state cimport at

cdef double SAG = 0.06     # of a cell's voltage, at a current of the capacity per hour
cdef double LEAST_SAG = 0.02  # the part of it that even a new, warm cell shows
cdef double STEEP = 10     # in %. Below it, the voltage says more than the BMS's state of charge.
cdef double SOC_DOUBT = 5  # in %


cdef class Reserve(Part):
    """In % of the capacity: what is surely left, and what is likely left."""

    cdef int lowest, mean, current, soc, empty_at, sure, likely, count
    cdef double* volts
    cdef double* percents
    cdef double capacity, margin
    cdef double by_voltage  # what the cell has shown to be surely left
    cdef int64_t judged

    def __init__(self, Names names, *, pack, capacity, points, empty_at, margin):
        cdef int i
        self.lowest = names[f"{pack}.cell_min"]
        self.mean = names[f"{pack}.cell_mean"]
        self.current = names[f"{pack}.current"]
        self.soc = names[f"{pack}.soc"]
        self.empty_at = names[empty_at]
        self.sure = names.output(f"{pack}.surely_left", None)
        self.likely = names.output(f"{pack}.likely_left", None)
        self.capacity = capacity
        self.margin = margin
        self.count = len(points)
        self.volts = <double*>self.allocate(self.count, sizeof(double))
        self.percents = <double*>self.allocate(self.count, sizeof(double))
        for i, (volts, percent) in enumerate(points):
            self.volts[i] = volts
            self.percents[i] = percent
        names.keep("reserve", pack, judged=at(&self.judged), by_voltage=at(&self.by_voltage))

    cdef void step(self, Board* board) noexcept nogil:
        cdef bint has_cells = board.signals[self.lowest].expected
        cdef int cell = self.lowest if has_cells else self.mean
        cdef double volts, rate, sure, likely
        if board.signals[cell].quality != FRESH:
            board.signals[self.sure].quality = board.signals[self.likely].quality = UNKNOWN
            self.by_voltage = 0
            return
        if board.serial == self.judged:
            return
        self.judged = board.serial
        volts = number_in(board, cell) - (0 if has_cells else self.margin)
        rate = number_in(board, self.current) / self.capacity if is_known(board, self.current) else 0
        sure = self.left_at(board, volts * (1 - (SAG if rate > 0 else LEAST_SAG) * rate))
        if rate > 0:  # charging blurs the voltage, but takes nothing out
            sure = max(sure, min(self.by_voltage, self.left_at(board, volts)))
        self.by_voltage = sure
        likely = self.left_at(board, volts * (1 - SAG * rate))
        if is_known(board, self.soc):
            sure = clamped(sure, 0, max(number_in(board, self.soc) - SOC_DOUBT, number_in(board, self.soc) / 3))
            likely = clamped(number_in(board, self.soc), likely, 100 if likely > STEEP else 2 * likely + 1)
        elif likely > STEEP:
            likely = 100
        put_sample(board, self.sure, to_fixed(sure))
        put_sample(board, self.likely, to_fixed(likely))

    cdef double left_at(self, Board* board, double volts) noexcept nogil:
        return max(self.charge_at(volts) - self.charge_at(number_in(board, self.empty_at)), 0)

    cdef double charge_at(self, double volts) noexcept nogil:
        cdef int i = 1
        while i < self.count - 1 and volts > self.volts[i]:
            i += 1
        return self.percents[i - 1] + (self.percents[i] - self.percents[i - 1]) * clamped(
            (volts - self.volts[i - 1]) / (self.volts[i] - self.volts[i - 1]), 0, 1
        )


cdef class TimeLeft(Part):
    """In whole minutes, until the emptiest pack locks the bank."""

    cdef int load, result
    cdef Members left, idle
    cdef double* capacities
    cdef double longest

    def __init__(self, Names names, *, name, load, capacities, longest):
        cdef int i
        self.longest = longest
        self.load = names[load]
        self.result = names.output(name, None)
        self.left = self.members(names, [f"{pack}.likely_left" for pack in capacities])
        self.idle = self.members(names, [f"{pack}.discharge_idle" for pack in capacities])
        self.capacities = <double*>self.allocate(len(capacities), sizeof(double))
        for i, capacity in enumerate(capacities.values()):
            self.capacities[i] = capacity

    cdef void step(self, Board* board) noexcept nogil:
        cdef Signal* result = &board.signals[self.result]
        cdef double capacity = 0, least = 100, minutes = self.longest
        cdef int i
        for i in range(self.left.count):
            if is_known(board, self.left.items[i]) and not is_set(board, self.idle.items[i]):
                capacity += self.capacities[i]
                least = min(least, number_in(board, self.left.items[i]))
        result[0] = board.signals[self.load]
        if capacity == 0:
            result.quality = UNKNOWN
        elif result.value > 0:
            minutes = min(60 * capacity * least / 100 / number_in(board, self.load), self.longest)
        result.value = to_fixed(<int>minutes)
