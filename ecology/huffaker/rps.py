"""Runs of the random phase-space (RPS) model, with an extinction threshold for each species."""

import math
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

from ecology.errors import EcologyError
from ecology.huffaker.parameter_maps import phase_space, starting_shares
from ecology.huffaker.phase_space import PhaseSpace, Shares
from ecology.huffaker.scenario import Scenario
from ecology.huffaker.universe import Run

MAX_EVALUATIONS = 2_000_000  # per call of the solver; published settings take thousands


class Trajectory(NamedTuple):
    """A solution of the RPS model.

    Attributes
    ----------
    shares : ndarray
        Three rows, with a column for each day asked for: the shares of the oranges that have prey,
        that have predators, and that are empty.
    prey_end : float or None
        The day on which the prey died out, or None if they last.
    predator_end : float or None
        The same for the predators.
    """

    shares: NDArray[np.float64]
    prey_end: float | None
    predator_end: float | None

    @property
    def persists(self) -> bool:
        """Whether both species last."""
        return self.prey_end is None and self.predator_end is None


def integrate(
    model: PhaseSpace, start: Shares, days: Sequence[float], level: float = 0.0
) -> Trajectory:
    """Solve the RPS model, and let a species die out if its share gets too small.

    Parameters
    ----------
    model : ecology.huffaker.phase_space.PhaseSpace
        The equations.
    start : ecology.huffaker.phase_space.Shares
        The state on the first of ``days``.
    days : sequence of float
        The days on which to give the state, in ascending order.
    level : float, default 0
        A species whose share of the oranges falls below this is gone, and its cells count as bare.
        With 0, a species that is there at the start never dies out.

    Returns
    -------
    Trajectory
        The shares on those days, and the day on which each species died out.

    Raises
    ------
    EcologyError
        If the rates are too fast for the solver to follow for so long.

    Examples
    --------
    Prey alone settle where a share of 1 / ``prey_reach`` is empty.

    >>> from ecology.huffaker.phase_space import PhaseSpace, Shares
    >>> from ecology.huffaker.rps import integrate
    >>> model = PhaseSpace(40, 7, prey_reach=4, predator_reach=8, renewal_time=44)
    >>> path = integrate(model, Shares(prey=0.1, predators=0, empty=0.9), [0, 1000])
    >>> round(float(path.shares[2, -1]), 3), path.prey_end, path.persists
    (0.25, None, False)
    """
    times = np.asarray(days, dtype=float)
    shares = np.zeros((3, len(times)))
    ends: list[float | None] = [None, None]
    day, state = float(times[0]), np.array(start, dtype=float)
    while True:
        for species in (0, 1):
            if ends[species] is None and (state[species] < level or not state[species]):
                ends[species], state[species] = day, 0.0
        alive = np.array([end is None for end in ends])
        if day >= times[-1]:
            shares[:, -1] = state
            return Trajectory(shares, *ends)
        solution = _solve_to_extinction(model, state, alive, (day, times[-1]), level)
        within = (times >= day) & (times <= solution.t[-1])
        if within.any():
            shares[:, within] = _from_logarithms(solution.sol(times[within]), alive)
        if solution.status == 0:
            return Trajectory(shares, *ends)
        day, state = float(solution.t[-1]), _from_logarithms(solution.y[:, -1:], alive)[:, 0]
        state[np.argmin(np.where(alive, state[:2], np.inf))] = 0.0


def _solve_to_extinction(
    model: PhaseSpace,
    state: NDArray[np.float64],
    alive: NDArray[np.bool_],
    span: tuple[float, float],
    level: float,
) -> Any:
    """Integrate up to the next extinction, in ln x and ln y so that deep troughs stay accurate."""
    has_prey, has_predators = alive.tolist()
    evaluations = 0

    def rates(_: float, point: Any) -> tuple[float, float, float]:
        nonlocal evaluations
        evaluations += 1
        if evaluations > MAX_EVALUATIONS:
            raise _too_fast_error(model)
        # The solver's trial steps may leave the range of a share.
        x = math.exp(min(point[0], 1)) if has_prey else 0.0
        y = math.exp(min(point[1], 1)) if has_predators else 0.0
        prey, predators, empty = model.growth(Shares(x, y, point[2]))
        return (prey if has_prey else 0.0), (predators if has_predators else 0.0), empty

    def margin(_: float, point: Any) -> float:
        return float(min(point[:2][alive]) - math.log(level))

    margin.terminal, margin.direction = True, -1  # type: ignore[attr-defined]
    solution = solve_ivp(
        rates,
        span,
        np.append(np.log(np.where(alive, state[:2], 1.0)), state[2]),
        method="LSODA",
        dense_output=True,
        events=margin if level > 0 and alive.any() else None,
        rtol=1e-9,
        atol=1e-11,
    )
    if not solution.success:
        raise _too_fast_error(model)
    return solution


