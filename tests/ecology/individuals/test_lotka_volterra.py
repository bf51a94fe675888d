import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from ecology.errors import EcologyError
from ecology.individuals import load_scenario, solve


def orbit(**keys):
    settings = [f"equations.{key}={value}" for key, value in keys.items()]
    return solve(load_scenario("individuals-equations", settings))


def scipy_orbit(start, times):
    def rates(_, state):
        prey, predators = state
        return (1.2 - 0.0075 * predators) * prey, (0.006 * prey - 1) * predators

    return solve_ivp(rates, times[[0, -1]], start, t_eval=times, rtol=1e-11, atol=1e-9).y


@pytest.mark.parametrize(("solver", "tolerance"), [("euler", 2e-3), ("accurate", 1e-7)])
def test_a_halved_orbit_follows_scipy(solver, tolerance):
    ours = orbit(solver=solver, duration=8, halve_at=1)
    before = scipy_orbit([100, 100], ours.time[:101])
    after = scipy_orbit(before[:, -1] / 2, ours.time[100:])
    np.testing.assert_array_equal(ours.time, np.arange(801) / 100)
    expected = np.hstack([before, after[:, 1:]])
    np.testing.assert_allclose([ours.prey, ours.predators], expected, rtol=tolerance)


def test_eulers_error_is_proportional_to_its_step():
    exact = scipy_orbit([100, 100], np.array([0, 2]))[0, -1]
    coarse, fine = (orbit(duration=2, step=step).prey[-1] - exact for step in (0.002, 0.001))
    assert coarse / fine == pytest.approx(2, rel=0.01)


def test_a_small_orbit_has_the_period_of_theory():
    small = orbit(solver="accurate", prey=167, predators=160, sample_every=0.1)
    assert small.period == pytest.approx(math.tau / math.sqrt(1.2), rel=1e-4)
    assert math.isnan(orbit(duration=1).period)


def test_too_long_a_step_is_an_error_and_the_accurate_solver_copes():
    with pytest.raises(EcologyError, match=r"lower equations\.step"):
        orbit(prey=1e7, duration=1, step=0.01)
    assert orbit(prey=1e7, duration=1, solver="accurate").predators.max() < 0.8e7 + 200
