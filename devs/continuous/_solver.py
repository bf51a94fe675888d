"""SciPy's solvers, taken a step at a time, in a form that can be pickled and copied.

A SciPy solver holds closures, so only its numbers are stored, sealed with SciPy's version. The
same version goes on from them to the bit. Another starts afresh from the end of the step.
"""

import pickle
from collections.abc import Callable, Mapping
from functools import cache
from inspect import isroutine
from math import inf, isclose, ulp
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

State = NDArray[np.float64]
Derivative = Callable[[float, State], ArrayLike]
NODES = 13  # enough to fix an interpolant of the highest order, LSODA's 12
SCRATCH = ("K", "K_extended")  # the stages of a step; DOP853's first is a view of its second
STUCK = 200  # so many equal steps in a row show that LSODA has not noticed stiffness
CRAWL = 10_000  # steps crawl if so many of them would not double the time
ORDER = 13  # where LSODA's iwork has the order of the last step
IMPLICIT = ("Radau", "BDF", "LSODA")
LSODA_ARRAYS = ("rwork", "iwork", "state_doubles", "state_ints")


class Solver:
    """Integrates from ``state`` at ``time`` to ``end``, reading the time within ``bounds``."""

    def __init__(
        self,
        method: str,
        options: Mapping[str, float],
        time: float,
        state: State,
        end: float,
        bounds: tuple[float, float] = (-inf, inf),
    ) -> None:
        self.method, self.options = method, options
        self.time, self.state, self.end, self.bounds = time, state, end, bounds
        self._length, self._repeats = 0.0, 0  # of the last step
        self._scipy: Any = None
        self._stored: Sealed | None = None

    @classmethod
    def around(cls, scipy_solver: Any, method: str, options: Mapping[str, float]) -> "Solver":
        """Take over the bare SciPy solver that an older checkpoint holds."""
        solver = cls(method, options, float(scipy_solver.t), scipy_solver.y, scipy_solver.t_bound)
        solver._stored = Sealed(_numbers(scipy_solver))
        return solver

    def __getstate__(self) -> dict[str, Any]:
        stored = self._stored if self._scipy is None else Sealed(_numbers(self._scipy))
        return {**vars(self), "_scipy": None, "_stored": stored}

    def bounded(self, derivative: Derivative) -> Derivative:
        least, greatest = self.bounds
        if least == -inf and greatest == inf:
            return derivative
        return lambda time, state: derivative(max(min(time, greatest), least), state)

    def step(self, derivative: Derivative) -> Callable[[Any], State] | str:
        """Move ``time`` and ``state`` on, and return the interpolant; or else say why not."""
        is_new = self._scipy is None
        if is_new:
            self._build(derivative)
            if self._stored is not None and (numbers := self._stored.open()):
                _restore(self._scipy, numbers)
                is_new = False
            self._stored = None
        failure = self._try_step()
        if failure and is_new and self.time:  # the step may be lost in the time's rounding
            self._build(derivative, first_step=min(2**16 * ulp(self.time), self.end - self.time))
            failure = self._try_step() and failure
        if failure:
            return failure
        solver = self._scipy
        if self.method == "LSODA":
            self._watch_lsoda(solver.t - self.time)
        self.time, self.state = float(solver.t), solver.y.copy()
        return solver.dense_output()  # type: ignore[no-any-return]

    def step_explicitly(self, derivative: Derivative) -> Callable[[Any], State] | None:
        """One step of RK45, where a rate jumps with the state and Newton's method finds no root."""
        if self.method not in IMPLICIT:
            return None
        explicit = Solver("RK45", self.options, self.time, self.state, self.end, self.bounds)
        if isinstance(between := explicit.step(derivative), str):
            return None
        self.time, self.state, self._scipy = explicit.time, explicit.state, None
        return between

    def _watch_lsoda(self, length: float) -> None:
        """After a jump with no transient, LSODA may never change to its stiff method.

        A jump with the state is not known, but leaves it crawling at the first order.
        """
        is_same = isclose(length, self._length, rel_tol=1e-3)
        self._length, self._repeats = length, self._repeats + 1 if is_same else 0
        if self._repeats < STUCK or length >= self.options["max_step"] / 2:
            return
        inner = getattr(self._scipy, "_lsoda_solver", None)
        crawls = length * CRAWL < self.time and inner and inner._integrator.iwork[ORDER] == 1
        if crawls or self.bounds[0] > -inf:
            self.method, self._scipy = "Radau", None

    def _build(self, derivative: Derivative, **options: float) -> None:
        bounded = self.bounded(derivative)

        def rates(time: float, state: State) -> State:
            # SciPy keeps the result, and the derivative may fill the same array again.
            return np.array(bounded(time, state), dtype=float)

        start = rates, self.time, self.state.copy(), self.end
        self._scipy = _kind(self.method)(*start, **self.options, **options)

    def _try_step(self) -> str | None:
        solver = self._scipy
        message = solver.step()
        if solver.status == "failed" or solver.t == self.time or not np.isfinite(solver.y).all():
            return message or "the state is not finite, or changes too fast to follow"
        return None


class Sealed:
    """Objects of SciPy's, which only the version that made them will unpickle."""

    def __init__(self, value: object) -> None:
        self.version, self.data = _version(), pickle.dumps(value, protocol=5)

    def open(self) -> Any:
        return pickle.loads(self.data) if self.version == _version() else None


class StoredInterpolant:
    """A step's interpolant, with enough of its values to rebuild it under another SciPy."""

    def __init__(self, between: Callable[[Any], State], start: float, end: float) -> None:
        self.sealed = Sealed(between)
        self.times = np.unique(
            start + (end - start) * np.sin(np.linspace(0, np.pi / 2, NODES)) ** 2
        )
        self.states = between(self.times)

    def open(self) -> Callable[[Any], State]:
        return self.sealed.open() or self

    def __call__(self, time: Any) -> State:
        from numpy.polynomial.chebyshev import chebfit, chebval

        start, half = self.times[0], (self.times[-1] - self.times[0]) / 2
        series = chebfit((self.times - start) / half - 1, self.states.T, len(self.times) - 1)
        return np.asarray(chebval((time - start) / half - 1, series))


def _version() -> str:
    import scipy

    return scipy.__version__


@cache
def _kind(method: str) -> Any:
    from scipy import integrate

    # Before SciPy 1.17, LSODA keeps its state in Fortran's common blocks: one for the whole
    # process, and out of reach of a checkpoint.
    if method == "LSODA" and tuple(map(int, _version().split(".")[:2])) < (1, 17):
        return integrate.Radau
    return getattr(integrate, method)


def _numbers(solver: Any) -> dict[str, Any]:
    numbers = {
        name: value
        for name, value in vars(solver).items()
        if not (name.startswith(("_", "fun")) or name in SCRATCH or isroutine(value))
    }
    if hasattr(solver, "_lsoda_solver"):
        inner = solver._lsoda_solver._integrator
        numbers["lsoda"] = inner.call_args[3], [getattr(inner, name) for name in LSODA_ARRAYS]
    return numbers


def _restore(solver: Any, numbers: dict[str, Any]) -> None:
    if "lsoda" in numbers:
        inner = solver._lsoda_solver._integrator
        inner.call_args[3], arrays = numbers.pop("lsoda")
        for name, array in zip(LSODA_ARRAYS, arrays, strict=True):
            getattr(inner, name)[:] = array
    vars(solver).update(numbers)
