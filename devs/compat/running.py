"""The native simulator for a compatibility layer that runs on the kernel's engine."""

from collections.abc import Callable
from typing import Any

from devs import INFINITY, Model, Simulator


class Kernel(Simulator):
    """A simulator whose every run, real-time ones too, has ``is_over`` as its stop condition.

    Hints are off, since they refer to the native interface.
    """

    is_over: Callable[[], object] | None = None

    def __init__(self, model: Model, **options: Any) -> None:
        super().__init__(model, hints=False, **options)

    def run(self, until: float = INFINITY, **options: Any) -> None:
        super().run(until, **{"stop": self.is_over, **options})
