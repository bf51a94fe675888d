from typing import Any

from devs.compat.xdevs._xdevs_ports import Host, Wiring

class Run(Wiring):
    adapters: list[Adapter]
    step: int
    whole: bool
    spoilt: str | None
    def shown(self, time: float) -> float: ...
    def shown_next(self, time: float) -> float: ...

class Adapter(Host):
    source: Any
    def __init__(self, name: str, source: Any, run: Run) -> None: ...
    def exit(self) -> None: ...
    def traced_state(self) -> dict[str, Any]: ...
