"""From a file to its rows, and from those to the columns' names and the data."""

import os
from pathlib import Path

from devs.tables._aligned import GAP, all_placed
from devs.tables._body import column_count, data_rows
from devs.tables._cells import Known, Row, visible
from devs.tables._header import below_titles, find_header, given_header, joined
from devs.tables._separators import has_row_names, separate
from devs.tables._sheets import workbook_rows
from devs.text import TextError, decode, read_bytes


def file_rows(
    path: str | os.PathLike[str],
    name: str,
    known: Known,
    sheet: str | None,
    separator: str | None,
    encoding: str | None,
) -> tuple[str, str, list[Row]]:
    """The text, the separator and the rows. A workbook has only rows."""
    raw = read_bytes(Path(os.path.expanduser(path)))
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise TextError("is an old xls workbook, or has a password; save it as xlsx or CSV")
    if raw.startswith(b"PK\x03\x04"):
        return "", "", workbook_rows(raw, name, known, sheet)
    if sheet is not None:
        raise TextError("is not a workbook, so it has no sheets")
    text = visible(decode(raw, name, encoding, remedy="name its encoding, or save it as UTF-8"))
    return text, *separate(text, known, separator)


def split(
    rows: list[Row],
    text: str,
    separator: str,
    known: Known,
    name: str,
    header: set[int] | None,
    row_names: bool,
    notes: bool | None,
) -> tuple[tuple[str, ...], list[Row]]:
    """The columns' names, and the rows of data."""
    if not rows:
        raise TextError("is empty")
    is_one_short = len(rows) > 1 and all(row.width == rows[0].width + 1 for row in rows[1:])
    if header is None and separator and is_one_short:
        row_names = row_names or has_row_names(text, separator, rows[1:])
        header = {rows[0].number} if row_names else None
    if header is None:
        lines = find_header(rows, known, separator, name)
    else:
        lines = given_header(rows, header, separator)
    if not lines:
        body = rows if header is not None else below_titles(rows, name)
        body = data_rows(body, (), known, separator, notes, name)
        count = max((len(row.cells) for row in body), default=0)
        if separator in (" ", GAP) and body:
            full = next(row for row in body if len(row.cells) == count)
            body = all_placed(text, separator, full, body)
        return ("",) * count, body

    start = next(place for place, row in enumerate(rows) if row.number == lines[-1].number) + 1
    body = data_rows(rows[start:], lines, known, separator, notes, name)
    titles = ("",) * row_names + tuple(joined(lines))
    if not body:
        return titles, body
    head = Row(lines[0].number, titles, max(line.width for line in lines) + row_names)
    count = column_count(body, head, separator, name)
    if separator in (" ", GAP):
        body = all_placed(text, separator, head, body)
    return titles + ("",) * (count - len(titles)), body
