"""The job that blocks and experimental frames send."""

cimport cython

from devs.checks import described
from devs.model._stream import RandomStream

cdef extern from "Python.h":
    """
    #define RELEASE_DICT(job) Py_CLEAR(*(PyObject **)((char *)(job) + Py_TYPE(job)->tp_dictoffset))
    """
    void RELEASE_DICT(object)
    int Py_ReprEnter(object) except -1
    void Py_ReprLeave(object)


@cython.auto_pickle(True)
@cython.freelist(64)
cdef class Job:
    """Job(number=0, created=0.0, **attributes)

    What a source sends: a customer, a part, a packet. It takes any further attributes.
    """

    def __init__(self, long long number=0, double created=0, **attributes):
        self.number = number
        self.created = created
        vars(self).update(attributes)

    def __dealloc__(self):
        # Cython would empty the dict: under whoever has kept vars(job), and by a recursion that
        # a long chain of jobs overflows. A dict that is merely released is freed safely.
        RELEASE_DICT(self)

    def __getattr__(self, name):
        known = ", ".join(["number", "created", *vars(self)])
        advice = "Give it more with Source(..., attributes={...})"
        if hasattr(RandomStream, name):
            advice = "To get the random stream, name your function's parameter rng"
        raise AttributeError(f"the job has no attribute {name!r}; it has {known}. {advice}")

    def __repr__(self):
        if Py_ReprEnter(self):
            return f"Job({self.number}, ...)"
        try:
            more = [f", {name}={described(value)}" for name, value in vars(self).items()]
        finally:
            Py_ReprLeave(self)
        return f"Job({self.number}, created={self.created:g}{''.join(more)})"
