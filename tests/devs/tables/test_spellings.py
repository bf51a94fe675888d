"""Random tables, written in many spellings, read back the same or are refused with a remedy."""

import ast
import csv
import io
import random
import re
from datetime import datetime, timedelta

import openpyxl
import pandas as pd
import pytest

from devs.blocks import read_events
from devs.tables import TableError, read_table

TEXTS = ["Ada", "Zoë", "NA", "nobody", "New York", "a, b; c", 'a 5" pipe', "two\nlines, 2", "Total"]
KINDS = {
    "whole": lambda rng: rng.choice([0, 7, -3, 2019, 2020, 48213]),
    "real": lambda rng: rng.choice([0.5, -12.25, 1200.5, 3e-7]),
    "text": lambda rng: rng.choice(TEXTS),
    "ticket": lambda rng: rng.choice(["#1002", "#7", "A7", "B12"]),
    "code": lambda rng: rng.choice(["007", "07", "0042"]),
    "long": lambda rng: 202403010830150000 + rng.randrange(9),
    "flag": lambda rng: rng.random() < 0.5,
}


def random_log(rng):
    """The kind of each column by its name, the rows, and the minutes at which they happen."""
    kinds = {name: rng.choice(list(KINDS)) for name in rng.sample(["aa", "bb", "cc", "dd"], 3)}
    kinds = dict(list(kinds.items())[: rng.randrange(4)]) | {"time": rng.choice(["n", "c", "s"])}
    kinds = dict(rng.sample(list(kinds.items()), len(kinds)))
    minutes = sorted(rng.sample(range(1400), rng.randint(2, 9)))
    gaps = rng.choice([0, 0.3, 0.7])
    whole_row = rng.randrange(len(minutes))
    rows = []
    for place, minute in enumerate(minutes):
        moment = datetime(2024, 3, 1) + timedelta(minutes=minute)
        times = {"n": minute, "c": moment.time(), "s": moment}
        rows.append(
            [
                times[kind]
                if name == "time"
                else (KINDS[kind](rng) if place == whole_row or rng.random() > gaps else None)
                for name, kind in kinds.items()
            ]
        )
    return kinds, rows, minutes


def decorated(rng, header, rows):
    """The header and rows among a title, blank rows, a repeated header and a closing note."""
    case = rng.choice([str, str.upper, str.title])
    header = [case(name) for name in header]
    lines = [header]
    for row in rows:
        lines += [*rng.choice([[]] * 12 + [[[]], [header]]), row]
    title = rng.choice([[], [], [["Calls to the desk"], []], [["Log of the night shift"]]])
    closing = rng.choice([[], [], [[]], [[], ["Source: the desk"]]]) if len(header) > 1 else []
    return title + lines + closing


def write_text(rng, path, kinds, rows):
    separator = rng.choice(",;\t|")
    mark = rng.choice(".,") if separator == ";" or len(kinds) > 1 else "."
    missing = rng.choice(["", "NA", "n/a"])

    def spelled(value, kind):
        if value is None:
            return missing if kind in ("whole", "real", "long", "flag") else ""
        if kind == "flag":
            return rng.choice([str, str.upper])(str(value))
        return str(value).replace(".", mark) if kind == "real" else str(value)

    cells = [list(map(spelled, row, kinds.values())) for row in rows]
    lines = decorated(rng, kinds, cells)
    if rng.random() < 0.3:  # as a spreadsheet pads its rows
        width = len(kinds) + rng.randrange(2)
        lines = [line + [""] * (width - len(line)) for line in lines]
    text = io.StringIO()
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    ending = rng.choice(["\n", "\r\n"])
    csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=ending).writerows(lines)
    path.write_bytes(text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))


def write_aligned(rng, path, kinds, rows):
    def spelled(value):
        return "" if value is None else str(value)

    lines = [list(kinds), *([spelled(value) for value in row] for row in rows)]
    if any(re.search('[\n",]', cell) for line in lines for cell in line):
        return write_text(rng, path, kinds, rows)
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    pad = rng.choice([str.ljust, str.rjust])
    path.write_text("".join("  ".join(map(pad, line, widths)) + "\n" for line in lines), "utf-8")


def write_workbook(rng, path, kinds, rows):
    book = openpyxl.Workbook()
    rows = [[str(v) if type(v) is int and v > 2**53 else v for v in row] for row in rows]
    for line in decorated(rng, kinds, rows):
        book.active.append(line)
    book.save(path)


def settled(read, **options):
    """The result, after following a refusal that asks whether rows are notes or a header."""
    try:
        return read(**options), False
    except TableError as error:
        if "notes=False" in str(error):
            return read(**options, notes=False), True
        assert re.search(r"row \d", str(error)), error
        if offered := re.search(r"separator=('.*')", str(error)):
            return read(**options, separator=ast.literal_eval(offered[1])), True
        raise


def expected(kinds, rows, minutes):
    return [
        (float(minute), {key: cell for key, cell in zip(kinds, row, strict=True) if key != "time"})
        for minute, row in zip(minutes, rows, strict=True)
    ]


def check(seed, write, path):
    """Whether the file had to be settled by an option."""
    rng = random.Random(seed)
    kinds, rows, minutes = random_log(rng)
    write(rng, path, kinds, rows)
    unit = None if kinds["time"] == "n" else "minutes"
    try:
        table, was_refused = settled(lambda **options: read_table(path, ["time"], **options))
        # With notes=False, the closing note is a row too.
        notes = [row.number for row in table.rows if "Source: the desk" in row.cells]
        assert was_refused or not notes
        events, was_asked = settled(lambda **more: read_events(path, **more), unit=unit, skip=notes)
        assert [name.lower() for name in table.header] == list(kinds)
        assert repr(events) == repr(expected(kinds, rows, minutes))
    except (AssertionError, TableError) as error:
        error.add_note(f"seed {seed}: {path.read_bytes()[:600]!r}")
        raise
    return was_refused or was_asked


@pytest.mark.parametrize(
    ("write", "count"), [(write_text, 500), (write_aligned, 200), (write_workbook, 50)]
)
def test_a_random_log_reads_back_the_same(write, count, tmp_path):
    refused = sum(check(seed, write, tmp_path / "log") for seed in range(count))
    assert refused < 0.15 * count


def test_a_random_frame_reads_back_the_same():
    for seed in range(100):
        kinds, rows, minutes = random_log(random.Random(seed))
        frame = pd.DataFrame(rows, columns=list(kinds), dtype=object)
        frame = frame.set_index("time") if seed % 2 and len(kinds) > 1 else frame
        unit = None if kinds["time"] == "n" else "minutes"
        assert repr(read_events(frame, unit=unit)) == repr(expected(kinds, rows, minutes)), seed
