"""Four solvers for the same equations. Each stops at the first sample that exceeds a limit."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from devs import ModelError, Simulator
from ecology.errors import EcologyError
from ecology.families import model_of
from ecology.scenario_file import validate
from ecology.study import Result, Trial
from ecology.two_sites.scenario import Scenario
from ecology.two_sites.sites import TwoSites
from ecology.two_sites.trajectory import Array, Trajectory

# A solver has stalled if one unit of time takes this many steps of SciPy's, or this many
# times the steps in which a quantised population doubles.
PACE = 5_000

Solution = tuple[Array, int]  # the states, and the transitions that they took


def runge_kutta(scenario: Scenario, times: Array) -> Solution:
    steps = max(math.ceil(round(times[1] / scenario.step, 7)), 1)
    return scenario.equations().runge_kutta(scenario.start, times, steps, scenario.limits), 0


def with_scipy(scenario: Scenario, times: Array) -> Solution:
    from scipy.integrate import DOP853, RK45

    rates: Callable[..., Any] = scenario.equations().rates
    start, end = np.array(scenario.start), times[-1]
    solver: DOP853 | RK45
    if scenario.has_fixed_step:
        # Class D's flows switch on and off without end, which stalls error control.
        step = min(scenario.step, end)
        solver = RK45(rates, 0, start, end, first_step=step, max_step=step, atol=math.inf)
        max_steps = PACE + 1 / step
    else:
        # Almost no absolute tolerance, since a population can recover from any trough. But
        # type II's x - 1 has a rounding error near 1e-16, which no step size can reduce.
        atol = 1e-15 if scenario.dispersal == "II" else 1e-120
        solver = DOP853(rates, 0, start, end, rtol=scenario.tolerance, atol=atol)
        max_steps = PACE
    states, steps, window_start = [start], 0, 0.0
    while solver.status == "running":
        failure = solver.step()
        if solver.t > window_start + 1:
            steps, window_start = 0, solver.t
        else:
            steps += 1
        if failure or steps > max_steps:
            raise _stalled(scenario, solver.t)
        due = times[len(states) : np.searchsorted(times, solver.t, side="right")]
        for state in solver.dense_output()(due).T if len(due) else ():
            states.append(state)
            if not (state <= scenario.limits).all():
                return np.array(states), 0
    return np.array(states), 0


def with_devs(order: int, scenario: Scenario, times: Array) -> Solution:
    model = TwoSites(scenario, order)
    sim = Simulator(model, seed=0)
    budget = math.ceil(PACE * max(times[1], 1) / scenario.relative_quantum(order) ** (1 / order))
    states = []
    for time in times.tolist():
        try:
            sim.run(until=time, max_steps=budget)
        except ModelError as error:
            raise _stalled(scenario, sim.now) from error
        if sim.next_time <= time:
            raise _stalled(scenario, sim.now)
        states.append(model.state)
        if any(size > limit for size, limit in zip(states[-1], scenario.limits, strict=True)):
            break
    return np.array(states), sim.transitions


def _stalled(scenario: Scenario, time: float) -> EcologyError:
    message = (
        f"{scenario.model} stalls at time {time:.4g}: the equations are too stiff there, "
        "or a population grows out of range; lower limit, sample_every or duration"
    )
    if scenario.dispersal == "IV" and scenario.reading != "exact":
        message += ", or set reading=exact, since rounding makes type IV's outflow jump"
    return EcologyError(message)


SOLVERS: dict[str, Callable[[Scenario, Array], Solution]] = {
    "rk4": runge_kutta,
    "scipy": with_scipy,
    "qss1": partial(with_devs, 1),
    "qss2": partial(with_devs, 2),
}


def simulate(scenario: Scenario | None = None, **changes: Any) -> Trajectory:
    """Solve the equations of two sites.

    Parameters
    ----------
    scenario : Scenario, optional
        What to solve; by default ``Scenario()``. Its key ``model`` chooses the solver.
    **changes
        Keys of the scenario to change, such as ``dispersal="III"`` or ``model="qss2"``.

    Returns
    -------
    Trajectory
        The samples, up to ``duration`` or to the first at which a population is above ``limit``.

    Raises
    ------
    EcologyError
        If a key or value is not allowed, or the solver stalls or gives a negative population. Prey
        that grow unchecked in a refuge can make the equations stiff enough for that.

    Examples
    --------
    Identical sites lock into one cycle, and unequal ones damp it.

    >>> from ecology.two_sites import simulate
    >>> run = simulate()
    >>> run.stability, run.site_gap < 1e-6
    ('neutral', True)
    >>> simulate(variant="A").stability
    'stable'
    """
    changes = {
        key: value.tolist() if isinstance(value, np.ndarray | np.generic) else value
        for key, value in changes.items()
    }
    scenario = validate(Scenario, (scenario.model_dump() if scenario else {}) | changes)
    model_of(scenario)  # refuses a name that is none of the solvers'
    times = scenario.times()
    with np.errstate(all="ignore"):
        states, transitions = SOLVERS[scenario.model](scenario, times)
    # No true solution is negative, so this is the solver's failure and not a divergence.
    broken = ~(np.isfinite(states) & (states > -1e-3)).all(axis=1)
    if broken.any():
        adaptive = "tolerance" if scenario.model == "scipy" else "quantum"
        setting = "step" if scenario.has_fixed_step else adaptive
        raise EcologyError(
            f"{scenario.model} breaks down by time {times[broken.argmax()]:g}, where a population "
            f"is negative or out of range; lower {setting}, limit or duration. Unchecked growth, "
            "as of prey in a refuge, makes the equations stiff"
        )
    return Trajectory(scenario, times[: len(states)], states, transitions)


def trial(scenario: Scenario, _: Trial) -> Result:
    """One run, for the command line."""
    run = simulate(scenario)
    return Result(
        statistics=run.statistics(),
        tables={"series": run.columns()},
        outcomes={"stability": run.stability},
        transitions=run.transitions,
    )
