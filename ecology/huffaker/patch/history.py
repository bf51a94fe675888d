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
    """An event on one orange, with its state just before any mite leaves.

    Attributes
    ----------
    day : float
        The time since the start.
    kind : str
        What happens: "food_out", "predator_peak", "prey_crash", "predators_leave" or
        "prey_starved". :doc:`/ecology/huffaker-tables` explains them. It is a member of a string
        enum.
    food : float
        The food that is left, in whole oranges.
    prey : float
        The number of prey, which need not be whole.
    predators : float
        The number of predators, likewise.
    """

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
    """List the events of one orange on which no mite lands, with the published parameters.

    Parameters
    ----------
    food : float
        The exposed surface at the start, in whole oranges, from 0 to 1e9.
    prey, predators : float
        The mites at the start, from 0 to 1e9. A population below 1 counts as none.
    model : {"lumped", "base"}, default "lumped"
        Whether to find the events in tables, or by integrating the equations.

    Returns
    -------
    list of PatchEvent
        In order of time, until no mite is left.

    Raises
    ------
    EcologyError
        If an argument is not allowed, or the state is beyond the range of the tables.

    Examples
    --------
    One prey on a twentieth of an orange multiplies until the food ends. Then the colony starves.

    >>> from ecology.huffaker import patch_history
    >>> for event in patch_history(food=0.05, prey=1, predators=0):
    ...     print(f"day {event.day:.1f}: {event.kind}, {event.prey:.0f} prey")
    day 27.5: food_out, 963 prey
    day 50.0: prey_starved, 1 prey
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
