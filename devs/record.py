"""What ``Simulator.watch`` returns."""

from collections.abc import Iterator
from typing import Any

from devs._ports import Port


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
        return f"<Record of {self.port.path}: {len(self)} values>"
