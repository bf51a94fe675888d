"""The chapter's five experiments, and a verdict on each of its claims.

The chapter gives few numbers. So the tests in brackets are ours, and their figures come from
separate trial implementations of the models. A claim that checks those figures themselves is of
the kind "ours". Every study has the same fixed seed.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import pairwise, product

import numpy as np
from scipy import ndimage
from scipy.stats import binomtest

from devs.experiment import Workers
from ecology.claims import Claim, Effort, Picture
from ecology.mussels import ode, pictures
from ecology.mussels.parameters import Parameters
from ecology.mussels.pictures import last_map
from ecology.mussels.scenario import Scenario, load
from ecology.mussels.simulation import Map
from ecology.study import Study, run_studies

Findings = Iterator[Claim | Picture]

SEED = 1
THRESHOLD = 64.1
_NEAR = 0.1  # a bed is at an equilibrium if its size is within this share of it
# The trial implementations' figures. Equilibria by attack rate, as (size, stable):
EQUILIBRIA = {
    1.0: [(9.414, True), (64.087, False), (159.90, True)],
    0.1: [(160.18, True)],
    10.0: [(1.1424, True)],
}
# S on day 5000 from sizes 50 and 80, as (centre, tolerance):
ENDS = {
    "ode": {50: (9.414, 0.0094), 80: (151.10, 0.15)},
    "birth-death": {50: (9.4, 0.3), 80: (151, 2)},
    "automaton": {50: (9.4, 0.6), 80: (151, 4)},
    "agents": {50: (9.4, 0.8), 80: (151, 4)},
}
# The share of runs that go high from each of STARTS, by the side of the bed:
STARTS = (60.0, 62.0, 64.0, 65.0, 66.0, 68.0, 70.0)
SHARES = {
    10: (0.12, 0.25, 0.45, 0.60, 0.73, 0.89, 0.97),
    20: (0.00, 0.09, 0.50, 0.70, 0.86, 0.99, 1.00),
    30: (0.00, 0.02, 0.43, 0.77, 0.96, 1.00, 1.00),
}

claim = partial(Claim, "mussels")


def reproduce(effort: Effort) -> Findings:
    yield from equilibria()
    with Workers(effort.jobs, lazy=effort.jobs == 1) as workers:
        yield from four_models(workers, effort.full)
        yield from noise(workers, effort.full)
        yield from neighbourhoods(workers)
        yield from spaces(workers)


def equilibria() -> Findings:
    """Experiment 1."""
    found = {rate: ode.equilibria(Parameters(attack_rate=rate)) for rate in EQUILIBRIA}
    said = {1.0: "stable, unstable, stable", 0.1: "stable, the upper", 10.0: "stable, the lower"}
    for rate, published in said.items():
        words = ["stable" if at.stable else "unstable" for at in found[rate]]
        if len(words) == 1:
            words.append("the upper" if found[rate][0].size > THRESHOLD else "the lower")
        ours = ", ".join(words)
        yield claim(f"The equilibria at attack rate {rate:g}", published, ours, ours == published)
    unstable = next(at.size for at in ode.equilibria() if not at.stable)
    yield Claim.near("mussels", "The unstable equilibrium", THRESHOLD, unstable, absolute=0.05)
    sizes = [at.size for each in found.values() for at in each]
    expected = [size for each in EQUILIBRIA.values() for size, _ in each]
    yield claim(
        "The sizes of those equilibria (within 0.1%)",
        _listed(expected, 5),
        _listed(sizes, 5),
        len(sizes) == len(expected) and bool(np.allclose(sizes, expected, rtol=0.001, atol=0)),
        kind="ours",
    )

    settled = []
    for rate, start in product(EQUILIBRIA, (1, 30, 60, 70, 200)):
        p = Parameters(attack_rate=rate)
        late = ode.solve(p, start, np.linspace(50_000, 60_000, 50))[0]
        settled.append(any(np.allclose(late, at.size, rtol=0.001) for at in ode.equilibria(p)))
    yield claim(
        "Cycles or chaos (every path rests within 0.1% of an equilibrium after day 50,000)",
        "none seen",
        f"{sum(settled)} of {len(settled)} paths rest",
        all(settled),
    )


def four_models(workers: Workers, full: bool) -> Findings:
    """Experiment 2."""

    def bed(model: str, start: int, *more: str) -> Scenario:
        side = 50 if model == "agents" and not full else 200
        return load("mussels", f"model={model}", f"bed.start_size={start}", *_square(side), *more)

    paths = []
    for model, ends in ENDS.items():
        scenarios = [bed(model, start).with_run(seed=SEED, runs=3) for start in ends]
        studies = run_studies(scenarios, jobs=workers, detail=True)
        paths += studies
        sizes = dict(zip(ends, (study.values("final_size") for study in studies), strict=True))
        ours = "; ".join(_span(each) for each in sizes.values())
        yield claim(
            f"{model}, from sizes 50 and 80: S on day 5,000 (within {_NEAR:.0%} of the equilibria)",
            "to the lower; to the upper",
            ours,
            _at_equilibria(*sizes.values()),
        )
        yield claim(
            f"{model}, from sizes 50 and 80: S on day 5,000, against a separate program",
            "; ".join(f"{centre:g} ± {tolerance:g}" for centre, tolerance in ends.values()),
            ours,
            all(
                abs(size - centre) <= tolerance
                for start, (centre, tolerance) in ends.items()
                for size in sizes[start]
            ),
            kind="ours",
        )
    yield _similar_paths(paths)
    yield Picture("models", partial(pictures.four_models, paths, THRESHOLD))

    (coarse,) = _run_once({"": bed("automaton", 80, "automaton.step=1")}, workers).values()
    centre, tolerance = ENDS["automaton"][80]
    yield claim(
        "automaton, from size 80, in steps of 1 day and not 0.25: S on day 5,000",
        f"{centre:g} ± {tolerance:g}, if the step did not matter",
        f"{_size(coarse):.4g}",
        abs(_size(coarse) - centre) <= tolerance,
        kind="ours",
    )
    correlations = [
        _neighbour_correlation(study) for study in paths if study.scenario.model == "automaton"
    ]
    yield claim(
        "Pattern in the well-mixed automaton (adjacent sizes correlate by under 0.02)",
        "none at either equilibrium",
        " and ".join(f"{value:.3f}" for value in correlations),
        all(abs(value) < 0.02 for value in correlations),
    )


def _similar_paths(studies: Sequence[Study[Scenario]]) -> Claim:
    """Every random run against the equations' path from the same start."""
    lower, _, upper = ode.equilibria()
    gap = 0.0
    for study in studies:
        for run in study.results if study.scenario.model != "ode" else ():
            census = run.tables["census"]
            exact = ode.solve(Parameters(), study.scenario.bed.start_size, census["day"])[0]
            gap = max(gap, np.abs(census["size"] - exact).max() / (upper.size - lower.size))
    return claim(
        f"The other models stay by the equations' path (within {_NEAR:.0%} of the distance "
        "between the stable equilibria, in every run)",
        "similar paths",
        f"within {gap:.1%}",
        bool(gap <= _NEAR),
    )


