"""Cell spaces, built from a JSON file."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from typing import Any, Generic

from devs.compat.errors import missing_from_module
from devs.compat.xdevs._files import expect, read_json
from devs.compat.xdevs.celldevs import C, S, V
from devs.compat.xdevs.celldevs.cell import Cell, CellConfig
from devs.compat.xdevs.celldevs.grid import GridCell, GridCellConfig, GridScenario
from devs.compat.xdevs.celldevs.inout import CellMessage
from devs.compat.xdevs.models import Component, Coupled
from devs.files import StrPath

__all__ = [
    "C",
    "Cell",
    "CellConfig",
    "CoupledCellDEVS",
    "CoupledGridCellDEVS",
    "GridCell",
    "GridCellConfig",
    "GridScenario",
    "S",
    "V",
]
__getattr__ = missing_from_module(__name__)


class CoupledCellDEVS(Coupled, Generic[C, S, V]):
    """Define ``create_cell``; then call ``load_config``, ``load_cells``, ``load_couplings``."""

    def __init__(
        self,
        c_type: Callable[..., C],
        s_type: Callable[..., S],
        v_type: Callable[..., V],
        config_file: StrPath,
        name: str | None = None,
    ) -> None:
        super().__init__(name)
        self.c_type, self.s_type, self.v_type = c_type, s_type, v_type
        self.raw_config = read_json(config_file)
        self._file = config_file
        self._configs: dict[str, CellConfig[C, S, V]] = {}
        self._cells: dict[C, tuple[Cell[C, S, V], CellConfig[C, S, V]]] = {}
        CellMessage.state_t = s_type

    @abstractmethod
    def create_cell(self, cell_type: str, cell_id: C, cell_config: Any) -> Cell[C, S, V]:
        """The cell of this type and id."""

    def load_config(self) -> None:
        entries = expect(self.raw_config.get("cells"), dict, f"{self._file}: cells")
        with self._reading("cells.default"):
            default = self._default_config(expect(entries.get("default"), dict, "it"))
        self._configs = {"default": default}
        for key, entry in entries.items():
            if key != "default":
                config = self._configs[key] = deepcopy(default)
                with self._reading(f"cells.{key}"):
                    config.apply_patch(key, **expect(entry, dict, "it"))

    def load_cells(self) -> None:
        for config in self._configs.values():
            for cell_id in config.cell_map or ():
                self._add_cell(cell_id, config)

    def load_couplings(self) -> None:
        for cell, config in self._cells.values():
            with self._reading(f"cell {cell.name}"):
                for neighbor in cell.neighborhood:
                    if neighbor not in self._cells:
                        raise ValueError(f"its neighbour {neighbor!r} is not a cell")
                    self._couple(self._cells[neighbor][0], cell, config.ic)
                self._couple(self, cell, config.eic)
                self._couple(cell, self, config.eoc)

    def _default_config(self, entry: dict[str, Any]) -> CellConfig[C, S, V]:
        return CellConfig("default", self.c_type, self.s_type, self.v_type, **entry)

    def _add_cell(self, cell_id: C, config: CellConfig[C, S, V]) -> None:
        if cell_id in self._cells:
            raise ValueError(f"{self._file}: the cell {cell_id} is listed twice")
        try:
            cell = self.create_cell(config.cell_type, cell_id, config)
        except Exception as error:
            error.add_note(f"in {self._file}, cells.{config.config_id}, for the cell {cell_id}")
            raise
        self.add_component(cell)
        self._cells[cell_id] = cell, config

    def _couple(self, source: Component, target: Component, names: list[tuple[str, str]]) -> None:
        starts = source.input if source is self else source.output
        ends = target.output if target is self else target.input
        for start, end in names:
            for model, ports, name in ((source, starts, start), (target, ends, end)):
                if name not in ports:
                    raise ValueError(f"{model.name} has no port {name!r} for {[start, end]}")
            self.add_coupling(starts[start], ends[end])

    @contextmanager
    def _reading(self, part: str) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            raise ValueError(f"{self._file}, {part}: {error}") from None


class CoupledGridCellDEVS(CoupledCellDEVS[tuple[int, ...], S, V], Generic[S, V]):
    """The cells that no entry lists are made from ``default``."""

    def __init__(
        self, s_type: Callable[..., S], v_type: Callable[..., V], config_file: StrPath
    ) -> None:
        super().__init__(tuple, s_type, v_type, config_file)
        with self._reading("scenario"):
            grid = expect(self.raw_config.get("scenario"), dict, "it")
            shape = expect(grid.get("shape"), list, "shape")
            self.scenario = GridScenario(shape, grid.get("origin"), grid.get("wrapped", False))

    def load_cells(self) -> None:
        super().load_cells()
        for cell_id in self.scenario.iter_cells():
            if cell_id not in self._cells:
                self._add_cell(cell_id, self._configs["default"])

    def _default_config(self, entry: dict[str, Any]) -> GridCellConfig[S, V]:
        return GridCellConfig(self.scenario, "default", self.s_type, self.v_type, **entry)
