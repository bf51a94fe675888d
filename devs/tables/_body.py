"""The rows below a header: which are no data, and whether the others fit the columns.

A row is left out only if it cannot be data. One that may be either is refused, unless ``notes``
says which it is.
"""

import logging
import math
import re
from collections.abc import Sequence
from operator import itemgetter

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
    is_value,
    is_word,
    quoted,
)
from devs.tables._header import SUMMARY, Shape
from devs.tables._numerals import readings
from devs.text import TextError

_NOTE = re.compile(
    r"[*†‡]|(notes?|sources?|n\.?b\.?) ?:|\d\) "
    r"|\(\d+ (rows?|row\(s\))( affected)?\)|\d+ (rows?|record\(s\)) (in set|selected)",
    re.I,
)
_log = logging.getLogger("devs.tables")


def data_rows(
    rows: Sequence[Row],
    header: Sequence[Row],
    known: Known,
    separator: str,
    notes: bool | None,
    name: str,
) -> list[Row]:
    """The rows without ruled lines, repeats of the header, comments and closing notes."""
    repeats = {_folded(line) for line in header}
    starts = {*"#-=:+_", ""} | {start for r in repeats for start in (r[0][:1], r[0][:1].upper())}
    odd = [row for row in rows if type(first := row[1][0]) is str and first[:1] in starts]
    lengths = set(map(len, repeats))
    heads = {repeat[0] for repeat in repeats}
    gone = {
        row.number
        for row in odd
        if is_ruled(row)
        or (
            len(row.cells) in lengths
            and as_text(row.cells[0]).lstrip("# ").casefold() in heads | {""}
            and _folded(row) in repeats
        )
    }
    # Under a header, single dashes are a rule too, as in Markdown, or stand for no units.
    if header and rows and rows[0].width > 1 and set(filled(rows[0])) <= {"-", "--"}:
        gone.add(rows[0].number)
    body = [row for row in rows if row.number not in gone] if gone else list(rows)
    if not body or notes is False:
        return body

    hashed = [row for row in odd if row.number not in gone and has_hash(row)]
    numbers = {row.number for row in hashed}
    plain = [row for row in body if row.number not in numbers] if hashed else body
    shape = Shape.of(plain[:SAMPLE] or body[:SAMPLE])
    width = max(shape.width, *(len(line.cells) for line in header), 0)
    is_asked_for = bool(header) and known(as_text(header[0].cells[0]))
    has_plain_data = any(map(has_value if shape.values else bool, plain[:SAMPLE]))
    comments = [
        row
        for row in hashed
        if _settled(_is_comment(row, shape, width, is_asked_for, has_plain_data), row, notes)
    ]
    if comments:
        gone = {row.number for row in comments}
        body = [row for row in body if row.number not in gone]
        if like_data := [row for row in comments if row.width == width and has_value(row)]:
            _log.warning(
                "%s, row %d: rows that begin with # are left out.", name, like_data[0].number
            )

    for _ in range(min(SAMPLE, len(body) - 1)):
        last = body[-1]
        if not _settled(_is_closing_note(body, shape, width, separator), last, notes):
            break
        label = quoted(filled(last)[0])
        _log.warning("%s, row %d: %s is taken as a note, not as data.", name, last.number, label)
        body.pop()
    return body


def column_count(rows: Sequence[Row], header: Row, separator: str, name: str) -> int:
    """The number of columns. A row with more cells is refused if they may have shifted."""
    longest = max(map(len, map(itemgetter(1), rows)))
    count = max(len(header.cells), min(header.width, longest))
    if longest <= count:
        return count
    long = [row for row in rows if len(row.cells) > count]
    if not separator and 2 * len(long) > len(rows):
        return longest
    is_one_short = all(row.width > count for row in rows)
    ends_in_value = count - 1 in Shape.of(rows[:SAMPLE]).values
    for row in long if separator else ():
        # A shift would move the last column's value into the margin, and a word into its place.
        is_margin_note = (
            separator not in (",", " ")
            and not is_one_short
            and (row.cells[count] == "" or (ends_in_value and not is_word(row.cells[count - 1])))
            and not any(map(is_value, row.cells[count:]))
        )
        if not is_margin_note:
            option = (
                "If each row begins with its name, give row_names=True"
                if is_one_short
                else f"To leave the row out, give skip=[{row.number}]"
            )
            raise TextError(
                f"does not fit its header in row {row.number}: there are {len(row.cells)} cells, "
                f"but {count} columns; name every column, and put quotes around a cell that "
                f"holds {separator!r}. {option}"
            )
    _log.warning("%s, row %d: text beyond the last column is left out.", name, long[0].number)
    return count


