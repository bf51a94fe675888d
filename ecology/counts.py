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
    """What a table of counts does not say about itself, for `ecology.counts.read_counts`.

    Every field is optional, and matches an option of ``ecology compare``. A column is given by its
    name, or by its number from 1.

    Parameters
    ----------
    time : str, optional
        The column of times.
    unit : {"days", "weeks", "years"}, optional
        The unit of the times; a year has 365.25 days. If the header gives none either, days are
        taken, with a warning.
    prey, predators : str, optional
        The column of each species. If the table has a row for each time and species, the label of
        each species.
    species, count : str, optional
        If the table has a row for each time and species, the columns of the labels and of the
        counts.
    sheet : str, optional
        The sheet of a workbook.
    decimal : {".", ","}, optional
        The decimal mark.
    where : mapping, optional
        Picks the rows of one experiment: for some columns, the value or the list of values to keep.
    start : str or float, optional
        When the experiment began: "first" for the earliest row, a date, or a number in the unit of
        the times. Dates and calendar years need it.
    date_format : str, optional
        As for ``datetime.strptime``, for dates that do not have the year first.
    separator : str, optional
        The character between cells.
    header : int or sequence of int, optional
        The row or rows of the header, from 1; 0 if there is none.
    row_names : bool, default False
        Whether each row begins with a cell that the header does not name, as R writes them.
    skip : sequence of int, optional
        Rows to leave out, from 1.
    notes : bool, optional
        True leaves out rows that may be either notes or data. False reads every row as data.
    encoding : str, optional
        The encoding of a file that is not Unicode, such as "cp1250".
    only : {"prey", "predators"}, optional
        The one species that was counted, although both were there.

    Examples
    --------
    >>> from ecology.counts import Layout, read_counts
    >>> table = {"Woche": [1, 2], "Beute": [40, 90]}
    >>> layout = Layout(time="Woche", unit="weeks", prey="Beute", only="prey")
    >>> read_counts(table, layout).series["prey"].days.tolist()
    [7.0, 14.0]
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
    """The counts of one kind, such as prey, over time.

    Parameters
    ----------
    days : ndarray
        The days of the counts, in ascending order, from the start of the experiment.
    values : ndarray
        The count on each of those days.

    Examples
    --------
    >>> import numpy as np
    >>> from ecology.counts import Series
    >>> prey = Series(days=np.array([7.0, 14.0]), values=np.array([40.0, 90.0]))
    >>> float(prey.values.mean())
    65.0
    """

    days: NDArray[np.float64]
    values: NDArray[np.float64]


@dataclass(frozen=True)
class Counts:
    """The counts of one experiment, as `ecology.counts.read_counts` returns them.

    Attributes
    ----------
    name : str
        What messages call the table, such as the name of its file.
    series : mapping of str to Series
        The counts by kind: "prey", "predators" or both, and "prey_cells" and "predator_cells" if
        the table has them. Each kind has its own days.
    """

    name: str
    series: Mapping[str, Series]

    @property
    def rows(self) -> int:
        """The number of times at which anything was counted."""
        return len(np.unique(np.concatenate([days for days, _ in self.series.values()])))

    @property
    def last_day(self) -> float:
        """The day of the last count of any kind."""
        return max(float(days[-1]) for days, _ in self.series.values())

    def per(self, surface: float) -> "Counts":
        """Turn totals into densities, as ``--totals`` does.

        Parameters
        ----------
        surface : float
            What to divide by. For a universe it is the summed exposed surface of the oranges:
            ``grid.food`` times their number.

        Returns
        -------
        Counts
            A copy with the prey and predators divided. Counts of cells stay as they are.

        Examples
        --------
        >>> from ecology.counts import read_counts
        >>> totals = read_counts({"day": [7, 14], "prey": [60, 300], "predators": [0, 12]})
        >>> totals.per(6).series["prey"].values.tolist()
        [10.0, 50.0]
        """
        scaled = {
            kind: Series(days, values / surface if kind in SPECIES else values)
            for kind, (days, values) in self.series.items()
        }
        return Counts(self.name, scaled)


def read_counts(
    path: str | os.PathLike[str] | Any, layout: Layout | None = None, *, predators: bool = True
) -> Counts:
    """Read counts of prey and predators over time, from a file or a DataFrame.

    The table has either a column for each species, or a row for each time and species. An empty or
    NA cell means that nothing was counted.

    Parameters
    ----------
    path : path, DataFrame or dict of columns
        A CSV, TSV or xlsx file, or the table itself.
    layout : Layout, optional
        What the table does not say about itself. By default the columns are found by their names.
    predators : bool, default True
        If False, the experiment had no predators, and only the prey are read.

    Returns
    -------
    Counts
        The counts by kind, with their times in days.

    Raises
    ------
    EcologyError
        If the table cannot be read, or can be read in more than one way. The message names the
        option of ``ecology compare`` that settles it, which is also a field of `Layout`. Also for a
        negative count or time, a repeated time, and rows of several experiments.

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
