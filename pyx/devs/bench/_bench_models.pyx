"""The models of ``devs.bench.models``, compiled. They use the public interface alone."""

from libc.math cimport INFINITY

from devs.compiled cimport CompiledAtomic, InPort, OutPort

from collections import deque


cdef class Stone(CompiledAtomic):
    cdef readonly InPort inp
    cdef readonly OutPort out

    def __init__(self, name):
        super().__init__(name)
        self.inp = self.in_port("in")
        self.out = self.out_port("out")

    cpdef external(self, double elapsed):
        self.sigma = 0.0

    cpdef output(self):
        self.out.send(0)

    cpdef internal(self):
        self.sigma = INFINITY


cdef class Hold(CompiledAtomic):
    cdef object delays

    def __init__(self, name, delays):
        super().__init__(name)
        self.delays = delays
        self.sigma = next(delays)

    cpdef internal(self):
        self.sigma = next(self.delays)


cdef class Link(Hold):
    cdef readonly InPort inp
    cdef readonly OutPort out
    cdef readonly long long received

    def __init__(self, name, delays):
        super().__init__(name, delays)
        self.inp = self.in_port("in")
        self.out = self.out_port("out")

    cpdef output(self):
        self.out.send(0)

    cpdef external(self, double elapsed):
        self.received += len(self.inp.values)
        self.resume()


cdef class Source(Hold):
    cdef readonly OutPort out

    def __init__(self, name, delays):
        super().__init__(name, delays)
        self.out = self.out_port("out")

    cpdef output(self):
        self.out.send(0)


cdef class Server(CompiledAtomic):
    cdef readonly InPort inp
    cdef readonly OutPort out
    cdef object delays
    cdef object join
    cdef object leave
    cdef object serving
    cdef Py_ssize_t present

    def __init__(self, name, delays):
        super().__init__(name)
        self.inp = self.in_port("in")
        self.out = self.out_port("out")
        self.delays = delays
        queue = deque()
        self.join, self.leave = queue.append, queue.popleft

    cpdef external(self, double elapsed):
        if self.present:
            self.resume()
        for customer in self.inp.values:
            if self.present:
                self.join(customer)
            else:
                self.serve(customer)
            self.present += 1

    cpdef output(self):
        self.out.send(self.serving)

    cpdef internal(self):
        self.present -= 1
        if self.present:
            self.serve(self.leave())
        else:
            self.sigma = INFINITY

    cdef serve(self, customer):
        self.serving = customer
        self.sigma = next(self.delays)


cdef class Sink(CompiledAtomic):
    cdef readonly InPort inp
    cdef readonly long long received

    def __init__(self, name):
        super().__init__(name)
        self.inp = self.in_port("in")

    cpdef external(self, double elapsed):
        self.received += len(self.inp.values)