def noise(workers: Workers, full: bool) -> Findings:
    """Experiment 3."""
    starts = sorted({*STARTS, *(np.linspace(60, 70, 100).tolist() if full else ())})
    shares = {}
    for side in SHARES:
        settings = (*_square(side), "census_interval=250", "run.runs=1000", f"run.seed={SEED}")
        beds = [load("mussels-noise", *settings, f"bed.start_size={start}") for start in starts]
        studies = run_studies(beds, jobs=workers, tables=False)
        high = (study.estimate("high").mean for study in studies)
        shares[side * side] = dict(zip(starts, high, strict=True))
    share = shares[400][65.0]
    yield claim(
        "Runs that go high from size 65 on 400 cells (binomial test at 5%)",
        "7 of 10",
        f"{share:.1%} of 1,000",
        bool(binomtest(7, 10, share).pvalue > 0.05),
    )
    rises = [curve[66.0] - curve[62.0] for curve in shares.values()]
    worst = max(
        abs(shares[side * side][start] - share)
        for side, row in SHARES.items()
        for start, share in zip(STARTS, row, strict=True)
    )
    yield claim(
        "That share's rise from size 62 to 66, on 100, 400 and 900 cells (it grows)",
        f"steepens around {THRESHOLD}",
        _listed(rises, 2),
        all(less < more for less, more in pairwise(rises)),
    )
    yield claim(
        "That share from 7 sizes on those beds (within 0.09)",
        "a separate program's",
        f"within {worst:.2f}",
        worst <= 0.09,
        kind="ours",
    )
    yield Picture("noise", partial(pictures.noise, shares, THRESHOLD))


