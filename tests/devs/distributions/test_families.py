import math

import numpy as np
import pytest
from scipy import stats

from devs import Atomic, Simulator
from devs.distributions import (
    Beta,
    Choice,
    Empirical,
    Erlang,
    Exponential,
    Gamma,
    LogNormal,
    Normal,
    Triangular,
    Uniform,
    Weibull,
)


@pytest.fixture
def rng():
    return Simulator(Atomic("model"), seed=1).model.rng


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (Exponential(mean=4), stats.expon(scale=4)),
        (Exponential(rate=4), stats.expon(scale=0.25)),
        (Uniform(2, 5), stats.uniform(2, 3)),
        (Triangular(1, 2, 5), stats.triang(0.25, 1, 4)),
        (Normal(mean=-1, sd=3), stats.norm(-1, 3)),
        (Gamma(mean=6, sd=3), stats.gamma(4, scale=1.5)),
        (Weibull(shape=1.5, scale=4), stats.weibull_min(1.5, scale=4)),
        (Beta(2, 5, low=1, high=4), stats.beta(2, 5, 1, 3)),
        (2 + Exponential(mean=3), stats.expon(2, 3)),
        (Erlang(3, mean=6), stats.erlang(3, scale=2)),
        (LogNormal(mean=math.exp(0.5), sd=math.sqrt(math.e**2 - math.e)), stats.lognorm(1)),
    ],
)
def test_against_scipy(ours, theirs, rng):
    assert (ours.mean, ours.sd) == pytest.approx((theirs.mean(), theirs.std()))
    assert ours.lowest == theirs.support()[0]
    for source in (rng, np.random.default_rng(1)):
        assert stats.kstest([ours(source) for _ in range(5_000)], theirs.cdf).pvalue > 1e-4


def test_empirical_draws_are_numpys_hazen_quantiles():
    values = [7, 1, 2, 2, 30]
    ours, theirs = np.random.default_rng(1), np.random.default_rng(1)
    empirical = Empirical(values)
    expected = np.quantile(values, theirs.random(200), method="hazen")
    assert [empirical(ours) for _ in range(200)] == pytest.approx(expected)
    dense = np.quantile(values, (np.arange(10_000) + 0.5) / 10_000, method="hazen")
    assert (empirical.mean, empirical.variance) == pytest.approx((dense.mean(), dense.var()))
    assert Empirical([3])(ours) == 3


def test_choice(rng):
    choice = Choice({0: 0, 1: 0.25, 5: 0.75, 9: 0})
    draws = [choice(rng) for _ in range(4_000)]
    assert set(draws) == {1, 5}
    assert stats.binomtest(draws.count(1), 4_000, 0.25).pvalue > 1e-4
    assert (choice.mean, choice.variance) == (4, 3)
    assert repr(Choice(["a", "b"])) == "Choice(['a', 'b'])"


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: Exponential(5), r"Exponential\(mean=5\) lasts 5.*Exponential\(rate=5\) happens"),
        (lambda: Exponential(mean=1, rate=1), "one of mean and rate"),
        (lambda: Exponential(rate=0), "above 0"),
        (lambda: Exponential(mean="1"), "must be a number"),
        (lambda: Uniform(2, 1), "high - low"),
        (lambda: Triangular(1, 5, 3), "rising order"),
        (lambda: Gamma(mean=-1, sd=1), "above 0"),
        (lambda: Gamma(2, 3), r"by name: Gamma\(mean="),
        (lambda: Erlang(2.5, mean=1), "whole number"),
        (lambda: Weibull(2, 3), r"by name: Weibull\(shape="),
        (lambda: Weibull(shape=1e-3, scale=1), "0.02 or more"),
        (lambda: Beta(0, 1), "alpha must be finite and above 0"),
        (lambda: Beta(1, 1, low=2), "high - low"),
        (lambda: Empirical([]), "no values"),
        (lambda: Uniform(0, 1) + math.nan, "a shift must be finite"),
        (lambda: Uniform(0, 1) + Uniform(0, 1), "unsupported operand"),
        (lambda: Choice([]), "list of values"),
        (lambda: Choice({1: 1.5, 2: -0.5}), "0 or more"),
    ],
)
def test_mistakes(mistake, message):
    with pytest.raises((TypeError, ValueError), match=message):
        mistake()
