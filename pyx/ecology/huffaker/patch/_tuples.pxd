cdef extern from "Python.h":
    """
    #define TUPLE_NEW(kind, arguments) PyTuple_Type.tp_new((PyTypeObject *)(kind), arguments, NULL)
    """
    object TUPLE_NEW(object kind, tuple arguments)
    void PyObject_GC_UnTrack(void *)


cdef inline object named(kind, tuple fields):
    """``kind(*fields)`` for a named tuple, without the Python code of its constructor.

    No field may refer back to the result, which is hidden from the garbage collector:
    otherwise thousands of messages in one step would trigger scans of a whole large universe.
    """
    result = TUPLE_NEW(kind, (fields,))
    PyObject_GC_UnTrack(<void *>result)
    return result
