"""How blocks draw: the stream for each argument, and ways to draw in C.

The ways here are for SciPy's distributions, and ``devs.blocks._scipy`` chooses among them. Every
way takes from the stream exactly what ``rvs`` would, when ``rvs`` would. The stream is never
ahead, so its other users, checkpoints and forks need know nothing of this module.
"""

cimport cython
from cpython.dict cimport PyDict_Next
from cpython.object cimport PyObject
from cpython.tuple cimport PyTuple_GET_ITEM
from libc.math cimport fabs, sqrt
from libc.stdint cimport int64_t, uint64_t

from devs.model._stream cimport RANDOM, Variate

from numpy import ascontiguousarray, empty, exp, float64

cdef extern from *:
    """
    #define NPY_NO_DEPRECATED_API NPY_2_0_API_VERSION
    #define NO_IMPORT_ARRAY
    #define NO_IMPORT_UFUNC
    #include "numpy/ndarraytypes.h"
    #include "numpy/ufuncobject.h"

    /* One value from a ufunc's own loop. NumPy falls back to libm if the two doubles are close. */
    static double apply_loop(PyObject *ufunc, int loop, double argument) {
        PyUFuncObject *function = (PyUFuncObject *)ufunc;
        void *data = function->data ? function->data[loop] : NULL;
        double room[17];
        char *operands[2] = {(char *)room, (char *)(room + 16)};
        npy_intp count = 1, strides[2] = {sizeof(double), sizeof(double)};
        room[0] = argument;
        function->functions[loop](operands, &count, strides, data);
        return room[16];
    }

    #if PY_VERSION_HEX < 0x030C0000
    #define version_of(dict) (((PyDictObject *)(dict))->ma_version_tag)
    #else
    #define version_of(dict) 0
    #endif
    """
    uint64_t version_of(dict items)  # changes whenever the dict does; 0 if Python keeps none
    double apply_loop(object ufunc, int loop, double argument)

cdef enum Then:
    NOTHING, EXP, ABS, SQRT

cdef enum:
    SHORTEST_TABLE = 64
    LONGEST_TABLE = 4096

# On some processors, NumPy's exp differs from libm's in the last bit.
cdef object NUMPY_EXP = exp
cdef int EXP_LOOP = exp.types.index("d->d")


cpdef RandomStream stream_for(model, RandomStream rng, argument):
    """The model's ``rng``, or with ``separate_streams`` its substream of the argument's name."""
    if rng is None or rng.is_shared:
        return rng
    if not rng.is_separate:
        parent, choice = model._parent_model, None
        while choice is None and parent is not None:
            parent, choice = parent._parent_model, getattr(parent, "_blocks_separate_streams", None)
        if model._context is not None:  # or it may yet be put into a network
            rng.is_shared, rng.is_separate = not choice, bool(choice)
        if not choice:
            return rng
    return rng.substream(argument)


cdef class Way:
    """A compiled way to draw. Called with a stream, it gives what ``rvs`` would."""

    def __call__(self, RandomStream rng not None):
        return as_rvs_gives(self, self.number(rng))

    cdef double number(self, RandomStream rng) except? -1:
        raise NotImplementedError


cdef inline object as_rvs_gives(Way way, double number):
    return int(number) if way.is_whole else float64(number)


@cython.final
cdef class Real(Way):
    """One of NumPy's variates, x, then ``exp(a * x)``, ``abs(x)`` or ``sqrt(x)`` if so told."""

    cdef Variate kind
    cdef Then then
    cdef double loc, scale, a, b

    def __init__(self, double loc, double scale, Variate kind, double a=0, double b=0, then=None):
        self.loc, self.scale, self.kind, self.a, self.b = loc, scale, kind, a, b
        self.then = {None: NOTHING, "exp": EXP, "abs": ABS, "sqrt": SQRT}[then]

    cdef double number(self, RandomStream rng) except? -1:
        cdef double x = rng.next_variate(self.kind, self.a, self.b)
        if self.then == EXP:
            x = apply_loop(NUMPY_EXP, EXP_LOOP, self.a * x)
        elif self.then == ABS:
            x = fabs(x)
        elif self.then == SQRT:
            x = sqrt(x)
        return x * self.scale + self.loc


