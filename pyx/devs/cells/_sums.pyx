"""Sums short rows of whole numbers, for ``devs.cells._rows``."""

from libc.stdint cimport int8_t, int16_t, int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy

from devs.cells._memory cimport address

ctypedef fused Term:
    int16_t
    int32_t
    uint16_t
    uint32_t
    uint64_t

cdef enum Byte:
    FLAG, SIGNED, UNSIGNED


def add_rows(rows, totals):
    """Put the sum of each row of integers or Booleans in ``totals``, which has 64-bit integers."""
    cdef Py_ssize_t count = len(rows), width = rows.shape[1], item = rows.itemsize
    cdef void *terms = address(rows, count * width * item)
    cdef uint64_t *out = <uint64_t *>address(totals, count * 8, True)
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
