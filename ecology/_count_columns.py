"""Which columns and rows of a file of counts hold which species."""

import logging
import re
from collections.abc import Mapping
from contextlib import suppress

from devs.tables import Table, TableError, quoted, words

UNITS = {
    "days": {"day", "days"},
    "weeks": {"week", "weeks", "wk", "wks"},
    "years": {"year", "years", "yr", "yrs"},
}
WORDS = {
    "time": {"time", "t", *UNITS["days"], *UNITS["weeks"]},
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
_SCALE = re.compile(
    r"%|(?<![a-z])(percent(age)?|pct|proportion|fraction|thousands?|hundreds|millions?)(?![a-z])"
    r"|(?<![a-z])[x\xd7*] ?10|(?<![\d,.])'?(1,?)?000'?s",
    re.I,
)
SPECIES = ("prey", "predators")
_log = logging.getLogger("ecology.counts")

Given = Mapping[str, str | None]
"""What the user has named, under the keys of ``WORDS``."""


def texts(table: Table, column: int) -> list[str]:
    """A column's text, to judge what it holds. One that cannot be read is of no kind."""
    with suppress(TableError):
        return table.texts(column)
    return []


def one_species_hint(kind: str) -> str:
    return {
        "prey": " (if they were not counted, add --only predators)",
        "predators": " (for prey alone, add --no-predators; if they were not counted, --only prey)",
    }.get(kind, "")


def refers_to(kind: str, name: str) -> bool:
    """Whether a column's name, or a species' label, contains a keyword for ``kind``."""
    found = set(words(name))
    if kind in SPECIES:
        (other,) = set(SPECIES) - {kind}
        if found & (WORDS[other] | _NOT_COUNTS):
            return False
    return bool(found & WORDS[kind])


def _candidates(table: Table, kind: str, taken: set[int]) -> list[int]:
    """The columns that may hold ``kind``.

    Counts are numbers, so a column of names gives way. So does a name of several words to one
    of a single word, unless it says that it holds counts.
    """
    found = [c for c, name in enumerate(table.header) if c not in taken and refers_to(kind, name)]
    short = [c for c in found if len(words(table.header[c])) == 1]
    if kind == "species":
        return short or found
    found = [c for c in found if not _holds_names(table, c)] or found
    short = [c for c in short if c in found]
    if kind in SPECIES and short and len(set(texts(table, short[0]))) == 1:  # perhaps a code
        return [c for c in found if c in short or refers_to("count", table.header[c])]
    return short or found


def _holds_names(table: Table, column: int) -> bool:
    """Whether a column has words, and no numbers."""
    cells = set(texts(table, column)) - {"", "NA"}
    return bool(cells) and all(re.match(r"[^\W\d]", cell) for cell in cells)


def column_of(table: Table, kind: str, given: str | None, taken: set[int]) -> int:
    if given is not None:
        return table.column(given)
    found = _candidates(table, kind, taken)
    others = [c for c in range(len(table.header)) if c not in taken and any(texts(table, c))]
    if kind == "count" and not found and len(others) == 1:
        return others[0]
    return single_column(table, kind, found)


def cells_column(table: Table, kind: str) -> int | None:
    """The column with numbers of occupied cells. A share of the cells is no such number."""
    column = table.find(kind)
    if column is None or not any(table.texts(column)):
        return None
    if "%" in table.header[column]:
        name = quoted(table.header[column])
        _log.warning("%s: %s is a share, not a number of cells, and is left out.", table.name, name)
        return None
    return column


def warn_of_scale(table: Table, column: int) -> None:
    """Warn of counts whose name says that they are in thousands, per cent or the like."""
    if _SCALE.search(table.header[column]):
        _log.warning(
            "%s: the counts in %s are taken as they are written, whatever their scale.",
            table.name,
            quoted(table.header[column]),
        )


def single_column(table: Table, kind: str, found: list[int]) -> int:
    if len(found) == 1:
        return found[0]
    if found:
        both = " or ".join(f"{c + 1} ({quoted(table.header[c])})" for c in found[:5])
        raise table.error(f"the {kind} may be in column {both}; choose with --{kind}")
    what = "time, in days or weeks" if kind == "time" else kind
    raise table.error(
        f"there is no column for the {what}; {table.listing()}. "
        f"Give its name or number with --{kind}{one_species_hint(kind)}"
    )


def species_column(table: Table, given: Given) -> int | None:
    """The column that names each row's species, if the table is laid out that way."""
    if given["species"] is not None:
        return table.column(given["species"])
    prey = given["prey"]
    if given["count"] is None and (
        table.find(prey) is not None if prey else _candidates(table, "prey", set())
    ):
        return None
    found = [
        column
        for column in range(len(table.header))
        if any(_kind(label, given) for label in set(texts(table, column)) if not label.isdigit())
    ]
    named = _candidates(table, "species", set())
    found = [column for column in found if column in named] or found
    if not found and (given["count"] is not None or not (prey or "").isdigit()):
        found = [column for column in named if "species" in words(table.header[column])]
    return single_column(table, "species", found) if found or given["count"] is not None else None


def _kind(label: str, given: Given) -> str | None:
    for kind in SPECIES:
        wanted = given[kind]
        if refers_to(kind, label) if wanted is None else words(wanted) == words(label):
            return kind
    return None


def rows_by_species(
    table: Table, column: int, given: Given, species: tuple[str, ...]
) -> dict[str, list[int]]:
    """For each species, the indices of its rows."""
    labels = table.texts(column)
    kinds = {label: _kind(label, given) for label in dict.fromkeys(labels)}
    places = {
        kind: [p for p, label in enumerate(labels) if kinds[label] == kind] for kind in species
    }
    for kind in species:
        if not places[kind]:
            raise table.error(
                f"no row is of {kind}; the labels are {', '.join(map(quoted, list(kinds)[:10]))}. "
                f"Give the right one with --{kind}{one_species_hint(kind)}",
                column=column,
            )
        # "Prey" and "prey mites" are one series, but "prey eggs" and "prey adults" are two.
        plain = WORDS[kind] | WORDS["count"]
        series = {frozenset(words(label)) - plain: label for label in kinds if kinds[label] == kind}
        series = {
            rest: label for rest, label in series.items() if len("".join(rest)) > 1 or not rest
        }
        if len(series) > 1:
            both = " or ".join(map(quoted, list(series.values())[:5]))
            raise table.error(f"the {kind} may be {both}; choose with --{kind}", column=column)
    for label in [label for label, kind in kinds.items() if kind is None][:10]:
        _log.warning(
            "%s, row %d: %s is neither prey nor predators, so its rows are left out.",
            table.name,
            table.rows[labels.index(label)].number,
            quoted(label),
        )
    return places
