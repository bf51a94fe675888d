"""The loops of a cell space that NumPy would make in many passes, or through arrays of indices.

There are three sorts, in this order: visiting neighbours, picking by flags, and summing rows.
``cells`` are always flat indices in rising order, and ``shown`` has the border as its last item.
"""

cimport cython
from cpython.buffer cimport PyBUF_SIMPLE, PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport int8_t, int16_t, int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from numpy import append, diff, empty, flatnonzero, intp, zeros

# Values are copied as words of their size, whatever they mean.
ctypedef fused Word:
    uint8_t
    uint16_t
    uint32_t
    uint64_t

ctypedef fused Term:
    int16_t
    int32_t
    uint16_t
    uint32_t
    uint64_t

cdef enum:
    MAX_DIMENSIONS = 32
    MAX_STRETCH = 1024

cdef enum Byte:
    FLAG, SIGNED, UNSIGNED


cdef void *address(array, Py_ssize_t size, int access=PyBUF_SIMPLE) except NULL:
    """The memory of a contiguous array of ``size`` bytes, which the caller must keep alive."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, access)
    cdef void *start = view.buf
    cdef Py_ssize_t found = view.len
    PyBuffer_Release(&view)
    if found != size:
        raise ValueError(f"expected an array of {size} bytes, not {found}")
    return start


cdef Py_ssize_t *indices(array, Py_ssize_t count) except NULL:
    return <Py_ssize_t *>address(array, count * sizeof(Py_ssize_t))


cdef inline Py_ssize_t first_from(
    const Py_ssize_t *rising, Py_ssize_t low, Py_ssize_t high, Py_ssize_t least
) noexcept:
    """The first place in [low, high) that holds ``least`` or more; ``high`` if none does."""
    cdef Py_ssize_t middle
    while low < high:
        middle = (low + high) >> 1
        if rising[middle] < least:
            low = middle + 1
        else:
            high = middle
    return low


@cython.final
cdef class Walk:
    """Visits the neighbours of many cells, given the tables of a ``Stencil``.

    Away from the edges, the cells of one line of the grid have their neighbours at the same
    distances in memory. The distances are therefore worked out once for each such stretch.
    """

    cdef list tables
    cdef object arrays
    cdef Py_ssize_t axes, size, width, break_count
    cdef Py_ssize_t[MAX_DIMENSIONS] shape
    cdef (Py_ssize_t *)[MAX_DIMENSIONS] terms
    # The places along the last axis where a stretch must end.
    cdef Py_ssize_t *breaks
    # The present stretch: the position of its first cell, and the distances.
    cdef Py_ssize_t[MAX_DIMENSIONS] at
    cdef Py_ssize_t *steps

    def __cinit__(self, list tables):
        self.tables, self.axes, self.size, self.width = tables, len(tables), 1, tables[0].shape[1]
        for axis, table in enumerate(tables):
            self.shape[axis] = len(table)
            self.terms[axis] = indices(table, len(table) * self.width)
            self.size *= len(table)
        last = tables[self.axes - 1]
        breaks = append(flatnonzero((diff(last, axis=0) != 1).any(axis=1)) + 1, len(last))
        steps = empty(self.width, intp)
        self.arrays, self.break_count = (breaks, steps), len(breaks)
        self.breaks, self.steps = indices(breaks, len(breaks)), indices(steps, self.width)

    def __reduce__(self):
        return Walk, (self.tables,)

    cdef Py_ssize_t stretch(
        self, const Py_ssize_t *cells, Py_ssize_t start, Py_ssize_t count
    ) except -1:
        """Set ``at`` and ``steps`` for the stretch that begins at ``start``, and return its end."""
        cdef Py_ssize_t axis, column, found, cell = cells[start], rest = cell
        cdef bint sees_border = False
        if not 0 <= cell < self.size:
            raise IndexError(f"there is no cell {cell}")
        for axis in range(self.axes - 1, -1, -1):
            self.at[axis] = rest % self.shape[axis]
            rest //= self.shape[axis]
        for column in range(self.width):
            found = 0
            for axis in range(self.axes):
                found += self.terms[axis][self.at[axis] * self.width + column]
            if found < 0:
                found, sees_border = self.size, True
            self.steps[column] = found - cell
        if sees_border:
            return start + 1
        cdef Py_ssize_t along = self.at[self.axes - 1]
        rest = self.breaks[first_from(self.breaks, 0, self.break_count, along + 1)] - along
        rest = min(rest, <Py_ssize_t>MAX_STRETCH)
        return first_from(cells, start + 1, min(count, start + rest), cell + rest)

    def positions(self, cells):
        """An array of the cells' coordinates for each axis."""
        cdef Py_ssize_t count = len(cells), start = 0, end, axis, row, origin, last = self.axes - 1
        cdef const Py_ssize_t *each = indices(cells, count)
        found = empty((self.axes, count), intp)
        cdef Py_ssize_t *out = indices(found, self.axes * count)
        while start < count:
            end = self.stretch(each, start, count)
            for axis in range(last):
                for row in range(start, end):
                    out[axis * count + row] = self.at[axis]
            origin = each[start] - self.at[last]
            for row in range(start, end):
                out[last * count + row] = each[row] - origin
            start = end
        return tuple([found[axis] for axis in range(self.axes)])

    def gather(self, cells, shown, planned):
        """The cells' states, planned values and neighbours.

        A value must take 1, 2, 4 or 8 bytes, and hold no object.
        """
        dtype = shown.dtype
        cdef Py_ssize_t count = len(cells), item = dtype.itemsize, start = 0, end
        own, plans = empty(count, dtype), empty(count, dtype)
        neighbours = empty((count, self.width), dtype)
        cdef Gathering job = Gathering(
            indices(cells, count),
            address(shown, (self.size + 1) * item),
            address(planned, self.size * item),
            address(own, count * item),
            address(plans, count * item),
            address(neighbours, count * self.width * item),
        )
        while start < count:
            end = self.stretch(job.cells, start, count)
            if item == 1:
                copy_stretch(<uint8_t *>job.shown, job, start, end, self.steps, self.width)
            elif item == 2:
                copy_stretch(<uint16_t *>job.shown, job, start, end, self.steps, self.width)
            elif item == 4:
                copy_stretch(<uint32_t *>job.shown, job, start, end, self.steps, self.width)
            elif item == 8:
                copy_stretch(<uint64_t *>job.shown, job, start, end, self.steps, self.width)
            start = end
        return own, plans, neighbours

    def listed(self, cells):
        """Every cell that is a neighbour of one of these, in rising order."""
        cdef Py_ssize_t count = len(cells), start = 0, end, row, column, at, kept = 0
        cdef const Py_ssize_t *each = indices(cells, count)
        found = empty(count * self.width, intp)
        cdef Py_ssize_t *out = indices(found, count * self.width)
        while start < count:
            end = self.stretch(each, start, count)
            for row in range(start, end):
                for column in range(self.width):
                    out[row * self.width + column] = each[row] + self.steps[column]
            start = end
        found.sort()
        for at in range(count * self.width):
            if out[at] < self.size and (not kept or out[at] != out[kept - 1]):
                out[kept] = out[at]
                kept += 1
        return found[:kept]

    def reached(self, cells):
        """A flag for each cell of the grid: whether it is a neighbour of one of these."""
        cdef Py_ssize_t count = len(cells), start = 0, end
        cdef const Py_ssize_t *each = indices(cells, count)
        marks = zeros(self.size + 1, bool)
        cdef uint8_t *flags = <uint8_t *>address(marks, self.size + 1)
        while start < count:
            end = self.stretch(each, start, count)
            mark_stretch(flags, each + start, end - start, self.steps, self.width)
            start = end
        return marks[:self.size]


