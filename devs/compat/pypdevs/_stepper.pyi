from collections.abc import Callable, Sequence
from typing import Any

from devs import Port as NativePort
from devs.compat.pypdevs._nodes import Node
from devs.compat.pypdevs.DEVS import Port, Time
from devs.compat.pypdevs.tracers._server import Server
from devs.kernel.extension import Context

def rounded(time: float) -> float: ...

class Route:
    def __init__(
        self, receiver: Node | None, port: Port, functions: tuple[Callable[[Any], Any], ...]
    ) -> None: ...

class Stepper:
    classic: bool
    dynamic: bool
    rounds: bool
    copying: int
    server: Server | None
    context: Context
    time: float
    age: int
    outlets: dict[Port, tuple[Node, list[Route]]]
    heard: dict[Port, list[Any]]
    @property
    def next_instant(self) -> int: ...
    def advance(self, until: int, max_steps: int) -> int: ...
    def step(self, time: int, inputs: Sequence[tuple[NativePort, object]]) -> None: ...
    def begin(self, node: Node, elapsed: float) -> None: ...
    def resume(self, node: Node, last: Time, next_event: Time, given: float | None) -> None: ...
    def ask_again(self, node: Node) -> None: ...
    def remove(self, node: Node) -> None: ...
    def present(self) -> float: ...
    def copied(self, bag: list[Any]) -> list[Any]: ...
