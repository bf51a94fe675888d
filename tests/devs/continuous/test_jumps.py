"""Changes that a method could step over: found by the probes, or declared."""

import itertools
import math

import numpy as np
import pytest

from devs import ModelError, Simulator
from devs.continuous import ODE, QSS1, QSS2, Function, QuantisedSystem, Repeating
from devs.continuous.ode import METHODS

KINDS = [*METHODS, 1, 2]
FEW = ["RK45", "LSODA", 2]


def integrator(kind, rate, quantum=1e-2, **options):
    """x' = rate(t) from 0, by a SciPy method or a quantised order; and a way to read x."""
    if kind in METHODS:
        ode = ODE("model", [0], lambda t, x: [rate(t)], method=kind, **options)
        return ode, lambda: ode.state[0]
    rates = {"x": lambda t: rate(t)}
    qss = QuantisedSystem("model", rates, {"x": 0}, quantum=quantum, order=kind, **options)
    return qss, lambda: qss.state["x"]


def integral(kind, rate, until, resolution=None, **options):
    model, read = integrator(kind, rate, **options)
    Simulator(model, resolution=resolution).run(until=until)
    return read()


def shift(t):
    return 1.0 if 8 <= t % 24 < 16 else 0.0


@pytest.mark.parametrize(
    ("kind", "hour"), [*itertools.product(KINDS, [1]), *itertools.product(FEW, [3600, 1e-6])]
)
def test_a_shift_pattern_on_any_time_scale(kind, hour):
    made = integral(kind, lambda t: shift(t / hour) / hour, 48 * hour)
    assert made == pytest.approx(16, abs=0.05)


@pytest.mark.parametrize("kind", FEW)
@pytest.mark.parametrize(
    ("rate", "exact"),
    [
        (lambda t: 10.0 * (500 <= t < 501), 10),
        (lambda t: 0.01 + (500 < t <= 510), 20),
        (lambda t: np.interp(t, [500, 505, 510], [0, 2, 0]), 10),
        (lambda t: math.exp(-((t - 500) ** 2)), math.sqrt(math.pi)),
    ],
    ids=["pulse", "on a base", "table", "smooth"],
)
def test_one_pulse_after_a_long_calm(kind, rate, exact):
    assert integral(kind, rate, 1000) == pytest.approx(exact, abs=0.05)


@pytest.mark.parametrize("kind", ["RK45", 2])
def test_a_pattern_once_found_is_followed_however_long_the_run(kind):
    made = integral(kind, lambda t: float(t % 240 >= 239), 240 * 30)
    assert made == pytest.approx(30, abs=0.05)


@pytest.mark.parametrize("kind", [*FEW, "BDF"])
def test_a_jump_late_in_a_year_of_seconds(kind):
    made = integral(kind, lambda t: 1e-3 * (2e7 <= t < 2.01e7), 3e7)
    assert made == pytest.approx(100, abs=0.05)
    if kind in METHODS:
        assert integral(kind, lambda t: 1e3 * (t >= 2e7), 3e7) == pytest.approx(1e10, rel=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_a_pulse_that_depends_on_the_state(method):
    road = ODE("road", [0, 0], lambda t, x: [1, float(100 <= x[0] < 110)], method=method)
    Simulator(road).run(until=200)
    assert road.state[1] == pytest.approx(10, abs=0.01)


@pytest.mark.parametrize("method", METHODS[3:])
def test_a_pulse_in_a_stiff_system(method):
    def rates(t, x):
        return [-1e6 * (x[0] - math.cos(t / 100)), float(500 <= t < 501)]

    model = ODE("stiff", [1, 0], rates, method=method)
    Simulator(model).run(until=600)
    assert model.state == pytest.approx([math.cos(6), 1], abs=1e-4)


def test_a_pulse_as_long_as_the_samples_is_found():
    made = integral("Radau", lambda t: float(3000.2 <= t < 3001.2), 4000, sample_every=1)
    assert made == pytest.approx(1, abs=1e-4)


def test_a_relative_quantum_does_not_grow_with_the_clock():
    assert integral(2, shift, 240, relative=0.01) == pytest.approx(80, abs=0.2)


def test_a_slow_curve_is_followed_though_its_rate_is_below_the_quantum():
    model = QuantisedSystem("slow", {"x": lambda x: 1e-6 * (1 - x * x)}, {"x": 0}, quantum=1e-4)
    Simulator(model).run(until=1e6)
    assert model.state["x"] == pytest.approx(math.tanh(1), abs=2e-3)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("rate", "resolution"),
    [
        (lambda t: 100.0 * (t % 1000.1 < 0.01), None),
        (lambda t: 100.0 * (0 < t % 1000.1 <= 0.01), 1e-3),
    ],
    ids=["right", "left"],
)
def test_declared_jumps_are_met_exactly(kind, resolution, rate):
    jumps = Repeating([0, 0.01], every=1000.1)
    assert integral(kind, rate, 3000, resolution, quantum=1, jumps=jumps) == pytest.approx(3)


@pytest.mark.parametrize("kind", ["RK45", 2])
@pytest.mark.parametrize("make", [np.array, iter])
def test_jumps_in_any_container_and_with_input_and_pauses_on_them(kind, make):
    model, read = integrator(kind, lambda t: 8.0 * (900 <= t < 900.125), jumps=make([900.125, 900]))
    poke, sim = model.in_port("poke"), Simulator(model)
    for time in (900, 900.125):
        sim.inject(poke, 0, at=time)
        sim.run(until=time)
    sim.run(until=1000)
    assert read() == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("kind", ["RK45", 2])
def test_a_longest_step_finds_what_lasts_as_long(kind):
    """The pulse falls between two probes."""
    made = integral(kind, lambda t: 2.0 * (899.55 <= t < 900.05), 901, max_step=0.45)
    assert made == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("kind", ["LSODA", 1, 2])
def test_a_run_ends_once_the_pulses_are_over(kind):
    assert integral(kind, lambda t: float(5 <= t < 6), math.inf) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("kind", [QSS1, QSS2])
@pytest.mark.parametrize("resolution", [None, 0.25])
def test_an_integrator_sends_at_jumps_and_after_its_longest_step(kind, resolution):
    block = kind("x", quantum=1, max_step=2, jumps=[3.1])
    sim = Simulator(block, resolution=resolution)
    sent = sim.watch(block.out)
    sim.run(until=6)
    assert sent.times == pytest.approx([0, 2, 3.1, 5.1], abs=0.11 if resolution else 1e-12)


@pytest.mark.parametrize(
    "build",
    [
        lambda **options: ODE("bad", [0], **options),
        lambda **options: QSS1("bad", quantum=1, **options),
        lambda **options: Function("bad", lambda t: t, **options),
        lambda **options: QuantisedSystem("bad", {"x": lambda: 1}, {"x": 0}, quantum=1, **options),
    ],
)
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"jumps": 3}, "jumps must be a list"),
        ({"jumps": [math.nan]}, "jump must be finite"),
        ({"jumps": np.array(["2020-01-01"], "datetime64[ns]")}, "jump must be a number"),
        ({"jumps": np.array([1], "timedelta64[ns]")}, "jump must be a number"),
        ({"max_step": 0}, "max_step must be above 0"),
    ],
)
def test_faults_are_named(build, options, message):
    with pytest.raises(ModelError, match=f"bad: .*{message}"):
        build(**options)


def test_an_endless_iterator_of_jumps_is_refused():
    with pytest.raises(ModelError, match="use Repeating"):
        ODE("bad", [0], jumps=itertools.count())
