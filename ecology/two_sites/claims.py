"""Jones's experiments. The paper judged plots by eye, so every criterion here is ours.

A claim of the kind "ours" checks a value that the paper does not give.
"""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from itertools import pairwise, product
from typing import Any

import numpy as np

from ecology.claims import Claim, Effort, Kind, Picture
from ecology.two_sites import plots, published
from ecology.two_sites.scenario import TYPES
from ecology.two_sites.solvers import simulate
from ecology.two_sites.trajectory import NEUTRAL_BAND, REFUGE_LIMIT, SETTLED, Array, Trajectory

Cases = Mapping[tuple[str, int], Trajectory]

claim = partial(Claim, "two-sites")
near = partial(Claim.near, "two-sites")
NO_DISPERSAL = (0, 0, 0, 0)
ALL_SETS = (1, 2, 3, 4, 5)
BOTH_MOVE = (1, 4, 5)


def reproduce(effort: Effort) -> Iterator[Claim | Picture]:
    for experiment in EXPERIMENTS:
        yield from experiment()
    yield from agreement(effort.full)
    yield Picture("outcomes", lambda: plots.gallery("What dispersal does to a cycle", outcomes()))
    yield Picture("odd-orbits", lambda: plots.gallery("Misleading censuses", odd_orbits()))


def case(dispersal: str, k_set: int, **keys: Any) -> Trajectory:
    return simulate(dispersal=dispersal, k=f"set{k_set}", **keys)


def cases(k_sets: Iterable[int], **keys: Any) -> Cases:
    """A run for each dispersal type with each k-set."""
    return {pair: case(*pair, **keys) for pair in product(TYPES, k_sets)}


def letter(run: Trajectory) -> str:
    return {"unstable": "U", "neutral": "N", "stable": "S"}.get(run.stability, "?")


def below(
    text: str,
    said: str,
    measure: str,
    values: Iterable[float],
    bound: float,
    kind: Kind = "published",
) -> Claim:
    """A claim that agrees if every value is under the bound. A NaN makes it fail."""
    worst = float(np.max(list(values)))
    text = f"{text} ({measure} < {bound:g})"
    return claim(text, said, f"at most {worst:.2g}", worst < bound, kind=kind)


def reference(text: str, value: float, ours: float, **tolerance: float) -> Claim:
    return near(text, value, float(ours), kind="ours", **tolerance)


def _late_range(run: Trajectory, series: Array) -> float:
    return float(np.ptp(series[run.times >= 180]))


def isolated() -> Iterator[Claim]:
    run = simulate(k=NO_DISPERSAL, start="b", duration=100)
    errors = abs(np.array([run.gpq, run.g12, run.g34, run.g]).T - [2.6137, 2.6137, 2.6137, 5.2274])
    text = "No dispersal: GPQ, G12, G34 and G are conserved"
    yield below(text, "2.6137 each, and G = 5.2274", "difference", errors.ravel(), 1e-4)
    yield near("No dispersal: the period is near 7", 7, run.period, absolute=0.5)
    yield reference("No dispersal: the period", 6.941, run.period, relative=0.001)
    yield reference("No dispersal: the least P", 0.2577, run.prey.min(), relative=0.001)
    yield reference("No dispersal: the greatest P", 2.5497, run.prey.max(), relative=0.001)


def identical() -> Iterator[Claim]:
    runs = cases(BOTH_MOVE, start="a")
    gaps = [run.site_gap for run in runs.values()]
    yield below("Identical sites lock together, 21 cases", "they lock", "final gap", gaps, 1e-3)
    flows = [abs(run.net_flows[-1]).max() for run in runs.values()]
    yield below("Their net flow vanishes", "it vanishes", "final flow", flows, 1e-3)
    drifts = [_late_range(run, run.gpq) for run in runs.values()]
    yield below("A Lotka-Volterra cycle remains", "a cycle", "late range of GPQ", drifts, 1e-3)
    final = {pair: float(run.gpq[-1]) for pair, run in runs.items()}
    for text, k_set, sign in (("prey tend to shrink", 5, -1), ("predators tend to widen", 4, 1)):
        count = sum(sign * (final[kind, k_set] - final[kind, 1]) > 0 for kind in TYPES)
        text = f"Faster {text} it (set {k_set} against set 1, most types)"
        yield claim(text, "a tendency", f"{count} of 7 types", count > len(TYPES) / 2)
    for size, choose, said in (("widest", max, "I, set 4"), ("narrowest", min, "III, set 5")):
        ours = "{}, set {}".format(*choose(final, key=final.__getitem__))
        yield claim(f"The {size} final cycle", said, ours, ours == said)
    misses = [abs(final[pair] - value) for pair, value in published.FINAL_GPQ.items()]
    text = "Identical sites: final GPQ, 21 cases"
    yield below(text, "a separate program's", "difference", misses, 0.005, "ours")


