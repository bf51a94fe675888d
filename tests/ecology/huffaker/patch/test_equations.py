"""The base and lumped models check each other: one integrates, the other looks up."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import ttest_ind

from ecology.errors import EcologyError
from ecology.huffaker import patch_history
from ecology.huffaker.catalog import load_scenario
from ecology.huffaker.patch.dynamics import Dynamics, Kind, State
from ecology.huffaker.patch.equations import Equations
from ecology.huffaker.patch.tables import tables_for
from ecology.huffaker.scenario import PatchParameters
from ecology.huffaker.study import STATISTICS, Study
from ecology.huffaker.universe import simulate

SOLVER = 1e-9  # prey alone have no table error, so only the solver's is left
TABLES = 1e-4  # as in test_tables.py


def assert_same_history(patch, start, tolerance):
    """Let each model follow a patch to its end on its own. Return the kinds of event."""
    models = Equations(patch, 0.9, 0.6), Dynamics(patch, 0.9, 0.6)
    base, lumped = (model.course(0.0, start) for model in models)
    kinds = set()
    while lumped.kind is not None:
        assert base.kind is lumped.kind, start
        assert base.end_day == pytest.approx(lumped.end_day, rel=tolerance, abs=1e-12), start
        middle = (lumped.day + lumped.end_day) / 2
        for ours, theirs in [(base.end, lumped.end), (base.at(middle), lumped.at(middle))]:
            assert ours.food == pytest.approx(theirs.food, abs=tolerance * start.food), start
            assert ours[1:] == pytest.approx(theirs[1:], rel=tolerance), start
        kinds.add(base.kind)
        base, lumped = models[0].after_event(base)[0], models[1].after_event(lumped)[0]
    assert base.kind is None
    return kinds


@pytest.mark.parametrize("food", [0, 1e-9, 0.05, 1000])
@pytest.mark.parametrize("prey", [1, 59.5, 1e6])
def test_prey_alone_follow_the_closed_forms(food, prey):
    assert_same_history(PatchParameters(), State(food, prey, 0), SOLVER)


@pytest.mark.parametrize(
    "rates",
    [{}, {"predation_rate": 0.6}, {"prey_birth_rate": 9.0, "prey_death_rate": 4.0}],
    ids=["published", "y* below 1", "fast prey"],
)
def test_hunts_agree_event_by_event(rates):
    patch, rng, kinds = PatchParameters(**rates), np.random.default_rng(0), set()
    for _ in range(40):
        food, prey, predators = 10 ** rng.uniform([-5, 0, 0], [0.3, 4, 2])
        kinds |= assert_same_history(
            patch, State(food * (rng.random() > 0.2), prey, predators), TABLES
        )
    assert kinds == set(Kind)


@pytest.mark.parametrize(
    "state",
    [
        (1, 60, 1),  # on the prey isocline
        (1, 60, 30),  # at the peak
        (1, 60, 5),  # a rounding error from the equilibrium
        (1, 60.01, 5),
        (1, 1, 30),  # at the crash
        (1e-300, 30, 20),
        (1e-6, 62, 10),  # the prey that leave take the rest below x*
    ],
)
def test_edge_states_agree(state):
    assert_same_history(PatchParameters(), State(*state), TABLES)


def test_prey_that_barely_touch_one_crash():
    """They would be back above one within a step of the solver."""
    patch = PatchParameters()
    models = Equations(patch, 0.9, 0.6), Dynamics(patch, 0.9, 0.6)
    prey = 2.0
    # With food the prey are fewest at y*, and c'x - d' ln x + c y - a ln y is constant.
    for fewest, kind in [(0.9999, Kind.PREY_CRASH), (1.0001, Kind.PREDATORS_LEAVE)]:
        level = 0.005 * (fewest - prey) - 0.3 * np.log(fewest / prey) + 0.25 - 0.25 * np.log(5)
        predators = brentq(lambda y, level=level: 0.05 * y - 0.25 * np.log(y) - level, 5, 1000)
        assert [model.course(0, State(1, prey, predators)).kind for model in models] == [kind] * 2


def test_the_base_model_needs_no_tables_and_has_no_range():
    calls = tables_for.cache_info()
    peak, crash = patch_history(0, 1e9, 1, model="base")
    assert tables_for.cache_info() == calls
    assert (peak.kind, crash.kind) == ("predator_peak", "prey_crash")


def test_a_universe_of_prey_alone_is_the_same_in_both_models():
    scenario = load_scenario("huffaker-1958", ["days=70"]).without_predators()
    base, lumped = (simulate(scenario, 1, model=m, map_days=[70]) for m in ("base", "lumped"))
    assert (base.transitions, base.landings) == (lumped.transitions, lumped.landings)
    assert base.landings > 100
    assert base.census["prey_cells"].tolist() == lumped.census["prey_cells"].tolist()
    assert base.census["prey"] == pytest.approx(lumped.census["prey"], rel=SOLVER)
    assert base.maps[70] == pytest.approx(lumped.maps[70], rel=SOLVER, abs=SOLVER)


def test_a_short_run_with_predators_differs_only_by_the_error_of_the_tables():
    few = ["introductions.prey.oranges=4", "introductions.predators.oranges=3"]
    scenario = load_scenario("huffaker-1963", ["days=45", *few])
    base, lumped = (simulate(scenario, 1, model=model) for model in ("base", "lumped"))
    assert base.landings == lumped.landings
    assert base.census["predators"].tolist() != lumped.census["predators"].tolist()
    for name, counts in lumped.census.items():
        assert base.census[name] == pytest.approx(counts, rel=TABLES)


@pytest.mark.slow
def test_the_1958_universe_has_the_same_statistics_on_other_seeds():
    scenario = load_scenario("huffaker-1958")
    base, lumped = (
        Study(scenario, 0, tuple(simulate(scenario, seed, model=model) for seed in seeds))
        for model, seeds in [("base", range(20)), ("lumped", range(20, 420))]
    )
    for name in STATISTICS:
        test = ttest_ind(base.values(name), lumped.values(name))
        assert test.pvalue > 0.01 / len(STATISTICS), name


def test_an_unknown_model_is_refused():
    with pytest.raises(EcologyError, match="'lumped' or 'base', not 'rps'"):
        simulate(load_scenario("huffaker-1958"), 1, model="rps")
