"""Where the migrants of one emigration first land, from a sample of their walk."""

import math

import numpy as np

from ecology.huffaker.scenario import MigrationParameters

SAMPLES = 200_000


class Walk:
    """The ends of many searches from one cell, on a grid without edges.

    With ``shelves`` false there is no vertical move. The seed is fixed unless given, so that
    what is mapped from a scenario is a function of the scenario alone.
    """

    def __init__(
        self,
        migration: MigrationParameters,
        *,
        shelves: bool = False,
        samples: int = SAMPLES,
        seed: int = 0,
    ) -> None:
        generator = np.random.default_rng(seed)
        roots = np.sqrt(generator.exponential(migration.mean_search, (samples, 1)))
        across = migration.horizontal_spread
        spreads = (across, across, migration.vertical_spread if shelves else 0.0)
        ends = np.rint(roots * spreads * generator.normal(size=(samples, 3))).astype(np.int64)
        ends = ends[np.lexsort(ends.T)]  # np.unique along an axis takes five times as long
        firsts = np.flatnonzero(np.r_[True, np.diff(ends, axis=0).any(axis=1)])
        self.offsets = ends[firsts]
        """Columns, rows and shelves to each cell on which a migrant landed."""
        self.shares = np.diff(firsts, append=samples) / samples
        """The share of the migrants that landed on each."""

    def share(self, columns: int, rows: int, shelves: int = 0) -> float:
        """The share of the migrants that land so far from their own cell."""
        return float(self.shares[(self.offsets == (columns, rows, shelves)).all(axis=1)].sum())

    def effective_neighbourhood(self, migrants: float) -> float:
        """The expected number of distinct cells, other than their own, that ``migrants`` reach.

        Their number is rounded up or down at random, as in the lumped model.
        """
        shares = self.shares[self.offsets.any(axis=1)]
        fraction, whole = math.modf(migrants)
        return float(np.sum(1 - (1 - shares) ** whole * (1 - fraction * shares)))

    def radii(self, share: float) -> tuple[int, int]:
        """The radius of the smallest square, and of the fewest shelves, that each take ``share``
        of the migrants."""
        distances = np.abs(self.offsets)
        across, up = (
            int(np.quantile(distance, share, weights=self.shares, method="inverted_cdf"))
            for distance in (distances[:, :2].max(axis=1), distances[:, 2])
        )
        return across, up
