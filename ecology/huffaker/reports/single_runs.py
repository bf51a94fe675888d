"""A picture of counts beside single runs, since a median over runs hides their waves."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from numpy.typing import NDArray

from ecology import figures
from ecology.counts import Series
from ecology.huffaker.agreement import counted_on
from ecology.huffaker.scenario import Scenario
from ecology.study import Study

SHOWN = 3


def colour_of(kind: str) -> str:
    return figures.PREY if kind.startswith("prey") else figures.PREDATORS


def draw(
    picture: Figure | SubFigure,
    study: Study[Scenario],
    days: Mapping[str, NDArray[np.float64]],
    counts: Mapping[str, Series] | None = None,
) -> None:
    """A panel for the counts and for each of the first runs, on the same ``days`` and scales.

    Prey are on the left axis and predators on the right. Cells are drawn only if mites are not.
    """
    kinds = [kind for kind in days if not kind.endswith("_cells")] or list(days)
    rows = {"Counts": counts} if counts else {}
    for number, result in enumerate(study.results[:SHOWN], start=1):
        rows[f"Run {number}"] = counted_on(result.tables["census"], days)
    panels: list[Axes] = list(picture.subplots(len(rows), sharex=True, squeeze=False)[:, 0])
    for kind in kinds:
        top = 1.05 * max(row[kind].values.max() for row in rows.values()) or 1
        colour, marker = colour_of(kind), "o" if len(days[kind]) <= 100 else ""
        for panel, row in zip(panels, rows.values(), strict=True):
            axes = panel if kind == kinds[0] else panel.twinx()
            line = "-" if kind.startswith("prey") else "--"
            axes.plot(*row[kind], line, color=colour, marker=marker, markersize=2.5, linewidth=1.2)
            axes.set_ylim(0, top)
            axes.set_ylabel(kind.replace("_", " "), color=colour)
            axes.tick_params(axis="y", labelcolor=colour)
            axes.spines["top"].set_visible(False)
    for panel, title in zip(panels, rows, strict=True):
        panel.set_title(title, loc="left", fontweight="bold", fontsize="medium")
    if not kinds[0].endswith("_cells"):
        panels[0].set_title("mites per orange equivalent", loc="right", fontsize="small")
    panels[-1].set_xlim(left=0)
    panels[-1].set_xlabel("day")
