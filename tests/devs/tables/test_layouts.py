"""No row, header or cell is dropped or moved on a guess."""

import gc
import io
from datetime import date, datetime, time

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from devs.tables import TableError, read_table


@pytest.fixture
def read(tmp_path):
    """The header and the rows, each as one text with bars between its cells."""

    def read(content, names=(), **options):
        path = tmp_path / "table"
        if isinstance(content, openpyxl.Workbook):
            content.save(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return shown(read_table(path, names, **options))

    return read


def shown(table):
    columns = [table.texts(column) for column in range(len(table.header))]
    return ["|".join(cells) for cells in (table.header, *zip(*columns, strict=True))]


def book(*rows):
    made = openpyxl.Workbook()
    for row in rows:
        made.active.append(row)
    return made


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("who,n\nAda,\nBo,NA\nCy,4\nDi,\n", ["who|n", "Ada|", "Bo|NA", "Cy|4", "Di|"]),
        ("who\nAda\nNA\n-\nBo\n", ["who", "Ada", "NA", "-", "Bo"]),
        ("room\nRoom 4\nRoom 5\n", ["room", "Room 4", "Room 5"]),
        ("Ada,Ulm,\nBo,Rom,4\n", ["||", "Ada|Ulm|", "Bo|Rom|4"]),
        ("plot,1998,1999\nA,4,5\n", ["plot|1998|1999", "A|4|5"]),
        ("A,1998,1999\nB,1990,1991\n", ["||", "A|1998|1999", "B|1990|1991"]),
        ("t,1,2\n0,5,6\n", ["t|1|2", "0|5|6"]),
        (",0,1\n0,5,6\n", ["|0|1", "0|5|6"]),
        (",x\n0,5\n1,3\n", ["|x", "0|5", "1|3"]),
        ('"a" "b"\n"1" 0 4\n"2" 1 5\n', ["|a|b", "1|0|4", "2|1|5"]),
        ("# made today\n# a b\n1 2\n# end\n", ["a|b", "1|2"]),
        ("# a,b\n1,2\n", ["a|b", "1|2"]),
        ("#,a\n1,2\n", ["#|a", "1|2"]),
        ("ink,n\n#ff0000,1\n#00ff00,2\n", ["ink|n", "#ff0000|1", "#00ff00|2"]),
        (",A,,B,\nt,n,sd,n,sd\n1,2,3,4,5\n", ["t|A n|A sd|B n|B sd", "1|2|3|4|5"]),
        ("who,n\nAda,1\nBo,2\nTotal calls,3\n", ["who|n", "Ada|1", "Bo|2"]),
        ("who,mass\n,kg\nAda,60\n", ["who|mass kg", "Ada|60"]),
        ("who,n\nAda,1\nBo,2\nTotal,3\n* estimated\n", ["who|n", "Ada|1", "Bo|2"]),
        ("mark,n\nAverage,1\nGood,2\nAverage,7\n", ["mark|n", "Average|1", "Good|2", "Average|7"]),
        ("  a   b   c\n  1  20   3\n  4       6\n      7\n", ["a|b|c", "1|20|3", "4||6", "|7|"]),
        ("town      n\nNew York  4\n", ["town|n", "New York|4"]),
        ("a b\n0,5 1\n1,5 2\n", ["a|b", "0,5|1", "1,5|2"]),
        ("a;\n1;\n2;\n", ["a", "1", "2"]),
        ("seen at\n2024-03-01 08:30\n", ["seen at", "2024-03-01 08:30"]),
        ('a,b\n1,"x\nroom 4, left"\n2,y\n', ["a|b", "1|x\nroom 4, left", "2|y"]),
    ],
)
def test_every_row_and_cell_is_in_its_place(read, text, lines):
    assert read(text) == lines


