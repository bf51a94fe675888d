"""A model's own random numbers: NumPy's distributions, with fast single draws."""

cimport cython
from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_Check
from cpython.long cimport PyLong_AsLongLongAndOverflow, PyLong_CheckExact
from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport INFINITY, NAN

from devs.model._pcg cimport Wide, bits_from, seed

from hashlib import blake2b

from devs.errors import fault

cdef extern from *:
    """
    #define LINKED_NUMPY_TEXT Py_STRINGIFY(LINKED_NUMPY)
    """
    const char *LINKED_NUMPY_TEXT

# The version whose static libraries are in this module. setup.py defines it.
_LINKED_NUMPY = LINKED_NUMPY_TEXT.decode()

cdef extern from "numpy/random/distributions.h":
    ctypedef struct bitgen_t:
        pass
    ctypedef struct binomial_t:
        int has_binomial
    double random_standard_uniform(bitgen_t *)
    double random_standard_exponential(bitgen_t *)
    double random_standard_normal(bitgen_t *)
    double random_standard_gamma(bitgen_t *, double)
    double random_standard_t(bitgen_t *, double)
    double random_beta(bitgen_t *, double, double)
    double random_chisquare(bitgen_t *, double)
    double random_f(bitgen_t *, double, double)
    double random_triangular(bitgen_t *, double, double, double)
    double random_wald(bitgen_t *, double, double)
    double random_laplace(bitgen_t *, double, double)
    double random_logistic(bitgen_t *, double, double)
    int64_t random_geometric(bitgen_t *, double)
    int64_t random_negative_binomial(bitgen_t *, double, double)
    int64_t random_poisson(bitgen_t *, double)
    int64_t random_binomial(bitgen_t *, double, int64_t, binomial_t *)
    uint64_t random_bounded_uint64(bitgen_t *, uint64_t, uint64_t, uint64_t, bint)

cdef double EXACT = 2.0 ** 52


