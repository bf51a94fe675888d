# Whether a dict has changed since it was last read. Up to Python 3.11, each change gives it a
# version that no dict has had before. Later, the answer is always that it may have changed.

from cpython.object cimport PyObject
from libc.stdint cimport uint64_t


cdef extern from "Python.h":
    """
    #if PY_VERSION_HEX < 0x030C0000
    #define devs_version_of(items) (((PyDictObject *)(items))->ma_version_tag)
    #define devs_is_still(items, version) (devs_version_of(items) == (version))
    #else
    #define devs_version_of(items) 0
    #define devs_is_still(items, version) 0
    #endif
    """
    uint64_t version_of "devs_version_of"(PyObject *items)
    # No dict has version 0.
    bint is_still "devs_is_still"(PyObject *items, uint64_t version)
