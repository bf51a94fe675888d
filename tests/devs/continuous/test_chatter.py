"""Chattering, Zeno's bounces and sliding are errors. Their honest neighbours are not."""

import math
from itertools import product

import numpy as np
import pytest

from devs import Coupled, ModelError, Simulator
from devs.continuous import ODE, QSS1, QSS2, Crossing, Function, QuantisedSystem
from devs.continuous.ode import METHODS

# Radau divides by its error estimate, which is zero on a straight line.
pytestmark = pytest.mark.filterwarnings("ignore:divide by zero:RuntimeWarning")


class Room(ODE):
    """Its own events switch the heating, or else come back as input through ``relay``."""

    def __init__(self, band, acts, unit, **options):
        super().__init__("room", [18], **options)
        self.target, self.unit, self.heat = 30, unit, self.in_port("heat")
        off, on = (self.switch(10), self.switch(30)) if acts else (None, None)
        self.warm = self.event("warm", lambda t, x: x[0] - 20 - band, off, direction=1)
        self.cold = self.event("cold", lambda t, x: x[0] - 20, on, direction=-1)

    def switch(self, target):
        return lambda: setattr(self, "target", target)

    def derivative(self, t, x):
        return (self.target - x) / self.unit

    def react(self):
        self.target = self.heat.values[-1].value


def house(band, acts, unit=1, **options):
    top = Coupled("house")
    room = top.add(Room(band, acts, unit, **options))
    if not acts:
        relay = top.add(Function("relay", lambda target: target))
        top.connect(room.warm, relay.port("target"), lambda _: 10)
        top.connect(room.cold, relay.port("target"), lambda _: 30)
        top.connect(relay.out, room.heat)
    return top


@pytest.mark.parametrize(("method", "acts"), [*product(METHODS, [True]), ("RK45", False)])
def test_a_thermostat_with_no_dead_band_is_refused(method, acts):
    with pytest.raises(ModelError, match=r"room: the event .* dead band"):
        Simulator(house(0, acts, method=method)).run(until=10, max_steps=5000)


@pytest.mark.parametrize(
    ("acts", "band", "unit", "resolution"),
    [
        (True, 0, 1, 1e-3),
        (False, 0, 1, 1e-3),
        (True, 1e-9, 1, None),
        (True, 1e-9, 1e6, None),
        (False, 0, 1e-6, 1e-15),
    ],
)
def test_chattering_in_exact_time_and_on_other_scales(acts, band, unit, resolution):
    with pytest.raises(ModelError, match="dead band"):
        Simulator(house(band, acts, unit), resolution=resolution).run(10 * unit, max_steps=5000)


def test_a_narrow_dead_band_switches_as_theory_says():
    unit = 1e-6
    top = house(0.01, False, unit)
    sim = Simulator(top)
    warm = sim.watch(top.children[0].warm)
    sim.run(until=0.41 * unit)
    period = math.log(10 / 9.99) + math.log(10.01 / 10)
    assert len(warm) > 110
    assert np.diff(warm.times) == pytest.approx(period * unit, rel=1e-4)


@pytest.mark.parametrize("bounce", [0.8, 0.2])
@pytest.mark.parametrize(("gravity", "by_input"), [(1e-5, False), (10, True)])
def test_endless_bounces_that_min_gap_cannot_see(bounce, gravity, by_input):
    class Ball(ODE):
        def react(self):
            self.state[1] *= -bounce

    top = Coupled("top")
    ball = top.add(Ball("ball", [110, 0], lambda t, x: [x[1], -gravity]))
    hit = ball.event("hit", lambda t, x: x[0] - 100, None if by_input else ball.react, direction=-1)
    if by_input:
        echo = top.add(Function("echo", lambda hit: hit))
        top.connect(hit, echo.port("hit"), len)
        top.connect(echo.out, ball.in_port("back"))
    with pytest.raises(ModelError, match=r"pile up.*halt"):
        Simulator(top).run(until=20 * math.sqrt(20 / gravity))


def quantised_house(order, band, hysteresis, quantum=1e-2):
    top = Coupled("house")
    rates = {"x": lambda x, target: target - x}
    room = top.add(
        QuantisedSystem(
            "room", rates, {"x": 19.5}, quantum=quantum, order=order, inputs={"target": 30}
        )
    )
    for name, level, direction, target in (("warm", 20 + band, 1, 10), ("cold", 20, -1, 30)):
        block = Crossing(name, level, direction=direction, hysteresis=hysteresis, sends=target)
        top.connect(room.port("x"), top.add(block).signal)
        top.connect(block.out, room.port("target"))
    return top


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("hysteresis", [0, 1e-2])
def test_a_quantised_thermostat_needs_a_dead_band(order, hysteresis):
    with pytest.raises(ModelError, match=r"chattering.*dead band"):
        Simulator(quantised_house(order, 0, hysteresis)).run(until=10)
    top = quantised_house(order, 0.1, hysteresis)
    Simulator(top).run(until=0.5)
    assert 19.97 < top.children[0].state["x"] < 20.13


