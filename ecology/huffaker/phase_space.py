"""The equations of the random phase-space (RPS) model, and their equilibria.

The shares of the oranges with prey (x), with predators (y), empty (z) and bare (w) follow

    dx/dt = -x/T1 + k1 z x/T1 - k2 x y/T2
    dy/dt = -y/T2 + k2 x y/T2
    dz/dt = w/RT - k1 z x/T1 + y/T2         w = 1 - x - y - z
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Shares(NamedTuple):
    """x, y and z."""

    prey: float
    predators: float
    empty: float


class PhaseSpace(NamedTuple):
    """The parameters T1, T2, k1, k2 and RT."""

    prey_lifetime: float
    predator_lifetime: float
    prey_reach: float
    predator_reach: float
    renewal_time: float

    def growth(self, shares: Shares) -> tuple[float, float, float]:
        """(dx/dt)/x, (dy/dt)/y and dz/dt: the rates of ln x, ln y and z."""
        x, y, z = shares
        t1, t2, k1, k2, renewal = self
        return (
            (k1 * z - 1) / t1 - k2 * y / t2,
            (k2 * x - 1) / t2,
            (1 - x - y - z) / renewal - k1 * z * x / t1 + y / t2,
        )

    def prey_equilibrium(self) -> Shares:
        """The equilibrium without predators. Prey with a reach of 1 or less die out."""
        t1, _, k1, _, renewal = self
        if k1 <= 1:
            return Shares(0.0, 0.0, 1.0)
        return Shares((1 - 1 / k1) / (1 + renewal / t1), 0.0, 1 / k1)

    def equilibrium(self) -> Shares:
        """The coexistence equilibrium or, if predators cannot invade, that of the prey alone."""
        t1, t2, k1, k2, renewal = self
        alone = self.prey_equilibrium()
        if k2 * alone.prey <= 1:
            return alone
        y = (1 - 1 / k1 - (1 + renewal / t1) / k2) / (1 + k2 * t1 / (k1 * t2))
        return Shares(1 / k2, y, (1 + y * k2 * t1 / t2) / k1)

    def prey_isocline(self, prey: NDArray[np.float64]) -> NDArray[np.float64]:
        """For each x, the y at which dx/dt = dz/dt = 0. It needs k2 above 0."""
        t1, t2, k1, k2, renewal = self
        # Put k1 z = 1 + k2 y T1/T2, from dx/dt = 0, into dz/dt = 0, which is then linear in y.
        slope = k1 / renewal + k2 * t1 / (t2 * renewal) + k1 * (k2 * prey - 1) / t2
        with np.errstate(divide="ignore", invalid="ignore"):
            predators = ((k1 - 1 - k1 * prey) / renewal - k1 * prey / t1) / slope
        return np.where((predators >= 0) & (predators <= 1), predators, np.nan)

    def eigenvalues(self, shares: Shares) -> NDArray[np.complex128]:
        """The Jacobian's eigenvalues, per day. Negative real parts mean a stable equilibrium."""
        x, y, z = shares
        t1, t2, k1, k2, renewal = self
        prey_rate, predator_rate, _ = self.growth(shares)
        jacobian = [
            [prey_rate, -k2 * x / t2, k1 * x / t1],
            [k2 * y / t2, predator_rate, 0],
            [-1 / renewal - k1 * z / t1, 1 / t2 - 1 / renewal, -1 / renewal - k1 * x / t1],
        ]
        return np.linalg.eigvals(jacobian).astype(np.complex128)