cdef struct Gathering:
    const Py_ssize_t *cells
    void *shown
    void *planned
    void *own
    void *plans
    void *neighbours


# The next two take four neighbours at a time, so that their distances stay in registers.

cdef void copy_stretch(
    const Word *shown,
    Gathering job,
    Py_ssize_t start,
    Py_ssize_t end,
    const Py_ssize_t *steps,
    Py_ssize_t width,
) noexcept:
    cdef Py_ssize_t row, a, b, c, d, column = 0
    cdef const Word *here
    cdef Word *out
    for row in range(start, end):
        (<Word *>job.own)[row] = shown[job.cells[row]]
    for row in range(start, end):  # A loop that writes to one array only is twice as fast.
        (<Word *>job.plans)[row] = (<Word *>job.planned)[job.cells[row]]
    if Word is uint8_t:
        while column + 8 <= width and is_crowded(job.cells + start, end - start):
            out = <Word *>job.neighbours + start * width + column
            copy_eight(shown, job.cells + start, end - start, steps + column, out, width)
            column += 8
    while column + 4 <= width:
        a, b, c, d = steps[column], steps[column + 1], steps[column + 2], steps[column + 3]
        out = <Word *>job.neighbours + start * width + column
        for row in range(start, end):
            here = shown + job.cells[row]
            out[0], out[1], out[2], out[3] = here[a], here[b], here[c], here[d]
            out += width
        column += 4
    for column in range(column, width):
        a = steps[column]
        for row in range(start, end):
            (<Word *>job.neighbours)[row * width + column] = shown[job.cells[row] + a]


