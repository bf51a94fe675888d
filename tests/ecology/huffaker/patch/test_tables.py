"""The tables against SciPy's DOP853 on the original equations."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from ecology.errors import EcologyError
from ecology.huffaker.patch import tables
from ecology.huffaker.patch._orbits import FedOrbits, StarvedOrbits
from ecology.huffaker.patch.dynamics import Dynamics, Kind, State
from ecology.huffaker.patch.tables import REACH, tables_for
from ecology.huffaker.scenario import PatchParameters

TOLERANCE = 1e-4  # the promise is 1e-3
PARAMETERS = {
    "published": {},
    "second orange": {"prey_birth_rate": 0.42, "food_use": 1.06e-5},
    "y* below 1": {"predation_rate": 0.6},
    "slow prey": {"prey_birth_rate": 0.02, "prey_death_rate": 0.01, "predation_rate": 0.002},
    "fast prey": {"prey_birth_rate": 9.0, "prey_death_rate": 4.0, "predator_growth_rate": 0.05},
}


def solve(patch, state):
    """Integrate to the next event: its kind, its day, and the state on any day until then."""
    b, d, u = patch.prey_birth_rate, patch.prey_death_rate, patch.food_use
    c, death, gain = patch.predation_rate, patch.predator_death_rate, patch.predator_growth_rate
    fed = state.food > 0

    def rates(_, s):
        return [-u * s[1] * fed, (b * fed - d - c * s[2]) * s[1], (gain * s[1] - death) * s[2]]

    events = {Kind.FOOD_OUT: lambda _, s: s[0]} if fed else {}
    if state.predators and state.prey >= death / gain:
        events[Kind.PREDATOR_PEAK] = lambda _, s: s[1] - death / gain
    elif state.predators:
        events[Kind.PREY_CRASH] = lambda _, s: s[1] - 1
        events[Kind.PREDATORS_LEAVE] = lambda _, s: s[2] - max(1, fed * (b - d) / c)
    elif not fed:
        events[Kind.PREY_STARVED] = lambda _, s: s[1] - 1
    for event in events.values():
        event.terminal, event.direction = True, -1
    step = 0.1 / max(b, death)  # short enough that no event is crossed twice in one step
    solution = solve_ivp(
        rates, (0, 1e5), state, "DOP853", events=list(events.values()), dense_output=True,
        rtol=1e-11, atol=1e-14, max_step=step,
    )  # fmt: skip
    (kind,) = (kind for kind, days in zip(events, solution.t_events, strict=True) if len(days))
    return kind, solution.t[-1], solution.sol


def worst_error(patch, start):
    """Follow a patch to its end. Return the worst relative error, and the kinds of event."""
    dynamics = Dynamics(patch, 0.9, 0.6)
    course = dynamics.course(0.0, start)
    worst, kinds = 0.0, set()
    while course.kind is not None:
        days = course.end_day - course.day
        if days > 0:
            kind, true_days, true_state = solve(patch, course.start)
            assert course.kind is kind, course.start
            kinds.add((kind, course.start.predators > 0))
            worst = max(worst, abs(days / true_days - 1))
            pairs = [(course.end, true_state(true_days))]
            pairs += [(course.at(course.day + f * days), true_state(f * days)) for f in (0.1, 0.7)]
            for ours, (food, prey, predators) in pairs:
                worst = max(
                    worst,
                    abs(ours.food - food) / (course.start.food or 1),
                    abs(ours.prey / prey - 1),
                    abs(ours.predators - predators) / (predators or 1),
                )
        course, _, _ = dynamics.after_event(course)
    return worst, kinds


def random_states(count):
    rng = np.random.default_rng(0)
    for _ in range(count):
        food = 0.0 if rng.random() < 0.2 else 10 ** rng.uniform(-5, 0.3)
        prey = 10 ** rng.uniform(0, rng.choice([2.5, 4.5, 6]))
        yield State(food, prey, 10 ** rng.uniform(0, rng.choice([1, 4])))


@pytest.mark.parametrize("name", PARAMETERS)
def test_whole_histories_match_the_solver(name):
    patch = PatchParameters(**PARAMETERS[name])
    results = [worst_error(patch, state) for state in random_states(80)]
    assert max(error for error, _ in results) < TOLERANCE
    seen = set().union(*(kinds for _, kinds in results))
    hunts = (Kind.FOOD_OUT, Kind.PREDATOR_PEAK, Kind.PREY_CRASH, Kind.PREDATORS_LEAVE)
    assert seen >= {(kind, True) for kind in hunts}


@pytest.mark.parametrize(
    "state",
    [
        (1, 60, 1),  # on the prey isocline
        (1, 60.001, 30),  # a moment before the peak
        (0, 60.001, 1),
        (1, 60.5, 5),  # beside the equilibrium
        (1, 59.9, 5.01),
        (1, 1.001, 400),  # a moment before the crash
        (1e-9, 30, 20),
        (1, 20_000, 1),
        (0, 20_000, 1),
        (1000, 5e7, 1),  # near the end of the range
        (0, 5e7, 1),
    ],
)
def test_edge_states_match_the_solver(state):
    assert worst_error(PatchParameters(), State(*state))[0] < TOLERANCE


@pytest.mark.parametrize("food", [0.0, 1.0])
def test_many_restarts_do_not_add_up_to_an_error(food):
    """Every landing restarts the course from a part-way state."""
    patch = PatchParameters()
    dynamics = Dynamics(patch, 0.9, 0.6)
    course = dynamics.course(0.0, State(food, 900.0, 1.0))
    _, peak_day, true_state = solve(patch, course.start)
    for day in np.linspace(0, peak_day, 1000, endpoint=False):
        course = dynamics.course(day, course.at(day))
    assert course.end_day == pytest.approx(peak_day, rel=TOLERANCE)
    assert course.end == pytest.approx(true_state(peak_day), rel=TOLERANCE)


@pytest.mark.parametrize("food", [0.0, 1.0])
def test_a_state_beyond_the_tables_is_refused(food):
    with pytest.raises(EcologyError, match="beyond the range of the tables"):
        Dynamics(PatchParameters(), 0.9, 0.6).course(0.0, State(food, 1e8, 1.0))


def test_tables_are_computed_once_for_equal_parameters():
    assert tables_for(PatchParameters()) is tables_for(PatchParameters())


@pytest.mark.parametrize("family", [(FedOrbits, 0.8, REACH), (StarvedOrbits, 1.0, REACH, -4, -2)])
def test_the_rows_that_were_not_probed_meet_the_tolerance_too(family):
    orbits = family[0](*family[1:])
    rows, cells = tables._times(*family).shape
    mesh = tables._Mesh(orbits, rows, cells // (1 - orbits.first))
    assert max(map(mesh.error_at_edges, range(rows))) <= tables.TOLERANCE
    assert max(map(mesh.error_midway, range(0, rows - 3, 3))) <= tables.TOLERANCE
