"""Takes rows of bare numbers from the file straight into the engine, or into samples, with no string for any cell.

It stops at the first line that is anything else, and leaves that to the readers in Python.
"""

import sys

from cpython.unicode cimport PyUnicode_AsUTF8AndSize
from libc.math cimport NAN, isnan, llrint
from libc.stdint cimport int64_t

from homebattery_agent.engine.board cimport ONE, micros, to_sample
from homebattery_agent.engine.core cimport Engine
from homebattery_agent.engine.part cimport Arena
from homebattery_agent.engine.ring cimport SAMPLE

cdef enum:
    MOST_DIGITS = 17

cdef int64_t LARGEST_EXACT = 2**53
cdef double LATEST_TIME = 1e10

cdef struct Cell:
    const char* start
    const char* end

cdef struct Column:
    int place
    int signal
    double factor
    double offset
    double lowest  # a probe below this, or without a value, needs the plausibility. NaN for any other column
    double value  # NaN for an empty cell


cdef class PlainReader(Arena):
    cdef Cell* cells
    cdef Column* columns
    cdef int width, count, first_time, last_time
    cdef char delimiter, mark
    cdef object read_time
    cdef double longest_step
    cdef public double previous, step
    cdef readonly int64_t taken
    cdef readonly object declined

    def __init__(self, form):
        cdef int i
        self.width, self.count = form.width, len(form.columns)
        self.delimiter, self.mark = ord(form.delimiter), ord(form.mark)
        self.first_time, self.last_time = form.times[0], form.times[-1]
        self.read_time, self.longest_step = form.read_time, form.longest_step
        self.cells = <Cell*>self.allocate(self.width, sizeof(Cell))
        self.columns = <Column*>self.allocate(self.count, sizeof(Column))
        for i, (place, _, factor, offset, lowest) in enumerate(form.columns):
            self.columns[i] = Column(place, 0, factor, offset, lowest, 0)

    cdef bint split(self, str line) except -1:
        cdef Py_ssize_t length
        cdef const char* at = PyUnicode_AsUTF8AndSize(line, &length)
        cdef int place = 0
        if length < 2 or at[length - 1] != c"\n" or at[0] == c"#" or at[0] == 0x1A:
            return False
        self.cells[0].start = at
        while at[0] != c"\n":
            if at[0] == c'"':
                return False
            if at[0] == self.delimiter:
                if place == self.width - 1:
                    break
                self.cells[place].end = at
                place += 1
                self.cells[place].start = at + 1
            at += 1
        self.cells[place].end = at
        while at[0] == self.delimiter:
            at += 1
        return place == self.width - 1 and at[0] == c"\n"

    cdef bint read_samples(self) noexcept:
        cdef Column* column
        cdef Cell* cell
        cdef int i
        for i in range(self.count):
            column = &self.columns[i]
            cell = &self.cells[column.place]
            column.value = number_in(cell, self.mark) * column.factor + column.offset
            if isnan(column.value) and cell.end != cell.start:
                return False
            if not (isnan(column.lowest) or column.value >= column.lowest):
                return False
        return True

    cdef double time_in_row(self) except? -1:
        cdef double time
        if self.read_time is None:
            time = number_in(&self.cells[self.first_time], self.mark)
            return time if -LATEST_TIME < time < LATEST_TIME else NAN
        text = text_in(&self.cells[self.first_time])
        if self.last_time != self.first_time:
            text = f"{text} {text_in(&self.cells[self.last_time])}"
        return self.read_time(text, self.previous)


cdef class PlainRows(PlainReader):
    cdef Engine engine
    cdef double epoch
    cdef bint is_primed

    def __init__(self, Engine engine, double epoch, form):
        cdef int i
        super().__init__(form)
        self.engine, self.epoch = engine, epoch
        for i, column in enumerate(form.columns):
            self.columns[i].signal = engine.names.indexes[column[1]]

    def run(self, lines, int64_t most):
        cdef Engine engine = self.engine
        cdef double time
        cdef micros now
        self.taken, self.declined = 0, None
        for line in lines:
            time = self.time_in_row() if self.split(line) and self.read_samples() else NAN
            # The plausibility learns from the first such row that its probes work.
            if not (0 <= time - self.previous <= self.longest_step and self.is_primed):
                self.is_primed |= not isnan(time)
                self.declined = line
                break
            now = llrint((time - self.epoch) * ONE)
            while engine.board.due < now and not engine.board.changed:
                engine.advance(engine.board.due)
            if engine.board.changed:
                self.declined = line
                break
            self.send()
            engine.advance(now)
            self.step, self.previous = time - self.previous, time
            self.taken += 1
            if engine.board.changed or self.taken == most:
                break
        return engine.publish()

    cdef int send(self) except -1:
        cdef bint has_samples = False
        cdef int i
        for i in range(self.count):
            if not isnan(self.columns[i].value):
                self.engine.inbox.stage(SAMPLE, self.columns[i].signal).value = to_sample(self.columns[i].value)
                has_samples = True
        if has_samples:
            self.engine.inbox.send()
        return 0


cdef class PlainSamples(PlainReader):
    cdef list names
    cdef dict blank  # a copy of it need not grow

    def __init__(self, form):
        super().__init__(form)
        self.names = [sys.intern(column[1]) for column in form.columns]
        self.blank = dict.fromkeys(self.names)

    def run(self, lines, int64_t most):
        cdef double time
        cdef list rows = []
        self.taken, self.declined = 0, None
        for line in lines:
            time = self.time_in_row() if self.split(line) and self.read_samples() else NAN
            if not 0 <= time - self.previous <= self.longest_step:
                self.declined = line
                break
            rows.append((time, self.samples()))
            self.step, self.previous = time - self.previous, time
            self.taken += 1
            if self.taken == most:
                break
        return rows

    cdef dict samples(self):
        cdef dict samples = self.blank.copy()
        cdef int i
        cdef bint is_whole = True
        for i in range(self.count):
            if isnan(self.columns[i].value):
                is_whole = False
            else:
                samples[self.names[i]] = self.columns[i].value
        return samples if is_whole else {name: value for name, value in samples.items() if value is not None}


cdef inline str text_in(Cell* cell):
    return cell.start[:cell.end - cell.start].decode().strip()


cdef inline double number_in(Cell* cell, char mark) noexcept:
    """As `float` has it, since both sides of the one division are exact. NaN for anything else."""
    cdef const char* at = cell.start
    cdef int64_t digits = 0, divisor = 1
    cdef int count = 0
    cdef bint is_negative, has_mark = False
    while at < cell.end and at[0] == c" ":
        at += 1
    is_negative = at < cell.end and at[0] == c"-"
    at += is_negative
    while at < cell.end:
        if c"0" <= at[0] <= c"9" and count < MOST_DIGITS:
            digits = 10 * digits + (at[0] - c"0")
            divisor *= 10 if has_mark else 1
            count += 1
        elif at[0] == mark and not has_mark:
            has_mark = True
        else:
            return NAN
        at += 1
    if count == 0 or digits > LARGEST_EXACT:
        return NAN
    return <double>(-digits if is_negative else digits) / <double>divisor
