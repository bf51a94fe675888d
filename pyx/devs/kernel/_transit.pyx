"""The compiled engine's values in transit: those that wait on a coupling with a delay.

A value is stamped when it first enters such a coupling, and keeps the stamp through any more.
The stamp orders the values that arrive together. It uses nothing that one process of a split run
could not know by itself, so the order is the same however the models are shared out.

A value that is a function of time, as a continuous block's signal is, has a method ``_delayed_by``.
"""

cimport cython
from cpython.bytearray cimport PyByteArray_AS_STRING, PyByteArray_Resize
from cpython.list cimport PyList_GET_ITEM, PyList_GET_SIZE
from cpython.mem cimport PyMem_Free
from cpython.object cimport Py_LT, PyObject_RichCompareBool
from libc.stdlib cimport qsort
from libc.string cimport memcpy

from devs.kernel._schedule cimport resize
from devs.model._clock cimport NEVER
from devs.model._lists cimport append, empty

cdef extern from "Python.h":
    """
    #define FIND_IN_CLASS(value, name) _PyType_Lookup(Py_TYPE(value), name)
    """
    PyObject *find_in_class "FIND_IN_CLASS"(object value, object name)


cdef int compare(const void *first, const void *second) noexcept nogil:
    cdef const Stamp *one = &(<Arrival *>first).stamp
    cdef const Stamp *other = &(<Arrival *>second).stamp
    if one.sent != other.sent:
        return -1 if one.sent < other.sent else 1
    if one.turn != other.turn:
        return -1 if one.turn < other.turn else 1
    if one.origin != other.origin:
        return -1 if one.origin < other.origin else 1
    if one.serial != other.serial:
        return -1 if one.serial < other.serial else 1
    return compare_forks((<Arrival *>first).forks, (<Arrival *>second).forks)


cdef int compare_forks(PyObject *one, PyObject *other) noexcept with gil:
    """Two copies of one value: the forks list which way each took after each of its waits."""
    return -1 if PyObject_RichCompareBool(<object>one, <object>other, Py_LT) else 1


@cython.final
cdef class Outlet:
    """The values that have left for one other process of a split run.

    ``labels`` has a C struct for each of the ``values``. ``forks`` has those of the few values that
    have waited before, by their index. ``Transit.admit`` takes the three.
    """

    def __init__(self):
        self.clear()

    def clear(self):
        self.labels, self.values, self.forks, self.first_due = bytearray(), [], {}, NEVER

    def label(self, Py_ssize_t index):
        """The instant at which a value is due, and the number of its coupling."""
        if not 0 <= index < len(self.values):
            raise IndexError(index)
        cdef Label *label = <Label *>PyByteArray_AS_STRING(self.labels) + index
        return label.due, label.number


