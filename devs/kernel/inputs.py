"""The values injected into a simulation that have yet to arrive."""

import heapq

from devs.model._clock import NEVER
from devs.model._ports import InPort, Port


class Inputs:
    """A priority queue of inputs by time, then insertion order. Each operation is O(log n)."""

    def __init__(self) -> None:
        self._heap: list[tuple[int, int]] = []  # (instant, serial number); deletion is lazy
        self._waiting: dict[int, tuple[InPort, object]] = {}  # by serial number
        self._numbers: dict[Port, set[int]] = {}
        self._added = 0

    def __contains__(self, port: Port) -> bool:
        return bool(self._numbers.get(port))

    def add(self, instant: int, port: InPort, value: object) -> None:
        self._added += 1
        heapq.heappush(self._heap, (instant, self._added))
        self._waiting[self._added] = port, value
        self._numbers.setdefault(port, set()).add(self._added)

    def drop(self, port: Port) -> None:
        """Discard every pending input for the port."""
        for number in self._numbers.pop(port, ()):
            del self._waiting[number]
        if len(self._heap) > 2 * len(self._waiting):  # amortised O(1) for each one discarded
            self._heap = [entry for entry in self._heap if entry[1] in self._waiting]
            heapq.heapify(self._heap)

    def next_instant(self) -> int:
        heap = self._heap
        while heap and heap[0][1] not in self._waiting:
            heapq.heappop(heap)
        return heap[0][0] if heap else NEVER

    def take(self, instant: int) -> list[tuple[InPort, object]]:
        inputs = []
        while self.next_instant() == instant:
            number = heapq.heappop(self._heap)[1]
            inputs.append(self._waiting.pop(number))
            self._numbers[inputs[-1][0]].remove(number)
        return inputs
