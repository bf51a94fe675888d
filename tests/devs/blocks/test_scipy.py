"""Draws from SciPy's distributions equal those of ``rvs``, however they are made."""

import copy
import pickle
from functools import partial

import numpy as np
import pytest
from scipy import stats

from devs import ModelError, Simulator
from devs.blocks import Network, Sink, Source, Station, _scipy
from devs.blocks._draws import Way
from devs.blocks._quantiles import _WITHOUT_POWERS
from devs.model._stream import RandomStream, Variate

TABULATED = _WITHOUT_POWERS - {"rv_histogram"} | {"pareto", "weibull_max", "weibull_min"}
SHAPES = {
    "bernoulli": lambda rng: [rng.random()],
    "binom": lambda rng: [int(rng.integers(1, 200)), rng.random()],
    "geom": lambda rng: [rng.random()],
    "nbinom": lambda rng: [rng.uniform(0.1, 9), rng.random()],
    "poisson": lambda rng: [rng.uniform(0, 30)],
    "randint": lambda rng: [int(rng.integers(-9, 3)), int(rng.integers(3, 99))],
    "reciprocal": lambda rng: [rng.uniform(0.1, 1), rng.uniform(2, 50)],
    "triang": lambda rng: [rng.random()],
    "truncnorm": lambda rng: [rng.uniform(-3, 0), rng.uniform(0, 3)],
}


def stream(seed):
    rng = RandomStream(None)
    rng.__setstate__((None, np.random.default_rng(seed), None))
    return rng


def assert_draws_as_rvs(frozen, count=40):
    """Others use the stream between the draws, in every way that they can."""
    draws, ours, theirs = _scipy.draws_from(frozen), stream(1), np.random.default_rng(1)
    others = [lambda g: g.integers(5), lambda g: g.normal(), lambda g: g.random(300)]
    for turn in np.random.default_rng(2).integers(12, size=count):
        found, expected = draws.value(ours), frozen.rvs(random_state=theirs)
        assert type(found) is type(expected)
        assert np.array_equal(found, expected)
        if turn < len(others):
            others[turn](ours.generator), others[turn](theirs)
        assert ours.generator.bit_generator.state == theirs.bit_generator.state


@pytest.mark.parametrize("name", sorted({*_scipy._REAL, *_scipy._WHOLE, *TABULATED}))
def test_a_family_draws_in_c_as_rvs_does(name):
    family, rng = getattr(stats, name), np.random.default_rng(list(name.encode()))
    shapes = SHAPES[name](rng) if name in SHAPES else rng.uniform(0.3, 4, family.numargs)
    if name in _scipy._WHOLE:
        frozen = family(*shapes, loc=-2)
    else:
        frozen = family(*([3] if name == "erlang" else shapes), rng.normal(), scale=rng.random())
    assert isinstance(_scipy.quickest_way(frozen), Way)
    assert_draws_as_rvs(frozen)


@pytest.mark.parametrize(
    "make",
    [
        lambda: stats.weibull_min(2),  # NumPy takes square roots of an array, but not of a number
        lambda: stats.weibull_min(c=0.5, scale=3),
        lambda: stats.truncnorm(1, np.inf),
        lambda: stats.expon(2, 0),
        lambda: stats.lognorm(np.float32(0.3), scale=np.float32(1.1)),
        lambda: stats.poisson(3, loc=0.5),
        lambda: stats.randint(0, 2**62),
        lambda: stats.geom(1e-17),
        lambda: stats.fisk(3),
        lambda: stats.zipf(2.5),
        lambda: stats.vonmises(1, loc=3),
        lambda: stats.norm([0, 1]),
        lambda: stats.norm,
        lambda: stats.dirichlet([1, 2]),
        lambda: stats.rv_histogram(([1, 0, 3], [0.0, 1, 2, 3])),
        lambda: stats.rv_discrete(values=([1, 5], [0.3, 0.7])),
        lambda: stats.rv_discrete(values=([1.5, 5], [0.3, 0.7]))(loc=1),
    ],
)
def test_unusual_distributions_draw_as_rvs_does(make):
    assert_draws_as_rvs(make())


def test_a_formula_that_differs_from_rvs_is_not_used(monkeypatch):
    monkeypatch.setitem(_scipy._REAL, "expon", (Variate.RANDOM, None))
    assert not isinstance(_scipy.quickest_way(stats.expon()), Way)
    assert_draws_as_rvs(stats.expon())


def test_a_subclass_is_asked_for_each_draw_and_no_other():
    trace = [3.0, 2.0, 1.0]

    class expon_gen(type(stats.expon)):
        def _rvs(self, size=None, random_state=None):
            return trace.pop()

    draws = _scipy.draws_from(expon_gen(name="expon")())
    assert [draws.value(stream(1)) for _ in range(3)] == [1, 2, 3]


def test_draws_follow_a_change_of_parameters():
    frozen = stats.weibull_min(2, scale=1)
    draws, ours, theirs = _scipy.draws_from(frozen), stream(1), np.random.default_rng(1)
    for change in (
        partial(frozen.kwds.update, scale=5),
        partial(frozen.kwds.update, loc=1),
        partial(setattr, frozen, "args", (3,)),
        partial(setattr, frozen, "rvs", lambda random_state: 7),
    ):
        draws.value(ours), frozen.rvs(random_state=theirs)
        change()
        assert draws.value(ours) == frozen.rvs(random_state=theirs)


def shop(given):
    """Each block's stream serves several of its arguments."""
    size, kind = given(stats.pareto(3)), given(stats.randint(0, 3))
    door = Source("door", given(stats.weibull_min(1.5)), attributes={"size": size, "kind": kind})
    till = Station("till", given(stats.lognorm(0.4, scale=0.8)), discipline="random")
    return Network("shop", door, till, Sink("exit"))


def jobs_from(sim, until):
    seen = sim.watch(sim.model["till"].out)
    sim.run(until=until)
    return [(time, job.number, repr(job.size), repr(job.kind)) for time, job in seen]


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda sim: pickle.loads(pickle.dumps(sim))])
def test_a_run_and_its_copy_equal_a_run_that_calls_rvs(clone):
    plain = Simulator(shop(lambda each: lambda rng: each.rvs(random_state=rng.generator)), seed=1)
    quick = Simulator(shop(lambda each: each), seed=1)
    plain.run(until=30), quick.run(until=30)
    twin = clone(quick)
    assert jobs_from(plain, 130) == jobs_from(quick, 130) == jobs_from(twin, 130) != []


def test_bad_times_and_parameters_are_still_refused():
    with pytest.raises(ModelError, match="what every gave must be a time, a number from 0 up"):
        Simulator(Source("door", every=stats.norm(-9)), seed=1).run(until=1)
    with pytest.raises(ValueError, match="Domain error"):
        Simulator(Source("door", every=stats.gamma(-1)), seed=1).run(until=1)
