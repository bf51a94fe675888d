"""A sweep as a table, as JSON and as files."""

import json
import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from rich.console import Group
from rich.table import Column
from rich.text import Text

from ecology import output, report
from ecology.errors import EcologyError
from ecology.families import model_of
from ecology.layout import count, figure_column, plain_table, significant
from ecology.scenario import BaseScenario
from ecology.schema import shown
from ecology.study import Study
from ecology.sweep import Sweep

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FILES = ("sweep.csv", "runs.csv", "scenario.toml", "sweep.png")
SHOWN = 3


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
    heading = f"{first.scenario.name}: {', '.join(models)} model{'s' * (len(models) > 1)}"
    if any(model_of(study.scenario).random for study in sweep.studies):
        heading += f", {count(runs, 'run')} a point, seed {first.seed}"
    notes = ["Means over the runs, with their 95% intervals."] * (runs > 1)
    if others := [name for name in sweep.names if name not in names]:
        notes.append(f"--statistic also shows: {', '.join(others)}.")
    return Group(Text(heading, style="bold"), "", table, "", *map(Text, notes))


def sweep_files(sweep: Sweep, names: Sequence[str]) -> dict[str, output.Writer]:
    """``FILES``. The tables have every statistic, and the picture the chosen ones."""

    def picture() -> "Figure":
        from ecology.sweep_figure import sweep_figure

        return sweep_figure(sweep, names)

    keys = [axis.name for axis in sweep.axes]
    estimates = [f"{name}{end}" for name in sweep.names for end in ("", "_low", "_high")]
    writers = (
        output.csv_file([*keys, "runs", *estimates, *sweep.outcomes], _point_rows(sweep)),
        output.csv_file([*keys, "run", *sweep.names, *sweep.outcomes], _run_rows(sweep)),
        output.scenario_file(sweep.studies[0].scenario),
        output.figure_file(picture),
    )
    return dict(zip(FILES, writers, strict=True))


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
    if not 1e-9 * abs(estimate.mean) < margin < math.inf:  # the runs agree, but for rounding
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
