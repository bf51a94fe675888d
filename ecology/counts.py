"""A user's counts of prey and predators over time, from a CSV, TSV or xlsx file.

The file has a column for each species, or one row for each time and species.
"""

import logging
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from devs.tables import Row, Table, TableError, quoted, read_table, words
from ecology.errors import EcologyError

MAX_COUNT = 1e15
DAYS_IN = {"days": 1.0, "weeks": 7.0}

_UNITS = {
    "days": {"day", "days"},
    "weeks": {"week", "weeks", "wk", "wks"},
}
_OTHER_UNITS = {"h", "hr", "hrs", "hour", "hours", "min", "minutes", "month", "months"} | {
    *("s", "sec", "seconds", "year", "years", "yr")
}
_WORDS = {
    "time": {"time", "t", *_UNITS["days"], *_UNITS["weeks"]},
    "prey": {"prey", "preys", "eotetranychus", "sexmaculatus"},
    "predators": {
        "predator",
        "predators",
        "predatory",
        "pred",
        "preds",
        "typhlodromus",
        "occidentalis",
    },
    "species": {"species", "taxon", "organism", "type", "variable", "series", "sp", "name"},
    "count": {"count", "counts", "n", "number", "value", "density", "abundance", "individuals"}
    | {"mites", "population"},
}
# With one of these words, a column about a species holds something other than its count.
_NOT_COUNTS = {"cells", "sd", "se", "sem", "error", "log", "ln", "log10", "ratio", "rate", "notes"}
_SPECIES = ("prey", "predators")
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Layout:
    """Overrides for the layout inferred from the header. A column is a name, or a number from 1.

    With one row for each time and species, ``prey`` and ``predators`` are the species' labels.
    """

    time: str | None = None
    unit: str | None = None
    prey: str | None = None
    predators: str | None = None
    species: str | None = None
    count: str | None = None
    sheet: str | None = None
    decimal: str | None = None


class Series(NamedTuple):
    """Counts of one kind, by ascending day."""

    days: NDArray[np.float64]
    values: NDArray[np.float64]


@dataclass(frozen=True)
class Counts:
    """``series`` has "prey", and may have "predators", "prey_cells" and "predator_cells"."""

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
            kind: Series(days, values / surface if kind in _SPECIES else values)
            for kind, (days, values) in self.series.items()
        }
        return Counts(self.name, scaled)


def read_counts(
    path: str | os.PathLike[str], layout: Layout | None = None, *, predators: bool = True
) -> Counts:
    """Read a file of counts; without ``predators``, only the prey's. Raises ``EcologyError``."""
    layout = layout or Layout()
    given = (layout.time, layout.prey, layout.predators, layout.species, layout.count)
    named = {words(name) for name in given if name}
    vocabulary = set().union(*_WORDS.values())

    def known(cell: str) -> bool:
        return words(cell) in named or not vocabulary.isdisjoint(words(cell))

    try:
        table = read_table(path, known, sheet=layout.sheet, decimal=layout.decimal)
        return Counts(table.name, _series(table, layout, _SPECIES if predators else _SPECIES[:1]))
    except TableError as error:
        hint = str(error).replace("give the decimal mark", "give the mark with --decimal")
        raise EcologyError(hint.replace("name the sheet", "choose one with --sheet")) from None


def _series(table: Table, layout: Layout, species: tuple[str, ...]) -> dict[str, Series]:
    time = _time_column(table, layout)
    everything = range(len(table.rows))
    labels = _species_column(table, layout)
    sources: dict[str, tuple[int, range | list[int]]]
    if labels is None:
        sources = {
            kind: (_column(table, kind, getattr(layout, kind), {time}), everything)
            for kind in species
        }
        if len({time, *(column for column, _ in sources.values())}) <= len(sources):
            raise table.error("the time, the prey and the predators each need their own column")
        for kind in ("prey_cells", "predator_cells")[: len(species)]:
            if (cells := table.find(kind)) is not None and any(table.texts(cells)):
                sources[kind] = cells, everything
    else:
        count = _column(table, "count", layout.count, {time, labels})
        places = _rows_by_species(table, labels, layout, species)
        sources = {kind: (count, places[kind]) for kind in species}
    times, days_in_unit = table.numbers(time), _days_in_unit(table, time, layout.unit)

    series = {}
    for kind, (column, rows) in sources.items():
        values = table.numbers(column)
        found: dict[float, float] = {}
        seen: dict[float, Row] = {}
        for place in rows:
            row, when, value = table.rows[place], times[place], values[place]
            if when is not None and seen.setdefault(when, row) is not row:
                message = f"the time {when:g} is repeated: row {seen[when].number} has it too"
                raise table.error(message, row, time)
            if value is None:
                continue
            if when is None:
                raise table.error("there is a count but no time", row, time)
            if when < 0:
                raise table.error(f"the time {when:g} is negative", row, time)
            if not 0 <= value <= MAX_COUNT:
                fault = "negative" if value < 0 else f"above the limit of {MAX_COUNT:g}"
                raise table.error(f"the count {value:g} is {fault}", row, column)
            found[when] = value
        if not found:
            raise table.error(
                f"there is no count of {kind}{_no_predators_hint(kind)}", column=column
            )
        order = sorted(found)
        series[kind] = Series(
            np.array([when * days_in_unit for when in order]),
            np.array([found[when] for when in order]),
        )
    return series


