"""The occupancy model, against histories worked by hand and a day-by-day automaton."""

import itertools

import numpy as np
import pytest
from scipy import stats

from devs import Simulator
from ecology.errors import EcologyError
from ecology.huffaker.catalog import load_scenario, to_toml
from ecology.huffaker.occupancy import CELL_COLUMNS, OccupancyUniverse, simulate_occupancy
from ecology.huffaker.occupancy.neighbourhood import Neighbourhood
from ecology.huffaker.occupancy_keys import PreyColonies
from ecology.huffaker.scenario import Grid

EMPTY, PREY, PREDATORS, BARE = range(4)


def universe(*settings):
    return load_scenario("huffaker-1958", ["model=occupancy", *settings])


def placed(prey, predators, day, *settings):
    return universe(
        "occupancy.start=introductions",
        f"introductions.prey.oranges={prey}",
        f"introductions.predators={{oranges={predators}, among='', day={day}}}",
        *settings,
    )


def history(scenario):
    maps = simulate_occupancy(scenario, 1, map_days=range(scenario.days + 1)).maps
    return np.array(list(maps.values()))


@pytest.mark.parametrize(
    ("day", "expected"),
    [
        (11, [PREY] * 11 + [PREDATORS] * 7 + [EMPTY] * 33),
        (42, [PREY] * 40 + [BARE] * 4 + [EMPTY] * 7),  # the predators come too late
    ],
)
def test_one_cell(day, expected):
    scenario = placed([[1, 1]], [[1, 1]], day, "grid={columns=1, rows=1}", "days=50")
    assert history(scenario).ravel().tolist() == expected


def automaton(shape, prey, predators, day_in, prey_steps, predator_steps, wrap, days):
    """The rules with certain spreading, one whole day at a time."""
    state, since = np.full(shape, EMPTY), np.zeros(shape)
    for day in range(days + 1):
        reached = {PREY: np.zeros(shape, bool), PREDATORS: np.zeros(shape, bool)}
        for kind, growth, steps in ((PREY, 20, prey_steps), (PREDATORS, 5, predator_steps)):
            sources = np.argwhere((state == kind) & (day - since == growth))
            for source, step in itertools.product(sources, steps):
                target = source + step
                if wrap or ((target >= 0) & (target < shape)).all():
                    reached[kind][tuple(target % shape)] = True
        for cell in prey if day == 0 else []:
            reached[PREY][cell] = True
        for cell in predators if day == day_in else []:
            reached[PREDATORS][cell] = True
        state[(state == PREY) & (day - since == 40)] = BARE
        state[(state == PREDATORS) & (day - since == 7)] = EMPTY
        if day % 44 == 0:
            state[state == BARE] = EMPTY
        taken = (state == EMPTY) & reached[PREY] | (state == PREY) & reached[PREDATORS]
        state[taken] += 1
        since[taken] = day
        yield state.copy()


@pytest.mark.parametrize("edges", ["lose", "wrap"])
def test_certain_spreading_equals_an_automaton(edges):
    scenario = placed(
        [[1, 1, 1], [6, 4, 2]],
        [[4, 2, 1]],
        61,
        "grid={columns=7, rows=5, shelves=2}",
        "days=300",
        f"occupancy.edges={edges}",
        "occupancy.prey={radius=1, reach=26}",
        "occupancy.predators={neighbourhood=[[1, 0], [-1, 2], [0, -1, 1]], reach=3}",
    )
    cube = [step for step in itertools.product((-1, 0, 1), repeat=3) if any(step)]
    leaps = [(0, 0, 1), (0, 2, -1), (1, -1, 0)]
    starts = [(0, 0, 0), (1, 3, 5)], [(0, 1, 3)]
    expected = np.array(list(automaton((2, 5, 7), *starts, 61, cube, leaps, edges == "wrap", 300)))
    assert (expected[75:] == PREDATORS).any()
    assert np.array_equal(history(scenario), expected)


