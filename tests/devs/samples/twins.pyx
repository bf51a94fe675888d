"""A compiled model that uses the whole interface. test_compiled.py has its Python twin."""

from libc.math cimport INFINITY

from devs.compiled cimport CompiledAtomic, InPort, OutPort


cdef class Deaf(CompiledAtomic):
    cdef readonly InPort inp
    cdef readonly OutPort out
    cdef public list log
    cdef int turns

    def __init__(self, name):
        super().__init__(name)
        self.inp, self.out = self.in_port("in"), self.out_port("out", float)
        self.log = []

    cpdef initialize(self):
        self.sigma = 1

    cpdef output(self):
        self.out.send(self.rng.next_normal(self.get_now(), 2) + self.rng.next_uniform(1, 3))

    cpdef internal(self):
        self.turns += 1
        self.log.append((self.now, self.rng.next_poisson(3), self.rng.next_binomial(9, 0.4)))
        self.sigma = self.rng.next_integer(3) if self.turns < 40 else INFINITY


cdef class Keen(Deaf):
    cpdef external(self, double elapsed):
        self.log.append((elapsed, self.inp.values))
        self.sigma = self.rng.next_exponential(2) if self.turns < 40 else INFINITY
        if self.rng.next_random() < 0.7:
            self.resume()


cdef class Slow(Keen):
    cpdef confluent(self):
        self.log.append("confluent")
        self.internal()

    cpdef double time_advance(self) except? -1:
        return 2 * self.sigma


cdef class Faulty(CompiledAtomic):
    cpdef internal(self):
        self.rng.next_exponential(-1)


cdef class PlainDef(Deaf):
    def internal(self):
        pass
