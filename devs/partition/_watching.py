"""Records of ports in a split run: each rank sees a part, and all get the whole."""

from __future__ import annotations

from collections.abc import Callable
from operator import itemgetter
from typing import Any

from devs.kernel._transit import Transit
from devs.kernel.record import Record
from devs.model._ports import InPort, Port
from devs.partition._rank import RankSimulator

Seen = list[tuple[tuple[int, ...], float, Any]]  # each value, with its key and its time


class Watch:
    """``record`` is the user's. The port has another, with what this rank has seen of late."""

    def __init__(
        self, port: Port, simulator: RankSimulator, convert: Callable[[Any], object] | None
    ) -> None:
        self.record = Record(port)
        is_input = port.owner is simulator.model and isinstance(port, InPort)
        # Every rank injects the root's input, and one is enough to tell of it.
        is_here = port._context is simulator._context and not (is_input and simulator.ranks.rank)
        self._own = simulator.watch(port) if is_here else Record(port)
        self._own.values = self._values = _KeyedValues(simulator.transit, convert)

    def take(self) -> Seen:
        """What this rank has seen since the last call."""
        seen = list(zip(self._values.keys, self._own.times, self._own.values, strict=True))
        Record.__init__(self._own, self._own.port)
        self._own.values = self._values = _KeyedValues(self._values.transit, self._values.convert)
        return seen

    def add(self, parts: list[Seen]) -> None:
        """Add what each rank has seen to the record, in the order of one process."""
        seen = [each for part in parts for each in part]
        if sum(map(bool, parts)) > 1:
            seen.sort(key=itemgetter(0))
        self.record.times.extend(time for _, time, _ in seen)
        self.record.values.extend(value for _, _, value in seen)


class _KeyedValues(list[Any]):
    """A record's values, which also note each one's place in the order of the whole run."""

    def __init__(self, transit: Transit, convert: Callable[[Any], object] | None) -> None:
        self.transit, self.convert = transit, convert
        self.keys: list[tuple[int, ...]] = []

    def append(self, value: Any) -> None:
        super().append(value if self.convert is None else self.convert(value))
        self.keys.append(self.transit.order())
