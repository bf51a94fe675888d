"""What ``ecology compare`` prints and draws."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from rich.console import Group
from rich.table import Column, Table
from rich.text import Text

from ecology.console import count, figure_column, plain_table, significant
from ecology.huffaker import published
from ecology.huffaker.agreement import BAND, Agreement
from ecology.huffaker.ranking import Observation, Ranking
from ecology.huffaker.reports import ranking as ranking_report
from ecology.huffaker.reports.study import departures
from ecology.huffaker.study import STATISTICS
from ecology.reports import study as report

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ecology.huffaker.scenario import Scenario
    from ecology.study import Study

HEADER = ("day", "kind", "count", "low", "median", "high")
MOST_DAYS_SHOWN = 15

_BAND = f"middle {BAND[2] - BAND[0]}% of runs"


def summary(agreement: Agreement) -> dict[str, Any]:
    """The object that ``ecology compare --json`` prints."""
    return report.summary(agreement.study) | {
        "data": {"rows": agreement.counts.rows, **agreement.data},
        "score": agreement.score,
        "on_counted_days": {
            "statistics": agreement.on_counted_days,
            "score": agreement.score_on_counted_days,
        },
        "inside_band": {kind: agreement.inside(kind).mean() for kind in agreement.series},
        **ranking_report.summary(_ranking(agreement)),
    }


def published_summary(ranking: Ranking) -> dict[str, Any]:
    """The object that ``ecology compare --json`` prints without ``--data``."""
    return report.summary(ranking.study) | ranking_report.summary(ranking)


def tables(agreement: Agreement) -> Group:
    """The counts against the band, the statistics and the score, then the ranks."""
    return Group(
        _heading(agreement.study, agreement.counts.name),
        *("", _counts_table(agreement), "", _statistics(agreement), ""),
        *map(Text, _notes(agreement)),
        *("", Text("The data among single runs, counted on the same days", style="bold"), ""),
        ranking_report.tables(_ranking(agreement)),
        Text(report.cost(agreement.study)),
    )


def published_tables(ranking: Ranking) -> Group:
    """The ranks of Huffaker's published figures."""
    study = ranking.study
    counted = "on the days of the counts" if ranking.observation.days else "daily"
    return Group(
        _heading(study, "Huffaker's figures"),
        *("", ranking_report.tables(ranking)),
        Text(f"Mites are per orange equivalent, and runs are counted {counted}."),
        Text(published.sources(study.scenario)[0].note or "Published: Huffaker (1958)."),
        *map(Text, departures(study.scenario)),
        Text(report.cost(study)),
    )


def figure(agreement: Agreement) -> Figure:
    """The counts beside a few single runs, and against the band of all the runs."""
    from matplotlib.figure import Figure

    from ecology import figures
    from ecology.huffaker.reports import single_runs

    study, series = agreement.study, agreement.series
    picture = Figure(figsize=(14, 7.5), layout="constrained")
    picture.suptitle(figures.title(study, "counts and runs"), parse_math=False)
    halves = picture.add_gridspec(1, 2, wspace=0.03)
    left, right = map(picture.add_subfigure, (halves[0], halves[1]))
    single_runs.draw(left, study, {kind: days for kind, (days, _) in series.items()}, series)
    panels = right.subplots(len(series), sharex=True, squeeze=False)[:, 0]
    censuses = [result.tables["census"] for result in study.results]
    days = censuses[0]["day"]
    for axes, (kind, counted) in zip(panels, series.items(), strict=True):
        colour = single_runs.colour_of(kind)
        low, median, high = np.percentile([census[kind] for census in censuses], BAND, axis=0)
        axes.plot(*counted, "o-", color="black", markersize=3.5, linewidth=0.6, label="counts")
        axes.plot(days, median, color=colour, label=f"median of {count(len(censuses), 'run')}")
        axes.fill_between(days, low, high, color=colour, alpha=0.18, linewidth=0, label=_BAND)
        axes.set_title(_label(kind).capitalize(), loc="left", color=colour, fontweight="bold")
        axes.set_ylabel("cells" if kind.endswith("cells") else "per orange equivalent")
        axes.legend(
            loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3, frameon=False, fontsize="small"
        )
        axes.spines[["top", "right"]].set_visible(False)
        axes.set_ylim(bottom=0)
        axes.margins(x=0)
        axes.grid(axis="y", alpha=0.25)
    panels[-1].set_xlabel("day")
    return picture


