"""Profile a run by model class."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import median
from time import perf_counter
from typing import Any

from devs import InPort, Model, Simulator
from devs.kernel.tracing import Dispatcher, Kind
from devs.model._context import Context


@dataclass
class Share:
    transitions: int = 0
    seconds: float = 0.0


class Stopwatch(Dispatcher):
    """Replaces the trace dispatcher, to time Python and compiled models in the same way.

    At each callback from the engine, the time since the previous callback is charged to the
    class of the model concerned.

    The class None is the kernel: finding the imminent models, and routing.
    """

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.shares: defaultdict[type | None, Share] = defaultdict(Share)
        self._overhead = 0.0
        self._since = perf_counter()
        laps = []
        for _ in range(21):
            for _ in range(50):
                self.arrived(())
            laps.append(self.shares.pop(None).seconds / 50)
        self._overhead = median(laps)

    def _lap(self, owner: type | None, transitions: int = 0) -> None:
        seconds = perf_counter() - self._since - self._overhead
        share = self.shares[owner]
        share.seconds += seconds
        share.transitions += transitions
        self._since = perf_counter()

    def injected(self, outbox: Sequence[Any]) -> None:
        self._lap(None)

    def arrived(self, ports: Iterable[InPort]) -> None:
        self._lap(None)

    def sent(self, model: Model, outbox: Sequence[Any]) -> None:
        self._lap(type(model))

    def moved(self, model: Model, kind: Kind, elapsed: float, due: int) -> None:
        self._lap(type(model), 1)


def time_by_class(simulator: Simulator, until: float, steps: int) -> dict[type | None, Share]:
    """Run a simulator that has no tracers. The classes come with the slowest first."""
    context = simulator._context
    context.trace = stopwatch = Stopwatch(context)
    try:
        simulator.run(until, max_steps=steps)
    finally:
        context.trace = None
    for share in stopwatch.shares.values():
        share.seconds = max(share.seconds, 0.0)
    return dict(sorted(stopwatch.shares.items(), key=lambda item: -item[1].seconds))
