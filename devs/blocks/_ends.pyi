from collections.abc import Callable, Mapping
from typing import Any, Final

from devs.blocks._arguments import Varying
from devs.blocks._block import Block
from devs.model._ports import InPort, OutPort
from devs.stats import Tally

class Source(Block):
    out: Final[OutPort]
    departed: Final[int]
    throughput: Final[float]
    def __init__(
        self,
        name: str,
        every: Varying,
        *,
        first: Varying | None = None,
        limit: int | None = None,
        at_once: Varying = 1,
        attributes: Mapping[str, Any] | None = None,
        make: Callable[..., Any] | None = None,
        warm_up: float | None = None,
    ) -> None: ...
    def traced_state(self) -> dict[str, Any]: ...

class Sink(Block):
    inp: Final[InPort]
    arrived: Final[int]
    throughput: Final[float]
    time_in_system: Final[Tally]
    def __init__(
        self, name: str, *, stop_after: int | None = None, warm_up: float | None = None
    ) -> None: ...
    def traced_state(self) -> dict[str, Any]: ...
