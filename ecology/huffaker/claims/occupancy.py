"""Zeigler's claims about the occupancy and RPS models, and about the frames."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.stats import fisher_exact

from devs.experiment import FrameOrder
from ecology.claims import Claim, Effort, Picture
from ecology.huffaker.catalog import load_scenario
from ecology.huffaker.claims.patch import NEAR, SYSTEM
from ecology.huffaker.frames import CONTROLS, Frames
from ecology.huffaker.parameter_maps import phase_space
from ecology.huffaker.phase_space import Shares
from ecology.huffaker.reports import occupancy_plots
from ecology.huffaker.rps import integrate
from ecology.huffaker.scenario import Grid, Scenario
from ecology.study import Study, run_study

SEED = 1
CELLS = 120
# The report's prey and predator cells, by k1 and k2. It prints the last pair as 24, 24, but
# limits k2 to 12; 2.4 is our reading.
EQUILIBRIA = {(4, 8): (17, 17), (4, 4): (30, 18), (24, 2.4): (48, 50)}
# Its runs of the occupancy model, by k1, k2 and the grid's side: the same two figures, or None
# where a species died out.
_OUTCOMES = {
    (4, 8, 10): None,
    (4, 8, 30): None,
    (4, 4, 10): None,
    (4, 4, 30): (44, 9),
    (24, 2.4, 10): (60, 28),
}
_DAYS = {10: 210, 30: 1000}  # by the grid's side; our reading
# What lets both species last: one case of that table against another, which is run no longer.
_CONTRASTS = {
    "More cells give persistence: 30 x 30 against 10 x 10, at k = 4, 4": ((4, 4, 30), (4, 4, 10)),
    "A narrow predator reach gives persistence: k2 = 4 against 8, on 30 x 30": (
        (4, 4, 30),
        (4, 8, 30),
    ),
}
# Each frame's degree of abstraction, and the models to which it applies.
FRAMES = {
    "global": (0, "base, lumped"),
    "local": (0, "base, lumped"),
    "global-total": (1, "base, lumped"),
    "local-total": (1, "base, lumped"),
    "occupancy": (1, "base, lumped, occupancy"),
    "occupancy-total": (2, "base, lumped, occupancy, rps"),
}


def _scenario(model: str, reaches: tuple[float, float], *settings: str) -> Scenario:
    keys = [f"occupancy.prey.reach={reaches[0]}", f"occupancy.predators.reach={reaches[1]}"]
    return load_scenario("huffaker-1958", [f"model={model}", f"run.seed={SEED}", *keys, *settings])


def rps_claims() -> Iterator[Claim | Picture]:
    """The equilibria: the formulas against the dynamics, and the report's table against both."""
    model = phase_space(_scenario("rps", (24, 4)))
    cases = {
        "without predators": (Shares(0.1, 0.0, 0.9), model.prey_equilibrium()),
        "with predators": (Shares(0.1, 0.1, 0.8), model.equilibrium()),
    }
    for case, (start, equilibrium) in cases.items():
        end = integrate(model, start, [0, 2000]).shares[:, -1]
        yield Claim(
            SYSTEM,
            f"RPS settles where its formula says, {case}: prey / predator cells at k = 24, 4 "
            "(within 0.1%)",
            f"{CELLS * equilibrium.prey:.2f} / {CELLS * equilibrium.predators:.2f}",
            f"{CELLS * end[0]:.2f} / {CELLS * end[1]:.2f}",
            bool(np.allclose(end, equilibrium, rtol=1e-3, atol=0)),
        )
    for reaches, counts in EQUILIBRIA.items():
        equilibrium = phase_space(_scenario("rps", reaches)).equilibrium()
        for who, count, share in zip(("prey", "predator"), counts, equilibrium, strict=False):
            claim = f"RPS equilibrium at k = {reaches[0]}, {reaches[1]}: {who} cells of {CELLS}"
            yield Claim.near(SYSTEM, claim, count, CELLS * share, relative=NEAR)
    yield Picture(
        "rps",
        partial(
            occupancy_plots.phase_plane,
            run_study(_scenario("rps", (4, 8), "days=500", "name=k1 = 4, k2 = 8")),
        ),
    )


def persistence_claims(effort: Effort) -> Iterator[Claim | Picture]:
    """The report's table of occupancy runs, on a torus, and the contrasts within it."""
    runs = 100 if effort.full else 20
    studies, lasted = {}, {}
    for case, figures in _OUTCOMES.items():
        prey, predators, side = case
        size = f"grid={{columns={side}, rows={side}}}", f"days={_DAYS[side]}", f"run.runs={runs}"
        settings = (*size, "occupancy.edges=wrap", f"name={side} x {side} torus")
        scenario = _scenario("occupancy", (prey, predators), *settings)
        studies[case] = study = run_study(scenario, jobs=effort.jobs, detail=True)
        lasted[case] = round(sum(study.values("coexistence")))
        yield from _occupancy_row(study, figures)
    for claim, cases in _CONTRASTS.items():
        more, fewer = (lasted[case] for case in cases)
        test = fisher_exact(
            np.array([[more, runs - more], [fewer, runs - fewer]]), alternative="greater"
        )
        yield Claim(
            SYSTEM,
            f"{claim} (Fisher's test at 5%)",
            "yes",
            f"{more} against {fewer} of {runs} runs last",
            bool(test.pvalue < 0.05),
        )
    yield Picture("occupancy", partial(occupancy_plots.maps, studies[4, 4, 30]))


def _occupancy_row(study: Study[Scenario], figures: tuple[int, int] | None) -> Iterator[Claim]:
    """The report gives one outcome for a case, which agrees unless it is rare among our runs."""
    scenario, keys = study.scenario, study.scenario.occupancy
    case = f"Occupancy at k = {keys.prey.reach:g}, {keys.predators.reach:g} on a {scenario.name}"
    lasts = np.array(study.values("coexistence"), dtype=bool)
    yield Claim(
        SYSTEM,
        f"{case}: the outcome (it is that of over 5% of runs)",
        "both last" if figures else "extinct",
        f"{lasts.sum()} of {len(lasts)} runs last {scenario.days} days",
        bool(np.mean(lasts if figures else ~lasts) > 0.05),
    )
    for who, count in zip(("prey", "predator"), figures or (), strict=False):
        cells = np.array(study.values(f"mean_{who}_cells"))[lasts]
        ours = float(cells.mean()) * CELLS / scenario.grid.size if lasts.any() else math.nan
        claim = f"{case}: {who} cells per {CELLS} in the runs that last"
        yield Claim.near(SYSTEM, claim, count, ours, relative=NEAR)


def frame_claims() -> Iterator[Claim | Picture]:
    """Check the report's table of frames against the degrees and models that we derive."""
    frames = Frames(Grid(), [(1, 1), (2, 1)])
    inclusive = frames.frame("global")
    for name, expected in FRAMES.items():
        forms = [frames.frame(name, control) for control in CONTROLS]
        found = {(form.degree(inclusive), ", ".join(frames.models(form))) for form in forms}
        published, ours = (
            " or ".join(f"{degree}; {models}" for degree, models in sorted(cases))
            for cases in ({expected}, found)
        )
        claim = f"The {name} frame, in all three forms: degree; models to which it applies"
        yield Claim(SYSTEM, claim, published, ours, found == {expected})
    order = FrameOrder(frames.frame(name, control) for name in FRAMES for control in CONTROLS)
    yield Picture("frames", partial(occupancy_plots.frames, order))
