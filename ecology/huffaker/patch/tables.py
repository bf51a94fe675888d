"""Computing the Lotka-Volterra tables, once for each set of patch parameters."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecology.errors import EcologyError
from ecology.huffaker.patch._lookup import Table, Times
from ecology.huffaker.patch._orbits import FedOrbits, Orbits, StarvedOrbits
from ecology.huffaker.scenario import PatchParameters

Array = NDArray[np.float64]

# The largest orbit in the tables has about this many times x* prey.
REACH = 1e6
# The relative error allowed in the interpolated *pace*, d(time)/d(position) along an orbit.
TOLERANCE = 1e-6
MAX_CELLS = 1_100_000
# Where in a cell the pace is sampled: the Gauss-Legendre nodes, best for its integral.
NODES = (np.polynomial.legendre.leggauss(5)[0] + 1) / 2
_FIT = np.linalg.inv(np.vander(NODES)).T
# The number of evenly spaced rows that start the search for the row with the largest error.
_PROBES = 16


class Tables(NamedTuple):
    fed: Table
    starved: Table


@lru_cache(maxsize=8)
def tables_for(patch: PatchParameters) -> Tables:
    """The tables with food and without."""
    rate = patch.predator_death_rate
    prey_unit = rate / patch.predator_growth_rate
    growth, decay = patch.prey_birth_rate - patch.prey_death_rate, patch.prey_death_rate

    def table(times: Times, prey_rate: float) -> Table:
        return Table(
            times,
            prey_unit,
            predator_unit=prey_rate / patch.predation_rate,
            day_unit=1 / rate,
            food_unit=patch.food_use / patch.predator_growth_rate,
        )

    last = -math.log(prey_unit), math.log(patch.predation_rate) - math.log(decay)
    return Tables(
        table(_times(FedOrbits, growth / rate, REACH), growth),
        table(_times(StarvedOrbits, decay / rate, REACH, *last), decay),
    )


@lru_cache(maxsize=16)
def _times(family: Callable[..., Orbits], *shape: float) -> Times:
    """The times on a mesh that is fine enough. Parameters with the same ratios share them."""
    orbits = family(*shape)
    rows, cells_per_unit = 128, 32
    while rows * cells_per_unit * (1 - orbits.first) <= MAX_CELLS:
        mesh = _Mesh(orbits, rows, cells_per_unit)
        # A fit is worst at the edges of its cell, and midway between rows.
        worst_fit = _worst_row(mesh.error_at_edges, rows)
        if mesh.error_at_edges(worst_fit) > TOLERANCE:
            cells_per_unit *= 2
            continue
        suspects = _worst_row(mesh.error_of_cubic, rows - 3), min(worst_fit, rows - 4)
        if all(mesh.error_midway(row) <= TOLERANCE for row in suspects):
            return Times(orbits, rows, len(mesh.edges), mesh.times)
        rows *= 2
    raise EcologyError(
        "the patch rates are too far apart for accurate tables: bring patch.prey_death_rate, "
        "patch.prey_birth_rate minus it, and patch.predation_rate nearer to "
        "patch.predator_death_rate"
    )


def _worst_row(error: Callable[[int], float], rows: int) -> int:
    """The row with the largest error, or any that is well past the tolerance.

    Errors change smoothly with the level, so the search closes in on the worst of a few probes.
    """
    errors: dict[int, float] = {}
    stride = rows // _PROBES
    probes: list[int] = [rows - 1, *range(0, rows, stride)]
    while probes:
        for row in probes:
            errors[row] = error(row)
            if errors[row] > 2 * TOLERANCE:
                return row
        worst = max(errors, key=errors.__getitem__)
        stride = (stride + 1) // 2
        nearby = (worst - stride, worst + stride)
        probes = [row for row in nearby if 0 <= row < rows and row not in errors]
    return worst


class _Mesh:
    """Rows and cells laid over a family of orbits, with a fit to the pace in each cell."""

    def __init__(self, orbits: Orbits, rows: int, cells_per_unit: int) -> None:
        self.orbits = orbits
        self.cells_per_unit = cells_per_unit
        self.levels = np.linspace(0, orbits.top_level, rows)
        self.edges = np.arange(orbits.first * cells_per_unit, cells_per_unit) / cells_per_unit

    def times(self, row: int) -> Array:
        """Each cell's time polynomial, with time 0 at the predator maximum.

        Sums run outwards from there. The far ends of a large orbit take so long that
        counting from one of them would round the quick part away.
        """
        peak = -self.orbits.first * self.cells_per_unit
        powers = self._paces(row) / self.cells_per_unit / np.arange(len(NODES), 0, -1)
        spans = powers.sum(axis=1)
        starts = np.zeros_like(spans)
        starts[:peak] = -np.cumsum(spans[peak - 1 :: -1])[::-1]
        starts[peak + 1 :] = np.cumsum(spans[peak:-1])
        return np.column_stack([powers, starts])

    def error_at_edges(self, row: int) -> float:
        return self._error(self._paces(row)[:, -1], self.levels[row])

    def error_midway(self, first: int) -> float:
        """The error in the middle of the four rows from ``first`` on."""
        fitted = [self._paces(row)[:, -1] for row in range(first, first + 4)]
        return self._error_between(np.array(fitted), first)

    def error_of_cubic(self, first: int) -> float:
        """The part of ``error_midway`` that exact rows would have too. It is cheap to find."""
        exact, _ = self.orbits.sample(self.levels[first : first + 4], self.edges)
        return self._error_between(exact, first)

    def _paces(self, row: int) -> Array:
        nodes = np.add.outer(self.edges, NODES / self.cells_per_unit)
        samples, _ = self.orbits.sample(self.levels[row : row + 1], nodes.ravel())
        return samples.reshape(nodes.shape) @ _FIT

    def _error_between(self, paces: Array, first: int) -> float:
        midway = (9 * (paces[1] + paces[2]) - paces[0] - paces[3]) / 16
        return self._error(midway, (self.levels[first + 1] + self.levels[first + 2]) / 2)

    def _error(self, paces: Array, level: float) -> float:
        """The largest relative error of ``paces`` at the edges that a patch can reach."""
        exact, reached = self.orbits.sample(np.array([level]), self.edges)
        with np.errstate(all="ignore"):
            error = float(np.max(np.abs(paces - exact) / exact, where=reached, initial=0.0))
        return math.inf if math.isnan(error) else error
