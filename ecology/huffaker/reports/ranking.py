"""Where the data rank among single runs, as ``ecology compare`` and ``ecology fit`` show it."""

from collections.abc import Iterable, Iterator
from typing import Any

from rich.console import Group
from rich.table import Column, Table
from rich.text import Text

from ecology.console import count, figure_column, plain_table, significant
from ecology.huffaker.ranking import ASIDE, FEWEST_RUNS, LABELS, Chance, Rank, Ranking

LEVEL = 0.05


def summary(ranking: Ranking) -> dict[str, Any]:
    """The keys that a ranking adds to a command's JSON."""
    return {
        "ranks": {name: rank._asdict() for name, rank in ranking.ranks.items()},
        "left_out": dict(ranking.observation.left_out),
        "joint": ranking.joint and ranking.joint._asdict(),
        "chance_score": ranking.score and ranking.score._asdict(),
    }


def tables(ranking: Ranking) -> Group:
    """The rank of the data on each statistic, then on all together."""
    return Group(_table(ranking), "", *map(Text, _notes(ranking)))


def _table(ranking: Ranking) -> Table:
    titles = ("data", "median\nrun", "middle 95%\nof runs", "runs below\nthe data")
    table = plain_table(Column("statistic", overflow="fold"), *map(figure_column, titles))
    for name, rank in ranking.ranks.items():
        label = f"({LABELS[name]})" if name in ASIDE else LABELS[name]
        table.add_row(label, *_cells(rank))
    return table


def _cells(rank: Rank) -> list[str]:
    data, median, low, high = (
        "-" if value is None else significant(value, 3)
        for value in (rank.data, rank.median, rank.low, rank.high)
    )
    return [
        data + ("*" if rank.inside is False else " "),
        median,
        "-" if rank.inside is None else f"{low} to {high}",
        "-" if rank.below is None else f"{rank.below:.1%}",
    ]


def _notes(ranking: Ranking) -> Iterator[str]:
    runs, ranks = len(ranking.study.results), ranking.ranks
    judged = [rank.inside for name, rank in ranking.ranks.items() if name not in ASIDE]
    if ranking.study.scenario.model == "rps":
        yield "The rps model has no chance in it, so there is no spread of runs to judge by."
    elif runs < FEWEST_RUNS:
        yield (
            f"With {count(runs, 'run')} there is no middle 95%: that takes {FEWEST_RUNS}, "
            "and 200 are better."
        )
    else:
        told = len(judged) - judged.count(None)
        yield (
            f"The data lie within the middle 95% of single runs on {judged.count(True)} of "
            f"{count(told, 'statistic')}; * is outside."
        )
    if joint := ranking.joint:
        verdict = "the data would be an unusual run" if joint.p <= LEVEL else "no misfit shows"
        outside = [name for name in ASIDE if name in ranks and ranks[name].inside is False]
        if outside and joint.p > LEVEL:
            verdict = f"no misfit shows jointly, but the data are outside on {_listed(outside)}"
        if runs + 1 < 1 / LEVEL:
            verdict = "the runs are too few to show a misfit"
        yield f"Jointly, the distance from the runs is {_against_chance(joint)}."
        yield f"So p = {joint.p:.2g}: {verdict}."
    if ranking.near_ties:
        yield (
            f"Caution: the data only just miss a value that many runs share, on "
            f"{_listed(ranking.near_ties)}. Runs are counted without error, so rounding alone "
            "can give such a star, and a small p."
        )
    if score := ranking.score:
        yield f"The score against the mean run is {_against_chance(score)}."
    if any(name in ranking.ranks for name in ASIDE):
        yield "Statistics in brackets are no part of the tally or of the joint distance."
    for name, rank in ranking.ranks.items():
        if rank.runs < runs:
            yield f"{rank.runs} of {count(runs, 'run')} have the statistic '{LABELS[name]}'."
    left_out = ranking.observation.left_out
    for reason in dict.fromkeys(left_out.values()):
        labels = _listed(name for name in left_out if left_out[name] == reason)
        yield f"Left out ({reason}): {labels}."


def _listed(names: Iterable[str]) -> str:
    return "; ".join(LABELS[name] for name in names)


def _against_chance(chance: Chance) -> str:
    return (
        f"{chance.data:.2f}; chance alone gives {chance.median:.2f} "
        f"({chance.low:.2f} to {chance.high:.2f} in 90% of runs)"
    )
