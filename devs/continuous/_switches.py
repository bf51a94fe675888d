"""Warnings for switches that would act too seldom: they leave their level with no event.

Each of these has an honest twin that nothing but the model's purpose tells apart, so none is
an error. Stating the event's direction, or starting off the level, ends the warning.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from devs.continuous._solver import Derivative
from devs.continuous.events import State, StateEvent, Step
from devs.structure import couplings_from


def acts(event: StateEvent) -> bool:
    return event.action is not None or bool(couplings_from(event.port))


def check_start(event: StateEvent, step: Step, derivative: Derivative) -> None:
    """Warn if the guard starts at zero, and leaves it in a direction of the event."""
    if event.value(step.start, step.first):
        return
    soon = step.start + (step.end - step.start) / 8
    way = np.sign(event.value(soon, step.at(soon)))
    if not way or way == -event.direction:
        return
    if not event.direction and _is_position(event, soon, step.at(soon), derivative):
        return
    otherwise = "" if event.direction else f". If it is meant to leave, give direction={-way:.0f}"
    event._warn(
        "starts at exactly zero and leaves it in the event's direction. That is no crossing, so "
        "the action does not run. Start in the mode that follows the event, or just short of the "
        f"level; and give a switch a dead band, one level for on and another for off{otherwise}"
    )


def _is_position(event: StateEvent, time: float, state: State, derivative: Derivative) -> bool:
    """Whether the guard reads only parts whose rates are in the state, as a ball's height is."""
    value = event.value(time, state)
    nudges = np.diag(1e-6 * (1 + np.abs(state)))
    is_read = [event.value(time, state + nudge) != value for nudge in nudges]
    return bool(np.isin(np.ravel(derivative(time, state.copy()))[is_read], state).all())


def check_turn(
    event: StateEvent,
    events: Sequence[StateEvent],
    arrival: tuple[Step, float],
    step: Step,
    tolerance: State,
) -> bool:
    """Warn if a change of mode turned the guard back at its level, with no other level ahead.

    The event came at ``arrival``, a step and a time in it, and ``step`` follows the change.
    Returns whether there was such a turn, with a level ahead or not.
    """
    old, time = arrival
    before, after = old.at(time), step.first
    is_changed = np.abs(after - before) > tolerance
    is_mode = (step.last == after) & (before * after >= 0)
    if (is_changed & ~is_mode).any():  # a bounce or a reset
        return False
    wait = min(old.end - old.start, step.end - step.start) / 8
    soon, ahead = step.start + wait, step.at(step.start + wait)
    onward = event.value(soon, np.where(is_changed, after, old.between(time + wait)))
    if not event.value(soon, ahead) * np.sign(onward) < -1e-6 * abs(onward):
        return False
    if any(acts(each) and _lies_ahead(each, soon, ahead, ahead - after) for each in events):
        return True
    event._warn(
        f"was turned straight back from zero at time {step.start:g}, by a change of the "
        "equations. Leaving zero is no event, so a switch stays as it is now. Give it a dead "
        "band: one event for on, and one at another level for off. If the event is meant to act "
        f"only on the way there, give direction={-event.side:.0f}"
    )
    return True


def _lies_ahead(event: StateEvent, time: float, state: State, way: State) -> bool:
    """Whether the guard changes its sign somewhere along a ray from ``state``."""
    sign = np.sign(event.value(time, state))  # 0 for a guard of 0 and 1 that has yet to give 1
    # The ray may lead where the model never goes, and where the guard is not defined.
    with suppress(Exception), np.errstate(all="ignore"):
        values = (event.value(time, state + way * 2.0**k) for k in range(48))
        return any(v * sign < 0 or (not sign and v == 1) for v in values)
    return False
