"""Pictures of the occupancy and RPS models."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from devs.experiment import FrameOrder
from ecology.console import count
from ecology.figures import PREDATORS, PREY, panels, series, spread, title
from ecology.huffaker.parameter_maps import phase_space
from ecology.huffaker.reports.plots import GROUND, MOST_SHELVES
from ecology.huffaker.scenario import Scenario
from ecology.study import Study

# In the order of ``Occupant``.
STATES = {
    "food, no mites": GROUND["food, no mites"],
    "prey": PREY,
    "predators": PREDATORS,
    "no food": GROUND["food gone"],
}
SPECIES = {"prey_cells": "Prey cells", "predator_cells": "Predator cells"}


def cells(study: Study[Scenario]) -> Figure:
    """The numbers of prey cells and predator cells over time."""
    return series(study, SPECIES)


def maps(study: Study[Scenario]) -> Figure:
    """The state of each cell, on each day that the first run mapped."""
    grid, states = study.scenario.grid, study.results[0].detail["maps"]
    shelves = min(grid.shelves, MOST_SHELVES)
    partial = f", shelves 1 to {shelves} of {grid.shelves}" if shelves < grid.shelves else ""
    shape = min(max(grid.rows / grid.columns, 0.2), 1.2)
    figure, grids = panels(
        title(study, f"the grid in run 1{partial}"),
        shelves,
        len(states),
        size=(12, 1.2 + shelves * 1.9 * shape),
    )
    colours = ListedColormap(list(STATES.values()))
    places = ((shelf, day) for shelf in range(shelves) for day in states)
    for axes, (shelf, day) in zip(grids, places, strict=True):
        axes.imshow(colours(states[day][shelf].astype(int)), aspect="auto", interpolation="nearest")
        axes.set(xticks=[], yticks=[], box_aspect=shape, frame_on=False)
        if shelf == 0:
            axes.set_title(f"day {day}", fontsize="medium")
        if shelves > 1 and day == min(states):
            axes.set_ylabel(f"shelf {shelf + 1}")
    key = [Patch(facecolor=fill, edgecolor="0.6", label=name) for name, fill in STATES.items()]
    figure.legend(handles=key, loc="outside lower center", ncols=len(key), frameon=False)
    return figure


def phase_plane(study: Study[Scenario]) -> Figure:
    """The RPS model's trajectory, with its equilibrium, its isoclines and the extinction level.

    The prey's isocline depends on the empty cells z, and is drawn for dz/dt = 0.
    """
    scenario, census = study.scenario, study.results[0].tables["census"]
    model, oranges = phase_space(scenario), len(scenario.grid.orange_cells())
    figure, (axes,) = panels(title(study, "phase plane of the RPS model"), size=(7.5, 5.5))
    prey, predators = census["prey_cells"], census["predator_cells"]
    equilibrium = np.array(model.equilibrium()[:2]) * oranges
    right, top = (
        1.2 * max(path.max(), at, 1)
        for path, at in zip((prey, predators), equilibrium, strict=True)
    )
    axes.plot(prey, predators, "ko-", markevery=[0], linewidth=1.2, label="path, from day 0")
    axes.plot(*equilibrium, "k*", markersize=13, markerfacecolor="gold", label="equilibrium")
    if model.predator_reach:
        x = np.linspace(0, right / oranges, 200)
        y = model.prey_isocline(x)
        axes.plot(x * oranges, y * oranges, "--", color=PREY, label="prey and empty cells steady")
        steady = oranges / model.predator_reach
        axes.axvline(steady, linestyle="--", color=PREDATORS, label="predators steady")
    level = scenario.rps.extinction_level
    axes.axhspan(0, level, color="0.85", label="extinct")
    axes.axvspan(0, level, color="0.85")
    axes.set(xlabel="prey cells", ylabel="predator cells", xlim=(0, right), ylim=(0, top))
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def hierarchy(studies: Mapping[str, Study[Scenario]]) -> Figure:
    """The models of one scenario side by side, in the frame that they share."""
    heading = title(studies["rps"], "cells in each state")
    figure, grid = panels(heading, 2, len(studies), size=(12, 5), sharex=True)
    for row, (column, colour) in enumerate(zip(SPECIES, (PREY, PREDATORS), strict=True)):
        line = grid[row * len(studies) : (row + 1) * len(studies)]
        for axes, (name, study) in zip(line, studies.items(), strict=True):
            _band(axes, study, column, colour)
            if row:
                axes.set_xlabel("day")
            elif name == "rps":
                axes.set_title(name)
            else:
                axes.set_title(f"{name}: {count(len(study.results), 'run')}, seed {study.seed}")
        top = max(1, *(axes.get_ylim()[1] for axes in line))
        for axes in line:
            axes.set_ylim(0, top)
        line[0].set_ylabel(SPECIES[column].lower())
    marks = max((axes.get_legend_handles_labels()[0] for axes in grid), key=len)
    labels = ["run 1", "median", "middle 80% of runs"][: len(marks)]
    figure.legend(marks, labels, loc="outside lower center", ncols=3, frameon=False)
    return figure


def frames(order: FrameOrder) -> Figure:
    """Which frame is derivable from which."""
    figure, (axes,) = panels("Huffaker's frames: each arrow is a derivation", size=(13, 6))
    order.plot(ax=axes)
    return figure


def _band(axes: Axes, study: Study[Scenario], column: str, colour: str) -> None:
    censuses = [result.tables["census"] for result in study.results]
    spread(axes, censuses[0]["day"], [census[column] for census in censuses], colour)
    if (legend := axes.get_legend()) is not None:
        legend.remove()
