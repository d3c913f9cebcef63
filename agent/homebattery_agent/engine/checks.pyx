"""Judges every check on every pass, independently: detect, debounce, then trip or heal."""

from homebattery_agent.engine.board cimport (
    NO,
    NO_SIGNAL,
    UNSURE,
    YES,
    Signal,
    Truth,
    all_hold,
    holds,
    is_set,
    just_set,
    reached,
    to_fixed,
)
from homebattery_agent.engine.part cimport Names
from homebattery_agent.engine.ring cimport HEAL, TRIP, Record
from homebattery_agent.engine.state cimport at, choice_at, signal_at
from homebattery_agent.engine.vocabulary cimport Test

cdef enum:
    HEALS_BY_ITSELF = -1


cdef class Checks(Part):
    def __init__(self, Names names, specs):
        cdef Check* check
        cdef int i
        self.count = len(specs)
        self.checks = <Check*>self.allocate(self.count, sizeof(Check))
        self.findings = <Finding*>self.allocate(self.count, sizeof(Finding))
        self.events = Ring(max(1024, 4 * self.count))
        for i, spec in enumerate(specs):
            check = &self.checks[i]
            check.condition = names.conditions([spec.condition]).items[0]
            check.fallback = names[spec.fallback]
            check.fallback_margin = to_fixed(spec.fallback_margin)
            check.hysteresis = to_fixed(spec.hysteresis)
            check.retry_after = to_fixed(spec.retry_after)
            check.latch = HEALS_BY_ITSELF if spec.latch is None else spec.latch
            check.first_peer = spec.heals_with.start
            check.peer_count = len(spec.heals_with)
            check.absent = names[spec.absent]
            check.released_by = names[spec.released_by]
            check.excused_by = names[spec.excused_by]
            check.storing_time = to_fixed(spec.storing_time)
            check.spared_while_storing = spec.spared_while_storing
            check.effects = spec.effects
            check.unproven_effects = spec.unproven_effects
            check.is_proven = spec.unproven_effects == 0
            check.bypassed_effects = spec.bypassed_effects
            check.debounce.delay = to_fixed(spec.delay)
            check.debounce.leaky = spec.leaky
            check.debounce.samples_needed = spec.samples
            check.debounce.frame_time = to_fixed(spec.frame_time)
            check.armed_by = names.conditions(spec.armed_by)
            check.bypass = names.conditions([spec.bypass] if spec.bypass else [])
            self.findings[i].last_trip = -1
            self.findings[i].origin = check.condition.signal
        names.keep(
            "finding",
            [spec.name for spec in specs],
            sizeof(Finding),
            tripped=at(&self.findings.tripped),
            pending=at(&self.findings.pending),
            origin=signal_at(&self.findings.origin),
            since=at(&self.findings.since),
            value=at(&self.findings.value),
            threshold=at(&self.findings.threshold),
            last_trip=at(&self.findings.last_trip),
        )
        names.keep(
            "debounce",
            [spec.name for spec in specs],
            sizeof(Check),
            verdict=choice_at(<int*>&self.checks.verdict, VERDICT_COUNT),
            is_proven=at(&self.checks.is_proven),
            count=at(&self.checks.debounce.count),
            samples=at(&self.checks.debounce.samples),
            serial=at(&self.checks.debounce.serial),
            origin=signal_at(&self.checks.debounce.origin),
            counted_origin=signal_at(&self.checks.debounce.counted_origin),
            counted_at=at(&self.checks.debounce.counted_at),
        )
        names.keep(
            "tuning",
            [spec.name for spec in specs],
            sizeof(Check),
            [f"{spec.condition.operand:g} {spec.hysteresis:g}" for spec in specs],
            threshold=at(&self.checks.condition.operand),
            hysteresis=at(&self.checks.hysteresis),
        )

    cdef void resume(self, Board* board) noexcept nogil:
        cdef int i
        for i in range(self.count):
            self.checks[i].quiet = False

    cdef void step(self, Board* board) noexcept nogil:
        cdef uint32_t effects = 0
        cdef Check* check
        cdef Truth violated
        cdef int i
        for i in range(self.count):
            check = &self.checks[i]
            if check.quiet:
                violated = holds(board, check.condition.signal, check.condition.test, check.condition.operand)
                if violated == NO or (violated == UNSURE and check.fallback == NO_SIGNAL):
                    continue
            effects |= self.evaluate(board, i)
        board.effects = effects

    cdef uint32_t evaluate(self, Board* board, int index) noexcept nogil:
        cdef Check* check = &self.checks[index]
        cdef Finding* finding = &self.findings[index]
        cdef int signal
        count_time(&check.debounce, check.verdict, board.elapsed)
        check.verdict = judge(board, check, &signal)
        check.is_proven |= check.verdict == BETWEEN or check.verdict == SOUND
        if not finding.tripped:
            if confirmed(board, &check.debounce, check.verdict, &board.signals[signal]):
                self.announce(board, index, TRIP, signal)
        elif check.verdict != VIOLATED and just_set(board, check.released_by):
            self.announce(board, index, HEAL, signal)
        elif check.verdict == SOUND and check.latch == HEALS_BY_ITSELF:
            if peers_are_sound(board, self.checks, check) and reached(board, finding.since + check.retry_after):
                self.announce(board, index, HEAL, signal)
        note_pending(board, check, finding, signal)
        check.quiet = check.is_proven and not (finding.tripped or check.debounce.samples)
        if not finding.tripped:
            return check.unproven_effects if check.verdict == VIOLATED and not check.is_proven else 0
        if check.bypass.count and all_hold(board, &check.bypass) == YES:
            return check.bypassed_effects
        if check.storing_time and finding.last_trip >= 0 and not reached(board, finding.last_trip + check.storing_time):
            return check.effects & ~check.spared_while_storing
        return check.effects

    cdef void announce(self, Board* board, int index, Kind kind, int signal) noexcept nogil:
        cdef Finding* finding = &self.findings[index]
        cdef Record* event
        finding.tripped = kind == TRIP
        if finding.tripped:
            finding.last_trip = board.now
        describe(board, &self.checks[index], finding, signal)
        self.checks[index].debounce.count = 0
        self.checks[index].debounce.samples = 0
        board.changed = True
        if not self.events.room():
            self.lost_events += 1
            return
        event = self.events.stage(kind, index)
        event.time = board.now
        event.origin = finding.origin
        event.value = finding.value
        event.threshold = finding.threshold
        self.events.commit()

    cdef void retune(self, int index, fixed threshold, fixed hysteresis) noexcept nogil:
        cdef Check* check = &self.checks[index]
        check.condition.operand = threshold
        check.hysteresis = hysteresis

    cdef void restore(self, Board* board, int index, fixed value, int origin) noexcept nogil:
        cdef Finding* finding = &self.findings[index]
        finding[0] = Finding(True, False, origin, board.now, value, self.checks[index].condition.operand, -1)
        self.checks[index].quiet = False
        board.changed = True

    cdef void unlatch(self, Board* board, int authority) noexcept nogil:
        cdef Check* check
        cdef int i, signal
        for i in range(self.count):
            check = &self.checks[i]
            if self.findings[i].tripped and HEALS_BY_ITSELF < check.latch <= authority:
                if judge(board, check, &signal) == SOUND:
                    self.announce(board, i, HEAL, signal)


