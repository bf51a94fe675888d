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
    """Give the chance to survive a search, if migrants die as starving mites do.

    It is a check on the ``survival`` of a migration, and no model uses it.

    Parameters
    ----------
    death_rate : float
        The rate at which a mite without food dies, per day.
    mean_search : float
        The mean of the exponential search time, in days.

    Returns
    -------
    float
        ``1 / (1 + death_rate * mean_search)``.

    Examples
    --------
    >>> from ecology.huffaker.parameter_maps import expected_survival
    >>> round(expected_survival(death_rate=0.3, mean_search=13), 2)
    0.2
    """
    return 1 / (1 + death_rate * mean_search)


def lumped_to_occupancy(scenario: Scenario) -> OccupancyKeys:
    """Derive the parameters of the occupancy model from those of the lumped model.

    The times and reaches are set to the bounds that the lumped model gives them, and the renewal
    time to a whole cycle of replacement. ``occupancy.source = "lumped"`` runs with these values.

    Parameters
    ----------
    scenario : Scenario
        The universe.

    Returns
    -------
    Section
        A copy of ``scenario.occupancy`` with the derived times, reaches and neighbourhoods.

    Raises
    ------
    EcologyError
        If an orange raises no more than one prey, so that there is no colony.

    Notes
    -----
    A reach is the `Walk.effective_neighbourhood` of a colony's migrants, from 200,000 searches with
    a fixed seed. The neighbourhood is our choice: the smallest square that takes 95% of the
    migrants or, if that spans the grid, all cells alike.

    Examples
    --------
    >>> from ecology.huffaker.parameter_maps import lumped_to_occupancy
    >>> from ecology.huffaker.scenario import Scenario
    >>> keys = lumped_to_occupancy(Scenario())
    >>> round(keys.prey.growth_time, 1), keys.renewal_time
    (27.5, 44.0)
    """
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
    """Derive the parameters of the RPS model from those of the occupancy model.

    A colony's lifetime is its growth time plus its decay time.

    Parameters
    ----------
    keys : Section
        The table ``occupancy`` of a scenario, or the result of
        `ecology.huffaker.parameter_maps.lumped_to_occupancy`.
    orange_share : float, default 1
        The share of the cells that hold an orange. Both reaches are multiplied by it.

    Returns
    -------
    ecology.huffaker.phase_space.PhaseSpace
        The equations with those parameters.

    Examples
    --------
    >>> from ecology.huffaker.parameter_maps import occupancy_to_rps
    >>> from ecology.huffaker.scenario import Scenario
    >>> model = occupancy_to_rps(Scenario().occupancy, orange_share=0.5)
    >>> model.prey_lifetime, model.prey_reach
    (40.0, 12.0)
    """
    return PhaseSpace(
        prey_lifetime=keys.prey.growth_time + keys.prey.decay_time,
        predator_lifetime=keys.predators.growth_time + keys.predators.decay_time,
        prey_reach=keys.prey.reach * orange_share,
        predator_reach=keys.predators.reach * orange_share,
        renewal_time=keys.renewal_time,
    )


def phase_space(scenario: Scenario) -> PhaseSpace:
    """Give the RPS model that a scenario runs with.

    Its parameters are derived from the occupancy model, and any that the table ``rps`` sets replace
    them.

    Parameters
    ----------
    scenario : Scenario
        The universe.

    Returns
    -------
    ecology.huffaker.phase_space.PhaseSpace
        The equations with those parameters.

    Raises
    ------
    EcologyError
        If ``occupancy.source`` is "lumped" and an orange raises no more than one prey.

    Examples
    --------
    >>> from ecology.huffaker.catalog import load_scenario
    >>> from ecology.huffaker.parameter_maps import phase_space
    >>> model = phase_space(load_scenario("huffaker-1958", ["rps.predator_reach=8"]))
    >>> model.prey_reach, model.predator_reach
    (24.0, 8.0)
    """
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
