import csv
import json
import math

import numpy as np
import pytest

from ecology.huffaker.agreement import score
from ecology.huffaker.published import sources
from ecology.huffaker.scenario import Scenario

SHORT = ("huffaker-1958", "--runs", 3, "--seed", 1, "--jobs", 1, "--days", 28)


@pytest.fixture
def counts(tmp_path):
    (tmp_path / "counts.csv").write_text("Week;Predators;Prey\n4;2,5;400\n1;;10\n2;0,5;40\n")
    return "--data", "counts.csv"


def test_zeiglers_model_has_his_score():
    data, model = sources(Scenario())
    assert score(model.figures, data.figures) == pytest.approx(0.24, abs=0.005)


def test_a_score_leaves_out_zero_data_and_punishes_zero_runs():
    assert score({"a": 2, "b": 5}, {"a": 1, "b": 0}) == math.log(2)
    assert score({"a": 0}, {"a": 1}) == math.inf


def test_counts_that_are_all_zero_have_no_score(ecology, tmp_path):
    (tmp_path / "none.csv").write_text("day,prey,predators\n7,0,0\n14,0,0\n")
    printed = ecology("compare", *SHORT, "--data", "none.csv").words
    assert "score - -" in printed and "and so no score" in printed and "nan" not in printed
    found = json.loads(ecology("compare", *SHORT, "--data", "none.csv", "--json").out)
    assert found["score"] is None


def test_json_adds_the_data_to_that_of_run(ecology, counts):
    found = json.loads(ecology("compare", *SHORT, *counts, "--json").out)
    data = {"max_prey": 400, "mean_prey": 150, "max_predators": 2.5, "mean_predators": 1.5}
    assert found["data"] == {"rows": 3, **data}
    assert found["statistics"] == json.loads(ecology("run", *SHORT, "--json").out)["statistics"]
    ratios = [found["statistics"][name]["mean"] / value for name, value in data.items()]
    assert found["score"] == pytest.approx(np.abs(np.log(ratios)).mean())


def test_a_run_matches_its_own_census(ecology, no_plots):
    ecology("run", *SHORT, "--runs", 1, "--out", "run")
    arguments = *SHORT, "--runs", 1, "--data", "run/census.csv", "--json"
    found = json.loads(ecology("compare", *arguments).out)
    assert found["score"] == found["on_counted_days"]["score"] == 0
    assert len(found["data"]) == 9
    assert set(found["inside_band"].values()) == {1}


def test_the_band_is_that_of_the_runs(ecology, counts, tmp_path):
    printed = ecology("compare", *SHORT, *counts, "--out", "out").words
    assert "counts of prey" in printed and "score" in printed
    assert (tmp_path / "out/comparison.png").read_bytes().startswith(b"\x89PNG")
    with (tmp_path / "out/comparison.csv").open() as file:
        first = next(csv.DictReader(file))
    # In the first week ten prey grow freely, on six orange equivalents.
    assert (first["kind"], float(first["day"]), float(first["count"])) == ("prey", 7, 10)
    for end in ("low", "median", "high"):
        assert float(first[end]) == pytest.approx(10 * math.exp(0.25 * 7) / 6)


def test_few_runs_and_few_counts_get_no_verdict(ecology, counts):
    printed = ecology("compare", *SHORT, *counts).words
    assert "With 3 runs there is no middle 95%" in printed and "too few to show" in printed
    assert "Left out (fewer than 8 counts after day 56): prey, cv;" in printed
    found = json.loads(ecology("compare", *SHORT, *counts, "--json").out)
    assert {rank["inside"] for rank in found["ranks"].values()} == {None}
    assert found["chance_score"]["data"] == pytest.approx(found["on_counted_days"]["score"])
    assert not found["ranks"].keys() & found["left_out"].keys()


def test_predators_alone_are_compared(ecology, counts):
    found = json.loads(ecology("compare", *SHORT, *counts, "--only", "predators", "--json").out)
    assert list(found["ranks"]) == ["max_predators", "mean_predators"]
    assert found["left_out"]["mean_prey"] == "no counts of prey"


