"""Zeigler's claims about one patch, one search, and the bounds that follow from them."""

import math
from collections.abc import Iterator

import numpy as np

from ecology.claims import Claim
from ecology.huffaker import parameter_maps
from ecology.huffaker.catalog import load_scenario
from ecology.huffaker.patch._lookup import Orbit
from ecology.huffaker.patch.dynamics import Dynamics, Kind, State
from ecology.huffaker.patch.history import PatchEvent, patch_history
from ecology.huffaker.scenario import Scenario
from ecology.huffaker.walk import Walk

SYSTEM = "huffaker"
NEAR = 0.25
"""A simulated figure agrees if it is within this share of the published one."""


def patch_claims(scenario: Scenario) -> Iterator[Claim]:
    """The formulas of the phase plane against the tables, and the tables against the equations."""
    dynamics = Dynamics(scenario.patch, 1.0, 1.0)
    hunt = dynamics.course(0.0, State(1.0, 200.0, 1.0))
    path = [hunt.at(day) for day in np.linspace(0, hunt.end_day, 2001)]
    at_prey_peak = max(path, key=lambda state: state.prey).predators
    yield Claim.near(
        SYSTEM, "Predators at the prey's peak: y* = a/c", 5, at_prey_peak, relative=0.01
    )
    yield Claim.near(
        SYSTEM,
        "Prey at the predators' peak, base model: x* = d'/c'",
        60,
        patch_history(1, 200, 1, model="base")[0].prey,
        relative=0.01,
    )
    small = Orbit(dynamics.tables.fed, dynamics.prey_threshold, 0.99 * dynamics.predator_threshold)
    period = 2 * parameter_maps.predator_bounds(scenario).growth_time
    yield Claim.near(
        SYSTEM, "Days of a small cycle: 2 pi / sqrt(a d')", period, 2 * small.days(0), relative=0.01
    )

    food, most = scenario.grid.food, parameter_maps.largest_colony(scenario)
    colonies = np.geomspace(dynamics.prey_threshold, most, 20).tolist()
    invaded = [patch_history(food, prey, 1) for prey in colonies]
    wiped = sum(any(event.kind is Kind.PREY_CRASH for event in events) for events in invaded)
    yield Claim(
        SYSTEM,
        "On one patch, predators wipe the prey out",
        "always",
        f"in {wiped} of {len(colonies)} colonies of {colonies[0]:.0f} to {most:.0f} prey",
        wiped == len(colonies),
    )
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
    """Where migrants land, and whether as many survive as their death rates imply."""
    walk = Walk(scenario.prey_migration)
    yield Claim.near(
        SYSTEM,
        "Per cent of migrants that land on their own cell, taking the prey's walk",
        24.2,
        100 * walk.share(0, 0),
        absolute=round(196 * math.sqrt(0.242 * 0.758 / 1000), 1),  # 95%, for his 1000 migrants
    )
    beside = 25 * sum(walk.share(*step) for step in ((1, 0), (-1, 0), (0, 1), (0, -1)))
    claim = "Per cent that land on each of the four nearest cells"
    yield Claim(SYSTEM, claim, "6.2 to 8.6", beside, 6.2 <= beside <= 8.6)

    patch = scenario.patch
    searches = {
        "prey": (scenario.prey_migration, patch.prey_death_rate),
        "predators": (scenario.predator_migration, patch.predator_death_rate),
        "prey without barriers": (
            load_scenario("huffaker-prey-only").prey_migration,
            patch.prey_death_rate,
        ),
    }
    for who, (migration, death_rate) in searches.items():
        expected = parameter_maps.expected_survival(death_rate, migration.mean_search)
        claim = f"Survival of searching {who} is 1/(1 + death rate x mean search)"
        yield Claim.near(SYSTEM, claim, migration.survival, expected, relative=NEAR)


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
        claim = f"Effective neighbourhood of the {who}, by sampling the walk"
        yield Claim(SYSTEM, claim, f"at most {most}", colonies.reach, colonies.reach <= most)
