"""The picture of a sweep: a panel for each statistic, against the first varied key."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ecology import figures, report
from ecology.study import Study
from ecology.sweep import Sweep
from ecology.sweep_report import spelt

MOST_IN_LEGEND = 14
MARKERS = "os^D"


def sweep_figure(sweep: Sweep, names: Sequence[str]) -> Figure:
    """Means with their 95% intervals, and a line for each combination of the other keys."""
    first = sweep.studies[0]
    lines: dict[str, list[tuple[Any, Study[Any]]]] = defaultdict(list)
    for study in sweep.studies:
        (_, x), *others = sweep.point(study).items()
        lines["\n".join(f"{key} = {spelt(value)}" for key, value in others)].append((x, study))
    xs = [x for x, _ in next(iter(lines.values()))]
    numeric = all(type(x) in (int, float) for x in xs)

    rows = max(len(names), 1)
    subject = "means and 95% intervals" if len(first.results) > 1 else "sweep"
    title = figures.title(first, subject)
    figure, grid = figures.panels(title, rows, size=(8, 1.4 + 2.1 * rows), sharex=True)
    for axes, name in zip(grid, names, strict=False):
        for place, (label, line) in enumerate(lines.items()):
            marker = MARKERS[place // len(figures.COLOURS) % len(MARKERS)]
            if numeric:
                points = sorted(line, key=lambda point: point[0])
            else:  # side by side within a category
                shift = 0.4 * ((place + 0.5) / len(lines) - 0.5)
                points = [(slot + shift, study) for slot, (_, study) in enumerate(line)]
            _draw(axes, points, name, marker + "-" * numeric, label)
        heading = report.label(first.scenario.system, name)
        axes.set_title(heading, loc="left", fontweight="bold")
        axes.grid(axis="y", alpha=0.25)
        if sweep.is_event(name):
            axes.set(ylim=(-0.04, 1.04), ylabel="share of runs")
            axes.yaxis.set_major_formatter(PercentFormatter(1))

    bottom = grid[-1]
    bottom.set_xlabel(" = ".join(sweep.axes[0].keys), parse_math=False)
    if not numeric:
        bottom.set_xticks(range(len(xs)), [spelt(x)[:30] for x in xs], parse_math=False)
        bottom.set_xlim(-0.5, len(xs) - 0.5)
    elif 0 < 100 * min(xs) <= max(xs) and len(xs) > 2 and np.median(xs) < max(xs) / 5:
        bottom.set_xscale("log")
    elif all(isinstance(x, int) for x in xs):
        bottom.xaxis.set_major_locator(MaxNLocator(integer=True))
    if names and 1 < len(lines) <= MOST_IN_LEGEND:
        legend = figure.legend(
            *grid[0].get_legend_handles_labels(), loc="outside right center", frameon=False
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
    return figure


def _draw(
    axes: Axes, points: Sequence[tuple[float, Study[Any]]], name: str, style: str, label: str
) -> None:
    estimates = [study.estimate(name) if name in study.names else [None] * 3 for _, study in points]
    mean, low, high = np.array(estimates, dtype=float).T
    errors = np.maximum([mean - low, high - mean], 0)
    axes.errorbar([x for x, _ in points], mean, errors, fmt=style, ms=4, capsize=3, label=label)
