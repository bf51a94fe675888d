from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devs import InPort
from devs.compiled import CompiledAtomic
from ecology.huffaker.scenario import Scenario

class Census(CompiledAtomic):
    reports: InPort
    def __init__(self, scenario: Scenario, map_days: Iterable[int] = ()) -> None: ...
    def table(self) -> dict[str, NDArray[Any]]: ...
    def take_map(self, day: int) -> NDArray[np.float64]: ...
    def maps(self) -> dict[int, NDArray[np.float64]]: ...
    def traced_state(self) -> dict[str, object]: ...
