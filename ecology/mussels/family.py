"""The mussel beds, as the command line sees them."""

import math

from ecology.families import Family, Model
from ecology.mussels.scenario import Scenario

_TRIAL = "ecology.mussels.trial:trial"
_FIGURES = {
    "series.png": "ecology.mussels.plots:series",
    "phase.png": "ecology.mussels.plots:phase",
}
_STATISTICS = ("high", "final_size", "final_mussels", "final_predators", "final_day")


def _spatial(about: str) -> Model:
    figures = {**_FIGURES, "bed.png": "ecology.mussels.plots:bed"}
    statistics = (*_STATISTICS, "median_size", "large_share")
    return Model(_TRIAL, about, ("census", "sizes", "rows"), figures, statistics=statistics)


FAMILY = Family(
    about="Mussel beds in four model classes, after Donalson, Desharnais, Robles and Nisbet",
    scenario=Scenario,
    models={
        "ode": Model(
            _TRIAL,
            "three differential equations",
            ("census", "equilibria"),
            {**_FIGURES, "bifurcation.png": "ecology.mussels.plots:bifurcation"},
            random=False,
            statistics=_STATISTICS,
        ),
        "birth-death": Model(
            _TRIAL,
            "whole numbers of animals, well mixed",
            ("census",),
            _FIGURES,
            statistics=_STATISTICS,
        ),
        "automaton": _spatial("a lattice of mussels, in steps of time"),
        "agents": _spatial("every mussel and predator, event by event"),
    },
    reproduce="ecology.mussels.reproduce:reproduce",
    bounds={"*": (0.0, math.inf), "large_share": (0.0, 1.0)},
    labels={
        "final_size": "final size S, mm per cell",
        "final_mussels": "final mussels N, per cell",
        "final_predators": "final predators P, per cell",
        "high": "ends above high_size",
        "median_size": "median mussel, mm",
        "large_share": "share of mussels over half the maximum size",
    },
    note="Lengths are in mm, times in days and areas in cells of 25 square cm.",
    columns={
        "model": lambda scenario: scenario.model,
        "cells": lambda scenario: scenario.bed.area,
        "days": lambda scenario: scenario.days,
    },
)
