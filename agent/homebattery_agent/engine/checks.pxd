from libc.stdint cimport int64_t, uint32_t

from homebattery_agent.engine.board cimport Board, Condition, Conditions, fixed, micros
from homebattery_agent.engine.part cimport Part
from homebattery_agent.engine.ring cimport Kind, Ring


cdef enum Verdict:
    UNJUDGED  # its signal, or what arms it, is unknown
    VIOLATED
    BETWEEN   # within the hysteresis
    SOUND     # past the hysteresis, or not armed
    VERDICT_COUNT


cdef struct Debounce:
    micros delay
    bint leaky
    int samples_needed
    micros frame_time
    micros count
    int samples
    int64_t serial  # of the last violating sample
    int origin
    int counted_origin
    micros counted_at


cdef struct Check:
    bint quiet  # proven sound, not tripped and nothing counted: only a violation can change that
    Condition condition
    int fallback
    fixed fallback_margin
    fixed hysteresis
    micros retry_after
    int latch
    int first_peer
    int peer_count
    int absent
    int released_by
    int excused_by
    micros storing_time
    uint32_t spared_while_storing
    uint32_t effects
    uint32_t unproven_effects
    uint32_t bypassed_effects
    bint is_proven  # it has been seen within its threshold
    Verdict verdict
    Debounce debounce
    Conditions armed_by
    Conditions bypass


# What the outside is told about a check.
cdef struct Finding:
    bint tripped
    bint pending
    int origin
    micros since
    fixed value
    fixed threshold
    micros last_trip  # -1 until the first


cdef class Checks(Part):
    cdef int count
    cdef Check* checks
    cdef Finding* findings
    cdef Ring events
    cdef uint32_t lost_events

    cdef uint32_t evaluate(self, Board* board, int index) noexcept nogil
    cdef void announce(self, Board* board, int index, Kind kind, int signal) noexcept nogil
    cdef void retune(self, int index, fixed threshold, fixed hysteresis) noexcept nogil
    cdef void restore(self, Board* board, int index, fixed value, int origin) noexcept nogil
    cdef void unlatch(self, Board* board, int authority) noexcept nogil
