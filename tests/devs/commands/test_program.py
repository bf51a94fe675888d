"""Both commands write their files whatever becomes of their output, and end without a traceback."""

import os
import resource
import subprocess
import sys

import pytest

from devs import Simulator

pytestmark = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")

MODEL = """
from devs.blocks import *
def build():
    return Network("shop", Source("door", 1), Station("till", 0.5), Sink("out"))
"""
STUDY = "huffaker-simple --days 3 --runs 2 --seed 1 --jobs 1"
RUN = "devs run shop.py:build --until 300"


def run(command, folder, stdout="pipe", stderr=subprocess.PIPE, **options):
    (folder / "shop.py").write_text(MODEL)
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as pipe, open("/dev/full", "w") as full:
        places = {"pipe": pipe, "full": full}
        return subprocess.run(
            [sys.executable, "-m", *command.split()],
            cwd=folder,
            stdout=places.get(stdout, stdout),
            stderr=places.get(stderr, stderr),
            text=True,
            timeout=120,
            **options,
        )


@pytest.mark.parametrize(
    "command",
    [
        "ecology list",
        "ecology show huffaker-1958",
        "ecology --help",
        "devs draw shop.py:build",
        "devs explain shop.py:build",
        "devs run shop.py:build --until 1e15 --trace -",
    ],
)
def test_a_closed_pipe_is_quiet_and_a_full_disk_is_named(command, tmp_path):
    closed, full = run(command, tmp_path), run(command, tmp_path, "full")
    assert (closed.returncode, closed.stderr) == (1, "")
    message = "Error: cannot print the results: No space left on device\n"
    assert (full.returncode, full.stderr) == (2, message)


@pytest.mark.parametrize(
    ("command", "file"),
    [
        (f"ecology run {STUDY} --out out", "out/census.csv"),
        (f"ecology sweep {STUDY} --vary days=2,3 --json --out out", "out/scenario.toml"),
    ],
)
def test_a_study_reaches_its_folder(command, file, tmp_path):
    assert run(command.replace("--days 3 ", ""), tmp_path, "pipe", "pipe").returncode == 1
    assert (tmp_path / file).stat().st_size


@pytest.mark.parametrize(("stdout", "status"), [("pipe", 1), ("full", 2)])
def test_a_run_that_prints_as_it_goes_still_makes_its_files(stdout, status, tmp_path):
    result = run(f"{RUN} --trace - --trace trace.csv --save end", tmp_path, stdout)
    assert result.returncode == status
    assert "Traceback" not in result.stderr
    assert Simulator.load(tmp_path / "end").model["door"].departed == 300
    assert ",300.0," in (tmp_path / "trace.csv").read_text().splitlines()[-1]


@pytest.mark.parametrize(
    ("command", "shown"),
    [(f"{RUN} --save end", "till"), (f"ecology run {STUDY} --out out", "mean prey")],
)
def test_results_are_printed_when_the_files_fail(command, shown, tmp_path):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))

    result = run(command, tmp_path, subprocess.PIPE, preexec_fn=small_disk)
    assert result.returncode == 2
    assert shown in result.stdout
    assert result.stderr.splitlines()[-1].endswith("File too large")
    files = [path for path in tmp_path.rglob("*") if path.is_file() and path.suffix != ".pyc"]
    assert [path.name for path in files] == ["shop.py"]
