from ecology._courses import Course
from ecology.huffaker.scenario import PatchParameters
from ecology.huffaker.states import State
from ecology.huffaker.tables import Tables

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
