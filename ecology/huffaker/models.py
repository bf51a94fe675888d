"""The two models that count mites. They differ only in how a patch finds its course."""

from ecology.errors import EcologyError
from ecology.huffaker.dynamics import Dynamics, Phases
from ecology.huffaker.scenario import Scenario

MODELS = ("lumped", "base")


def dynamics_for(scenario: Scenario, model: str = "lumped") -> Phases:
    """The dynamics of the scenario's patches in one of ``MODELS``."""
    if model not in MODELS:
        raise EcologyError(f"model must be {' or '.join(map(repr, MODELS))}, not {model!r}")
    arguments = scenario.patch, scenario.prey_migration.stay, scenario.predator_migration.stay
    if model == "lumped":
        return Dynamics(*arguments)
    from ecology.huffaker.base import Equations  # SciPy's solvers are slow to load

    return Equations(*arguments)