cdef inline Verdict judge(Board* board, Check* check, int* signal) noexcept nogil:
    """The verdict on this instant alone. `signal` is set to the one that it rests on."""
    cdef Truth armed = all_hold(board, &check.armed_by)
    cdef Verdict verdict, rough
    signal[0] = check.condition.signal
    if armed == NO or (check.excused_by != NO_SIGNAL and is_set(board, check.excused_by)):
        return SOUND
    verdict = compare(board, check, signal[0])
    if verdict == UNJUDGED and check.fallback != NO_SIGNAL:
        # The fallback can always trip, but it cannot vouch for a signal that should be there.
        rough = compare(board, check, check.fallback)
        if rough == VIOLATED or not board.signals[signal[0]].expected:
            verdict = rough
            signal[0] = check.fallback
    return UNJUDGED if verdict == VIOLATED and armed == UNSURE else verdict


cdef inline bint peers_are_sound(Board* board, Check* checks, Check* check) noexcept nogil:
    """A pack that does not report this signal at all has no say."""
    cdef int i, signal
    for i in range(check.first_peer, check.first_peer + check.peer_count):
        if checks[i].absent != NO_SIGNAL and is_set(board, checks[i].absent):
            continue
        if judge(board, &checks[i], &signal) != SOUND and board.signals[signal].expected:
            return False
    return True


