"""Finding a table's header.

The rows of data show which columns hold values, that is, numbers or times. A header has words in
those columns. What stands above the header is a title; no row below it is left out here, other
than a second line of the header.
"""

import logging
import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import NamedTuple

from devs.tables._cells import (
    SAMPLE,
    Cell,
    Known,
    Row,
    as_text,
    cell_at,
    filled,
    has_hash,
    has_value,
    is_ruled,
    is_time,
    is_value,
    is_word,
    matches,
)
from devs.text import TextError

SUMMARY = re.compile(
    r"((grand |sub-?)?totals?( \D+)?|sum|summe|gesamt|mean|average|avg|all|overall)[ :]*", re.I
)

_UNIT = re.compile(
    r"[(\[].*[)\]]|(in|per) .+|\S+ per .+|[^\W\d]{1,6}/[\w²³]{1,6}|[%°#$€].?|units?"
    r"|[mµunk]?[smgl]|cm|h|d|hrs?|wks?|yrs?|secs?|mins?|(second|minute|hour|day|week|month|year)s?"
    r"|hh?:mm(:ss)?|mm?:ss|n|no\.?|numbers?|counts?|ind\.?|individuals|mites|bytes|[kmg]b|eur|usd",
    re.I,
)
_log = logging.getLogger("devs.tables")