def _from_logarithms(points: NDArray[np.float64], alive: NDArray[np.bool_]) -> NDArray[np.float64]:
    return np.vstack([np.where(alive[:, np.newaxis], np.exp(points[:2]), 0.0), points[2]])


def _too_fast_error(model: PhaseSpace) -> EcologyError:
    return EcologyError(
        f"the RPS model changes too fast to follow for so long, with reaches of "
        f"{model.prey_reach:g} and {model.predator_reach:g} over lifetimes of "
        f"{model.prey_lifetime:g} and {model.predator_lifetime:g} days; run fewer days"
    )


def critical_level(model: PhaseSpace, start: Shares, days: int) -> float:
    """Find the highest extinction level at which both species last.

    If a species needs one cell to survive, the smallest universe that keeps both has ``1 / level``
    oranges.

    Parameters
    ----------
    model : ecology.huffaker.phase_space.PhaseSpace
        The equations.
    start : ecology.huffaker.phase_space.Shares
        The state on day 0.
    days : int
        How long both must last.

    Returns
    -------
    float
        The lowest share that either species reaches, sampled 20 times a day.

    Raises
    ------
    EcologyError
        If the rates are too fast for the solver to follow for so long.

    Examples
    --------
    >>> from ecology.huffaker.phase_space import PhaseSpace, Shares
    >>> from ecology.huffaker.rps import critical_level
    >>> model = PhaseSpace(40, 7, prey_reach=4, predator_reach=8, renewal_time=44)
    >>> round(1 / critical_level(model, Shares(0.25, 0.05, 0.7), days=200))
    71
    """
    return float(
        integrate(model, start, np.linspace(0, days, 20 * days + 1).tolist()).shares[:2].min()
    )


def simulate_rps(scenario: Scenario) -> Run:
    """Run a universe in the RPS model, which has neither space nor randomness.

    Parameters
    ----------
    scenario : Scenario
        The universe. Its table ``occupancy`` gives the start, and with ``rps`` the parameters.

    Returns
    -------
    ecology.huffaker.universe.Run
        Its census has the number of cells in each state on each day, which need not be whole.

    Raises
    ------
    EcologyError
        If ``readings.prey_cell`` leaves out some colonies, or the rates are too fast to follow.

    Examples
    --------
    By default a quarter of the 120 oranges start with prey.

    >>> from ecology.huffaker.rps import simulate_rps
    >>> from ecology.huffaker.scenario import Scenario
    >>> run = simulate_rps(Scenario(days=50))
    >>> round(float(run.census["prey_cells"][0])), run.coexistence
    (30, True)
    """
    scenario.readings.check_model("rps")
    model, oranges = phase_space(scenario), len(scenario.grid.orange_cells())
    level = scenario.rps.extinction_level / oranges
    started = time.perf_counter()
    days = np.arange(scenario.days + 1)
    shares = np.zeros((3, len(days)))
    day, state = 0.0, Shares(0.0, 0.0, 1.0)
    for until, prey, predators in [*_additions(scenario, oranges), (scenario.days, 0.0, 0.0)]:
        within = (days >= day) & (days <= until)
        if until > day:
            stretch = integrate(model, state, [day, *days[within], until], level).shares
            shares[:, within] = stretch[:, 1:-1]
            day, state = until, Shares(*stretch[:, -1])
        prey = min(prey, state.empty)
        predators = min(predators, state.prey + prey)
        state = Shares(
            state.prey + prey - predators, state.predators + predators, state.empty - prey
        )
    shares[:, -1] = state
    prey_cells, predator_cells, empty_cells = cells = shares * oranges
    return Run(
        seed=0,
        census={
            "day": days,
            "empty_cells": empty_cells,
            "prey_cells": prey_cells,
            "predator_cells": predator_cells,
            "bare_cells": np.maximum(scenario.grid.size - cells.sum(axis=0), 0),
        },
        coexistence=bool(state.prey > 0 and state.predators > 0),
        transitions=0,
        landings=0,
        seconds=time.perf_counter() - started,
        maps={},
    )


def _additions(scenario: Scenario, oranges: int) -> list[tuple[float, float, float]]:
    """In order of day: the share of empty cells that get prey, then of prey cells that get
    predators, both as shares of all the oranges."""
    if scenario.occupancy.start == "scattered":
        prey, predators = starting_shares(scenario)
        return [(0.0, prey + predators, predators)]
    additions = []
    for entry in sorted(scenario.introductions.values(), key=lambda entry: entry.day):
        if entry.count and entry.day <= scenario.days:
            cells = entry.oranges if isinstance(entry.oranges, int) else len(entry.oranges)
            if entry.species == "prey":
                additions.append((entry.day, cells / oranges, 0.0))
            else:
                additions.append((entry.day, 0.0, cells / oranges))
    return additions
