"""The paper's five experiments, and what it says of each.

The paper gives few numbers, so every tolerance here is ours. Rows about the refuge variant say
so: it was tuned to the published means, and its agreement with them is a fit.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from devs.experiment import Workers
from ecology.claims import Claim, Effort, Picture
from ecology.individuals import plots
from ecology.individuals.community import BOTH_LOST, PREDATORS_LOST
from ecology.individuals.lotka_volterra import Floats
from ecology.individuals.scenario import Scenario, load_scenario
from ecology.study import Study, run_study

SYSTEM = "individuals"
SEED = 1
# The published means, and our tolerances for them.
MEANS = {"predators": (70, 3), "prey": (110, 4)}
# Not published: from a separate solution of the same equations, from time 1 on.
EXTREMES = ("min_prey", "max_prey", "min_predators", "max_predators")
REFERENCE = {
    ("baseline", "euler"): (78.2, 305.1, 80.8, 279.2, 5.935),
    ("baseline", "accurate"): (78.4, 304.7, 80.9, 278.9),
    ("halved", "euler"): (28.7, 507.3, 33.4, 449.4, 6.576),
    ("halved", "accurate"): (28.8, 506.4, 33.5, 448.6),
}
READINGS = {
    "prey go first": "readings.first=prey",
    "the prey count is frozen for the turn": "readings.prey_count=frozen",
    "a newborn gets the cost of its birth": "readings.newborn_store=cost",
    "death comes only below zero": "readings.starves_below=zero",
}

Runs = Study[Scenario]
claim = partial(Claim, SYSTEM)


def reproduce(effort: Effort) -> Iterator[Claim | Picture]:
    """``full`` makes 1000 runs of every short experiment, and one of 100,000 cycles."""
    with Workers(effort.jobs, lazy=effort.jobs == 1) as workers:

        def study(name: str, *settings: str, runs: int = 1000 if effort.full else 200) -> Runs:
            scenario = load_scenario(f"individuals-{name}", settings)
            return run_study(scenario.with_run(seed=SEED, runs=runs), jobs=workers)

        orbits = {
            (case, solver): study(name, f"equations.solver={solver}")
            for case, name in [("baseline", "equations"), ("halved", "equations-halved")]
            for solver in ("euler", "accurate")
        }
        yield from equations(orbits)

        described = study("published", runs=1000)
        yield persistence("As described", described)
        yield from means("As described", described)
        yield recovery("As described", study("published", "halve_at=100"))
        yield from early_extinction(described)
        varied = study("varied")
        yield persistence("Founders' stores varied by 50%", varied)
        yield whose_spread(
            study("published", "prey.store_spread=0.5"),
            study("published", "predators.store_spread=0.5"),
        )
        for reading, setting in READINGS.items():
            yield persistence(f"If {reading}", study("published", setting))

        refuge, halved = study("refuge"), study("refuge-halved")
        lengths = [refuge, study("refuge", "cycles=5000", runs=20)]
        if effort.full:
            lengths.append(study("refuge", "cycles=100000", runs=1))
        for runs in lengths:
            yield persistence("Our refuge variant", runs, share=0.99)
            yield from means("Our refuge variant, fitted", runs)
        yield recovery("Our refuge variant", halved)
        yield overshoot(halved)
        yield need_for_spread(
            refuge, study("refuge", "prey.store_spread=0.5", "predators.store_spread=0.5")
        )
        yield from means("Our refuge alone", study("refuge", "refuge.greatest_intake=490"))
        yield persistence("Our richer grazing alone", study("refuge", "refuge.size=0"))

    shown = {
        "Equations, halved at time 1": orbits["halved", "euler"],
        "Individuals, as described": described,
        "Our refuge variant": refuge,
        "Our refuge variant, halved at cycle 100": halved,
    }
    title = f"Equations and individuals (the first run of seed {SEED})"
    yield Picture("experiments", partial(plots.side_by_side, title, shown))
    yield Picture("phase-plane", partial(plots.phase_plane, orbits["halved", "euler"]))
    yield Picture("variation", partial(plots.series, varied))


def equations(orbits: dict[tuple[str, str], Runs]) -> Iterator[Claim]:
    """Experiments 1 and 2."""
    baseline, halved = orbits["baseline", "euler"], orbits["halved", "euler"]
    for case, study in [("Equations", baseline), ("Equations after halving", halved)]:
        series = study.results[0].tables["series"]
        prey = series["prey"][series["time"] > 1]
        peaks = prey[1:-1][(prey[1:-1] > prey[:-2]) & (prey[1:-1] >= prey[2:])]
        yield claim(
            f"{case}: cycles go on (prey peaks equal within 1%)",
            "steady cycles",
            f"{len(peaks)} peaks, {peaks.min():.1f} to {peaks.max():.1f}",
            len(peaks) > 2 and bool(peaks.max() <= 1.01 * peaks.min()),
        )
    before, after = _extremes_and_period(baseline)[:4], _extremes_and_period(halved)[:4]
    yield claim(
        "Halving moves every minimum and maximum (by over 1%)",
        "changed for good",
        f"prey {_format_figures(before[:2])}, then {_format_figures(after[:2])}",
        bool(np.all(np.abs(after / before - 1) > 0.01)),
    )
    for (case, solver), expected in REFERENCE.items():
        found = _extremes_and_period(orbits[case, solver])[: len(expected)]
        period = ", period" if len(expected) > 4 else ""
        yield claim(
            f"Equations, {case}, {solver}: ranges of prey and predators{period} (within 1%)",
            f"none; our reference is {_format_figures(np.array(expected))}",
            _format_figures(found),
            bool(np.allclose(found, expected, rtol=0.01, atol=0)),
        )


def persistence(subject: str, study: Runs, share: float = 0.01) -> Claim:
    """Experiment 3. By default it asks only that over 1% of the runs last."""
    survival = study.estimate("coexistence").mean
    lengths = f"; median {np.median(study.values('cycles')):g} cycles" if survival < 0.5 else ""
    is_strict = share > 0.5
    return claim(
        f"{subject}: both species last {study.scenario.cycles:,} cycles "
        f"(in {'at least' if is_strict else 'over'} {share:.0%} of runs)",
        "they persist",
        _survivors(study) + lengths,
        survival >= share if is_strict else survival > share,
    )


def means(subject: str, study: Runs) -> Iterator[Claim]:
    """Experiment 3: the mean populations of the runs that last."""
    for species, (published, within) in MEANS.items():
        wording = f"{subject}: mean {species} over {study.scenario.cycles:,} cycles"
        counts = _completed(study, species)[:, 1:]
        if len(counts):
            yield Claim.near(SYSTEM, wording, published, float(counts.mean()), absolute=within)
        else:
            yield claim(wording, published, "no run lasts", False)


def recovery(subject: str, study: Runs) -> Claim:
    """Experiment 4."""
    near = [
        np.abs(_completed(study, species)[:, 150:].mean(axis=1) / published - 1) <= 0.1
        for species, (published, _) in MEANS.items()
    ]
    recovered, runs = int(np.sum(near[0] & near[1])), len(study.results)
    return claim(
        f"{subject}: after halving, both means over cycles 150-250 are within 10% of 70 and 110 "
        "(in at least 85% of runs)",
        "levels return",
        f"{recovered} of {runs}",
        recovered >= 0.85 * runs,
    )


def overshoot(study: Runs) -> Claim:
    """Experiment 4: the order of events in the medians of the runs that last."""
    prey, predators = (
        np.median(_completed(study, species), axis=0)[99:141] for species in ("prey", "predators")
    )
    low, boom, follow = predators[1:].argmin() + 1, prey.argmax(), predators.argmax()
    return claim(
        "Our refuge variant: after halving, predators fall further, prey overshoot, predators "
        "follow, and both are back by cycle 140 (medians, within 10%)",
        "in this order",
        f"{predators[low]:g} at cycle {99 + low}, {prey[boom]:g} at {99 + boom}, "
        f"{predators[follow]:g} at {99 + follow}",
        bool(1 < low < boom < follow)
        and all(abs(level[-1] / level[0] - 1) <= 0.1 for level in (prey, predators)),
    )


def early_extinction(study: Runs) -> Iterator[Claim]:
    """Experiment 5, with equal stores."""
    early = float(np.mean(np.array(study.values("cycles")) < 20))
    yield claim(
        "Equal stores: runs that end before cycle 20 (45% to 62%)",
        "the run shown",
        f"{early:.1%}",
        0.45 <= early <= 0.62,
    )
    outcomes = study.outcomes()["outcome"]
    lost = (outcomes.get(PREDATORS_LOST, 0) + outcomes.get(BOTH_LOST, 0)) / len(study.results)
    yield claim(
        "Equal stores: runs that lose the predators (at least 75%)",
        "the run shown",
        f"{lost:.1%}",
        lost >= 0.75,
    )


def whose_spread(prey: Runs, predators: Runs) -> Claim:
    """Experiment 5, with one species' stores varied at a time."""
    return claim(
        "Varied prey stores save more runs than varied predator stores (95% intervals apart)",
        "prey matter more",
        f"{_survivors(prey)} against {_survivors(predators)}",
        _lasts_more_often(prey, predators),
    )


