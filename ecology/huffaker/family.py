"""Huffaker's universes, as the command line sees them."""

import math

from ecology.families import Family, Model
from ecology.huffaker.scenario import Scenario

_MITES = ("max_prey", "mean_prey", "max_predators", "mean_predators")
_CELLS = ("mean_prey_cells", "sd_prey_cells", "mean_predator_cells", "sd_predator_cells")
_PATCH_FIGURES = {
    "populations.png": "ecology.huffaker.reports.plots:populations",
    "maps.png": "ecology.huffaker.reports.plots:maps",
}
_REPLAY = {"replay.html": "ecology.huffaker.reports.replay:page"}

FAMILY = Family(
    about="Huffaker's mite universes, after Zeigler",
    scenario=Scenario,
    models={
        "lumped": Model(
            "ecology.huffaker.study:patch_trial",
            "each patch jumps from event to event, by tables",
            ("census",),
            _PATCH_FIGURES,
            pages=_REPLAY,
            statistics=("coexistence", *_MITES, *_CELLS),
        ),
        "base": Model(
            "ecology.huffaker.study:patch_trial",
            "the differential equations on each patch; slow",
            ("census",),
            _PATCH_FIGURES,
            pages=_REPLAY,
            statistics=("coexistence", *_MITES, *_CELLS),
        ),
        "occupancy": Model(
            "ecology.huffaker.study:occupancy_trial",
            "each cell is empty, bare, or held by one species; no mite is counted",
            ("census",),
            {
                "cells.png": "ecology.huffaker.reports.occupancy_plots:cells",
                "maps.png": "ecology.huffaker.reports.occupancy_plots:maps",
            },
            pages=_REPLAY,
            statistics=("coexistence", *_CELLS),
        ),
        "rps": Model(
            "ecology.huffaker.study:rps_trial",
            "random phase space: equations for the share of cells in each state",
            ("census",),
            {
                "cells.png": "ecology.huffaker.reports.occupancy_plots:cells",
                "phase-plane.png": "ecology.huffaker.reports.occupancy_plots:phase_plane",
            },
            random=False,
            statistics=("coexistence", *_CELLS),
        ),
    },
    reproduce="ecology.huffaker.claims:reproduce",
    bounds={"*": (0.0, math.inf)},
    parameters={
        "published": None,
        "fitted": "ecology.huffaker.catalog:fitted",
        "waves": "ecology.huffaker.catalog:waves",
    },
    note="Time is in days. Positions count from 1. Zeigler's symbols are in brackets.",
    columns={
        "oranges": lambda scenario: len(scenario.grid.orange_cells()),
        "days": lambda scenario: scenario.days,
    },
    defaults=lambda: Scenario().model_dump(include={"introductions"}),
    harmless=("limits",),
    report="ecology.huffaker.reports.study:study_table",
)