@pytest.mark.parametrize(
    ("text", "names", "lines"),
    [
        ("plot,10,20\nA,4,5\n", ["plot"], ["plot|10|20", "A|4|5"]),
        ("sex,mass\nm,unknown\nf,1\n", ["sex"], ["sex|mass", "m|unknown", "f|1"]),
        ("Site,North\nYear,2020\n\nwho,n\nA,1\nB,2\n", ["who"], ["who|n", "A|1", "B|2"]),
    ],
)
def test_names_find_the_header(read, text, names, lines):
    assert read(text, names) == lines


@pytest.mark.parametrize(
    ("text", "named", "option", "lines"),
    [
        ("a,n\nx,no\ny,4\n", "header=1", {"header": 1}, ["a|n", "x|no", "y|4"]),
        ("a,n\nx,no\ny,4\n", r"header=\[1, 2]", {"header": [1, 2]}, ["a x|n no", "y|4"]),
        ("a,2019\nx,4\n", "header=0", {"header": 0}, ["|", "a|2019", "x|4"]),
        ("1,2\na,b\n5,6\n", "header=2", {"header": 2}, ["a|b", "5|6"]),
        ("a,n\n#7,4\nB1,5\n", "row 2.*notes=False", {"notes": False}, ["a|n", "#7|4", "B1|5"]),
        ("a,n\n#7,4\nB1,5\n", "notes=True", {"notes": True}, ["a|n", "B1|5"]),
        ("oil,n\nBP,2\nTotal,9\n", "row 3", {"notes": False}, ["oil|n", "BP|2", "Total|9"]),
        ("a\tb\n1\t0\tx\n2\t1\t\n", "row_names", {"row_names": True}, ["|a|b", "1|0|x", "2|1|"]),
        ("a;b\n1;x;y\n3;z\n", r"skip=\[2]", {"skip": [2]}, ["a|b", "3|z"]),
        ("day prey\n1 20\n2\n", r"row 3.*skip=\[3]", {"skip": [3]}, ["day|prey", "1|20"]),
        ("gap\n0,5\n1,5\n", "separator=';'", {"separator": ";"}, ["gap", "0,5", "1,5"]),
        ('a,b\n1,"x\n2,y"\n', "separator=','", {"separator": ","}, ["a|b", "1|x\n2,y"]),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(read, text, named, option, lines):
    with pytest.raises(TableError, match=named):
        read(text)
    assert read(text, **option) == lines


def test_rows_are_picked_by_value(read):
    text = "run,pot,n\n1,a,5\n2,A,6\n1.0,b,7\n3,c,8\n"
    assert read(text, where={"Run": 2})[1:] == ["2|A|6"]
    assert read(text, where={"run": [2, 3], "pot": "C"})[1:] == ["3|c|8"]
    with pytest.raises(TableError, match="no row has 'd'; the values are 'a', 'A'"):
        read(text, where={"pot": "d"})
    with pytest.raises(TableError, match="'A' and 'a' may be the same"):
        read(text, where={"pot": "a"})
    with pytest.raises(TableError, match=r"'1' and '1\.0' may be the same"):
        read(text, where={"run": "1"})
    assert read(text, where={"run": 1})[1:] == ["1|a|5", "1.0|b|7"]
    with pytest.raises(TableError, match=r"row 3.*label above"):
        read("run,n\nA,1\n,2\nB,3\n", where={"run": "A"})


@pytest.mark.parametrize("option", [{"skip": "3"}, {"header": -1}, {"separator": "ab"}])
def test_bad_options_are_refused(read, option):
    with pytest.raises(TableError, match=next(iter(option))):
        read("a,b\n1,2\n", **option)


def test_the_limit_on_columns_is_named_whatever_the_separator(read):
    with pytest.raises(TableError, match=r"too large.*1,000 columns"):
        read((";".join("1" * 1001) + "\n") * 3)
    assert gc.isenabled()


@pytest.mark.parametrize("is_1904", [False, True])
def test_a_workbooks_cells_read_as_they_show(read, is_1904):
    made = book(["a", "b", "c", "d", "e", "f"], [26 / 24, 26 / 24, time(8, 30), date(2024, 3, 1)])
    made.epoch = CALENDAR_MAC_1904 if is_1904 else made.epoch
    made.active["E2"], made.active["F2"] = 123, 0.25
    for cell, form in ("A2", "[h]:mm"), ("B2", "h:mm"), ("E2", "00000"), ("F2", "0%"):
        made.active[cell].number_format = form
    assert read(made)[1] == "26:00:00|26:00:00|08:30:00|2024-03-01 00:00:00|00123|0.25"


def test_a_merged_cell_holds_for_all_its_rows(read):
    made = book(["run", "prey", None], [None, "n", "sd"], ["A", 1, 2], [None, 3, 4], ["B", 5, 6])
    for area in "A1:A2", "B1:C1", "A3:A4":
        made.active.merge_cells(area)
    assert read(made) == ["run|prey n|sd", "A|1|2", "A|3|4", "B|5|6"]


def test_hidden_rows_are_read_and_a_hidden_sheet_can_be_named(read, caplog):
    made = book(["a"], [1], [2])
    made.active.row_dimensions[2].hidden = True
    other = made.create_sheet("old")
    other.append([7])
    other.sheet_state = "hidden"
    assert read(made) == ["a", "1", "2"]
    assert "hidden rows" in caplog.text
    assert read(made, sheet="old") == ["", "7"]


def test_a_workbook_keeps_a_column_without_a_name(read):
    assert read(book(["a", "b"], [1, 2, 3], [4, 5, 6])) == ["a|b|", "1|2|3", "4|5|6"]


@pytest.mark.parametrize("saved", [0, 5])
def test_a_formula_needs_its_calculated_value(read, saved):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as made:
        sheet = made.add_worksheet()
        sheet.write_row(0, 0, ["a", "b"])
        sheet.write(1, 0, 0)
        sheet.write_formula(1, 1, "=A2+5", value=saved)
    if saved:
        assert read(file.getvalue()) == ["a|b", "0|5"]
    else:
        with pytest.raises(TableError, match=r"row 2, column 'b'.*never calculated"):
            read(file.getvalue())


def test_columns_in_memory_are_tables():
    frame = pd.DataFrame({"n": [1.5, None], "who": pd.Categorical(["a", None])}, index=[7, 9])
    assert shown(read_table(frame)) == ["n|who", "1.5|a", "|"]
    assert shown(read_table(frame.rename_axis("day"), skip=[1])) == ["day|n|who", "9||"]
    stamps = np.array([datetime(2024, 3, 1), "NaT"], "M8[ns]")
    assert shown(read_table({"at": stamps})) == ["at", "2024-03-01 00:00:00", ""]
    assert shown(read_table(np.array([(1, 2.5)], "i4,f8"))) == ["f0|f1", "1|2.5"]
    with pytest.raises(TableError, match="2 values under 'a', but 1 under 'b'"):
        read_table({"a": [1, 2], "b": [1]})
    with pytest.raises(TableError, match="'inf' is not a number"):
        read_table({"a": [np.inf]}).numbers(0)
    with pytest.raises(TypeError, match="path or a DataFrame"):
        read_table([[1, 2]])


def test_an_encoding_can_be_named(read):
    assert read("town,n\nŁódź,1\n".encode("cp1250"), encoding="cp1250")[1] == "Łódź|1"
    for encoding, message in ("ascii", "not in the encoding"), ("mine", "no encoding 'mine'"):
        with pytest.raises(TableError, match=message):
            read("Łódź".encode("cp1250"), encoding=encoding)


def test_an_address_does_not_decide_the_decimal_mark(tmp_path):
    (tmp_path / "t.csv").write_text("t,ip\n1.250,10.100.200.250\n")
    assert read_table(tmp_path / "t.csv").numbers(0) == [1.25]
