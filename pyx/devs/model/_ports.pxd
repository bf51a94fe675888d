cimport cython
from cpython.object cimport Py_TYPE, PyObject
from cpython.tuple cimport PyTuple_GET_ITEM

from devs.model._context cimport Context
from devs.model._lists cimport append_two_in_place


@cython.final
cdef class Delay:
    cdef readonly double time
    cdef readonly object transform
    # In a split run, if the target is in another process: where its values go, and its number.
    cdef public object outlet
    cdef public Py_ssize_t number


cdef class Port:
    cdef readonly object owner
    cdef readonly str name
    cdef readonly object type
    cdef readonly tuple _classes
    cdef readonly tuple _accepted
    # ``_targets`` maps each coupled target to None, its transform or its ``Delay``. ``sources``
    # is None, a single port, or a dict whose keys are the ports.
    cdef readonly dict _targets
    cdef object sources
    cdef public list _records
    cdef public Context _context
    # The compiled engine's flattened routes from here, and whether any pass through here.
    cdef object routes
    cdef bint on_route
    # If the routes are just one to an input port, with nothing to do on the way: that port.
    cdef PyObject *only_receiver

    cpdef int _check(self, value) except -1
    cpdef int _pass(self, value) except -1
    cpdef list _sources(self)
    cpdef _forget_routes(self)
    cdef int note_rewiring(self, Port target) except -1


@cython.final
cdef class InPort(Port):
    cdef public list values
    # For the compiled engine: the owner's node (-1 on a coupled model).
    cdef int _node
    # 0 until values arrive in a step; then higher than that of each port filled before it.
    cdef public int _arrival
    cdef PyObject *filled_before


@cython.final
cdef class OutPort(Port):
    cpdef send(self, value)
    cdef int send_with_checks(self, value) except -1

    cdef inline bint send_at_once(self, PyObject *value) noexcept:
        """Send, if that is plainly allowed and the outbox has room. Return whether it is sent."""
        return (
            self._context is not None
            and self._context.sender == <PyObject *>self.owner
            and (
                self._accepted is None
                or <PyObject *>Py_TYPE(<object>value) == PyTuple_GET_ITEM(self._accepted, 0)
            )
            and append_two_in_place(<PyObject *>self._context.outbox, <PyObject *>self, value)
        )
