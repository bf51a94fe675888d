"""Listening at a port without keeping what goes through."""

from collections import deque
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from devs.model._ports import Port


class Tap:
    """Calls ``listener`` with each value through a port, until it is removed.

    To the kernel it is one more ``Record``. Remove it before a checkpoint is saved.
    """

    def __init__(self, port: Port, listener: Callable[[Any], object]) -> None:
        self.port = port
        self.times: deque[float] = deque(maxlen=0)
        self.values = self._values = SimpleNamespace(append=listener)
        self._unread: deque[object] = deque(maxlen=0)
        self._set([*(port._records or ()), self])

    def remove(self) -> None:
        self._set([record for record in self.port._records or () if id(record) != id(self)])

    def _set(self, records: list[Any]) -> None:
        self.port._records = records or None
        self.port._forget_routes()
