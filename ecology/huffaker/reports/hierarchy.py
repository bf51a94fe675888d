"""All four models of one universe, and its data, in the frame that they share."""

from collections.abc import Mapping
from typing import Any

from rich.console import Group
from rich.table import Column
from rich.text import Text

from ecology.console import count, figure_column, plain_table, significant
from ecology.huffaker import agreement, published
from ecology.huffaker.scenario import Scenario
from ecology.huffaker.study import STATISTICS
from ecology.study import Study

FRAME = "occupancy-total"
SHARED = [name for name, statistic in STATISTICS.items() if statistic.column.endswith("_cells")]

Studies = Mapping[str, Study[Scenario]]
"""By model: studies of one scenario."""


def data(scenario: Scenario) -> dict[str, float]:
    """Huffaker's own figures in the shared frame. Only the universe of 1958 has any."""
    return {
        name: figure
        for source in published.sources(scenario)
        for name, figure in source.figures.items()
        if name in SHARED and source.title == "Huffaker's data"
    }


def score(study: Study[Scenario], figures: Mapping[str, float]) -> float:
    """``agreement.score`` of the study's means."""
    return agreement.score({name: study.estimate(name).mean for name in figures}, figures)


def summary(studies: Studies) -> dict[str, Any]:
    """The object that ``ecology hierarchy --json`` prints."""
    first = next(iter(studies.values()))
    figures = data(first.scenario)
    models = {
        model: {
            "runs": len(study.results),
            "coexistence": study.estimate("coexistence").mean,
            "seconds": study.seconds,
            "statistics": {name: study.estimate(name)._asdict() for name in SHARED},
            "score": score(study, figures),
        }
        for model, study in studies.items()
    }
    head = {"scenario": first.scenario.name, "frame": FRAME, "seed": first.seed}
    return {**head, "models": models, "data": figures}


def table(studies: Studies) -> Group:
    """What ``ecology hierarchy`` prints: a column for each model, and one for the data."""
    first = next(iter(studies.values()))
    scenario, figures = first.scenario, data(first.scenario)
    rows = plain_table(Column("statistic", overflow="fold"), *map(figure_column, studies))
    if figures:
        rows.add_column("Huffaker's\ndata", justify="right")
    for name in SHARED:
        if scenario.has_predators or "predator" not in name:
            cells = [_with_margin(study, name) for study in studies.values()]
            rows.add_row(STATISTICS[name].label, *cells, *([f"{figures[name]}"] if figures else []))
    lines = {
        "runs": [str(len(study.results)) for study in studies.values()],
        "with both species left": [f"{sum(s.values('coexistence')):.0f}" for s in studies.values()],
        "seconds a run": [significant(s.seconds / len(s.results), 2) for s in studies.values()],
    }
    if figures:
        lines["score"] = [f"{score(study, figures):.2f}" for study in studies.values()]
    for label, cells in lines.items():
        rows.add_row(label, *cells)

    notes = ["Means over the runs, with 95% margins; sd is over the days."]
    if figures:
        notes.append("The score is the mean of |ln(model/data)|, so 0 is a perfect match.")
        if changed := published.changed_keys(scenario):
            notes.append(f"This scenario differs from the built-in one in {', '.join(changed)}.")
    else:
        notes.append("No counts of cells are published for this universe.")
    if scenario.occupancy.start == "scattered" and {"occupancy", "rps"} & set(studies):
        notes.append("Occupancy and rps start from scattered colonies (key occupancy.start).")
    heading = (
        f"{scenario.name}: the {FRAME} frame, {count(scenario.days, 'day')}, seed {first.seed}"
    )
    return Group(Text(heading, style="bold"), "", rows, "", *map(Text, notes))


def _with_margin(study: Study[Scenario], name: str) -> str:
    mean, _, high = study.estimate(name)
    return f"{mean:.1f}" + ("" if high is None else f" ±{high - mean:.1f}")
