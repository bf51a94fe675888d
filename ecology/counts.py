"""A user's counts of prey and predators over time, from a file or a DataFrame.

The file has a column for each species, or one row for each time and species.
"""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from devs.tables import Table, TableError, quoted, read_table, words
from ecology._count_columns import (
    SPECIES,
    WORDS,
    cells_column,
    column_of,
    one_species_hint,
    rows_by_species,
    species_column,
    texts,
    warn_of_scale,
)
from ecology._count_times import days_of, time_column
from ecology.errors import EcologyError

MAX_COUNT = 1e15
DAYS_IN = {"days": 1.0, "weeks": 7.0, "years": 365.25}

_CELLS = {"prey": "prey_cells", "predators": "predator_cells"}
_EXPERIMENT = re.compile(
    r"(experiment|replicate|rep|run|trial|treatment|universe|site|arena|jar|cage|culture)( id| no)?"
)
# An argument in a message, such as skip=[4], but not the text of a cell, which is in quotes.
_ARGUMENT = re.compile(
    r"(?<= )(sheet|decimal|separator|header|row_names|skip|notes|where|start|date_format)="
    r"('[^']*'|\"[^\"]*\"|\[[^\]]*\]|\{[^}]*\}|\w*)"
)


@dataclass(frozen=True)
class Layout:
    """What a file of counts does not say itself. A column is a name, or a number from 1.

    Parameters
    ----------
    time : str, optional
        The column of times.
    unit : {"days", "weeks", "years"}, optional
        Their unit.
    prey, predators : str, optional
        Their columns; with one row for each time and species, their labels.
    species, count : str, optional
        With one row for each time and species, the columns of labels and of counts.
    start : str or float, optional
        When the experiment began: "first" for the earliest row, a date, or a number in the unit
        of the times. Dates and calendar years need it.
    date_format : str, optional
        As for ``datetime.strptime``, for dates that do not have the year first.
    sheet, decimal, where, separator, header, row_names, skip, notes, encoding
        As for ``devs.tables.read_table``.
    only : {"prey", "predators"}, optional
        The one species that was counted.

    Examples
    --------
    >>> from ecology.counts import Layout
    >>> Layout(time="Woche", unit="weeks", where={"universe": "B"}).unit
    'weeks'
    """

    time: str | None = None
    unit: str | None = None
    prey: str | None = None
    predators: str | None = None
    species: str | None = None
    count: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    where: Mapping[str, Any] | None = None
    start: str | float | None = None
    date_format: str | None = None
    separator: str | None = None
    header: int | Sequence[int] | None = None
    row_names: bool = False
    skip: Sequence[int] = ()
    notes: bool | None = None
    encoding: str | None = None
    only: str | None = None


class Series(NamedTuple):
    """Counts of one kind, by ascending day."""

    days: NDArray[np.float64]
    values: NDArray[np.float64]


@dataclass(frozen=True)
class Counts:
    """``series`` has "prey" or "predators" or both, and maybe "prey_cells", "predator_cells"."""

    name: str
    series: Mapping[str, Series]

    @property
    def rows(self) -> int:
        """The number of times at which anything was counted."""
        return len(np.unique(np.concatenate([days for days, _ in self.series.values()])))

    @property
    def last_day(self) -> float:
        return max(float(days[-1]) for days, _ in self.series.values())

    def per(self, surface: float) -> "Counts":
        """These counts, with the mites divided by ``surface``."""
        scaled = {
            kind: Series(days, values / surface if kind in SPECIES else values)
            for kind, (days, values) in self.series.items()
        }
        return Counts(self.name, scaled)


def read_counts(
    path: str | os.PathLike[str] | Any, layout: Layout | None = None, *, predators: bool = True
) -> Counts:
    """Read counts of prey and predators.

    Parameters
    ----------
    path : path or DataFrame
        A CSV, TSV or xlsx file, or a DataFrame.
    layout : Layout, optional
        What the table does not say itself.
    predators : bool
        If False, only the prey's counts are read.

    Returns
    -------
    Counts

    Raises
    ------
    EcologyError
        If the table cannot be read, or not in only one way. The message names the option of
        ``ecology compare`` that settles it, which is also a field of ``Layout``.

    Examples
    --------
    >>> from ecology.counts import Layout, read_counts
    >>> table = {"year": [1901, 1903], "prey": [30, 70], "predators": [4, 9]}
    >>> read_counts(table, Layout(start=1900)).series["prey"].days.tolist()
    [365.25, 1095.75]
    """
    layout = layout or Layout()
    species: tuple[str, ...] = SPECIES if predators else SPECIES[:1]
    if layout.only is not None:
        if (only := layout.only.strip().lower()) not in species:
            allowed = "prey or predators" if predators else "prey in a universe without predators"
            raise EcologyError(f"--only must be {allowed}, not {quoted(layout.only)}")
        species = (only,)
    numbered: dict[str, Any] = {
        kind: str(name) for kind in WORDS if (name := getattr(layout, kind)) is not None
    }
    layout = replace(layout, **numbered)
    named = {words(name) for kind in WORDS if (name := getattr(layout, kind))}
    vocabulary = set().union(*WORDS.values())

    def known(cell: str) -> bool:
        return words(cell) in named or not vocabulary.isdisjoint(words(cell))

    try:
        table = read_table(
            path,
            known,
            sheet=layout.sheet,
            decimal=layout.decimal,
            encoding=layout.encoding,
            separator=layout.separator,
            header=layout.header,
            row_names=layout.row_names,
            skip=layout.skip,
            notes=layout.notes,
            where=layout.where,
        )
        return Counts(table.name, _series(table, layout, species))
    except TableError as error:
        raise EcologyError(_ARGUMENT.sub(_as_option, str(error))) from None