cdef inline fixed threshold_for(Check* check, int signal) noexcept nogil:
    return check.condition.operand + (check.fallback_margin if signal == check.fallback else 0)


cdef inline Verdict compare(Board* board, Check* check, int signal) noexcept nogil:
    cdef fixed threshold = threshold_for(check, signal)
    cdef fixed value = board.signals[signal].value
    cdef Truth violated = holds(board, signal, check.condition.test, threshold)
    if violated != NO:
        return VIOLATED if violated == YES else UNJUDGED
    if check.condition.test == Test.ABOVE and value >= threshold - check.hysteresis:
        return BETWEEN
    if check.condition.test == Test.BELOW and value <= threshold + check.hysteresis:
        return BETWEEN
    return SOUND


cdef inline void count_time(Debounce* debounce, Verdict verdict, micros elapsed) noexcept nogil:
    """The up/down counter. A verdict stands until the next, and an unknown one counts neither way."""
    if debounce.samples == 0 or verdict == UNJUDGED:
        return
    if verdict == VIOLATED:
        debounce.count = min(debounce.count + elapsed, debounce.delay)
    elif debounce.count > elapsed:
        debounce.count -= elapsed
    else:
        debounce.count = debounce.samples = 0


cdef inline bint confirmed(Board* board, Debounce* debounce, Verdict verdict, Signal* sample) noexcept nogil:
    if verdict == UNJUDGED:
        return False
    if verdict != VIOLATED:
        if not debounce.leaky or reached(board, board.now + debounce.count):
            debounce.count = debounce.samples = 0
        return False
    if debounce.samples < debounce.samples_needed:
        count_sample(board, debounce, sample)
    return (
        reached(board, board.now + debounce.delay - debounce.count)
        and debounce.samples >= debounce.samples_needed
    )


cdef inline void count_sample(Board* board, Debounce* debounce, Signal* sample) noexcept nogil:
    cdef Signal* counted = &board.signals[debounce.counted_origin]
    if debounce.samples and sample.serial <= debounce.serial:
        return
    # Where each cell has a topic of its own, one bad frame arrives as several readings in quick succession.
    if (
        debounce.samples == 0
        or sample.origin == debounce.origin
        or sample.time - debounce.counted_at >= debounce.frame_time
        # Another cell has overtaken the first, in a frame that has read the first again.
        or (counted.time > debounce.counted_at and sample.serial >= counted.serial)
    ):
        debounce.samples += 1
        debounce.counted_at = sample.time
        debounce.counted_origin = sample.origin
    debounce.serial = sample.serial
    debounce.origin = sample.origin


cdef inline void note_pending(Board* board, Check* check, Finding* finding, int signal) noexcept nogil:
    """A latch that is on its way is shown, so that it can be stored before its trip cuts the host's power."""
    cdef bint pending = check.latch != HEALS_BY_ITSELF and check.debounce.samples > 0
    if pending != finding.pending:
        finding.pending = pending
        board.changed = True
        if pending:
            describe(board, check, finding, signal)


cdef inline void describe(Board* board, Check* check, Finding* finding, int signal) noexcept nogil:
    finding.since = board.now
    finding.origin = board.signals[signal].origin
    finding.threshold = threshold_for(check, signal)
    if check.condition.test == Test.STALE:
        finding.value = board.now - max(board.signals[signal].time, 0)
    else:
        finding.value = board.signals[signal].value
