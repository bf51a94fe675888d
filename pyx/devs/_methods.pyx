"""The methods of a Python atomic model, found once so that no step looks them up."""

cimport cython

from types import MethodType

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
    methods.output = override(model, "output", foreign)
    methods.internal = override(model, "internal", foreign)
    methods.external = override(model, "external", foreign) or Atomic.external
    methods.confluent = override(model, "confluent", foreign)
    methods.time_advance = override(model, "time_advance", foreign)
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


cdef object override(model, str name, list foreign):
    """The model's method as a function of the model, or None if it is the default."""
    method = getattr(model, name)
    if type(method) is MethodType and method.__self__ is model:
        return None if method.__func__ is getattr(Atomic, name) else method.__func__
    foreign.append(name)
    return lambda _, *arguments: method(*arguments)