cdef void mark_stretch(
    uint8_t *flags,
    const Py_ssize_t *cells,
    Py_ssize_t count,
    const Py_ssize_t *steps,
    Py_ssize_t width,
) noexcept:
    cdef Py_ssize_t row, a, b, c, d, column = 0
    cdef uint8_t *here
    if is_crowded(cells, count):
        mark_crowd(flags, cells, count, steps, width)
        return
    while column + 4 <= width:
        a, b, c, d = steps[column], steps[column + 1], steps[column + 2], steps[column + 3]
        for row in range(count):
            here = flags + cells[row]
            here[a] = here[b] = here[c] = here[d] = 1
        column += 4
    for column in range(column, width):
        a = steps[column]
        for row in range(count):
            flags[cells[row] + a] = 1


# Where the cells crowd a stretch, it is quicker to treat all of it, with vector instructions.

cdef inline bint is_crowded(const Py_ssize_t *cells, Py_ssize_t count) noexcept:
    return count >= 16 and cells[count - 1] - cells[0] < min(8 * count, <Py_ssize_t>MAX_STRETCH)


cdef void copy_eight(
    const uint8_t *shown,
    const Py_ssize_t *cells,
    Py_ssize_t count,
    const Py_ssize_t *steps,
    uint8_t *out,
    Py_ssize_t width,
) noexcept:
    cdef uint8_t[8 * MAX_STRETCH] rows
    cdef Py_ssize_t at, column, first = cells[0]
    for at in range(cells[count - 1] - first + 1):
        for column in range(8):
            rows[8 * at + column] = shown[first + steps[column] + at]
    for at in range(count):
        memcpy(out + at * width, &rows[8 * (cells[at] - first)], 8)


cdef void mark_crowd(
    uint8_t *flags,
    const Py_ssize_t *cells,
    Py_ssize_t count,
    const Py_ssize_t *steps,
    Py_ssize_t width,
) noexcept:
    cdef uint8_t[MAX_STRETCH] pattern
    cdef Py_ssize_t at, column, first = cells[0], span = cells[count - 1] - first + 1
    cdef uint8_t *here
    memset(pattern, 0, span)
    for at in range(count):
        pattern[cells[at] - first] = 1
    for column in range(width):
        here = flags + first + steps[column]
        for at in range(span):
            here[at] |= pattern[at]


# For each pattern of eight flags: how many are set, and their places, as 16-bit numbers.
cdef uint8_t[256] HOW_MANY
cdef uint64_t[256][2] PLACES


