"""The dynamics of a patch in either model, and the events of one isolated patch."""

from numbers import Real
from typing import NamedTuple

from ecology.errors import EcologyError
from ecology.huffaker.patch.dynamics import Dynamics, Phases
from ecology.huffaker.patch.states import Kind, State
from ecology.huffaker.scenario import Scenario

MODELS = ("lumped", "base")
"""The two models that count mites. They differ only in how a patch finds its course."""
MAX_AMOUNT = 1e9


class PatchEvent(NamedTuple):
    """An event, with the state just before anyone leaves."""

    day: float
    kind: Kind
    food: float
    prey: float
    predators: float


def dynamics_for(scenario: Scenario, model: str = "lumped") -> Phases:
    """The dynamics of the scenario's patches in one of ``MODELS``."""
    if model not in MODELS:
        raise EcologyError(f"model must be {' or '.join(map(repr, MODELS))}, not {model!r}")
    arguments = scenario.patch, scenario.prey_migration.stay, scenario.predator_migration.stay
    if model == "lumped":
        return Dynamics(*arguments)
    from ecology.huffaker.patch.equations import Equations  # SciPy's solvers are slow to load

    return Equations(*arguments)


def patch_history(
    food: float, prey: float, predators: float, model: str = "lumped"
) -> list[PatchEvent]:
    """The events of a patch on which nobody lands, with the published parameters.

    ``food`` is in whole oranges. A population below 1 counts as none. ``model`` is
    "lumped" or "base".
    """
    amounts: dict[str, object] = {"food": food, "prey": prey, "predators": predators}
    for name, amount in amounts.items():
        if not isinstance(amount, Real) or not 0 <= float(amount) <= MAX_AMOUNT:
            raise EcologyError(f"{name} must be a number from 0 to {MAX_AMOUNT:g}, not {amount!r}")
    dynamics = dynamics_for(Scenario(), model)
    mites = (float(count) if count >= 1 else 0.0 for count in (prey, predators))
    course = dynamics.course(0.0, State(float(food), *mites))
    events = []
    while course.kind is not None:
        events.append(PatchEvent(course.end_day, course.kind, *course.end))
        course, _, _ = dynamics.after_event(course)
    return events
