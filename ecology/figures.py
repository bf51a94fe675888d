"""Plotting helpers for all systems. They need no display and leave pyplot's state alone."""

import textwrap
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ecology.families import model_of
from ecology.study import Columns, Study

PREY, PREDATORS = "#0b5394", "#b3200e"
COLOURS = (PREY, PREDATORS, "#2e7d32", "#b8860b", "#6a3d9a", "#00838f", "#555555")


def panels(
    title: str,
    rows: int = 1,
    columns: int = 1,
    *,
    size: tuple[float, float] = (9, 5.2),
    sharex: bool = False,
) -> tuple[Figure, list[Axes]]:
    """Make a titled figure with a grid of axes, in the style of the built-in pictures.

    Parameters
    ----------
    title : str
        The title, as plain text.
    rows, columns : int, default 1
        The shape of the grid.
    size : (float, float), default (9, 5.2)
        The width and the height, in inches.
    sharex : bool, default False
        Whether all the axes share their x axis.

    Returns
    -------
    figure : matplotlib.figure.Figure
        A figure that pyplot does not know of. Write it with its ``savefig``.
    axes : list of matplotlib.axes.Axes
        The axes, row by row.

    Examples
    --------
    >>> from ecology.figures import panels
    >>> figure, [axes] = panels("Phase plane")
    >>> _ = axes.plot([100, 150, 120], [40, 55, 70])
    >>> figure.get_suptitle()
    'Phase plane'
    """
    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(title, parse_math=False)
    grid = list(figure.subplots(rows, columns, sharex=sharex, squeeze=False).flat)
    for axes in grid:
        axes.spines[["top", "right"]].set_visible(False)
        axes.set_prop_cycle(color=COLOURS)
    return figure, grid


def title(study: Study[Any], subject: str) -> str:
    """Make the title for a picture of a study.

    Parameters
    ----------
    study : Study
        The study that the picture shows.
    subject : str
        What the picture shows of it.

    Returns
    -------
    str
        The scenario's name, cut to 50 characters, the subject and, if the model is random, the
        seed.

    Examples
    --------
    >>> from ecology.catalog import load_scenario
    >>> from ecology.figures import title
    >>> from ecology.study import run_study
    >>> study = run_study(load_scenario("mussels-noise").with_run(seed=1, runs=1))
    >>> title(study, "sizes")
    'mussels-noise: sizes (seed 1)'
    """
    name = textwrap.fill(study.scenario.name, 50, max_lines=1, placeholder="...")
    seed_note = f" (seed {study.seed})" if model_of(study.scenario).random else ""
    return f"{name}: {subject}{seed_note}"


def spread(axes: Axes, times: ArrayLike, runs: Sequence[ArrayLike], colour: str) -> None:
    """Draw the first run, against the median and the middle 80% of runs with the same times."""
    axes.plot(times, runs[0], color=colour, linewidth=1.8, label="run 1")
    if len(runs) > 1:
        low, median, high = np.percentile(np.array(runs), [10, 50, 90], axis=0)
        label = f"median of {len(runs)} runs"
        axes.plot(times, median, "--", color=colour, linewidth=1, label=label)
        axes.fill_between(
            times, low, high, color=colour, alpha=0.14, linewidth=0, label="middle 80% of runs"
        )
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3, frameon=False)
    axes.margins(x=0)
    axes.grid(axis="y", alpha=0.25)


def series(study: Study[Any], columns: Mapping[str, str] | None = None) -> Figure:
    """Draw the first table of a study's runs against time, with a panel for each column.

    The table's first column is the time. The first run is drawn with the median and the middle 80%
    of all the runs. If the runs have different times, up to 30 are drawn one by one instead.

    Parameters
    ----------
    study : Study
        A study whose runs kept their tables.
    columns : mapping of str to str, optional
        The columns to draw, each with the title of its panel. By default, all.

    Returns
    -------
    matplotlib.figure.Figure
        Write it with its ``savefig``.

    Examples
    --------
    >>> from ecology.catalog import load_scenario
    >>> from ecology.figures import series
    >>> from ecology.study import run_study
    >>> study = run_study(load_scenario("two-sites", ["duration=20"]))
    >>> series(study, {"prey": "Mean prey"}).get_suptitle()
    'two-sites: time series'
    """
    tables: list[Columns] = [next(iter(result.tables.values())) for result in study.results]
    time, *others = tables[0]
    columns = columns or {name: name.replace("_", " ") for name in others}
    size = (9, 1.2 + 2 * len(columns))
    figure, grid = panels(title(study, "time series"), len(columns), size=size, sharex=True)
    aligned = all(np.array_equal(table[time], tables[0][time]) for table in tables)
    for place, (axes, (name, heading)) in enumerate(zip(grid, columns.items(), strict=True)):
        colour = COLOURS[place % len(COLOURS)]
        for table in [] if aligned else tables[1:30]:
            axes.plot(table[time], table[name], color=colour, linewidth=0.6, alpha=0.25)
        drawn = tables if aligned else tables[:1]
        spread(axes, tables[0][time], [table[name] for table in drawn], colour)
        axes.set_title(heading, loc="left", color=colour, fontweight="bold")
    grid[-1].set_xlabel(time)
    return figure


def save(figure: Figure, path: Path) -> None:
    """Write a picture. Letters of a scenario's name that the font lacks show as boxes."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(path, dpi=110)