def _positive_starts() -> Iterator[Claim]:
    """Identical sites that both hold both species. All our starts have P = Q = 2."""
    starts = ((1, 1, 3, 3), (3, 1, 1, 3), (0.5, 0.5, 3.5, 3.5))
    runs = {
        k_set: [case(kind, k_set, start=start) for kind in TYPES for start in starts]
        for k_set in (2, 3)
    }
    both = runs[2] + runs[3]
    cycling = sum(run.site_gap < 1e-3 and letter(run) == "N" for run in both)
    yield claim(
        "From three starts with no population zero, sets 2 and 3 lock into a cycle too "
        "(final gap < 0.001, and neutral)",
        "they lock",
        f"{cycling} of {len(both)} cases",
        cycling == len(both),
    )
    changes = np.array([run.gpq[-1] - run.gpq[0] for run in runs[3]])
    yield claim(
        "Set 3 always shrinks that cycle (GPQ falls)",
        "always",
        f"in {np.sum(changes < 0)} of {len(changes)} cases, changing by "
        f"{changes.min():+.2g} to {changes.max():+.2g}",
        bool(np.all(changes < 0)),
    )

    shifts = []
    for lean in (0.5, 1, 1.5, 2):
        leaning = cases(BOTH_MOVE, start=(2 - lean, 2 - lean, 2 + lean, 2 + lean)).values()
        shifts.append(np.mean([abs(run.gpq[-1] - run.gpq[0]) for run in leaning]))
    yield claim(
        "Less balanced starts shift GPQ further from 2.61 (the mean shift of 21 cases grows as "
        "site 1 starts with 1.5, 1, 0.5 and 0 of each species' 4)",
        "further",
        ", ".join(f"{shift:.2f}" for shift in shifts),
        all(less < more for less, more in pairwise(shifts)),
    )


def immobile() -> Iterator[Claim]:
    runs = cases((2, 3), start="a")
    ratios = [runs[kind, 2].ratio for kind in ("I", "II", "IV", "V", "VII")]
    yield below("Only predators move: I, II, IV, V and VII damp", "damped", "r", ratios, 0.01)
    ratio = runs["III", 2].ratio
    text = "Only predators move: III does not (r > 0.995)"
    yield claim(text, "not damped", f"r = {ratio:.2f}", ratio > 0.995)
    ratio = runs["VI", 2].ratio
    text = "Only predators move: VI damps (r < 0.01)"
    yield claim(text, "damped", f"r = {ratio:.2f}", ratio < 0.01)
    for name, kinds in (("I to VI are", TYPES[:-1]), ("VII is", TYPES[-1:])):
        ours = ", ".join(sorted({runs[kind, 3].stability for kind in kinds}))
        text = f"Only prey move: {name} unstable (a population passes 100)"
        yield claim(text, "unstable", ours, all(runs[kind, 3].diverged for kind in kinds))


def refuge_row(dispersal: str, **keys: Any) -> str:
    """A row of Table III: the outcome for each of the k-sets 1 to 5."""
    keys |= {"variant": "R", "limit": REFUGE_LIMIT}
    return "".join(
        letter(case(dispersal, k_set, start="r2" if k_set == 2 else "r4", **keys))
        for k_set in ALL_SETS
    )


def refuge() -> Iterator[Claim]:
    notes = {"III": " (set 2 as in the prose)", "IV": " (set 2 needs start r2; set 3, rounding)"}
    for kind, said in published.REFUGE.items():
        ours = refuge_row(kind)
        text = f"Table III, refuge: type {kind}, sets 1 to 5{notes.get(kind, '')}"
        yield claim(text, " ".join(said), " ".join(ours), ours == said)
    keys = {"variant": "R", "limit": REFUGE_LIMIT}
    rows = {
        " ".join(letter(case("I", k_set, start=start, **keys)) for k_set in ALL_SETS)
        for start in ("r1", "r2", "r3", "r4")
    }
    text = "Type I with a refuge behaves alike from r1 to r4 (the same outcomes for sets 1 to 5)"
    yield claim(text, "alike", " or ".join(sorted(rows)), len(rows) == 1)
    text = "A refuge without births or deaths is always stable, 35 cases"
    runs = cases(ALL_SETS, variant="S", start="r4", duration=400).values()
    decay = [run.width(380, 400) / run.width(0, 20) for run in runs]
    yield below(text, "stable", "late / first width", decay, 0.01)


