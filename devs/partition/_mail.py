"""The values that cross ranks.

In one process, a sender and a receiver share a value. Across ranks the receiver gets a copy, which
comes to the same unless somebody else still holds the value and it changes. Such values are few,
and are watched: a change by the time of arrival is refused, and a later one draws a warning.
"""

from __future__ import annotations

import pickle
from heapq import heappop, heappush
from itertools import count
from typing import Any

from devs.checks import described
from devs.kernel._transit import Outlet, Transit
from devs.model._clock import NEVER
from devs.model._graph import is_immutable
from devs.model._ports import Port
from devs.partition._objects import has_other_holders, shared_among
from devs.partition._packing import NO_PICKLE, Packer
from devs.partition.errors import SplitError

_SEND_A_COPY = "Send a copy, or a value that cannot change"
_CONTAINERS = ("builtins", "collections", "numpy", "pandas")


class Mail:
    """Packs what this rank's models have sent to other ranks, and unpacks what comes back.

    The couplings that cross are numbered alike on all ranks. ``couplings`` has the two ports of
    those that start or end here.
    """

    packer: Packer  # made once the ranks know what their code assigns

    def __init__(self, transit: Transit) -> None:
        self.outlets: dict[int, Outlet] = {}  # by rank
        self.couplings: dict[int, tuple[Port, Port]] = {}
        self.targets: dict[int, Port] = {}
        self.crossed = 0
        self.warning: str | None = None
        self._transit = transit
        # Each watched value is in a list: itself, its pickle, and the number of its coupling.
        self._under_way: list[tuple[int, int, list[Any]]] = []  # a heap, by the time due
        self._serials = count()
        self._kept: dict[int, list[Any]] = {}  # those that have arrived, by their ids
        self._sweep_at = 1000
        self._fans: dict[Port, bool] = {}

    def pack(self) -> tuple[int, dict[int, bytes]]:
        """Empty the outlets. Return when the first of their values is due, and the data by rank."""
        first, data = NEVER, {}
        watched: dict[int, list[Any]] = {}  # by their ids
        for rank, outlet in self.outlets.items():
            if not (values := outlet.values):
                continue
            apart = [self._set_apart(outlet, index, watched) for index in shared_among(values)]
            try:
                data[rank] = pickle.dumps((outlet.labels, values, outlet.forks, apart), 5)
            except Exception:
                for index, value in enumerate(values):
                    self._pickled(value, outlet.label(index)[1])
                raise
            first = min(first, outlet.first_due)
            self.crossed += len(values)
            outlet.clear()
        return first, data

    def _set_apart(
        self, outlet: Outlet, index: int, watched: dict[int, list[Any]]
    ) -> tuple[int, bytes, int, int]:
        """Take out a value that others hold too, and watch it.

        Return its index, its pickle, its time if the receiver must watch it too, and its coupling.
        """
        value, outlet.values[index] = outlet.values[index], None
        due, number = outlet.label(index)
        if not (is_repeated := id(value) in watched):
            watched[id(value)] = [value, self._pickled(value, number), number]
        heappush(self._under_way, (due, next(self._serials), watched[id(value)]))
        is_repeated |= self._fans_out(self.couplings[number][0])
        return index, watched[id(value)][1], due if is_repeated else 0, number

    def _fans_out(self, source: Port) -> bool:
        """Whether the port feeds more than one of the root's children."""
        if source not in self._fans:
            owners = [target.owner for target in source._targets or ()]
            self._fans[source] = sum(owner._parent_model is not None for owner in owners) > 1
        return self._fans[source]

    def unpack(self, data: bytes) -> None:
        try:
            labels, values, forks, apart = pickle.loads(data)
            for index, pickled, _, _ in apart:
                values[index] = self.packer.loads(pickled)
        except Exception as error:
            raise SplitError(
                f"a value that crosses ranks cannot be unpickled: {type(error).__name__}: {error}"
            ) from error
        for index, pickled, due, number in apart:
            if due:  # It has several receivers, which would see one another's changes.
                entry = [values[index], pickled, number]
                heappush(self._under_way, (due, next(self._serials), entry))
        self._transit.admit(labels, values, forks, self.targets)

    def check_arrived(self, instant: int) -> None:
        """Refuse a change in a watched value that is due by now."""
        while self._under_way and self._under_way[0][0] <= instant:
            entry = heappop(self._under_way)[2]
            if self._has_changed(entry):
                raise SplitError(
                    f"{self._named(entry)} has been changed since it was sent. In one process all "
                    f"who hold it would see that, but another rank has a copy. {_SEND_A_COPY}"
                )
            if self.warning is None and has_other_holders(entry):
                self._kept.setdefault(id(entry[0]), entry)
        if len(self._kept) > self._sweep_at:
            self.check_kept()

    def check_kept(self) -> None:
        """Set ``warning`` if a sender goes on using values that it has sent."""
        self.packer.check_constants()
        self.warning = self.warning or self.packer.warning
        self._kept = {key: entry for key, entry in self._kept.items() if has_other_holders(entry)}
        self._sweep_at = max(1000, 2 * len(self._kept))
        keepers: set[Port] = set()
        for entry in self._kept.values():
            source = self.couplings[entry[2]][0]
            if self._has_changed(entry):
                trouble = "was changed after it had arrived. The receiver's copy lacks the change"
            elif source in keepers and _is_entity(entry[0]):
                trouble = (
                    "is one of several that a model or a watch keeps after sending. The receiver "
                    "has copies, so its changes are not seen, and what comes back is another object"
                )
            else:
                keepers.update([source] if _is_entity(entry[0]) else [])
                continue
            self.warning, self._kept = f"{self._named(entry)} {trouble}. {_SEND_A_COPY}", {}
            return

    def _pickled(self, value: object, number: int) -> bytes:
        try:
            return self.packer.dumps(value)
        except Exception as error:
            raise SplitError(f"{self._named([value, None, number])} {NO_PICKLE}: {error}") from None

    def _has_changed(self, entry: list[Any]) -> bool:
        value, then, number = entry
        if (now := self._pickled(value, number)) == then:
            return False
        # Equal values may pickle differently, as when one of two equal strings is interned.
        now, then = (self.packer.dumps(self.packer.loads(each)) for each in (now, then))
        return now != then

    def _named(self, entry: list[Any]) -> str:
        source, target = self.couplings[entry[2]]
        return f"the value {described(entry[0])}, from {source.path} to {target.path},"


def _is_entity(value: object) -> bool:
    """Whether it is such as a job or a customer, which models note things on as it passes."""
    kind = type(value)
    is_frozen = getattr(getattr(kind, "__dataclass_params__", None), "frozen", False)
    is_plain = kind.__module__.partition(".")[0] in _CONTAINERS
    has_fields = hasattr(value, "__dict__") or hasattr(kind, "__slots__")
    return has_fields and not (
        is_frozen or is_plain or is_immutable(value) or isinstance(value, tuple)
    )
