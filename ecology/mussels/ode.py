"""The differential equations of a mussel bed, and their equilibria.

The state is (S, N, P): the summed length of the mussels in mm, their number, and the number of
predators, each per cell.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, minimize_scalar

from ecology.errors import EcologyError
from ecology.mussels.parameters import Parameters

Floats = NDArray[np.float64]

MAX_EVALUATIONS = 500_000
_GRID = 600  # sizes at which the curve of equilibria is searched for turning points


class Equilibrium(NamedTuple):
    """A state at which the equations are at rest.

    Attributes
    ----------
    attack_rate : float
        The attack rate at which it is an equilibrium.
    size : float
        S, the summed length of the mussels, in mm per cell.
    mussels : float
        N, the mussels per cell.
    predators : float
        P, the predators per cell.
    stable : bool
        Whether every eigenvalue of the Jacobian has a negative real part. False at a fold.
    """

    attack_rate: float
    size: float
    mussels: float
    predators: float
    stable: bool


def derivatives(p: Parameters, state: Sequence[float]) -> tuple[float, float, float]:
    """Evaluate the equations at a state.

    Parameters
    ----------
    p : ecology.mussels.Parameters
        The rates.
    state : sequence of float
        (S, N, P).

    Returns
    -------
    tuple of float
        The rates of change of S, N and P, per day.

    Examples
    --------
    An empty bed gains a mussel of 1 mm, and 0.01 predators, per cell and day.

    >>> from ecology.mussels import Parameters, ode
    >>> ode.derivatives(Parameters(), (0, 0, 0))
    (1.0, 1.0, 0.01)
    """
    size, mussels, predators = state
    food = max(size, 0.0)  # a solver may try a size below 0
    deaths = p.mortality + p.exposure(food) * predators
    settlers = p.settlement_rate * (1 - mussels / p.capacity)
    growth = p.growth_rate * (p.maximum_size * mussels - size)
    return (
        p.settlement_size * settlers + growth - deaths * size,
        settlers - deaths * mussels,
        p.arrival_rate - predators / p.stay(food),
    )


def jacobian(p: Parameters, state: Sequence[float]) -> Floats:
    """Compute the Jacobian of the equations at a state.

    Parameters
    ----------
    p : ecology.mussels.Parameters
        The rates.
    state : sequence of float
        (S, N, P).

    Returns
    -------
    ndarray
        3 by 3. Row i has the derivatives of the i-th rate of change by S, N and P.

    Examples
    --------
    The middle equilibrium has one direction in which it repels.

    >>> import numpy as np
    >>> from ecology.mussels import Parameters, ode
    >>> matrix = ode.jacobian(Parameters(), Parameters().state_at(64.087))
    >>> int((np.linalg.eigvals(matrix).real > 0).sum())
    1
    """
    size, mussels, predators = state
    food = max(size, 1e-12)
    exposure, leaving = p.exposure(food), 1 / p.stay(food)
    deaths = p.mortality + exposure * predators
    shelter = p.protection * exposure * predators
    crowding = p.settlement_rate / p.capacity
    stay_is_clamped = p.stay(food) == p.stay(0.0)
    departure_slope = 0 if stay_is_clamped else predators * leaving * (1 / food - p.protection)
    return np.array(
        [
            [
                shelter * size - p.growth_rate - deaths,
                p.growth_rate * p.maximum_size - p.settlement_size * crowding,
                -exposure * size,
            ],
            [shelter * mussels, -crowding - deaths, -exposure * mussels],
            [departure_slope, 0, -leaving],
        ]
    )


def solve(p: Parameters, size: float, days: Floats) -> Floats:
    """Solve the equations from a given size, by SciPy's Radau method.

    Parameters
    ----------
    p : ecology.mussels.Parameters
        The rates.
    size : float
        S on day 0, in mm per cell. N and P start at rest for it, as `Parameters.state_at` gives
        them.
    days : array_like
        The days on which to give the state, in ascending order from 0 or later.

    Returns
    -------
    ndarray
        Three rows, of S, N and P, with a column for each day.

    Raises
    ------
    EcologyError
        If the solver fails, or needs more than 500,000 evaluations.

    Examples
    --------
    A bed of 50 mm per cell is grazed down to the lower equilibrium.

    >>> from ecology.mussels import Parameters, ode
    >>> size, mussels, predators = ode.solve(Parameters(), 50, [0, 5000])
    >>> size.round(1).tolist()
    [50.0, 9.4]
    """
    evaluations = 0

    def slope(_: float, state: Floats) -> tuple[float, float, float]:
        nonlocal evaluations
        evaluations += 1
        if evaluations > MAX_EVALUATIONS:
            raise EcologyError(
                f"the equations need over {MAX_EVALUATIONS:,} evaluations; shorten the run"
            )
        return derivatives(p, state.tolist())

    solution = solve_ivp(
        slope,
        (0.0, float(days[-1])),
        np.array(p.state_at(size)),
        method="Radau",  # stiff: predators come and go in hours, and mussels grow for years
        t_eval=days,
        jac=lambda _, state: jacobian(p, state.tolist()),
        rtol=1e-7,
        atol=1e-11,
    )
    if not solution.success:
        raise EcologyError(f"the equations cannot be solved at these rates: {solution.message}")
    return np.maximum(solution.y, 0.0)


def equilibria(p: Parameters | None = None) -> list[Equilibrium]:
    """Find every equilibrium of the equations.

    Parameters
    ----------
    p : ecology.mussels.Parameters, optional
        The rates; by default the published ones.

    Returns
    -------
    list of Equilibrium
        In order of size.

    Examples
    --------
    >>> from ecology.mussels import ode
    >>> [(round(each.size, 1), each.stable) for each in ode.equilibria()]
    [(9.4, True), (64.1, False), (159.9, True)]
    """
    p = p or Parameters()

    def balance(size: float) -> float:
        return derivatives(p, (size, p.steady_mussels(size), p.steady_predators(size)))[0]

    # Between two turning points of the curve there is at most one root, however near a fold.
    ends = [0.0, *(fold.size for fold in folds(p)), 1.001 * _ungrazed_size(p)]
    return [
        _equilibrium(p, brentq(balance, low, high, xtol=1e-13))
        for low, high in pairwise(ends)
        if (balance(low) > 0) != (balance(high) > 0)
    ]


def folds(p: Parameters | None = None) -> list[Equilibrium]:
    """Find the saddle-node points: the attack rates at which two equilibria meet and vanish.

    Parameters
    ----------
    p : ecology.mussels.Parameters, optional
        The other rates; by default the published ones. Its own attack rate is not used.

    Returns
    -------
    list of Equilibrium
        In order of size, each with its attack rate.

    Examples
    --------
    The bed has two stable states between these attack rates.

    >>> from ecology.mussels import ode
    >>> [round(fold.attack_rate, 2) for fold in ode.folds()]
    [0.64, 4.45]
    """
    p = p or Parameters()
    sizes = _sizes(p)
    rises = np.diff([_log_pressure(size, p) for size in sizes]) > 0
    found = []
    for at in np.flatnonzero(rises[:-1] != rises[1:]):
        turn = minimize_scalar(
            lambda size, sign: sign * _log_pressure(size, p),
            args=(-1 if rises[at] else 1,),
            bounds=(sizes[at], sizes[at + 2]),
            method="bounded",
            options={"xatol": 1e-9},
        )
        found.append(_on_curve(p, float(turn.x))._replace(stable=False))
    return found


def bifurcation(p: Parameters | None = None) -> list[Equilibrium]:
    """Trace the curve of equilibria as the attack rate varies.

    Each size is an equilibrium at exactly one attack rate, so the curve has a closed form.

    Parameters
    ----------
    p : ecology.mussels.Parameters, optional
        The other rates; by default the published ones. Its own attack rate is not used.

    Returns
    -------
    list of Equilibrium
        600 points in order of size, each with its attack rate. Empty if no predators arrive.

    Examples
    --------
    The curve is unstable between its two folds.

    >>> from ecology.mussels import ode
    >>> sizes = [point.size for point in ode.bifurcation() if not point.stable]
    >>> 28 < min(sizes) < 30, 144 < max(sizes) < 146
    (True, True)
    """
    p = p or Parameters()
    return [_on_curve(p, size) for size in _sizes(p)] if p.arrival_rate else []


def _ungrazed_size(p: Parameters) -> float:
    """The equilibrium without predators, which is the largest possible."""
    mussels = p.steady_mussels(0.0)
    gains = p.settlement_size * p.mortality + p.growth_rate * p.maximum_size
    return mussels * gains / (p.growth_rate + p.mortality)


def _sizes(p: Parameters) -> list[float]:
    """Sizes from 0 to the largest equilibrium, dense at both ends."""
    shares = 1 / (1 + np.exp(-np.linspace(-12, 12, _GRID)))
    return [float(size) for size in _ungrazed_size(p) * shares]


def _log_pressure(size: float, p: Parameters) -> float:
    """log(I theta^2 / e0) at which `size` is an equilibrium.

    With dN/dt = 0, dS/dt = 0 is a quadratic in the mortality m, with one positive root.
    """
    crowding = p.settlement_rate / p.capacity
    linear = (p.growth_rate + crowding) * size - p.settlement_size * p.settlement_rate
    constant = p.growth_rate * (p.maximum_size * p.settlement_rate - crowding * size)
    root = np.sqrt(linear**2 + 4 * size * constant)
    deaths = 2 * constant / (root + linear) if linear > 0 else (root - linear) / (2 * size)
    return float(np.log(max(deaths - p.mortality, 1e-300) / size)) + 2 * p.protection * size


def _on_curve(p: Parameters, size: float) -> Equilibrium:
    scale = np.log(p.departure / p.arrival_rate) if p.arrival_rate else np.inf
    rate = float(np.exp(min((_log_pressure(size, p) + scale) / 2, 230.0)))  # at most 1e100
    return _equilibrium(p.model_copy(update={"attack_rate": rate}), size)


def _equilibrium(p: Parameters, size: float) -> Equilibrium:
    state = p.state_at(size)
    stable = bool(np.linalg.eigvals(jacobian(p, state)).real.max() < 0)
    return Equilibrium(p.attack_rate, *state, stable)