def unequal() -> Iterator[Claim]:
    ratios = [
        run.ratio
        for variant in "AB"
        for run in cases(ALL_SETS, variant=variant, start="b", duration=400).values()
    ]
    yield below("Unequal sites spiral inward, 70 cases", "inward", "r", ratios, 1 - NEUTRAL_BAND)


def directional() -> Iterator[Claim]:
    k_sets = (9, 10, 11, 12)
    runs = cases(k_sets, start="b")
    rows = {kind: "".join(letter(runs[kind, k_set]) for k_set in k_sets) for kind in TYPES}
    usual = "".join(rows[kind] for kind in ("I", "II", "IV", "V", "VII"))
    stable, neutral = usual.count("S"), usual.count("N")
    yield claim(
        "Directional dispersal: I, II, IV, V and VII are usually stable",
        "stable, or else neutral",
        f"{stable} stable, {neutral} neutral, of {len(usual)}",
        stable > neutral and stable + neutral == len(usual),
    )
    ours = " ".join(rows["VI"])
    yield claim("Directional dispersal: VI is always neutral", "N N N N", ours, ours == "N N N N")
    ours = ", ".join(kind for kind in TYPES if "U" in rows[kind]) or "none"
    yield claim("Directional dispersal: the types that can be unstable", "III", ours, ours == "III")
    errors = [abs(runs[pair].ratio - r) for pair, r in published.DIRECTIONAL_RATIO.items()]
    text = "Directional dispersal: r, 28 cases"
    yield below(text, "a separate program's", "difference", errors, 0.05, "ours")
    yield _no_limit_cycles([runs["VI", k_set] for k_set in k_sets])

    misses = [
        f"; ({u:g}, {v:g}) is {found}, not {said}"
        for (u, v), said in published.DIRECTIONAL.items()
        if (found := letter(simulate(dispersal="III", k=(u, u, v, v), start="b"))) != said
    ]
    matches = len(published.DIRECTIONAL) - len(misses)
    text = "Table IV: type III with k = (u, u, v, v) (judged by eye, so 90% of cells must match)"
    cells = len(published.DIRECTIONAL)
    yield claim(text, f"{cells} cells", f"{matches} match{''.join(misses)}", matches >= 0.9 * cells)
    run = case("III", 11, start=(4, 0, 0, 4))
    text = "Type III, set 11, from (4, 0, 0, 4) spirals outward (r > 1.005)"
    yield claim(text, "outward", f"r = {run.ratio:.2f}", letter(run) == "U")


def _no_limit_cycles(runs: list[Trajectory]) -> Claim:
    """A limit cycle would draw a run from another start to the same width."""
    others = [simulate(run.scenario, start=(1.5, 1.5, 1.5, 1.5)) for run in runs]
    least = np.min(
        [
            abs(other.width(180, 200) / run.width(180, 200) - 1)
            for run, other in zip(runs, others, strict=True)
        ]
    )
    return claim(
        "Directional dispersal: VI's orbits are not limit cycles (from 1.5 in place of 2 they are "
        f"neutral too, and the late width differs by over {NEUTRAL_BAND:.1%})",
        "not limit cycles",
        f"{' '.join(map(letter, others))}; by at least {least:.1%}",
        all(letter(run) == "N" for run in others) and bool(least > NEUTRAL_BAND),
    )


def better_site() -> Iterator[Claim]:
    runs = cases(BOTH_MOVE, variant="D", start="a")
    errors = [abs(run.ratio - 1) for run in runs.values()]
    text = "Moving only to a better site is always neutral, 21 cases"
    yield below(text, "neutral", "|r - 1|", errors, 0.02)
    least = min(float(abs(run.net_flows[run.times >= 180]).max()) for run in runs.values())
    text = f"Its exchange never dies away (late peak of net flow > {SETTLED:g})"
    yield claim(text, "it goes on", f"at least {least:.2g}", least > SETTLED)
    drift = float(np.max([_late_range(run, run.gpq) for run in runs.values()]))
    coarse, fine = case("VI", 5, variant="D", start="a", step=0.05), runs["VI", 5]
    yield claim(
        "Its orbits are not Lotka-Volterra cycles (in some case, late range of GPQ > 0.001)",
        "G is not constant",
        f"at most {drift:.2g}; in the plotted case G12 varies by "
        f"{_late_range(fine, fine.g12):.2g}, or {_late_range(coarse, coarse.g12):.2g} at his step",
        drift > 1e-3,
    )


