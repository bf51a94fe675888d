"""The output side of a cell."""

from abc import ABC, abstractmethod
from typing import Any, Generic

from devs.compat.errors import missing_from_module
from devs.compat.xdevs import INFINITY
from devs.compat.xdevs.celldevs import C, S, inout
from devs.compat.xdevs.models import Port

__all__ = ["C", "DelayedOutput", "S"]
__getattr__ = missing_from_module(__name__)


class DelayedOutput(ABC, Generic[C, S]):
    """The states that a cell has yet to send, and the port that they leave by."""

    def __init__(self, cell_id: C, serve: bool = False) -> None:
        self.cell_id = cell_id
        self.port: Port[Any] = Port(inout.CellMessage, "out_celldevs", serve)

    @abstractmethod
    def add_to_buffer(self, when: float, state: S) -> None:
        """Have ``state`` sent at time ``when``."""

    @abstractmethod
    def next_time(self) -> float:
        """When the first state is due; infinite if there is none."""

    @abstractmethod
    def next_state(self) -> S | None:
        """The first state."""

    @abstractmethod
    def pop_state(self) -> None:
        """Drop the first state."""

    def send_events(self, time: float) -> None:
        if self.next_time() <= time:
            self.port.add(inout.CellMessage(self.cell_id, self.next_state()))

    def clean(self, time: float) -> None:
        while INFINITY > self.next_time() <= time:
            self.pop_state()
