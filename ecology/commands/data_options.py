"""The options that say how to read a file of counts, shared by ``compare`` and ``fit``."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from ecology.errors import EcologyError

if TYPE_CHECKING:
    from ecology.counts import Counts, Layout
    from ecology.huffaker.scenario import Scenario

_LONG = "With a row for each time and species"

Time = Annotated[
    str | None,
    typer.Option("--time", metavar="COLUMN", help="The column of times: its name, or its number."),
]
TimeUnit = Annotated[
    str | None,
    typer.Option("--time-unit", metavar="days|weeks", help="The unit, if the header has none."),
]
Prey = Annotated[
    str | None,
    typer.Option("--prey", metavar="COLUMN", help=f"The prey's column. {_LONG}: their label."),
]
Predators = Annotated[
    str | None, typer.Option("--predators", metavar="COLUMN", help="The same for the predators.")
]
Species = Annotated[
    str | None, typer.Option("--species", metavar="COLUMN", help=f"{_LONG}: the column of labels.")
]
Count = Annotated[
    str | None, typer.Option("--count", metavar="COLUMN", help=f"{_LONG}: the column of counts.")
]
Sheet = Annotated[
    str | None, typer.Option("--sheet", metavar="NAME", help="The sheet of an xlsx workbook.")
]
Decimal = Annotated[
    str | None,
    typer.Option("--decimal", metavar=".|,", help="The decimal mark, if the file leaves doubt."),
]
Totals = Annotated[
    bool,
    typer.Option(
        "--totals", help="The counts are of the whole universe, not per orange equivalent."
    ),
]


def universe(source: str, settings: Sequence[str], parameters: str, no_predators: bool) -> Scenario:
    """A scenario, which must be one of Huffaker's system."""
    from ecology.catalog import load_scenario
    from ecology.huffaker.scenario import Scenario

    scenario = load_scenario(source, settings, parameters=parameters)
    if not isinstance(scenario, Scenario):
        raise EcologyError(
            f"counts of mites go with a universe of oranges, such as huffaker-1958, "
            f"not with the {scenario.system} system"
        )
    return scenario.without_predators() if no_predators else scenario


def with_counts(
    scenario: Scenario, path: str, layout: Layout, totals: bool, settings: Sequence[str]
) -> tuple[Scenario, Counts]:
    """Read counts. The run is lengthened to reach the last, unless ``settings`` give its days."""
    from ecology.counts import read_counts
    from ecology.huffaker.agreement import days_for, surface
    from ecology.scenario_file import validate

    counts = read_counts(path, layout, predators=scenario.has_predators)
    if counts.last_day > scenario.days:
        if any(setting.partition("=")[0].strip().lower() == "days" for setting in settings):
            remedy = f"the counts after day {scenario.days} have no run to compare with"
        else:
            remedy = f"the runs go on to there, past the scenario's {scenario.days} days"
            table = scenario.model_dump(exclude_none=True) | {"days": days_for(counts)}
            scenario = validate(type(scenario), table)
        logging.getLogger(__name__).warning(
            "%s ends on day %g, so %s.", counts.name, counts.last_day, remedy
        )
    return scenario, counts.per(surface(scenario)) if totals else counts
