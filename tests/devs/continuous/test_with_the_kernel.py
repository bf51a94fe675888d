"""Continuous parts under the simulator's other options."""

import math

import pytest

from devs import Atomic, Coupled, Simulator
from devs.continuous import ODE, FixedStep, QuantisedSystem
from devs.continuous.ode import METHODS


class Spring(ODE):
    def __init__(self, method="RK45"):
        super().__init__("ode", [1, 0], method=method, rtol=1e-8, sample_every=0.1)
        self.zero = self.event("zero", lambda t, y: y[0])

    def derivative(self, t, y):
        return [y[1], -y[0]]


def parts(method="RK45"):
    """Three models of x = cos t."""
    rates = {"x": lambda v: v, "v": lambda x: -x}
    turn = complex(math.cos(0.1), math.sin(0.1))
    world = Coupled("parts")
    world.add(Spring(method))
    world.add(QuantisedSystem("qss", rates, {"x": 1, "v": 0}, quantum=1e-4))
    world.add(FixedStep("map", lambda z: z * turn, 1, period=0.1))
    return world


def positions(world):
    ode, qss, fixed = world.children
    return [ode.state[0], qss.state["x"], fixed.state.real]


@pytest.mark.parametrize(
    "options", [{}, {"formalism": "classic"}, {"resolution": 1e-9}, {"resolution": 1e-3}], ids=str
)
def test_formalisms_and_resolutions(start, options):
    world = parts()
    sim = start(world, **options)
    zeros = sim.watch(world.children[0].zero)
    sim.run(until=5)
    assert positions(world) == pytest.approx([math.cos(5)] * 3, abs=1e-3)
    assert zeros.times == pytest.approx([math.pi / 2, 3 * math.pi / 2], abs=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_a_checkpoint_goes_on_exactly(tmp_path, method):
    sim = Simulator(parts(method))
    sim.run(until=0.77)
    sim.save(tmp_path / "saved")
    loaded = Simulator.load(tmp_path / "saved")
    for each in (sim, loaded):
        each.run(until=2)
    assert positions(loaded.model) == positions(sim.model)


def test_parts_added_during_a_run_start_then(start):
    world, late = Coupled("world"), parts()

    class Builder(Atomic):
        def initialize(self):
            self.sigma = 3

        def internal(self):
            world.add(late)
            self.sigma = math.inf

    world.add(Builder("builder"))
    start(world).run(until=5.00001)
    assert positions(late) == pytest.approx([math.cos(2)] * 3, abs=1e-3)


@pytest.mark.parametrize("pause", [0, 1.5])
def test_a_part_that_is_removed_and_added_again_goes_on(pause):
    top, part = Coupled("top"), Coupled("part")
    ode = part.add(ODE("ode", [1], lambda t, y: -y, sample_every=1))
    qss = part.add(QuantisedSystem("qss", {"x": lambda x: -x}, {"x": 1}, quantum=1e-6))
    fixed = part.add(FixedStep("fixed", lambda x: x + 1, 0, period=1))
    top.add(part)
    sim = Simulator(top)
    sim.run(2.5)
    top.remove(part)
    sim.run(2.5 + pause)
    assert [ode.state[0], qss.state["x"]] == pytest.approx([math.exp(-2.5)] * 2, abs=2e-6)
    top.add(part)
    samples, steps = sim.watch(ode.out), sim.watch(fixed.out)
    sim.run(4.5 + pause)
    assert [ode.state[0], qss.state["x"]] == pytest.approx([math.exp(-4.5)] * 2, abs=2e-6)
    assert samples.times == steps.times == [time + pause for time in (2.5, 3.5, 4.5)]
    assert steps.values == [2, 3, 4]
