from collections.abc import Callable
from typing import Any, Final, Literal

from devs.blocks._arguments import Varying
from devs.blocks._block import Block
from devs.blocks._operation import Operation
from devs.model._ports import InPort, OutPort
from devs.queueing.roster import Roster
from devs.stats import Tally, TimeWeighted

class Holder(Block):
    inp: Final[InPort]
    out: Final[OutPort]
    arrived: Final[int]
    departed: Final[int]
    throughput: Final[float]
    time_inside: Final[Tally]
    number_inside: Final[TimeWeighted]
    blocked: Final[TimeWeighted]
    _operation: Final[Operation | None]

class Delay(Holder):
    def __init__(self, name: str, time: Varying, *, warm_up: float | None = None) -> None: ...
    def traced_state(self) -> dict[str, Any]: ...

class WaitingRoom(Holder):
    rejected: Final[OutPort]
    lost: Final[int]
    loss: Final[float]
    wait: Final[Tally]
    queue_length: Final[TimeWeighted]
    waiting: Final[list[Any]]

class Queue(WaitingRoom):
    request: Final[InPort]
    requests: Final[int]
    def __init__(
        self,
        name: str,
        *,
        capacity: int | None = None,
        discipline: str | Callable[..., Any] = "fifo",
        requests: int = 1,
        warm_up: float | None = None,
    ) -> None: ...
    def traced_state(self) -> dict[str, Any]: ...

class Station(WaitingRoom):
    servers: Final[int]
    busy: Final[TimeWeighted]
    utilisation: Final[float]
    on_duty: Final[TimeWeighted]
    in_service: Final[list[Any]]
    reneged: Final[OutPort]
    abandoned: Final[int]
    abandonment: Final[float]
    preempted: Final[int]
    def __init__(
        self,
        name: str,
        service: Varying,
        *,
        servers: int | Roster = 1,
        capacity: int | None = None,
        discipline: str | Callable[..., Any] = "fifo",
        patience: Varying | None = None,
        preempt: Literal["resume", "restart", "resample"] | None = None,
        when_full: Literal["reject", "block"] = "reject",
        warm_up: float | None = None,
    ) -> None: ...
    def traced_state(self) -> dict[str, Any]: ...
