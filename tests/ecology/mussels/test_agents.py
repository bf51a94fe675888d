"""The agent model: geometry, the predators' jumps, and agreement with the equations."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq
from scipy.spatial.distance import pdist, squareform

from devs import Coupled, Simulator
from ecology.mussels import Agents, Parameters, load, simulate
from ecology.mussels.agents import Predator
from ecology.mussels.rock import Rock


def bed(rows, columns, *settings):
    return load("mussels", "model=agents", f"bed.rows={rows}", f"bed.columns={columns}", *settings)


def grown(size, days):
    return 200 - (200 - size) * math.exp(-0.0004 * days)


def test_contact_stops_growth_until_the_blocker_dies():
    rock = Rock(Parameters(), 3, 3)
    left = rock.add(1.0, 1.5, 30, 0, solid=True)
    middle = rock.add(1.4, 1.5, 10, 100, solid=True)
    meeting = brentq(lambda day: grown(30, day) + grown(10, day - 100) - 160, 100, 1e5)
    assert rock.next_contact(middle, 100) == (pytest.approx(meeting), left)

    rock.touch(left, middle, meeting)
    stopped = grown(10, meeting - 100)
    right = rock.add(1.9, 1.5, 1, 2000, solid=True)
    second = brentq(lambda day: stopped + grown(1, day - 2000) - 200, 2000, 1e5)
    assert rock.next_contact(right, 2000) == (pytest.approx(second), middle)
    assert rock.size(middle, 2500) == pytest.approx(stopped)

    assert rock.remove(left, 2500) == [middle]
    assert rock.size(middle, 2600) == pytest.approx(grown(stopped, 100))


def test_a_recruit_must_be_clear_of_mussels_and_the_edge():
    rock = Rock(Parameters(), 2, 3)
    rock.add(1, 1, 100, 0, solid=True)
    places = {(1.29, 1): False, (1.31, 1): True, (0.04, 1): False, (2.94, 1): True}
    assert {place: rock.fits(*place, 20, 0) for place in places} == places
    assert not rock.fits(2, 1.96, 20, 0)


def test_the_neighbourhood_is_clipped_and_counts_empty_cells():
    rock = Rock(Parameters(), 3, 4)
    for x, y, size in ((0.5, 0.5, 10), (1.2, 1.5, 20), (1.7, 1.5, 30), (3.5, 0.5, 40)):
        rock.add(x, y, size, 0, solid=False)
    means = [rock.local_size(cell, reach, 0) for cell, reach in ((0, 0), (0, 1), (6, 1), (0, 9))]
    assert means == pytest.approx([10, 60 / 4, 90 / 9, 100 / 12])


@pytest.mark.parametrize("start", [0, 120, 200])
def test_discs_never_overlap_and_stop_only_when_they_touch(start):
    crowded = "agents.cap=5", "parameters.growth_rate=0.01", "parameters.mortality=0.005"
    model = Agents(bed(4, 5, "agents.space=continuous", f"bed.start_size={start}", *crowded))
    simulator, rock, contacts = Simulator(model, seed=3), model.shore.rock, 0
    for day in range(25, 1500, 25):
        simulator.run(day)
        layout = model.mussels()
        sizes = layout[:, 2]
        gaps = squareform(pdist(layout[:, :2])) - (sizes[:, None] + sizes) / 400
        np.fill_diagonal(gaps, 1)
        assert gaps.min() > -1e-9
        touching = (gaps < 1e-9).any(axis=1)
        stopped = np.array([bool(shell.blockers) for shell in rock.living()])
        assert (stopped == touching)[sizes < 200].all()
        assert model.census()[:2] == pytest.approx((sizes.sum() / 20, len(sizes) / 20))
        assert len(sizes) <= 100
        contacts += stopped.sum()
    assert contacts > 1000


def test_the_running_sums_hold_over_many_lifetimes():
    fast = "parameters.growth_rate=1", "parameters.mortality=0.1", "bed.neighbourhood=1"
    model = Agents(bed(3, 3, "agents.space=continuous", *fast))
    simulator = Simulator(model, seed=1)
    for day in range(50, 1000, 50):  # exp(beta t) would overflow on day 710
        simulator.run(day)
        mean = model.mussels()[:, 2].sum() / 9
        assert (model.census()[0], model.shore.rock.local_size(4, 1, day)) == pytest.approx(
            (mean, mean), rel=1e-9
        )


def test_a_predator_jumps_within_its_range_and_the_bed_until_it_leaves():
    shore = Coupled("shore")
    predator = shore.add(Predator(7, bed(300, 400, "agents.jump=3", "agents.wait=0.5")))
    simulator = Simulator(shore, seed=1)
    landings, leaves = simulator.watch(predator.lands), simulator.watch(predator.leaves)
    simulator.inject(predator.arrives, 1000.0)
    places = []
    while simulator.step():
        places.append((predator.x, predator.y))
    assert list(leaves) == [(pytest.approx(1000), 7)]
    assert landings.values == [int(y) * 400 + int(x) for x, y in places[: len(landings)]]
    across, down = np.diff(places[: len(landings)], axis=0).T
    for sample, law in (
        (np.hypot(across, down), stats.uniform(0, 3)),
        (np.arctan2(down, across), stats.uniform(-math.pi, math.tau)),
        (np.diff(landings.times), stats.expon(0, 0.5)),
    ):
        assert stats.kstest(sample, law.cdf).pvalue > 0.001


def test_a_jump_that_would_leave_the_bed_is_redrawn():
    model = Agents(bed(1, 3, "agents.jump=10000", "parameters.arrival_rate=1"))
    simulator = Simulator(model, seed=1)
    landings = simulator.watch(model.shore.landings)
    simulator.run(100)
    assert set(landings.values) == {0, 1, 2}


@pytest.mark.parametrize("setting", ["agents.wait=0.5", "agents.jump=3"])
def test_the_grid_rests_at_the_lower_equilibrium(setting):
    run = simulate(bed(25, 25, "bed.start_size=9", "days=1200", "census_interval=1", setting), 1)
    assert run.size[200:].mean() == pytest.approx(9.414, abs=0.8)
    assert run.predators[200:].mean() == pytest.approx(0.01292, rel=0.08)
    assert run.last_map.size.size == np.count_nonzero(run.last_map.lattice)


def test_without_neighbours_only_its_own_size_protects_a_mussel():
    """Large ones then outlast small ones, where a well-mixed bed would hold none."""
    start = "bed.start_size=9", "days=3000", "parameters.attack_rate=0.8"
    mixed, alone = (
        simulate(bed(10, 10, *start, f"bed.neighbourhood={reach}"), 1).last_map.size
        for reach in ("all", 0)
    )
    assert np.sum(alone > 100) > 5 + np.sum(mixed > 100)
