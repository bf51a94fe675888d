from libc.stdint cimport uint32_t, uint64_t


cdef struct Wide:
    uint64_t high
    uint64_t low


cdef struct Pcg:
    Wide state
    Wide increment
    int has_half
    uint32_t half


# The layout of NumPy's bitgen_t, so that models compile without NumPy's headers.
cdef struct Bits:
    void *state
    uint64_t (*next_uint64)(void *) noexcept
    uint32_t (*next_uint32)(void *) noexcept
    double (*next_double)(void *) noexcept
    uint64_t (*next_raw)(void *) noexcept


cdef void seed(Pcg *pcg, const unsigned char *entropy, Py_ssize_t size) noexcept
cdef Bits bits_from(Pcg *pcg) noexcept
