"""What ``Simulator.watch`` returns."""

import reprlib
from collections.abc import Iterator
from typing import Any

from devs.model._ports import Port
from devs.model.display import for_notebook


class Record:
    """The values that have gone through a port. It iterates as ``(time, value)``."""

    def __init__(self, port: Port) -> None:
        self.port = port
        self.times: list[float] = []
        self.values: list[Any] = []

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
