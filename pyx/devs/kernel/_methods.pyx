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


@cython.final
cdef class Methods:
    """The method table of an atomic model. Kept apart, so the model stays a plain Python object."""


cdef Methods methods_of(model, dict known):
    """Build a model's method table. A class shares one through ``known``, to save CPU cache."""
    cdef Methods methods = Methods.__new__(Methods), shared
    cdef list wrapped = []
    methods.output = function_of(model, "output", wrapped)
    methods.internal = function_of(model, "internal", wrapped)
    methods.external = function_of(model, "external", wrapped)
    methods.confluent = function_of(model, "confluent", wrapped)
    methods.time_advance = function_of(model, "time_advance", wrapped)
    # Reading the slot by its offset is several times faster than by its name.
    if type(model).sigma is Atomic.sigma:
        methods.sigma_offset = SLOT_OFFSET(Atomic.sigma)
    if wrapped:
        return methods
    shared = known.setdefault(type(model), methods)
    if (
        shared.output is methods.output
        and shared.internal is methods.internal
        and shared.external is methods.external
        and shared.confluent is methods.confluent
        and shared.time_advance is methods.time_advance
    ):
        return shared
    return methods


cdef object function_of(model, str name, list wrapped):
    """Return the named method as a function that takes the model as its first argument."""
    method = getattr(model, name)
    if type(method) is MethodType and method.__self__ is model:
        return method.__func__
    wrapped.append(name)
    return lambda _, *arguments: method(*arguments)


cdef char overrides_of(model, Methods methods) except -1:
    """Return the flags of the overridden methods. ``methods`` is None for a compiled model."""
    cdef object found = type(model), base = CompiledAtomic
    if methods is not None:
        return (
            (OUTPUT if methods.output is not Atomic.output else 0)
            | (INTERNAL if methods.internal is not Atomic.internal else 0)
            | (CONFLUENT if methods.confluent is not Atomic.confluent else 0)
            | (TIME_ADVANCE if methods.time_advance is not Atomic.time_advance else 0)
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
