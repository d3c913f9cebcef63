"""Holds a pack's current against its voltage and its state of charge, which show a reversed sign and a wrong unit.

A reversed current is turned round, since every check on it would otherwise guard the wrong direction. One that
is far too small, or lost, cannot be mended, but `flow` still tells an escalation that it has not stopped.
"""

from libc.math cimport copysign, fabs
from libc.stdint cimport int64_t

from homebattery_agent.engine.board cimport (
    FRESH,
    ONE,
    Board,
    Signal,
    fixed,
    is_known,
    is_set,
    just_set,
    micros,
    number_in,
    put,
    put_number,
    reached,
    to_fixed,
)
from homebattery_agent.engine.part cimport Names, Part
from homebattery_agent.engine.state cimport at

cdef enum:
    # Each sign of a reversal counts one up, and each sign of the opposite one down.
    CONVINCED = 3
    MOST_DOUBT = 6
    SURE = 4  # points of the state of charge
    LONGEST_CORRECTION = 10  # points that a BMS may walk it up by itself, against a current that is trusted
    ROUNDS = 4  # two before a load step and two after it
    SLOWEST_POINT = 600  # s for one point of the state of charge. A slower current is not told from rest by it.

cdef double STEADY = 0.3          # of a step, the most that may change on either side of it
cdef double MATCH = 0.7           # the least that a charge must be of the move in the state of charge
cdef double VOLTAGE_STEP = 0.001  # of the voltage
cdef double CURRENT_STEP = 0.05   # of the capacity per hour
cdef double SOC_JUMP = 2.5        # in %. More in one reading is the BMS correcting itself.
cdef double SOC_LOW = 10          # in %. From here on, a BMS walks it to empty or full as the voltage says.
cdef double SOC_HIGH = 88
cdef double SOC_SPAN = 5          # in %, over which the unit is judged
cdef double CHARGE_SPAN = 40      # in % of the capacity, likewise


