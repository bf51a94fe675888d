"""Where the migrants of one emigration first land, from a sample of their walk."""

import math

import numpy as np

from ecology.huffaker.scenario import MigrationParameters

SAMPLES = 200_000


class Walk:
    """A sample of where the migrants from one cell first land, on a grid without edges.

    Parameters
    ----------
    migration : Section
        The ``prey_migration`` or ``predator_migration`` of a scenario. Only its search time and its
        spreads are used: every migrant of the sample survives.
    shelves : bool, default False
        Whether migrants also move between shelves.
    samples : int, default 200000
        The number of searches to draw.
    seed : int, default 0
        It is fixed by default, so that what is mapped from a scenario depends on the scenario
        alone.

    Attributes
    ----------
    offsets : ndarray
        A row for each cell on which a migrant landed: its distance in columns, rows and shelves.
    shares : ndarray
        The share of the migrants that landed on each of those cells.

    Examples
    --------
    >>> from ecology.huffaker.scenario import Scenario
    >>> from ecology.huffaker.walk import Walk
    >>> walk = Walk(Scenario().prey_migration, samples=20_000)
    >>> round(walk.share(0, 0), 1), round(walk.share(1, 0), 1)
    (0.3, 0.1)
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
        """Give the share of the migrants that land on one cell.

        Parameters
        ----------
        columns, rows : int
            How far that cell is from their own, with a sign. (0, 0) is their own cell.
        shelves : int, default 0
            The same between shelves.

        Returns
        -------
        float
            From 0 to 1.
        """
        return float(self.shares[(self.offsets == (columns, rows, shelves)).all(axis=1)].sum())

    def effective_neighbourhood(self, migrants: float) -> float:
        """Give the expected number of other cells on which a group of migrants lands.

        Parameters
        ----------
        migrants : float
            The size of the group. A fraction is rounded up or down at random, as in the lumped
            model.

        Returns
        -------
        float
            The expected number of distinct cells, without the one that they left. It is the *reach*
            of the occupancy model.
        """
        shares = self.shares[self.offsets.any(axis=1)]
        fraction, whole = math.modf(migrants)
        return float(np.sum(1 - (1 - shares) ** whole * (1 - fraction * shares)))

    def radii(self, share: float) -> tuple[int, int]:
        """Find the smallest neighbourhood that takes a given share of the migrants.

        Parameters
        ----------
        share : float
            From 0 to 1.

        Returns
        -------
        across : int
            The radius, in cells, of the smallest square that takes that share.
        up : int
            The fewest shelves each way that take that share.
        """
        distances = np.abs(self.offsets)
        across, up = (
            int(np.quantile(distance, share, weights=self.shares, method="inverted_cdf"))
            for distance in (distances[:, :2].max(axis=1), distances[:, 2])
        )
        return across, up
