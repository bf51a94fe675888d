"""Cutting text into rows of cells: the separator, and quotes."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice

from devs.tables._aligned import GAP, aligned_header, placed
from devs.tables._cells import (
    SAMPLE,
    Known,
    Row,
    as_text,
    has_hash,
    has_value,
    is_ruled,
    is_time,
    is_value,
    is_word,
    matches,
)
from devs.tables._sheets import limited_rows
from devs.text import TextError

_SEPARATORS = ("\t", ";", ",", "|")


def separate(text: str, known: Known, given: str | None) -> tuple[str, list[Row]]:
    """The separator, and the rows that hold anything."""
    separator = given
    if stated := re.match(r'"?sep=([^\w"\n])"?[,;\t ]*\n', text, re.IGNORECASE):  # Excel's hint
        separator, text = given or stated[1], text[stated.end() - 1 :]
    separator = separator or _best_separator(text, known)
    rows = list(limited_rows(_records(text, separator, trusted=given is not None)))
    if separator == GAP and (header := aligned_header(text, rows[:SAMPLE])):
        rows = placed(text, GAP, header, rows)
    return separator, rows


def has_row_names(text: str, separator: str, rows: Sequence[Row]) -> bool:
    """Whether the rows begin as in R's ``write.table``: each with another name, in quotes.

    A program that puts quotes around numbers, too, proves nothing by them.
    """
    return (
        text.startswith('"')
        and not re.search(r'\n[^"\n]', text)
        and len({row.cells[0] for row in rows}) == len(rows)
        and bool(re.search(rf'"{re.escape(separator)}[^"\n]', text))
        and all(as_text(row.cells[0]).isdigit() for row in rows)
    )


def _records(text: str, separator: str, trusted: bool) -> Iterator[tuple[int, tuple[str, ...]]]:
    """The trimmed cells of each record, with the number of its first line."""
    if separator in (" ", GAP):
        text = "\n".join(line.strip(" ") for line in text.split("\n"))
    if separator == GAP:
        text, separator = re.sub("  +", "\t", text), "\t"
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    lines: list[str] = []
    first, strip = 1, str.strip
    try:
        if _is_bare(text, separator):
            yield from enumerate(map(tuple, reader), 1)
        for cells in reader:
            last = reader.line_num
            if last > first:
                lines = lines or text.split("\n")
                _check_quotes(lines[first - 1 : last], cells, separator, first, trusted)
            yield first, tuple(map(strip, cells))
            first = last + 1
    except csv.Error:
        first = reader.line_num if _is_bare(text, separator) else first
        raise TextError(f"has a quote that is not closed, or a huge cell, in row {first}") from None


def _is_bare(text: str, separator: str) -> bool:
    """Whether text has no quotes, and no cell ends in white space."""
    blanks = "\t\v\f\x1c\x1d\x1e\x1f".replace(separator, "")
    if any(part in text for part in ('"', f" {separator}", " \n", *blanks)) or text.endswith(" "):
        return False
    return text.isascii() or not re.search(r"[^\S\0- ]", text)


def _check_quotes(
    lines: list[str], cells: list[str], separator: str, number: int, trusted: bool
) -> None:
    """Refuse a record of several lines if a stray quote has swallowed rows."""
    mark = re.escape(separator)
    cell = rf'(?: *+"(?:[^"]|"")*+"{"" if separator == " " else " *"}|(?! *")[^{mark}\n]*+)'
    if not re.fullmatch(rf"{cell}(?:{mark}{cell})*", "\n".join(lines)):
        raise csv.Error
    values = [column for column, text in enumerate(cells) if "\n" not in text and is_value(text)]
    later = [line.split(separator) for line in lines[1:] if line.strip()]
    opened = next(column for column, text in enumerate(cells) if "\n" in text)
    if (
        not trusted
        and values
        and (values[0] < opened or len(later) > 1)
        and all(
            len(row) == len(cells) and all(is_value(row[c].strip()) for c in values)
            for row in later
        )
    ):
        raise TextError(
            f"has a quote in row {number} that is not closed there, and what it encloses looks "
            f"like rows; if it is one cell, give separator={separator!r}"
        )


def _best_separator(text: str, known: Known) -> str:
    """The separator that best explains the first rows."""
    top = "".join(islice(filter(str.strip, io.StringIO(text)), 2 * SAMPLE))
    samples = {separator: _sample(top, separator) for separator in (*_SEPARATORS, " ", GAP)}
    scores = {separator: _score(samples[separator], known) for separator in _SEPARATORS}
    best = max(_SEPARATORS, key=scores.__getitem__)
    # Any text contains spaces, so they are the separator only if nothing else fits as well.
    if _is_even(samples[best]) or scores[best][2] >= 2:
        return best
    header = aligned_header(top, samples[GAP])
    if header and " " not in "".join(map(as_text, header.cells)):
        return GAP
    if not _is_even(samples[" "]) and (header or _is_even(samples[GAP])):
        return GAP
    fits_otherwise = any(score[3] >= 0.5 for score in scores.values())
    if (fits_otherwise and not _is_even(samples[" "])) or not _is_spaced(samples[" "], known):
        return best
    return " "


def _sample(text: str, separator: str) -> list[Row]:
    rows: list[Row] = []
    with suppress(TextError):  # reported later, if this is the separator after all
        for number, cells in _records(text, separator, trusted=True):
            if any(cells) and not is_ruled(row := Row(number, cells, len(cells))):
                rows.append(row)
            if len(rows) == SAMPLE:
                break
    return rows


def _score(rows: list[Row], known: Known) -> tuple[bool, bool, int, float]:
    wide = [row for row in rows if row.width > 1]
    # A wrong separator leaves the right one inside cells, which are then not numbers.
    data = [row for row in wide if has_value(row)]
    clean = [row for row in data if not re.search("[\t;]", "".join(map(as_text, row.cells)))]
    names = max((matches(row, known) for row in wide[:20]), default=0)
    return bool(wide), bool(data), names, len(clean) / max(len(rows), 1)


def _is_even(rows: list[Row]) -> bool:
    """Whether a row of names and nearly all the rows below it have one number of cells."""
    if len(rows) < 2:
        return False
    width = Counter(row.width for row in rows[len(rows) // 2 :]).most_common(1)[0][0]
    start = next(place for place, row in enumerate(rows) if row.width == width)
    below = [row.width == width for row in rows[start + 1 :]]
    return width > 1 and not has_value(rows[start]) and sum(below) > 0.8 * len(below)


def _is_spaced(rows: list[Row], known: Known) -> bool:
    """Whether rows cut at their spaces make a table, and not pieces of a single column."""
    plain = [row for row in rows if not has_hash(row)]
    data = [row for row in plain if row.width > 1 and has_value(row)]
    if not data or 2 * len(data) < len(plain) - 1:
        return False
    if all(as_text(row.cells[0]).endswith((",", ";")) for row in data):
        return False
    above = [row for row in rows if row.number < data[0].number]
    if all(is_time(" ".join(map(as_text, row.cells))) for row in data):
        return bool(above) and as_text(above[-1].cells[0]).casefold() == "date"
    if not above or above[-1].width > 1 or as_text(data[0].cells[0]) == "1":
        return True
    return not matches(above[-1], known) and not any(any(map(is_word, r.cells)) for r in data)
