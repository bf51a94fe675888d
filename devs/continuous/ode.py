"""``ODE``: an atomic model whose state follows a differential equation between events."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from devs.checks import not_negative, positive
from devs.continuous.events import State, StateEvent, Step, first_events
from devs.errors import fault
from devs.model import INFINITY, Atomic
from devs.model._ports import OutPort
from devs.structure import removed_at
from devs.tracers import public_fields

METHODS = ("RK45", "RK23", "DOP853", "Radau", "BDF", "LSODA")
END_OF_TIME = 1e300  # stops the solver, whose steps grow without bound at an equilibrium


class ODE(Atomic):
    """Integrates ``derivative(t, state)`` with one of SciPy's solvers.

    Pass ``derivative`` or override it. Declare state events with ``event``, and take input
    in ``react``. With ``sample_every``, the state is sent on ``out`` at that period.

    The solver runs one step ahead of the clock. Input or an event inside that step takes
    the state from the step's interpolant, and the solver starts afresh from there. So what
    ``derivative`` and the guards read may change only in ``react`` or an event's action.
    """

    def __init__(
        self,
        name: str,
        state: ArrayLike,
        derivative: Callable[[float, State], ArrayLike] | None = None,
        *,
        method: str = "RK45",
        rtol: float = 1e-6,
        atol: float = 1e-9,
        max_step: float = INFINITY,
        sample_every: float | None = None,
        min_gap: float = 1e-6,
    ) -> None:
        super().__init__(name)
        if method not in METHODS:
            raise fault(self, f"method must be one of {', '.join(METHODS)}, not {method!r}")
        self.out = self.out_port("out")
        self._function = derivative
        self._method = method
        self._options = {
            "rtol": positive(self, "rtol", rtol),
            "atol": positive(self, "atol", atol),
            "max_step": max_step if max_step == INFINITY else positive(self, "max_step", max_step),
        }
        self._period = (
            None if sample_every is None else positive(self, "sample_every", sample_every)
        )
        self._min_gap = not_negative(self, "min_gap", min_gap)
        self._changing = True  # whether the state may be set
        self.state = state
        self._events: list[StateEvent] = []
        self._solver: Any = None
        self._step: Step | None = None  # None while halted
        self._halted = False
        self._due = INFINITY  # the step's first crossing, or else its end
        self._crossing: list[StateEvent] = []
        self._outbox: list[tuple[OutPort, object]] = []
        self._origin, self._samples = 0.0, 0
        self._wake_at = self._input_at = -INFINITY

    def derivative(self, t: float, state: State) -> ArrayLike:
        """The rate of change of each part of the state."""
        if self._function is None:
            raise fault(self, "pass a derivative, or override derivative(t, state)")
        return self._function(t, state)

    def react(self) -> None:
        """Take the input on the model's ports. It may change ``state`` and parameters."""

    def event(
        self,
        name: str,
        guard: Callable[[float, State], float],
        action: Callable[[], object] | None = None,
        *,
        direction: int = 0,
    ) -> OutPort:
        """Declare that ``action`` runs when ``guard(t, state)`` reaches zero.

        ``direction`` is 1 for rising only, or -1 for falling only. The output port that
        is returned sends the state as it was just before the action.
        """
        if direction not in (-1, 0, 1):
            raise fault(self, f"direction must be -1, 0 or 1, not {direction!r}")
        if not callable(guard) or not (action is None or callable(action)):
            raise fault(self, f"the guard and the action of {name!r} must be functions")
        self._events.append(StateEvent(self.out_port(name), guard, action, direction))
        return self._events[-1].port

    def emit(self, port: OutPort, value: object) -> None:
        """In ``react`` or an action: send ``value`` at this instant."""
        self._require_changing("emit()")
        self._outbox.append((port, value))

    def halt(self) -> None:
        """In ``react`` or an action: hold the state as it is until the next input."""
        self._require_changing("halt()")
        self._halted = True

    @property
    def state(self) -> State:
        """The state now. Only ``react`` and actions may change it."""
        if self._changing:
            return self._state
        state = self._at(self.now)
        state.flags.writeable = False
        return state

    @state.setter
    def state(self, state: ArrayLike) -> None:
        self._require_changing("setting the state")
        self._state = self._vector("the state", state)

    def traced_state(self) -> dict[str, object]:
        return {"state": self.state, **public_fields(self)}

    def initialize(self) -> None:
        if (time := removed_at(self)) is not None:
            self._state = self._at(time)
        self._origin, self._samples = self.now, 0
        self._changing = False
        self._restart()
        self._schedule()

    def time_advance(self) -> float:
        if self._changing:
            raise fault(self, "its initialize() must end by calling super().initialize()")
        return self.sigma

    def output(self) -> None:
        for port, value in self._outbox:
            port.send(value)

    def internal(self) -> None:
        # Use the planned time, since a resolution may have rounded the clock's.
        time = self._wake_at
        self._outbox = []
        if time >= self._next_sample():
            self._outbox.append((self.out, self._at(time)))
            self._samples += 1
        if time >= self._due and self._crossing:
            with self._change(time):
                self._fire(self._crossing)
        elif time >= self._due and self._solver.status == "running":
            self._advance()
        elif time >= self._due:
            self._state = self._at(time)
            self._restart()
        self._schedule()

    def external(self, elapsed: float) -> None:
        now = self.now
        with self._change(now):
            self._fire([event for event in self._crossing if event.has_crossed(now, self._state)])
            self._halted, self._input_at = False, now
            self.react()
        self._schedule()

    def _at(self, time: float) -> State:
        return (self._state if self._step is None else self._step.at(time)).copy()

    @contextmanager
    def _change(self, time: float) -> Iterator[None]:
        self._state = self._at(time)
        self._changing = True
        yield
        self._changing = False
        self._restart()

    def _fire(self, events: list[StateEvent]) -> None:
        self._outbox += [(event.port, self._state.copy()) for event in events]
        for event in events:
            if self.now - event.fired_at < self._min_gap and event.fired_at > self._input_at:
                raise fault(
                    self,
                    f"the event {event.port.name!r} came twice within {self._min_gap} at time "
                    f"{self.now}, so its occurrences pile up. Let its action halt() or change "
                    "the equation; if the events are meant to be so close, lower min_gap",
                )
            event.fired_at = self.now
            if event.action is not None:
                event.action()

    def _restart(self) -> None:
        from scipy import integrate

        now, state = self.now, self._vector("the state", self._state)
        if self._halted or now > END_OF_TIME:
            self._solver, self._step, self._due, self._crossing = None, None, INFINITY, []
            return
        # A solver that starts from NaN never returns.
        rates = self._vector("the derivative", self.derivative(now, state.copy()))
        if len(rates) != len(state):
            raise fault(self, f"the state has {len(state)} parts, but the derivative {len(rates)}")
        end = now + 1024 * max(now, 1.0)  # finite, as LSODA sizes its first step by it
        solver = getattr(integrate, self._method)
        self._solver = solver(self.derivative, now, state, end, **self._options)
        self._advance()

    def _advance(self) -> None:
        solver = self._solver
        start, first = float(solver.t), solver.y.copy()
        if hasattr(solver, "K_extended"):
            # DOP853 keeps its stages in a view of this array, and pickling turns the view into
            # a copy.
            solver.K = solver.K_extended[: len(solver.K)]
        message = solver.step()
        if solver.status == "failed" or solver.t == start or not np.isfinite(solver.y).all():
            cause = message or "the state is not finite, or changes too fast to follow"
            raise fault(self, f"{self._method} cannot go on from time {start}: {cause}")
        self._step = Step(start, float(solver.t), first, solver.y.copy(), solver.dense_output())
        crossing, self._crossing = first_events(self._events, self._step, self._min_gap)
        self._due = min(crossing, self._step.end)

    def _next_sample(self) -> float:
        return INFINITY if self._period is None else self._origin + self._samples * self._period

    def _schedule(self) -> None:
        self._wake_at = -INFINITY if self._outbox else min(self._due, self._next_sample())
        self.sigma = max(self._wake_at - self.now, 0.0)

    def _require_changing(self, what: str) -> None:
        if not self._changing:
            raise fault(self, f"{what} is only allowed in react() or in an event's action")

    def _vector(self, what: str, values: ArrayLike) -> State:
        try:
            vector = np.array(values, ndmin=1).astype(float, casting="same_kind")
            if vector.ndim == 1 and vector.size and np.isfinite(vector).all():
                return vector
        except (TypeError, ValueError):
            pass
        raise fault(
            self, f"{what} must be a row of finite numbers, not {values!r} (at time {self.now})"
        )