cdef inline double number(value) noexcept:
    """An int or float (NumPy's too) as a double. All else is NaN, which fails range checks."""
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
    """A model's own random numbers: its attribute ``rng``.

    The draws depend only on the simulator's seed and the model's path. So adding a model leaves the
    draws of the others alone, and renaming one changes its draws. The stream can be used once a
    simulator has started the model, from ``initialize`` on; before that it raises `ModelError`.

    The methods take the arguments of ``numpy.random.Generator`` and give its results, but are much
    faster for a single draw.

    Examples
    --------
    >>> from devs import Atomic, Simulator
    >>> class Bulb(Atomic):
    ...     def initialize(self):
    ...         self.sigma = self.rng.exponential(1000)
    >>> first, again, other = (Simulator(Bulb("bulb"), seed=seed) for seed in (1, 1, 2))
    >>> first.next_time == again.next_time != other.next_time
    True
    """

    def __cinit__(self, model):
        self.model, self.names = model, ()

    def __reduce__(self):
        pcg = self.pcg if self.source == &self.own_bits else None
        state = self.model, self.numpy_generator, pcg
        if self.names or self.substreams:
            state += self.names, self.substreams
        return RandomStream, (None,), state

    def __setstate__(self, state):
        self.model, generator, pcg = state[:3]
        self.names, self.substreams = state[3:] or ((), None)
        if generator is not None:
            adopt(self, generator)
        elif pcg is not None:
            self.pcg = pcg
            use_own_bits(self)

    @property
    def generator(self):
        """The ``numpy.random.Generator`` of this stream, for every other distribution."""
        if self.numpy_generator is None:
            from numpy.random import PCG64, Generator

            bits(self)
            source = PCG64(0)
            source.state = {
                "bit_generator": "PCG64",
                "state": {"state": joined(self.pcg.state), "inc": joined(self.pcg.increment)},
                "has_uint32": self.pcg.has_half,
                "uinteger": self.pcg.half,
            }
            adopt(self, Generator(source))
        return self.numpy_generator

    cpdef RandomStream substream(self, name):
        """The independent stream of this name, which is the same object at each call.

        Its draws depend only on the simulator's seed, the model's path and the name. So a model
        that gives each purpose a substream can change one, and leave the others' draws alone.

        Parameters
        ----------
        name : str
            What the stream is for.

        Returns
        -------
        RandomStream

        Examples
        --------
        >>> from devs import Atomic, Simulator
        >>> one, other = (Simulator(Atomic("pump"), seed=1).model.rng for _ in range(2))
        >>> _ = other.random(), other.substream("repair").random()
        >>> one.substream("life").random() == other.substream("life").random()
        True
        """
        cdef RandomStream stream
        if not isinstance(name, str):
            raise TypeError(f"the name of a substream must be text, not {name!r}")
        if self.substreams is None:
            self.substreams = {}
        if (stream := self.substreams.get(name)) is None:
            stream = self.substreams[name] = RandomStream(self.model)
            stream.names = (*self.names, str.__str__(name))
        return stream

    def _has_drawn(self):
        """Whether this stream, or a substream, has been seeded."""
        substreams = (self.substreams or {}).values()
        return self.source != NULL or any([each._has_drawn() for each in substreams])

    def random(self, size=None):
        """Draw uniformly from [0, 1).

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of an array of draws. By default there is one draw.

        Returns
        -------
        float or numpy.ndarray
        """
        if size is None:
            return random_standard_uniform(bits(self))
        return self.generator.random(size)

    def uniform(self, low=0.0, high=1.0, size=None):
        """Draw uniformly from [low, high).

        Parameters
        ----------
        low, high : float, default 0 and 1
            The ends of the range.
        size : int or tuple of int, optional
            The shape of an array of draws. By default there is one draw.

        Returns
        -------
        float or numpy.ndarray

        Raises
        ------
        ValueError
            If ``high`` is below ``low``.
        """
        cdef double start = number(low), width = number(high) - start
        if size is None and 0 <= width < INFINITY:
            return start + width * random_standard_uniform(bits(self))
        return self.generator.uniform(low, high, size)

    def exponential(self, scale=1.0, size=None):
        """Draw from an exponential distribution.

        Parameters
        ----------
        scale : float, default 1
            The mean, which is one over the rate.
        size : int or tuple of int, optional
            The shape of an array of draws. By default there is one draw.

        Returns
        -------
        float or numpy.ndarray

        Raises
        ------
        ValueError
            If ``scale`` is negative.
        """
        cdef double mean = number(scale)
        if size is None and mean > 0:
            return mean * random_standard_exponential(bits(self))
        return self.generator.exponential(scale, size)

    def normal(self, loc=0.0, scale=1.0, size=None):
        """Draw from a normal distribution. The result may be negative, as a wait may not.

        Parameters
        ----------
        loc : float, default 0
            The mean.
        scale : float, default 1
            The standard deviation.
        size : int or tuple of int, optional
            The shape of an array of draws. By default there is one draw.

        Returns
        -------
        float or numpy.ndarray

        Raises
        ------
        ValueError
            If ``scale`` is negative.
        """
        cdef double mean = number(loc), deviation = number(scale)
        if size is None and mean == mean and deviation > 0:
            return mean + deviation * random_standard_normal(bits(self))
        return self.generator.normal(loc, scale, size)

    def integers(self, low, high=None, size=None, *, endpoint=False):
        """Draw a whole number uniformly from [low, high).

        Parameters
        ----------
        low : int
            The lowest result. Without ``high``, the range is [0, low).
        high : int, optional
            One more than the highest result.
        size : int or tuple of int, optional
            The shape of an array of draws. By default there is one draw.
        endpoint : bool, default False
            Whether the upper end may be drawn too.

        Returns
        -------
        int or numpy.ndarray

        Raises
        ------
        ValueError
            If the range is empty.
        """
        cdef double first = 0 if high is None else whole(low)
        cdef double span = whole(low if high is None else high) - first - (0 if endpoint else 1)
        if size is None and span >= 0:
            return <int64_t>first + up_to(self, <uint64_t>span)
        return self.generator.integers(low, high, size, endpoint=endpoint)

    def poisson(self, lam=1.0, size=None):
        """Draw a count from a Poisson distribution.

        Parameters
        ----------
        lam : float, default 1
            The mean.
        size : int or tuple of int, optional
            The shape of an array of draws. By default there is one draw.

        Returns
        -------
        int or numpy.ndarray

        Raises
        ------
        ValueError
            If ``lam`` is negative or NaN.
        """
        cdef double mean = number(lam)
        if size is None and 0 <= mean < EXACT:
            return random_poisson(bits(self), mean)
        return self.generator.poisson(lam, size)

    def binomial(self, n, p, size=None):
        """Draw the number of successes in independent trials.

        Parameters
        ----------
        n : int
            The number of trials.
        p : float
            The probability of success in each.
        size : int or tuple of int, optional
            The shape of an array of draws. By default there is one draw.

        Returns
        -------
        int or numpy.ndarray

        Raises
        ------
        ValueError
            If ``n`` is negative, or ``p`` is not from 0 to 1.
        """
        cdef double trials = whole(n), chance = number(p)
        if size is None and trials >= 0 and 0 <= chance <= 1:
            return self.next_binomial(<int64_t>trials, chance)
        return self.generator.binomial(n, p, size)

    def choice(self, a, size=None, replace=True, p=None):
        """Draw an item. One from a list, tuple or range is the item itself, not a NumPy copy.

        Parameters
        ----------
        a : sequence or int
            The items. A number stands for ``range(a)``.
        size : int or tuple of int, optional
            The shape of an array of draws. By default there is one draw.
        replace : bool, default True
            Whether an item may be drawn more than once.
        p : sequence of float, optional
            The probability of each item; they must add up to 1. By default all are equal.

        Returns
        -------
        object or numpy.ndarray

        Raises
        ------
        ValueError
            If there are too few items, or ``p`` is no probability for each.
        """
        if size is None and isinstance(a, (list, tuple, range)):
            if a and replace and p is None:
                return a[up_to(self, len(a) - 1)]
            return a[self.generator.choice(len(a), None, replace, p)]
        if size is None and replace and p is None and whole(a) > 0:
            return up_to(self, a - 1)
        return self.generator.choice(a, size, replace, p)

    # Draws for compiled models. Invalid and edge-case arguments go to NumPy, which raises its
    # own errors.

    cdef double next_random(self) except -1:
        return random_standard_uniform(bits(self))

    cdef double next_uniform(self, double low, double high) except? -1:
        if 0 <= high - low < INFINITY:
            return low + (high - low) * random_standard_uniform(bits(self))
        return self.generator.uniform(low, high)

    cdef double next_exponential(self, double scale) except? -1:
        if scale > 0:
            return scale * random_standard_exponential(bits(self))
        return self.generator.exponential(scale)

    cdef double next_normal(self, double loc, double scale) except? -1:
        if scale > 0:
            return loc + scale * random_standard_normal(bits(self))
        return self.generator.normal(loc, scale)

    cdef int64_t next_integer(self, int64_t high) except -1:
        return up_to(self, high - 1) if high > 0 else self.generator.integers(high)

    cdef int64_t next_poisson(self, double lam) except -1:
        return random_poisson(bits(self), lam) if 0 <= lam < EXACT else self.generator.poisson(lam)

    cdef int64_t next_binomial(self, int64_t n, double p) except -1:
        cdef binomial_t scratch
        if n >= 0 and 0 <= p <= 1:
            scratch.has_binomial = 0
            return random_binomial(bits(self), p, n, &scratch)
        return self.generator.binomial(n, p)

    cdef double next_triangular(self, double low, double mode, double high) except? -1:
        return random_triangular(bits(self), low, mode, high)

    cdef double next_variate(self, Variate kind, double a, double b) except? -1:
        """A real number. A triangle is on [0, 1], and Laplace and logistic are standard."""
        cdef bitgen_t *source = bits(self)
        if kind == RANDOM:
            return random_standard_uniform(source)
        elif kind == STANDARD_EXPONENTIAL:
            return random_standard_exponential(source)
        elif kind == STANDARD_NORMAL:
            return random_standard_normal(source)
        elif kind == STANDARD_GAMMA:
            return random_standard_gamma(source, a)
        elif kind == STANDARD_T:
            return random_standard_t(source, a)
        elif kind == BETA:
            return random_beta(source, a, b)
        elif kind == CHISQUARE:
            return random_chisquare(source, a)
        elif kind == F:
            return random_f(source, a, b)
        elif kind == TRIANGULAR:
            return random_triangular(source, 0, a, 1)
        elif kind == WALD:
            return random_wald(source, a, 1)
        elif kind == LAPLACE:
            return random_laplace(source, 0, 1)
        elif kind == LOGISTIC:
            return random_logistic(source, 0, 1)
        raise ValueError(f"{kind} is not a real variate")

    cdef int64_t next_count(self, Variate kind, double a, double b) except? -1:
        if kind == INTEGERS:
            return <int64_t>a + up_to(self, <int64_t>b - <int64_t>a - 1)
        elif kind == POISSON:
            return random_poisson(bits(self), a)
        elif kind == GEOMETRIC:
            return random_geometric(bits(self), a)
        elif kind == BINOMIAL:
            return self.next_binomial(<int64_t>a, b)
        elif kind == NEGATIVE_BINOMIAL:
            return random_negative_binomial(bits(self), a, b)
        raise ValueError(f"{kind} is not a whole variate")


