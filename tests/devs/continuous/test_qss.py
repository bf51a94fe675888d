import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from devs import Coupled, ModelError, Simulator
from devs.continuous import QSS1, QSS2, Crossing, Function, QuantisedSystem, Signal, sample

LOTKA_VOLTERRA = {"x": lambda x, y: x * (1 - y), "y": lambda x, y: y * (x - 1)}


def slope(x, y):
    return np.polyfit(np.log(x), np.log(y), 1)[0]


@pytest.mark.parametrize(
    ("order", "quanta"), [(1, [1e-2, 4e-3, 1.6e-3]), (2, [1e-3, 1e-4, 1e-5])], ids=["1", "2"]
)
def test_lotka_volterra_error_and_steps_scale_as_theory_says(start, order, quanta):
    times = np.linspace(0, 5, 101)
    exact = solve_ivp(
        lambda t, y: [rate(*y) for rate in LOTKA_VOLTERRA.values()],
        (0, 5), [2, 2], "DOP853", times, rtol=1e-12, atol=1e-12,
    ).y  # fmt: skip
    errors, steps = [], []
    for quantum in quanta:
        model = QuantisedSystem(
            "lv", LOTKA_VOLTERRA, {"x": 2, "y": 2}, quantum=quantum, order=order
        )
        sim = start(model)
        records = [sim.watch(model.port(name)) for name in "xy"]
        sim.run(until=5)
        errors.append(np.abs([sample(record, times) for record in records] - exact).max())
        steps.append(sum(map(len, records)))
    assert slope(quanta, errors) == pytest.approx(1, abs=0.15)
    assert slope(quanta, steps) == pytest.approx(-1 / order, abs=0.03)


@pytest.mark.parametrize("order", [1, 2])
def test_a_stable_linear_system_keeps_within_the_global_error_bound(start, order):
    matrix, quantum = np.array([[0, 1], [-1, -1]]), 0.005
    roots, vectors = np.linalg.eig(matrix)
    gain = abs(vectors) @ np.diag(abs(roots / roots.real)) @ abs(np.linalg.inv(vectors))
    rates = {"x": lambda v: v, "v": lambda x, v: -x - v}
    model = QuantisedSystem("spring", rates, {"x": 1, "v": 0}, quantum=quantum, order=order)
    sim = start(model)
    for time in np.linspace(0, 12, 25):
        sim.run(until=time)
        error = abs(list(model.state.values()) - expm(matrix * time)[:, 0])
        assert (error <= gain.sum(axis=1) * quantum).all()


def test_steps_fall_exactly_where_the_state_has_moved_one_quantum(start):
    first, second = QSS1("first", quantum=0.5), QSS2("second", quantum=0.5)
    for block, derivative, times, values in (
        (first, -2, [0, 0.25, 0.5], [0, -0.5, -1]),
        (second, Signal(0, 16), [0, 0.25, 0.5], [0, 0.5, 2]),
    ):
        sim = start(block)
        sent = sim.watch(block.out)
        sim.inject(block.derivative, derivative)
        sim.run(until=0.6)
        assert sent.times == pytest.approx(times)
        assert [signal.value for signal in sent.values] == pytest.approx(values)


@pytest.mark.parametrize(
    ("rate", "first", "exact"),
    [
        (lambda x: 1 - x * x, 0, math.tanh(3)),  # no curvature at the start
        (lambda t: math.cos(t), 0, math.sin(3)),
        (lambda t: 1.0 if t > 1 else 0.0, 0, 2),
        (lambda x: -math.sqrt(x), 4, 0.25),  # a tangent leaves the function's domain
    ],
)
def test_functions_are_followed_between_inputs(start, rate, first, exact):
    model = QuantisedSystem("one", {"x": rate}, {"x": first}, quantum=1e-5)
    start(model).run(until=3)
    assert model.state["x"] == pytest.approx(exact, abs=1e-4)


def test_a_relative_quantum_follows_growth_at_a_steady_cost():
    model = QuantisedSystem("growth", {"x": lambda x: x}, {"x": 1}, quantum=1e-9, relative=1e-2)
    sim = Simulator(model)
    sim.run(until=400)  # past the square root of the largest float
    assert math.log(model.state["x"]) == pytest.approx(400, rel=0.01)
    assert sim.transitions < 40_000