class Shape(NamedTuple):
    """The usual number of cells in a row of data, and the columns that hold values."""

    width: int
    values: frozenset[int]

    @classmethod
    def of(cls, rows: Sequence[Row]) -> "Shape":
        rows = [row for row in rows if not SUMMARY.fullmatch(as_text(filled(row)[0]))] or rows
        data = [row for row in rows if has_value(row)] or rows
        data = [row for row in data if not has_hash(row)] or data
        data = data[len(data) // 2 :]
        widths = Counter(len(row.cells) for row in data)
        values = Counter(c for row in data for c, cell in enumerate(row.cells) if is_value(cell))
        words = Counter(c for row in data for c, cell in enumerate(row.cells) if is_word(cell))
        return cls(
            max(widths, key=lambda width: (widths[width], width)),
            frozenset(column for column in values if values[column] >= words[column]),
        )

    def words_in(self, row: Row) -> int:
        """The number of words where values belong."""
        return sum(is_word(cell_at(row, column)) for column in self.values)

    def values_in(self, row: Row) -> int:
        return sum(is_value(cell_at(row, column)) for column in self.values)

    def is_record(self, row: Row) -> bool:
        """Whether a row is plainly data, and not a line such as "Year,2020"."""
        values = self.values_in(row)
        return (
            values > 0
            and not self.words_in(row)
            and (values > 1 or len(row.cells) >= self.width or is_value(row.cells[0]))
        )

    def is_full(self, row: Row) -> bool:
        """Whether a row names all the columns, but perhaps one of row names."""
        return len(filled(row)) >= max(self.width - (row.cells[0] == ""), 1)


def given_header(rows: Sequence[Row], numbers: Collection[int], separator: str) -> list[Row]:
    """The rows with these numbers."""
    found = [row for row in rows if row.number in numbers]
    if missing := set(numbers) - {row.number for row in found}:
        raise TextError(f"has nothing in row {min(missing)}, which is given as the header")
    below = [row for row in rows[:SAMPLE] if found and row.number > found[-1].number]
    width = Shape.of(below).width if below else 0
    return [_without_hash(row, width, separator) for row in found]


def find_header(rows: Sequence[Row], known: Known, separator: str, name: str) -> list[Row]:
    """The lines of the header: none, one or two."""
    top = [row for row in rows[:SAMPLE] if not is_ruled(row)]
    if not top:
        return []
    shape = Shape.of(top)
    if not shape.values:
        return [_header_of_text(top, shape, known, separator)]
    first = next((place for place, row in enumerate(top) if shape.is_record(row)), len(top) - 1)
    above = top[:first]
    heads = [row for row in above if not has_hash(row) and _may_be_header(row, shape, known)]
    hashed = [_without_hash(row, shape.width, separator) for row in above if has_hash(row)]
    hashed = [
        row
        for row in hashed
        if not has_value(row)
        and (row is hashed[-1] or matches(row, known))
        and (len(row.cells) == shape.width or (separator != " " and matches(row, known) > 1))
        and (separator != " " or row.cells[0] != "#" or matches(row, known))
    ]
    if not any(shape.is_full(row) or matches(row, known) for row in heads):
        heads = hashed or heads
    if not any(matches(row, known) for row in heads):
        is_named = any(map(shape.is_full, heads))
        if not is_named and _names_by_number(top[first], top[first + 1 :], known):
            return [top[first]]
        if late := _late_header(top, first, shape, known, bool(heads), name):
            return [late]
    if not heads:
        return _lone_name(above, top[first:], shape, known, separator)
    lines = _choose(heads, top, shape, known)
    lead = lines[0]
    if (
        shape.values_in(lead)
        and not matches(lead, known)
        and shape.values_in(lead) >= shape.words_in(lead)
        and not _names_by_number(lead, top[first:], known)
    ):
        if len(lead.cells) < shape.width:
            return []
        raise _header_or_data(lead)
    return lines


def below_titles(rows: list[Row], name: str) -> list[Row]:
    """The rows of a table without a header, from the first that may be data."""
    shape = Shape.of(rows[:SAMPLE])
    for place, row in enumerate(rows[:SAMPLE]):
        is_lone_text = len(row.cells) == 1 < shape.width and as_text(row.cells[0]).count(" ") > 1
        is_title = is_lone_text or (shape.words_in(row) and not shape.values_in(row))
        if not is_title:
            return rows[place:]
        if len(filled(row)) > 1 and not has_hash(row):
            _log.warning("%s, row %d: this is taken as a title, not as data.", name, row.number)
    return rows


def joined(lines: Sequence[Row]) -> list[str]:
    """The names in a header's lines. A name over several columns joins each name below it."""
    last = lines[-1]
    repeated = {cell for cell, count in Counter(filled(last)).items() if count > 1}
    names = []
    spanning: list[Cell] = [""] * len(lines)
    for column in range(max(len(line.cells) for line in lines)):
        spans = cell_at(last, column) in repeated
        parts = [cell_at(line, column) for line in lines]
        spanning = [
            left if spans and part == "" else part
            for part, left in zip(parts, spanning, strict=True)
        ]
        names.append(" ".join(dict.fromkeys(as_text(part) for part in spanning if part != "")))
    return names


def _may_be_header(row: Row, shape: Shape, known: Known) -> bool:
    if len(filled(row)) >= min(shape.width, 2):
        return shape.words_in(row) > 0 or (shape.is_full(row) and matches(row, known) > 0)
    is_named = shape.is_full(row) or matches(row, known) > 0
    return is_named and shape.width == 2 <= row.width and shape.words_in(row) > 0


def _without_hash(row: Row, width: int, separator: str) -> Row:
    """A header without the "#" that makes it a comment, unless that is a column's name."""
    first = as_text(row.cells[0])
    is_mark = first == "#" and separator == " "
    # Web servers and Zeek put "#Fields:" before the names.
    if (is_mark or first.lower() in ("#fields", "#fields:")) and len(row.cells) > max(width, 1):
        return Row(row.number, row.cells[1:], row.width - 1)
    return row._replace(cells=(re.sub(r"^#++ *+(?!of |$)", "", first), *row.cells[1:]))


def _header_of_text(top: list[Row], shape: Shape, known: Known, separator: str) -> Row:
    """Without values to go by, the header has the expected names, or is the first full row."""
    plain = [row for row in top if not has_hash(row) or row.cells[0] == "#"] or top
    first = next((row for row in plain if shape.is_full(row)), plain[0])
    wide = [row for row in top if len(row.cells) >= min(shape.width, 2)]
    best = max(wide, key=lambda row: (matches(row, known), row is first))
    if matches(first, known) and matches(best, known) < 2:
        best = first
    return _without_hash(best, shape.width, separator)


def _choose(heads: list[Row], top: list[Row], shape: Shape, known: Known) -> list[Row]:
    """The header among the rows that may be one, with its second line."""
    following = {upper.number: lower for upper, lower in pairwise(top)}
    options: list[list[Row]] = []
    for row in heads:
        upper = options[-1] if options else []
        is_next = len(upper) == 1 and following[upper[0].number].number == row.number
        if is_next and _continues(upper[0], row, shape, known):
            upper.append(row)
        elif not any(lines[0].cells == row.cells for lines in options):
            options.append([row])

    def rank(lines: list[Row]) -> tuple[bool, int, bool, bool]:
        names = Row(0, tuple(joined(lines)), 0)
        is_wide = len(names.cells) >= shape.width - 1
        return is_wide, matches(names, known), shape.is_full(names), not has_value(names)

    highest = max(map(rank, options))
    *rivals, best = [lines for lines in options if rank(lines) == highest]
    after = following[best[-1].number]
    if rivals and rank(best)[2]:
        rival = rivals[-1][0]
        before = max(row.number for row in top if row.number < best[0].number)
        is_set_off = best[0].number - before > after.number - best[-1].number
        is_title = shape.width == 1 == len(rival.cells) and as_text(rival.cells[0]).count(" ") > 1
        if not (is_set_off or is_title or len(best[0].cells) > len(rival.cells)):
            one, other = rival.number, best[0].number
            raise TextError(
                f"may have its header in row {one} or in row {other}; say which, as "
                f"header={one} or header={other}, or join them with header=[{one}, {other}]"
            )
    if len(best) == 1 and after not in heads and _continues(best[0], after, shape, known):
        return [best[0], after] if shape.words_in(after) else best
    return best


def _continues(upper: Row, lower: Row, shape: Shape, known: Known) -> bool:
    """Whether a row gives the units of the names above it, or the rest of those names."""
    if has_value(lower) or has_value(upper) or upper.cells == lower.cells:
        return False
    units = {c: bool(_UNIT.fullmatch(as_text(x))) for c, x in enumerate(lower.cells) if is_word(x)}
    if shape.is_full(upper) and len(upper.cells) >= len(lower.cells):
        has_fewer_names = matches(lower, known) < matches(upper, known)
        if shape.width == 1 and matches(lower, known) and not has_fewer_names:
            return False
        share = sum(units.values()) / max(len(units), 1)
        if any(map(units.get, shape.values)) and (share == 1 or (has_fewer_names and share >= 0.3)):
            return True
    has_gaps = not shape.is_full(upper) or "" in upper.cells
    if len(filled(upper)) < 2 or len(upper.cells) < shape.width - 1:
        return False
    pairs = [(cell_at(upper, column), cell_at(lower, column)) for column in range(shape.width)]
    if len(set(filled(lower))) < len(filled(lower)):
        return has_gaps and len(set(pairs)) > len(set(lower.cells))
    repeats = len(set(filled(upper))) < len(filled(upper))
    return (has_gaps or repeats) and (
        any(over != "" and under in ("", over) for over, under in pairs[shape.is_full(lower) :])
        or (pairs[0][0] == pairs[0][1] != "")
        or (pairs[0][0] != "" == pairs[0][1] and upper.width >= shape.width)
        or (pairs[0][0] == "" and matches(upper, known) > matches(lower, known))
    )


def _names_by_number(row: Row, below: Sequence[Row], known: Known) -> bool:
    """Whether the values in a row are names: expected ones, years, dates, or 0, 1, 2 and so on."""
    columns = [column for column, cell in enumerate(row.cells) if is_value(cell)]
    texts = [as_text(row.cells[column]) for column in columns]
    under = [cell for other in below for c in columns if is_value(cell := cell_at(other, c))]
    if not texts or not under:
        return False
    if any(known(text) for text in texts if not (text.isdigit() and int(text) <= row.width)):
        return True  # a small number is more likely to be known as a column's place
    if any(
        known(as_text(cell)) and not any(known(as_text(cell_at(other, c))) for other in below)
        for c, cell in enumerate(row.cells)
        if is_word(cell)
    ):
        return True
    is_labelled = len(columns) < len(row.cells)
    if all(map(is_time, texts)):
        return not any(map(is_time, under))
    if all(map(_is_year, texts)) and texts in (sorted(set(texts)), sorted(set(texts))[::-1]):
        if 2 * sum(_is_year(as_text(cell)) for cell in under) > len(under):
            return False
        if len(texts) > 1 and (is_labelled or abs(int(texts[1]) - int(texts[0])) == 1):
            return True
        if is_labelled:
            raise _header_or_data(row)
    counted = [[str(first + place) for place in range(len(texts))] for first in (0, 1)]
    return (
        len(texts) > 1
        and texts in counted
        and (is_word(row.cells[0]) or (row.cells[0] == "" and texts[0] == "0"))
        and all(is_value(other.cells[0]) for other in below)
    )


def _is_year(text: str) -> bool:
    return bool(re.fullmatch(r"(1[89]|20)\d\d", text))


def _header_or_data(row: Row) -> TextError:
    return TextError(
        f"has names or data in row {row.number}; say header={row.number} if they are names, "
        "or header=0 if there is no header"
    )


def _late_header(
    top: list[Row], first: int, shape: Shape, known: Known, has_earlier: bool, name: str
) -> Row | None:
    """A header below rows that look like data, such as a list of settings."""
    for place in range(first + 1, len(top) - 1):
        row = top[place]
        if has_hash(row) or has_value(row) or shape.words_in(row) < len(shape.values):
            continue
        is_expected = matches(row, known) > 0
        is_set_off = row.number - top[place - 1].number > top[place + 1].number - row.number
        is_new = all(other.cells != row.cells for other in top[:first])
        if not shape.is_full(row) or (has_earlier and not (is_expected or (is_set_off and is_new))):
            continue
        if not is_expected or (not has_earlier and is_value(top[first].cells[0])):
            raise TextError(
                f"has data in row {top[first].number}, above what may be the header; say "
                f"header={row.number} to start there, or give an earlier row, or header=0 for none"
            )
        _log.warning("%s: the rows above the header, in row %d, are left out.", name, row.number)
        return row
    return None


def _lone_name(
    above: list[Row], data: list[Row], shape: Shape, known: Known, separator: str
) -> list[Row]:
    """Nothing if a single cell above two columns is a title. It may also be a column's name."""
    if not above or shape.width != 2 or above[-1].width > 1 or has_hash(above[-1]):
        return []
    row = above[-1]
    if separator == "," and (matches(row, known) or " " not in as_text(row.cells[0])):
        raise TextError(
            f"has one name in row {row.number}, and two cells in row {data[0].number}; if the "
            "commas are part of the values, give separator=';', and if it is a title, header=0"
        )
    return [row] if separator and matches(row, known) and " " not in as_text(row.cells[0]) else []
