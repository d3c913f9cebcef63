"""Accepts or rejects each sample, and ages the ones that were accepted."""

from libc.stdint cimport UINT8_MAX
from libc.stdlib cimport llabs

from homebattery_agent.engine.board cimport FRESH, NO_SIGNAL, UNKNOWN, forever, reached, to_fixed
from homebattery_agent.engine.part cimport Names
from homebattery_agent.engine.state cimport at, signal_at
from homebattery_agent.engine.vocabulary cimport Tenure

cdef enum:
    STILL_RISING = 10  # by a tenth of itself
    TRIAL_SAMPLES = 4  # without a gap and over more than a lifetime, after which a new field is missed


cdef class Signals(Part):
    def __init__(self, Names names, fields):
        cdef int i
        self.count = len(names.specs)
        self.table = <Signal*>self.allocate(self.count, sizeof(Signal))
        self.inputs = <Input*>self.allocate(self.count, sizeof(Input))
        groups = {}
        for spec in names.specs:
            if spec.group is not None:
                groups.setdefault(spec.group, []).append(spec.name)
        for i, spec in enumerate(names.specs):
            self.inputs[i] = Input(
                to_fixed(spec.low),
                to_fixed(spec.high),
                to_fixed(spec.lifetime),
                spec.rejections_for_a_fault,
                self.members(names, groups.get(spec.group, ())),
                names[spec.total],
                run_off(spec.below),
                run_off(spec.above),
                spec.name in fields,
                spec.sporadic,
                spec.required,
                0,
                0,
                0,
            )
            self.table[i].origin = i
            self.table[i].expected = spec.required or spec.initial is not None
            self.table[i].tenure = Tenure.BOUND if self.table[i].expected else Tenure.ON_TRIAL
            if spec.initial is None:
                self.table[i].time = -forever()
            else:
                self.table[i].value = to_fixed(spec.initial)
                self.table[i].quality = FRESH
        names.keep(
            "signal",
            [spec.name for spec in names.specs],
            sizeof(Signal),
            [spec.basis or spec.initial for spec in names.specs],
            value=at(&self.table.value),
            time=at(&self.table.time),
            expires=at(&self.table.expires),
            serial=at(&self.table.serial),
            origin=signal_at(&self.table.origin),
            quality=at(&self.table.quality),
            expected=at(&self.table.expected),
            faulty=at(&self.table.faulty),
            rejected_in_a_row=at(&self.table.rejected_in_a_row),
            tenure=at(&self.table.tenure),
            ran_high=at(&self.table.ran_high),
            rejected=at(&self.table.rejected),
        )
        names.keep(
            "input",
            [spec.name for spec in names.specs],
            sizeof(Input),
            trial_samples=at(&self.inputs.trial_samples),
            trial_began=at(&self.inputs.trial_began),
            latest=at(&self.inputs.latest),
        )
        names.keep(
            "lifetime",
            [spec.name for spec in names.specs],
            sizeof(Input),
            [str(spec.lifetime) for spec in names.specs],
            lifetime=at(&self.inputs.lifetime),
        )

    cdef void take(self, Board* board, int index, fixed value, bint established) noexcept nogil:
        cdef Signal* signal = &self.table[index]
        cdef Input* spec = &self.inputs[index]
        cdef bint valid = spec.low <= value <= spec.high or self.has_run_off(index, value)
        signal.ran_high = not valid and spec.high < value < spec.above.conceivable
        spec.latest = value
        if valid:
            signal.value = value
            signal.time = board.now
            signal.expires = board.now + spec.lifetime
            signal.serial = board.serial
            signal.quality = FRESH
            signal.faulty = False
            signal.rejected_in_a_row = 0
            self.first_expiry = min(self.first_expiry, board.now + spec.lifetime + 1)
        else:
            reject(signal, spec.rejections_for_a_fault)
        if signal.tenure != Tenure.ON_TRIAL:
            return
        # One stray sample of a field that a working device never sent before is no reason to wait for it.
        if signal.faulty or not (established or spec.sporadic):
            self.expect(board, index, Tenure.BOUND)
        elif valid:
            if not signal.expected:
                signal.expected = True
                spec.trial_samples = 0
                spec.trial_began = board.now
            spec.trial_samples += 1
            if spec.trial_samples >= TRIAL_SAMPLES and board.now - spec.trial_began > spec.lifetime:
                self.expect(board, index, Tenure.BOUND)

    cdef void expect(self, Board* board, int index, int tenure) noexcept nogil:
        cdef Members* group = &self.inputs[index].group
        cdef Signal* signal
        cdef int i
        for i in range(-1, group.count):
            signal = &self.table[index if i < 0 else group.items[i]]
            signal.tenure = tenure
            signal.expected = tenure == Tenure.BOUND
            if tenure == Tenure.ON_TRIAL:
                signal.quality = UNKNOWN
                signal.faulty = signal.rejected_in_a_row = 0
        board.changed = True

    cdef bint has_run_off(self, int index, fixed value) noexcept nogil:
        """Whether a sample beyond the scale is what it measures running away, and not the sensor failing."""
        cdef Signal* signal = &self.table[index]
        cdef Input* spec = &self.inputs[index]
        cdef bint high = value > spec.high
        cdef RunOff* side = &spec.above if high else &spec.below
        if not beyond(side.conceivable, value, high):
            # An open wire reads the same, so the cell must have been past its lock, and the pack must have followed.
            return (
                not high
                and value > -spec.high
                and signal.quality != UNKNOWN
                and signal.value < side.past
                and self.total_agrees(index, value, side.near)
            )
        if signal.ran_high and value - spec.latest > spec.latest // STILL_RISING:
            return True  # a sensor that has failed stays where it is
        if signal.quality == UNKNOWN:
            # A silence has hidden the way there, and what runs away may have caused the silence.
            if signal.faulty or signal.time == -forever() or signal.rejected_in_a_row == 0:
                return False
            if spec.total == NO_SIGNAL:
                return signal.ran_high and high and value != spec.latest
            return self.total_agrees(index, value, side.near)
        if beyond(signal.value, side.past, high):
            return True
        return signal.rejected_in_a_row > 0 and (
            beyond(signal.value, side.near, high) or self.total_agrees(index, value, signal.value)
        )

    cdef bint total_agrees(self, int index, fixed value, fixed otherwise) noexcept nogil:
        """Whether the group's total fits this sample far better than that other value."""
        cdef Input* spec = &self.inputs[index]
        cdef fixed remainder
        cdef int i
        if spec.total == NO_SIGNAL or self.table[spec.total].quality != FRESH:
            return False
        remainder = self.table[spec.total].value
        for i in range(spec.group.count):
            if spec.group.items[i] != index:
                remainder -= self.table[spec.group.items[i]].value
        return 2 * llabs(remainder - value) < llabs(remainder - otherwise)

    cdef void resume(self, Board* board) noexcept nogil:
        cdef int i
        self.first_expiry = 0
        for i in range(self.count):
            if self.inputs[i].required and self.table[i].tenure == Tenure.ON_TRIAL:
                self.expect(board, i, Tenure.BOUND)

    cdef void step(self, Board* board) noexcept nogil:
        cdef micros expiry
        cdef int i
        if not reached(board, self.first_expiry):
            return
        self.first_expiry = forever()
        for i in range(self.count):
            if self.table[i].quality == UNKNOWN or self.inputs[i].lifetime == forever():
                continue
            expiry = self.table[i].time + self.inputs[i].lifetime + 1
            if reached(board, expiry):
                self.table[i].quality = UNKNOWN
                if self.inputs[i].of_a_device and self.table[i].tenure == Tenure.ON_TRIAL:
                    self.table[i].expected = False
            else:
                self.first_expiry = min(self.first_expiry, expiry)


cdef inline bint beyond(fixed value, fixed level, bint high) noexcept nogil:
    return value > level if high else value < level


cdef inline void reject(Signal* signal, int rejections_for_a_fault) noexcept nogil:
    signal.rejected += 1
    if signal.rejected_in_a_row < UINT8_MAX:
        signal.rejected_in_a_row += 1
    if signal.rejected_in_a_row >= rejections_for_a_fault:
        signal.faulty = True
        signal.quality = UNKNOWN


cdef inline RunOff run_off(spec) except *:
    return RunOff(to_fixed(spec.near), to_fixed(spec.past), to_fixed(spec.conceivable))
