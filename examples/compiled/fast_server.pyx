"""The server of an M/M/1 queue, as a compiled atomic model."""

from libc.math cimport INFINITY

from devs.compiled cimport CompiledAtomic, InPort, OutPort

from collections import deque


cdef class Server(CompiledAtomic):
    """Serves in order of arrival, and sends each customer's time in the system."""

    cdef readonly InPort customers
    cdef readonly OutPort stays
    cdef double mean_service
    cdef object queue

    def __init__(self, name, double rate):
        super().__init__(name)
        self.customers = self.in_port("customers")
        self.stays = self.out_port("stays")
        self.mean_service = 1 / rate
        self.queue = deque()

    cpdef output(self):
        cdef double arrival = self.queue[0]
        self.stays.send(self.get_now() - arrival)

    cpdef internal(self):
        self.queue.popleft()
        self.sigma = self.rng.next_exponential(self.mean_service) if self.queue else INFINITY

    cpdef external(self, double elapsed):
        if self.queue:
            self.resume()
        else:
            self.sigma = self.rng.next_exponential(self.mean_service)
        self.queue.extend(self.customers.values)