@cython.final
cdef class Whole(Way):
    """One of NumPy's whole variates, which must stay within what a double holds exactly."""

    cdef Variate kind
    cdef int64_t loc
    cdef double a, b

    def __init__(self, int64_t loc, Variate kind, double a, double b=0):
        self.is_whole, self.loc, self.kind, self.a, self.b = True, loc, kind, a, b

    cdef double number(self, RandomStream rng) except? -1:
        return rng.next_count(self.kind, self.a, self.b) + self.loc


@cython.final
cdef class Inverted(Way):
    """``quantiles(u)`` of a uniform number, where the function is quick only on arrays.

    It keeps a table of the quantiles of the stream's coming numbers. A draw takes its number from
    the stream as usual, and looks for it there, passing over those that others have taken.
    """

    cdef object quantiles
    cdef const double[::1] uniforms, values
    cdef Py_ssize_t place, size, served

    def __init__(self, quantiles):
        self.quantiles = quantiles

    cdef double number(self, RandomStream rng) except? -1:
        cdef double uniform = rng.next_variate(RANDOM, 0, 0)
        while self.place < self.size and self.uniforms[self.place] != uniform:
            self.place += 1
        if self.place == self.size:
            self.tabulate(rng.generator, uniform)
        self.served += 1
        return self.values[self.place]

    cdef int tabulate(self, generator, double first) except -1:
        # A table is long only if the last one was of use.
        size = min(SHORTEST_TABLE * max(self.served, 1), <Py_ssize_t>LONGEST_TABLE)
        uniforms, state = empty(size), generator.bit_generator.state
        uniforms[0] = first
        try:
            generator.random(out=uniforms[1:])
        finally:
            generator.bit_generator.state = state
        self.values = ascontiguousarray(self.quantiles(uniforms), float64).reshape(size)
        self.uniforms, self.size, self.place, self.served = uniforms, size, 0, 0
        return 0


@cython.final
cdef class Draws:
    """The draws of one distribution.

    ``choose()`` returns a way to draw, and two dicts of the parameters for which it is right. It
    is called at the first draw, and again whenever either dict has changed.
    """

    def __init__(self, choose):
        self.choose = choose

    cdef bint is_compiled(self) except -1:
        """Whether ``number`` can make the next draw. Call it before each."""
        if self.way is None or not (self.fields.is_same() and self.keywords.is_same()):
            way, fields, keywords = self.choose()
            self.fields, self.keywords = Watch(fields), Watch(keywords)
            self.way, self.compiled = way, way if isinstance(way, Way) else None
        return self.compiled is not None

    cdef double number(self, RandomStream rng) except? -1:
        return self.compiled.number(rng)

    cdef object boxed(self, double number):
        return as_rvs_gives(self.compiled, number)

    cpdef object value(self, RandomStream rng):
        if rng is None:
            raise TypeError("a draw needs a random stream")
        return self.boxed(self.number(rng)) if self.is_compiled() else self.way(rng)


@cython.final
cdef class Watch:
    """Tells whether a dict still has the very keys and values that it had."""

    def __init__(self, dict items not None):
        self.items, self.version = items, version_of(items)
        self.contents = tuple([each for pair in items.items() for each in pair])

    cdef bint is_same(self) noexcept:
        cdef Py_ssize_t at, place = 0
        cdef PyObject *key
        cdef PyObject *value
        if self.version and self.version == version_of(self.items):
            return True
        if 2 * len(self.items) != len(self.contents):
            return False
        for at in range(len(self.items)):
            PyDict_Next(self.items, &place, &key, &value)
            if key != PyTuple_GET_ITEM(self.contents, 2 * at):
                return False
            if value != PyTuple_GET_ITEM(self.contents, 2 * at + 1):
                return False
        return True
