"""The individuals study, as the command line sees it."""

import math

from ecology.families import Family, Model
from ecology.individuals.scenario import Scenario

_FIGURES = {
    "series.png": "ecology.individuals.plots:series",
    "phase-plane.png": "ecology.individuals.plots:phase_plane",
}
_LEVELS = ("mean_prey", "mean_predators", "min_prey", "min_predators", "max_prey", "max_predators")


def _individuals(about: str) -> Model:
    statistics = ("coexistence", "cycles", *_LEVELS, "prey_store_sd")
    trial = "ecology.individuals.trials:individuals_trial"
    return Model(trial, about, ("series",), _FIGURES, statistics=statistics)


FAMILY = Family(
    about="Individuals with stores of resources, after Chivers, Herbert and Gladstone",
    scenario=Scenario,
    models={
        "ibm": _individuals("individuals, as published"),
        "refuge": _individuals("our tuning, not the paper's: a prey refuge and richer grazing"),
        "lotka-volterra": Model(
            "ecology.individuals.trials:equations_trial",
            "two differential equations",
            ("series",),
            _FIGURES,
            random=False,
            statistics=(*_LEVELS, "period"),
        ),
    },
    reproduce="ecology.individuals.claims:reproduce",
    bounds={"*": (0.0, math.inf)},
    labels={"cycles": "cycles run", "prey_store_sd": "s.d. of prey stores"},
    note=(
        "Stores, costs and intakes are in units of resource. The paper's symbols are in brackets.\n"
        "[refuge] is our tuning, not the paper's, and counts only in the refuge model.\n"
        "The lotka-volterra model reads [equations] and nothing else."
    ),
    columns={"model": lambda scenario: scenario.model},
)
