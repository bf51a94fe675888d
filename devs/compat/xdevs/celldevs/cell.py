"""A cell, and the entry of a JSON file that it is made from."""

from abc import abstractmethod
from collections.abc import Callable
from copy import deepcopy
from typing import Any, Generic

from devs.compat.errors import missing_from_module
from devs.compat.xdevs._files import expect
from devs.compat.xdevs.celldevs import C, S, V
from devs.compat.xdevs.celldevs.inout import CellMessage, InPort
from devs.compat.xdevs.factory import DelayedOutputs
from devs.compat.xdevs.models import Atomic
from devs.errors import ModelError

__all__ = ["C", "Cell", "CellConfig", "CellMessage", "S", "V"]
__getattr__ = missing_from_module(__name__)

_USUAL_IC = [("out_celldevs", "in_celldevs")]


class CellConfig(Generic[C, S, V]):
    """The ``default`` entry. ``apply_patch`` turns a copy of it into another entry."""

    def __init__(
        self,
        config_id: str,
        c_type: Callable[..., C],
        s_type: Callable[..., S],
        v_type: Callable[..., V],
        **kwargs: Any,
    ) -> None:
        self.config_id = config_id
        self.c_type, self.s_type, self.v_type = c_type, s_type, v_type
        if "cell_type" not in kwargs:
            raise ValueError("cell_type is missing")
        self.cell_type: str = kwargs["cell_type"]
        self.delay_type = "inertial"
        self.cell_config: Any = None
        self.state: Any = None
        self.raw_neighborhood: list[Any] = []
        self.cell_map: list[C] | None = None
        self.eic: list[tuple[str, str]] = []
        self.ic = list(_USUAL_IC)
        self.eoc: list[tuple[str, str]] = []
        self._take(kwargs)
        if self.ic != _USUAL_IC:
            raise ValueError("ic has no effect here in xdevs; give it in the other entries")

    @property
    def default(self) -> bool:
        return self.config_id == "default"

    def apply_patch(self, config_id: str, **kwargs: Any) -> None:
        self.config_id = config_id
        self._take(kwargs)
        self.cell_map = self._cells_of(kwargs)

    def load_state(self) -> S:
        return built(self.s_type, self.state)

    def load_neighborhood(self) -> dict[C, V]:
        return {
            self.c_type(neighbor): built(self.v_type, vicinity)
            for entry in self.raw_neighborhood
            for neighbor, vicinity in entry.items()
        }

    def _cells_of(self, entry: dict[str, Any]) -> list[C]:
        return [self.c_type(self.config_id)]

    def _take(self, entry: dict[str, Any]) -> None:
        self.cell_type = entry.get("cell_type", self.cell_type)
        self.delay_type = expect(entry.get("delay", self.delay_type), str, "delay")
        self.cell_config = _merged(self.cell_config, entry.get("config", self.cell_config))
        self.state = _merged(self.state, entry.get("state", self.state))
        parts = expect(entry.get("neighborhood", self.raw_neighborhood), list, "neighborhood")
        self.raw_neighborhood = [expect(part, dict, "each part of neighborhood") for part in parts]
        for key in ("eic", "ic", "eoc"):
            if key in entry:
                setattr(self, key, [_pair(pair, key) for pair in expect(entry[key], list, key)])


def built(kind: Callable[..., S], raw: Any) -> S:
    """A state or vicinity from JSON: an object gives keywords, and a list positional arguments."""
    if isinstance(raw, dict):
        return kind(**raw)
    if isinstance(raw, list):
        return kind(*raw)
    return kind() if raw is None else kind(raw)


def _merged(old: Any, new: Any) -> Any:
    if not isinstance(old, dict) or not isinstance(new, dict):
        return new
    return old | {key: _merged(old.get(key), value) for key, value in new.items()}


def _pair(pair: Any, key: str) -> tuple[str, str]:
    match pair:
        case [str(source), str(target)]:
            return source, target
    raise ValueError(f"each part of {key} must be the names of two ports, not {pair!r:.40}")


class Cell(Atomic, Generic[C, S, V]):
    """Recomputes its state on any input, and sends each new state after a delay."""

    def __init__(self, cell_id: C, config: CellConfig[C, S, V]) -> None:
        super().__init__(str(cell_id))
        self._clock: float = 0
        self._config = config
        self.ics = config.eic
        self.cell_id = cell_id
        self.cell_state = config.load_state()
        self.neighborhood = self._load_neighborhood()
        self.in_celldevs: InPort[C, S] = InPort()
        self.out_celldevs = DelayedOutputs.create_delayed_output(config.delay_type, cell_id)
        self.add_in_port(self.in_celldevs.port)
        self.add_out_port(self.out_celldevs.port)

    @property
    def neighbors_state(self) -> dict[C, S]:
        return self.in_celldevs.history

    @abstractmethod
    def local_computation(self, cell_state: S) -> S:
        """The new state, given a copy of the present one."""

    @abstractmethod
    def output_delay(self, cell_state: S) -> float:
        """How long a new state waits before the neighbours hear of it."""

    def initialize(self) -> None:
        self.out_celldevs.add_to_buffer(0, self.cell_state)
        self.activate()

    def exit(self) -> None:
        pass

    def lambdaf(self) -> None:
        self.out_celldevs.send_events(self._clock + self.sigma)

    def deltint(self) -> None:
        self._clock += self.sigma
        self.out_celldevs.clean(self._clock)
        self.sigma = self.out_celldevs.next_time() - self._clock

    def deltext(self, e: float) -> None:
        self._clock += e
        self.sigma -= e
        self.in_celldevs.read_new_events()
        state = self.local_computation(deepcopy(self.cell_state))
        if state != self.cell_state:
            sent = deepcopy(state)
            delay = self.output_delay(sent)
            if not delay >= 0:
                raise ModelError(f"cell {self.name}: output_delay() is {delay!r}, not 0 or more")
            self.out_celldevs.add_to_buffer(self._clock + delay, sent)
            self.sigma = self.out_celldevs.next_time() - self._clock
        self.cell_state = state

    def _load_neighborhood(self) -> dict[C, V]:
        return self._config.load_neighborhood()
