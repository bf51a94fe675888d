"""What ``Simulator.watch`` returns."""

import reprlib
from collections.abc import Iterator
from typing import Any

from devs.model._copying import if_unchanged
from devs.model._ports import Port
from devs.model.display import for_notebook


class Record:
    """The values that have gone through a port, from `Simulator.watch`.

    It iterates as ``(time, value)``, and its length is the number of values. A list, dict, array or
    dataclass is given as it was when it passed, even if it has changed since. An object that
    compares by identity, such as a job, is that very object, with any later changes.

    Attributes
    ----------
    port : Port
        The port that is watched.
    times : list of float
        When each value passed.
    """

    def __init__(self, port: Port) -> None:
        self.port = port
        self.times: list[float] = []
        self._values: list[Any] = []  # the port appends a copy of what can change
        # For each copy: its index, itself, and its original.
        self._unread: list[tuple[int, Any, Any]] = []
        self._restored: list[tuple[int, Any, Any]] = []
        self._restored_at = 0

    @property
    def values(self) -> list[Any]:
        """The values, in order."""
        # An original that is unchanged when first read stands for its copy, so that ``is`` holds.
        # It gives way again once the run has moved on, and may have altered it.
        if self._restored and self._restored_at != self._steps():
            for index, copy, original in self._restored:
                self._replace(index, original, copy)
            self._restored = []
        if self._unread:
            for index, copy, original in self._unread:
                self._replace(index, copy, if_unchanged(original, copy))
            self._restored += self._unread
            self._unread, self._restored_at = [], self._steps()
        return self._values

    @values.setter
    def values(self, values: list[Any]) -> None:
        self._values = values

    def __setstate__(self, state: dict[str, Any]) -> None:
        Record.__init__(self, state["port"])
        vars(self).update(state)
        self._values = vars(self).pop("values", self._values)  # its name in the first checkpoints

    def __iter__(self) -> Iterator[tuple[float, Any]]:
        return zip(self.times, self.values, strict=True)

    def __len__(self) -> int:
        return len(self.times)

    def __repr__(self) -> str:
        text = f"<Record of {self.port.path}: {len(self)} values"
        if not self.times:
            return f"{text}>"
        return f"{text}, the last {reprlib.repr(self.values[-1])} at time {self.times[-1]}>"

    def _repr_html_(self) -> str:
        return str(for_notebook("of_record", self))

    def _steps(self) -> int:
        return -1 if self.port._context is None else self.port._context.steps

    def _replace(self, index: int, old: object, new: object) -> None:
        if index < len(self._values) and self._values[index] is old:  # the user may edit the list
            self._values[index] = new
