"""Finding the table in a file: its sheet or separator, its header, and its rows of data."""

import logging
import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import islice

from devs.tables._numerals import MISSING, readings
from devs.tables._sheets import SEPARATORS, Cell, Row, text_rows
from devs.text import TextError

HEADER_WITHIN = 200  # rows that hold anything

_SUMMARIES = frozenset(("total", "totals", "grand total", "sum", "mean", "average"))


def quoted(cell: Cell) -> str:
    """A cell for a message: short, on one line, and with control characters escaped."""
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return repr(cell if len(cell) <= 40 else cell[:37] + "...")


def as_text(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else cell


def _is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or bool(readings(cell))


def _has_number(row: Row) -> bool:
    return any(map(_is_number, row.cells))


def _filled(row: Row) -> list[Cell]:
    return [cell for cell in row.cells if cell != ""]


def _matches(row: Row, known: Callable[[str], bool]) -> int:
    return sum(isinstance(cell, str) and known(cell) for cell in set(row.cells))


def choose_sheet(
    sheets: dict[str, list[Row]], known: Callable[[str], bool], name: str | None
) -> list[Row]:
    if name is not None:
        for title, rows in sheets.items():
            if title.strip().casefold() == name.strip().casefold():
                return rows
        raise TextError(f"has no sheet {quoted(name)}, only {', '.join(map(quoted, sheets))}")
    scores = {
        title: (any(map(_has_number, rows)), max(_matches(r, known) for r in rows[:HEADER_WITHIN]))
        for title, rows in sheets.items()
        if rows
    }
    best = [title for title, score in scores.items() if score == max(scores.values())]
    if len(best) > 1:
        raise TextError(f"has tables on sheets {', '.join(map(quoted, best))}; name the sheet")
    return sheets[best[0]] if best else []


def separate(text: str, known: Callable[[str], bool]) -> tuple[str, list[Row]]:
    """The separator that best explains the first rows, and all the rows under it."""
    if stated := re.match(r'"?sep=([^\w"\n])"?[,;\t ]*\n', text, re.IGNORECASE):  # Excel's hint
        return stated[1], list(text_rows(text[stated.end() - 1 :], stated[1]))

    def score(separator: str) -> tuple[bool, bool, int, float]:
        rows: list[Row] = []
        with suppress(TextError):  # reported below, if this is the separator after all
            rows.extend(islice(text_rows(text, separator), HEADER_WITHIN))
        wide = [row for row in rows if len(row.cells) > 1]
        # A wrong separator leaves the right one inside cells, which are then not numbers.
        data = [row for row in wide if _has_number(row)]
        clean = [row for row in data if not re.search("[\t;]", "".join(map(as_text, row.cells)))]
        return (
            bool(wide) and separator != " ",
            bool(data),
            max((_matches(row, known) for row in wide), default=0),
            len(clean) / max(len(rows), 1),
        )

    scores = {separator: score(separator) for separator in SEPARATORS}
    # Any text contains spaces, so the space is the separator only if nothing else fits.
    if (
        all(m[2] < 2 and m[3] < 0.5 for s, m in scores.items() if s != " ")
        and scores[" "][3] >= 0.5
    ):
        best = " "
    else:
        best = max(SEPARATORS, key=scores.__getitem__)
    return best, list(text_rows(text, best))


def split(
    rows: Sequence[Row], known: Callable[[str], bool], name: str
) -> tuple[tuple[str, ...], list[Row]]:
    """The header and the rows of data, without titles, comments, units and closing notes."""
    top = rows[:HEADER_WITHIN]
    width = Counter(len(_filled(row)) for row in top[len(top) // 2 :]).most_common(1)[0][0]

    full = next(p for p, row in enumerate(top) if len(_filled(row)) >= width)
    labels = [
        place
        for place, row in enumerate(top)
        if (len(_filled(row)) >= min(width, 2) and not _has_number(row) and not _is_filler(row))
        or _matches(row, known) > 2
    ]
    # The data begin with the first row that has numbers, and is not a line like "Year,2020".
    data = next(
        (p for p, row in enumerate(top) if _is_data(row, width) and not _is_comment(row)), full + 1
    )
    above = [place for place in labels if place < data]
    named = [place for place in labels if _matches(top[place], known) >= max(min(width, 2), 1)]
    choices = [place for place in named if place < data] or named or above
    if not choices:
        body = _data(rows[data:], (), name)
        return ("",) * max((len(row.cells) for row in body), default=0), body
    start = max(choices, key=lambda place: (_matches(top[place], known), place))
    start = next(place for place in choices if top[place].cells == top[start].cells)

    header = [as_text(cell) for cell in rows[start].cells]
    body = list(rows[start + 1 :])
    if len(body) > 1 and _is_units(body[0], body[1]):
        for column, unit in enumerate(body.pop(0).cells[: len(header)]):
            header[column] = f"{header[column]} {unit}".strip()
    body = _data(body, rows[start].cells, name)
    unnamed = min(rows[start].width, max((len(row.cells) for row in body), default=0)) - len(header)
    return (*header, *[""] * unnamed), body


def _is_data(row: Row, width: int) -> bool:
    numbers = [_is_number(cell) for cell in _filled(row)]
    return any(numbers) and (len(numbers) >= width or sum(numbers) >= 2 or _is_number(row.cells[0]))


def _is_comment(row: Row) -> bool:
    return bool(re.match(r"#(?![A-Z/0]+[!?]?$)", as_text(_filled(row)[0])))  # but not #REF!


def _is_filler(row: Row) -> bool:
    """Whether a row is a ruled line, or has only NA cells."""
    texts = map(as_text, row.cells)
    return all(text.casefold() in MISSING or not text.strip("-=:+") for text in texts)


def _is_units(row: Row, below: Row) -> bool:
    """Whether a row has only words, and some of them above numbers."""
    texts = [as_text(cell).casefold() for cell in row.cells]
    return not any(re.search(r"\d|^#", text) for text in texts) and any(
        _is_number(lower) and re.search(r"\w", text) and text not in MISSING
        for text, lower in zip(texts, below.cells, strict=False)
    )


def _data(rows: Sequence[Row], header: tuple[Cell, ...], name: str) -> list[Row]:
    body = [row for row in rows if not (row.cells == header or _is_comment(row) or _is_filler(row))]
    while len(body) > 1 and any(map(_has_number, body[:-1][:HEADER_WITHIN])):
        last = body[-1]
        label = as_text(_filled(last)[0])
        is_note = not _has_number(last) and len(_filled(last)) < len(_filled(body[0]))
        if not is_note and label.casefold().rstrip(" :") not in _SUMMARIES:
            break
        logging.getLogger(__name__).warning(
            "%s, row %d: %s is taken as a note, not as data.", name, last.number, quoted(label)
        )
        body.pop()
    return body
