from devs.process._waits cimport Claim, Facility
from devs.stats._statistics cimport TimeWeightedCore


cdef class Container(Facility):
    cdef readonly object name, capacity
    cdef readonly TimeWeightedCore contents
    cdef object getters, putters
    # The process that last put, and that last got. The model stands for code outside a process.
    cdef readonly object _supplier, _taker
    cdef bint is_inbox

    cdef Transfer new_transfer(self, bint is_put, subject)
    cdef bint attempt(self, Transfer transfer) except -1
    cdef int carry_out(self, Transfer transfer) except -1
    cdef bint transfer(self, Transfer transfer) except -1
    cdef int give_back(self, Transfer transfer) except -1
    cdef int record(self) except -1
    cdef double size(self) except? -1


cdef class Transfer(Claim):
    cdef readonly Container _container
    cdef readonly bint _is_put
    # The item or amount, or the test that an item must pass.
    cdef object subject
    cdef long long stamp


cdef class Store(Container):
    cdef object stock, stamps
    cdef long long stamped

    cdef Transfer new_get(self, where)
    cdef int deliver(self, list values) except -1
