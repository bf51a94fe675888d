"""Zeigler's claims about the occupancy and RPS models, and about the frames."""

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
# The report's prey and predator cells, by k1 and k2. Its last pair may be a misprint of 24, 2.4.
EQUILIBRIA = {(4, 8): (17, 17), (4, 4): (30, 18), (24, 24): (48, 50)}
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
    """What keeps both species in the occupancy model: each claim changes one thing."""
    runs = 40 if effort.full else 8

    def study(side: int, prey: float, predators: float) -> Study[Scenario]:
        size = (f"grid.columns={side}", f"grid.rows={side}", "days=1000", f"run.runs={runs}")
        scenario = _scenario("occupancy", (prey, predators), *size, f"name={side} x {side} cells")
        return run_study(scenario, jobs=effort.jobs, detail=True)

    best = study(30, 24, 4)
    others = {
        "More cells give persistence: 30 x 30 against 10 x 10": study(10, 24, 4),
        "A wide prey reach gives persistence: k1 = 24 against 4": study(30, 4, 4),
        "A narrow predator reach gives persistence: k2 = 4 against 24": study(30, 24, 24),
    }
    for claim, other in others.items():
        more, fewer = (round(sum(each.values("coexistence"))) for each in (best, other))
        test = fisher_exact(
            np.array([[more, runs - more], [fewer, runs - fewer]]), alternative="greater"
        )
        yield Claim(
            SYSTEM,
            f"{claim} (occupancy model; Fisher's test at 5%)",
            "yes",
            f"{more} against {fewer} of {runs} runs last 1000 days",
            bool(test.pvalue < 0.05),
        )
    yield Picture("occupancy", partial(occupancy_plots.maps, best))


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
