from devs.compiled import CompiledAtomic
from ecology.mussels.scenario import Scenario

class BirthDeath(CompiledAtomic):
    def __init__(
        self, scenario: Scenario, name: str = "birth-death", *, batch: int = 1000
    ) -> None: ...
    @property
    def events(self) -> int: ...
    def census(self) -> tuple[float, float, float]: ...
