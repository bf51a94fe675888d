"""A study of a universe, beside the published figures."""

from collections.abc import Iterator

from rich.console import Group
from rich.table import Column
from rich.text import Text

from ecology.console import count, figure_column, plain_table
from ecology.families import model_of
from ecology.huffaker import published
from ecology.huffaker.agreement import score
from ecology.huffaker.scenario import Scenario
from ecology.huffaker.study import STATISTICS
from ecology.reports import study as report
from ecology.study import Study


def study_table(study: Study[Scenario]) -> Group:
    """The statistics that the model observes beside the published ones, with heading and notes."""
    scenario, runs = study.scenario, len(study.results)
    sources = published.sources(scenario)
    predators = scenario.has_predators
    table = plain_table(
        Column("statistic", overflow="fold"),
        figure_column("simulated"),
        figure_column("95% interval"),
        *(figure_column(source.title.replace(" ", "\n")) for source in sources),
    )
    for name in study.names:
        if name == "coexistence" or (not predators and "predator" in name):
            continue
        estimate = study.estimate(name)
        table.add_row(
            STATISTICS[name].label if name in STATISTICS else report.label("huffaker", name),
            _number(estimate.mean),
            report.interval(estimate, _number),
            *(_published(source.figures.get(name)) for source in sources),
        )
    if predators and "coexistence" in study.names:
        verdicts = (source.coexistence or "-" for source in sources)
        times = f"{sum(study.values('coexistence')):.0f} of {runs}"
        chance = report.interval(study.estimate("coexistence"), "{:.0%}".format)
        table.add_row("coexistence", times, chance, *verdicts)
    if predators and sources and sources[0].figures and "mean_prey" in study.names:
        data, *models = (source.figures for source in sources)
        ours = {name: study.estimate(name).mean for name in study.names}
        others = (f"{score(model, data):.2f}" for model in models)
        table.add_row("score", f"{score(ours, data):.2f}", "", "", *others)

    heading = (
        f"{scenario.name}{'' if predators else ', no predators'}: {scenario.model} model, "
        f"{count(runs, 'run')} of {count(scenario.days, 'day')}"
    )
    if model_of(scenario).random:
        heading += f", seed {study.seed}"
    return Group(Text(heading, style="bold"), "", table, "", *map(Text, _notes(study)))


def _notes(study: Study[Scenario]) -> Iterator[str]:
    if "mean_prey" in study.names:
        yield "Prey and predators are mites per orange equivalent; sd is over the days."
    else:
        yield f"The {study.scenario.model} model counts cells, not mites; sd is over the days."
        if study.scenario.occupancy.start == "scattered":
            yield "It starts from scattered colonies, not the introductions (key occupancy.start)."
    yield from (source.note for source in published.sources(study.scenario) if source.note)
    yield from departures(study.scenario)
    yield report.cost(study)


def departures(scenario: Scenario) -> Iterator[str]:
    """How a scenario differs from the one that its published figures describe, if it does."""
    changed = published.changed_keys(scenario)
    if changed and not published.changed_keys(scenario, "fitted"):
        yield "The parameters are ours, fitted to Huffaker's data."
    elif changed and not published.changed_keys(scenario, "waves"):
        yield "The parameters are ours, fitted to huffaker-1958 and huffaker-1963 as single runs."
    elif changed:
        yield (
            f"Note: the published figures are for the unchanged {scenario.name}; "
            f"this scenario differs in {', '.join(changed)}."
        )


def _number(value: float) -> str:
    size = abs(value)
    return f"{value:.{0 if size >= 100 else 1 if size >= 1 else 2}f}"


def _published(value: float | None) -> str:
    if value is None:
        return "-"
    return str(value) if isinstance(value, int) else _number(value)
