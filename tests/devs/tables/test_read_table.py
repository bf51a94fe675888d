import io
import zipfile

import openpyxl
import pytest

from devs.tables import TableError, read_table

CLEAN = "time,size,note\n1,1200.5,café\n2,,b\n3,0.25,c\n"


@pytest.fixture
def read(tmp_path):
    def read(content, names=("time", "size"), **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, names, **options)

    return read


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


ROWS = [["time", "size", "note"], [1, 1200.5, "café"], [2, None, "b"], [3, "0.25", "c"]]
FORMS = {
    "clean": CLEAN,
    "utf-16": CLEAN.encode("utf-16"),
    "cp1252": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": "time  size note\n 1  1200.5 café\n 2  NA b\n 3  0.25 c\n",
    "markdown": "|time|size|note|\n|-|-|-|\n|1|1200.5|café|\n|2||b|\n|3|0.25|c|\n",
    "semicolons": "TIME;Size;note\n1;1.200,5;café\n2;n/a;b\n3;0,25;c\n",
    "hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "quoted": '"time","size","note"\n"1","1,200.5","café"\n2,NA,b\n3,2.5E-1,c\n',
    "title": "Size, time, and more\nby A. Person,2020\n\n" + CLEAN.replace("\n2", "\n,,\n\n2"),
    "comments": "# time,x\n" + CLEAN.replace("\n2", "\n# paused, 2 days\n2"),
    "margin": "time,size,note,\n1,1200.5,café,check this\n2,,b,\n3,0.25,c,\n",
    "joined": CLEAN.replace("\n3", "\ntime,size,note\n3"),
    "footer": CLEAN + "Total,1200.75,\nSource: the lab\n",
    "xlsx": workbook(about=[["Nothing here"]], data=[["A title"], [], *ROWS]),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("names", [("time", "size"), ()], ids=["named", "by shape"])
def test_a_table_reads_the_same_however_saved(read, form, names):
    table = read(FORMS[form], names)
    assert table.numbers(table.column("time")) == [1, 2, 3]
    assert table.numbers(table.column("size")) == [1200.5, None, 0.25]
    assert table.texts(table.column("Note")) == ["café", "b", "c"]


@pytest.mark.parametrize(
    ("text", "options", "value"),
    [
        ("time,size\n1,1.250\n", {}, 1.25),
        ("time;size\n1;1,250\n", {}, 1.25),
        ("time;size\n1;1.250\n2;0,5\n", {}, 1250),
        ("time;size\n1;1,250\n2.5;3\n", {}, 1250),
        ("time\tsize\n1\t1,250\n", {"decimal": "."}, 1250),
        ("time\tsize\n1\t1,250\n", {"decimal": ","}, 1.25),
        ("time;size\n1;1\u202f250,5\n", {}, 1250.5),
        ("time,size\n1,\u22122\n", {}, -2),
    ],
)
def test_the_decimal_mark(read, text, options, value):
    assert read(text, **options).numbers(1)[0] == value


def test_a_table_without_a_header_has_numbered_columns(read):
    table = read("A title\n1,5\n2,6\n")
    assert table.numbers(table.column("2")) == [5, 6]


def test_a_row_of_units_joins_the_header(read):
    assert read("time,size\n(weeks),[mm]\n1,2\n").header == ("time (weeks)", "size [mm]")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("time,size\n", "no rows below"),
        ("time,weight\n1,2\n", "no column 'size'; the columns are 'time', 'weight'"),
        ("time,size,size\n1,2,3\n", r"columns 2 \('size'\) and 3"),
        ("title\n\ntime,size\n1,2\n2,many\n", "row 5, column 'size': 'many' is not a number"),
        ("time,size\n1,1e999\n", "not a number"),
        ("time,size\n1,10²\n", "not a number"),
        ("time\tsize\n1\t1,250\n", "row 2.* may be 1.25 or 1250"),
        ("time;size\n1;1.250\n", "may be 1.25 or 1250"),
        ("time,size\n1,2,5\n2,3,5\n", "row 2: there are 3 cells, but 2 columns"),
        ("time\tsize\n1\t7\t5\n2\t14\t6\n", "name every column"),
        ('time,size,note\n1,2,"a\n2,3,b\n3,4,c\n', "not closed.* row 2"),
        ("time,size\n1,2" + ",3" * 1000, "too large at row 2"),
        (b"\xd0\xcf\x11\xe0 and so on", "old xls"),
        (b"PK\x03\x04 and so on", "damaged"),
        (workbook(a=ROWS, b=ROWS), "sheets 'a', 'b'"),
        (workbook(a=[*ROWS, [4, "=B2*2", "d"]]), "row 5.*never calculated"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_faults_are_named(read, content, message):
    with pytest.raises(TableError, match=message):
        table = read(content)
        table.numbers(table.column("size"))


def test_a_sheet_can_be_named(read):
    assert read(workbook(a=ROWS, b=[ROWS[0], [7, 8]]), sheet="B").numbers(1) == [8]


def test_a_workbook_that_unpacks_too_large_is_refused(read, monkeypatch):
    monkeypatch.setattr("devs.tables._sheets.MAX_UNPACKED_BYTES", 1_000_000)
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", " " * 2_000_000)
    with pytest.raises(TableError, match="1 MB unpacked"):
        read(file.getvalue())


def test_joiners_stay_only_where_they_join(read):
    kept = ["\U0001f469\u200d\U0001f52c", "\u0645\u06cc\u200c\u0631\u0648\u0645"]
    table = read(f"\u200dtime,si\u200cze\n1\u200d,{kept[0]}\n2,\u200d{kept[1]}\u200c\n")
    assert table.header == ("time", "size")
    assert (table.numbers(0), table.texts(1)) == ([1, 2], kept)


def test_a_column_is_read_by_its_index():
    table = read_table({"time": [1, 2], "size": [3, 4]})
    assert table.numbers(table.column(2)) == [3, 4]
    for read in (table.numbers, table.texts):
        with pytest.raises(TypeError, match=r"table\.column\(name\)"):
            read("size")
        with pytest.raises(IndexError, match="no column 2, counted from 0"):
            read(2)
