"""A model's own random numbers: NumPy's distributions, with fast single draws."""

cimport cython
from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_Check
from cpython.long cimport PyLong_AsLongLongAndOverflow, PyLong_CheckExact
from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport INFINITY, NAN
from libc.stdint cimport int64_t, uint64_t

from hashlib import blake2b

from devs.errors import fault

cdef extern from "numpy/random/distributions.h":
    ctypedef struct bitgen_t:
        pass
    ctypedef struct binomial_t:
        int has_binomial
    double random_standard_uniform(bitgen_t *)
    double random_standard_exponential(bitgen_t *)
    double random_standard_normal(bitgen_t *)
    int64_t random_poisson(bitgen_t *, double)
    int64_t random_binomial(bitgen_t *, double, int64_t, binomial_t *)
    uint64_t random_bounded_uint64(bitgen_t *, uint64_t, uint64_t, uint64_t, bint)

cdef double EXACT = 2.0 ** 52


cdef inline double number(value) noexcept:
    """An int or a float (NumPy's too) as a double. All else is NaN, which fails every test."""
    return PyFloat_AS_DOUBLE(value) if PyFloat_Check(value) else whole(value)


cdef inline double whole(value) noexcept:
    cdef int overflow = 0
    cdef double result
    if not PyLong_CheckExact(value):
        return NAN
    result = PyLong_AsLongLongAndOverflow(value, &overflow)
    return result if not overflow and -EXACT < result < EXACT else NAN


@cython.final
cdef class RandomStream:
    """Draws as ``numpy.random.Generator`` does, seeded on first use from the simulator's
    seed and the model's path.

    A single draw with plain, valid numbers calls NumPy's C function directly. Every
    other call goes to ``generator``, so arrays and errors are NumPy's own.
    """

    cdef object model
    cdef object numpy_generator
    cdef bitgen_t *state

    def __cinit__(self, model):
        self.model = model

    cdef inline bitgen_t *bits(self) except NULL:
        return self.state if self.state != NULL else self.start()

    cdef bitgen_t *start(self) except NULL:
        from numpy.random import PCG64, Generator, SeedSequence

        context = self.model._context
        if context is None:
            raise fault(self.model, "rng needs a Simulator's seed: draw in initialize() or later")
        # Each name goes in with its length, so that a name with a dot is not two names.
        key = "".join([f"{len(name)}:{name}" for name in self.model._names()])
        digest = blake2b(key.encode("utf-8", "surrogatepass"), digest_size=16).digest()
        source = PCG64(SeedSequence(context.seed, spawn_key=(int.from_bytes(digest, "big"),)))
        self.numpy_generator = Generator(source)
        self.state = <bitgen_t *>PyCapsule_GetPointer(source.capsule, "BitGenerator")
        return self.state

    @property
    def generator(self):
        """The ``numpy.random.Generator`` of this stream, for every other distribution."""
        self.bits()
        return self.numpy_generator

    def random(self, size=None):
        """Uniform on [0, 1)."""
        if size is None:
            return random_standard_uniform(self.bits())
        return self.generator.random(size)

    def uniform(self, low=0.0, high=1.0, size=None):
        """Uniform on [low, high)."""
        cdef double start = number(low), width = number(high) - start
        if size is None and 0 <= width < INFINITY:
            return start + width * random_standard_uniform(self.bits())
        return self.generator.uniform(low, high, size)

    def exponential(self, scale=1.0, size=None):
        """Exponential with mean ``scale``."""
        cdef double mean = number(scale)
        if size is None and mean > 0:
            return mean * random_standard_exponential(self.bits())
        return self.generator.exponential(scale, size)

    def normal(self, loc=0.0, scale=1.0, size=None):
        """Normal with mean ``loc`` and standard deviation ``scale``."""
        cdef double mean = number(loc), deviation = number(scale)
        if size is None and mean == mean and deviation > 0:
            return mean + deviation * random_standard_normal(self.bits())
        return self.generator.normal(loc, scale, size)

    def integers(self, low, high=None, size=None, *, endpoint=False):
        """A whole number from [low, high), or from [0, low) without ``high``."""
        cdef double first = 0 if high is None else whole(low)
        cdef double span = whole(low if high is None else high) - first - (0 if endpoint else 1)
        if size is None and span >= 0:
            return <int64_t>first + self.up_to(<uint64_t>span)
        return self.generator.integers(low, high, size, endpoint=endpoint)

    def poisson(self, lam=1.0, size=None):
        """Poisson with mean ``lam``."""
        cdef double mean = number(lam)
        if size is None and 0 <= mean < EXACT:
            return random_poisson(self.bits(), mean)
        return self.generator.poisson(lam, size)

    def binomial(self, n, p, size=None):
        """The successes in ``n`` trials, each of probability ``p``."""
        cdef double trials = whole(n), chance = number(p)
        cdef binomial_t scratch
        if size is None and trials >= 0 and 0 <= chance <= 1:
            scratch.has_binomial = 0
            return random_binomial(self.bits(), chance, <int64_t>trials, &scratch)
        return self.generator.binomial(n, p, size)

    def choice(self, a, size=None, replace=True, p=None):
        """From a sequence, or from ``range(a)``. A single draw from a list, tuple or
        range is the item itself, never a NumPy copy of it."""
        if size is None and isinstance(a, (list, tuple, range)):
            if a and replace and p is None:
                return a[self.up_to(len(a) - 1)]
            return a[self.generator.choice(len(a), None, replace, p)]
        if size is None and replace and p is None and whole(a) > 0:
            return self.up_to(a - 1)
        return self.generator.choice(a, size, replace, p)

    cdef inline int64_t up_to(self, uint64_t last) except -1:
        return random_bounded_uint64(self.bits(), 0, last, 0, False)
