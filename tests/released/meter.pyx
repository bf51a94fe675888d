"""A user's compiled model, with every ``cimport`` that the manual has offered."""

from devs._statistics cimport TallyCore, TimeWeightedCore
from devs.compiled cimport CompiledAtomic, InPort, OutPort, RandomStream

from devs.experiment import Tally, TimeWeighted


cdef class Meter(CompiledAtomic):
    cdef readonly InPort inp
    cdef readonly OutPort out
    cdef readonly TallyCore gaps
    cdef readonly TimeWeightedCore held

    def __init__(self, name):
        super().__init__(name)
        self.inp, self.out = self.in_port("inp"), self.out_port("out")
        self.gaps, self.held = Tally(self), TimeWeighted(self)
        self.sigma = 1

    cpdef output(self):
        self.out.send(self.held.value)

    cpdef internal(self):
        cdef RandomStream rng = self.rng
        self.held.change(self.get_now(), 0)
        self.sigma = rng.next_exponential(3)

    cpdef external(self, double elapsed):
        self.gaps.observe(self.get_now(), elapsed)
        self.held.change(self.get_now(), self.held.value + len(self.inp.values))
        self.resume()
