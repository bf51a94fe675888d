from collections.abc import Callable
from typing import final

import numpy as np
from numpy.typing import NDArray

from ecology.huffaker.patch._orbits import Orbits

@final
class Times:
    def __new__(
        cls,
        orbits: Orbits,
        rows: int,
        cells: int,
        compute_row: Callable[[int], NDArray[np.float64]],
    ) -> Times: ...
    @property
    def shape(self) -> tuple[int, int]: ...

@final
class Table:
    def __new__(
        cls,
        times: Times,
        prey_unit: float,
        predator_unit: float,
        day_unit: float,
        food_unit: float,
    ) -> Table: ...
    @property
    def seconds(self) -> float: ...

@final
class Orbit:
    def __new__(cls, table: Table, prey: float, predators: float) -> Orbit: ...
    @property
    def start(self) -> float: ...
    def days(self, position: float) -> float: ...
    def eaten(self, position: float) -> float: ...
    def populations(self, position: float) -> tuple[float, float]: ...
    def after_days(self, days: float, end: float) -> float: ...
    def after_eating(self, food: float, end: float) -> float: ...
    def prey_down_to(self, prey: float, end: float) -> float: ...
    def predators_down_to(self, predators: float, end: float) -> float: ...
