"""How an ODE makes its next step.

1. The solver steps, no farther than the next known jump.
2. The guards are searched for the step's first crossing.
3. If the step is longer than the spacing of the probes, the guards are searched again at the
   probes, and the derivative there is compared with the interpolant.
4. If that shows a change that the solver missed, its time becomes a known jump, and the step is
   made again. Any other step stays as the solver made it.
"""

from math import ulp

import numpy as np
from numpy.typing import ArrayLike

from devs.continuous._defect import first_miss, is_spoilt, jump_in_time
from devs.continuous._probing import TIMED, UNTIMED, Probes, reads_time
from devs.continuous._sliding import ode_slides, sliding_error
from devs.continuous._solver import Derivative, Solver
from devs.continuous.events import PIECES, State, StateEvent, Step, _first_among, first_events
from devs.continuous.jumps import _Jumps, _stretch
from devs.errors import fault
from devs.model import INFINITY, Atomic


class Stepper(Atomic):
    """The part of ``ODE`` that runs ahead of the clock."""

    _method: str
    _options: dict[str, float]
    _min_gap: float
    _jumps: _Jumps | None = None
    _events: list[StateEvent]
    _state: State
    _origin: float
    _input_at: float
    _solver: Solver | None
    _step: Step | None  # None while halted
    _due: float  # the step's first crossing, or else its end
    _crossing: list[StateEvent]
    _probes: Probes
    _found_jump = INFINITY  # the last jump that was not declared
    _recent_step = 0.0  # the longest of the last steps, fading
    _probed = INFINITY  # how far the step has been probed, if that is short of _due

    def derivative(self, t: float, state: State) -> ArrayLike:
        raise NotImplementedError

    def _is_timed(self) -> bool:
        """Whether the derivative may depend on its argument ``t``."""
        raise NotImplementedError

    def _at(self, time: float) -> State:
        return (self._state if self._step is None else self._step.at(time)).copy()

    def _tolerance(self, state: State) -> State:
        return self._options["atol"] + self._options["rtol"] * np.abs(state)

    def _slides(self, step: float) -> bool:
        assert self._solver is not None
        time, state = self._solver.time, self._solver.state
        return ode_slides(self.derivative, time, state, self._tolerance(state), step)

    def _start_solver(self, time: float, state: State) -> None:
        stop, least, greatest = _stretch(time, self._jumps, self._found_jump)
        # A solver that starts from NaN never returns.
        given = state.copy()
        rates = self._vector("the derivative", result := self.derivative(max(time, least), given))
        if result is given and (given != state).any():
            raise fault(
                self, "the derivative overwrites the state that it gets. Return a new array"
            )
        if len(rates) != len(state):
            raise fault(self, f"the state has {len(state)} parts, but the derivative {len(rates)}")
        end = time + 1024 * max(time, 1.0)  # finite, as LSODA sizes its first step by it
        end = stop if stop < 2 * end else end
        self._solver = Solver(self._method, self._options, time, state, end, (least, greatest))

    def _advance(self, probed: float | None = None) -> None:
        """Make a step, or go on with one that is ``probed`` so far, until it proves sound."""
        while True:
            if probed is None:
                self._step = self._solve()
                crossing, self._crossing = first_events(self._events, self._step, self._min_gap)
                self._due, probed = min(crossing, self._step.end), self._step.start
            if self._probe(probed):
                return
            self._start_solver(probed, self._at(probed))
            probed = None

    def _solve(self) -> Step:
        while True:
            solver = self._solver
            assert solver is not None
            start, first = solver.time, solver.state
            between = solver.step(self.derivative)
            derivative = solver.bounded(self.derivative)
            if isinstance(between, str):  # there may be a jump that no step is short enough for
                jump = jump_in_time(derivative, start, start + 2**20 * ulp(start), first)
                if jump is None or jump == self._found_jump:
                    if self._slides(0.0):
                        raise sliding_error(self, start)
                    if across := solver.step_explicitly(self.derivative):
                        return Step(start, solver.time, first, solver.state, across)
                    raise fault(self, f"{self._method} cannot go on from time {start}: {between}")
            else:
                step = Step(start, solver.time, first, solver.state, between)
                if (jump := self._jump_within(step, derivative)) is None:
                    return step
            self._found_jump = jump
            self._start_solver(start, first)

    def _jump_within(self, step: Step, derivative: Derivative) -> float | None:
        """A jump that the solver saw and crossed, where its error estimate does not hold.

        The sign of one is that the steps have shrunk. It is let pass if it did no harm, unless
        the model has had others.
        """
        length = step.end - step.start
        self._recent_step = max(length, 0.9 * self._recent_step)
        has_jumps = self._found_jump < INFINITY
        if not (has_jumps or length < self._recent_step / 4) or not self._is_timed():
            return None
        jump = jump_in_time(derivative, step.start, step.end, step.first)
        if jump is None or jump == self._found_jump:
            return None
        tolerance = self._tolerance(step.last)
        return jump if has_jumps or is_spoilt(derivative, step, jump, tolerance) else None

    def _probe(self, start: float) -> bool:
        """Probe the step from ``start`` on. False if it missed a change in the derivative."""
        step, solver, probes = self._step, self._solver, self._probes
        assert step is not None and solver is not None
        self._probed = INFINITY
        is_still = (step.first == step.last).all() if start == self._origin else False
        if not probes.first_step:  # a step in which nothing moves tells nothing of the time scale
            probes.first_step = min(step.end - start, 1e-6 if is_still else INFINITY)
        if self._due - start <= probes.spacing(start, TIMED) or self._due - start < 64 * ulp(start):
            return True
        if self._events:
            self._probe_guards(step, start)
        is_timed = self._is_timed()
        if not is_timed and (step.first == step.last).all():
            return True
        times = self._probe_times(start, is_timed)
        if times[-1] == self._due or times[-1] >= step.end:
            times.pop()
        if not times:
            return True
        tolerance = self._tolerance(np.maximum(np.abs(step.first), np.abs(step.last)))
        miss = first_miss(solver.bounded(self.derivative), step, start, times, tolerance)
        if miss is not None:
            self._found_jump = miss[0]
            probes.learn(*miss)
        return miss is None

    def _probe_guards(self, step: Step, start: float) -> None:
        times = self._probe_times(start, any(reads_time(event.guard) for event in self._events))
        if (times[-1] - start) / len(times) >= (step.end - step.start) / PIECES:
            return
        inner = zip(times[:-1], step.between(np.array(times)).T, strict=False)
        points = [(start, step.at(start)), *inner, (times[-1], step.at(times[-1]))]
        time, events = _first_among(self._events, step, points)
        if time < self._due - (1e-9 * (step.end - step.start) if self._crossing else 0):
            self._due, self._crossing = time, events
            self._probed = self._probed if self._probed < time else INFINITY
            self._probes.learn(time, events[0]._stay(time, points))

    def _probe_times(self, start: float, is_timed: bool) -> list[float]:
        """Probes up to what is due. If they are too many, the rest wait until the clock is there.

        Input discards the step, so close probes reach no farther ahead than the last input lies
        behind.
        """
        detail = TIMED if is_timed else UNTIMED
        quiet = (
            (start - self._input_at) / self._probes.spacing(start, TIMED) if is_timed else INFINITY
        )
        most = int(max(16, min(quiet, 4096, 2**18 / len(self._state))))
        end = min(self._due, self._probed)
        times = self._probes.times(start, end, detail, most)
        if times[-1] < end:
            self._probed = times[-1]
        return times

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
