from typing import Any

from devs import CompiledAtomic, Port
from devs.compat.pypdevs import DEVS
from devs.compat.pypdevs._run import Run

class Bag:
    messages: list[Any]
    def __init__(self, messages: list[Any]) -> None: ...

class RunCore:
    classic: bool
    dynamic: bool
    copying: int
    moved: list[Adapter]
    @property
    def time(self) -> float: ...
    @property
    def age(self) -> int: ...
    def copied(self, bag: list[Any]) -> list[Any]: ...

class Adapter(CompiledAtomic):
    model: DEVS.AtomicDEVS
    run: Run
    ends: dict[DEVS.Port, Port]
    label: str
    tie: object
    given: float | None
    def __init__(self, name: str, model: DEVS.AtomicDEVS, run: Run) -> None: ...
    @property
    def time_last(self) -> tuple[float, int]: ...
    @property
    def time_next(self) -> tuple[float, int]: ...
    def traced_state(self) -> dict[str, Any]: ...
    def ports_changed(self) -> None: ...
    def assign(self, attribute: str, time: object) -> None: ...
