"""Which rows ``where`` keeps, and which values in memory are missing."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from devs.tables import TableError, read_table


@pytest.mark.parametrize(
    ("cells", "wanted", "kept"),
    [
        (["1.200", "1200", "2.5"], 1200, ["1200"]),
        (["1.200", "1200", "2.5"], 1.2, ["1.200"]),
        (["1.200", "1200", "2,5"], 1200, ["1.200", "1200"]),
        (["1.200", "1200", "2.5"], "1.200", ["1.200"]),
        (["1", "1,000", "2.5"], 1, ["1"]),
        (["0,5", "2,5"], 0.5, ["0,5"]),
        (["0,5", "2,5"], "0.5", ["0,5"]),
        (["9007199254740993", "9007199254740992"], 2**53 + 1, ["9007199254740993"]),
        (["2024-03-01", "2024-03-02"], pd.Timestamp("2024-03-02"), ["2024-03-02"]),
    ],
)
def test_where_reads_a_cell_as_its_column_is_read(tmp_path, cells, wanted, kept):
    (tmp_path / "t.csv").write_text("dose;n\n" + "".join(f"{cell};1\n" for cell in cells))
    assert read_table(tmp_path / "t.csv", where={"dose": wanted}).texts(0) == kept


def test_where_does_not_guess_the_decimal_mark(tmp_path):
    (tmp_path / "t.csv").write_text("dose;n\n1.200;1\n1200;2\n")
    with pytest.raises(TableError, match="decimal="):
        read_table(tmp_path / "t.csv", where={"dose": 1200})


@pytest.mark.parametrize("day", ["2024-03-02", dt.date(2024, 3, 2)])
def test_a_date_picks_its_midnight(day):
    frame = pd.DataFrame({"day": pd.to_datetime(["2024-03-01", "2024-03-02"]), "n": [1, 2]})
    assert read_table(frame, where={"day": day}).numbers(1) == [2]


def test_a_masked_value_is_missing():
    assert read_table({"n": np.ma.array([1, 2], mask=[0, 1])}).texts(0) == ["1", ""]
