from devs import InPort, OutPort
from devs.compiled import CompiledAtomic
from ecology.huffaker.patch._courses import Course
from ecology.huffaker.patch._dynamics import Phases
from ecology.huffaker.scenario import Scenario

class Patch(CompiledAtomic):
    landings: InPort
    fresh_food: InPort
    departures: OutPort
    reports: OutPort
    spared: OutPort
    cell: int
    waiting: int
    scenario: Scenario
    dynamics: Phases
    course: Course
    def __init__(self, cell: int, food: float, scenario: Scenario, dynamics: Phases) -> None: ...
    def traced_state(self) -> dict[str, object]: ...
