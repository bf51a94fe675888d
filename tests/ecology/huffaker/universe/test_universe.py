"""Each rule of a universe: first the models one at a time, then coupled."""

import math
from collections import Counter

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import ndtr
from scipy.stats import kstest

from devs import ModelWarning, Simulator
from ecology.errors import EcologyError
from ecology.huffaker.catalog import NAMES, load_scenario
from ecology.huffaker.patch import Patch
from ecology.huffaker.patch.dynamics import Dynamics, State
from ecology.huffaker.patch.messages import Departure, Mite
from ecology.huffaker.scenario import Scenario
from ecology.huffaker.universe import Universe, simulate
from ecology.huffaker.universe._migration import Migration
from ecology.huffaker.universe.husbandry import Introductions, Replacement
from ecology.study import run_studies

PREY, PREDATOR = Mite.PREY, Mite.PREDATOR
WAITING, SETTLING = Mite.WAITING_PREDATOR, Mite.SETTLING_PREDATOR
TRIALS = 10_000
ONE_ORANGE = {"columns": 1, "rows": 1}


def scenario(**keys):
    return Scenario.model_validate(keys)


def release(species, count, day=0, **keys):
    return {"species": species, "count": count, "day": day, **keys}


def share(chance, trials=TRIALS):
    """A binomial count, give or take four standard deviations."""
    return pytest.approx(trials * chance, abs=4 * math.sqrt(trials * chance * (1 - chance)))


class Bench:
    """A lone patch in a given state on day 0."""

    def __init__(self, food, prey=0.0, predators=0.0, seed=1, **keys):
        rules = scenario(**keys)
        dynamics = Dynamics(rules.patch, rules.prey_migration.stay, rules.predator_migration.stay)
        self.patch = Patch(0, food, rules, dynamics)
        self.patch.course = dynamics.course(0.0, State(food, prey, predators))
        self.patch.sigma = self.patch.course.end_day
        self.sim = Simulator(self.patch, seed=seed)
        self.departures = self.sim.watch(self.patch.departures)
        self.spared = self.sim.watch(self.patch.spared)

    def land(self, mite, number=1, day=0.0):
        for _ in range(number):
            self.sim.inject(self.patch.landings, mite, at=day)
        return self.until(day)

    def replace(self):
        self.sim.inject(self.patch.fresh_food, 0.05)
        return self.until(self.sim.now)

    def until(self, day):
        self.sim.run(until=day)
        return self

    @property
    def state(self):
        return self.patch.course.at(self.sim.now)

    def left(self, mite):
        return sum(each.number for each in self.departures.values if each.mite is mite)


# A patch


def test_prey_land_on_food_and_grow():
    bench = Bench(0.05).land(PREY).land(PREY, day=4)
    assert bench.state.prey == pytest.approx(math.e + 1)
    assert bench.state.food == pytest.approx(0.05 - 1.3e-5 / 0.25 * (math.e - 1))


def test_prey_without_food_search_again_or_die():
    bench = Bench(0.0).land(PREY, TRIALS)
    assert bench.state == (0, 0, 0)
    assert bench.left(PREY) == share(0.35)


def test_prey_leave_when_food_ends_and_their_number_is_rounded_fairly():
    benches = [Bench(0.05, 1, seed=seed).until(28) for seed in range(400)]
    assert benches[0].departures.times == [pytest.approx(27.4783, abs=1e-4)]
    numbers = Counter(bench.left(PREY) for bench in benches)
    assert set(numbers) == {33, 34}
    assert numbers[34] == share(962.538 * 0.1 * 0.35 - 33, 400)
    assert benches[0].until(50.02).state.prey >= 1
    assert benches[0].until(50.03).state == (0, 0, 0)


def test_predators_leave_at_their_peak_and_after_the_decline():
    bench = Bench(1.0, 1000).land(PREDATOR).until(30)
    (peak_day, peak), (_, rest) = bench.departures
    assert peak_day == pytest.approx(1.4657, rel=1e-3)
    assert peak.mite is rest.mite is PREDATOR
    assert abs(peak.number - 101.205 * 0.4 * 0.5) < 1
    assert bench.state.predators == 0


def test_a_landing_just_as_the_food_ends_finds_none():
    bench = Bench(0.05, 1)
    bench.land(PREY, day=bench.patch.course.end_day)
    assert bench.state == pytest.approx((0, 0.9 * 962.538, 0), rel=1e-5)


