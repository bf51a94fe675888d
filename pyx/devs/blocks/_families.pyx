"""Draws from the distributions of ``devs.distributions`` in C, each equal to calling it."""

cimport cython
from libc.math cimport INFINITY, exp, pow

from devs.blocks._draws cimport Way
from devs.model._stream cimport BETA, STANDARD_EXPONENTIAL, STANDARD_GAMMA, RandomStream

import math
from functools import partial

from devs.distributions import families
from devs.distributions.empirical import Empirical

cdef enum Family:
    EXPONENTIAL, UNIFORM, TRIANGULAR, GAMMA, LOG_NORMAL, WEIBULL, SCALED_BETA


cdef Draws draws_of(distribution):
    """Its draws, which follow changes to its attributes. None unless it is of our own classes."""
    return Draws(partial(choose, distribution)) if type(distribution) in WAYS else None


def choose(distribution):
    way = WAYS[type(distribution)](distribution)
    return way or distribution, vars(distribution), {}


@cython.final
cdef class Formula(Way):
    cdef Family family
    cdef double a, b, c, d

    cdef double number(self, RandomStream rng) except? -1:
        if self.family == EXPONENTIAL:
            return rng.next_exponential(self.a)
        if self.family == UNIFORM:
            return rng.next_uniform(self.a, self.b)
        if self.family == LOG_NORMAL:
            return self.a * exp(rng.next_normal(self.b, self.c))
        if self.family == WEIBULL:
            return self.a * pow(rng.next_variate(STANDARD_EXPONENTIAL, 0, 0), self.b)
        # A call of the others makes the stream's generator, and stores' fingerprints show that.
        if rng.numpy_generator is None:
            rng.generator
        if self.family == GAMMA:
            return self.b * rng.next_variate(STANDARD_GAMMA, self.a, 0)
        if self.family == TRIANGULAR:
            return rng.next_triangular(self.a, self.b, self.c)
        return self.c + self.d * rng.next_variate(BETA, self.a, self.b)


cdef Formula formula(Family family, bint is_valid, double a, double b=0, double c=0, double d=0):
    """None if the parameters are not valid, so that the distribution itself says what is wrong."""
    cdef Formula way = Formula.__new__(Formula)
    way.family, way.a, way.b, way.c, way.d = family, a, b, c, d
    return way if is_valid and -INFINITY < a + b + c + d < INFINITY else None


def gamma(given):
    scale = given.variance / given.mean
    shape = given.mean / scale
    return formula(GAMMA, shape > 0 and scale > 0, shape, scale)


def log_normal(given):
    spread = math.log1p(given.variance / given.mean**2)
    return formula(LOG_NORMAL, True, given.mean, -spread / 2, math.sqrt(spread))


def triangular(given):
    is_valid = given.low <= given.mode <= given.high and given.low < given.high
    return formula(TRIANGULAR, is_valid, given.low, given.mode, given.high)


def beta(given):
    is_valid = given.alpha > 0 and given.beta > 0
    width = given.high - given.low
    return formula(SCALED_BETA, is_valid, given.alpha, given.beta, given.low, width)


@cython.final
cdef class Picked(Way):
    """A ``Choice``. It reads the very lists, which a program may change in place."""

    cdef list values, edges

    def __init__(self, given):
        self.values, self.edges = given.values, given._edges

    @cython.boundscheck(True)
    cdef double number(self, RandomStream rng) except? -1:
        cdef Py_ssize_t middle, low = 0, high = len(self.edges)
        cdef double point = rng.next_random() * <double>self.edges[high - 1]
        while low < high:
            middle = (low + high) // 2
            if point < <double>self.edges[middle]:
                high = middle
            else:
                low = middle + 1
        return self.values[low]


def choice(given):
    are_plain = type(given.values) is list and all(
        [type(value) is int or isinstance(value, float) for value in given.values]
    )
    return Picked(given) if are_plain else None


@cython.final
cdef class Interpolated(Way):
    """An ``Empirical``."""

    cdef const double[::1] values

    def __init__(self, given):
        self.values = given.values

    cdef double number(self, RandomStream rng) except? -1:
        cdef Py_ssize_t size = self.values.shape[0]
        cdef double place = max(rng.next_random() * size - 0.5, 0.0)
        cdef Py_ssize_t below = <Py_ssize_t>place, above = min(below + 1, size - 1)
        return self.values[below] + (place - below) * (self.values[above] - self.values[below])


@cython.final
cdef class Adjustment(Way):
    """An ``Adjusted``."""

    cdef Draws inner
    cdef double shift, zeros

    cdef double number(self, RandomStream rng) except? -1:
        if self.zeros and rng.next_random() < self.zeros:
            return 0
        if self.inner.is_compiled():
            return self.shift + self.inner.number(rng)
        return self.shift + self.inner.value(rng)


def adjusted(given):
    cdef Adjustment way = Adjustment()
    way.inner, way.shift, way.zeros = draws_of(given.distribution), given.shift, given.zeros
    return None if way.inner is None else way


cdef dict WAYS = {
    families.Exponential: lambda given: formula(EXPONENTIAL, True, given.mean),
    families.Uniform: lambda given: formula(UNIFORM, True, given.low, given.high),
    families.Weibull: lambda given: formula(WEIBULL, True, given.scale, 1 / given.shape),
    families.Triangular: triangular,
    families.Gamma: gamma,
    families.Erlang: gamma,
    families.LogNormal: log_normal,
    families.Beta: beta,
    families.Choice: choice,
    families.Adjusted: adjusted,
    Empirical: Interpolated,
}