def censuses() -> Iterator[Claim]:
    run = simulate(k=NO_DISPERSAL, start="a")
    spread = float(np.ptp(run.gpq))
    text = "Averaged with an empty site, a cycle is distorted (GPQ varies by over 0.1)"
    yield claim(text, "distorted", f"by {spread:.3g}", spread > 0.1)
    yield reference("With an empty site: least P", 0.0074, run.prey.min(), relative=0.01)
    yield reference("With an empty site: greatest P", 3.009, run.prey.max(), relative=0.01)
    run = simulate(k=NO_DISPERSAL, start="b", variant="A")
    spread = float(np.ptp(run.gpq))
    text = "The mean of two unlike cycles wanders (GPQ varies by over 0.1)"
    yield claim(text, "looks random", f"by {spread:.3g}", spread > 0.1)
    yield reference("Two unlike cycles: the least GPQ", 2.000, run.gpq.min(), absolute=0.01)
    yield reference("Two unlike cycles: the greatest GPQ", 2.829, run.gpq.max(), absolute=0.01)


EXPERIMENTS = (
    isolated,
    identical,
    immobile,
    _positive_starts,
    refuge,
    unequal,
    directional,
    better_site,
    censuses,
)


def agreement(full: bool) -> Iterator[Claim | Picture]:
    """The solvers against one another. ``full`` adds more k-sets, and the smooth classes."""
    trials = [(kind, k_set, "none") for kind in TYPES for k_set in (BOTH_MOVE if full else (4,))]
    trials += [("VII", 1, variant) for variant in "RSAB" if full]

    def solve(model: str, **keys: Any) -> list[Trajectory]:
        keys |= {"model": model, "duration": 20}
        return [case(kind, k_set, variant=variant, **keys) for kind, k_set, variant in trials]

    exact, runs = solve("scipy"), {"rk4": solve("rk4"), "qss2": solve("qss2")}
    for model, name, bound in (("rk4", "Runge-Kutta", 1e-3), ("qss2", "DEVS on QSS2", 0.01)):
        gaps = [abs(a.states - b.states).max() for a, b in zip(runs[model], exact, strict=True)]
        text = f"{name} against SciPy to time 20, {len(trials)} cases"
        yield below(text, "the same path", "difference", gaps, bound, "ours")
    coarse, fine = (
        simulate(exact[0].scenario, model="qss1", quantum=quantum) for quantum in (4e-3, 2e-3)
    )
    errors = [abs(run.states - exact[0].states).max() for run in (coarse, fine)]
    text = "The factor by which QSS1's difference from SciPy grows at twice the quantum"
    yield reference(text, 2, errors[0] / errors[1], relative=0.1)
    quantised = {"qss1": fine, "qss2": runs["qss2"][0]}
    yield Picture("solvers", lambda: plots.overlay(exact[0], quantised))


def outcomes() -> dict[str, Trajectory]:
    return {
        "no dispersal": simulate(k=NO_DISPERSAL, start="b"),
        "identical sites lock (I, set 4)": case("I", 4, start="a"),
        "only predators move (I, set 2)": case("I", 2, start="a"),
        "unequal sites (I A, set 1)": case("I", 1, start="b", variant="A"),
        "directional (III, set 11)": case("III", 11, start=(4, 0, 0, 4)),
        "to a better site (VI D, set 5)": case("VI", 5, start="a", variant="D"),
    }


def odd_orbits() -> dict[str, Trajectory]:
    refuges = {
        f"{kind} R, set {k_set}": case(kind, k_set, start="r2", variant="R", limit=REFUGE_LIMIT)
        for kind, k_set in (("III", 4), ("I", 4), ("VI", 3))
    }
    return {
        "a cycle and an empty site": simulate(k=NO_DISPERSAL, start="a"),
        "two unlike cycles": simulate(k=NO_DISPERSAL, start="b", variant="A"),
        "III C, set 10": case("III", 10, start="b"),
        **refuges,
    }