def need_for_spread(equal: Runs, varied: Runs) -> Claim:
    """Experiment 5, in the variant that does persist."""
    return claim(
        "Our refuge variant: varied stores last more often than equal ones (95% intervals apart)",
        "variation saves",
        f"{_survivors(varied)} against {_survivors(equal)}",
        _lasts_more_often(varied, equal),
    )


def _lasts_more_often(first: Runs, second: Runs) -> bool:
    low, high = first.estimate("coexistence").low, second.estimate("coexistence").high
    return low is not None and high is not None and low > high


def _survivors(study: Runs) -> str:
    return f"{sum(study.values('coexistence')):.0f} of {len(study.results)}"


def _completed(study: Runs, species: str) -> Floats:
    """A row of counts for each run that reached its last cycle."""
    rows = [run.tables["series"][species] for run in study.results if run.statistics["coexistence"]]
    return np.array(rows, float).reshape(len(rows), study.scenario.cycles + 1)


def _extremes_and_period(study: Runs) -> Floats:
    return np.array([study.values(name)[0] for name in (*EXTREMES, "period")])


def _format_figures(figures: Floats) -> str:
    ranges = [f"{low:.1f}-{high:.1f}" for low, high in figures[:4].reshape(-1, 2)]
    return ", ".join(ranges + [f"{period:.3f}" for period in figures[4:]])
