from cpython.list cimport PyList_GET_ITEM
from cpython.object cimport PyObject

from devs.compat.xdevs._marks cimport Marks, mark, unmark
from devs.compiled cimport CompiledAtomic
from devs.model._lists cimport append, empty, pop, size_of


cdef enum Doing:
    NOTHING, STARTING, SENDING, MOVING


cdef class Wiring:
    cdef readonly list adapters
    cdef list passages

    cdef bint is_stepping(self) noexcept


cdef class Host(CompiledAtomic):
    cdef Wiring wiring
    cdef list outputs
    cdef list attached  # (port, lanes, outlets), for rebinding the ports after unpickling
    cdef Doing doing
    cdef bint has_output
    cdef long long output_step  # if not 0, the only step that may send the waiting output

    cdef int send_outputs(self) except -1
    cdef int clear_outputs(self) except -1
    cdef int keep_for_next_step(self) except -1


cdef class Holder:
    cdef Holder above
    cdef Py_ssize_t rank  # its place among the children of ``above``
    cdef list filled
    cdef bint is_marked
    cdef Marks marks  # the ranks of its marked children


cdef class Port:
    cdef dict __dict__
    cdef object __weakref__
    cdef public object name
    cdef public object p_type
    cdef public object serve
    cdef public object parent
    cdef list items
    cdef list links
    cdef Holder holder
    cdef bint is_input
    cdef bint is_noted  # whether it is in its holder's ``filled``
    cdef object fan, outer_fan  # its targets when last looked up: in ``ic`` or ``eic``; in ``eoc``
    cdef Wiring wiring
    cdef Host host
    cdef list lanes
    cdef list outlets
    cdef bint holds
    cdef bint has_sent

    cdef bind(self, Wiring wiring, Host host, list lanes, list outlets)
    cdef list bag(self)
    cdef int gather(self, list bag, int depth) except -1
    cdef int allow_stray(self) except -1


# What a step does to ports under a coordinator. The casts spare Cython's counting of references.

cdef inline bint is_used(Port port) noexcept:
    return size_of(<PyObject *>port.items) or size_of(<PyObject *>port.links)


cdef inline int note_filled(Port port) except -1:
    cdef PyObject *holder = <PyObject *>port.holder
    if port.is_noted or holder == <PyObject *>None:
        return 0
    port.is_noted = True
    append(<PyObject *>(<Holder>holder).filled, <PyObject *>port)
    while not (<Holder>holder).is_marked:
        (<Holder>holder).is_marked = True
        if (<Holder>holder).above is None:
            break
        mark(&(<Holder>holder).above.marks, (<Holder>holder).rank)
        holder = <PyObject *>(<Holder>holder).above
    return 0


cdef inline int link(Port target, Port source) except -1:
    note_filled(target)
    return append(<PyObject *>target.links, <PyObject *>source)


cdef inline bint has_input(Holder holder) noexcept:
    cdef Py_ssize_t place
    cdef PyObject *port
    cdef PyObject *filled = <PyObject *>holder.filled
    for place in range(size_of(filled)):
        port = PyList_GET_ITEM(<object>filled, place)
        if (<Port>port).is_input and is_used(<Port>port):
            return True
    return False


cdef inline int empty_ports(Holder holder) except -1:
    cdef PyObject *filled = <PyObject *>holder.filled
    cdef Port port
    while size_of(filled):
        port = <Port>pop(<list>filled)
        port.is_noted = False
        empty(<PyObject *>port.items)
        empty(<PyObject *>port.links)
    if holder.is_marked and holder.above is not None:
        unmark(&holder.above.marks, holder.rank)
    holder.is_marked = False
    return 0
