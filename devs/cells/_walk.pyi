from typing import final

import numpy as np
from numpy.typing import NDArray

from devs.cells.grid import Indices
from devs.cells.values import Values

@final
class Walk:
    def __new__(cls, tables: list[Indices]) -> Walk: ...
    def positions(self, cells: Indices) -> tuple[Indices, ...]: ...
    def gather(
        self, cells: Indices, shown: Values, planned: Values
    ) -> tuple[Values, Values, Values]: ...
    def listed(self, cells: Indices) -> Indices: ...
    def reached(self, cells: Indices) -> NDArray[np.bool_]: ...
