"""The automaton's step, against the chances that its rules give each cell."""

import numpy as np
import pytest
from scipy import ndimage, stats

from devs import Atomic, Simulator
from ecology.mussels import load, simulate
from ecology.mussels._mussel_lattice import advance
from ecology.mussels.automaton import Lattice


def bed(rows, columns, *settings):
    return load(
        "mussels", "model=automaton", f"bed.rows={rows}", f"bed.columns={columns}", *settings
    )


@pytest.fixture
def rng():
    return Simulator(Atomic("draws"), seed=1).model.rng


def put(lattice, sizes):
    lattice.sizes[:] = sizes
    empty = np.flatnonzero(sizes == 0)
    lattice.vacant[: len(empty)] = empty
    lattice.vacancies, lattice.total = len(empty), int(sizes.sum())


@pytest.mark.parametrize("reach", [0, 1, 3, 50, "all"])
def test_each_cell_changes_with_its_own_chance(reach, rng):
    settings = "parameters.mortality=0.2", "bed.gradient=1", "automaton.step=0.5"
    lattice = Lattice(bed(6, 9, f"bed.neighbourhood={reach}", *settings))
    old = np.random.default_rng(1).choice([0, 2, 10, 30, 90], (6, 9))
    local = old.mean()
    if reach != "all":
        cells = np.stack([old, np.ones(old.shape)])
        summed, inside = ndimage.uniform_filter(cells, 2 * reach + 1, mode="constant", axes=(1, 2))
        local = summed / inside
    predators, trials = 3.0, 4000
    eaten = np.minimum(np.linspace(0, 2, 6)[:, None] * predators * np.exp(-0.04 * local) * 0.5, 1)
    expected = np.where(old == 0, 0.5, eaten + (1 - eaten) * 0.1)

    emptied, meals = np.zeros(old.shape), []
    for _ in range(trials):
        put(lattice, old)
        meals.append(advance(lattice, rng, predators))
        emptied += lattice.sizes == 0
    error = np.sqrt(expected * (1 - expected) / trials)
    assert np.all(np.abs(emptied / trials - expected) <= 4.5 * error + 1e-12)
    assert np.mean(meals) == pytest.approx((eaten * old).sum(), abs=4 * stats.sem(meals))


@pytest.mark.parametrize(("size", "step"), [(1, 1), (100, 50), (195, 100)])
def test_growth_is_poisson_up_to_the_maximum(size, step, rng):
    settings = "parameters.mortality=0", "parameters.growth_rate=0.004"
    lattice = Lattice(bed(200, 200, f"bed.start_size={size}", f"automaton.step={step}", *settings))
    advance(lattice, rng, 0.0)
    gains = np.arange(201 - size)
    expected = stats.poisson.cdf(gains, 0.004 * step * (200 - size))
    expected[-1] = 1
    observed = np.bincount(lattice.sizes.ravel() - size, minlength=len(gains)).cumsum() / 40_000
    assert np.abs(observed - expected).max() < 0.01  # Kolmogorov's bound at the 0.1% level


def test_the_census_counts_the_lattice():
    settings = "bed.start_size=0", "bed.neighbourhood=1", "parameters.settlement_rate=0.02"
    run = simulate(bed(7, 30, *settings, "days=500"), 1)
    lattice = run.last_map.lattice
    assert 0.2 < run.mussels[-1] < 0.95
    assert (run.size[-1], run.mussels[-1]) == pytest.approx((lattice.mean(), np.mean(lattice > 0)))


@pytest.mark.parametrize("step", [0.1, 0.3, 0.007])
def test_a_step_that_is_due_on_the_last_day_is_made(step):
    assert simulate(bed(2, 2, f"automaton.step={step}", "days=21"), 1).events == round(21 / step)


@pytest.mark.parametrize(("start", "end", "within"), [(50, 9.4, 0.6), (80, 151, 4)])
def test_a_well_mixed_lattice_follows_the_equations(start, end, within):
    run = simulate(bed(200, 200, f"bed.start_size={start}"), 1)
    assert run.size[-1] == pytest.approx(end, abs=within)