def _folded(row: Row) -> tuple[str, ...]:
    first, *rest = (as_text(cell).casefold() for cell in row.cells)
    return first.lstrip("# "), *rest


def _settled(is_note: bool | None, row: Row, notes: bool | None) -> bool:
    if is_note is None and notes is None:
        raise TextError(
            f"has a note or data in row {row.number}, which begins with {quoted(filled(row)[0])}; "
            "say notes=True to leave such rows out, or notes=False to read every row"
        )
    return bool(notes) if is_note is None else is_note


def _is_comment(
    row: Row, shape: Shape, width: int, is_asked_for: bool, has_plain_data: bool
) -> bool | None:
    """Whether a row that begins with "#" is a comment; None if it may also be data."""
    column = next(column for column, cell in enumerate(row.cells) if cell != "")
    first = as_text(row.cells[column])
    is_prose = not re.match(r"#\w\S*$", first)
    if column > 0 and row.width >= width and column not in shape.values:
        return None if is_prose else False
    fits = not any(is_word(cell_at(row, c)) for c in shape.values - {column})
    if not fits or row.width > max(width, len(filled(row))) + 1:
        return True
    if is_prose and (row.width < width or len(filled(row)) == 1):
        return True
    if not has_plain_data:
        return False
    if column in shape.values and (is_asked_for or not re.match(r"#\d+$", first)):
        return True
    return None


def _is_closing_note(body: list[Row], shape: Shape, width: int, separator: str) -> bool | None:
    """Whether the last row is a note or a total; None if it may also be data."""
    row = body[-1]
    column, label = next((c, as_text(cell)) for c, cell in enumerate(row.cells) if cell != "")
    if not is_word(label) or label.startswith("#"):
        return False
    is_misplaced = column in shape.values
    if SUMMARY.fullmatch(label):
        if is_misplaced or _sums_up(body):
            return True
        is_usual = any(cell_at(other, column) == label for other in body[:-1])
        return False if is_usual or label.casefold() in ("all", "overall") else None
    if _NOTE.match(label) and (is_misplaced or separator == " " or len(filled(row)) == 1 < width):
        return True
    is_set_off = row.number - body[-2].number > (body[-2].number - body[-3:][0].number or 1)
    if is_misplaced and is_set_off and label[0].isalpha() and len(filled(row)) < width:
        return True
    if has_value(row) or label[0].isdigit() or width == 1:
        return False
    if separator == " ":
        return is_misplaced and len(row.cells) != width
    if len(filled(row)) >= width:
        return False
    if is_misplaced:
        return True if len(filled(row)) == 1 or row.width < width else None
    if len(filled(row)) > 1 or column > 0:
        return False
    # One text in a column of text.
    above = body[-SAMPLE:-1]
    most_spaces = max(as_text(other.cells[0]).count(" ") for other in above)
    is_prose = label.count(" ") > most_spaces + 1 or (": " in label and not most_spaces)
    is_padded = not separator or row.width >= width
    if is_prose:
        return True if is_set_off or not is_padded else None
    if any(other.cells[0] == label for other in above):
        return False
    return False if is_padded and not is_set_off else None


def _sums_up(body: list[Row]) -> bool:
    """Whether each number in the last row is the sum or the mean of those above it."""
    rows = [row for row in body if not SUMMARY.fullmatch(as_text(filled(row)[0]))]
    checks = []
    for column, cell in enumerate(body[-1].cells):
        if is_value(cell):
            above = [_readings(cell_at(row, column)) for row in rows]
            checks.append(
                any(
                    math.isclose(total, sum(values) / divisor, rel_tol=2e-3)
                    for mark, total in _readings(cell).items()
                    if (values := [found[mark] for found in above if mark in found])
                    for divisor in (1, len(values))
                )
            )
    return bool(checks) and all(checks)


def _readings(cell: Cell) -> dict[str, float]:
    return dict.fromkeys(".,", cell) if isinstance(cell, float) else readings(cell)
