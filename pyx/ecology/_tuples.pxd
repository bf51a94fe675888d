cdef extern from "Python.h":
    """
    #define TUPLE_NEW(kind, arguments) PyTuple_Type.tp_new((PyTypeObject *)(kind), arguments, NULL)
    """
    object TUPLE_NEW(object kind, tuple arguments)


cdef inline object named(kind, tuple fields):
    """``kind(*fields)`` for a named tuple, without the Python code of its constructor."""
    return TUPLE_NEW(kind, (fields,))