def test_a_model_of_cells_says_why_it_leaves_out_mites(ecology, tmp_path):
    (tmp_path / "cells.csv").write_text("day,prey,predators,prey_cells\n7,10,1,2\n")
    printed = ecology("compare", *SHORT, "--model", "rps", "--data", "cells.csv").words
    assert "Left out (the rps model does not count mites): maximum prey" in printed
    assert "no spread of runs" in printed and "200 are better" not in printed


def test_without_data_the_published_figures_are_ranked(ecology, tmp_path, no_plots):
    barren = "--days", 210, "--set", "patch.prey_birth_rate=0.31"
    printed = ecology("compare", *SHORT, "--runs", 39, *barren, "--out", "out").words
    assert "this scenario differs in patch.prey_birth_rate" in printed
    assert "maximum prey 2000*" in printed and "on 0 of 8 statistics" in printed
    assert "p = 0.025: the data would be an unusual run" in printed
    assert {file.name for file in (tmp_path / "out").iterdir()} == {
        "comparison.png",
        "scenario.toml",
    }


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("huffaker-simple",), "give counts with --data"),
        (("huffaker-1958", "--no-predators"), "give counts with --data"),
        (("huffaker-1958", "--model", "rps"), "does not observe numbers of mites"),
        (("huffaker-1963", "--days", 100), "are over 420 days"),
        (("huffaker-1958", "--days", 60), "are over 210 days"),
        (("huffaker-1958", "--days", 420), "are over 210 days"),
        (("huffaker-1958", "--only", "prey"), "need --data"),
        (("huffaker-1958", "--totals"), "need --data"),
    ],
)
def test_without_data_there_must_be_figures_to_rank(ecology, arguments, message):
    assert message in ecology("compare", *arguments, status=2).err


def test_totals_are_divided_by_the_surface(ecology, counts):
    found = json.loads(ecology("compare", *SHORT, *counts, "--totals", "--json").out)
    assert found["data"]["mean_prey"] == pytest.approx(150 / 6)


def test_runs_reach_the_last_count_unless_days_are_given(ecology, counts, tmp_path, caplog):
    (tmp_path / "short.toml").write_text("days = 10\n")
    assert "of 28 days" in ecology("compare", "short.toml", "--runs", 1, *counts).words
    printed = ecology("compare", *SHORT, "--days", 20, *counts).words
    assert "of 20 days" in printed and "use only the counts up to day 20" in printed
    assert "no run to compare" in caplog.text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--model", "occupancy"), "does not observe numbers of mites"),
        (("--only", "hares"), "--only must be prey or predators"),
        (("--only", "predators", "--no-predators"), "must be prey in a universe without"),
        (("--prey", "hares"), "no column 'hares'"),
        (("--time-unit", "moons"), "days or weeks"),
        (("--days", 3), "no count in the run's 3 days"),
        (("--data", "absent.csv"), "absent.csv cannot be read"),
    ],
)
def test_bad_input_gets_a_message(ecology, counts, arguments, message):
    assert message in ecology("compare", *SHORT, *counts, *arguments, status=2).err


def test_options_pick_the_rows_and_count_the_dates(ecology, tmp_path):
    rows = [
        "1!A!8.5.24!10!1",
        "2!B!8.5.24!99!9",
        "3!A!15.5.24!30!2",
        "4!A!?!lost!",
        "#5!A!22.5.24!50!3",
    ]
    (tmp_path / "all.txt").write_text("\n".join(["Mites", "pot!date!prey!predators", *rows]))
    given = "--separator ! --header 2 --row-names --skip 6-6 --no-notes --where pot=A"
    dates = "--start 2024-05-01 --date-format %d.%m.%y"
    arguments = *SHORT, "--data", "all.txt", *given.split(), *dates.split(), "--json"
    data = json.loads(ecology("compare", *arguments).out)["data"]
    assert (data["rows"], data["mean_prey"], data["max_predators"]) == (3, 30, 3)
