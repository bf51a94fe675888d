"""Result files are whole or absent, and text stays text in a CSV."""

import csv
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from devs.files import atomic_path, csv_safe, write_csv, write_text


def test_overwriting_must_be_asked_for(tmp_path):
    path = tmp_path / "new" / "a.txt"
    write_text(path, "één")
    with pytest.raises(FileExistsError, match=r"a\.txt"):
        write_text(path, "two")
    assert path.read_text("utf-8") == "één"
    write_text(path, "two", overwrite=True)
    assert path.read_text() == "two"


def test_a_failure_leaves_the_old_file_and_no_draft(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("old")
    with pytest.raises(ZeroDivisionError):
        write_csv(path, ["x"], ([1 / x] for x in (1, 0)), overwrite=True)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_file_that_appears_meanwhile_is_kept(tmp_path):
    path = tmp_path / "a.png"
    with pytest.raises(FileExistsError), atomic_path(path) as draft:
        assert draft.suffix == ".png"
        path.write_text("theirs")
    assert path.read_text() == "theirs"


def test_impossible_paths_are_named(tmp_path):
    with pytest.raises(IsADirectoryError):
        write_text(tmp_path, "", overwrite=True)
    (tmp_path / "file").touch()
    with pytest.raises(NotADirectoryError, match="inside"):
        write_text(tmp_path / "file" / "inside", "")


@pytest.mark.parametrize("text", ["=1+1", "+a", "-a", "@a", "\t=1", " =1"])
def test_formulas_become_text(text):
    assert csv_safe(text) == "'" + text


def test_cells_read_back(tmp_path):
    write_csv(tmp_path / "a.csv", ["=a"], [[-0.1 - 0.2, "-3", None, 'x,"y"', "a\r=b"]])
    with (tmp_path / "a.csv").open(newline="") as file:
        rows = list(csv.reader(file))
    assert rows == [["'=a"], ["-0.30000000000000004", "-3", "", 'x,"y"', "a\n=b"]]


def test_a_draft_that_a_kill_left_goes_and_one_in_use_stays(tmp_path):
    target = tmp_path / "result.txt"
    killed = (
        "import os, sys; from devs.files import atomic_path\n"
        "with atomic_path(sys.argv[1]) as one, atomic_path(sys.argv[1]) as two:\n"
        "    one.write_text('half'); os._exit(9)"
    )
    assert subprocess.run([sys.executable, "-c", killed, target]).returncode == 9
    assert len(list(tmp_path.iterdir())) == 2
    with atomic_path(target, overwrite=True) as slow:
        assert slow.read_text() == ""
        slow.write_text("slow")
        write_text(target, "quick")
        assert (slow.read_text(), target.read_text()) == ("slow", "quick")
    assert list(tmp_path.iterdir()) == [target]
    assert target.read_text() == "slow"


def test_many_writers_of_one_file_never_share_a_draft(tmp_path):
    def write(letter):
        for _ in range(40):
            with atomic_path(tmp_path / "result", overwrite=True) as draft:
                draft.write_text(letter)
                assert draft.read_text() == letter

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(write, "abcd"))
    write_text(tmp_path / "result", "last", overwrite=True)
    assert (tmp_path / "result").read_text() == "last"


@pytest.mark.parametrize("rows", [["north"], [{"site": "north"}], {"site": ["north"]}])
def test_text_and_dicts_are_refused_as_rows(tmp_path, rows):
    with pytest.raises(TypeError, match="a row must be a list of cells"):
        write_csv(tmp_path / "sites.csv", ["site"], rows)
    assert not list(tmp_path.iterdir())
