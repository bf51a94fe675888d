"""The options that say how to read a file of counts, shared by ``compare`` and ``fit``."""

from __future__ import annotations

import logging
import re
from collections.abc import Sequence
from dataclasses import replace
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
    typer.Option(
        "--time-unit", metavar="UNIT", help="days, weeks or years, if the header has none."
    ),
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
Where = Annotated[
    list[str] | None,
    typer.Option(
        "--where", metavar="COLUMN=VALUE", help="Read only these rows, such as one experiment's."
    ),
]
Start = Annotated[
    str | None,
    typer.Option(
        "--start", metavar="TIME", help="When the experiment began: a date, a number, or first."
    ),
]
DateFormat = Annotated[
    str | None,
    typer.Option("--date-format", metavar="FORMAT", help="The form of dates, as %d/%m/%Y."),
]
Separator = Annotated[
    str | None,
    typer.Option("--separator", metavar="SIGN", help=r"What stands between cells; \t for a tab."),
]
Encoding = Annotated[
    str | None,
    typer.Option("--encoding", metavar="NAME", help="Of a file that is not Unicode, as cp1250."),
]
Header = Annotated[
    str | None,
    typer.Option("--header", metavar="ROWS", help="The header's row or rows; 0 if there is none."),
]
RowNames = Annotated[
    bool,
    typer.Option("--row-names", help="Each row begins with a cell that the header does not name."),
]
Skip = Annotated[
    str | None, typer.Option("--skip", metavar="ROWS", help="Rows to leave out, as 4,20-25.")
]
Notes = Annotated[
    bool | None,
    typer.Option(
        "--notes/--no-notes",
        help="Leave out rows that may be notes or totals, or read every row.",
        show_default=False,
    ),
]
Only = Annotated[
    str | None,
    typer.Option(
        "--only", metavar="prey|predators", help="Both species were there, but one was counted."
    ),
]
Totals = Annotated[
    bool,
    typer.Option(
        "--totals", help="The counts are of the whole universe, not per orange equivalent."
    ),
]


def with_rows(
    basic: Layout,
    where: Sequence[str] | None,
    start: str | None,
    date_format: str | None,
    separator: str | None,
    header: str | None,
    row_names: bool,
    skip: str | None,
    notes: bool | None,
    encoding: str | None,
) -> Layout:
    """A layout with the options that choose rows and read dates."""
    wanted: dict[str, list[str]] = {}
    for condition in where or ():
        column, equals, value = condition.partition("=")
        if not equals:
            raise EcologyError(f"--where takes COLUMN=VALUE, not {condition!r}")
        wanted.setdefault(column.strip(), []).append(value)
    return replace(
        basic,
        where={column: v[0] if len(v) == 1 else v for column, v in wanted.items()},
        start=start,
        date_format=date_format,
        separator="\t" if separator in (r"\t", "tab") else separator,
        header=None if header is None else _rows("--header", header),
        row_names=row_names,
        skip=() if skip is None else _rows("--skip", skip),
        notes=notes,
        encoding=encoding,
    )


def _rows(option: str, text: str) -> list[int]:
    rows: list[int] = []
    for part in text.split(","):
        span = re.fullmatch(r"\s*(\d{1,7})(?:-(\d{1,7}))?\s*", part)
        if not span or int(span[1]) > int(span[2] or span[1]):
            raise EcologyError(f"{option} takes the numbers of rows, as 4 or 4,20-25, not {text!r}")
        rows += range(int(span[1]), int(span[2] or span[1]) + 1)
    return rows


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
