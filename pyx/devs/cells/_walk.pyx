"""Visits the neighbours of many cells, with no array of their indices.

``cells`` are always flat indices in rising order, and ``shown`` has the border as its last item.
"""

cimport cython
from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from devs.cells._memory cimport address, indices

from numpy import append, diff, empty, flatnonzero, intp, zeros

# Values are copied as words of their size, whatever they mean.
ctypedef fused Word:
    uint8_t
    uint16_t
    uint32_t
    uint64_t

cdef enum:
    MAX_DIMENSIONS = 32
    MAX_STRETCH = 1024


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