@pytest.mark.parametrize(("order", "quantum"), [(1, 1e-2), (2, 1e-4)])
@pytest.mark.parametrize("bounce", [0.8, 0.3])
def test_a_quantised_ball_does_not_fall_through_the_floor(order, quantum, bounce):
    top = Coupled("top")
    rates = {"h": lambda v: v, "v": lambda: -9.81}
    ball = top.add(QuantisedSystem("ball", rates, {"h": 1, "v": 0}, quantum=quantum, order=order))
    floor = top.add(
        Crossing("floor", direction=-1, hysteresis=quantum, sends=lambda v: -bounce * v)
    )
    top.connect(ball.port("h"), floor.signal)
    top.connect(floor.out, ball.port("reset_v"))
    with pytest.raises(ModelError, match="floor: the bounces pile up"):
        Simulator(top).run(until=10)


def test_crossings_that_only_report_a_noisy_signal_are_not_refused():
    top = Coupled("top")
    signal, alarm = top.in_port("signal"), top.add(Function("alarm", lambda on: on))
    for name, direction in (("on", 1), ("off", -1)):
        block = top.add(Crossing(name, direction=direction, hysteresis=1, sends=direction))
        top.connect(signal, block.signal)
        top.connect(block.out, alarm.port("on"))
    sim = Simulator(top)
    sent = sim.watch(alarm.out)
    for time, value in enumerate([-100, 0.5, -10, 0.5, -2, 0.5, 50, -50]):
        sim.inject(signal, value, at=time)
    sim.run()
    assert sent.times == [1, 3, 5, 7]


def sign(x):
    return 1.0 if x > 0 else -1.0


@pytest.mark.parametrize(
    ("method", "first", "rates"),
    [
        *[(method, [1], lambda t, x: [-sign(x[0])]) for method in METHODS],
        ("RK45", [18], lambda t, x: [(30 if x[0] < 20 else 10) - x[0]]),
        ("LSODA", [0, 1], lambda t, x: [x[1], 0.3 * math.sin(t) - np.sign(x[1])]),
        ("RK23", [1], lambda t, x: [-2 * sign(x[0] - math.sin(t))]),
    ],
)
def test_sliding_is_refused_by_every_method(method, first, rates):
    sim = Simulator(ODE("block", first, rates, method=method))
    with pytest.raises(ModelError, match=r"block: sliding at time .* dead band"):
        sim.run(until=10, max_steps=6000)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(
    "equations",
    [
        {"derivatives": {"x": lambda x: -sign(x)}},
        {"derivatives": {"x": lambda x: -20 if x > 0 else 0.1}},
        {"derivatives": {"x": lambda x, t: -2 * sign(x - t)}},
        {"derivatives": {"x": lambda x, t: 0.3 * math.sin(t) - sign(x)}},
        {"derivatives": {"x": lambda push, x: push - x}, "outputs": {"push": lambda x: -sign(x)}},
    ],
)
def test_sliding_is_refused_by_every_order(order, equations):
    model = QuantisedSystem("block", start={"x": 0.01}, quantum=1e-5, order=order, **equations)
    with pytest.raises(ModelError, match="sliding at time"):
        Simulator(model).run(until=10, max_steps=30_000)


@pytest.mark.parametrize("kind", [QSS1, QSS2])
def test_sliding_of_blocks_wired_by_hand(kind):
    top = Coupled("top")
    x, rate = top.add(kind("x", 1, quantum=1e-3)), top.add(Function("rate", lambda x: -sign(x)))
    top.connect(x.out, rate.port("x"))
    top.connect(rate.out, x.derivative)
    with pytest.raises(ModelError, match="sliding at time"):
        Simulator(top).run(until=100, max_steps=30_000)


class Late(ODE):
    """It rests until input comes, so that whatever it does then is rapid for the run's age."""

    def __init__(self, first, rates):
        super().__init__("late", first, lambda t, x: rates(x) if self.is_on else 0 * x)
        self.is_on, self.on = False, self.in_port("on")

    def react(self):
        self.is_on = True


@pytest.mark.parametrize(
    ("rates", "until", "exact"),
    [
        (lambda x: [x[1], -sign(x[0])], 32 * math.sqrt(2) * 4, 1),
        (lambda x: [-1000 * (x[0] - 2), 0], 3, 2),
        (lambda x: [1000 * x[1], -1000 * x[0]], 0.08 * math.pi, 1),
    ],
    ids=["relay", "stiff", "fast"],
)
def test_hard_problems_are_not_taken_for_sliding(rates, until, exact):
    model = Late([1, 0], rates)
    sim = Simulator(model)
    sim.inject(model.on, True, at=1e4)
    sim.run(until=1e4 + until)
    assert sim.steps > 600
    assert model.state[0] == pytest.approx(exact, abs=1e-2)
