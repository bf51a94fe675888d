"""Picks cells by their flags, and puts values at cells, where NumPy would make many passes.

``cells`` are always flat indices in rising order.
"""

from libc.stdint cimport uint8_t, uint16_t, uint64_t
from libc.string cimport memcpy

from devs.cells._memory cimport address, indices

from numpy import empty, intp

cdef enum:
    CHUNK = 1024  # flags are listed so many at a time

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
    """List and count the set ones of up to CHUNK flags, with no branch to mispredict."""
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
        found += word * 0x0101010101010101ULL >> 56  # the sum of its bytes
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
    cdef uint16_t[CHUNK] places
    cells = empty(most, intp)
    cdef Py_ssize_t *out = indices(cells, most)
    while 0 <= start < size and count < most:
        found = find_set(each + start, min(size - start, <Py_ssize_t>CHUNK), places)
        found = min(found, most - count)
        for at in range(found):
            out[count + at] = start + places[at]
        count += found
        start += CHUNK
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
    cdef uint16_t[CHUNK] places
    while start < count:
        found = find_set(each + start, min(count - start, <Py_ssize_t>CHUNK), places)
        for at in range(found):
            cells_out[at] = all_cells[start + places[at]]
            copy_value(values_out + at * item, all_values + (start + places[at]) * item, item)
        cells_out += found
        values_out += found * item
        start += CHUNK
    return some_cells, some_values


def scatter(target, cells, values):
    """``target[cells] = values``, for values of the same dtype."""
    cdef Py_ssize_t at, count = len(cells), item = target.itemsize
    cdef char *memory = <char *>address(target, len(target) * item, True)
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
