from ecology.huffaker.patch._courses import Course
from ecology.huffaker.patch.states import State
from ecology.huffaker.patch.tables import Tables
from ecology.huffaker.scenario import PatchParameters

class Phases:
    patch: PatchParameters
    prey_stay: float
    predator_stay: float
    growth_rate: float
    prey_threshold: float
    predator_threshold: float
    @property
    def _below_threshold(self) -> float: ...
    def __init__(self, patch: PatchParameters, prey_stay: float, predator_stay: float) -> None: ...
    def course(self, day: float, state: State) -> Course: ...
    def after_event(self, course: Course) -> tuple[Course, float, float]: ...

class Dynamics(Phases):
    tables: Tables