def neighbourhoods(workers: Workers) -> Findings:
    """Experiment 4."""
    wider = ("parameters.attack_rate=1", "bed.neighbourhood=2", "days=5000")
    studies = _run_once(
        {
            f"h = 1, attack rate {rate}": load(
                "mussels-islands", f"parameters.attack_rate={rate}", f"days={days}"
            )
            for rate, days in ((0.85, 30_000), (0.8, 30_000), (0.75, 20_000))
        }
        | {
            "gradient, well mixed": load("mussels-gradient", "bed.neighbourhood=all"),
            "gradient, h = 1": load("mussels-gradient"),
            "h = 2, from size 160": load("mussels-islands", *wider, "bed.start_size=160"),
            "h = 2, from size 9": load("mussels-islands", *wider),
        },
        workers,
    )
    published, between, tuned, mixed, local, high, low = studies.values()
    yield claim(
        f"Neighbourhood 2: S on day 5,000 from sizes 9 and 160 (within {_NEAR:.0%} of the "
        "equilibria)",
        "both equilibria remain",
        f"{_size(low):.3g} and {_size(high):.4g}",
        _at_equilibria([_size(low)], [_size(high)]),
    )
    maps = published.results[0].detail
    largest = [_largest_island(maps[day]) for day in sorted(maps)]
    yield claim(
        "Neighbourhood 1, attack rate 0.85, from size 9: the largest island of mussels over 100 mm "
        "on days 10,000, 20,000 and 30,000 (it grows, to 9 cells or more; merging is not tested)",
        "islands can grow slowly",
        f"{_listed(largest, 5)} cells",
        largest[-1] >= 9 and all(less < more for less, more in pairwise(largest)),
    )
    yield claim(
        "Islands take over at an attack rate tuned by us to 0.75 (S over 64 on day 20,000)",
        "they take over",
        f"{_islands(tuned)}. On day 30,000 at 0.8: {_islands(between)}; "
        f"at 0.85: {_islands(published)}",
        _size(tuned) > 64,
        kind="ours",
    )
    bands = _bands(mixed)
    yield claim(
        "Gradient, well mixed: bands of 5 rows on day 30,000 (all over 140)",
        "large mussels everywhere",
        f"{min(bands):.0f} to {max(bands):.0f}",
        min(bands) > 140,
    )
    top, bottom = min(_bands(local)[: 60 // 5]), max(_bands(local)[120 // 5 :])
    edge = 5 * sum(20 <= band <= 140 for band in _bands(local))
    yield claim(
        "Gradient, neighbourhood 1 (bands over 140 in rows 0-59, under 20 in rows 120-199, and "
        "between those sizes in at most a fifth of the rows)",
        "a sharp lower edge to the bed",
        f"at least {top:.0f}; at most {bottom:.0f}; {edge} of 200 rows",
        top > 140 and bottom < 20 and edge <= 200 / 5,
    )
    del studies["h = 2, from size 9"]  # it shows nothing
    yield Picture("lattices", partial(pictures.lattices, studies))


def spaces(workers: Workers) -> Findings:
    """Experiment 5."""
    bed = partial(load, "mussels-continuous")
    scenarios = {
        "grid": bed("agents.space=grid", "days=20000"),
        "continuous": bed(),
        "low": bed("bed.start_size=9"),
    }
    grid, high, low = _run_once(scenarios, workers).values()
    on_grid, in_space = (study.values("median_size")[0] for study in (grid, high))
    yield claim(
        "Median size of agents on the grid and in continuous space (over 160; under 120)",
        "sizes shift strongly downward",
        f"{on_grid:.0f} and {in_space:.0f}",
        on_grid > 160 and in_space < 120,
    )
    yield claim(
        "Continuous space: S on day 10,000 from sizes 9 and 160 (under 25; over 100)",
        "two stable states remain",
        f"{_size(low):.3g} and {_size(high):.4g}",
        _size(low) < 25 and _size(high) > 100,
    )
    yield Picture("spaces", partial(pictures.spaces, {"grid": grid, "continuous": high}))


def _square(side: int) -> tuple[str, str]:
    return f"bed.rows={side}", f"bed.columns={side}"


def _run_once(scenarios: Mapping[str, Scenario], workers: Workers) -> dict[str, Study[Scenario]]:
    seeded = [scenario.with_run(seed=SEED, runs=1) for scenario in scenarios.values()]
    return dict(zip(scenarios, run_studies(seeded, jobs=workers, detail=True), strict=True))


def _size(study: Study[Scenario]) -> float:
    return study.values("final_size")[0]


def _at_equilibria(low: Iterable[float], high: Iterable[float]) -> bool:
    """Whether these sizes are near the lower equilibrium, and those near the upper."""
    lower, _, upper = ode.equilibria()
    ends = ((low, lower.size), (high, upper.size))
    return all(abs(size / rest - 1) <= _NEAR for sizes, rest in ends for size in sizes)


def _listed(figures: Iterable[float], digits: int) -> str:
    return ", ".join(f"{figure:.{digits}g}" for figure in figures)


def _span(sizes: Sequence[float]) -> str:
    return " to ".join(dict.fromkeys(f"{size:.4g}" for size in (min(sizes), max(sizes))))


def _largest_island(bed: Map) -> int:
    """The most cells with a mussel over 100 mm that are joined by sides or corners."""
    islands, _ = ndimage.label(bed.lattice > 100, np.ones((3, 3)))
    return int(np.bincount(islands.ravel())[1:].max(initial=0))


def _islands(study: Study[Scenario]) -> str:
    return f"S = {_size(study):.3g}, {study.values('large_share')[0]:.1%} over 100 mm"


def _bands(study: Study[Scenario]) -> list[float]:
    means: list[float] = study.results[0].tables["rows"]["size"].reshape(-1, 5).mean(1).tolist()
    return means


def _neighbour_correlation(study: Study[Scenario]) -> float:
    """The correlation of size between cells that share a side."""
    cells = last_map(study).lattice
    first = np.concatenate([cells[1:].ravel(), cells[:, 1:].ravel()])
    second = np.concatenate([cells[:-1].ravel(), cells[:, :-1].ravel()])
    return float(np.corrcoef(first, second)[0, 1])