cdef inline uint8_t pattern_of(const uint8_t *flags) noexcept:
    """Eight flags, each 0 or 1, as the bits of a byte."""
    cdef uint64_t word
    memcpy(&word, flags, 8)
    return word * 0x0102040810204080ULL >> 56


cdef void tabulate_patterns() noexcept:
    cdef uint8_t[8] flags
    cdef uint16_t[8] places
    cdef int number, place, count
    for number in range(256):
        count = 0
        for place in range(8):
            flags[place], places[place] = number >> place & 1, 0
            places[count] = place
            count += flags[place]
        HOW_MANY[pattern_of(flags)] = count
        memcpy(PLACES[pattern_of(flags)], places, 16)


tabulate_patterns()


cdef Py_ssize_t find_set(const uint8_t *flags, Py_ssize_t count, uint16_t *places) noexcept:
    """List and count the set ones of up to MAX_STRETCH flags, with no branch to mispredict."""
    cdef Py_ssize_t group, at, found = 0
    cdef uint64_t[2] eight
    cdef uint64_t start = 0
    cdef uint8_t pattern
    for group in range(count // 8):
        pattern = pattern_of(flags + 8 * group)
        eight[0], eight[1] = PLACES[pattern][0] + start, PLACES[pattern][1] + start
        memcpy(places + found, eight, 16)
        found += HOW_MANY[pattern]
        start += 0x0008000800080008ULL
    for at in range(count // 8 * 8, count):
        places[found] = at
        found += flags[at]
    return found


cdef Py_ssize_t count_set(const uint8_t *flags, Py_ssize_t count) except -1:
    cdef Py_ssize_t group, at, found = 0
    cdef uint64_t word, seen = 0
    for group in range(count // 8):
        memcpy(&word, flags + 8 * group, 8)
        found += sum_of_eight(word, UNSIGNED)
        seen |= word
    for at in range(count // 8 * 8, count):
        found += flags[at]
        seen |= flags[at]
    if seen & ~0x0101010101010101ULL:
        raise ValueError("a flag is neither 0 nor 1")
    return found


def flagged(flags, Py_ssize_t start, Py_ssize_t most):
    """The places of the first ``most`` set flags from ``start`` on. Each flag is 0 or 1."""
    cdef Py_ssize_t at, found, count = 0, size = len(flags)
    cdef const uint8_t *each = <uint8_t *>address(flags, size)
    cdef uint16_t[MAX_STRETCH] places
    cells = empty(most, intp)
    cdef Py_ssize_t *out = indices(cells, most)
    while 0 <= start < size and count < most:
        found = find_set(each + start, min(size - start, <Py_ssize_t>MAX_STRETCH), places)
        found = min(found, most - count)
        for at in range(found):
            out[count + at] = start + places[at]
        count += found
        start += MAX_STRETCH
    return cells[:count]


def chosen(flags, cells, values):
    """``cells[flags]`` and ``values[flags]``, where ``flags`` is the result of a comparison."""
    dtype = values.dtype
    cdef Py_ssize_t at, found, start = 0, count = len(cells), item = dtype.itemsize
    cdef const uint8_t *each = <uint8_t *>address(flags, count)
    cdef Py_ssize_t kept = count_set(each, count)
    some_cells, some_values = empty(kept, intp), empty(kept, dtype)
    cdef const Py_ssize_t *all_cells = indices(cells, count)
    cdef const char *all_values = <char *>address(values, count * item)
    cdef Py_ssize_t *cells_out = indices(some_cells, kept)
    cdef char *values_out = <char *>address(some_values, kept * item)
    cdef uint16_t[MAX_STRETCH] places
    while start < count:
        found = find_set(each + start, min(count - start, <Py_ssize_t>MAX_STRETCH), places)
        for at in range(found):
            cells_out[at] = all_cells[start + places[at]]
            copy_value(values_out + at * item, all_values + (start + places[at]) * item, item)
        cells_out += found
        values_out += found * item
        start += MAX_STRETCH
    return some_cells, some_values


def scatter(target, cells, values):
    """``target[cells] = values``, for values of the same dtype."""
    cdef Py_ssize_t at, count = len(cells), item = target.itemsize
    cdef char *memory = <char *>address(target, len(target) * item, PyBUF_WRITABLE)
    cdef const char *given = <char *>address(values, count * item)
    cdef const Py_ssize_t *each = indices(cells, count)
    if count and not 0 <= each[0] <= each[count - 1] < len(target):
        raise IndexError("a cell is outside the grid")
    for at in range(count):
        copy_value(memory + each[at] * item, given + at * item, item)


cdef inline void copy_value(char *target, const char *source, Py_ssize_t size) noexcept:
    # A constant size makes one instruction, and the compiler takes the test out of a loop.
    if size == 1:
        target[0] = source[0]
    elif size == 8:
        memcpy(target, source, 8)
    else:
        memcpy(target, source, size)


def add_rows(rows, totals):
    """Put the sum of each row of integers or Booleans in ``totals``, which has 64-bit integers."""
    cdef Py_ssize_t count = len(rows), width = rows.shape[1], item = rows.itemsize
    cdef void *terms = address(rows, count * width * item)
    cdef uint64_t *out = <uint64_t *>address(totals, count * 8, PyBUF_WRITABLE)
    kind = rows.dtype.kind
    if kind == "b":
        add_bytes(<uint8_t *>terms, out, count, width, FLAG)
    elif item == 1 and kind == "i":
        add_bytes(<uint8_t *>terms, out, count, width, SIGNED)
    elif item == 1:
        add_bytes(<uint8_t *>terms, out, count, width, UNSIGNED)
    elif item == 2 and kind == "i":
        add_terms(<int16_t *>terms, out, count, width)
    elif item == 2:
        add_terms(<uint16_t *>terms, out, count, width)
    elif item == 4 and kind == "i":
        add_terms(<int32_t *>terms, out, count, width)
    elif item == 4:
        add_terms(<uint32_t *>terms, out, count, width)
    else:
        add_terms(<uint64_t *>terms, out, count, width)


cdef void add_terms(const Term *terms, uint64_t *out, Py_ssize_t count, Py_ssize_t width) noexcept:
    cdef Py_ssize_t row, column
    cdef uint64_t total
    for row in range(count):
        total = 0
        for column in range(width):
            total += <uint64_t>terms[row * width + column]
        out[row] = total


cdef inline void add_bytes(
    const uint8_t *terms, uint64_t *out, Py_ssize_t count, Py_ssize_t width, Byte kind
) noexcept:
    cdef Py_ssize_t row, column = 0
    cdef uint64_t word
    cdef uint8_t term
    if width == 8:  # The rows are then adjacent words, and the loop is vectorised.
        for row in range(count):
            memcpy(&word, terms + 8 * row, 8)
            out[row] = sum_of_eight(word, kind)
        return
    while column + 8 <= width:
        for row in range(count):
            memcpy(&word, terms + row * width + column, 8)
            out[row] = (out[row] if column else 0) + sum_of_eight(word, kind)
        column += 8
    for column in range(column, width):
        for row in range(count):
            term = terms[row * width + column]
            word = term != 0 if kind == FLAG else term
            if kind == SIGNED:
                word = <int64_t><int8_t>term
            out[row] = (out[row] if column else 0) + word


cdef inline uint64_t sum_of_eight(uint64_t word, Byte kind) noexcept:
    """The sum of a word's bytes, by adding lanes in pairs."""
    cdef uint64_t ones = 0x0101010101010101ULL, alternate = 0x00FF00FF00FF00FFULL
    if kind == FLAG:  # NumPy takes any byte but 0 as true
        word = (((word & 127 * ones) + 127 * ones) | word) >> 7 & ones
    elif kind == SIGNED:
        word ^= 128 * ones  # adds 128 to each byte
    word = (word & alternate) + (word >> 8 & alternate)
    word += word << 16
    word = (word + (word << 32)) >> 48
    return word - 8 * 128 if kind == SIGNED else word
