"""Cell-DEVS delays: new cell values that are computed but not yet visible to neighbours."""

import math
from collections.abc import Hashable, Iterable, Mapping
from typing import Generic, Literal, TypeVar, get_args

from sortedcontainers import SortedDict

DelayKind = Literal["transport", "inertial", "hybrid"]

_Key = TypeVar("_Key", bound=Hashable)
_Value = TypeVar("_Value")


class DelayBuffer(Generic[_Key, _Value]):
    """Pending values in order of time, for any number of cells, each known by a key.

    ``kind`` says what a new value does to the same cell's pending ones: ``transport``
    keeps them, ``inertial`` drops them, and ``hybrid`` drops those due later. Of two
    due at the same time, the newer wins. Adding or removing a value costs O(log n) for
    n distinct pending times, and a dropped value leaves nothing behind.
    """

    def __init__(self, kind: DelayKind = "transport") -> None:
        if kind not in get_args(DelayKind):
            raise ValueError(
                f"the kind of delay must be 'transport', 'inertial' or 'hybrid', not {kind!r}"
            )
        self.kind = kind
        self._due: SortedDict[float, dict[_Key, _Value]] = SortedDict()
        # Each cell's pending times, rising. Transport drops nothing, and has no use for them.
        self._times: dict[_Key, list[float]] = {}

    def __bool__(self) -> bool:
        return bool(self._due)

    @property
    def next_time(self) -> float:
        """When the first values are due; infinite if there are none."""
        return self._due.peekitem(0)[0] if self._due else math.inf

    def add(self, time: float, values: Mapping[_Key, _Value]) -> None:
        """Make each cell's value due at ``time``. An infinite time only cancels pending values."""
        if self.kind != "transport":
            self._drop(values, -math.inf if self.kind == "inertial" else time)
            if time < math.inf:
                for key in values:
                    self._times.setdefault(key, []).append(time)
        if values and time < math.inf:
            self._due.setdefault(time, {}).update(values)

    def peek(self) -> Mapping[_Key, _Value]:
        """The values due at ``next_time``, by cell."""
        return self._due.peekitem(0)[1] if self._due else {}

    def pop(self) -> Mapping[_Key, _Value]:
        """Remove and return the values due at ``next_time``."""
        if not self._due:
            return {}
        _, values = self._due.popitem(0)
        if self.kind != "transport":
            for key in values:
                times = self._times[key]
                del times[0]
                if not times:
                    del self._times[key]
        return values

    def _drop(self, keys: Iterable[_Key], since: float) -> None:
        for key in keys:
            times = self._times.get(key)
            while times and times[-1] >= since:
                time = times.pop()
                values = self._due[time]
                del values[key]
                if not values:
                    del self._due[time]
                if not times:
                    del self._times[key]
