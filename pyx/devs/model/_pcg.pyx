"""A reimplementation of ``numpy.random.PCG64(SeedSequence(...))`` with 40 bytes of state.

NumPy's own objects take a kilobyte and tens of microseconds for each stream, which a million
models cannot afford. The tests check that the output equals NumPy's, bit for bit.
"""

cdef extern from *:
    """
    static inline uint64_t high_product(uint64_t a, uint64_t b) {
    #ifdef __SIZEOF_INT128__
        return (uint64_t)(((unsigned __int128)a * b) >> 64);
    #else
        uint64_t a0 = (uint32_t)a, a1 = a >> 32, b0 = (uint32_t)b, b1 = b >> 32;
        uint64_t middle = a1 * b0 + (a0 * b0 >> 32);
        return a1 * b1 + (middle >> 32) + ((a0 * b1 + (uint32_t)middle) >> 32);
    #endif
    }
    """
    uint64_t high_product(uint64_t a, uint64_t b)


cdef inline Wide plus(Wide a, Wide b) noexcept:
    cdef uint64_t low = a.low + b.low
    return Wide(a.high + b.high + (low < a.low), low)


cdef inline void step(Pcg *pcg) noexcept:
    cdef Wide a = pcg.state, b = Wide(0x2360ED051FC65DA4ULL, 0x4385DF649FCCF645ULL)
    cdef uint64_t high = high_product(a.low, b.low) + a.high * b.low + a.low * b.high
    pcg.state = plus(Wide(high, a.low * b.low), pcg.increment)


cdef uint64_t next_uint64(void *state) noexcept:
    cdef Pcg *pcg = <Pcg *>state
    step(pcg)
    cdef uint64_t folded = pcg.state.high ^ pcg.state.low
    cdef unsigned int rotation = pcg.state.high >> 58
    return folded >> rotation | folded << ((64 - rotation) & 63)


cdef uint32_t next_uint32(void *state) noexcept:
    """Return the low half of a 64-bit draw, and its high half on the next call."""
    cdef Pcg *pcg = <Pcg *>state
    cdef uint64_t whole
    pcg.has_half = not pcg.has_half
    if not pcg.has_half:
        return pcg.half
    whole = next_uint64(state)
    pcg.half = whole >> 32
    return <uint32_t>whole


cdef double next_double(void *state) noexcept:
    return (next_uint64(state) >> 11) / 9007199254740992.0


cdef Bits bits_from(Pcg *pcg) noexcept:
    return Bits(pcg, next_uint64, next_uint32, next_double, next_uint64)


cdef inline uint32_t scramble(uint32_t word, uint32_t *salt, uint32_t factor) noexcept:
    word ^= salt[0]
    salt[0] *= factor
    word *= salt[0]
    return word ^ word >> 16


cdef inline uint32_t word_at(const unsigned char *data) noexcept:
    return data[0] | data[1] << 8 | data[2] << 16 | <uint32_t>data[3] << 24


cdef void seed(Pcg *pcg, const unsigned char *entropy, Py_ssize_t size) noexcept:
    """Start from four or more little-endian 32-bit words: the seed's, then the spawn key's."""
    cdef uint32_t[4] pool
    cdef uint64_t[4] start
    cdef uint32_t word, salt = 0x43B0D7E5U
    cdef Py_ssize_t source, target
    for source in range(4):
        pool[source] = scramble(word_at(entropy + 4 * source), &salt, 0x931E8875U)
    # Mix each word of the pool, and then each remaining entropy word, into the rest of the
    # pool.
    for source in range(size // 4):
        for target in range(4):
            if source != target:
                word = pool[source] if source < 4 else word_at(entropy + 4 * source)
                word = 0xCA01F9DDU * pool[target] - 0x4973F715U * scramble(word, &salt, 0x931E8875U)
                pool[target] = word ^ word >> 16
    salt = 0x8B51F9DDU
    for target in range(4):
        start[target] = scramble(pool[2 * target % 4], &salt, 0x58F38DEDU)
        start[target] |= <uint64_t>scramble(pool[2 * target % 4 + 1], &salt, 0x58F38DEDU) << 32

    pcg.increment = Wide(start[2] << 1 | start[3] >> 63, start[3] << 1 | 1)
    pcg.state = plus(pcg.increment, Wide(start[0], start[1]))
    step(pcg)