@pytest.mark.parametrize(("prey", "joined"), [(60, 1), (59.9, 0)])
def test_a_predator_joins_from_the_threshold_up(prey, joined):
    bench = Bench(1.0, prey)
    bench.sim.inject(bench.patch.landings, PREDATOR)
    bench.sim.step()
    assert bench.state.predators == joined


def test_a_settling_predator_waits_and_then_joins():
    bench = Bench(1.0, 100, readings={"settling_delay": 2}).land(PREDATOR)
    assert bench.departures.values == [Departure(0, SETTLING, 1, 2)]
    assert (bench.state.predators, bench.patch.waiting) == (0, 1)
    bench.land(SETTLING, day=2)
    assert (bench.state.predators, bench.patch.waiting) == (1, 0)


@pytest.mark.parametrize(("prey", "litter"), [(0, 1), (9.9, 1), (10, 2)])
def test_predators_stay_among_few_prey_and_breed_if_there_are_enough(prey, litter):
    bench = Bench(1.0, prey, small_populations={"death": 0.25})
    course = bench.patch.course
    bench.land(PREDATOR, TRIALS)
    stays = [each for each in bench.departures.values if each.mite is WAITING]
    assert set(stays) == {Departure(0, WAITING, litter, 1.0)}
    assert len(stays) == share(0.3 * 0.75)
    assert bench.patch.waiting == litter * len(stays)
    assert bench.patch.course is course


@pytest.mark.parametrize(("prey", "eaten", "spared"), [(40, 0.75, 10), (15, 0.95, 0), (9, 1, 9)])
def test_a_breeding_predator_eats(prey, eaten, spared):
    bench = Bench(1.0, prey, small_populations={"stay": 1, "eaten": eaten}).land(PREDATOR)
    assert bench.state == (1, spared, 0)


@pytest.mark.parametrize(
    ("reading", "prey", "survival"),
    [
        ("at_risk_without_prey", 0, 0.5),
        ("at_risk_without_prey", 1, 1),
        ("never_at_risk", 0, 1),
        ("always_at_risk", 1, 0.5),
    ],
)
def test_risk_to_searching_predators(reading, prey, survival):
    bench = Bench(1.0, prey, readings={"searching_predators": reading}).land(PREDATOR, TRIALS)
    assert bench.left(PREDATOR) == share(0.7 * survival)


def test_mites_stay_on_a_replaced_orange():
    bench = Bench(0.0, 90, 9).replace()
    assert bench.state == (0.05, 90, 9)
    assert not bench.spared and not bench.departures


def test_mites_migrate_from_a_replaced_orange():
    bench = Bench(0.0, 90, 9, readings={"replaced_mites": "migrate"}).replace()
    assert bench.state == (0.05, 0, 0)
    assert (bench.left(PREY), bench.left(PREDATOR)) == (90, 9)


def test_a_crowded_orange_is_spared():
    bench = Bench(0.01, 90, 9, readings={"settling_delay": 1}).land(PREDATOR).replace()
    assert bench.state == (0.01, 90, 9)
    assert bench.spared.values == [0]


# The walk


def walk(start, mite=PREY, **keys):
    """Where and when ``TRIALS`` migrants from one position land."""
    rules = scenario(introductions={}, **keys)
    migration = Migration(rules)
    sim = Simulator(migration, seed=1)
    records = [sim.watch(port) for port in migration.to_cell]
    sim.inject(migration.departures, Departure(rules.grid.index(start), mite, TRIALS))
    sim.run()
    counts = np.array([len(record) for record in records])
    days = [day for record in records for day in record.times]
    return counts.reshape(rules.grid.shelves, rules.grid.rows, rules.grid.columns), days


def chance(*axes, mean_search=13):
    """The chance that a free walk ends, on each axis (spread, offsets), at one of the offsets."""

    def density(days):
        product = math.exp(-days / mean_search) / mean_search
        for spread, offsets in axes:
            places, deviation = np.array(offsets), spread * math.sqrt(days)
            product *= sum(ndtr((places + 0.5) / deviation) - ndtr((places - 0.5) / deviation))
        return product

    return quad(density, 0, math.inf)[0]


