from typing import Any, Final, Self

from devs.process._waits import Claim, Facility, Host
from devs.queueing._servers import Servers
from devs.queueing.roster import Roster

class Request(Claim):
    resource: Final[Resource]
    priority: Final[Any]
    granted: Final[bool]
    def __enter__(self) -> Self: ...
    def __exit__(self, *_: object) -> None: ...
    def release(self) -> None: ...

class Chores(Facility): ...

class Resource(Servers):
    capacity: Final[float]
    def __init__(
        self, host: Host, name: str, capacity: int | Roster | None, preempt: bool
    ) -> None: ...
    def request(self, priority: Any = 0, *, job: Any = None) -> Request: ...
