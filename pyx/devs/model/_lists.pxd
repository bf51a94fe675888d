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
        if (size == 0)
            return 0;
        if (size > 4096)  /* too much memory to keep */
            return PyList_SetSlice(list, 0, size, NULL);
        Py_SET_SIZE(list, 0);
        while (size--)
            Py_DECREF(((PyListObject *)list)->ob_item[size]);
        return 0;
    }

    /* Move the second of a list's two items to an empty list, and drop the first. */
    static inline int devs_hand_over(PyObject *pair, PyObject *list) {
        if (((PyListObject *)list)->allocated < 1)
            return PyList_Append(list, PyList_GET_ITEM(pair, 1)) ? -1 : devs_empty(pair);
        PyList_SET_ITEM(list, 0, PyList_GET_ITEM(pair, 1));
        Py_SET_SIZE(list, 1);
        Py_SET_SIZE(pair, 0);
        Py_DECREF(((PyListObject *)pair)->ob_item[0]);
        return 0;
    }

    /* The list must not be empty. */
    static inline PyObject *devs_pop(PyObject *list) {
        Py_SET_SIZE(list, PyList_GET_SIZE(list) - 1);
        return ((PyListObject *)list)->ob_item[PyList_GET_SIZE(list)];
    }

    /* Return an item, and leave None in its place. */
    static inline PyObject *devs_take_out(PyObject *list, Py_ssize_t place) {
        PyObject *item = PyList_GET_ITEM(list, place);
        PyList_SET_ITEM(list, place, Py_NewRef(Py_None));
        return item;
    }

    /* Return whether the list had room for them. */
    static inline int devs_append_two(PyObject *list, PyObject *first, PyObject *second) {
        Py_ssize_t size = PyList_GET_SIZE(list);
        PyObject **items = ((PyListObject *)list)->ob_item;
        if (size + 2 > ((PyListObject *)list)->allocated)
            return 0;
        items[size] = Py_NewRef(first);
        items[size + 1] = Py_NewRef(second);
        Py_SET_SIZE(list, size + 2);
        return 1;
    }
    """
    bint append_two_in_place "devs_append_two"(PyObject *items, PyObject *first, PyObject *second)
    int hand_over "devs_hand_over"(PyObject *pair, PyObject *items) except -1
    # As ``len``, in one instruction. The list must not be None.
    Py_ssize_t size_of "PyList_GET_SIZE"(PyObject *items)
    object pop "devs_pop"(list items)
    object take_out "devs_take_out"(list items, Py_ssize_t place)
    int append "devs_append"(PyObject *items, PyObject *item) except -1
    int empty "devs_empty"(PyObject *items) except -1
