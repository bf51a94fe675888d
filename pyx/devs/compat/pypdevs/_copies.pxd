from cpython.object cimport PyObject


cdef extern from "Python.h":
    """
    /* Whether the value is an immutable scalar, which needs no copy. */
    static inline int devs_is_fixed(PyObject *value) {
        return PyLong_CheckExact(value) || PyUnicode_CheckExact(value)
            || PyFloat_CheckExact(value) || value == Py_None || PyBool_Check(value)
            || PyBytes_CheckExact(value);
    }
    """
    bint is_fixed "devs_is_fixed"(PyObject *value)


cdef inline bint all_fixed(list items) except -1:
    for item in items:
        if not is_fixed(<PyObject *>item):
            return False
    return True


cpdef list pickled(list bag)
cpdef list self_copied(list bag)
