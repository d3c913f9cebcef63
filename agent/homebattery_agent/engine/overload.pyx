"""The steady current that would heat a pack's conductors as its real current has (I²t), for one direction."""

from libc.math cimport exp, llround, sqrt
from libc.stdint cimport int64_t

from homebattery_agent.engine.board cimport UNKNOWN, Board, Signal, forever, micros, put_sample, to_fixed
from homebattery_agent.engine.part cimport Names, Part
from homebattery_agent.engine.state cimport at

cdef enum:
    # Three samples above the rating are a pattern, and so are two far above it, each within the time constant.
    PATTERN = 6
    ABOVE = 2
    FAR_ABOVE = 3
    FAR = 3  # times the rating


cdef class Overload(Part):
    cdef int current, heating, overloads
    cdef double rated, back_share, ceiling, held_back
    cdef micros time_constant, longest_sample, sampled_at, overloaded_at
    cdef int64_t judged

    def __init__(self, Names names, *, name, current, rated, rated_back, ceiling, time_constant, longest_sample):
        self.current = names[current]
        self.heating = names.output(name)
        self.rated = to_fixed(rated)
        self.back_share = rated / rated_back
        self.ceiling = to_fixed(ceiling)
        self.time_constant = to_fixed(time_constant)
        self.longest_sample = to_fixed(longest_sample)
        self.overloaded_at = -forever()
        names.keep(
            "overload",
            name,
            judged=at(&self.judged),
            overloads=at(&self.overloads),
            held_back=at(&self.held_back),
            sampled_at=at(&self.sampled_at),
            overloaded_at=at(&self.overloaded_at),
        )

    cdef void step(self, Board* board) noexcept nogil:
        cdef Signal* current = &board.signals[self.current]
        cdef double amps, heat, weight, added
        if current.quality == UNKNOWN or current.serial <= self.judged:
            return
        weight = min(board.now - self.sampled_at, self.longest_sample)
        weight /= self.time_constant + weight
        amps = min(max(<double>current.value, 0), self.ceiling)
        added = weight * min(amps, self.rated) ** 2
        if current.value < 0 and self.overloads == PATTERN and board.now - self.overloaded_at < self.time_constant // 5:
            # Between pulses, a current the other way heats the same cable.
            added = weight * min(-current.value * self.back_share, self.ceiling) ** 2
        elif amps > self.rated:
            added += self.believed(board, amps, weight * amps * amps - added)
        heat = board.signals[self.heating].value
        put_sample(board, self.heating, llround(sqrt(heat * heat * (1 - weight) + added)))
        self.sampled_at = board.now
        self.judged = current.serial

    cdef double believed(self, Board* board, double amps, double excess) noexcept nogil:
        """A slow BMS may catch an inrush, so the heat above the rating is held back until it has come again."""
        if board.now - self.overloaded_at > self.time_constant:
            self.overloads = 0
            self.held_back = 0
        self.held_back *= exp((self.overloaded_at - board.now) / <double>self.time_constant)
        self.overloaded_at = board.now
        self.overloads = min(self.overloads + (FAR_ABOVE if amps > FAR * self.rated else ABOVE), <int>PATTERN)
        self.held_back += excess
        if self.overloads < PATTERN:
            return 0
        excess, self.held_back = self.held_back, 0
        return excess
