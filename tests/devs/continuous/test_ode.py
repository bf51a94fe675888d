import math
import subprocess
import sys

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from devs import Coupled, ModelError, Simulator
from devs.continuous import ODE
from devs.continuous.ode import METHODS

GRAVITY = 9.81
DROP = math.sqrt(2 * 10 / GRAVITY)


class Ball(ODE):
    def __init__(self, bounce=0.8, rest=0.0, floor=0.0, direction=-1, **options):
        super().__init__("ball", [floor + 10, 0], **options)
        self.bounce, self.rest = bounce, rest
        self.kick = self.in_port("kick")
        self.heard = self.out_port("heard")
        self.hit = self.event("hit", lambda t, y: y[0] - floor, self.rebound, direction=direction)

    def derivative(self, t, y):
        return [y[1], -GRAVITY]

    def rebound(self):
        self.state[1] *= -self.bounce
        if self.state[1] < self.rest:
            self.state[1] = 0
            self.halt()

    def react(self):
        self.state[1] += sum(self.kick.values)
        self.emit(self.heard, self.state[1])


def impacts(count, bounce=0.8):
    return DROP * (1 + 2 * bounce * (1 - bounce ** np.arange(count)) / (1 - bounce))


def lotka_volterra(t, y):
    return [y[0] * (1 - y[1]), y[1] * (y[0] - 1)]


@pytest.mark.parametrize("method", METHODS)
def test_ball_bounces_when_theory_says_and_comes_to_rest(start, method):
    ball = Ball(rest=0.5, method=method, rtol=1e-9, atol=1e-11)
    sim = start(ball)
    hits = sim.watch(ball.hit)
    sim.run()
    count = math.ceil(math.log(0.5 / (GRAVITY * DROP)) / math.log(0.8))
    assert hits.times == pytest.approx(impacts(count), abs=1e-6)
    speeds = [-state[1] for state in hits.values]
    assert speeds == pytest.approx(GRAVITY * DROP * 0.8 ** np.arange(count), abs=1e-6)
    assert ball.state == pytest.approx([0, 0], abs=1e-9)


@pytest.mark.parametrize("options", [{}, {"floor": 100}, {"bounce": 0.05}, {"direction": 0}])
def test_endless_bounces_are_an_error_and_not_a_fall_through_the_floor(start, options):
    ball = Ball(**options)
    sim = start(ball)
    with pytest.raises(ModelError, match=r"ball: the event 'hit' came twice .* halt"):
        sim.run(until=20)
    assert sim.now == pytest.approx(impacts(500, ball.bounce)[-1], abs=1e-4)


def test_input_inside_a_step_cancels_the_planned_event(start):
    ball = Ball()
    sim = start(ball)
    hits, heard = sim.watch(ball.hit), sim.watch(ball.heard)
    sim.inject(ball.kick, GRAVITY * 1.4, at=1.4)  # stops it dead, just above the floor
    sim.run(until=1.8)
    assert list(heard) == [(1.4, pytest.approx(0, abs=1e-12))]
    assert hits.times == pytest.approx([1.4 + math.sqrt(DROP**2 - 1.4**2)], abs=1e-12)


@pytest.mark.parametrize("ulps", range(-3, 4))
def test_input_at_the_moment_of_an_event_neither_hides_nor_repeats_it(start, ulps):
    ball = Ball(direction=0)
    sim = start(ball)
    hits = sim.watch(ball.hit)
    sim.inject(ball.kick, 0.0, at=DROP + ulps * math.ulp(DROP))
    sim.run(until=4)
    assert hits.times == pytest.approx(impacts(2))


def test_input_wakes_a_halted_model(start):
    ball = Ball(rest=100)
    sim = start(ball)
    hits = sim.watch(ball.hit)
    sim.inject(ball.kick, GRAVITY, at=5)
    sim.run()
    assert hits.times == pytest.approx([DROP, 7])


def test_lotka_volterra_error_follows_the_tolerance(start):
    times = np.arange(21) * 0.5
    exact = solve_ivp(lotka_volterra, (0, 10), [2, 2], "DOP853", times, rtol=1e-13, atol=1e-13).y.T
    errors = []
    for tolerance in (1e-5, 1e-7, 1e-9):
        model = ODE("lv", [2, 2], lotka_volterra, rtol=tolerance, atol=tolerance, sample_every=0.5)
        sim = start(model)
        samples = sim.watch(model.out)
        sim.run(until=10)
        assert samples.times == list(times)
        errors.append(np.abs(samples.values - exact).max())
    assert np.polyfit([-5, -7, -9], np.log10(errors), 1)[0] == pytest.approx(1, abs=0.15)
    assert errors[-1] < 1e-7


def test_directions_and_simultaneous_events(start):
    model = ODE("wave", [0, 1], lambda t, y: [y[1], -y[0]], rtol=1e-9)
    ports = [model.event(f"e{d}", lambda t, y: y[0], direction=d) for d in (1, -1, 0)]
    sim = start(model)
    records = [sim.watch(port) for port in ports]
    sim.run(until=10)
    for record, turns in zip(records, ([2], [1, 3], [1, 2, 3]), strict=True):
        assert record.times == pytest.approx(np.pi * np.array(turns))


