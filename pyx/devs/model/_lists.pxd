# Append and clear for lists that are refilled in every step. Clearing keeps the allocation.

from cpython.object cimport PyObject


cdef extern from "Python.h":
    """
    static inline int devs_append(PyObject *list, PyObject *item) {
        Py_ssize_t size = PyList_GET_SIZE(list);
        if (size >= ((PyListObject *)list)->allocated)
            return PyList_Append(list, item);
        Py_INCREF(item);
        PyList_SET_ITEM(list, size, item);
        Py_SET_SIZE(list, size + 1);
        return 0;
    }

    static inline int devs_empty(PyObject *list) {
        Py_ssize_t size = PyList_GET_SIZE(list);
        if (size > 4096)  /* too much memory to keep */
            return PyList_SetSlice(list, 0, size, NULL);
        Py_SET_SIZE(list, 0);
        while (size--)
            Py_DECREF(((PyListObject *)list)->ob_item[size]);
        return 0;
    }
    """
    int append "devs_append"(PyObject *items, PyObject *item) except -1
    int empty "devs_empty"(PyObject *items) except -1
