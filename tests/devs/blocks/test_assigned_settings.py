"""A setting that is assigned too late to take effect draws a warning."""

import copy

import pytest

from devs import ModelWarning, Simulator
from devs.blocks import Constant, Exponential, Network, Sink, Source, Uniform


@pytest.mark.parametrize(
    ("distribution", "name"),
    [
        (Exponential(rate=1), "rate"),
        (Exponential(rate=1), "mean"),
        (Uniform(0, 2), "high"),
        (Constant(1), "value"),
    ],
)
def test_a_parameter_of_a_distribution(distribution, name):
    with pytest.warns(ModelWarning, match=f"{name} of .* is being changed") as caught:
        setattr(copy.deepcopy(distribution), name, 10)
    assert caught[0].filename == __file__


def test_a_subclass_may_keep_state(recwarn):
    class Counted(Exponential):
        def __call__(self, rng):
            self.calls = getattr(self, "calls", 0) + 1
            return super().__call__(rng)

    Simulator(Source("door", Counted(mean=1)), seed=1).run(max_steps=5)
    assert not recwarn


def test_the_warm_up_of_a_network():
    shop = Network("shop", Source("door", 1), Sink("exit"))
    shop.warm_up = 50
    with pytest.warns(ModelWarning, match=r"shop: assigning warm_up has no effect"):
        Simulator(shop)
