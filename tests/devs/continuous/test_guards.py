"""When the event of a guard comes."""

import math

import numpy as np
import pytest

from devs import ModelWarning, Simulator
from devs.continuous import ODE
from devs.continuous.ode import METHODS


def firings(guard, direction=0, until=1000, rate=1, **options):
    """The state is the time, unless the rate is 0."""
    model = ODE("clock", [0], lambda t, x: [rate], **options)
    port = model.event("event", guard, direction=direction)
    sim = Simulator(model)
    record = sim.watch(port)
    sim.run(until=until)
    return record.times


@pytest.mark.parametrize(
    ("guard", "rises", "falls"),
    [
        (lambda t, x: max(300 - x[0], 0), [], [300]),
        (lambda t, x: min(x[0] - 300, 0), [300], []),
        (lambda t, x: int(x[0] > 300), [300], []),
        (lambda t, x: float(300 <= t < 301), [300], [301]),
        (lambda t, x: np.where(100 < x[0] < 300, 0, 1), [300], [100]),
        (lambda t, x: np.where(x[0] > 300, True, False), [300], []),
        (lambda t, x: math.floor(x[0] / 100) - 2, [200], []),
        (lambda t, x: np.sign(x[0]), [], []),
        (lambda t, x: min(t - 300, 0) + max(t - 310, 0), [300], []),
        (lambda t, x: x[0] > 300, [300], []),
        (lambda t, x: 300 <= t < 301, [300], [301]),
        (lambda t, x: np.sign(300 - t), [], [300]),
        (lambda t, x: (x[0] - 300) * (x[0] - 300.001), [300.001], [300]),
        (lambda t, x: (t - 300) ** 2, [], [300]),
        (lambda t, x: -abs(x[0] - 300), [300], []),
        (lambda t, x: (t - 300) ** 2 + 1e-4, [], []),
        (lambda t, x: t * (300 - t), [], [300]),
    ],
)
def test_a_guard_fires_when_it_first_reaches_zero(guard, rises, falls):
    model = ODE("clock", [0], lambda t, x: [1])
    ports = [model.event(f"e{way}", guard, direction=way) for way in (1, -1, 0)]
    sim = Simulator(model)
    records = [sim.watch(port) for port in ports]
    sim.run(until=400)
    for record, exact in zip(records, (rises, falls, sorted(rises + falls)), strict=True):
        assert record.times == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_a_guard_of_0_and_1_rises_at_a_declared_jump_and_in_every_period(method):
    times = firings(lambda t, x: int(t % 10 > 9), 1, until=35, rate=0, jumps=[9], method=method)
    assert times == pytest.approx([9, 19, 29])


@pytest.mark.parametrize(
    ("guard", "direction"),
    [
        (lambda t, x: max(x[0] - 300, 0), 1),
        (lambda t, x: np.clip(x[0] - 300, 0, 1), 1),
        (lambda t, x: -int(x[0] > 300), -1),
        (lambda t, x: 5 * (300 < t < 301), 0),
    ],
)
def test_a_guard_that_can_only_leave_zero_draws_a_warning(guard, direction):
    with pytest.warns(ModelWarning, match="rests at zero, and leaves it at time 300") as caught:
        assert firings(guard, direction, until=300.5) == []
    assert len(caught) == 1


@pytest.mark.parametrize("method", METHODS)
def test_a_guard_of_time_alone_on_a_state_at_rest(method):
    times = firings(lambda t, x: math.sin(t), 1, until=40, rate=0, method=method)
    assert times == pytest.approx(2 * np.pi * np.arange(1, 7))


def test_a_brief_window_is_found_in_every_period():
    times = firings(lambda t, x: t % 240 >= 239, 1, until=240 * 30, rate=0)
    assert times == pytest.approx(239 + 240 * np.arange(30))


def test_declared_jumps_show_a_guard_its_briefest_window():
    times = firings(lambda t, x: 900 <= t < 900.001, rate=0, jumps=[900, 900.001])
    assert times == pytest.approx([900, 900.001], abs=1e-9)
    times = firings(lambda t, x: 900 < t < 900.001, rate=0, jumps=[900, 900.001])
    assert times == pytest.approx([900, 900.001], abs=1e-9)


@pytest.mark.parametrize(("speed", "warned"), [(0, 1), (-1, 1), (1, 0)])
def test_a_ball_that_starts_on_the_floor_and_falls_through_draws_a_warning(speed, warned, recwarn):
    ball = ODE("ball", [0.0, speed], lambda t, state: [state[1], -9.81])
    ball.event("hit", lambda t, state: state[0], ball.halt, direction=-1)
    Simulator(ball, hints=False)
    assert ["starts at exactly zero" in str(each.message) for each in recwarn] == [True] * warned