def published_figure(ranking: Ranking) -> Figure:
    """A few single runs, counted as Huffaker counted."""
    from matplotlib.figure import Figure

    from ecology import figures
    from ecology.huffaker.reports import single_runs

    study = ranking.study
    picture = Figure(figsize=(9, 5.6), layout="constrained")
    picture.suptitle(figures.title(study, "single runs"), parse_math=False)
    single_runs.draw(picture, study, ranking.observation.days_in(study.results[0].tables["census"]))
    return picture


def _ranking(agreement: Agreement) -> Ranking:
    scenario, seen = agreement.study.scenario, Observation.of_series(agreement.series)
    unused = {  # the file has these kinds of count, so their lack is not the reason
        f"no counts of {kind}": f"the {scenario.model} model does not count mites"
        if scenario.model in ("occupancy", "rps")
        else f"no counts of {kind} up to day {scenario.days}"
        for kind in agreement.counts.series
    }
    left_out = {name: unused.get(reason, reason) for name, reason in seen.left_out.items()}
    return Ranking(agreement.study, replace(seen, left_out=left_out))


def _heading(study: Study[Scenario], data: str) -> Text:
    return Text(
        f"{study.scenario.name} against {data}: {study.scenario.model} model, "
        f"{count(len(study.results), 'run')} of {count(study.scenario.days, 'day')}, "
        f"seed {study.seed}",
        style="bold",
    )


def _label(kind: str) -> str:
    return kind.replace("_", " ")


def _number(value: float) -> str:
    return significant(value, 3)


def _counts_table(agreement: Agreement) -> Table:
    table = plain_table(figure_column("day"))
    for kind in agreement.series:
        table.add_column(_label(kind), justify="right", overflow="fold")
        table.add_column("runs", justify="right", overflow="fold")
    cells = {
        (day, kind): (
            _number(value) + (" " if low <= value <= high else "*"),
            f"{_number(low)} to {_number(high)}",
        )
        for day, kind, value, low, _, high in agreement.rows()
    }
    days = sorted({day for day, _ in cells})
    for place in sorted(set(np.linspace(0, len(days) - 1, MOST_DAYS_SHOWN).round().astype(int))):
        pairs = (cells.get((days[place], kind), ("- ", "")) for kind in agreement.series)
        table.add_row(f"{days[place]:g}", *(cell for pair in pairs for cell in pair))
    return table


def _statistics(agreement: Agreement) -> Table:
    titles = ("data", "simulated", "95% interval", "on counted\ndays")
    table = plain_table(Column("statistic", overflow="fold"), *map(figure_column, titles))
    for name, sampled in agreement.on_counted_days.items():
        estimate = agreement.study.estimate(name)
        table.add_row(
            STATISTICS[name].label,
            _number(agreement.data[name]),
            _number(estimate.mean),
            report.interval(estimate, _number),
            _number(sampled),
        )
    table.add_row("score", "", _score(agreement.score), "", _score(agreement.score_on_counted_days))
    return table


def _score(value: float) -> str:
    return "-" if np.isnan(value) else f"{value:.2f}"


def _notes(agreement: Agreement) -> Iterator[str]:
    inside = (
        f"{agreement.inside(kind).sum()} of {len(series.days)} counts of {_label(kind)}"
        for kind, series in agreement.series.items()
    )
    yield f"Inside the band (the {_BAND}; * is outside): {', '.join(inside)}."
    if agreement.counts.rows > MOST_DAYS_SHOWN:
        yield f"The file has {agreement.counts.rows:,} times; --out writes and draws them all."
    yield "The score is the mean of |ln(simulated / data)|: 0 is a perfect match."
    if np.isnan([agreement.score, agreement.score_on_counted_days]).any():
        yield "Counts that are all 0 give no ratio, and so no score."
    if agreement.counts.last_day > (days := agreement.study.scenario.days):
        yield (
            "The column 'data' and the first score are of the whole file; "
            f"the last score and the ranks use only the counts up to day {days}."
        )
    yield "Mites are per orange equivalent; counts are taken to be, unless --totals is given."
