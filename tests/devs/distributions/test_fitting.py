"""``fit`` finds the family that made the data, with SciPy's own estimates, or says why not."""

import pickle
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from devs import ModelError
from devs.blocks import Station
from devs.distributions import (
    Beta,
    Choice,
    Constant,
    Empirical,
    Exponential,
    Gamma,
    LogNormal,
    Normal,
    Triangular,
    Uniform,
    Weibull,
    fit,
)


def sample(frozen, size=2000):
    return frozen.rvs(size, random_state=np.random.default_rng(1))


def slow(*case):
    return pytest.param(*case, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("frozen", "kind"),
    [
        (stats.gamma(3, scale=2), Gamma),
        slow(stats.norm(-1, 2), Normal),
        slow(stats.expon(scale=3), Exponential),
        slow(stats.lognorm(0.8, scale=3), LogNormal),
        slow(stats.weibull_min(2.5, scale=5), Weibull),
        slow(stats.gamma(0.3, scale=1e-9), Gamma),
    ],
)
def test_the_estimates_are_scipys(frozen, kind):
    values = sample(frozen)
    found = fit(values)
    theirs = frozen.dist(*frozen.dist.fit(values, **({} if kind is Normal else {"floc": 0})))
    assert type(found.distribution) is kind and found.is_good and not found.notes
    assert (found.mean, found.sd) == pytest.approx((theirs.mean(), theirs.std()), rel=1e-3)
    distance = stats.kstest(values, theirs.cdf).statistic
    assert found.ranking["distance"][0] == pytest.approx(distance, abs=5e-4)


@pytest.mark.parametrize(
    ("frozen", "kind"),
    [
        slow(stats.triang(0.2, 1, 5), Triangular),
        (stats.uniform(2, 3), Uniform),
        slow(stats.beta(0.6, 0.9, 2, 3), Beta),
    ],
)
def test_bounded_families(frozen, kind):
    values = sample(frozen)
    found = fit(values).distribution
    assert type(found) is kind and found.low < values.min() and values.max() < found.high
    assert (found.low, found.high) == pytest.approx(frozen.support(), abs=0.2)


def test_a_shift():
    found = fit(pd.Series(sample(stats.expon(10, 3))))
    assert "+ Exponential" in repr(found)
    assert (found.lowest, found.sd) == pytest.approx((10, 3), abs=0.2)


def test_zeros_are_a_share_of_their_own():
    values = np.r_[sample(stats.gamma(3, scale=2), 700), np.zeros(300)]
    found = pickle.loads(pickle.dumps(fit(values)))
    assert repr(found).startswith("Fit(30% zeros, else ")
    assert (found.mean, found.sd) == pytest.approx((values.mean(), values.std()), rel=0.03)
    rng = np.random.default_rng(2)
    assert stats.ks_2samp([found(rng) for _ in range(2000)], values).pvalue > 1e-3


def test_rounded_values_give_the_distribution_before_rounding(ax):
    exact = sample(stats.expon(scale=1.5))
    found = fit(exact.round().astype(int).tolist())
    assert type(found.distribution) is Exponential
    assert found.mean == pytest.approx(exact.mean(), rel=0.015)
    assert "rounded to 1" in str(found) and "rounded to 1" in found._repr_html_()
    assert found.plot(ax=ax).patches[0].get_data().values.sum() == pytest.approx(1)
    found.plot(cumulative=True, ax=ax)


@pytest.mark.slow
def test_a_bound_near_zero_is_found_in_rounded_values():
    found = fit(np.repeat(np.arange(1, 11), 100)).distribution
    assert (found.low, found.high) == pytest.approx((0.5, 10.5), abs=0.01)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:No family fits")
@pytest.mark.parametrize("digits", [0, 15])
def test_the_right_family_is_seldom_rejected(digits):
    rng = np.random.default_rng(1)
    found = [fit(rng.gamma(2, 3, 200).round(digits)) for _ in range(30)]
    assert stats.binom.sf(sum(not each.is_good for each in found) - 1, 30, 0.01) > 1e-3


def test_when_nothing_fits_draws_follow_the_values(ax):
    values = np.r_[sample(stats.norm(3, 0.5), 200), sample(stats.norm(10, 1), 200)]
    with pytest.warns(RuntimeWarning, match="No family fits well"):
        found = fit(values)
    assert not found.is_good and type(found.distribution) is Empirical
    assert found.plot(ax=ax).get_title() == "No family fits well"


def test_few_values(ax):
    assert "too few" in str(fit(sample(stats.expon(), 12)))
    same = fit([0.3] * 5 + [0.1 + 0.2] * 5)
    assert type(same.distribution) is Constant and "the same" in str(same)
    same.plot(ax=ax)
    with pytest.warns(RuntimeWarning, match="only 2 distinct"):
        sizes = fit([1, 1, 1, 4] * 5).distribution
    assert (type(sizes), sizes.values, sizes.chances) == (Choice, [1, 4], [0.75, 0.25])


def test_negative_values_are_no_times():
    with pytest.raises(ModelError, match="must be a time"):
        Station("desk", fit([-1] * 10))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (range(9), "at least 10 values, not 9"),
        (np.ma.masked_greater(np.arange(20), 3), "not 4"),
        ([1, np.nan, np.inf, None], "3 missing or infinite among 4"),
        (pd.Series([1, None], dtype="Int64"), "1 missing"),
        (pd.DataFrame({"a": [1]}), "one column"),
        (pd.Series(pd.to_timedelta([1, 2], "m")), "divide a timedelta"),
        (np.array([1, 2], "m8[ns]"), "divide a timedelta"),
        ([timedelta(1)], "divide a timedelta"),
        (["1", "2"], "takes numbers, not '1'"),
        (np.ones((10, 2)), "flat list"),
        ({1: 2}, "flat list"),
        ("times.csv", "flat list"),
        (np.arange(20) * 1e200, "another unit"),
    ],
)
def test_refusals(values, message):
    with pytest.raises((TypeError, ValueError), match=message):
        fit(values)
