from typing import final

import numpy as np
from numpy.typing import NDArray

class Orbits:
    @property
    def first(self) -> int: ...
    @property
    def top_level(self) -> float: ...
    def sample(
        self, levels: NDArray[np.float64], positions: NDArray[np.float64]
    ) -> tuple[NDArray[np.float64], NDArray[np.bool_]]: ...

@final
class FedOrbits(Orbits):
    def __init__(self, ratio: float, reach: float) -> None: ...

@final
class StarvedOrbits(Orbits):
    def __init__(self, ratio: float, reach: float, last_u: float, last_v: float) -> None: ...
