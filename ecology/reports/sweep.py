"""A sweep as a table, as JSON, as a picture and as files."""

from __future__ import annotations

import json
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from rich.console import Group
from rich.table import Column
from rich.text import Text

from ecology.console import count, figure_column, plain_table, significant
from ecology.errors import EcologyError
from ecology.families import model_of
from ecology.reports import folder as output
from ecology.reports import study as report
from ecology.scenario import BaseScenario
from ecology.schema import shown
from ecology.study import Study
from ecology.sweep import Sweep

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FILES = ("sweep.csv", "runs.csv", "scenario.toml", "sweep.png")
SHOWN = 3
MOST_IN_LEGEND = 14
MARKERS = "os^D"


def choose(scenarios: Sequence[BaseScenario], wanted: Sequence[str]) -> list[str]:
    """The statistics to show: those wanted, if some point has each of them, or the first few."""
    names = list({name: 0 for scenario in scenarios for name in model_of(scenario).statistics})
    by_case = {name.lower(): name for name in names}
    chosen = []
    for name in wanted:
        if name not in names and name.lower() not in by_case:
            raise EcologyError(f"--statistic must be one of {', '.join(names)}, not {shown(name)}")
        chosen.append(name if name in names else by_case[name.lower()])
    return list(dict.fromkeys(chosen)) or names[:SHOWN]


def summary(sweep: Sweep) -> dict[str, Any]:
    """The object that ``ecology sweep --json`` prints."""
    first = sweep.studies[0]
    return {
        "scenario": first.scenario.name,
        "seed": first.seed,
        "keys": [axis.name for axis in sweep.axes],
        "points": [{"point": sweep.point(one), **report.summary(one)} for one in sweep.studies],
    }


def sweep_table(sweep: Sweep, names: Sequence[str]) -> Group:
    """A row for each point, with the chosen statistics and every outcome."""
    first = sweep.studies[0]
    system, runs = first.scenario.system, max(len(study.results) for study in sweep.studies)
    table = plain_table(
        *(figure_column("\n".join(axis.keys)) for axis in sweep.axes),
        *(figure_column(report.label(system, name)) for name in names),
        *(Column(report.label(system, name), overflow="fold") for name in sweep.outcomes),
    )
    for study in sweep.studies:
        outcomes = study.outcomes()
        cells = [
            *map(spelt, sweep.point(study).values()),
            *(_cell(study, name) for name in names),
            *(report.tally(outcomes.get(name, {"-": 1})) for name in sweep.outcomes),
        ]
        table.add_row(*map(Text, cells))
    models = dict.fromkeys(study.scenario.model for study in sweep.studies)
    noun = "models" if len(models) > 1 else "model"
    heading = f"{first.scenario.name}: {', '.join(models)} {noun}"
    if any(model_of(study.scenario).random for study in sweep.studies):
        heading += f", {count(runs, 'run')} a point, seed {first.seed}"
    notes = ["Means over the runs, with their 95% intervals."] if runs > 1 else []
    if others := [name for name in sweep.names if name not in names]:
        notes.append(f"--statistic also shows: {', '.join(others)}.")
    return Group(Text(heading, style="bold"), "", table, "", *map(Text, notes))


def sweep_files(sweep: Sweep, names: Sequence[str]) -> dict[str, output.Writer]:
    """Writers for ``FILES``. The tables have every statistic; the picture, the chosen ones."""
    keys = [axis.name for axis in sweep.axes]
    estimates = [f"{name}{end}" for name in sweep.names for end in ("", "_low", "_high")]
    writers = (
        output.csv_file([*keys, "runs", *estimates, *sweep.outcomes], _point_rows(sweep)),
        output.csv_file([*keys, "run", *sweep.names, *sweep.outcomes], _run_rows(sweep)),
        output.scenario_file(sweep.studies[0].scenario),
        output.figure_file(partial(sweep_figure, sweep, names)),
    )
    return dict(zip(FILES, writers, strict=True))


def sweep_figure(sweep: Sweep, names: Sequence[str]) -> Figure:
    """A panel for each statistic, against the first varied key: means with their 95% intervals,
    and a line for each combination of the other keys."""
    from matplotlib.ticker import MaxNLocator, PercentFormatter  # Matplotlib is slow to load.

    from ecology import figures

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
            _draw(axes, points, name, f"{marker}-" if numeric else marker, label)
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


def spelt(value: object) -> str:
    """The value of a key, as one would type it."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _cell(study: Study[Any], name: str) -> str:
    if name not in study.names:
        return "-"
    estimate = study.estimate(name)
    if estimate.low is None or estimate.high is None:
        if study.is_event(name):
            return "yes" if estimate.mean else "no"
        return significant(estimate.mean)
    if study.is_event(name):
        return f"{estimate.mean:.0%} ({100 * estimate.low:.0f}-{100 * estimate.high:.0f})"
    margin = estimate.high - estimate.mean
    if not 1e-9 * abs(estimate.mean) < margin < math.inf:  # the runs differ only by rounding
        return significant(estimate.mean)
    places = max(0, 1 - math.floor(math.log10(margin)))
    style = f".{places}f" if places <= 8 else ".3g"
    return f"{estimate.mean:{style}} +/- {margin:{style}}"


def _point_rows(sweep: Sweep) -> Iterator[list[object]]:
    names, outcomes = sweep.names, sweep.outcomes
    for study in sweep.studies:
        row: list[object] = [*map(spelt, sweep.point(study).values()), len(study.results)]
        for name in names:
            row += map(_number, study.estimate(name)) if name in study.names else [None] * 3
        words = study.outcomes()
        yield row + [report.tally(words.get(name, {})) for name in outcomes]


def _run_rows(sweep: Sweep) -> Iterator[list[object]]:
    names, outcomes = sweep.names, sweep.outcomes
    for study in sweep.studies:
        point = list(map(spelt, sweep.point(study).values()))
        for number, result in enumerate(study.results, start=1):
            figures = (_number(result.statistics.get(name)) for name in names)
            yield [*point, number, *figures, *map(result.outcomes.get, outcomes)]


def _number(value: float | None) -> float | None:
    return None if value is None or math.isnan(value) else float(value)


def _draw(
    axes: Axes, points: Sequence[tuple[float, Study[Any]]], name: str, style: str, label: str
) -> None:
    estimates = [study.estimate(name) if name in study.names else [None] * 3 for _, study in points]
    mean, low, high = np.array(estimates, dtype=float).T
    errors = np.maximum([mean - low, high - mean], 0)
    axes.errorbar([x for x, _ in points], mean, errors, fmt=style, ms=4, capsize=3, label=label)
