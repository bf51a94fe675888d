"""The paper's five experiments, and what it says of each.

The paper gives few numbers, so every tolerance here is ours. So is every claim about the refuge
variant: it was tuned to the published means, and its agreement with them is a fit.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from devs.experiment import Workers
from ecology.claims import Claim, Effort, Kind, Picture
from ecology.individuals import plots
from ecology.individuals.community import BLOW_UP, BOTH_LOST, PERSIST, PREDATORS_LOST
from ecology.individuals.growth import prey_growth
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
        yield from early_extinction(described)
        varied = study("varied")
        spreads = [study("published", f"{who}.store_spread=0.5") for who in ("prey", "predators")]
        yield _main_result(varied, study("varied", "halve_at=100"), spreads)
        yield _break_even(described)
        readings = {name: study("published", setting) for name, setting in READINGS.items()}
        yield _none_agrees(
            "No other reading lasts 250 cycles either (in over 1% of runs)",
            {f"if {name}": persistence("", runs) for name, runs in readings.items()},
        )

        refuge, halved = study("refuge"), study("refuge-halved")
        lengths = [refuge, study("refuge", "cycles=5000", runs=20)]
        if effort.full:
            lengths.append(study("refuge", "cycles=100000", runs=1))
        for runs in lengths:
            yield persistence("Our refuge variant", runs, share=0.99)
            yield from means("Our refuge variant, fitted", runs)
        yield recovery("Our refuge variant", halved)
        yield overshoot(halved)
        spread = study("refuge", "prey.store_spread=0.5", "predators.store_spread=0.5")
        yield _none_agrees(
            "Our refuge variant lasts no more often for varied stores (95% intervals overlap)",
            {"varied against equal": need_for_spread(refuge, spread)},
        )
        few_predators, _ = means("", study("refuge", "refuge.greatest_intake=490"))
        yield _none_agrees(
            "Our refuge variant needs both changes (with one alone, the mean predators are not "
            "70 ± 3, or at most 1% of runs last)",
            {
                "predators with the refuge alone": few_predators,
                "runs with the richer grazing alone": persistence(
                    "", study("refuge", "refuge.size=0")
                ),
            },
        )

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
            _format_figures(np.array(expected)),
            _format_figures(found),
            bool(np.allclose(found, expected, rtol=0.01, atol=0)),
            kind="ours",
        )


def _main_result(varied: Runs, halved: Runs, spreads: Sequence[Runs]) -> Claim:
    """Experiments 3 to 5 as one finding: each of their claims needs runs that last."""
    parts = [
        persistence("", varied),
        *means("", varied),
        recovery("", halved),
        whose_spread(*spreads),
    ]
    studies = [varied, halved, *spreads]
    lasted = sum(sum(study.values("coexistence")) for study in studies)
    scenario, (published, _) = varied.scenario, MEANS["predators"]
    growth, escape = prey_growth(scenario), 1 - scenario.predators.feeding
    return claim(
        "With varied stores the individuals persist (in over 1% of runs), average 70 ± 3 predators "
        "and 110 ± 4 prey, recover from a halving, and owe this more to the prey's variation",
        "they persist",
        f"{lasted:.0f} of {sum(len(study.results) for study in studies)} runs last. Prey alone "
        f"multiply by {growth:.3f} a cycle, which bears {_predators_borne(growth, scenario):.0f} "
        f"predators; {published} need {escape**-published:.2f}",
        all(part.agrees for part in parts),
    )


def _predators_borne(growth: float, scenario: Scenario) -> float:
    """So many predators take what the prey add, as each leaves the share 1 - feeding of them."""
    return -math.log(growth) / math.log1p(-scenario.predators.feeding)


def _break_even(study: Runs) -> Claim:
    """The reason for the main result, checked on the runs themselves.

    It holds while a hunt can fail, and once the founders' equal stores are forgotten.
    """
    scenario = study.scenario
    feeding, grown, spared = scenario.predators.feeding, 0.0, 0.0
    for run in study.results:
        prey, predators = (run.tables["series"][name][10:] for name in ("prey", "predators"))
        counted = feeding * prey[:-1] <= 1
        grown += prey[1:][counted].sum()
        spared += (prey[:-1] * (1 - feeding) ** predators[:-1])[counted].sum()
    return Claim.near(
        SYSTEM,
        "Predators that the prey can bear: computed from the rules, and seen from cycle 10 on",
        _predators_borne(prey_growth(scenario), scenario),
        _predators_borne(grown / spared, scenario),
        relative=0.05,
        kind="ours",
    )


def _none_agrees(text: str, parts: dict[str, Claim]) -> Claim:
    """Our finding that each of some changes falls short of the paper."""
    found = (
        f"{name}: {part.ours:{'.1f' if isinstance(part.ours, float) else ''}}"
        for name, part in parts.items()
    )
    agrees = not any(part.agrees for part in parts.values())
    return claim(text, "yes", " / ".join(found), agrees, kind="ours")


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
        kind=_kind(study),
    )


def means(subject: str, study: Runs) -> Iterator[Claim]:
    """Experiment 3: the mean populations of the runs that last."""
    for species, (published, within) in MEANS.items():
        wording = f"{subject}: mean {species} over {study.scenario.cycles:,} cycles"
        counts = _completed(study, species)[:, 1:]
        if len(counts):
            ours = float(counts.mean())
            yield Claim.near(SYSTEM, wording, published, ours, absolute=within, kind=_kind(study))
        else:
            yield claim(wording, published, "no run lasts", False, kind=_kind(study))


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
        kind=_kind(study),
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
        kind=_kind(study),
    )


def early_extinction(study: Runs) -> Iterator[Claim]:
    """Experiment 5, with equal stores."""
    outcomes = [run.outcomes["outcome"] for run in study.results]
    lost = np.isin(outcomes, [PREDATORS_LOST, BOTH_LOST])
    early = np.array(study.values("cycles")) < 20
    extinct = float(np.mean(~np.isin(outcomes, [PERSIST, BLOW_UP])))
    yield claim(
        "Equal stores: a species dies out (in at least 90% of runs)",
        "nearly always",
        f"{extinct:.1%} of {len(study.results)} runs",
        extinct >= 0.9,
    )
    like_it = float(np.mean(early & lost))
    yield claim(
        "Equal stores: the predators are gone before cycle 20 (in over 5% of runs)",
        "the run shown",
        f"{like_it:.1%}",
        like_it > 0.05,
    )
    yield claim(
        "Equal stores: runs that end before cycle 20; runs that lose the predators",
        "45% to 62%; at least 75%",
        f"{early.mean():.1%}; {lost.mean():.1%}",
        bool(0.45 <= early.mean() <= 0.62 and lost.mean() >= 0.75),
        kind="ours",
    )


def whose_spread(prey: Runs, predators: Runs) -> Claim:
    """Experiment 5, with one species' stores varied at a time."""
    return claim(
        "Varied prey stores save more runs than varied predator stores (95% intervals apart)",
        "prey matter more",
        f"{_survivors(prey)} against {_survivors(predators)}",
        _lasts_more_often(prey, predators),
        kind=_kind(prey),
    )


def need_for_spread(equal: Runs, varied: Runs) -> Claim:
    """Experiment 5, in the variant that does persist."""
    return claim(
        "Our refuge variant: varied stores last more often than equal ones (95% intervals apart)",
        "variation saves",
        f"{_survivors(varied)} against {_survivors(equal)}",
        _lasts_more_often(varied, equal),
        kind=_kind(equal),
    )


def _kind(study: Runs) -> Kind:
    return "ours" if study.scenario.model == "refuge" else "published"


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