@pytest.mark.parametrize(
    ("keys", "size"),
    [
        ({}, 24),
        ({"neighbourhood": "diamond"}, 12),
        ({"neighbourhood": "all"}, 48),
        ({"neighbourhood": [[1, 0], [0, 3], [-2, -2], [3, 3]]}, 4),
    ],
)
def test_each_neighbour_is_reached_independently(keys, size):
    neighbourhood = Neighbourhood("prey", PreyColonies(reach=3, **keys), Grid(columns=7, rows=7))
    generator = np.random.default_rng(1)
    draws = [neighbourhood.reached(24, generator) for _ in range(2000)]
    cells, counts = np.unique(np.concatenate(draws), return_counts=True)
    assert len(cells) == size
    assert 24 not in cells
    assert stats.chisquare(counts).pvalue > 0.001
    sizes = [len(set(draw)) for draw in draws]
    assert np.mean(sizes) == pytest.approx(3, rel=0.05)
    assert np.var(sizes) == pytest.approx(3 * (1 - 3 / size), rel=0.15)


def test_a_scattered_start_has_its_shares_and_all_ages():
    scenario = universe(
        "grid={columns=60, rows=60}",
        "days=40",
        "occupancy.prey.reach=0",
        "occupancy.predators.reach=0",
    )
    census = simulate_occupancy(scenario, 1).census
    assert census["prey_cells"][::10] == pytest.approx([900, 675, 450, 225, 0], abs=80)
    assert census["predator_cells"][0] == pytest.approx(180, abs=40)
    assert not simulate_occupancy(scenario.without_predators(), 1).census["predator_cells"].any()


def test_rubber_balls_stay_bare():
    census = simulate_occupancy(load_scenario("huffaker-prey-only"), 3).census
    assert census["bare_cells"].min() >= 36
    assert set(sum(census[column] for column in CELL_COLUMNS)) == {40}


def test_the_engines_and_a_checkpoint_give_the_same_run(tmp_path):
    scenario = universe("days=100")
    run = simulate_occupancy(scenario, 5, map_days=[100])
    other = simulate_occupancy(scenario, 5, map_days=[100], engine="reference")
    assert np.array_equal(run.maps[100], other.maps[100])
    assert run.transitions == other.transitions
    first = Simulator(OccupancyUniverse(scenario), seed=5)
    first.run(until=33.3)
    first.save(tmp_path / "run")
    second = Simulator.load(tmp_path / "run")
    second.run(until=100)
    assert np.array_equal(second.model.states(), run.maps[100])


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("occupancy.prey.radius=1", "occupancy.prey.reach must be at most 8,"),
        ("occupancy.prey.neighbourhood=hexagon", "must be 'square', 'diamond', 'all' or"),
        ("occupancy.prey.neighbourhood=[[0, 0]]", "the cell itself"),
        ("occupancy.prey.neighbourhood=[[1, 0], [1, 0, 0]]", "listed twice"),
        ("occupancy.prey.neighbourhood=[[0.5, 0]]", "whole cells"),
        ("occupancy.prey_share=0.99", "sum to at most 1"),
        ("occupancy.predators.growth_time=0", "occupancy.predators.growth_time must be"),
        ("limits.landings=10", "passed limits.landings"),
    ],
)
def test_bad_keys_are_named(setting, message):
    with pytest.raises(EcologyError, match=message):
        simulate_occupancy(universe(setting), 1)


def test_offsets_survive_a_file(tmp_path):
    scenario = universe(
        "occupancy.prey={neighbourhood=[[-1, 0], [2, 1, -1]], reach=2}", "rps.prey_reach=3"
    )
    (tmp_path / "s.toml").write_text(to_toml(scenario))
    assert load_scenario(tmp_path / "s.toml") == scenario


@pytest.mark.parametrize("shape", ["square", "diamond"])
def test_a_full_reach_takes_every_neighbour_on_every_shelf(shape):
    grid = Grid(columns=7, rows=7, shelves=3)
    count = {"square": 3 * 49 - 1, "diamond": 3 * 25 - 1}[shape]
    keys = PreyColonies(neighbourhood=shape, radius=3, reach=count)
    reached = Neighbourhood("prey", keys, grid).reached(49 + 24, np.random.default_rng(1))
    assert len(set(reached)) == count == keys.neighbours(grid.size, grid.shelves)