def _as_option(argument: re.Match[str]) -> str:
    """An argument of ``read_table``, as the commands spell it."""
    name, value = argument[1].replace("_", "-"), argument[2]
    if value in ("True", "False"):
        return f"--{name}" if value == "True" else f"--no-{name}"
    if name == "where" and value:
        column, *labels = (text[1:-1] for text in re.findall(r"'[^']*'|\"[^\"]*\"", value))
        return " ".join(f"--where {f'{column}={label}'!r}" for label in labels)
    if value.startswith("["):
        value = value.strip("[.]").replace(" ", "")
    return f"--{name} {value}".strip()


def _series(table: Table, layout: Layout, species: tuple[str, ...]) -> dict[str, Series]:
    given = {kind: getattr(layout, kind) for kind in WORDS}
    time = time_column(table, layout.time, layout.unit)
    everything = range(len(table.rows))
    labels = species_column(table, given)
    sources: dict[str, tuple[int, range | list[int]]]
    if labels is None:
        sources = {
            kind: (column_of(table, kind, given[kind], {time}), everything) for kind in species
        }
        if len({time, *(column for column, _ in sources.values())}) <= len(sources):
            raise table.error("the time, the prey and the predators each need their own column")
        for kind in map(_CELLS.__getitem__, species):
            if (cells := cells_column(table, kind)) is not None:
                sources[kind] = cells, everything
    else:
        count = column_of(table, "count", layout.count, {time, labels})
        places = rows_by_species(table, labels, given, species)
        sources = {kind: (count, places[kind]) for kind in species}
    for column in dict.fromkeys(column for column, _ in sources.values()):
        warn_of_scale(table, column)
    is_named = layout.time is not None
    times, unit = days_of(table, time, layout.unit, is_named, layout.start, layout.date_format)
    counted = {time, *(column for column, _ in sources.values())}
    chosen = {table.column(str(name)) for name in layout.where or ()}

    series = {}
    for kind, (column, rows) in sources.items():
        values = table.numbers(column)
        found: dict[float, float] = {}
        seen: dict[float, int] = {}
        for place in rows:
            row, when, value = table.rows[place], times[place], values[place]
            if when is not None and seen.setdefault(when, place) != place:
                raise _repeated(table, time, seen[when], place, counted)
            if value is None:
                continue
            if when is None:
                remedy = f"to leave the row out, give --skip {row.number}"
                raise table.error(f"there is a count but no time; {remedy}", row, time)
            if when < 0:
                remedy = "say when the experiment began with --start"
                raise table.error(f"the time {when:g} is negative; {remedy}", row, time)
            if not 0 <= value <= MAX_COUNT:
                fault = "negative" if value < 0 else f"above the limit of {MAX_COUNT:g}"
                raise table.error(f"the count {value:g} is {fault}", row, column)
            found[when] = value
        if not found:
            raise table.error(
                f"there is no count of {kind}{one_species_hint(kind)}", column=column
            )
        order = sorted(found)
        series[kind] = Series(
            np.array([when * DAYS_IN[unit] for when in order]),
            np.array([found[when] for when in order]),
        )
    _refuse_several_experiments(table, counted | chosen)
    return series


def _repeated(table: Table, time: int, first: int, second: int, counted: set[int]) -> TableError:
    """The error for two rows of one time, with a column that tells them apart if there is one."""
    row = table.rows[second]
    others = {c: texts(table, c) for c in range(len(table.header)) if c not in counted}
    differing = [c for c, cells in others.items() if cells and cells[first] != cells[second]]
    remedy = f"average them, or leave one out with --skip {row.number}"
    if differing:
        column = min(differing, key=lambda c: (not _names_experiments(table, c), len({*others[c]})))
        remedy = _pick_one(table, column, others[column][first])
    return table.error(
        f"the time {table.texts(time)[second]} is repeated: row {table.rows[first].number} has it "
        f"too; {remedy}",
        row,
        time,
    )


def _refuse_several_experiments(table: Table, settled: set[int]) -> None:
    """Refuse rows of several experiments, even if no two of them were counted on one day."""
    for column in range(len(table.header)):
        if column not in settled and _names_experiments(table, column):
            labels = [label for label in dict.fromkeys(texts(table, column)) if label]
            if 1 < len(labels) < len(table.rows):
                remedy = f"{_pick_one(table, column, labels[0])}, or repeat that for those to join"
                both = " and ".join(map(quoted, labels[:2]))
                raise table.error(f"there are rows of {both}; {remedy}", column=column)


def _names_experiments(table: Table, column: int) -> bool:
    return bool(_EXPERIMENT.fullmatch(" ".join(words(table.header[column]))))


def _pick_one(table: Table, column: int, label: str) -> str:
    return f"pick one experiment, as --where {f'{table.header[column] or column + 1}={label}'!r}"
