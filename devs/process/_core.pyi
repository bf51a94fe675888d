from collections.abc import Generator
from typing import Any, Final

from devs.model._ports import InPort, OutPort
from devs.process._stores import Store, Transfer
from devs.process._waits import Host, Signal, Timer

class Process(Signal):
    number: Final[int]
    _name: Final[str]
    def interrupt(self, cause: Any = None) -> None: ...

class Core(Host):
    _wants_jobs: bool
    _inboxes: dict[InPort, Store]
    _emitted: Final[list[tuple[OutPort, Any]]]
    _has_acted: Final[bool]
    def wait(self, time: float) -> Timer: ...
    def start(self, generator: Generator[Any, Any, Any]) -> Process: ...
    def receive(self, port: InPort) -> Transfer: ...
    def emit(self, port: OutPort, value: Any) -> None: ...
    def _live(self) -> list[Process]: ...
