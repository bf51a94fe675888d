from functools import partial

import pytest

from devs import INFINITY, Atomic, Simulator


class Script(Atomic):
    """Sends the values of each ``(wait, values)`` in turn, and logs what it receives."""

    def __init__(self, name, *plan, takes=None, gives=None):
        super().__init__(name)
        self.inp = self.in_port("in", takes)
        self.out = self.out_port("out", gives)
        self.plan = list(plan)
        self.sigma = plan[0][0] if plan else INFINITY
        self.bags = []

    def output(self):
        for value in self.plan[0][1]:
            self.out.send(value)

    def internal(self):
        del self.plan[0]
        self.sigma = self.plan[0][0] if self.plan else INFINITY

    def external(self, elapsed):
        self.bags.append((self.now, list(self.inp.values)))
        self.resume()


class Relay(Atomic):
    """Passes on what it receives, with no delay."""

    def __init__(self, name):
        super().__init__(name)
        self.inp = self.in_port("in")
        self.out = self.out_port("out")

    def external(self, elapsed):
        self.held = self.inp.values
        self.sigma = 0.0

    def output(self):
        for value in self.held:
            self.out.send(value)

    def internal(self):
        self.sigma = INFINITY


@pytest.fixture
def script():
    return Script


@pytest.fixture
def relay():
    return Relay


@pytest.fixture(params=["compiled", "reference"])
def start(request):
    """``Simulator``, on each engine in turn."""
    return partial(Simulator, engine=request.param, seed=1)


@pytest.fixture
def ax():
    """Axes on a figure that is laid out when the test ends, which tries every label."""
    from matplotlib.figure import Figure

    figure = Figure()
    yield figure.subplots()
    figure.draw_without_rendering()
