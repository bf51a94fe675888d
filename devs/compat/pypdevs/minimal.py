"""The minimal kernel: Parallel DEVS, shared messages, and no settings but the run's end."""

import math
from functools import partial

from devs import INFINITY
from devs.compat.pypdevs import DEVS
from devs.compat.pypdevs._base import BaseSimulator, Condition, peer_errors
from devs.compat.pypdevs._checks import Copying
from devs.compat.pypdevs._missing import module_getattr
from devs.compat.running import Kernel

__all__ = ["AtomicDEVS", "CoupledDEVS", "Simulator"]
__getattr__ = module_getattr(__name__)


class AtomicDEVS(DEVS.AtomicDEVS):
    """As ``pypdevs.DEVS.AtomicDEVS``. Either simulator takes both."""


class CoupledDEVS(DEVS.CoupledDEVS):
    """As ``pypdevs.DEVS.CoupledDEVS``. Either simulator takes both."""


class StepTime(float):
    """A time that also reads as ``(time, age)``, so that conditions suit either simulator."""

    age = 1

    def __getitem__(self, index: int) -> float:
        return (float(self), self.age)[index]


class Simulator(BaseSimulator):
    def __init__(self, model: DEVS.BaseDEVS) -> None:
        super().__init__(model)
        self._run.copying = Copying.NONE

    def simulate(self) -> float:
        """Run up to, but not including, the termination time. Returns the next step's time.

        A condition is given the time of the step that would come next.
        """
        with peer_errors():
            kernel = self._started()
            if self._condition is not None:
                kernel.run(stop=partial(self._is_over, self._condition, kernel))
            elif self._until == INFINITY:
                kernel.run()
            elif self._until > kernel.now:
                kernel.run(math.nextafter(self._until, 0.0))
        return self._next_step(kernel)

    def _is_over(self, condition: Condition, kernel: Kernel) -> object:
        return condition(self._next_step(kernel), self.model)

    def _next_step(self, kernel: Kernel) -> StepTime:
        time = StepTime(kernel.next_time)
        if time == self._run.time:
            time.age = self._run.age + 1
        return time