@pytest.mark.parametrize(("order", "quanta"), [(1, [4e-2, 4e-3]), (2, [1e-3, 1e-5])])
def test_bouncing_ball(start, order, quanta):
    exact = math.sqrt(2 / 9.81) * np.array([1, 2.6, 3.88])
    for quantum in quanta:
        world = Coupled("world")
        rates = {"h": lambda v: v, "v": lambda: -9.81}
        ball = QuantisedSystem("ball", rates, {"h": 1, "v": 0}, quantum=quantum, order=order)
        floor = Crossing("floor", direction=-1, hysteresis=quantum, sends=lambda v: -0.8 * v)
        world.connect(world.add(ball).port("h"), world.add(floor).signal)
        world.connect(floor.out, ball.port("reset_v"))
        sim = start(world)
        hits = sim.watch(floor.out)
        sim.run(until=2)
        assert hits.times == pytest.approx(exact, abs=3 * quantum)


def test_crossing_counts_jumps_and_slopes_but_not_jitter(start):
    block = Crossing("alarm", 1, direction=1, hysteresis=0.1)
    sim = start(block)
    fired = sim.watch(block.out)
    inputs = [2, 0, 1.5, 0.95, 1.5, Signal(1, -1, 5), Signal(0.95, 0.1, 6)]
    for time, value in enumerate(inputs):
        sim.inject(block.signal, value, at=time)
    sim.run()
    assert fired.times == pytest.approx([2, 6.5])


def test_inputs_outputs_and_resets(start):
    model = QuantisedSystem(
        "tank",
        {"level": lambda inflow, leak: inflow - leak},
        {"level": 0},
        quantum={"level": 1e-5},
        inputs={"inflow": 1},
        outputs={"leak": lambda level, rate=1.0: rate * level},
    )
    sim = start(model)
    leak = sim.watch(model.port("leak"))
    sim.inject(model.port("inflow"), 0, at=1)
    sim.inject(model.port("reset_level"), 3, at=2)
    sim.run(until=3)
    exact = [1 - math.exp(-1), (1 - math.exp(-1)) * math.exp(-0.5), 3 / math.e]
    assert sample(leak, [1, 1.5, 3]) == pytest.approx(exact, abs=1e-4)
    assert math.isnan(sample(leak, -1))


def test_a_function_waits_for_all_its_inputs(start):
    block = Function("ratio", lambda a, b: a / b)
    sim = start(block)
    sent = sim.watch(block.out)
    sim.inject(block.port("a"), 6, at=1)
    sim.inject(block.port("b"), 3, at=2)
    sim.run()
    assert list(sent) == [(2, Signal(2, 0, 2))]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"derivatives": {"x": lambda z: z}}, "x' takes 'z', which is none of: x, t"),
        ({"derivatives": {"x": 3}}, "expected a function"),
        ({"derivatives": {"x": lambda *x: 1}}, "inputs need names"),
        ({"derivatives": {"x": lambda: math.nan}}, "result must be a finite number"),
        ({"outputs": {"a": lambda b: b, "b": lambda a: a}}, "algebraic loop"),
        ({"inputs": {"t": 0}}, "'t' is the time"),
        ({"inputs": {"x": 0}}, "repeated name"),
        ({"start": {"y": 1}}, "start must name just the states: x"),
        ({"start": {"x": "1"}}, "start must be a finite number"),
        ({"quantum": 0}, "quantum must be above 0"),
        ({"relative": -1}, "relative must be 0 or more"),
        ({"order": 3}, "order must be 1 or 2"),
    ],
)
def test_faults_are_named(arguments, message):
    good = {"derivatives": {"x": lambda x: -x}, "start": {"x": 1}, "quantum": 0.1}
    with pytest.raises(ModelError, match=message):
        Simulator(QuantisedSystem("bad", **good | arguments)).run(until=1)


def test_input_that_is_no_number_is_refused(start):
    block = QSS1("x", quantum=1)
    sim = start(block)
    sim.inject(block.derivative, "fast")
    with pytest.raises(ModelError, match=r"x: input on 'derivative'.* not 'fast'"):
        sim.run(until=1)


@pytest.mark.parametrize("inputs", [None, [], ["x"]])
def test_a_function_that_cannot_be_called_is_refused_at_once(inputs):
    with pytest.raises(ModelError, match="such as lambda: 3"):
        Function("gain", 3, inputs)
