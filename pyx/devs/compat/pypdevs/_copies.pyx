"""Copies of messages, for models that expect each receiver to get its own."""

from cpython.object cimport PyObject

from copy import deepcopy
from pickle import HIGHEST_PROTOCOL, dumps, loads

cdef extern from "Python.h":
    const unsigned long Py_TPFLAGS_IMMUTABLETYPE

cdef tuple HOOKS = (
    "__reduce_ex__", "__reduce__", "__getstate__", "__setstate__", "__getnewargs__",
    "__getnewargs_ex__", "__getattribute__", "__getattr__", "__new__", "__slots__",
)
cdef Py_ssize_t MAX_KNOWN = 1000
cdef dict known = {}  # by class: whether its instances are only their ``__dict__``


cpdef list pickled(list bag):
    """The messages as pickling and unpickling them gives them.

    One flat message, the usual bag, is copied directly: that is many times faster.
    """
    if len(bag) == 1:
        copy = flat_copy(bag[0])
        if copy is not None:
            return [copy]
    try:
        return loads(dumps(bag, HIGHEST_PROTOCOL))
    except Exception:  # a class that has no importable name, as in a worker process
        return deepcopy(bag)


cpdef list self_copied(list bag):
    """What each message's own ``copy()`` gives."""
    return [message if is_fixed(<PyObject *>message) else message.copy() for message in bag]


cdef object flat_copy(message):
    """A shallow copy of a message whose contents are all immutable; None for any other."""
    cdef type kind = type(message)
    if kind is tuple:
        return message if all_fixed(list(message)) else None
    if kind is list:
        return (<list>message).copy() if all_fixed(message) else None
    if kind is dict:
        return (<dict>message).copy() if is_flat(message) else None
    if not is_ordinary(kind):
        return None
    attributes = message.__dict__
    if type(attributes) is not dict or not is_flat(attributes):
        return None
    copy = object.__new__(kind)
    (<dict>copy.__dict__).update(attributes)
    return copy


cdef bint is_flat(dict items) except -1:
    for key, value in items.items():
        if not (is_fixed(<PyObject *>key) and is_fixed(<PyObject *>value)):
            return False
    return True


cdef bint is_ordinary(type kind) except -1:
    answer = known.get(kind)
    if answer is None:
        answer = kind is not object
        for base in kind.__mro__:
            if base is not object:
                is_built_in = base.__flags__ & Py_TPFLAGS_IMMUTABLETYPE
                answer &= not is_built_in and vars(base).keys().isdisjoint(HOOKS)
        if len(known) >= MAX_KNOWN:
            known.clear()
        known[kind] = answer
    return answer
