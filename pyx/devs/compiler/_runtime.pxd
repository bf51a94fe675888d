# What _runtime.pyx uses of the headers. No other module may cimport this: they hold its state.

from cpython.object cimport PyObject, PyTypeObject

from devs.kernel._methods cimport Entry


cdef extern from "guesses.h":
    enum: MAX_PARAMETERS
    const unsigned int NO_VERSION

    ctypedef struct Value:
        pass
    ctypedef struct Site
    ctypedef struct Routine
    ctypedef struct Target
    ctypedef Value (*Run)(Target *, Value *) noexcept

    ctypedef struct Target:
        Run run
        PyObject *callee
        PyObject *keywords
        int count
        Routine *routine
        signed char order[MAX_PARAMETERS]
        void *function
        Py_ssize_t context_offset, sigma_offset

    ctypedef struct Site:
        Routine *routine
        PyObject *name
        PyObject *keywords
        PyObject **cause
        int count

    ctypedef struct Routine:
        Value (*body)(Routine *, Value *) noexcept
        PyObject *function
        PyObject *code
        PyObject *globals
        PyObject *builtins
        PyObject *closure
        PyObject **constants
        PyObject **idle
        PyObject *program
        int parameters
        Site *sites

    ctypedef struct Compiled:
        Value (*body)(Routine *, Value *) noexcept
        Entry entry

    ctypedef struct Known:
        PyObject *callee
        double (*function)(double) noexcept nogil

    ctypedef struct Runtime:
        PyTypeObject *deque
        PyTypeObject *context
        Py_ssize_t now_offset
        Known known[32]

    const Runtime *runtime

cdef extern from "operators.h":
    void blame(Site *, object cause)

cdef extern from "frames.h":
    PyObject *do_nothing

cdef extern from "targets.h":
    enum: RANDOM, UNIFORM, EXPONENTIAL, NORMAL
    Value run_boxed(Target *, Value *) noexcept
    Value run_compiled(Target *, Value *) noexcept
    Value run_rearranged(Target *, Value *) noexcept
    Value run_method_of_none(Target *, Value *) noexcept
    Value run_method_of_one(Target *, Value *) noexcept
    Value run_extend(Target *, Value *) noexcept
    Value run_next(Target *, Value *) noexcept
    Value run_now(Target *, Value *) noexcept
    Value run_resume(Target *, Value *) noexcept
    Value run_send(Target *, Value *) noexcept
    Value run_random(Target *, Value *) noexcept
    Value run_uniform(Target *, Value *) noexcept
    Value run_exponential(Target *, Value *) noexcept
    Value run_normal(Target *, Value *) noexcept
    Value run_integers(Target *, Value *) noexcept
    Value run_statistic(Target *, Value *) noexcept

cdef extern from "lookups.h":
    """
    #define METHOD_OF(descriptor) (((PyMethodDescrObject *)(descriptor))->d_method)
    #define NEXT_OF(type) ((void *)((PyTypeObject *)(type))->tp_iternext)
    """
    ctypedef struct PyMethodDef:
        void *ml_meth
        int ml_flags
    enum: METH_NOARGS, METH_O
    Runtime RUNTIME
    void empty_site(Site *)
    PyMethodDef *METHOD_OF(object descriptor)
    void *NEXT_OF(object kind)
    PyObject **PySequence_Fast_ITEMS(object)
