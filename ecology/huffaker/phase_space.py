"""The equations of the random phase-space (RPS) model, and their equilibria.

The shares of the oranges with prey (x), with predators (y), empty (z) and bare (w) follow::

    dx/dt = -x/T1 + k1 z x/T1 - k2 x y/T2
    dy/dt = -y/T2 + k2 x y/T2
    dz/dt = w/RT - k1 z x/T1 + y/T2         w = 1 - x - y - z
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Shares(NamedTuple):
    """A state of the RPS model: the shares of the oranges in three states. The rest are bare.

    Parameters
    ----------
    prey : float
        x, the share with a colony of prey.
    predators : float
        y, the share with a colony of predators.
    empty : float
        z, the share with food and no mites.

    Examples
    --------
    >>> from ecology.huffaker.phase_space import Shares
    >>> bare = 1 - sum(Shares(prey=0.25, predators=0.125, empty=0.5))
    >>> bare
    0.125
    """

    prey: float
    predators: float
    empty: float


class PhaseSpace(NamedTuple):
    """The equations of the random phase-space (RPS) model, for one set of parameters.

    Parameters
    ----------
    prey_lifetime : float
        T1, the days for which a colony of prey holds its orange.
    predator_lifetime : float
        T2, the same for predators.
    prey_reach : float
        k1, the number of other oranges that the migrants of one prey colony reach.
    predator_reach : float
        k2, the same for predators.
    renewal_time : float
        RT, the mean number of days until a bare orange has food again.

    Examples
    --------
    Where both species last, the prey hold 1 / ``predator_reach`` of the oranges.

    >>> from ecology.huffaker.phase_space import PhaseSpace
    >>> model = PhaseSpace(40, 7, prey_reach=4, predator_reach=8, renewal_time=44)
    >>> rest = model.equilibrium()
    >>> rest.prey, bool(model.eigenvalues(rest).real.max() < 0)
    (0.125, True)
    """

    prey_lifetime: float
    predator_lifetime: float
    prey_reach: float
    predator_reach: float
    renewal_time: float

    def growth(self, shares: Shares) -> tuple[float, float, float]:
        """Evaluate the equations at a state.

        Parameters
        ----------
        shares : Shares
            The state (x, y, z).

        Returns
        -------
        tuple of float
            The rates of change of ln x, ln y and z, per day.
        """
        x, y, z = shares
        t1, t2, k1, k2, renewal = self
        return (
            (k1 * z - 1) / t1 - k2 * y / t2,
            (k2 * x - 1) / t2,
            (1 - x - y - z) / renewal - k1 * z * x / t1 + y / t2,
        )

    def prey_equilibrium(self) -> Shares:
        """Find the equilibrium without predators.

        Returns
        -------
        Shares
            z = 1/k1 and x = (1 - 1/k1) / (1 + RT/T1). Prey with a reach of 1 or less die out, and
            then every orange is empty.
        """
        t1, _, k1, _, renewal = self
        if k1 <= 1:
            return Shares(0.0, 0.0, 1.0)
        return Shares((1 - 1 / k1) / (1 + renewal / t1), 0.0, 1 / k1)

    def equilibrium(self) -> Shares:
        """Find the equilibrium with both species, if there is one.

        Predators can invade if the prey alone hold more than 1/k2 of the oranges.

        Returns
        -------
        Shares
            x = 1/k2 and y = (1 - 1/k1 - (1 + RT/T1)/k2) / (1 + k2 T1/(k1 T2)). If predators cannot
            invade, the equilibrium of the prey alone.
        """
        t1, t2, k1, k2, renewal = self
        alone = self.prey_equilibrium()
        if k2 * alone.prey <= 1:
            return alone
        y = (1 - 1 / k1 - (1 + renewal / t1) / k2) / (1 + k2 * t1 / (k1 * t2))
        return Shares(1 / k2, y, (1 + y * k2 * t1 / t2) / k1)

    def prey_isocline(self, prey: NDArray[np.float64]) -> NDArray[np.float64]:
        """Find the shares of predators at which the prey and the empty oranges are at rest.

        Parameters
        ----------
        prey : ndarray
            Values of x. The model's ``predator_reach`` must be above 0.

        Returns
        -------
        ndarray
            For each x, the y at which dx/dt = dz/dt = 0; NaN where that is not from 0 to 1.
        """
        t1, t2, k1, k2, renewal = self
        # Put k1 z = 1 + k2 y T1/T2, from dx/dt = 0, into dz/dt = 0, which is then linear in y.
        slope = k1 / renewal + k2 * t1 / (t2 * renewal) + k1 * (k2 * prey - 1) / t2
        with np.errstate(divide="ignore", invalid="ignore"):
            predators = ((k1 - 1 - k1 * prey) / renewal - k1 * prey / t1) / slope
        return np.where((predators >= 0) & (predators <= 1), predators, np.nan)

    def eigenvalues(self, shares: Shares) -> NDArray[np.complex128]:
        """Find the eigenvalues of the Jacobian at a state.

        Parameters
        ----------
        shares : Shares
            The state, usually an equilibrium.

        Returns
        -------
        ndarray of complex
            Three values, per day. An equilibrium is stable if all their real parts are negative.
        """
        x, y, z = shares
        t1, t2, k1, k2, renewal = self
        prey_rate, predator_rate, _ = self.growth(shares)
        jacobian = [
            [prey_rate, -k2 * x / t2, k1 * x / t1],
            [k2 * y / t2, predator_rate, 0],
            [-1 / renewal - k1 * z / t1, 1 / t2 - 1 / renewal, -1 / renewal - k1 * x / t1],
        ]
        return np.linalg.eigvals(jacobian).astype(np.complex128)
