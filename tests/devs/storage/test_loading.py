"""A checkpoint that was saved loads, and tells if other versions made it."""

import copy
import json
import warnings

import numpy as np
import pytest
from scipy import stats

from devs import Atomic, CheckpointError, Simulator


class Shortage(tuple):
    def __new__(cls, item, amount):
        return super().__new__(cls, (item, amount))


class Holder(Atomic):
    pass


class Forwarder:
    def __init__(self):
        self.target = {}

    def __getattr__(self, name):
        return getattr(self.target, name)


@pytest.mark.parametrize("make", [lambda: Shortage("bolts", 3), Forwarder])
def test_what_would_not_load_is_not_saved(make, tmp_path):
    sim = Simulator(Atomic("store"), hints=False)
    sim.save(tmp_path / "run")

    class Store(Atomic):
        pass

    sim = Simulator(Store("store"), hints=False)
    sim.model.last = make()
    with pytest.raises(CheckpointError, match="attribute 'last' of store: it would not load"):
        sim.save(tmp_path / "run")
    assert type(Simulator.load(tmp_path / "run").model) is Atomic


def test_saving_and_loading_leave_a_local_class_its_own_variables(tmp_path):
    ticks = []

    class Clock(Atomic):
        def initialize(self):
            self.sigma = 1

        def internal(self):
            ticks.append(self.now)

    sim = Simulator(Clock("clock"))
    sim.save(tmp_path / "run")
    assert type(Simulator.load(tmp_path / "run").model) is Clock
    sim.run(until=2)
    assert ticks == [1, 2]


def test_other_versions_draw_a_warning(tmp_path, monkeypatch):
    path = tmp_path / "run"
    Simulator(Atomic("idle"), hints=False).save(path)
    versions = json.loads(path.read_bytes().split(b"\n")[1])["versions"]
    assert versions["NumPy"] == np.__version__
    with warnings.catch_warnings(action="error"):
        Simulator.load(path)
    monkeypatch.setattr(np, "__version__", "9.0")
    with pytest.warns(UserWarning, match=rf"made with NumPy {versions['NumPy']} \(now 9.0\)"):
        assert Simulator.load(path).now == 0


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
def test_a_class_that_new_chooses_stays_the_same(tmp_path):
    holder = Holder("holder")
    holder.demand = stats.Normal(mu=100, sigma=2)
    sim = Simulator(holder, hints=False)
    sim.save(tmp_path / "run")
    for each in (copy.deepcopy(sim), Simulator.load(tmp_path / "run")):
        assert each.model.demand.mean() == 100
