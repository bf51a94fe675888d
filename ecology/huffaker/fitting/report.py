"""What ``ecology fit`` prints."""

import math
from collections.abc import Iterator
from typing import Any

from rich.console import Group
from rich.table import Column, Table
from rich.text import Text

from ecology.console import count, figure_column, plain_table, significant
from ecology.huffaker.fitting.rivals import MARGIN
from ecology.huffaker.fitting.search import Fit, LikelihoodFit, Outcome
from ecology.huffaker.fitting.space import STAGES
from ecology.huffaker.reports import ranking as ranking_report
from ecology.huffaker.study import STATISTICS


def summary(fit: Fit | LikelihoodFit) -> dict[str, Any]:
    """The object that ``ecology fit --json`` prints."""
    names = [outcome.scenario.name for outcome in fit.outcomes]
    found: dict[str, Any] = {
        "seed": fit.seed,
        "fresh_runs": fit.fresh_runs,
        "stages": [stage._asdict() for stage in fit.stages],
        "parameters": [
            {
                "key": each.key,
                "scenario": None if each.owner is None else names[each.owner],
                "start": each.start,
                "bounds": [each.low, each.high],
                "value": value,
                "low": low,
                "high": high,
                "verdict": verdict,
            }
            for each, value, low, high, verdict in fit.findings
        ],
        "scenarios": [
            {
                "scenario": name,
                "data": dict(outcome.target.statistics),
                "start": outcome.before._asdict(),
                **outcome.after._asdict(),
            }
            for name, outcome in zip(names, fit.outcomes, strict=True)
        ],
    }
    if isinstance(fit, LikelihoodFit):
        found["rivals"] = fit.rivals._asdict()
        for scenario, ranking in zip(found["scenarios"], fit.rankings, strict=True):
            scenario |= ranking_report.summary(ranking) if ranking else {}
    return found


def tables(fit: Fit | LikelihoodFit) -> Group:
    """The stages, the parameters, and each scenario on fresh seeds."""
    parts: list[Text | Table | Group] = [_heading(f"Stages, seed {fit.seed}"), _stages(fit)]
    for owner in dict.fromkeys(finding.parameter.owner for finding in fit.findings):
        group = "Patch and small populations"
        if owner is not None:
            group = f"Migration in {fit.outcomes[owner].scenario.name}"
        parts += [_heading(group), _parameters(fit, owner)]
    for place, outcome in enumerate(fit.outcomes):
        title = f"{outcome.scenario.name} on fresh seeds, {count(fit.fresh_runs, 'run')}"
        parts += [_heading(title), _validation_table(outcome)]
        if isinstance(fit, LikelihoodFit) and (ranking := fit.rankings[place]):
            parts.append(ranking_report.tables(ranking))
    return Group(*(line for part in parts for line in (part, "")), *map(Text, _notes(fit)))


def _heading(text: str) -> Text:
    return Text(text, style="bold")


def _stages(fit: Fit | LikelihoodFit) -> Table:
    titles = ("parameters", "loss before", "after")
    table = plain_table(Column("stage"), *map(figure_column, titles), Column("data"))
    for name, parameters, in_frame, before, after in fit.stages:
        title = STAGES[name] if name == "together" else f"{name}. {STAGES[name]}"
        data = "in its frame" if in_frame and name != "together" else "all"
        table.add_row(title, str(parameters), f"{before:.3f}", f"{after:.3f}", data)
    return table


def _parameters(fit: Fit | LikelihoodFit, owner: int | None) -> Table:
    titles = ("start", "fitted", "as good" if isinstance(fit, LikelihoodFit) else "data allow")
    table = plain_table(Column("key", overflow="fold"), *map(figure_column, titles), Column(""))
    heading = ""
    for each, value, low, high, verdict in fit.findings:
        if each.owner == owner:
            section, key = each.key.split(".")
            if section != heading:
                heading = section
                table.add_row(Text(f"[{section}]"))
            bound = "*" if not 0.01 < each.position(value) < 0.99 else " "
            allowed = "not known" if verdict is None and low == high else f"{low:.2g} to {high:.2g}"
            table.add_row(f"  {key}", f"{each.start:g}", f"{value:.3g}{bound}", allowed, verdict)
    return table


def _validation_table(outcome: Outcome) -> Table:
    target, checks = outcome.target, (outcome.before, outcome.after)
    table = plain_table(Column("statistic"), *map(figure_column, ("data", "start", "fitted")))
    for name, value in target.statistics.items():
        values = (value, *(check.statistics.get(name, math.nan) for check in checks))
        table.add_row(STATISTICS[name].label, *(significant(each, 3) for each in values))
    if target.scenario.has_predators:
        shares = (f"{check.coexistence:.0%}".replace("nan%", "-") for check in checks)
        seen = {True: "yes", False: "no", None: "-"}[target.coexistence]
        table.add_row("coexistence", seen, *shares)
    if target.statistics:
        table.add_row("score", "", *(f"{check.score:.2f}" for check in checks))
    return table


def _notes(fit: Fit | LikelihoodFit) -> Iterator[str]:
    verdicts = [finding.verdict for finding in fit.findings]
    if isinstance(fit, LikelihoodFit):
        yield (
            f"Of {count(fit.rivals.tried, 'other set')} from the search, "
            f"{len(fit.rivals.sets) - 1} fit about as well (a loss within {MARGIN:g}, or lower). "
            "'as good' is their range, and sets that were not tried would widen it: the values "
            "are no measurements. * is at a bound."
        )
    else:
        yield (
            f"Of {count(len(verdicts), 'parameter')}, {verdicts.count('determined')} determined, "
            f"{verdicts.count('traded')} traded (others can make up for a change) and "
            f"{verdicts.count('loose')} loose (the data hardly notice a change). * is at a bound."
        )
    for _, scenario, before, after in fit.outcomes:
        for which, check in (("starting", before), ("fitted", after)):
            if math.isnan(check.coexistence):
                yield f"With the {which} values, a fresh run of {scenario.name} passed its limits."
        if after.score > before.score and isinstance(fit, Fit):  # a likelihood seeks no score
            yield f"On fresh seeds {scenario.name} scores worse than at the start; try more --runs."