def _no_predators_hint(kind: str) -> str:
    return " (for prey alone, add --no-predators)" if kind == "predators" else ""


def _refers_to(kind: str, name: str) -> bool:
    """Whether a column's name, or a species' label, contains a keyword for ``kind``."""
    found = set(words(name))
    if kind in _SPECIES:
        (other,) = set(_SPECIES) - {kind}
        if found & (_WORDS[other] | _NOT_COUNTS):
            return False
    return bool(found & _WORDS[kind])


def _candidates(table: Table, kind: str, taken: set[int]) -> list[int]:
    """The columns that may hold ``kind``. One-word names take priority over longer ones."""
    found = [c for c, name in enumerate(table.header) if c not in taken and _refers_to(kind, name)]
    return [c for c in found if len(words(table.header[c])) == 1] or found


def _column(table: Table, kind: str, given: str | None, taken: set[int]) -> int:
    if given is not None:
        return table.column(given)
    found = _candidates(table, kind, taken)
    others = [c for c in range(len(table.header)) if c not in taken and any(table.texts(c))]
    if kind == "count" and not found and len(others) == 1:
        return others[0]
    return _single_column(table, kind, found)


def _single_column(table: Table, kind: str, found: list[int]) -> int:
    if len(found) == 1:
        return found[0]
    if found:
        both = " or ".join(f"{c + 1} ({quoted(table.header[c])})" for c in found[:5])
        raise table.error(f"the {kind} may be in column {both}; choose with --{kind}")
    what = "time, in days or weeks" if kind == "time" else kind
    raise table.error(
        f"there is no column for the {what}; {table.listing()}. "
        f"Give its name or number with --{kind}{_no_predators_hint(kind)}"
    )


def _units(name: str) -> list[str]:
    found = set(words(name))
    if "d" in found and len(found) > 1:  # as in "time (d)"
        found.add("days")
    return [unit for unit, spellings in _UNITS.items() if found & spellings]


def _time_column(table: Table, layout: Layout) -> int:
    if layout.time is not None:
        return table.column(layout.time)
    counts = {
        c for c, name in enumerate(table.header) if any(_refers_to(s, name) for s in _SPECIES)
    }
    found = [
        c for c, name in enumerate(table.header) if c not in counts and _refers_to("time", name)
    ]
    found = [c for c in found if _units(table.header[c])] or found
    by_unit = {unit: c for c in found for unit in _units(table.header[c])}
    if len(found) == len(by_unit) == 2:
        if layout.unit in by_unit:
            return by_unit[layout.unit]
        pairs = zip(table.numbers(by_unit["days"]), table.numbers(by_unit["weeks"]), strict=True)
        if all(w is None or (d is not None and abs(d - 7 * w) <= 7) for d, w in pairs):
            return by_unit["days"]  # the two columns agree, and days have the finer resolution
    return _single_column(table, "time", found)


def _days_in_unit(table: Table, time: int, given: str | None) -> float:
    if given is not None:
        if len(_units(given)) != 1:
            raise EcologyError(f"the unit of time must be days or weeks, not {quoted(given)}")
        return DAYS_IN[_units(given)[0]]
    units = _units(table.header[time])
    if len(units) > 1 or (not units and _OTHER_UNITS & set(words(table.header[time]))):
        raise table.error("times must be in days or weeks; say which with --time-unit", column=time)
    if not units:
        _log.warning(
            "%s gives no unit of time, so days are taken. For weeks, add --time-unit weeks.",
            table.name,
        )
    return DAYS_IN[units[0] if units else "days"]


def _species_column(table: Table, layout: Layout) -> int | None:
    """The column that names each row's species, if the table is laid out that way."""
    if layout.species is not None:
        return table.column(layout.species)
    if layout.count is None and (
        table.find(layout.prey) is not None if layout.prey else _candidates(table, "prey", set())
    ):
        return None
    found = [
        column
        for column in range(len(table.header))
        if any(_kind(label, layout) for label in set(table.texts(column)) if not label.isdigit())
    ]
    named = _candidates(table, "species", set())
    found = [column for column in found if column in named] or found
    if not found and (layout.count is not None or not (layout.prey or "").isdigit()):
        found = [column for column in named if "species" in words(table.header[column])]
    return _single_column(table, "species", found) if found or layout.count is not None else None


def _kind(label: str, layout: Layout) -> str | None:
    for kind in _SPECIES:
        given = getattr(layout, kind)
        if _refers_to(kind, label) if given is None else words(given) == words(label):
            return kind
    return None


def _rows_by_species(
    table: Table, column: int, layout: Layout, species: tuple[str, ...]
) -> dict[str, list[int]]:
    """For each species, the indices of its rows."""
    labels = table.texts(column)
    kinds = {label: _kind(label, layout) for label in dict.fromkeys(labels)}
    places = {
        kind: [p for p, label in enumerate(labels) if kinds[label] == kind] for kind in species
    }
    for kind in species:
        if not places[kind]:
            raise table.error(
                f"no row is of {kind}; the labels are {', '.join(map(quoted, list(kinds)[:10]))}. "
                f"Give the right one with --{kind}{_no_predators_hint(kind)}",
                column=column,
            )
    for label in [label for label, kind in kinds.items() if kind is None][:10]:
        _log.warning(
            "%s, row %d: %s is neither prey nor predators, so its rows are left out.",
            table.name,
            table.rows[labels.index(label)].number,
            quoted(label),
        )
    return places