cdef class CurrentAudit(Part):
    cdef int source, current, voltage, any_cell, soc, doubt, reversed, ratio, flow, forget
    cdef double capacity, noise, rest, least_ratio, telling_current
    cdef micros fastest_point
    cdef int rounds
    cdef bint proven  # it has agreed with the state of charge, in sign and in size
    cdef double[ROUNDS] amps
    cdef double[ROUNDS] volts
    cdef int64_t sampled, compared, soc_read
    cdef micros sampled_at
    cdef double latest  # as it was sent
    # Since the state of charge last moved by a point. Charges are in % of the capacity.
    cdef bint has_mark
    cdef double marked_soc, marked_volts, charge, latest_charge
    cdef double span_soc, span_charge
    # The points that it has moved in a row, with the voltage, while the current was too small or ran against it.
    cdef int unexplained
    cdef int excused  # how many of them may be the BMS correcting itself
    cdef double volts_before
    cdef micros moved_at, patience

    def __init__(
        self, Names names, *, pack, source, sensor, forget, capacity, noise, rest, most, least_ratio, telling_current
    ):
        self.source = names[source]
        self.current = names[source] if source == f"{pack}.current" else names.output(f"{pack}.current", None)
        self.voltage = names[f"{pack}.voltage"]
        self.any_cell = names[f"{pack}.cell_1"]
        self.soc = names[f"{pack}.soc"]
        self.doubt = names.output(f"{pack}.sign_doubt", 0, sensor)
        self.reversed = names.output(f"{pack}.reversed", 0, sensor)
        self.ratio = names.output(f"{pack}.current_ratio", 1, sensor)
        self.flow = names.output(f"{pack}.flow", None)
        self.least_ratio = least_ratio
        self.telling_current = telling_current
        self.capacity = capacity
        self.noise = noise
        self.rest = rest
        self.forget = names[forget]
        self.fastest_point = to_fixed(36 * capacity / most)
        names.keep(
            "current audit",
            pack,
            bases=[sensor],
            proven=at(&self.proven),
            rounds=at(&self.rounds),
            sampled=at(&self.sampled),
            compared=at(&self.compared),
            soc_read=at(&self.soc_read),
            sampled_at=at(&self.sampled_at),
            latest=at(&self.latest),
            has_mark=at(&self.has_mark),
            marked_soc=at(&self.marked_soc),
            marked_volts=at(&self.marked_volts),
            charge=at(&self.charge),
            latest_charge=at(&self.latest_charge),
            span_soc=at(&self.span_soc),
            span_charge=at(&self.span_charge),
            unexplained=at(&self.unexplained),
            excused=at(&self.excused),
            volts_before=at(&self.volts_before),
            moved_at=at(&self.moved_at),
            patience=at(&self.patience),
        )
        names.keep(
            "load step",
            [f"{pack}:{place}" for place in range(ROUNDS)],
            sizeof(double),
            amps=at(&self.amps[0]),
            volts=at(&self.volts[0]),
        )

    cdef void step(self, Board* board) noexcept nogil:
        cdef Signal* source = &board.signals[self.source]
        cdef Signal* current = &board.signals[self.current]
        cdef bint is_new = source.serial > self.sampled
        if just_set(board, self.forget):
            put(board, self.reversed, 0)
            put(board, self.doubt, min(board.signals[self.doubt].value, 0))
        if source.quality != FRESH:
            self.rounds = 0
            self.latest = self.charge = 0
        elif is_new:
            self.take_sample(board, source)
        if not (source.expected and is_known(board, self.soc)):
            self.has_mark = False
        elif board.signals[self.soc].serial > self.soc_read:
            self.soc_read = board.signals[self.soc].serial
            self.follow_soc(board, number_in(board, self.soc), self.voltage_of(board).value / <double>ONE)
        if current != source:
            current[0] = source[0]
            current.origin = self.current
        if (is_new or current != source) and is_set(board, self.reversed):
            current.value = -current.value
        self.sampled = source.serial
        self.tell_flow(board, current)

    cdef void tell_flow(self, Board* board, Signal* current) noexcept nogil:
        cdef Signal* flow = &board.signals[self.flow]
        cdef fixed telling = to_fixed(copysign(self.telling_current, self.unexplained))
        cdef int points
        flow[0] = current[0]
        if self.unexplained and reached(board, self.moved_at + self.patience):
            self.unexplained = 0
        points = abs(self.unexplained) - self.excused
        if points > 1 and (current.quality != FRESH or current.value / <double>telling < 1):
            flow.value = telling
            flow.quality = FRESH
            # Until it is sure, each step of an escalation needs another point.
            flow.time = self.moved_at if points < SURE else board.signals[self.soc].time

    cdef Signal* voltage_of(self, Board* board) noexcept nogil:
        return &board.signals[self.voltage if is_known(board, self.voltage) else self.any_cell]

    cdef void take_sample(self, Board* board, Signal* source) noexcept nogil:
        cdef Signal* voltage = self.voltage_of(board)
        if self.has_mark and fabs(self.latest) > self.noise:
            self.latest_charge = self.latest * (board.now - self.sampled_at) / ONE / 36 / self.capacity
            self.charge += self.latest_charge
        if (self.latest > 0) != (source.value > 0) or (self.latest < 0) != (source.value < 0):
            self.unexplained = 0
        self.latest = source.value / <double>ONE
        self.sampled_at = board.now
        if voltage.quality == FRESH and voltage.serial > self.compared:
            self.compared = voltage.serial
            self.watch_for_step(board, voltage.value / <double>ONE)

    cdef void watch_for_step(self, Board* board, double volts) noexcept nogil:
        """More charging current raises a pack's voltage at once."""
        cdef double amps_step, volts_step
        cdef int i
        for i in range(ROUNDS - 1):
            self.amps[i] = self.amps[i + 1]
            self.volts[i] = self.volts[i + 1]
        self.amps[ROUNDS - 1] = self.latest
        self.volts[ROUNDS - 1] = volts
        self.rounds = min(self.rounds + 1, <int>ROUNDS)
        if self.rounds == ROUNDS:
            amps_step = clean_step(self.amps)
            volts_step = clean_step(self.volts)
            if fabs(amps_step) > CURRENT_STEP * self.capacity and fabs(volts_step) > VOLTAGE_STEP * volts:
                self.vote(board, amps_step * volts_step < 0)

    cdef void follow_soc(self, Board* board, double soc, double volts) noexcept nogil:
        cdef double moved = soc - self.marked_soc
        cdef bint went_on = self.marked_volts != 0 and fabs(moved) >= 1  # through a silence, if it has no mark
        if not self.has_mark or fabs(moved) > SOC_JUMP or not 1 < soc < 99:
            self.span_soc = self.span_charge = 0
            if self.has_mark:
                self.unexplained = 0
            elif went_on and SOC_LOW < soc < SOC_HIGH and not is_known(board, self.source):
                self.note_unexplained(board, moved, volts)
        elif fabs(moved) < 1 and fabs(self.charge) < CHARGE_SPAN:
            return
        else:
            # The voltage must not speak against the state of charge.
            if self.accounts_for(moved) and (volts - self.marked_volts) * moved >= 0:
                self.vote(board, self.charge * moved < 0)
                self.proven |= number_in(board, self.doubt) <= -CONVINCED
            if soc < SOC_HIGH if moved > 0 else soc > SOC_LOW:
                self.judge_unit(board, moved)
                self.note_unexplained(board, moved, volts)
            else:
                self.span_soc = self.span_charge = self.unexplained = 0
        self.has_mark = True
        self.marked_soc = soc
        self.marked_volts = volts
        self.charge = 0

    cdef bint accounts_for(self, double moved) noexcept nogil:
        """A point may have begun anywhere between two readings, so a slow BMS is granted one reading's charge."""
        cdef double charge = fabs(self.charge)
        return charge > STEADY * fabs(moved) > 0 and charge + fabs(self.latest_charge) > MATCH * fabs(moved)

    cdef void judge_unit(self, Board* board, double moved) noexcept nogil:
        if not is_known(board, self.source):
            self.span_soc = self.span_charge = 0
            return
        self.span_soc += moved
        self.span_charge += self.charge
        if fabs(self.span_soc) >= SOC_SPAN or fabs(self.span_charge) >= CHARGE_SPAN:
            put_number(board, self.ratio, fabs(self.span_charge) / max(fabs(self.span_soc), 1))
            self.span_soc = self.span_charge = 0

    cdef void note_unexplained(self, Board* board, double moved, double volts) noexcept nogil:
        cdef double counted = -self.charge if is_set(board, self.reversed) else self.charge
        cdef bint is_too_small = counted * moved < self.least_ratio * moved * moved
        cdef bint trusted = self.is_trusted(board, moved)
        # A fall ends at a critical cell voltage anyway, unlike a charge in frost. No current is faster than the most.
        cdef bint may_overrule = moved > 0 and board.now - self.moved_at >= self.fastest_point * moved
        if self.unexplained * moved <= 0:
            self.unexplained = self.excused = 0
            self.volts_before = self.marked_volts
        if is_too_small and (may_overrule or not trusted) and (volts - self.volts_before) * moved > 0:
            self.patience = SLOWEST_POINT * <micros>ONE
            if self.unexplained:
                self.patience = min(self.patience, 3 * (board.now - self.moved_at))
            self.unexplained += 1 if moved > 0 else -1
            self.moved_at = board.now
            if trusted:
                self.excused = min(abs(self.unexplained), <int>LONGEST_CORRECTION)
        else:
            self.unexplained = 0

    cdef bint is_trusted(self, Board* board, double moved) noexcept nogil:
        """It is proven, or none at all, or runs the other way: clearly so, where nothing has yet shown its sign."""
        cdef bint is_turned = is_set(board, self.reversed)
        cdef double against = self.latest if is_turned == (moved > 0) else -self.latest
        cdef double doubt = -1 if is_turned else number_in(board, self.doubt)
        cdef bint is_opposed = doubt <= 0 and against > (self.noise if doubt < 0 else self.rest)
        return is_known(board, self.source) and (self.proven or self.latest == 0 or is_opposed)

    cdef void vote(self, Board* board, bint against) noexcept nogil:
        cdef int doubt = <int>number_in(board, self.doubt) + (1 if against else -1)
        put_number(board, self.doubt, max(-MOST_DOUBT, min(doubt, <int>MOST_DOUBT)))
        if doubt >= CONVINCED or doubt < 0:
            put(board, self.reversed, ONE * (doubt > 0))


cdef inline double clean_step(double* values) noexcept nogil:
    """The step in the middle of four values, or 0 unless they are steady on both sides of it."""
    cdef double step = values[2] - values[1]
    return step if max(fabs(values[1] - values[0]), fabs(values[3] - values[2])) < STEADY * fabs(step) else 0
