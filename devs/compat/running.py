"""The native simulator under each peer's."""

from collections.abc import Callable
from typing import Any

from devs import INFINITY, Model, Simulator


class Kernel(Simulator):
    """Each of its runs, a real-time clock's too, asks ``is_over`` first and after each step.

    It gives no hints, since they speak of the native interface.
    """

    is_over: Callable[[], object] | None = None

    def __init__(self, model: Model, **options: Any) -> None:
        super().__init__(model, hints=False, **options)

    def run(self, until: float = INFINITY, **options: Any) -> None:
        super().run(until, **{"stop": self.is_over, **options})
