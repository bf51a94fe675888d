from collections.abc import Sequence
from typing import final

import numpy as np
from numpy.typing import NDArray

@final
class Equations:
    def __init__(
        self,
        a: Sequence[float],
        b: Sequence[float],
        k: Sequence[float],
        kind: int,
        better_only: bool,
        swapped: bool,
        careful: bool,
    ) -> None: ...
    def outflow(self, i: int, x: float, y: float, z: float) -> float: ...
    def growth(self, i: int, x: float, y: float) -> float: ...
    def rates(self, time: float, state: NDArray[np.float64]) -> list[float]: ...
    def net_flows(self, states: NDArray[np.float64]) -> NDArray[np.float64]: ...
    def runge_kutta(
        self,
        start: Sequence[float],
        times: NDArray[np.float64],
        steps: int,
        limits: Sequence[float],
    ) -> NDArray[np.float64]: ...
