from collections.abc import Callable
from typing import Any, Literal, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

from devs.model import Model
from devs.model._stream import RandomStream, Variate

_Fields: TypeAlias = dict[str, Any]

def stream_for(model: Model, rng: RandomStream, argument: str) -> RandomStream: ...

class Way:
    @property
    def is_whole(self) -> bool: ...
    def __call__(self, rng: RandomStream) -> Any: ...

@final
class Real(Way):
    def __init__(
        self,
        loc: float,
        scale: float,
        kind: Variate,
        a: float = 0,
        b: float = 0,
        then: Literal["exp", "abs", "sqrt"] | None = None,
    ) -> None: ...

@final
class Whole(Way):
    def __init__(self, loc: int, kind: Variate, a: float, b: float = 0) -> None: ...

@final
class Inverted(Way):
    def __init__(self, quantiles: Callable[[NDArray[np.float64]], Any]) -> None: ...

@final
class Draws:
    def __init__(self, choose: Callable[[], tuple[Any, _Fields, _Fields]]) -> None: ...
    def value(self, rng: RandomStream) -> Any: ...
