"""A switch that leaves its level with no event draws a warning. Its honest neighbours do not."""

import math

import pytest

from devs import Coupled, ModelWarning, Simulator
from devs.continuous import ODE, Crossing, Function, QuantisedSystem
from devs.continuous.ode import METHODS

# Radau divides by its error estimate, which is zero on a straight line.
pytestmark = pytest.mark.filterwarnings("ignore:divide by zero:RuntimeWarning")


class Room(ODE):
    """It tends to 30 degrees with the heating on, and to 10 with it off."""

    def __init__(self, *guards, first=18, direction=0, **options):
        super().__init__("room", [first], **options)
        self.is_on = True
        self.switches = [
            self.event(f"switch{place}", guard, self.toggle, direction=direction)
            for place, guard in enumerate(guards)
        ]

    def derivative(self, t, x):
        return (30 if self.is_on else 10) - x

    def toggle(self):
        self.is_on = not self.is_on

    react = toggle


def level(degrees):
    return lambda t, x: x[0] - degrees


def assert_warns_once(model, resolution=None):
    with pytest.warns(ModelWarning, match="turned straight back.*dead band.*direction=1") as caught:
        Simulator(model, resolution=resolution, hints=False).run(until=3)
    assert sum(each.category is ModelWarning for each in caught) == 1


@pytest.mark.parametrize("method", METHODS)
def test_one_event_that_toggles_the_heating(method):
    assert_warns_once(Room(level(20), method=method))


def test_a_toggle_in_exact_time_on_a_bool_and_beside_other_events():
    assert_warns_once(Room(level(20)), resolution=1e-3)
    assert_warns_once(Room(lambda t, x: x[0] > 20))
    assert_warns_once(Room(level(20), level(25), lambda t, x: t - 100))


def test_a_toggle_that_comes_back_as_input():
    top = Coupled("top")
    room, relay = top.add(Room()), top.add(Function("relay", lambda crossed: crossed))
    top.connect(room.event("crossed", level(20)), relay.port("crossed"), len)
    top.connect(relay.out, room.in_port("toggle"))
    assert_warns_once(top)


def test_a_toggle_that_is_kept_in_the_state():
    def toggle():
        room.state[1] = 1 - room.state[1]

    room = ODE("room", [18, 1], lambda t, x: [10 + 20 * x[1] - x[0], 0])
    room.event("switch", level(20), toggle)
    assert_warns_once(room)


def test_an_event_with_a_direction_may_act_once():
    room = Room(level(20), direction=1)
    Simulator(room).run(until=3)
    assert room.state[0] == pytest.approx(10 + 10 * 1.2 * math.exp(-3), rel=1e-5)


@pytest.mark.parametrize(
    "guards",
    [
        (level(21), level(19)),
        (lambda t, x: x[0] > 21, level(19)),
        (lambda t, x: int(x[0] > 21), lambda t, x: int(x[0] < 19)),
    ],
)
def test_two_way_events_may_make_a_dead_band(guards):
    room = Room(*guards, first=20)
    sim = Simulator(room)
    off = sim.watch(room.switches[0])
    sim.run(until=1)
    first, period = math.log(10 / 9), 2 * math.log(11 / 9)
    assert off.times == pytest.approx([first + k * period for k in range(3)], rel=1e-4)


def test_one_event_with_two_levels_is_a_dead_band():
    moving = Room(lambda t, x: x[0] - (21 if moving.is_on else 19), first=20)
    for room in moving, Room(lambda t, x: abs(x[0] - 20) - 1, first=20):
        Simulator(room).run(until=3)
        assert 19 <= room.state[0] <= 21


@pytest.mark.parametrize(("gravity", "height", "speed"), [(10, 0, 10), (0, 2, -1)])
def test_a_ball_may_bounce_on_a_two_way_event_and_start_on_the_floor(gravity, height, speed):
    def bounce():
        ball.state[1] *= -1

    ball = ODE("ball", [height, speed], lambda t, x: [x[1], -gravity])
    hit = ball.event("hit", level(0), bounce)
    sim = Simulator(ball)
    hits = sim.watch(hit)
    sim.run(until=3)
    assert hits.times == pytest.approx([2])


@pytest.mark.parametrize(("direction", "remedy"), [(0, "direction=-1"), (1, "dead band")])
def test_a_thermostat_that_starts_on_its_level(direction, remedy):
    with pytest.warns(ModelWarning, match=f"starts at exactly zero.*{remedy}"):
        Simulator(Room(level(20), first=20, direction=direction))


@pytest.mark.parametrize("order", [1, 2])
def test_a_quantised_thermostat_that_starts_on_its_level(order):
    top = Coupled("top")
    rates = {"x": lambda x, target: target - x}
    room = top.add(
        QuantisedSystem("room", rates, {"x": 20}, quantum=0.01, order=order, inputs={"target": 30})
    )
    warm = top.add(Crossing("warm", 20, direction=1, sends=10))
    top.connect(room.port("x"), warm.signal)
    top.connect(warm.out, room.port("target"))
    with pytest.warns(ModelWarning, match="warm: the signal starts exactly at the level"):
        Simulator(top).run(until=0.1)


def test_a_crossing_at_zero_of_a_signal_of_0_and_1():
    block = Crossing("on", direction=1)
    sim = Simulator(block)
    sim.inject(block.signal, 0, at=0)
    sim.inject(block.signal, 1, at=1)
    with pytest.warns(ModelWarning, match=r"give the level 0\.5"):
        sim.run()
