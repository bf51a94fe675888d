"""Scenarios: the four universes, users' files, settings, and what is refused."""

import re
import tomllib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecology.errors import EcologyError
from ecology.huffaker.catalog import NAMES, load_scenario, to_toml
from ecology.huffaker.scenario import Grid, Scenario

SAMPLE = Path(__file__).parents[1] / "samples" / "format-1.toml"
TEXT = SAMPLE.read_text("utf-8")


def flat(table, prefix=""):
    for key, value in table.items():
        if isinstance(value, dict):
            yield from flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


VALUES = dict(flat(tomllib.loads(TEXT)))


@pytest.fixture
def load(tmp_path):
    def load(content, *changes):
        path = tmp_path / "mine.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_scenario(path, changes)

    return load


def refused(call, *arguments):
    with pytest.raises(EcologyError) as caught:
        call(*arguments)
    message = str(caught.value)
    assert message.isprintable()
    assert len(message) < 600
    return message


@pytest.mark.parametrize(
    ("name", "cells", "oranges", "surface", "prey", "predators", "days"),
    [
        ("huffaker-1958", 120, 120, 6, 10, 2, 210),
        ("huffaker-1963", 252, 252, 12.6, 63, 21, 420),
        ("huffaker-simple", 4, 4, 2, 20, 2, 210),
        ("huffaker-prey-only", 40, 4, 2, 20, 0, 210),
        ("huffaker-prey-only-20", 40, 20, 2, 20, 0, 210),
        ("huffaker-prey-only-210", 210, 210, 10.5, 52, 0, 420),
        ("huffaker-1963-rich", 252, 252, 3 * 12.6, 63, 21, 210),
    ],
)
def test_universes_are_huffakers(name, cells, oranges, surface, prey, predators, days):
    scenario = load_scenario(name)
    assert (scenario.name, scenario.days) == (name, days)
    assert (scenario.grid.size, len(scenario.grid.orange_cells())) == (cells, oranges)
    assert oranges * scenario.grid.food == pytest.approx(surface)
    mites = {"prey": 0, "predators": 0}
    for introduction in scenario.introductions.values():
        mites[introduction.species] += introduction.count * introduction.oranges
    assert mites == {"prey": prey, "predators": predators}


@pytest.mark.parametrize("parameters", ["published", "fitted"])
@pytest.mark.parametrize(
    ("name", "kin"),
    [
        ("huffaker-prey-only-20", "huffaker-prey-only"),
        ("huffaker-prey-only-210", "huffaker-1963"),
        ("huffaker-1963-rich", "huffaker-1963"),
    ],
)
def test_a_universe_has_the_rates_of_its_kin(name, kin, parameters):
    own = {"name", "description", "days", "grid", "introductions", "run"}
    ours, theirs = (load_scenario(each, parameters=parameters) for each in (name, kin))
    assert ours.model_dump(exclude=own) == theirs.model_dump(exclude=own)


def test_defaults_are_the_1958_universe():
    assert load_scenario("huffaker-1958", ["description="]) == Scenario()


def test_format_1_still_reads_every_value():
    ours = dict(flat(load_scenario(SAMPLE).model_dump(mode="json")))
    assert {key: ours[key] for key in VALUES} == VALUES


def test_cells_are_numbered_along_rows_then_shelves():
    assert load_scenario(SAMPLE).grid.orange_cells() == [0, 3, 9, 23]
    grid = Grid(columns=3, rows=4, shelves=2)
    order = [grid.index((c, r, s)) for s in (1, 2) for r in (1, 2, 3, 4) for c in (1, 2, 3)]
    assert order == list(range(24))


def test_a_short_file_keeps_the_other_defaults_and_is_named_after_itself(load):
    scenario = load("[predator_migration]\nstay = 0.1", "introductions.prey.count=9")
    assert scenario.name == "mine"
    assert (scenario.predator_migration.stay, scenario.predator_migration.survival) == (0.1, 0.5)
    assert [each.count for each in scenario.introductions.values()] == [9, 2]


def test_a_files_introductions_replace_the_default_ones(load):
    assert list(load('[introductions.a]\nspecies = "prey"\ncount = 1').introductions) == ["a"]


