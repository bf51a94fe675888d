# A set of places, as bits, with a second level of bits for the words that are not empty.

from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.stdint cimport uint64_t


cdef extern from *:
    """
    #ifdef _MSC_VER
    #include <intrin.h>
    static inline int devs_lowest_bit(unsigned long long word) {
        unsigned long bit;
        _BitScanForward64(&bit, word);
        return bit;
    }
    #else
    #define devs_lowest_bit __builtin_ctzll
    #endif
    """
    int lowest_bit "devs_lowest_bit"(uint64_t word)


cdef struct Marks:
    uint64_t *words
    uint64_t *summary
    size_t size


cdef inline int allocate_marks(Marks *marks, size_t size) except -1:
    cdef size_t count = size // 64 + 2
    cdef uint64_t *words = <uint64_t *>PyMem_Calloc(count + count // 64 + 1, sizeof(uint64_t))
    if words == NULL:
        raise MemoryError
    release_marks(marks)
    marks.words, marks.summary, marks.size = words, words + count, size
    return 0


cdef inline void release_marks(Marks *marks) noexcept:
    PyMem_Free(marks.words)


cdef inline void mark(Marks *marks, size_t place) noexcept:
    marks.words[place >> 6] |= <uint64_t>1 << (place & 63)
    marks.summary[place >> 12] |= <uint64_t>1 << (place >> 6 & 63)


cdef inline void unmark(Marks *marks, size_t place) noexcept:
    marks.words[place >> 6] &= ~(<uint64_t>1 << (place & 63))
    if not marks.words[place >> 6]:
        marks.summary[place >> 12] &= ~(<uint64_t>1 << (place >> 6 & 63))


cdef inline Py_ssize_t next_mark(Marks *marks, size_t start) noexcept:
    """The first marked place from ``start`` on, or else ``size``, which ``start`` may equal."""
    cdef size_t index = start >> 6
    cdef uint64_t word = marks.words[index] >> (start & 63)
    if word:
        return start + lowest_bit(word)
    index += 1
    while index << 6 < marks.size:
        word = marks.summary[index >> 6] >> (index & 63)
        if word:
            index += lowest_bit(word)
            return (index << 6) + lowest_bit(marks.words[index])
        index = (index | 63) + 1
    return marks.size
