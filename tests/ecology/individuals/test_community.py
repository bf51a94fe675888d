"""The individual-based model, against hand calculation and a plain loop over individuals."""

import pickle
import random

import numpy as np
import pytest
from scipy import stats

from devs import Simulator
from ecology.errors import EcologyError
from ecology.individuals import Community, load_scenario, simulate


def published(*settings):
    return load_scenario("individuals-published", settings)


def plain_loop(seed, cycles, refuge=0, greatest=490, halve_at=None):
    """The published rules, one individual at a time. The counts after each cycle."""
    rng = random.Random(seed)
    prey, predators = [500] * 80, [1000] * 40

    def catch():
        if len(prey) > refuge and rng.random() < 0.0055 * len(prey):
            return prey.pop(rng.randrange(len(prey)))
        return 0

    def turn(stores, feed, cost, newborn):
        living, born = [], []
        for store in stores:
            store += feed() - 250
            if store >= cost + 250:
                store -= cost
                born.append(newborn)
            if store >= 250:
                living.append(store)
        return living + born

    def halve(stores):
        kept = rng.sample(range(len(stores)), len(stores) // 2)
        return [stores[place] for place in sorted(kept)]

    counts = []
    while len(counts) < cycles and prey and predators and len(prey) <= 9000:
        predators = turn(predators, catch, 600, 1000)
        prey = turn(prey, lambda: rng.randint(100, greatest), 325, 500)
        if len(counts) + 1 == halve_at:
            prey, predators = halve(prey), halve(predators)
        counts.append((len(prey), len(predators)))
    return counts


@pytest.mark.parametrize(
    ("settings", "options"),
    [
        (["cycles=6"], {"cycles": 6}),
        (
            ["model=refuge", "cycles=12", "halve_at=9"],
            {"cycles": 12, "refuge": 70, "greatest": 615, "halve_at": 9},
        ),
    ],
)
def test_mean_counts_are_those_of_a_plain_loop(settings, options):
    scenario = published(*settings)
    runs = [simulate(scenario, seed) for seed in range(300)]
    ours = [np.column_stack([run.prey, run.predators])[1:] for run in runs]
    plain = [plain_loop(seed, **options) for seed in range(300)]
    assert stats.ttest_ind(ours, plain).pvalue.min() > 0.001 / 24  # 24 comparisons at most


@pytest.mark.slow
def test_blow_ups_after_halving_are_as_common_as_in_a_plain_loop():
    scenario = published("model=refuge", "cycles=140", "halve_at=100")
    ours = sum(simulate(scenario, seed).coexistence for seed in range(1500))
    plain = sum(len(plain_loop(seed, 140, 70, 615, 100)) == 140 for seed in range(1500))
    assert stats.fisher_exact([[ours, 1500 - ours], [plain, 1500 - plain]]).pvalue > 0.001


FIXED_INTAKE = ["prey.least_intake=325", "prey.greatest_intake=325"]


def test_without_catches_the_counts_follow_by_hand():
    # Predators: 750, 500, 250, then 0. Prey gain 75 a cycle, and breed on reaching 575.
    run = simulate(published("predators.feeding=0", *FIXED_INTAKE))
    assert run.predators.tolist() == [40, 40, 40, 40, 0]
    assert run.prey.tolist() == [80, 160, 240, 320, 400]
    assert run.prey_store_sd[:2].tolist() == [0, 125]
    assert (run.outcome, run.cycles, run.coexistence) == ("predators die out", 4, False)


@pytest.mark.parametrize(
    ("settings", "prey", "predators"),
    [
        ([], [250] * 2 + [500] * 2, [650] * 3 + [1000] * 3),
        (["readings.newborn_store=cost"], [250] * 2 + [325] * 2, [650] * 3 + [600] * 3),
        (
            ["model=refuge", "refuge.size=4", "refuge.greatest_intake=325"],
            [250] * 4 + [500] * 4,
            [650, 750, 750, 1000],
        ),
    ],
)
def test_sure_catches_pass_on_whole_stores(settings, prey, predators):
    few = ["predators.feeding=1", "predators.founders=3", "prey.founders=5", "cycles=1"]
    community = Community(published(*few, *FIXED_INTAKE, *settings))
    Simulator(community).run()
    assert community.prey.stores.tolist() == prey
    assert community.predators.stores.tolist() == predators


@pytest.mark.parametrize(
    ("settings", "cycles", "outcome"),
    [
        (["predators.feeding=0", "readings.starves_below=zero"], 5, "predators die out"),
        (["predators.feeding=0", "blow_up=240"], 3, "blow-up"),
        (["predators.feeding=0", "cycles=3"], 3, "both persist"),
        (["predators.feeding=1", "prey.founders=40"], 1, "prey die out"),
        (["predators.feeding=1", "prey.founders=40", "readings.first=prey"], 2, "prey die out"),
        (["predators.tax=2000", "prey.tax=2000"], 1, "both die out"),
    ],
)
def test_how_runs_end(settings, cycles, outcome):
    run = simulate(published(*FIXED_INTAKE, *settings), 1)
    assert (run.cycles, run.outcome) == (cycles, outcome)


@pytest.mark.parametrize("first", ["predators", "prey"])
def test_the_census_comes_after_both_turns(first):
    community = Community(published("model=refuge", "cycles=10", f"readings.first={first}"))
    simulator = Simulator(community, seed=1)
    for cycle in range(11):
        simulator.run(until=cycle)
        prey, predators = community.prey.stores, community.predators.stores
        assert community.calendar.census[cycle] == (len(prey), len(predators), prey.std())


def test_a_frozen_count_keeps_the_chance_up():
    settings = ["predators.feeding=0.0125", "predators.founders=80"]
    assert simulate(published(*settings, "readings.prey_count=frozen"), 1).prey[1] == 0
    assert simulate(published(*settings), 1).prey[1] > 0


def test_halving_rounds_down_at_the_end_of_its_cycle():
    whole = simulate(published("model=refuge", "cycles=21"), 3)
    halved = simulate(published("model=refuge", "cycles=21", "halve_at=20"), 3)
    for before, after in [(whole.prey, halved.prey), (whole.predators, halved.predators)]:
        assert after[:21].tolist() == [*before[:20], before[20] // 2]


def test_varied_founders_are_uniform():
    community = Community(published("prey.founders=9000", "prey.store_spread=0.5"))
    Simulator(community, seed=1)
    assert (community.prey.stores.min(), community.prey.stores.max()) == (250, 750)
    assert set(community.predators.stores) == {1000}


def test_a_seed_gives_one_run_on_either_engine_and_across_a_pause():
    scenario = published("model=refuge", "cycles=30", "halve_at=10")
    expected = simulate(scenario, 5).prey.tolist()
    assert simulate(scenario, 5, engine="reference").prey.tolist() == expected
    simulator = Simulator(Community(scenario), seed=5)
    simulator.run(max_steps=40)
    copy = pickle.loads(pickle.dumps(simulator))
    copy.run()
    assert [prey for prey, *_ in copy.model.calendar.census] == expected


def test_the_equations_have_no_individuals():
    with pytest.raises(EcologyError, match=r"solve\(\) runs the equations"):
        simulate(load_scenario("individuals-equations"))