@pytest.mark.parametrize("source", [*NAMES, SAMPLE], ids=[*NAMES, "sample"])
def test_written_files_read_back(load, source):
    scenario = load_scenario(source)
    for each in (scenario, scenario.without_predators()):
        assert load(to_toml(each)) == each


def test_awkward_scenarios_read_back(load):
    positions = [[column, row] for column in range(1, 13) for row in range(1, 10)]
    scenario = load(
        'name = \'a "b" \\ [red] $x$\'\ndescription = "1\\n2"\n'
        f"[grid]\noranges = {positions}\n"
        '[introductions."zweite Ära"]\nspecies = "predators"\ncount = 1',
        f"run.seed={2**63 - 1}",
    )
    assert load(to_toml(scenario)) == scenario
    assert load(to_toml(scenario.without_predators())).introductions == {}


def test_without_predators_keeps_oranges_that_prey_choose_among(load):
    assert list(Scenario().without_predators().introductions) == ["prey"]
    late = "introductions.late={species='prey', count=4, among='hunters'}"
    scenario = load(TEXT, late).without_predators()
    assert [each.count for each in scenario.introductions.values()] == [7, 0, 4]
    assert load(to_toml(scenario)) == scenario


def test_settings(load):
    scenario = load(
        TEXT, "days=1", " Days = 1e2 ", "name=1958", "readings.edges=Reflect", "grid={rows=5}"
    )
    assert (scenario.days, scenario.name, scenario.readings.edges) == (100, "1958", "reflect")
    assert (scenario.grid.columns, scenario.grid.rows) == (4, 5)


SAVED_AS = {
    **{
        encoding: TEXT.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "crlf": TEXT.replace("\n", "\r\n"),
    "cr": TEXT.replace("\n", "\r"),
    "upper keys": re.sub(r"(?m)^[\w\[\].]+", lambda key: key[0].upper(), TEXT),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_files_read_the_same_however_saved(load, caplog, form):
    assert load(SAVED_AS[form]) == load_scenario(SAMPLE)
    assert ("read as cp1252" in caplog.text) == (form == "cp1252")


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1251", "Клещи на апельсинах, две полки и перегородки"),
        ("cp932", "オレンジの上のダニの実験"),
    ],
)
def test_code_pages_of_other_scripts(load, encoding, words):
    assert load(f'description = "{words}"'.encode(encoding)).description == words


def test_one_stray_byte_does_not_spoil_the_other_letters(load):
    assert load('name = "été à Zürich '.encode() + b'\xb0"').name == "été à Zürich °"


@pytest.mark.parametrize("key", [key for key in VALUES if not isinstance(VALUES[key], str)])
def test_no_number_can_be_nonsense(key):
    for bad in ("nan", "inf", "-inf", "true", "-1", "'3'", "1979-05-27", "[]", "9" * 400):
        assert f"{key} must be" in refused(load_scenario, SAMPLE, [f"{key}={bad}"])


