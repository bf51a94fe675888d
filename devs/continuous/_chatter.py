"""Chattering: an event comes again and again, though the state hardly leaves its level."""

import numpy as np

from devs.continuous.events import State, StateEvent, Step
from devs.errors import ModelError, fault

REPEATS = 100  # so many returns in a row are chattering
RAPID = 1e-5  # a return is rapid within this share of the run so far


def piling_error(event: StateEvent, how: str, otherwise: str) -> ModelError:
    return fault(
        event.port.owner,
        f"the event {event.port.name!r} came {how} at time {event.port.owner.now}, so its "
        "occurrences pile up. If a switch is chattering, give it a dead band: one level for on "
        "and another for off. If bounces are dying away, halt() or change the equation once they "
        f"are small. If the events are meant to be so close, {otherwise}",
    )


class Returns:
    """Counts an event's rapid returns from no farther off than the solver can resolve."""

    # Of a two-way event that has just come: the step, and the time in it.
    arrival: tuple[Step, float] | None = None
    has_turned = False  # only the first turn at the level is examined

    def __init__(self, event: StateEvent) -> None:
        self.event = event
        self.count, self.side = 0, 0.0

    def forget(self) -> None:
        """The event fires, and that is no rapid return."""
        self.count, self.side = 0, self.event.side

    def note(self, path: list[tuple[float, State]], tolerance: State) -> None:
        """The event fires at the end of ``path``: some points since the solver last started."""
        blur = self._blur(*path[-1], tolerance)
        if self.event.side != self.side or any(abs(self.event.value(*at)) > blur for at in path):
            self.forget()
            return
        self.count += 1
        if self.count >= REPEATS:
            raise self._error()

    def check_escape(self, time: float, state: State, tolerance: State) -> None:
        """Raise if the returns became too small to find, and the state went through the level."""
        if self.event.value(time, state) * self.side < -self._blur(time, state, tolerance):
            raise self._error()

    def _blur(self, time: float, state: State, tolerance: State) -> float:
        """How much of the guard is due to errors that the solver may make."""
        value, blur = self.event.value(time, state), 0.0
        for error in np.diag(tolerance):
            blur += abs(self.event.value(time, state + error) - value)
        return blur

    def _error(self) -> ModelError:
        how = "back again and again from within the solver's tolerance"
        return piling_error(self.event, how, "lower rtol and atol")
