"""Scenarios and studies as tables for people, and as JSON for programs."""

from collections.abc import Iterable, Iterator
from typing import Any

from rich import box
from rich.console import Group
from rich.table import Column, Table
from rich.text import Text

from ecology.huffaker import published
from ecology.huffaker.scenario import Scenario
from ecology.huffaker.study import STATISTICS, Study


def scenario_table(scenarios: Iterable[Scenario]) -> Table:
    """One row for each scenario."""
    table = _table(
        Column("scenario", no_wrap=True), _figures("oranges"), _figures("days"), Column("about")
    )
    for scenario in scenarios:
        oranges = len(scenario.grid.orange_cells())
        table.add_row(
            Text(scenario.name), str(oranges), str(scenario.days), Text(scenario.description)
        )
    return table


def summary(study: Study, model: str) -> dict[str, Any]:
    """The object that ``ecology run --json`` prints."""
    return {
        "scenario": study.scenario.name,
        "model": model,
        "seed": study.seed,
        "runs": len(study.runs),
        "coexistence": study.coexisting / len(study.runs),
        "transitions": study.transitions,
        "seconds": study.seconds,
        "statistics": {name: study.estimate(name)._asdict() for name in STATISTICS},
    }


def comparison(study: Study, model: str) -> Group:
    """The study's statistics beside the published ones, with a heading and notes."""
    scenario, runs = study.scenario, len(study.runs)
    sources = published.sources(scenario)
    predators = scenario.has_predators
    table = _table(
        Column("statistic", overflow="fold"),
        _figures("simulated"),
        _figures("95% interval"),
        *(_figures(source.title.replace(" ", "\n")) for source in sources),
    )
    for name, statistic in STATISTICS.items():
        if not predators and statistic.column.startswith("predator"):
            continue
        mean, low, high = study.estimate(name)
        table.add_row(
            statistic.label,
            _number(mean),
            "-" if low is None or high is None else f"{_number(low)} to {_number(high)}",
            *(_published(source.figures.get(name)) for source in sources),
        )
    if predators:
        verdicts = (source.coexistence or "-" for source in sources)
        table.add_row("coexistence", f"{study.coexisting} of {runs}", "", *verdicts)

    heading = (
        f"{scenario.name}{'' if predators else ', no predators'}: {model} model, "
        f"{_count(runs, 'run')} of {_count(scenario.days, 'day')}, seed {study.seed}"
    )
    return Group(Text(heading, style="bold"), "", table, "", *map(Text, _notes(study)))


def _notes(study: Study) -> Iterator[str]:
    yield "Prey and predators are mites per orange equivalent; sd is over the days."
    yield from (source.note for source in published.sources(study.scenario) if source.note)
    if changed := published.changed_keys(study.scenario):
        yield (
            f"Note: the published figures are for the unchanged {study.scenario.name}; "
            f"this scenario differs in {', '.join(changed)}."
        )
    yield f"{_count(study.transitions, 'transition')} in {study.seconds:.2f} s of simulation."


def _table(*columns: Column) -> Table:
    return Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)


def _figures(title: str) -> Column:
    # A narrow terminal folds a number rather than cutting digits off it.
    return Column(title, justify="right", overflow="fold")


def _number(value: float) -> str:
    size = abs(value)
    return f"{value:.{0 if size >= 100 else 1 if size >= 1 else 2}f}"


def _published(value: float | None) -> str:
    if value is None:
        return "-"
    return str(value) if isinstance(value, int) else _number(value)


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
