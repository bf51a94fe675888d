"""The figures of ``ecology reproduce mussels``, one for each experiment."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from ecology import figures
from ecology.mussels.parameters import Parameters
from ecology.mussels.plots import SIZE, draw_bifurcation, draw_map
from ecology.mussels.scenario import Scenario
from ecology.mussels.simulation import Map
from ecology.study import Study

Studies = Mapping[str, Study[Scenario]]


def last_map(study: Study[Scenario]) -> Map:
    """The bed at the end of the first run."""
    maps: dict[float, Map] = study.results[0].detail
    return maps[max(maps)]


def four_models(studies: Sequence[Study[Scenario]], threshold: float) -> Figure:
    figure, (left, right) = figures.panels("Two stable states", 1, 2, size=(9.5, 4))
    draw_bifurcation(left, Parameters())
    models = list(dict.fromkeys(study.scenario.model for study in studies))
    lines = {}
    for study in studies:
        census, model = study.results[0].tables["census"], study.scenario.model
        colour, width = figures.COLOURS[models.index(model)], 3 if model == "ode" else 1
        (lines[model],) = right.plot(census["day"], census["size"], color=colour, lw=width)
    lines["unstable equilibrium"] = right.axhline(threshold, color="grey", ls="--", lw=1)
    right.set(xlabel="day", ylabel=SIZE, ylim=left.get_ylim())
    right.legend(lines.values(), lines, frameon=False, loc="right", bbox_to_anchor=(1, 0.6))
    return figure


def noise(shares: Mapping[int, Mapping[float, float]], threshold: float) -> Figure:
    figure, (axes,) = figures.panels("Demographic noise in the birth-death model", size=(7, 4.2))
    for area, curve in shares.items():
        axes.plot(list(curve), list(curve.values()), ".-", label=f"{area} cells")
    axes.axvline(threshold, color="grey", ls="--", lw=1, label="unstable equilibrium")
    axes.set(xlabel="size at the start, mm per cell", ylabel="share of runs that go high")
    axes.legend(frameon=False)
    return figure


def lattices(studies: Studies) -> Figure:
    figure, grid = figures.panels("The automaton's last day", 2, len(studies) // 2, size=(10, 6))
    for axes, (name, study) in zip(grid, studies.items(), strict=True):
        drawn = draw_map(axes, last_map(study), study.scenario)
        axes.set_title(f"{name}\nday {study.scenario.days:,}", fontsize="medium")
        axes.set_axis_off()
    figure.colorbar(drawn, ax=grid, label="size, mm", shrink=0.7)
    return figure


def spaces(studies: Studies) -> Figure:
    figure, (*frames, classes) = figures.panels(
        "Agents at the upper equilibrium", 1, len(studies) + 1, size=(11, 3.8)
    )
    for axes, (name, study) in zip(frames, studies.items(), strict=True):
        layout = last_map(study)
        drawn = draw_map(axes, layout, study.scenario)
        axes.set_title(name)
        axes.set_axis_off()
        counts, edges = np.histogram(layout.size, 20, (0, study.scenario.parameters.maximum_size))
        classes.stairs(counts / counts.sum(), edges, lw=1.8, label=name)
    figure.colorbar(drawn, ax=frames, label="size, mm", shrink=0.8)
    classes.set(xlabel="size, mm", ylabel="share of mussels")
    classes.legend(frameon=False, loc="upper left")
    return figure
