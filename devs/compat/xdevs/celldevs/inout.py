"""The messages between cells, and the port that receives them."""

from collections.abc import Callable
from functools import partial
from operator import attrgetter
from typing import Any, ClassVar, Generic

from devs.compat.errors import missing_from_module
from devs.compat.xdevs.abc.transducer import Fields, Transducible
from devs.compat.xdevs.celldevs import C, S
from devs.compat.xdevs.models import Port

__all__ = ["C", "CellMessage", "InPort", "S"]
__getattr__ = missing_from_module(__name__)


class CellMessage(Transducible, Generic[C, S]):
    state_t: ClassVar[Any] = None  # the state type of the cell space made last

    def __init__(self, cell_id: C, cell_state: S) -> None:
        self.cell_id = cell_id
        self.cell_state = cell_state

    @classmethod
    def transducer_map(cls) -> Fields:
        inner: Fields = {"cell_state": (str, str)}
        if isinstance(cls.state_t, type) and issubclass(cls.state_t, Transducible):
            inner = cls.state_t.transducer_map()
        fields = {name: (kind, partial(_of_state, get)) for name, (kind, get) in inner.items()}
        return {"cell_id": (str, attrgetter("cell_id")), **fields}


def _of_state(getter: Callable[[Any], Any], message: CellMessage[Any, Any]) -> Any:
    return getter(message.cell_state)


class InPort(Generic[C, S]):
    """A cell's input, and the last state heard from each neighbour."""

    def __init__(self, serve: bool = False) -> None:
        self.port: Port[Any] = Port(CellMessage, "in_celldevs", serve)
        self.history: dict[C, S] = {}

    def read_new_events(self) -> None:
        for message in self.port.values:
            self.history[message.cell_id] = message.cell_state

    def get(self, cell_id: C) -> S | None:
        return self.history.get(cell_id)
