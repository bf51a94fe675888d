"""Checks a solver's step against the equation, between the points that the solver looked at."""

from collections.abc import Sequence
from math import nan, sqrt, ulp

import numpy as np

from devs.continuous._probing import OUT_OF_DOMAIN, find_jump
from devs.continuous._solver import Derivative, State
from devs.continuous.events import Step

SLACK = 30  # a sound step's defect may add up to this many tolerances
SUSPECTS = 4  # how many of the state's parts are examined, worst first


def rates(derivative: Derivative, time: float, state: State) -> State:
    """The derivative; NaN outside its domain, where the run may never go."""
    try:
        with np.errstate(all="ignore"):
            return np.array(derivative(time, state.copy()), dtype=float).reshape(state.shape)
    except OUT_OF_DOMAIN:
        return np.full_like(state, nan)


@np.errstate(all="ignore")
def first_miss(
    derivative: Derivative, step: Step, start: float, times: Sequence[float], tolerance: State
) -> tuple[float, float] | None:
    """A time for the solver to stop at so as to see what it missed, and how long that lasts.

    The defect is the derivative less the slope of the interpolant. Its integral bounds the error
    that the step adds to the state.
    """
    count, grid = len(times), np.array(times)
    nudge = max((step.end - step.start) * 1e-5, 4 * ulp(step.end))
    before, after = grid - nudge, grid + nudge
    values = step.between(np.concatenate([before, grid, after])).T
    states = values[count:-count]
    slopes = (values[-count:] - values[:count]) / (after - before)[:, None]
    defects = _all_rates(derivative, times, states) - slopes
    sizes = np.abs(defects)
    sizes[~np.isfinite(sizes)] = 0
    edges = np.array([start, *times])
    allowed = SLACK * sqrt(len(tolerance)) * tolerance + 1e-9 * np.abs(states).max(axis=0)
    excess = (edges[1:] - edges[:-1]) @ sizes / allowed
    if not excess.max() > 1:
        return None
    misses = []
    for part in np.argsort(-excess)[:SUSPECTS].tolist():
        worst = sizes[:, part].argmax()
        if (
            excess[part] > 1
            and not _is_ripple(sizes[:, part], slopes[:, part])
            and not _is_stiff(
                derivative, times[worst], states[worst], defects[worst], allowed, part
            )
        ):
            misses.append(_locate(derivative, step, edges.tolist(), sizes[:, part], part))
    return min(misses, default=None)


def jump_in_time(derivative: Derivative, start: float, end: float, state: State) -> float | None:
    """When the derivative jumps between two times, if it does so with the state held still."""
    part = np.abs(rates(derivative, end, state) - rates(derivative, start, state)).argmax()
    jump = find_jump(lambda time: rates(derivative, time, state)[part], start, end)
    return jump and jump[1]


def is_spoilt(derivative: Derivative, step: Step, jump: float, tolerance: State) -> bool:
    """Whether a short step across a jump is far less accurate than the solver took it to be."""
    before = (jump - step.start) * rates(derivative, step.start, step.first)
    after = (step.end - jump) * rates(derivative, step.end, step.last)
    return bool((np.abs(step.last - step.first - before - after) > SLACK * tolerance).any())


def _all_rates(derivative: Derivative, times: Sequence[float], states: State) -> State:
    found = np.empty(states.shape)
    for index, (time, state) in enumerate(zip(times, states.copy(), strict=True)):
        try:
            found[index] = derivative(time, state)
        except OUT_OF_DOMAIN:
            found[index] = nan
    return found


def _is_ripple(sizes: State, slopes: State) -> bool:
    """Whether the defect is slight and smooth, as that of any interpolant is."""
    is_abrupt = len(sizes) >= 32 and np.abs(np.diff(sizes)).max() > 0.9 * sizes.max()
    return bool(sizes.max() < 1e-3 * np.abs(slopes).max() and not is_abrupt)


def _is_stiff(
    derivative: Derivative, time: float, state: State, defect: State, allowed: State, part: int
) -> bool:
    """Whether an error in the state, within what is allowed, accounts for the defect."""
    along, alone = defect / np.abs(defect / allowed).max(), np.zeros_like(state)
    alone[part] = allowed[part]
    rate = rates(derivative, time, state)[part]
    return any(
        abs(rates(derivative, time, state + error)[part] - rate) >= abs(defect[part])
        for error in (along, alone)
    )


def _locate(
    derivative: Derivative, step: Step, edges: list[float], sizes: State, part: int
) -> tuple[float, float]:
    large = (sizes > sizes.max() / 4).tolist()
    first = large.index(True)
    low, high = edges[first], edges[first + 1]
    lasts = edges[large.index(False, first)] - low if False in large[first:] else np.inf
    jump = find_jump(lambda t: rates(derivative, t, step.at(t))[part], low, high)
    return jump[1] if jump and jump[1] > edges[0] + 64 * ulp(high) else high, lasts
