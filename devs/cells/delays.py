"""Cell-DEVS delays: new cell values that are computed but not yet visible to neighbours."""

import math
from collections.abc import Hashable, Iterable, Mapping
from typing import Generic, Literal, TypeVar, get_args

from sortedcontainers import SortedDict

DelayKind = Literal["transport", "inertial", "hybrid"]

_Key = TypeVar("_Key", bound=Hashable)
_Value = TypeVar("_Value")


class DelayBuffer(Generic[_Key, _Value]):
    """Values that wait for their time, for any number of cells: the Cell-DEVS delay by itself.

    A cell space keeps one inside; use it to give a model of your own the same delays. Each cell is
    known by a key. Of two values for one cell that are due at the same time, the newer wins. The
    buffer is true while it holds any value.

    Parameters
    ----------
    kind : {"transport", "inertial", "hybrid"}, default "transport"
        What a new value does to the same cell's pending ones: "transport" keeps them, "inertial"
        drops them, and "hybrid" drops those due later.

    Raises
    ------
    ValueError
        If ``kind`` is none of these.

    Notes
    -----
    Adding or removing a value costs O(log n) for n distinct pending times. A dropped value takes no
    memory.

    Examples
    --------
    The second value for "a" drops the first.

    >>> from devs.cells import DelayBuffer
    >>> pending = DelayBuffer("inertial")
    >>> pending.add(5.0, {"a": 1, "b": 1})
    >>> pending.add(7.0, {"a": 0})
    >>> while pending:
    ...     print(pending.next_time, pending.pop())
    5.0 {'b': 1}
    7.0 {'a': 0}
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
        """The time at which the first values are due; infinite if there are none."""
        return self._due.peekitem(0)[0] if self._due else math.inf

    def add(self, time: float, values: Mapping[_Key, _Value]) -> None:
        """Make new values due at a time.

        Parameters
        ----------
        time : float
            The time at which they are due, not a delay. With an infinite time nothing is added, but
            pending values are still dropped as ``kind`` says.
        values : mapping
            The new value for each cell, by its key.

        Raises
        ------
        ValueError
            If the time is NaN.
        """
        if math.isnan(time):
            raise ValueError("the time of a delayed value cannot be NaN")
        if self.kind != "transport":
            self._drop(values, -math.inf if self.kind == "inertial" else time)
            if time < math.inf:
                for key in values:
                    self._times.setdefault(key, []).append(time)
        if values and time < math.inf:
            self._due.setdefault(time, {}).update(values)

    def peek(self) -> Mapping[_Key, _Value]:
        """Look at the values that are due at ``next_time``, and leave them in the buffer.

        Returns
        -------
        mapping
            The value for each cell, by its key; empty if nothing is pending. Do not change it.
        """
        return self._due.peekitem(0)[1] if self._due else {}

    def pop(self) -> Mapping[_Key, _Value]:
        """Take the values that are due at ``next_time`` out of the buffer.

        Returns
        -------
        mapping
            The value for each cell, by its key; empty if nothing is pending.
        """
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
