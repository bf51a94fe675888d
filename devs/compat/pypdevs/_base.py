"""What the full and the minimal simulator share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import devs
from devs.compat.errors import nearest
from devs.compat.importing import rounds_clocks
from devs.compat.pypdevs._checks import as_time, fault
from devs.compat.pypdevs._missing import OF_SIMULATORS, lacking
from devs.compat.pypdevs._peer_run import PeerKernel, PeerRun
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
        self._run = PeerRun(model)
        self._run.rounds = rounds_clocks()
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

    def setClockRounding(self, rounding: bool = True) -> None:
        """Choose between PythonPDEVS's rounded clock and an unrounded one. Not in PythonPDEVS.

        Parameters
        ----------
        rounding : bool
            If true, each step's time is rounded to six decimals, and events within ``EPSILON``
            of it join the step. If false, only equal floats are simultaneous.

        Examples
        --------
        >>> from devs.compat.pypdevs.minimal import AtomicDEVS, Simulator
        >>> model = AtomicDEVS("third")
        >>> model.timeAdvance = lambda: 1 / 3
        >>> sim = Simulator(model)
        >>> sim.setClockRounding(False)
        >>> sim.setTerminationTime(0.5)
        >>> sim.simulate()
        0.6666666666666666
        """
        if self._kernel is not None and bool(rounding) != self._run.rounds:
            raise DEVSException("setClockRounding() must come before the first simulate()")
        self._run.rounds = bool(rounding)

    @property
    def termination_time(self) -> float:
        """The time at which the run ends. To set it is to call ``setTerminationTime``."""
        return self._until

    @termination_time.setter
    def termination_time(self, time: float) -> None:
        self.setTerminationTime(time)

    @property
    def termination_condition(self) -> Condition | None:
        """The condition, if any. To set it is to call ``setTerminationCondition``."""
        return self._condition

    @termination_condition.setter
    def termination_condition(self, condition: Condition | None) -> None:
        if condition is None:
            self._condition = None
        else:
            self.setTerminationCondition(condition)

    if not TYPE_CHECKING:  # which would let any name pass

        def __getattr__(self, name):
            if name.startswith("_"):
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
            raise lacking("Simulator", name, OF_SIMULATORS.get(name) or nearest(name, dir(self)))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        run, kernel = state["_run"], self._kernel
        if isinstance(run, PeerRun):
            return
        # A release pickled it, and ran it on native twins and the unrounded clock.
        self._run, self._kernel = PeerRun(self.model, run), None
        if kernel is not None:
            self._run.take_over(run)
            self._started().run(kernel.now, max_steps=0)

    def _started(self) -> Kernel:
        """The kernel, which starts the models when it is made."""
        if self._kernel is None:
            try:
                self._kernel = PeerKernel(self._run)
            except BaseException:
                self._run = PeerRun(self.model, self._run)
                raise
        elif self.model._devs_twin is not self._run.twin:
            raise fault(self.model, "a later Simulator has taken it over, so this run cannot go on")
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
