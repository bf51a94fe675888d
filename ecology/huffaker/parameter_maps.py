"""From one model's parameters to the next: lumped to occupancy, and occupancy to RPS."""

import math
from functools import lru_cache
from typing import NamedTuple, TypeVar

from ecology.errors import EcologyError
from ecology.huffaker.occupancy_keys import MAX_RADIUS, Colonies, OccupancyKeys
from ecology.huffaker.phase_space import PhaseSpace
from ecology.huffaker.scenario import Grid, MigrationParameters, Scenario
from ecology.huffaker.walk import Walk

COVERED = 0.95  # the fraction of migrants that a mapped neighbourhood must contain

C = TypeVar("C", bound=Colonies)


class Bounds(NamedTuple):
    """Upper bounds on one species' colony, derived from the lumped model."""

    growth_time: float
    decay_time: float
    migrants: float


def largest_colony(scenario: Scenario) -> float:
    """M = a r0/u, the prey that one orange can raise."""
    patch = scenario.patch
    return (patch.prey_birth_rate - patch.prey_death_rate) * scenario.grid.food / patch.food_use


def prey_bounds(scenario: Scenario) -> Bounds:
    """ln(M)/a, ln(M)/d and M (1 - pyrem) pysurvive."""
    patch, walk, most = scenario.patch, scenario.prey_migration, largest_colony(scenario)
    if most <= 1:
        raise EcologyError(
            f"an orange raises only {most:.3g} prey, so there is no colony to map to the "
            "occupancy model; raise grid.food or lower patch.food_use"
        )
    return Bounds(
        math.log(most) / (patch.prey_birth_rate - patch.prey_death_rate),
        math.log(most) / patch.prey_death_rate,
        most * (1 - walk.stay) * walk.survival,
    )


def predator_bounds(scenario: Scenario) -> Bounds:
    """T/2, T/4 and (c'/c) M (1 - pdrem) pdsurvive, where T is the period of small cycles."""
    patch, walk = scenario.patch, scenario.predator_migration
    growth = patch.prey_birth_rate - patch.prey_death_rate
    period = math.tau / math.sqrt(growth * patch.predator_death_rate)
    most = largest_colony(scenario) * patch.predator_growth_rate / patch.predation_rate
    return Bounds(period / 2, period / 4, most * (1 - walk.stay) * walk.survival)


def expected_survival(death_rate: float, mean_search: float) -> float:
    """The chance that an exponential life outlasts an exponential search.

    A migration's ``survival`` should be near it, if migrants die as starving mites do.
    """
    return 1 / (1 + death_rate * mean_search)


def lumped_to_occupancy(scenario: Scenario) -> OccupancyKeys:
    """The scenario's occupancy keys, with times and reaches at the lumped model's bounds."""
    keys, grid = scenario.occupancy, scenario.grid
    mapped = {
        "source": "keys",
        "renewal_time": scenario.replacement.interval * scenario.replacement.groups,
        "prey": _colonies(keys.prey, prey_bounds(scenario), scenario.prey_migration, grid),
        "predators": _colonies(
            keys.predators, predator_bounds(scenario), scenario.predator_migration, grid
        ),
    }
    return keys.model_copy(update=mapped)


@lru_cache(maxsize=16)  # every run of a study asks again
def _colonies(keys: C, bounds: Bounds, migration: MigrationParameters, grid: Grid) -> C:
    walk = Walk(migration, shelves=grid.shelves > 1)
    radius, height = walk.radii(COVERED)
    radius, height = max(radius, 1), min(height, grid.shelves - 1, MAX_RADIUS)
    mapped: dict[str, object] = {"growth_time": bounds.growth_time, "decay_time": bounds.decay_time}
    if radius >= min(max(grid.columns, grid.rows), MAX_RADIUS):
        # The walk crosses the grid, so a migrant is as likely to land on any cell.
        reach = (grid.size - 1) * (1 - (1 - 1 / grid.size) ** bounds.migrants)
        mapped |= {"neighbourhood": "all", "reach": reach}
    else:
        size = (2 * radius + 1) ** 2 * (2 * height + 1) - 1
        reach = min(walk.effective_neighbourhood(bounds.migrants), size)
        mapped |= {"neighbourhood": "square", "reach": reach}
        mapped |= {"radius": radius, "shelf_radius": height}
    return keys.model_copy(update=mapped)


def occupancy_keys(scenario: Scenario) -> OccupancyKeys:
    """What the occupancy model runs with, as ``occupancy.source`` chooses."""
    keys = scenario.occupancy
    return lumped_to_occupancy(scenario) if keys.source == "lumped" else keys


def occupancy_to_rps(keys: OccupancyKeys, orange_share: float = 1.0) -> PhaseSpace:
    """T = GRT + DECT and k = pN, where only ``orange_share`` of the neighbours hold an orange."""
    return PhaseSpace(
        prey_lifetime=keys.prey.growth_time + keys.prey.decay_time,
        predator_lifetime=keys.predators.growth_time + keys.predators.decay_time,
        prey_reach=keys.prey.reach * orange_share,
        predator_reach=keys.predators.reach * orange_share,
        renewal_time=keys.renewal_time,
    )


def phase_space(scenario: Scenario) -> PhaseSpace:
    """The RPS parameters: mapped from the occupancy model, then overridden by ``rps`` keys."""
    grid = scenario.grid
    mapped = occupancy_to_rps(occupancy_keys(scenario), len(grid.orange_cells()) / grid.size)
    given = scenario.rps.model_dump(exclude={"extinction_level"}, exclude_none=True)
    return mapped._replace(**given)


def starting_shares(scenario: Scenario) -> tuple[float, float]:
    """The shares of prey and predator cells at a scattered start. A species that the scenario
    never introduces has none."""
    has_prey = any(
        entry.species == "prey" and entry.count for entry in scenario.introductions.values()
    )
    keys = scenario.occupancy
    prey = keys.prey_share if has_prey else 0.0
    predators = keys.predator_share if scenario.has_predators else 0.0
    return prey, predators
