"""The job that blocks and experimental frames send."""

cimport cython

from devs.checks import described
from devs.model._stream import RandomStream

cdef extern from "Python.h":
    """
    #define DICT_OF(job) (*(PyObject **)((char *)(job) + Py_TYPE(job)->tp_dictoffset))

    /* A source reuses the dead jobs that have no attributes, each with its empty dict. */
    static PyTypeObject *job_type;
    static PyObject *spare_jobs[256];
    static int spare_count;
    static destructor free_job;

    static void retire_job(PyObject *job) {
        PyObject *dict = DICT_OF(job);
        PyObject_GC_UnTrack(job);
        if (Py_IS_TYPE(job, job_type) && spare_count < 256 && dict && PyDict_CheckExact(dict) &&
            Py_REFCNT(dict) == 1 && !PyDict_GET_SIZE(dict)) {
            spare_jobs[spare_count++] = job;
            return;
        }
        /* Cython would empty the dict: under whoever has kept vars(job), and by a recursion that a
           long chain of jobs overflows. A dict that is merely released is freed safely. */
        Py_CLEAR(DICT_OF(job));
        free_job(job);
    }

    static PyObject *revive_job(void) {
        PyObject *job = spare_jobs[--spare_count];
        _Py_NewReference(job);
        PyObject_GC_Track(job);
        return job;
    }

    static void retire_jobs_of(PyObject *type) {
        job_type = (PyTypeObject *)type;
        free_job = job_type->tp_dealloc;
        job_type->tp_dealloc = retire_job;
    }
    """
    int spare_count
    object revive_job()
    void retire_jobs_of(object kind)
    int Py_ReprEnter(object) except -1
    void Py_ReprLeave(object)


@cython.auto_pickle(True)
@cython.freelist(64)
cdef class Job:
    """Job(number=0, created=0.0, **attributes)\n--\n
    The entity that flows through blocks: a customer, a part or a packet.

    A `Source` or `Replay` makes the jobs. You can set any further attribute on one at any time.
    Blocks pass on the same object, not a copy.

    Parameters
    ----------
    number : int, default 0
        Serial number, kept as an attribute. Each source numbers its own jobs from 1.
    created : float, default 0.0
        Time of creation, kept as an attribute. A `Sink` measures the time in the system from it.
    **attributes
        Further attributes, such as ``priority=1``.

    Examples
    --------
    >>> from devs.blocks import Job
    >>> job = Job(7, created=2.5, priority=1)
    >>> job.colour = "red"
    >>> job
    Job(7, created=2.5, priority=1, colour='red')
    """

    def __init__(self, long long number=0, double created=0, **attributes):
        self.number = number
        self.created = created
        vars(self).update(attributes)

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


retire_jobs_of(Job)


cdef Job new_job(long long number, double created):
    cdef Job job = <Job>(revive_job() if spare_count else Job.__new__(Job))
    job.number, job.created = number, created
    return job