@pytest.mark.parametrize(
    ("setting", "expected"),
    [
        ("grid.colums=3", "grid.colums. Did you mean grid.columns? Allowed in [grid]: columns, r"),
        ("seed=3", "Did you mean run.seed?"),
        ("run.days=3", "Did you mean days? It belongs above the first table"),
        ("introductions.prey.cuont=3", "Did you mean introductions.prey.count?"),
        ("introductions.pry.count=3", "labels in introductions are ['prey', 'predators', 'pry']"),
        ("prey_migration.survival=1.5", "survival must be a probability from 0 to 1, not 1.5"),
        ("patch.predation_rate=0", "patch.predation_rate must be a positive rate"),
        ("patch.prey_birth_rate=0.3", "must be above patch.prey_death_rate (0.3)"),
        ("patch.predator_growth_rate=0.3", "must be below patch.predator_death_rate (0.3)"),
        ("readings.edges=wrap", "readings.edges must be 'reflect' or 'lose', not 'wrap'"),
        ("days=1.5", "days must be a whole number from 1 to 100,000, not 1.5"),
        ("days=100001", "days must be a whole number from 1 to 100,000"),
        ("run.runs=100001", "run.runs must be a whole number from 1 to 100,000"),
        ("run.runs=30000", "run.runs x days must be at most 5,000,000"),
        (f"run.seed={2**63}", "run.seed must be a whole number"),
        ("grid.columns=25001", "grid.shelves must be at most 250,000 cells"),
        ("grid.oranges=[[13,1]]", "grid.oranges has [13, 1], which is off the grid"),
        ("grid.oranges=[[1,1,2]]", "shelves from 1 to 1"),
        ("grid.oranges=[[0,1]]", "counted from 1; [0, 1] is not one"),
        ("grid.oranges=[[true,1]]", "[true, 1] is not one"),
        ("grid.oranges=[[1,1],[1,1,1]]", "twice"),
        ("grid.oranges=[[1,1]]", "introductions.prey.oranges must be at most 1,"),
        ("introductions.prey.oranges=[[1,11]]", "prey.oranges has [1, 11], which is off the grid"),
        ("introductions.predators.oranges=3", "at most 2, the number of oranges of intro"),
        ("introductions.predators.oranges=[[1,1]]", 'predators.among must be ""'),
        ("introductions.prey.among=predators", "prey.among must be the label of an intro"),
        ("grid=3", "grid must be a table, [grid], not 3"),
        ("introductions=[1]", "must be a table, [introductions.LABEL]"),
        ("name=a\x1b[2Jb", "without control characters"),
        ("introductions.a\x07={species='prey',count=1}", "a label is"),
        ("a\x1bb=1", "unknown key 'a\\x1bb'"),
        ("days", "KEY=VALUE"),
    ],
)
def test_a_bad_setting_names_the_key_and_what_is_allowed(setting, expected):
    assert expected in refused(load_scenario, "huffaker-1958", [setting])


def test_the_stated_limits_are_themselves_allowed():
    changes = ["grid.columns=500", "grid.rows=500", "days=100000", "run.runs=50"]
    assert load_scenario("huffaker-1958", changes).grid.size == 250_000


BAD_FILES = {
    "holds no orange": TEXT.replace("[[1, 1], [4, 3, 2]]", "[[2, 2]]"),
    "format is 2, newer": "novelty = 1\nformat = 2",
    "takes no quotes": 'days = "3"',
    "no-break space": "days =\xa03",
    "line 2": "days = 3\n[grid\n",
    "without commas": "[grid]\nfood = 0,05\n",
    "straight quotes": "name = \u201cmine\u201d",
    "gives days twice": "days = 1\nDAYS = 2",
    "is empty": "# nothing\n",
    "is not text": b"PK\x03\x04\x00\x00\xff\xfe",
    "damaged": TEXT.encode("utf-16")[:-1],
    "too large": b"#" * 16_000_001,
    "too many digits": "days = " + "9" * 5000,
    "too deeply": "a = " + "[" * 100_000,
    "nested too": "a" + ".a" * 100_000 + " = 1",
    "16 levels": "a = " + "[" * 20 + "]" * 20,
}


@pytest.mark.parametrize("expected", BAD_FILES)
def test_a_bad_file_gets_one_message(load, expected):
    message = refused(load, BAD_FILES[expected])
    assert "mine.toml" in message
    assert expected in message.partition("mine.toml")[2]


def test_what_is_not_a_file(tmp_path):
    assert "Did you mean huffaker-1958?" in refused(load_scenario, "hufaker-1958")
    assert "cannot be read: No such file" in refused(load_scenario, tmp_path / "absent.toml")
    assert "it is a folder" in refused(load_scenario, tmp_path)


@settings(derandomize=True, deadline=None, database=None, max_examples=300)
@given(
    st.sampled_from([*VALUES, "grid", "introductions", "introductions.new", "days.deeper"]),
    st.text() | st.text("[]{},.=\"'01a -"),
)
def test_any_setting_loads_or_is_refused(key, value):
    try:
        scenario = load_scenario(SAMPLE, [f"{key}={value}"])
    except EcologyError as error:
        assert "\n" not in str(error)
    else:
        assert Scenario.model_validate(tomllib.loads(to_toml(scenario))) == scenario
