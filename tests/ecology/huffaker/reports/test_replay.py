import csv
import re
from pathlib import Path

import numpy as np
import pytest

from devs.pictures import Diagram
from ecology.huffaker.catalog import load_scenario
from ecology.huffaker.reports import replay
from ecology.huffaker.study import Study
from ecology.huffaker.universe import Run, Universe, simulate
from ecology.huffaker.universe.film import STEPS, Film
from ecology.study import run_seed, run_study

GRID = ("grid.columns", "grid.rows", "grid.shelves")


def scenario(days, *sides):
    settings = [f"{key}={side}" for key, side in zip(GRID, sides, strict=False)]
    return load_scenario("huffaker-1958", [f"days={days}", *settings]).with_run(seed=1, runs=1)


def test_filming_changes_nothing_and_keeps_the_counts():
    rules = scenario(40)
    plain = simulate(rules, 1, map_days=range(41))
    filmed = simulate(rules, 1, map_days=[40], film=Film(rules))
    np.testing.assert_equal(filmed.census, plain.census)
    np.testing.assert_equal(filmed.maps, {40: plain.maps[40]})
    codes = np.array([filmed.film.frames[day] for day in range(41)])
    maps = np.array(list(plain.maps.values()))
    assert np.array_equal(codes > 0, maps > 0)
    np.testing.assert_allclose(2 ** (codes[:, 1:] / STEPS), 1 + maps[:, 1:], rtol=0.03)
    np.testing.assert_allclose(codes[:, 0] / 255, maps[:, 0] / rules.grid.food, atol=1 / 255)


def test_a_tile_is_the_mean_of_its_block():
    film = Film(scenario(1, 161, 3, 1))
    layers = np.zeros((3, 1, 3, 161))
    layers[1, 0, 0, 0] = 4 * 7
    layers[2, 0, 2, 160] = 7  # the corner tile has one cell
    film.add(0, layers)
    assert film.frames[0].shape == (3, 1, 2, 81)
    assert film.frames[0][1, 0, 0, 0] == film.frames[0][2, 0, 1, 80] == 3 * STEPS


@pytest.mark.parametrize("sides", [(500, 500, 1), (250_000, 1, 1), (2, 2, 60_000), (25, 20, 1)])
def test_the_largest_scenarios_stay_under_5_mb(sides):
    rules = scenario(100_000, *sides)
    film = Film(rules)
    film.frames = dict.fromkeys(film.days, np.zeros((3, *film.oranges.shape), np.uint8))
    noise = np.random.default_rng(1).random(100_001)
    run = Run(1, {"prey": noise, "predators": noise}, True, 0, 0, 0.0, {}, film)
    assert len(film.days) > 150
    assert len(replay.page(Study(rules, 1, (run,)).general).encode()) < 5_000_000


def test_run_writes_a_replay_of_its_census(ecology, no_plots, browser):
    ecology("run", "huffaker-1958", "--seed", 1, "--runs", 1, "--out", "out")
    assert Path("out/replay.html").stat().st_size < 5_000_000
    census = list(csv.DictReader(Path("out/census.csv").read_text().splitlines()))
    browser.open(Path("out/replay.html"))
    start = browser.value("document.querySelector('canvas').toDataURL()")
    browser.click(".curve", across=0.8)
    day = int(browser.value("scrub.value"))
    assert 160 < day < 175
    assert browser.texts("#position") == [f"day {day} of 210"]
    assert browser.value("document.querySelector('canvas').toDataURL()") != start
    for name, text in zip(("prey", "predators"), browser.texts(".reading"), strict=True):
        shown = float(text.split()[1].replace(",", ""))
        assert shown == pytest.approx(float(census[day][name]), rel=0.005)

    browser.click("canvas", across=0.3, down=0.55)
    pointed = r"Column (\d+), row (\d+): \d+% food, about ([\d.]+) prey"
    column, row, prey = re.match(pointed, browser.texts("#pointed")[0]).groups()
    maps = simulate(scenario(210), run_seed(1, 0), map_days=[day]).maps[day]
    assert float(prey) == pytest.approx(maps[1, 0, int(row) - 1, int(column) - 1], rel=0.1)


@pytest.mark.parametrize("model", ["lumped", "occupancy"])
def test_three_shelves_under_an_odd_name(model, browser, tmp_path):
    settings = ["days=5", f"model={model}", 'name="</script><script>"']
    rules = load_scenario("huffaker-1963", settings).with_run(seed=1, runs=1)
    (tmp_path / "a.html").write_text(replay.page(run_study(rules, detail=True)), "utf-8")
    browser.open(tmp_path / "a.html")
    browser.press("End")
    assert browser.texts("h1, #position") == ["</script><script>", "day 5 of 5"]
    assert browser.value("[Player.data.shape, document.scripts.length]") == [[3, 7, 12], 2]


def test_a_run_with_only_maps_has_a_replay_of_those():
    rules = scenario(9)
    study = Study(rules, 1, (simulate(rules, 1, map_days=[3, 9]),))
    assert '"days":[3,9]' in replay.page(study.general)


def test_a_universe_is_six_boxes():
    assert repr(Diagram(Universe(scenario(1)))) == "<Diagram of universe: 6 boxes, 6 wires>"


def test_results_have_short_reprs():
    study = run_study(scenario(9), detail=True)
    assert repr(study) == "<Study scenario=<huffaker-1958, lumped model>, seed=1, results=<1 item>>"
    assert f"max_prey: {study.values('max_prey')[0]:.6g}" in repr(study.results[0])
    assert len(repr(Study.of(study).runs[0])) < 400
