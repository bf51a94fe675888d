"""``ecology reproduce huffaker``, and the published claims about whole universes."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.stats import mannwhitneyu

from ecology.claims import Claim, Effort, Picture
from ecology.errors import EcologyError
from ecology.huffaker import published
from ecology.huffaker.catalog import load_scenario
from ecology.huffaker.claims.occupancy import SEED, frame_claims, persistence_claims, rps_claims
from ecology.huffaker.claims.patch import NEAR, SYSTEM, bound_claims, migration_claims, patch_claims
from ecology.huffaker.reports import occupancy_plots, patch_plots, plots
from ecology.huffaker.reports.hierarchy import score
from ecology.huffaker.scenario import Scenario
from ecology.huffaker.study import STATISTICS
from ecology.study import Study, run_study

ZEIGLERS_SCORE = 0.24
RUNAWAY = 20_000  # migrants at once, on four oranges


def reproduce(effort: Effort) -> Iterator[Claim | Picture]:
    """Every claim, from one patch up to the frames, with the published parameters."""
    scenario = load_scenario("huffaker-1958")
    yield from patch_claims(scenario)
    yield Picture("phase-plane", partial(patch_plots.phase_plane, scenario))
    yield Picture("tables", partial(patch_plots.tables, scenario))
    yield from migration_claims(scenario)
    yield from _claims_of_1958(effort)
    yield from _small_universe_claims(effort)
    yield from _claims_of_1963(effort)
    yield from bound_claims(scenario)
    yield from rps_claims()
    yield from persistence_claims(effort)
    yield from frame_claims()


def _study(scenario: Scenario, effort: Effort, runs: int, seed: int = SEED) -> Study[Scenario]:
    runs *= 5 if effort.full else 1
    return run_study(scenario.with_run(seed=seed, runs=runs), jobs=effort.jobs, detail=True)


def _figures(study: Study[Scenario], source: published.Source, case: str) -> Iterator[Claim]:
    for name, figure in source.figures.items():
        claim = f"{source.title}, {case}: {STATISTICS[name].label}"
        yield Claim.near(SYSTEM, claim, figure, study.estimate(name).mean, relative=NEAR)


def _persistence(study: Study[Scenario]) -> tuple[float, str]:
    """The share of runs that end with both species, and the same in words."""
    lasted = study.values("coexistence")
    return float(np.mean(lasted)), f"both last in {sum(lasted):.0f} of {len(lasted)} runs"


def _claims_of_1958(effort: Effort) -> Iterator[Claim | Picture]:
    scenario = load_scenario("huffaker-1958")
    lumped = _study(scenario, effort, 100)
    data, model = published.sources(scenario)
    share, words = _persistence(lumped)
    yield Claim(SYSTEM, "Both species last on 120 oranges", "most runs", words, share > 0.5)
    yield from _figures(lumped, model, "1958")
    alone = scenario.without_predators()
    yield from _figures(_study(alone, effort, 40), published.sources(alone)[0], "1958, prey alone")
    claim = "Score against Huffaker's data of 1958: mean |ln(model/data)|"
    yield Claim.near(SYSTEM, claim, ZEIGLERS_SCORE, score(lumped, data.figures), relative=NEAR)
    yield Picture("1958", partial(plots.populations, lumped))

    # Another seed: the test takes the two samples as independent.
    base = _study(load_scenario("huffaker-1958", ["model=base"]), effort, 4, SEED + 1)
    smallest = min(
        mannwhitneyu(base.values(name), lumped.values(name)).pvalue for name in STATISTICS
    )
    level = 0.05 / len(STATISTICS)
    yield Claim(
        SYSTEM,
        f"Lumped and base models agree in all statistics of 1958 (rank tests, p > {level:g})",
        "up to the tables' error",
        f"smallest p {smallest:.2g}, from {len(lumped.results)} and {len(base.results)} runs",
        bool(smallest > level),
    )
    studies = {"base": base, "lumped": lumped}
    for name in ("occupancy", "rps"):
        studies[name] = _study(load_scenario("huffaker-1958", [f"model={name}"]), effort, 40)
    yield Picture("models", partial(occupancy_plots.hierarchy, studies))


def _small_universe_claims(effort: Effort) -> Iterator[Claim]:
    cases = {
        "as published": ["readings.settling_delay=0", f"limits.migrants={RUNAWAY}"],
        "with our settling delay of 0.05 day": [],
    }
    for case, settings in cases.items():
        try:
            share, words = _persistence(
                _study(load_scenario("huffaker-simple", settings), effort, 10)
            )
        except EcologyError as error:
            if not settings or "limits.migrants" not in str(error):
                raise
            share, words = 1.0, f"the migrants multiply past {RUNAWAY:,}"
        claim = f"Small universes without barriers die out, {case}"
        yield Claim(SYSTEM, claim, "all did", words, share == 0)


def _claims_of_1963(effort: Effort) -> Iterator[Claim]:
    scenario = load_scenario("huffaker-1963")
    yield from _figures(
        _study(scenario, effort, 2), published.sources(scenario)[0], "1963, per orange equivalent"
    )
