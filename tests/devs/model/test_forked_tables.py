"""A fork has its own copies of the objects in pandas' tables."""

import copy

import pandas as pd

from devs import Atomic, Coupled, Simulator


class Shop(Atomic):
    def initialize(self):
        self.sigma, self.sold = 1, 0
        self.queues = pd.Series({"north": [], "south": []})

    def internal(self):
        self.sold += 1
        self.queues["north"].append(self.now)


def test_lists_models_and_lambdas_in_a_table():
    town = Coupled("town")
    shop = town.add(Shop("shop"))
    town.shops = pd.DataFrame({"model": [shop], "read": [lambda: shop.sold], "size": [3]})
    original = Simulator(town)
    original.run(until=10)
    fork = copy.deepcopy(original)
    fork.run(until=25)
    original.run(until=20)
    for sim in (original, fork):
        (own,), row = sim.model.children, sim.model.shops.iloc[0]
        assert row["model"] is own
        assert len(own.queues["north"]) == row["read"]() == sim.now
