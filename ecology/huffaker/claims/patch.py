"""Claims about one patch, one search, and Zeigler's bounds that follow from them."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.integrate import quad
from scipy.special import ndtr

from ecology.claims import Claim
from ecology.huffaker import parameter_maps
from ecology.huffaker.patch._lookup import Orbit
from ecology.huffaker.patch.dynamics import Dynamics, State
from ecology.huffaker.patch.history import PatchEvent, patch_history
from ecology.huffaker.scenario import MigrationParameters, Scenario
from ecology.huffaker.walk import SAMPLES, Walk

SYSTEM = "huffaker"
NEAR = 0.25
"""The relative tolerance of a figure, where we have too few runs to give their range."""


def patch_claims(scenario: Scenario) -> Iterator[Claim]:
    """The formulas of the phase plane against the tables, and the tables against the equations."""
    dynamics = Dynamics(scenario.patch, 1.0, 1.0)
    hunt = dynamics.course(0.0, State(1.0, 200.0, 1.0))
    decline = dynamics.course(hunt.end_day, hunt.end)
    path = [
        course.at(day)
        for course in (hunt, decline)
        for day in np.linspace(course.day, course.end_day, 2001)
    ]
    at_prey_peak = max(path, key=lambda state: state.prey).predators
    yield Claim.near(
        SYSTEM, "Predators at the prey's peak: y* = a/c", 5, at_prey_peak, relative=0.01
    )
    at_predator_peak = max(path, key=lambda state: state.predators).prey
    yield Claim.near(
        SYSTEM, "Prey at the predators' peak: x* = d'/c'", 60, at_predator_peak, relative=0.01
    )
    small = Orbit(dynamics.tables.fed, dynamics.prey_threshold, 0.99 * dynamics.predator_threshold)
    period = 2 * parameter_maps.predator_bounds(scenario).growth_time
    yield Claim.near(
        SYSTEM, "Days of a small cycle: 2 pi / sqrt(a d')", period, 2 * small.days(0), relative=0.01
    )

    food, most = scenario.grid.food, parameter_maps.largest_colony(scenario)
    colonies = np.geomspace(dynamics.prey_threshold, most, 20).tolist()
    for predators, case, tolerance in ((0, "prey alone", 1e-6), (1, "with predators", 1e-3)):
        starting_prey = colonies if predators else [1.0, *colonies]
        gap = max(
            _max_relative_error(
                *(patch_history(food, prey, predators, model) for model in ("lumped", "base"))
            )
            for prey in starting_prey
        )
        yield Claim(
            SYSTEM,
            f"Lumped and base models agree event by event, {case} (within {tolerance:g})",
            "up to the tables' error" if predators else "exactly",
            f"largest relative gap {gap:.0e}",
            gap <= tolerance,
            kind="ours",
        )


def _max_relative_error(lumped: list[PatchEvent], base: list[PatchEvent]) -> float:
    """The largest relative difference in a day or a population; infinite if the events differ."""
    if [event.kind for event in lumped] != [event.kind for event in base]:
        return math.inf
    ours, exact = (
        np.array([(event.day, event.prey, event.predators) for event in events])
        for events in (lumped, base)
    )
    return float(np.max(np.abs(ours - exact) / np.maximum(exact, 1)))


def migration_claims(scenario: Scenario) -> Iterator[Claim]:
    """The sampled walk, on which the bounds rest, against the integral of its rules.

    The report's own shares cannot be tested, as it does not give the parameters of that walk.
    """
    walk = Walk(scenario.prey_migration)
    for columns, where in enumerate(("their own cell", "the next cell in one direction")):
        exact = _landing_share(scenario.prey_migration, columns)
        error = math.sqrt(exact * (1 - exact) / SAMPLES)
        ours = walk.share(columns, 0)
        yield Claim(
            SYSTEM,
            f"Per cent of searching prey that land on {where}, sampled against integrated "
            "(within 3 standard errors)",
            100 * exact,
            100 * ours,
            abs(ours - exact) <= 3 * error,
            kind="ours",
        )


def _landing_share(migration: MigrationParameters, columns: int) -> float:
    """The chance that a search ends in its own row, so many columns on."""

    def density(searches: float) -> float:
        spread = migration.horizontal_spread * math.sqrt(searches * migration.mean_search)
        along, across = (
            ndtr((at + 0.5) / spread) - ndtr((at - 0.5) / spread) for at in (columns, 0)
        )
        return float(math.exp(-searches) * along * across)

    return float(quad(density, 0, math.inf)[0])


def bound_claims(scenario: Scenario) -> Iterator[Claim]:
    """The occupancy model's published parameters against those mapped from the lumped model."""
    given, mapped = scenario.occupancy, parameter_maps.lumped_to_occupancy(scenario)
    times = {
        "GRT1 is at most ln(M)/a": (given.prey.growth_time, mapped.prey.growth_time),
        "DECT1 is at most ln(M)/d": (given.prey.decay_time, mapped.prey.decay_time),
        "GRT2 is at most T/2": (given.predators.growth_time, mapped.predators.growth_time),
        "DECT2 is at most T/4": (given.predators.decay_time, mapped.predators.decay_time),
    }
    for claim, (days, bound) in times.items():
        yield Claim(SYSTEM, claim, days, f"bound {bound:.1f}", days <= bound)
    for who, most, colonies in (("prey", 25, mapped.prey), ("predators", 12, mapped.predators)):
        claim = f"Effective neighbourhood of the {who} from the largest colony, by sampling"
        yield Claim(SYSTEM, claim, f"at most {most}", colonies.reach, colonies.reach <= most)
