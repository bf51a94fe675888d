"""The 1958 universe over 100 runs, against an independent program and Zeigler's figures."""

import pytest

from ecology.huffaker.catalog import load_scenario
from ecology.huffaker.study import Study
from ecology.huffaker.universe import simulate

# Ours: means of 300 runs of a separate, time-stepped program (step 0.05 day) with the
# same rules. Published: Zeigler's model (1977).
OURS_AND_PUBLISHED = {
    "max_prey": (3135, 3500),
    "mean_prey": (1371, 730),
    "max_predators": (60.0, 46),
    "mean_predators": (13.5, 13),
    "mean_prey_cells": (48.0, 28),
    "sd_prey_cells": (30.6, 19),
    "mean_predator_cells": (12.4, 15),
    "sd_predator_cells": (15.0, 11),
}


@pytest.fixture(scope="module")
def study():
    scenario = load_scenario("huffaker-1958")
    return Study(scenario, 0, tuple(simulate(scenario, seed) for seed in range(100)))


def test_the_species_coexist(study):
    assert study.coexisting >= 85


@pytest.mark.parametrize("name", OURS_AND_PUBLISHED)
def test_statistic(study, name):
    time_stepped, published = OURS_AND_PUBLISHED[name]
    mean = study.estimate(name).mean
    assert mean == pytest.approx(time_stepped, rel=0.25)
    assert published / 2 <= mean <= published * 2