def test_one_ode_drives_another(start):
    clock = ODE("clock", [0], lambda t, y: [1])
    alarm = clock.event("alarm", lambda t, y: y[0] - 1)

    class Tank(ODE):
        def react(self):
            self.state = [5]

    world = Coupled("world")
    tank = Tank("tank", 1, lambda t, y: -y, rtol=1e-9)
    world.add(clock), world.add(tank)
    world.connect(alarm, tank.in_port("fill"))
    start(world).run(until=3)
    assert tank.state == pytest.approx([5 * math.exp(-2)])


@pytest.mark.parametrize("method", METHODS)
def test_pauses_leave_the_run_alone(method):
    whole, parts = (ODE("lv", [2, 2], lotka_volterra, method=method) for _ in range(2))
    Simulator(whole).run(until=3)
    sim = Simulator(parts)
    for until in (0.1, 1.234, 3):
        sim.run(until=until)
        assert parts.state.min() > 0
    assert list(parts.state) == list(whole.state)


def test_a_run_without_end_time_ends_at_an_equilibrium():
    model = ODE("still", [1], lambda t, y: [0])
    Simulator(model).run()
    assert list(model.state) == [1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"derivative": lambda t, y: [math.nan]}, "derivative must be a row of finite"),
        ({"derivative": lambda t, y: None}, "derivative must be a row of finite"),
        ({"derivative": lambda t, y: [1, 2]}, "1 parts, but the derivative 2"),
        ({"derivative": lambda t, y: y**2}, r"RK45 cannot go on from time (0\.9999|1\.0000)"),
        ({"derivative": None}, "pass a derivative"),
        ({"state": []}, "state must be a row"),
        ({"state": ["1"]}, "state must be a row"),
        ({"method": "euler"}, "method must be one of RK45"),
        ({"sample_every": 0}, "sample_every must be above 0"),
        ({"rtol": math.nan}, "rtol must be a finite number"),
    ],
)
def test_faults_are_named(arguments, message):
    with pytest.raises(ModelError, match=f"bad: .*{message}"):
        Simulator(ODE("bad", **{"state": [1], "derivative": lambda t, y: y, **arguments})).run(2)


def test_the_state_cannot_be_changed_behind_the_solver():
    ball = Ball()
    Simulator(ball).run(until=1)
    with pytest.raises(ModelError, match="only allowed in react"):
        ball.state = [1, 1]
    with pytest.raises(ValueError, match="read-only"):
        ball.state[0] = 1


def test_importing_the_blocks_does_not_load_scipy():
    code = "import sys, devs.continuous; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_input_does_not_set_off_an_event_planned_later_in_the_step(start):
    """One long step holds both the rise of the guard, at 3, and its fall, at 5."""
    for time in (2.5, 4):
        model = ODE("clock", [0], lambda t, y: [1])
        fall = model.event("fall", lambda t, y: 1 - (t - 4) ** 2, direction=-1)
        poke = model.in_port("poke")
        sim = start(model)
        falls = sim.watch(fall)
        sim.inject(poke, None, at=time)
        sim.run(until=10)
        assert falls.times == pytest.approx([5])


@pytest.mark.parametrize("method", METHODS)
def test_a_derivative_may_fill_the_same_array_each_time(method):
    rates = np.zeros(2)

    def derivative(t, y):
        rates[:] = y[1], -y[0]
        return rates

    spring = ODE("spring", [1, 0], derivative, method=method)
    Simulator(spring).run(until=3)
    assert spring.state == pytest.approx([math.cos(3), -math.sin(3)], abs=3e-5)


def test_a_derivative_that_overwrites_the_state_is_refused():
    def derivative(t, y):
        y *= -1
        return y

    with pytest.raises(ModelError, match="overwrites the state"):
        Simulator(ODE("decay", [1], derivative))


@pytest.mark.parametrize("method", METHODS)
def test_a_rate_that_jumps_with_the_state_is_crossed(method):
    tank = ODE("tank", [0], lambda t, y: [0.1 if 50 < y[0] < 52 else 1], method=method)
    Simulator(tank).run(until=100)
    assert tank.state[0] == pytest.approx(82, rel=1e-3)


def test_lsoda_does_not_crawl_after_a_jump_with_the_state():
    def derivative(t, y):
        return [1 if y[0] < 0.8 else 0.5 * (1 - y[0]), 1000 * (y[0] - y[1])]

    battery = ODE("battery", [0, 0], derivative, method="LSODA")
    sim = Simulator(battery)
    sim.run(until=2, max_steps=1000)
    assert sim.now == 2
    assert battery.state[0] == pytest.approx(1 - 0.2 * math.exp(-0.6), rel=1e-4)


def test_a_derivative_that_cannot_be_called_is_refused_at_once():
    with pytest.raises(ModelError, match="derivative must be a function"):
        ODE("tank", [0.0], 3)
