import numpy as np
import pytest
from scipy.integrate import solve_ivp

from devs import Coupled, ModelError, Simulator
from devs.continuous import FixedStep, Signal


def test_coupled_euler_steps_on_lotka_volterra_are_first_order(start):
    exact = solve_ivp(
        lambda t, y: [y[0] * (1 - y[1]), y[1] * (y[0] - 1)], (0, 2), [2, 2], rtol=1e-10, atol=1e-10
    ).y[:, -1]
    errors = []
    for h in (1 / 64, 1 / 128):
        world = Coupled("world")
        prey = FixedStep("x", lambda x, y, h=h: x + h * x * (1 - y), 2, period=h, inputs={"y": 0})
        foes = FixedStep("y", lambda y, x, h=h: y + h * y * (x - 1), 2, period=h, inputs={"x": 0})
        world.connect(world.add(prey).out, world.add(foes).port("x"))
        world.connect(foes.out, prey.port("y"))
        start(world).run(until=2)
        x = y = 2
        for _ in range(round(2 / h)):
            x, y = x + h * x * (1 - y), y + h * y * (x - 1)
        assert (prey.state, foes.state) == (x, y)
        errors.append(np.abs([x, y] - exact).max())
    assert errors[0] / errors[1] == pytest.approx(2, rel=0.05)


def test_steps_do_not_drift_and_input_does_not_move_them(start):
    model = FixedStep("count", lambda n, u: n + 1, 0, period=0.1, inputs={"u": 0})
    sim = start(model)
    sent = sim.watch(model.out)
    for k in range(300):
        sim.inject(model.port("u"), 0, at=k * 0.137)
    sim.run(until=50)
    assert list(sent) == [(k * 0.1, k) for k in range(501)]


def test_each_step_reads_the_input_as_it_was_at_the_step_before(start):
    model = FixedStep("delay", lambda state, u: u, None, period=1, inputs={"u": "first"})
    sim = start(model)
    sent = sim.watch(model.out)
    for time, value in [(0.5, "lost"), (1, "on the step"), (1.5, Signal(0, 2, 1.5))]:
        sim.inject(model.port("u"), value, at=time)
    sim.run(until=4)
    assert sent.values == [None, "first", "on the step", 1, 3]


def test_faults_are_named():
    with pytest.raises(ModelError, match="bad: period must be above 0"):
        FixedStep("bad", abs, 0, period=0)
    with pytest.raises(ModelError, match="bad: update returned None"):
        Simulator(FixedStep("bad", lambda x: x.append(1), [], period=1)).run(until=1)
