"""Method tables for atomic models, resolved once so that steps do no attribute lookups."""

cimport cython
from cpython.pycapsule cimport PyCapsule_GetPointer

from types import MethodType

from devs.compiled import CompiledAtomic
from devs.errors import ModelError
from devs.model import Atomic

cdef extern from "structmember.h":
    """
    #define SLOT_OFFSET(slot) (((PyMemberDescrObject *)(slot))->d_member->offset)
    """
    Py_ssize_t SLOT_OFFSET(object slot)


cdef extern from "Python.h":
    """
    /* Call a Python function by vectorcall, skipping the generic call's checks and copies. */
    static inline PyObject *call_with(PyObject *function, PyObject **arguments, size_t count) {
        if (PyFunction_Check(function))
            return ((PyFunctionObject *)function)->vectorcall(function, arguments, count, NULL);
        return PyObject_Vectorcall(function, arguments, count, NULL);
    }

    static PyObject *call_plain(void *function, PyObject *model, double elapsed) {
        return call_with(function, &model, 1);
    }

    static PyObject *call_timed(void *function, PyObject *model, double elapsed) {
        PyObject *result, *arguments[2] = {model, PyFloat_FromDouble(elapsed)};
        result = arguments[1] ? call_with(function, arguments, 2) : NULL;
        Py_XDECREF(arguments[1]);
        return result;
    }
    """
    PyObject *call_plain(void *function, PyObject *model, double elapsed) noexcept
    PyObject *call_timed(void *function, PyObject *model, double elapsed) noexcept

cdef tuple NAMES = ("output", "internal", "external", "confluent", "time_advance")


cdef class Native:
    """A method that ``jit`` has compiled."""


@cython.final
cdef class Methods:
    """The method table of an atomic model. Kept apart, so the model stays a plain Python object."""


cdef Methods methods_of(model, dict known):
    """Build a model's method table. A class shares one through ``known``, to save CPU cache."""
    kind = type(model)
    cdef tuple functions = tuple([function_of(model, name) for name in NAMES])
    cdef Methods methods = known.get(kind)
    if methods is not None and all([functions[n] is methods.functions[n] for n in range(5)]):
        return methods
    methods = Methods.__new__(Methods)
    methods.functions, methods.natives = functions, []
    # ``jit`` leaves this on a class. It gives each simulator a program of its own.
    compilation = getattr(kind, "_jit_compilation", None)
    if compilation is not None and compilation not in known:
        known[compilation] = compilation.program()
    program = known.get(compilation)
    methods.output = call_of(methods, functions[0], 1, kind, program)
    methods.internal = call_of(methods, functions[1], 1, kind, program)
    methods.external = call_of(methods, functions[2], 2, kind, program)
    methods.confluent = call_of(methods, functions[3], 1, kind, program)
    methods.time_advance = call_of(methods, functions[4], 1, kind, program)
    # Reading the slot by its offset is several times faster than by its name.
    if kind.sigma is Atomic.sigma:
        methods.sigma_offset = SLOT_OFFSET(Atomic.sigma)
    if all([function is getattr(kind, name) for function, name in zip(functions, NAMES)]):
        known[kind] = methods
    return methods


cdef Call call_of(Methods methods, function, int count, kind, program) except *:
    cdef Native native = None if program is None else program.native(function, kind, count)
    if native is None and count == 2:
        return Call(call_timed, <void *>function)
    if native is None:
        return Call(call_plain, <void *>function)
    methods.natives.append(native)
    return native.call


cdef object function_of(model, str name):
    """Return the named method as a function that takes the model as its first argument."""
    method = getattr(model, name)
    if type(method) is MethodType and method.__self__ is model:
        return method.__func__
    return lambda _, *arguments: method(*arguments)


cdef char overrides_of(model, Methods methods) except -1:
    """Return the flags of the overridden methods. ``methods`` is None for a compiled model."""
    cdef object found = type(model), base = CompiledAtomic
    if methods is not None:
        return (
            (OUTPUT if methods.functions[0] is not Atomic.output else 0)
            | (INTERNAL if methods.functions[1] is not Atomic.internal else 0)
            | (CONFLUENT if methods.functions[3] is not Atomic.confluent else 0)
            | (TIME_ADVANCE if methods.functions[4] is not Atomic.time_advance else 0)
        )
    if hasattr(model, "__dict__"):  # the instance itself may override any
        return OUTPUT | INTERNAL | CONFLUENT | TIME_ADVANCE
    return (
        (OUTPUT if found.output is not base.output else 0)
        | (INTERNAL if found.internal is not base.internal else 0)
        | (CONFLUENT if found.confluent is not base.confluent else 0)
        | (TIME_ADVANCE if found.time_advance is not base.time_advance else 0)
    )


# The index of each method in the vtable, which follows their order in compiled.pxd.
cdef dict SLOTS = {"output": 2, "internal": 3, "external": 4, "confluent": 5, "time_advance": 6}


def require_cpdef(kinds):
    """Refuse a ``cdef class`` that overrides with ``def``, which calls from C would bypass."""
    cdef int slot
    for kind in kinds:
        while issubclass(kind, CompiledAtomic) and kind is not CompiledAtomic:
            own = vars(kind)
            for name, slot in SLOTS.items() if "__pyx_vtable__" in own else ():
                if name in own and c_methods(kind)[slot] == c_methods(kind.__base__)[slot]:
                    raise ModelError(
                        f"{kind.__name__}: a cdef class must define {name}() with cpdef, not def"
                    )
            kind = kind.__base__


cdef void **c_methods(kind) except NULL:
    return <void **>PyCapsule_GetPointer(kind.__pyx_vtable__, NULL)
