"""Computing the Lotka-Volterra tables, once for each set of patch parameters."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecology._lookup import Table
from ecology._orbits import FedOrbits, Orbits, StarvedOrbits
from ecology.errors import EcologyError
from ecology.huffaker.scenario import PatchParameters

Array = NDArray[np.float64]

# The largest orbit in the tables has about this many times x* prey.
REACH = 1e6
# A table is refined until its pace is this close (relative) between its rows and nodes.
TOLERANCE = 1e-6
MAX_CELLS = 1_100_000
# Where in a cell the pace is taken: the Gauss-Legendre nodes, best for its integral.
NODES = (np.polynomial.legendre.leggauss(5)[0] + 1) / 2


class Tables(NamedTuple):
    fed: Table
    starved: Table


@lru_cache(maxsize=8)
def tables_for(patch: PatchParameters) -> Tables:
    """The tables with food and without."""
    rate = patch.predator_death_rate
    prey_unit = rate / patch.predator_growth_rate
    growth, decay = patch.prey_birth_rate - patch.prey_death_rate, patch.prey_death_rate

    def table(orbits: Orbits, prey_rate: float) -> Table:
        return Table(
            orbits,
            _times(orbits),
            prey_unit,
            predator_unit=prey_rate / patch.predation_rate,
            day_unit=1 / rate,
            food_unit=patch.food_use / patch.predator_growth_rate,
        )

    last = -math.log(prey_unit), math.log(patch.predation_rate) - math.log(decay)
    return Tables(
        table(FedOrbits(growth / rate, REACH), growth),
        table(StarvedOrbits(decay / rate, REACH, *last), decay),
    )


def _times(orbits: Orbits) -> Array:
    """Fit the pace in each cell, on a grid that grows until it is fine enough; then sum it."""
    rows, cells_per_unit = 128, 32
    while rows * cells_per_unit * (1 - orbits.first) <= MAX_CELLS:
        levels = np.linspace(0, orbits.top_level, rows)
        edges = np.arange(orbits.first * cells_per_unit, cells_per_unit) / cells_per_unit
        samples, _ = orbits.sample(levels, np.add.outer(edges, NODES / cells_per_unit).ravel())
        paces = samples.reshape(rows, len(edges), -1) @ np.linalg.inv(np.vander(NODES)).T

        # A fit is worst at the edges of its cell, and midway between rows.
        at_edges = paces[:, :, -1]
        midway = (9 * (at_edges[1:-2] + at_edges[2:-1]) - at_edges[:-3] - at_edges[3:]) / 16
        if not _is_close(at_edges, *orbits.sample(levels, edges)):
            cells_per_unit *= 2
        elif not _is_close(midway, *orbits.sample((levels[1:-2] + levels[2:-1]) / 2, edges)):
            rows *= 2
        else:
            return _integrate(paces / cells_per_unit, peak=-orbits.first * cells_per_unit)
    raise EcologyError(
        "the patch rates are too far apart for accurate tables: bring patch.prey_death_rate, "
        "patch.prey_birth_rate minus it, and patch.predation_rate nearer to "
        "patch.predator_death_rate"
    )


def _is_close(fitted: Array, exact: Array, reached: NDArray[np.bool_]) -> bool:
    return bool(np.all(np.abs(fitted - exact) <= TOLERANCE * exact, where=reached))


def _integrate(paces: Array, peak: int) -> Array:
    """Each cell's time polynomial, with time 0 where cell number ``peak`` begins.

    Sums run outwards from there. The far ends of a large orbit take so long that
    counting from one of them would round the quick part away.
    """
    powers = paces / np.arange(len(NODES), 0, -1)
    spans = powers.sum(axis=2)
    starts = np.zeros_like(spans)
    starts[:, :peak] = -np.cumsum(spans[:, peak - 1 :: -1], axis=1)[:, ::-1]
    starts[:, peak + 1 :] = np.cumsum(spans[:, peak:-1], axis=1)
    return np.concatenate([powers, starts[:, :, np.newaxis]], axis=2)
