"""The equations, against the published condition for equilibria and against SciPy's methods."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import approx_fprime

from ecology.mussels import Parameters, load, ode, simulate


def condition(p, size):
    """f(S), whose roots are the equilibria."""
    kappa = p.arrival_rate * p.attack_rate**2 / p.departure
    eaten = kappa * size * np.exp(-2 * p.protection * size)
    crowding = p.settlement_rate / p.capacity
    mussels = p.settlement_rate / (crowding + p.mortality + eaten)
    return (
        p.settlement_size * p.settlement_rate
        - (p.growth_rate + p.mortality + eaten) * size
        + (p.maximum_size * p.growth_rate - p.settlement_size * crowding) * mussels
    )


@pytest.mark.parametrize(
    ("rate", "expected", "stable"),
    [
        (
            1,
            [(9.414, 0.99111, 0.01292), (64.087, 0.99914, 0.009874), (159.90, 0.9999, 0.000533)],
            [True, False, True],
        ),
        (10, [(1.1424, 0.82738, 0.02183)], [True]),
    ],
)
def test_equilibria(rate, expected, stable):
    found = ode.equilibria(Parameters(attack_rate=rate))
    states = [(at.size, at.mussels, at.predators) for at in found]
    np.testing.assert_allclose(states, expected, rtol=1e-3)
    assert [at.stable for at in found] == stable


def test_three_equilibria_lie_just_between_the_folds():
    low, high = (fold.attack_rate for fold in ode.folds())
    assert (low, high) == pytest.approx((0.64, 4.45), abs=0.005)
    rates = (low - 1e-7, low + 1e-7, high - 1e-7, high + 1e-7)
    assert [len(ode.equilibria(Parameters(attack_rate=rate))) for rate in rates] == [1, 3, 3, 1]


def test_the_curve_is_of_equilibria_and_is_unstable_between_the_folds():
    low, high = (fold.size for fold in ode.folds())
    for at in ode.bifurcation():
        p = Parameters().model_copy(update={"attack_rate": at.attack_rate})
        assert condition(p, at.size) == pytest.approx(0, abs=1e-9)
        assert at.stable == (not low < at.size < high)


def spread(low, high):
    return st.floats(np.log(low), np.log(high)).map(lambda power: float(np.exp(power)))


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    st.builds(
        Parameters,
        attack_rate=spread(0.01, 100) | st.just(0),
        protection=spread(0.002, 0.5) | st.just(0),
        arrival_rate=spread(1e-4, 1) | st.just(0),
        mortality=spread(1e-6, 0.01) | st.just(0),
        capacity=spread(0.2, 5),
        settlement_rate=spread(0.01, 10),
    )
)
def test_no_equilibrium_is_missed(p):
    sizes = np.geomspace(1e-6, 1.01 * p.maximum_size * p.capacity, 20_000)
    crossings = sizes[np.flatnonzero(np.diff(condition(p, sizes) > 0))]
    assert [at.size for at in ode.equilibria(p)] == pytest.approx(crossings, rel=2e-3)


def test_jacobian():
    p, state = Parameters(capacity=2, attack_rate=3), np.array([40, 0.7, 0.02])
    numeric = approx_fprime(state, lambda at: np.array(ode.derivatives(p, at)), 1e-7)
    np.testing.assert_allclose(ode.jacobian(p, state), numeric, rtol=1e-4, atol=1e-9)


@pytest.mark.parametrize(("start", "end"), [(0, 9.414), (50, 9.414), (80, 151.10)])
def test_size_on_day_5000(start, end):
    run = simulate(load("mussels", f"bed.start_size={start}"))
    assert (run.day[-1], run.size[-1]) == pytest.approx((5000, end), rel=1e-3)


def test_predators_that_find_no_food_do_not_stall_the_solver():
    run = simulate(load("mussels", "parameters.protection=1", "days=100000"))
    assert run.size[-1] == pytest.approx(160.184, rel=1e-4)
