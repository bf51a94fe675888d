from ecology.huffaker.patch._lookup import Orbit
from ecology.huffaker.patch.states import Kind, State

class Course:
    day: float
    end_day: float
    kind: Kind | None
    start: State
    end: State
    def __init__(self, day: float, start: State, kind: Kind | None = None) -> None: ...
    def at(self, day: float) -> State: ...
    def _after(self, days: float) -> State: ...

class Growth(Course):
    def __init__(self, day: float, start: State, rate: float, food_use: float) -> None: ...

class Starvation(Course):
    def __init__(self, day: float, start: State, rate: float) -> None: ...

class Hunt(Course):
    def __init__(
        self,
        day: float,
        start: State,
        kind: Kind,
        orbit: Orbit,
        last: float,
        prey_range: tuple[float, float],
    ) -> None: ...
