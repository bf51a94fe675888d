from itertools import pairwise
from types import SimpleNamespace

import pytest

from devs.compat.pypdevs.DEVS import AtomicDEVS, CoupledDEVS
from devs.compat.pypdevs.infinity import INFINITY
from devs.compat.pypdevs.simulator import Simulator


class Script(AtomicDEVS):
    """Gives the output of each ``(wait, output)`` in turn, and logs what it receives."""

    def __init__(self, name, *plan):
        AtomicDEVS.__init__(self, name)
        self.inp, self.out = self.addInPort("in"), self.addOutPort("out")
        self.state = list(plan)
        self.got, self.fired = [], []

    def timeAdvance(self):
        return self.state[0][0] if self.state else INFINITY

    def outputFnc(self):
        return {self.out: self.state[0][1]}

    def intTransition(self):
        self.fired.append(self.time_next[0])
        return self.state[1:]

    def extTransition(self, inputs):
        self.got.append((self.time_last[0] + self.elapsed, inputs[self.inp]))
        return self.state


class Clock(AtomicDEVS):
    """Counts its ticks, and sends the count."""

    def __init__(self, name="clock", period=1.0):
        AtomicDEVS.__init__(self, name)
        self.out = self.addOutPort("out")
        self.period = period
        self.state = 0

    def timeAdvance(self):
        return self.period

    def outputFnc(self):
        return {self.out: [self.state]}

    def intTransition(self):
        return self.state + 1


class Box(CoupledDEVS):
    def __init__(self, name, *children):
        CoupledDEVS.__init__(self, name)
        self.inp, self.out = self.addInPort("in"), self.addOutPort("out")
        for child in children:
            self.addSubModel(child)


def line(*children):
    """A coupled model in which each child feeds the next."""
    box = Box("root", *children)
    for first, second in pairwise(children):
        box.connectPorts(first.out, second.inp)
    return box


def run(model, **settings):
    """Simulate, after calling ``setName(value)`` for each ``Name=value``."""
    sim = Simulator(model)
    for name, value in settings.items():
        getattr(sim, f"set{name}")(value)
    assert sim.simulate() is None
    return sim


@pytest.fixture
def kit():
    return SimpleNamespace(Script=Script, Clock=Clock, Box=Box, line=line, run=run)
