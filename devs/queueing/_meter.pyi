from typing import Any, Final

from devs.model import Model
from devs.stats import Tally, TimeWeighted

STAY_FIGURES: tuple[str, ...]
LINE_FIGURES: tuple[str, ...]

def restart(statistic: Tally | TimeWeighted, warm_up: float) -> None: ...
def steady(model: object, value: float, since: float) -> TimeWeighted: ...

class Visit:
    job: Final[Any]
    arrival: Final[float]
    start: Final[float]
    end: Final[float]
    departure: Final[float]
    outcome: Final[str]
    def _record(self) -> tuple[Any, ...]: ...

class Meter:
    model: Final[Model]
    name: Final[str | None]
    now: Final[float]
    arrived: Final[int]
    departed: Final[int]
    abandoned: Final[int]
    lost: Final[int]
    preempted: Final[int]
    throughput: Final[float]
    loss: Final[float]
    abandonment: Final[float]
    utilisation: Final[float]
    wait: Final[Tally]
    time_inside: Final[Tally]
    queue_length: Final[TimeWeighted]
    number_inside: Final[TimeWeighted]
    busy: Final[TimeWeighted]
    blocked: Final[TimeWeighted]
    on_duty: Final[TimeWeighted]
    by_class: Final[dict[Any, Meter]]
    def __init__(
        self, model: Model, name: str | None = None, *, servers: int | None = None
    ) -> None: ...
    def arrive(self, job: Any = None) -> Visit: ...
    def start(self, visit: Visit) -> None: ...
    def leave(self, visit: Visit) -> None: ...
    def figures(self) -> dict[str, float]: ...
    def _make(self, model: Model, name: str | None, shown: tuple[str, ...]) -> None: ...
    def _begin(self) -> None: ...
    def _is_counting(self) -> bool: ...
