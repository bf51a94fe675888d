from devs import InPort, OutPort
from devs.compiled import CompiledAtomic
from ecology.huffaker.scenario import Scenario

class Migration(CompiledAtomic):
    departures: InPort
    to_cell: list[OutPort]
    landings: int
    scenario: Scenario
    def __init__(self, scenario: Scenario) -> None: ...
    def migrants(self) -> tuple[int, int]: ...
    def traced_state(self) -> dict[str, object]: ...