cdef inline int64_t up_to(RandomStream stream, uint64_t last) except -1:
    return random_bounded_uint64(bits(stream), 0, last, 0, False)


cdef inline bitgen_t *bits(RandomStream stream) except NULL:
    if stream.source == NULL:
        start(stream)
    return <bitgen_t *>stream.source


cdef int start(RandomStream stream) except -1:
    """Seed as ``SeedSequence(seed, spawn_key=(hash of the path and names,))`` does."""
    context = stream.model._context
    if context is None:
        raise fault(stream.model, "rng needs a Simulator's seed: draw in initialize() or later")
    # Prefix each name with its length, so that a name with a dot cannot collide with two names.
    key = "".join([f"{len(name)}:{name}" for name in stream.model._names()])
    key += "".join([f"/{len(name)}:{name}" for name in stream.names])
    digest = blake2b(key.encode("utf-8", "surrogatepass"), digest_size=16).digest()
    cdef bytes entropy = words(context.seed, 4) + words(int.from_bytes(digest, "big"), 1)
    seed(&stream.pcg, entropy, len(entropy))
    use_own_bits(stream)
    return 0


cdef bytes words(number, int at_least):
    return number.to_bytes(4 * max((number.bit_length() + 31) // 32, at_least), "little")


cdef void use_own_bits(RandomStream stream) noexcept:
    stream.own_bits = bits_from(&stream.pcg)
    stream.source = &stream.own_bits


cdef int adopt(RandomStream stream, generator) except -1:
    """Draw from a NumPy generator's state from now on, so that the two are one stream."""
    stream.source = <Bits *>PyCapsule_GetPointer(generator.bit_generator.capsule, "BitGenerator")
    stream.numpy_generator = generator
    return 0


cdef object joined(Wide number):
    return <object>number.high << 64 | <object>number.low
