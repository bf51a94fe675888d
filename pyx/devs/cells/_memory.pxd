# The memory of NumPy's arrays, without NumPy's headers or the cost of a memoryview.

from cpython.buffer cimport PyBUF_SIMPLE, PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer


cdef inline void *address(array, Py_ssize_t size, bint for_writing=False) except NULL:
    """The memory of a contiguous array of ``size`` bytes, which the caller must keep alive."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_WRITABLE if for_writing else PyBUF_SIMPLE)
    cdef void *start = view.buf
    cdef Py_ssize_t found = view.len
    PyBuffer_Release(&view)
    if found != size:
        raise ValueError(f"expected an array of {size} bytes, not {found}")
    return start


cdef inline Py_ssize_t *indices(array, Py_ssize_t count) except NULL:
    return <Py_ssize_t *>address(array, count * sizeof(Py_ssize_t))
