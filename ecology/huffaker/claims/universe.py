"""``ecology reproduce huffaker``, and the claims and data about whole universes."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from scipy.stats import mannwhitneyu

from ecology.claims import Claim, Effort, Kind, Picture
from ecology.errors import EcologyError
from ecology.huffaker import published
from ecology.huffaker.agreement import score
from ecology.huffaker.catalog import load_scenario
from ecology.huffaker.claims.occupancy import SEED, frame_claims, persistence_claims, rps_claims
from ecology.huffaker.claims.patch import NEAR, SYSTEM, bound_claims, migration_claims, patch_claims
from ecology.huffaker.reports import occupancy_plots, patch_plots, plots
from ecology.huffaker.scenario import Scenario
from ecology.huffaker.study import STATISTICS
from ecology.study import Study, run_study

ZEIGLERS_SCORE = 0.24  # our figure, from his statistics
RUNAWAY = 20_000  # migrants at once, on four oranges


def reproduce(effort: Effort) -> Iterator[Claim | Picture]:
    """Every claim, from one patch up to the frames, with the published parameters."""
    scenario = load_scenario("huffaker-1958")
    yield from patch_claims(scenario)
    yield Picture("phase-plane", partial(patch_plots.phase_plane, scenario))
    yield Picture("tables", partial(patch_plots.tables, scenario))
    yield from migration_claims(scenario)
    yield from _claims_of_1958(effort)
    yield from _extinction_claims(effort)
    yield from _claims_of_1963(effort)
    yield from bound_claims(scenario)
    yield from rps_claims()
    yield from persistence_claims(effort)
    yield from frame_claims()


def _study(scenario: Scenario, effort: Effort, runs: int, seed: int = SEED) -> Study[Scenario]:
    runs *= 5 if effort.full else 1
    return run_study(scenario.with_run(seed=seed, runs=runs), jobs=effort.jobs, detail=True)


def _among_runs(claim: str, figure: float, runs: Sequence[float], kind: Kind) -> Claim:
    """A figure that comes without an error agrees if it could be one of our runs."""
    low, high = np.quantile(runs, [0.025, 0.975])
    return Claim(
        SYSTEM,
        f"{claim} (among the middle 95% of {len(runs)} runs)",
        figure,
        f"{np.mean(runs):.4g}; runs give {low:.4g} to {high:.4g}",
        bool(low <= figure <= high),
        kind=kind,
    )


def _figures(
    study: Study[Scenario], source: published.Source, case: str, kind: Kind, only: str = ""
) -> Iterator[Claim]:
    for name, figure in source.figures.items():
        if name.endswith(only):
            claim = f"{source.title}, {case}: {STATISTICS[name].label}"
            yield _among_runs(claim, figure, study.values(name), kind)


def _persistence(study: Study[Scenario]) -> tuple[float, str]:
    """The share of runs that end with both species, and the same in words."""
    lasted = study.values("coexistence")
    return float(np.mean(lasted)), f"both last in {sum(lasted):.0f} of {len(lasted)} runs"


def _claims_of_1958(effort: Effort) -> Iterator[Claim | Picture]:
    scenario = load_scenario("huffaker-1958")
    lumped = _study(scenario, effort, 100)
    data, model = published.sources(scenario)
    share, words = _persistence(lumped)
    claim = "Both species last on 120 oranges (in over half the runs)"
    yield Claim(SYSTEM, claim, "most runs", words, share > 0.5)
    yield from _figures(lumped, model, "1958", "published")
    yield from _figures(lumped, data, "1958", "data")
    alone = scenario.without_predators()
    (prey_alone,) = published.sources(alone)
    case = f"1958, prey alone, over our {alone.days} days"
    yield from _figures(_study(alone, effort, 100), prey_alone, case, "published")

    # We tried these two readings because the figures differ, so their agreement is not his.
    year = _study(alone.model_copy(update={"days": 365}), effort, 100)
    yield from _figures(year, prey_alone, "1958, prey alone, if he ran 365 days", "ours")
    fed = _study(load_scenario("huffaker-1958", ["readings.prey_cell=with_food"]), effort, 100)
    case = "1958, if he counted only colonies with food"
    yield from _figures(fed, model, case, "ours", only="prey_cells")
    scores = [score(run.statistics, data.figures) for run in lumped.results]
    claim = "The score of Zeigler's figures against the data of 1958, mean |ln(model/data)|"
    yield _among_runs(claim, ZEIGLERS_SCORE, scores, "ours")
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
        kind="ours",
    )
    studies = {"base": base, "lumped": lumped}
    for name in ("occupancy", "rps"):
        studies[name] = _study(load_scenario("huffaker-1958", [f"model={name}"]), effort, 40)
    yield Picture("models", partial(occupancy_plots.hierarchy, studies))


def _extinction_claims(effort: Effort) -> Iterator[Claim]:
    """Universes that Huffaker saw die out. Zeigler gives no migration for their predators."""
    limit = f"limits.migrants={RUNAWAY}"
    cases: list[tuple[str, Scenario, int, Kind]] = [
        (
            "Small universes without barriers die out, with our reading of the predators' search",
            load_scenario("huffaker-simple", ["readings.settling_delay=0", limit]),
            10,
            "data",
        ),
        (
            "Small universes without barriers die out, with our settling delay of 0.05 day too",
            load_scenario("huffaker-simple"),
            10,
            "ours",
        ),
        (
            "The rich universe of 1963 dies out, with our reading of the predators' search",
            load_scenario("huffaker-1963-rich", ["days=420"]),
            2,
            "data",
        ),
    ]
    for claim, scenario, runs, kind in cases:
        try:
            share, words = _persistence(_study(scenario, effort, runs))
        except EcologyError as error:
            if "limits.migrants" not in str(error):
                raise
            share, words = 1.0, f"the migrants multiply past {scenario.limits.migrants:,}"
        test = f"every run, within {scenario.days} days and limits.migrants"
        yield Claim(SYSTEM, f"{claim} ({test})", "all did", words, share == 0, kind=kind)


def _claims_of_1963(effort: Effort) -> Iterator[Claim]:
    """The counts are weekly, so the runs are counted weekly too."""
    scenario = load_scenario("huffaker-1963")
    censuses = [run.tables["census"] for run in _study(scenario, effort, 2).results]
    (data,) = published.sources(scenario)
    for name, figure in data.figures.items():
        label, column, reduce = STATISTICS[name]
        ours = float(np.mean([reduce(census[column][7::7]) for census in censuses]))
        claim = (
            f"{data.title}, 1963, with our reading of the predators' search: {label}, "
            "taken as per orange equivalent"
        )
        yield Claim.near(SYSTEM, claim, figure, ours, relative=NEAR, kind="data")
