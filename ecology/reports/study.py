"""Scenarios and studies of any system, as tables for people and as JSON for programs."""

from collections.abc import Callable
from typing import Any

from rich.console import Group
from rich.table import Column
from rich.text import Text

from ecology.console import count, figure_column, plain_table, significant
from ecology.families import family, model_of
from ecology.study import Estimate, Study


def summary(study: Study[Any]) -> dict[str, Any]:
    """The object that ``ecology run --json`` prints."""
    events = [name for name in study.names if study.is_event(name)]
    head = {
        "scenario": study.scenario.name,
        "model": study.scenario.model,
        "seed": study.seed,
        "runs": len(study.results),
    }
    if "coexistence" in events:
        head["coexistence"] = study.estimate("coexistence").mean
    optional = {
        "chances": {name: study.estimate(name)._asdict() for name in events},
        "outcomes": study.outcomes(),
    }
    return {
        **head,
        "transitions": study.transitions,
        "seconds": study.seconds,
        "statistics": {
            name: study.estimate(name)._asdict() for name in study.names if name not in events
        },
        **{key: value for key, value in optional.items() if value},
    }


def study_table(study: Study[Any]) -> Group:
    """The study's statistics, with a heading."""
    scenario, runs = study.scenario, len(study.results)
    table = plain_table(Column("statistic", overflow="fold"), figure_column("simulated"))
    if runs > 1:
        table.add_column("95% interval", justify="right", overflow="fold")
    for name in study.names:
        estimate = study.estimate(name)
        cells = [significant(estimate.mean), interval(estimate)]
        if study.is_event(name):
            times = round(estimate.mean * runs)
            cells[0] = f"{times} of {runs}" if runs > 1 else "yes" if times else "no"
            cells[1] = interval(estimate, "{:.0%}".format)
        table.add_row(label(scenario.system, name), *cells[: len(table.columns) - 1])
    for name, words in study.outcomes().items():
        table.add_row(label(scenario.system, name), Text(tally(words)))
    heading = f"{scenario.name}: {scenario.model} model"
    if model_of(scenario).random:
        heading += f", {count(runs, 'run')}, seed {study.seed}"
    return Group(Text(heading, style="bold"), "", table, "", cost(study))


def label(system: str, name: str) -> str:
    """The display name of a statistic."""
    return family(system).labels.get(name, name.replace("_", " "))


def interval(estimate: Estimate, spell: Callable[[float], str] = significant) -> str:
    """Format the confidence interval as "low to high", or a dash if there is none."""
    _, low, high = estimate
    return "-" if low is None or high is None else f"{spell(low)} to {spell(high)}"


def tally(words: dict[str, int]) -> str:
    """Format the number of runs in each category of an outcome; for one run, its category."""
    if sum(words.values()) == 1:
        return next(iter(words))
    return ", ".join(f"{word} ({runs})" for word, runs in words.items())


def cost(study: Study[Any]) -> str:
    """A sentence that gives a study's transitions and simulation time."""
    work = f"{count(study.transitions, 'transition')} in " if study.transitions else ""
    return f"{work}{study.seconds:.2f} s of simulation."
