"""What the full and the minimal simulator share."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import devs
from devs.compat.pypdevs._checks import as_time, fault
from devs.compat.pypdevs._run import Run
from devs.compat.pypdevs.DEVS import BaseDEVS, atomics, require_model
from devs.compat.pypdevs.util import DEVSException
from devs.compat.running import Kernel

Condition = Callable[[Any, Any], object]


class BaseSimulator:
    """Holds the model, the termination time or condition, and a lazily created kernel."""

    def __init__(self, model: BaseDEVS) -> None:
        require_model(model, "Simulator()")
        if model.parent is not None:
            raise fault(model, "it is part of a coupled model; simulate the root")
        self.model: Any = model
        self._run = Run()
        self._kernel: Kernel | None = None
        self._until = devs.INFINITY
        self._condition: Condition | None = None
        for number, atomic in enumerate(atomics(model)):
            atomic.model_id = number

    def setTerminationTime(self, time: float) -> None:
        """End the run at this absolute time, in place of any condition."""
        until = as_time(time)
        if until is None:
            raise DEVSException(f"the termination time must be a number from 0 up, not {time!r}")
        self._until, self._condition = until, None

    def setTerminationCondition(self, condition: Condition) -> None:
        """End the run once ``condition(time, model)`` is true, in place of any time."""
        if not callable(condition):
            raise DEVSException(f"the termination condition must be a function, not {condition!r}")
        self._until, self._condition = devs.INFINITY, condition

    def _started(self, tracers: Iterable[Any] = ()) -> Kernel:
        """The kernel, with these tracers on it."""
        if self._kernel is None:
            self._kernel = Kernel(
                self._run.twin_of(self.model),
                formalism="classic" if self._run.classic else "parallel",
                tracers=tracers,
            )
            return self._kernel
        if self.model._devs_twin is not self._kernel.model:
            raise fault(self.model, "a later Simulator has taken it over, so this run cannot go on")
        for tracer in tracers:
            self._kernel.add_tracer(tracer)
        return self._kernel


@contextmanager
def peer_errors() -> Iterator[None]:
    """Re-raise the kernel's ``ModelError`` as ``DEVSException``, which scripts catch."""
    try:
        yield
    except DEVSException:
        raise
    except devs.ModelError as error:
        raise DEVSException(str(error)) from error
