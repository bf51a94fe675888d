"""Two sites, as the command line sees them."""

from ecology.families import Family, Model
from ecology.two_sites.scenario import Scenario

_MODELS = {
    "rk4": "fourth-order Runge-Kutta with a fixed step, compiled",
    "scipy": "SciPy's adaptive solver",
    "qss1": "two coupled DEVS models, on first-order quantised-state integrators",
    "qss2": "two coupled DEVS models, on second-order quantised-state integrators",
}
_RANGES = ("min_prey", "max_prey", "min_predators", "max_predators")
_FIGURES = {
    "phase-plane.png": "ecology.two_sites.plots:phase_planes",
    "series.png": "ecology.two_sites.plots:series",
}

FAMILY = Family(
    about="Two Lotka-Volterra sites joined by dispersal, after Jones",
    scenario=Scenario,
    models={
        name: Model(
            "ecology.two_sites.solvers:trial",
            about,
            ("series",),
            _FIGURES,
            random=False,
            statistics=("ratio", "final_gpq", "period", "site_gap", *_RANGES, "end_time"),
        )
        for name, about in _MODELS.items()
    },
    reproduce="ecology.two_sites.claims:reproduce",
    labels={
        "ratio": "late width / early width (r)",
        "final_gpq": "final GPQ",
        "site_gap": "final gap between the sites",
    },
    note="Everything is dimensionless. Lists are: predators and prey of site 1, then of site 2.",
    columns={
        "type": lambda scenario: scenario.dispersal,
        "class": lambda scenario: scenario.variant,
    },
)