@pytest.mark.parametrize(("mite", "mean", "spread"), [(PREY, 13, 0.3), (PREDATOR, 14, 0.2)])
def test_the_walk_agrees_with_theory(mite, mean, spread):
    (counts,), days = walk((11, 10), mite, grid={"columns": 21, "rows": 19})
    assert kstest(days, "expon", args=(0, mean)).pvalue > 0.001
    for right, down in [(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (2, 0)]:
        expected = chance((spread, [right]), (spread, [down]), mean_search=mean)
        assert counts[9 + down, 10 + right] == share(expected)


def test_edges_reflect_like_mirrors_however_long_the_move():
    counts, _ = walk(
        (1, 1), grid={"columns": 3, "rows": 1}, prey_migration={"horizontal_spread": 1}
    )
    assert counts.sum() == TRIALS
    for column in range(3):
        images = [6 * turn + side for turn in range(-20, 21) for side in (column, -1 - column)]
        assert counts[0, 0, column] == share(chance((1, images)))


def test_edges_lose_migrants_but_one_shelf_has_no_vertical_edge():
    counts, _ = walk((1, 1), grid={"columns": 3, "rows": 2}, readings={"edges": "lose"})
    assert counts.sum() == share(chance((0.3, [0, 1, 2]), (0.3, [0, 1])))


def test_shelves_have_their_own_spread():
    grid = {"columns": 2, "rows": 3, "shelves": 9}
    counts, _ = walk((2, 3, 5), grid=grid, prey_migration={"horizontal_spread": 0})
    assert counts[:, 2, 1].sum() == TRIALS
    for offset in (-1, 0, 1):
        assert counts[4 + offset, 2, 1] == share(chance((0.15, [offset])))


# The experimenter


def test_groups_take_turns_and_a_spared_orange_joins_the_next():
    model = Replacement(scenario())
    sim = Simulator(model, seed=1)
    records = {cell: sim.watch(port) for cell, port in model.to_cell.items()}
    sim.run(until=11)
    spared = next(cell for cell, record in records.items() if record)
    sim.inject(model.spared, spared)
    sim.run(until=88)
    assert Counter(tuple(record.times) for record in records.values()) == {
        (11, 55): 29,
        (11, 22, 66): 1,
        (22, 66): 30,
        (33, 77): 30,
        (44, 88): 30,
    }


def test_introductions_choose_distinct_oranges_among_earlier_ones():
    entries = {
        "late": release("prey", 1, day=3, oranges=60),
        "early": release("predators", 2, day=0.1, oranges=20, among="late"),
        "placed": release("prey", 7, day=5, oranges=[[2, 3]]),
    }
    choices = set()
    for seed in range(3):
        model = Introductions(scenario(introductions=entries))
        sim = Simulator(model, seed=seed)
        record = sim.watch(model.releases)
        sim.run()
        assert record.times == [0.1] * 20 + [3] * 60 + [5]
        early = {each.cell for each in record.values[:20]}
        late = {each.cell for each in record.values[20:80]}
        assert (len(early), len(late)) == (20, 60) and early < late
        assert record.values[-1] == Departure(25, PREY, 7, 0.0)
        choices.add(frozenset(late))
    assert len(choices) == 3


# The whole universe


def test_a_lone_colony_follows_the_closed_form_in_census_and_maps():
    rules = scenario(
        days=20,
        grid={"columns": 3, "rows": 2, "shelves": 2, "oranges": [[1, 1], [3, 1, 2]]},
        introductions={"prey": release("prey", 2, oranges=[[3, 1, 2]])},
        replacement={"interval": 100},
    )
    run = simulate(rules, 1, map_days=[0, 20])
    prey = 2 * np.exp(0.25 * np.arange(21))
    assert run.census["day"].tolist() == list(range(21))
    assert run.census["prey"] == pytest.approx(prey / 0.1)
    assert run.census["prey_cells"].tolist() == [1] * 21
    assert (run.landings, run.coexistence, list(run.maps)) == (2, False, [0, 20])
    expected = np.zeros((3, 2, 2, 3))
    expected[0, 0, 0, 0] = 0.05
    expected[:2, 1, 0, 2] = 0.05 - 1.3e-5 / 0.25 * (prey[-1] - 2), prey[-1]
    assert run.maps[20] == pytest.approx(expected)


def test_waiting_predators_breed_daily_and_count_in_the_census():
    rules = scenario(
        days=4,
        grid=ONE_ORANGE,
        introductions={"prey": release("prey", 10), "predators": release("predators", 1, day=1)},
        small_populations={"stay": 1},
    )
    run = simulate(rules, 1)
    assert run.census["predators"] * 0.05 == pytest.approx([0, 2, 4, 8, 16])
    assert run.census["prey_cells"].tolist() == [1, 0, 0, 0, 0]
    assert run.census["predator_cells"].tolist() == [0, 1, 1, 1, 1]
    assert run.coexistence


def test_searching_mites_count_for_coexistence_but_not_in_the_census():
    rules = scenario(
        days=1,
        grid=ONE_ORANGE,
        introductions={"prey": release("prey", 1), "predators": release("predators", 1, day=1)},
        small_populations={"stay": 0},
    )
    run = simulate(rules, 1)
    assert run.coexistence and not run.census["predators"].any()


@pytest.mark.parametrize("name", NAMES)
def test_the_census_agrees_with_the_patches_and_balls_never_hold_prey(name):
    rules = load_scenario(name, ["days=60"])
    universe = Universe(rules, map_days=range(61))
    sim = Simulator(universe, seed=2)
    expected = []
    for day in range(61):
        sim.run(until=day)
        states = np.array([patch.course.at(day) for patch in universe.patches]).T
        states[2] += [patch.waiting for patch in universe.patches]
        expected.append(states)
    maps = np.array(list(universe.census.maps().values())).reshape(61, 3, -1)
    np.testing.assert_array_equal(maps, expected)
    oranges = rules.grid.orange_cells()
    assert not np.delete(maps[:, :2], oranges, axis=2).any()
    assert not ((maps[:, 1:] != 0) & (maps[:, 1:] < 1)).any()
    table, surface = universe.census.table(), rules.grid.food * len(oranges)
    assert table["prey"] == pytest.approx(maps[:, 1].sum(axis=1) / surface)
    assert table["predators"] == pytest.approx(maps[:, 2].sum(axis=1) / surface)


@pytest.mark.parametrize(
    "readings",
    [{}, {"edges": "lose", "replaced_mites": "migrate", "settling_delay": 0.5}],
)
def test_both_engines_give_the_same_run_and_another_seed_does_not(readings):
    rules = scenario(days=90, grid={"columns": 5, "rows": 4}, readings=readings)
    compiled, reference = (simulate(rules, 3, engine=name) for name in ("compiled", "reference"))
    np.testing.assert_equal(compiled.census, reference.census)
    assert compiled.transitions == reference.transitions > 500
    assert simulate(rules, 4).census["prey"].tolist() != compiled.census["prey"].tolist()


@pytest.mark.parametrize("key", ["migrants", "landings"])
def test_a_run_may_reach_a_limit_but_not_pass_it(key):
    keys = {"days": 1, "introductions": {"prey": release("prey", 10)}}
    assert simulate(scenario(limits={key: 10}, **keys), 1).landings == 10
    with pytest.raises(EcologyError, match=rf"limits\.{key}, which allows 9 "):
        simulate(scenario(limits={key: 9}, **keys), 1)


def test_a_vast_emigration_is_refused_before_it_takes_memory():
    rules = scenario(grid={"food": 1000}, patch={"food_use": 1e-8}).without_predators()
    with pytest.raises(EcologyError, match=r"limits\.migrants"):
        simulate(rules, 1)


@pytest.mark.parametrize("day", [-1, 0.5, 211])
def test_a_map_needs_a_census_day(day):
    with pytest.raises(EcologyError, match="whole day from 0 to 210"):
        simulate(scenario(), 1, map_days=[day])


def test_the_simple_universe_needs_its_settling_delay_to_stay_bounded():
    limit = "limits.migrants=10000"
    assert simulate(load_scenario("huffaker-simple", [limit]), seed=0).census["day"][-1] == 210
    with pytest.raises(EcologyError, match=r"limits\.migrants"):
        simulate(load_scenario("huffaker-simple", [limit, "readings.settling_delay=0"]), seed=0)


@pytest.mark.parametrize("named", ["base", "occupancy"])
def test_running_another_model_than_the_scenario_names_draws_a_warning(named):
    scenario = load_scenario("huffaker-1958", ["days=2", f"model={named}"])
    with pytest.warns(ModelWarning, match=f"names the model '{named}', but this runs 'lumped'"):
        unsaid = simulate(scenario, seed=1)
    assert unsaid.transitions == simulate(scenario, seed=1, model="lumped").transitions


def test_no_scenarios_make_no_study():
    with pytest.raises(EcologyError, match="at least one scenario"):
        run_studies([])
