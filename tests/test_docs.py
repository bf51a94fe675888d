"""The documentation's code and commands, and the examples, run as written."""

import re
import shutil
import tomllib
from pathlib import Path

import pytest
from launcher import Launcher
from pages import DOCS, LESSONS, PageError, blocks, links, pictures, run_page

ROOT = DOCS.parent
README = ROOT / "README.rst"
PARTS = ("start", "guide", "ecology", "contributing")
MANUAL = [page for part in PARTS for page in sorted(DOCS.glob(f"{part}/*.rst"))]
COURSE = DOCS / "course" / "index.rst"
FIRST_MODEL = DOCS / "start" / "first-model.rst"
PAGES = [README, *MANUAL, COURSE]
EXAMPLES = sorted(ROOT.glob("examples/*.py"))


def each(name, paths):
    return pytest.mark.parametrize(name, paths, ids=lambda path: path.relative_to(ROOT).as_posix())


@pytest.fixture(scope="module")
def launcher():
    with Launcher() as launcher:
        yield launcher


def lines(text):
    untimed = re.sub(r"\d+\.\d+ s$", "", text, flags=re.MULTILINE)
    return [line.rstrip() for line in untimed.strip("\n").splitlines()]


@each("page", [page for page in PAGES if page != FIRST_MODEL])
def test_commands_and_code_run(page, tmp_path, launcher):
    run_page(page, tmp_path, launcher)


def test_first_model_prints_what_it_shows(tmp_path, launcher):
    outputs = run_page(FIRST_MODEL, tmp_path, launcher)
    assert [lines(each.printed) for each in outputs] == [lines(each.shown) for each in outputs]


@each("lesson", LESSONS)
def test_lesson_prints_and_draws_what_it_shows(lesson, tmp_path, launcher):
    for output in run_page(lesson, tmp_path, launcher):
        assert lines(output.printed) == lines(output.shown), output.source
    assert pictures(lesson)
    assert [path for path in pictures(lesson) if not (tmp_path / path.name).exists()] == []


@each("lesson", LESSONS)
def test_every_exercise_has_a_solution_that_checks_itself(lesson):
    exercises, solutions = (
        lesson.read_text("utf-8").split("\nExercises\n")[1].split("\nSolutions\n")
    )
    numbers = re.findall(r"^(\d)\. ", exercises, re.MULTILINE)
    assert numbers
    assert re.findall(r"^\*\*(\d)\.\*\*", solutions, re.MULTILINE) == numbers
    assert all("assert " in block.astext() for block in blocks(lesson, "python")[-len(numbers) :])


@each("page", PAGES + LESSONS)
def test_links_lead_to_files(page):
    assert [target for target in links(page) if not target.exists()] == []


def test_readme_links_to_every_page():
    assert {*MANUAL, COURSE} - links(README) == set()


def test_course_links_to_every_lesson_and_example():
    assert {*LESSONS, *EXAMPLES} - links(COURSE) == set()


@each("example", EXAMPLES)
def test_example_runs_alone(example, tmp_path, launcher):
    result = launcher.run([shutil.copy(example, tmp_path)], tmp_path)
    assert result.returncode == 0, result.stderr
    assert result.stdout


@pytest.mark.parametrize(
    ("language", "code", "message"),
    [
        ("python", "assert 1 == 2, 'no such luck'", "no such luck"),
        ("console", "$ devs run absent.py:build", "absent.py: no such file"),
        ("console", "$ ecology list\n   Error: it should have failed", "exit status 0"),
    ],
)
def test_a_wrong_page_fails(language, code, message, tmp_path, launcher):
    page = Path(tmp_path, "wrong.rst")
    page.write_text(f".. code-block:: {language}\n\n   {code}\n")
    with pytest.raises(PageError, match=message):
        run_page(page, tmp_path, launcher)


@pytest.mark.parametrize("program", ["devs", "ecology"])
def test_a_command_tells_the_version(program, tmp_path, launcher):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    result = launcher.run([program, "--version"], tmp_path)
    assert (result.returncode, result.stdout) == (0, f"devs-ecology {project['version']}\n")