@cython.final
cdef class Transit:
    """Each operation on one value takes O(log n), for n values in transit."""

    def __cinit__(self):
        self.schedule, self.vacant, self.tied = Schedule(0), Items(0), Items(0)
        self.held, self.arrived_forks, self.forks = [], [], ()
        self.instant = -1

    def __init__(self, Context context):
        self.context = context

    def __dealloc__(self):
        PyMem_Free(self.stamps)
        PyMem_Free(self.arrivals)

    def __reduce__(self):
        cdef Stamp *stamp
        cdef int slot
        waiting = []
        for slot in range(self.capacity):
            if self.held[3 * slot] is not None:
                stamp = &self.stamps[slot]
                due = self.schedule.tree[self.schedule.leaf_by_item[slot]].time
                order = stamp.sent, stamp.turn, stamp.origin, stamp.serial
                waiting.append((due, order, *self.held[3 * slot:3 * slot + 3]))
        return Transit, (None,), (self.context, self.instant, self.turn, self.serial, waiting)

    def __setstate__(self, state):
        cdef Stamp stamp
        self.context, self.instant, self.turn, self.serial, waiting = state
        for due, order, port, value, forks in waiting:
            stamp.sent, stamp.turn, stamp.origin, stamp.serial = order
            self.keep(due, &stamp, port, value, forks)

    def drop(self, Port port):
        """Discard the values on their way to a port."""
        cdef int slot
        if self.slots_by_port is None:
            self.slots_by_port = {}
            for slot in range(self.capacity):
                if self.held[3 * slot] is not None:
                    self.slots_by_port.setdefault(self.held[3 * slot], set()).add(slot)
        for slot in list(self.slots_by_port.get(port, ())):
            self.release(slot)

    def admit(self, const unsigned char[::1] labels, list values, dict forks, targets):
        """Take in what another process's ``Outlet`` held. ``targets`` has each coupling's port."""
        cdef Label label
        cdef Py_ssize_t index
        if <size_t>len(labels) != len(values) * sizeof(Label):
            raise ValueError("the labels do not match the values")
        for index in range(len(values)):
            memcpy(&label, &labels[index * sizeof(Label)], sizeof(Label))
            port = targets[label.number]
            (<Port?>port)._check(values[index])
            self.keep(
                label.due, &label.stamp, port, values[index], forks.get(index, ()) if forks else ()
            )

    def order(self):
        """A key for the value that is being routed. It sorts values as one process meets them."""
        cdef Stamp *stamp = &self.stamp
        return self.instant, self.turn, stamp.sent, stamp.turn, stamp.origin

    cdef int take(self, list outbox) except -1:
        """Put the port and the value of all that is due now in the outbox, in order."""
        cdef int place, slot
        self.tied.size = 0
        if (slot := self.schedule.lone_item()) >= 0:
            self.tied.push(slot)
        else:
            self.schedule.first_items(self.tied)
        self.arrived = self.tied.size
        for place in range(self.arrived):
            slot = self.tied.data[place]
            self.arrivals[place] = Arrival(
                self.stamps[slot], PyList_GET_ITEM(self.held, 3 * slot + 2), slot
            )
        if self.arrived > 1:
            qsort(self.arrivals, self.arrived, sizeof(Arrival), compare)
        empty(<PyObject *>self.arrived_forks)
        for place in range(self.arrived):
            slot = self.arrivals[place].slot
            append(<PyObject *>outbox, PyList_GET_ITEM(self.held, 3 * slot))
            append(<PyObject *>outbox, PyList_GET_ITEM(self.held, 3 * slot + 1))
            append(<PyObject *>self.arrived_forks, self.arrivals[place].forks)
            self.release(slot)
        return 0

    cdef int focus(self, Py_ssize_t place, int64_t origin) except -1:
        """Turn to the value at this place among those in the outbox."""
        if place < self.arrived:
            self.stamp, self.copies = self.arrivals[place].stamp, 0
            self.forks = <tuple>self.arrivals[place].forks
        else:
            self.stamp, self.copies = Stamp(self.instant, self.turn, origin, 0), -1
        return 0

    cdef int send(self, Delay delay, Port target, value) except -1:
        """Start the value that is being routed along a coupling."""
        cdef Instant due = self.context.after(delay.time, target)
        cdef tuple forks = ()
        if find_in_class(value, "_delayed_by") != NULL and due != NEVER:
            value = value._delayed_by(self.context.between(self.instant, due))
        if target._accepted is not None:
            target._check(value)
        if self.copies < 0:
            self.serial += 1
            self.stamp.serial = self.serial
        else:
            forks = (*self.forks, self.copies)
            self.copies += 1
        self.departures += 1
        if due == NEVER:
            return 0
        if delay.outlet is None:
            return self.keep(due, &self.stamp, target, value, forks)
        return leave(<Outlet?>delay.outlet, Label(due, self.stamp, delay.number), value, forks)

    cdef int keep(self, Instant due, Stamp *stamp, Port port, value, tuple forks) except -1:
        if not self.vacant.size:
            self.grow()
        self.vacant.size -= 1
        cdef int slot = self.vacant.data[self.vacant.size]
        self.stamps[slot] = stamp[0]
        self.held[3 * slot], self.held[3 * slot + 1], self.held[3 * slot + 2] = port, value, forks
        self.schedule.admit(slot)
        self.schedule.move(slot, due)
        if self.slots_by_port is not None:
            self.slots_by_port.setdefault(port, set()).add(slot)
        return 0

    cdef int release(self, int slot) except -1:
        if self.slots_by_port is not None:
            slots = self.slots_by_port[self.held[3 * slot]]
            slots.remove(slot)
            if not slots:
                del self.slots_by_port[self.held[3 * slot]]
        self.schedule.remove(slot)
        self.vacant.push(slot)
        self.held[3 * slot] = self.held[3 * slot + 1] = self.held[3 * slot + 2] = None
        return 0

    cdef int grow(self) except -1:
        if self.capacity >= 1 << 28:
            raise MemoryError(f"more than {self.capacity:,} values are in transit")
        cdef int slot, capacity = max(16, 2 * self.capacity)
        self.stamps = <Stamp *>resize(self.stamps, capacity, sizeof(Stamp))
        self.arrivals = <Arrival *>resize(self.arrivals, capacity, sizeof(Arrival))
        self.schedule.reserve(capacity)
        self.vacant.reserve(capacity)
        self.tied.reserve(capacity)
        self.held += [None] * (3 * capacity - PyList_GET_SIZE(self.held))
        for slot in range(capacity - 1, self.capacity - 1, -1):
            self.vacant.push(slot)
        self.capacity = capacity
        return 0


cdef int leave(Outlet outlet, Label label, value, tuple forks) except -1:
    cdef Py_ssize_t index = len(outlet.values)
    PyByteArray_Resize(outlet.labels, (index + 1) * sizeof(Label))
    (<Label *>PyByteArray_AS_STRING(outlet.labels))[index] = label
    outlet.values.append(value)
    if forks:
        outlet.forks[index] = forks
    outlet.first_due = min(outlet.first_due, label.due)
    return 0
