"""The methods of an atomic model, found once so that no step looks them up."""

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
    """The engine's side of an atomic model, which can so stay a plain Python object."""


cdef Methods methods_of(model, dict known):
    """Models of one class share their ``Methods`` through ``known``, to spare the cache."""
    cdef Methods methods = Methods.__new__(Methods), usual
    cdef list foreign = []
    methods.output = function_of(model, "output", foreign)
    methods.internal = function_of(model, "internal", foreign)
    methods.external = function_of(model, "external", foreign)
    methods.confluent = function_of(model, "confluent", foreign)
    methods.time_advance = function_of(model, "time_advance", foreign)
    # Reading the slot by its offset is several times faster than by its name.
    if type(model).sigma is Atomic.sigma:
        methods.sigma_offset = SLOT_OFFSET(Atomic.sigma)
    if foreign:
        return methods
    usual = known.setdefault(type(model), methods)
    if (
        usual.output is methods.output
        and usual.internal is methods.internal
        and usual.external is methods.external
        and usual.confluent is methods.confluent
        and usual.time_advance is methods.time_advance
    ):
        return usual
    return methods


cdef object function_of(model, str name, list foreign):
    """The model's method as a function of the model."""
    method = getattr(model, name)
    if type(method) is MethodType and method.__self__ is model:
        return method.__func__
    foreign.append(name)
    return lambda _, *arguments: method(*arguments)


cdef char overrides_of(model, Methods methods) except -1:
    """Which methods are not the defaults. ``methods`` is None for a compiled model."""
    cdef object found = type(model), base = CompiledAtomic
    if methods is not None:
        return (
            OUTPUT * (methods.output is not Atomic.output)
            | INTERNAL * (methods.internal is not Atomic.internal)
            | CONFLUENT * (methods.confluent is not Atomic.confluent)
            | TIME_ADVANCE * (methods.time_advance is not Atomic.time_advance)
        )
    if hasattr(model, "__dict__"):  # the instance itself may override any
        return OUTPUT | INTERNAL | CONFLUENT | TIME_ADVANCE
    return (
        OUTPUT * (found.output is not base.output)
        | INTERNAL * (found.internal is not base.internal)
        | CONFLUENT * (found.confluent is not base.confluent)
        | TIME_ADVANCE * (found.time_advance is not base.time_advance)
    )


# Where these stand in a class's table of C methods: their order in compiled.pxd.
cdef dict SLOTS = {"output": 2, "internal": 3, "external": 4, "confluent": 5, "time_advance": 6}


def require_cpdef(kinds):
    """Refuse a ``cdef class`` that overrides with ``def``: a call from C would pass that by."""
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
