"""A whole fit: Zeigler's stages, then all parameters together, then a check on fresh seeds."""

import math
import secrets
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from devs.experiment import Workers
from ecology.errors import EcologyError
from ecology.huffaker import agreement
from ecology.huffaker.fitting import likelihood, looseness
from ecology.huffaker.fitting.journal import Journal, Summary
from ecology.huffaker.fitting.likelihood import Likelihood, SingleRun
from ecology.huffaker.fitting.objective import Objective
from ecology.huffaker.fitting.rivals import MORE_RUNS, Rivals, rivals_of
from ecology.huffaker.fitting.space import STAGES, Space
from ecology.huffaker.fitting.targets import Array, Target
from ecology.huffaker.fitting.trials import Trials, as_run
from ecology.huffaker.ranking import Ranking
from ecology.huffaker.scenario import Scenario
from ecology.schema import shown
from ecology.study import run_study

METHODS: dict[str, Callable[..., Array]] = {
    "likelihood": Likelihood.search,
    "least-squares": Objective.least_squares,
    "evolution": Objective.evolution,
}


@dataclass(frozen=True)
class Effort:
    """How to search. Each stage tries ``steps`` steps on seeds of its own; a stage may repeat.

    At each point, a target gets its scenario's ``run.runs`` runs, rounded up to an even number.
    ``prior`` is how far the likelihood method may stray from the start, as a share of each range.
    """

    stages: Sequence[str] = tuple(STAGES)
    method: str = "least-squares"
    steps: int = 6
    fresh_runs: int = 100
    prior: float | None = None

    def __post_init__(self) -> None:
        for stage in self.stages:
            if stage not in STAGES:
                raise EcologyError(
                    f"a stage must be one of {', '.join(STAGES)}, not {shown(stage)}"
                )
        if self.method not in METHODS:
            *others, last = METHODS
            raise EcologyError(
                f"the method must be {', '.join(others)} or {last}, not {shown(self.method)}"
            )
        if self.prior is not None and self.method != "likelihood":
            raise EcologyError("only the likelihood method takes a prior")
        if self.prior is not None and not 0.001 <= self.prior <= 10:
            raise EcologyError(f"the prior must be from 0.001 to 10, not {shown(self.prior)}")
        for name in ("steps", "fresh_runs"):
            if not 1 <= getattr(self, name) <= 100_000:
                raise EcologyError(f"{name} must be from 1 to 100,000, not {getattr(self, name)}")


class Stage(NamedTuple):
    """One search, with the loss before and after on its own seeds.

    ``in_frame`` is false if no target lay in the stage's experimental frame, so all were used.
    """

    name: str
    parameters: int
    in_frame: bool
    before: float
    after: float


class Check(NamedTuple):
    """Mean results on fresh seeds. If a run exceeded a limit: no statistics, an infinite score."""

    statistics: dict[str, float]
    coexistence: float
    score: float


class Outcome(NamedTuple):
    """A target's fitted scenario, and how it and the starting one do on fresh seeds."""

    target: Target
    scenario: Scenario
    before: Check
    after: Check


class Fit(NamedTuple):
    seed: int
    fresh_runs: int
    stages: list[Stage]
    findings: list[looseness.Finding]
    outcomes: list[Outcome]


class LikelihoodFit(NamedTuple):
    """A ``Fit`` by the likelihood method, whose ``findings`` hold the range of the ``rivals``.

    ``rankings`` has one for each outcome, on its fresh seeds; None if there is nothing to rank.
    """

    seed: int
    fresh_runs: int
    stages: list[Stage]
    findings: list[looseness.Finding]
    outcomes: list[Outcome]
    rivals: Rivals
    rankings: list[Ranking | None]


def fit(
    targets: Sequence[Target],
    effort: Effort | None = None,
    *,
    vary: Sequence[str] = (),
    hold: Sequence[str] = (),
    seed: int | None = None,
    workers: Workers | None = None,
    journal: Journal | None = None,
    progress: Callable[[str, int], object] = lambda task, runs: None,
) -> Fit | LikelihoodFit:
    """Fit the targets, with one set of patch and small-population parameters for them all.

    ``vary`` and ``hold`` are as in ``Space``. Without a seed, the journal's is taken, or one is
    drawn. ``progress`` is called with the current task and the number of runs made so far.
    """
    effort, journal, space = effort or Effort(), journal or Journal(), Space(targets, vary, hold)
    names = [name for name in effort.stages if space.of_stage(name)]
    if not names:
        raise EcologyError("the chosen stages have no free parameter")
    runs = [target.scenario.run.runs + target.scenario.run.runs % 2 for target in targets]
    by_likelihood = effort.method == "likelihood"
    if by_likelihood and min(runs) < likelihood.FEWEST_RUNS:
        raise EcologyError(
            f"the likelihood method needs the spread of at least {likelihood.FEWEST_RUNS} runs "
            "at each point; give --runs"
        )
    single_runs = [SingleRun.of(target) for target in targets] if by_likelihood else []
    searched = Space(single_runs, vary, hold) if by_likelihood else space
    if seed is None:
        seed = secrets.randbits(32) if journal.seed is None else journal.seed
    journal.begin(seed)
    task, made = "", 0

    def on_runs(runs: int) -> None:
        nonlocal made
        made += runs
        progress(task, made)

    workers = workers or Workers(1, lazy=True)
    trials = Trials(workers, journal, on_runs)
    all_places = range(len(targets))

    point, stages, leaders = space.start, [], []
    for number, name in enumerate(names, start=1):
        task = f"search {number} of {len(names)}, {STAGES[name]}"
        free, places = space.of_stage(name), space.in_frame(name)
        stage_seed = _derived_seed(seed, 0, number)
        prior = effort.prior or likelihood.PRIOR
        kind = partial(Likelihood, prior=prior) if by_likelihood else Objective
        objective = kind(searched, trials, places or all_places, stage_seed, runs)
        before = float(objective.losses([point])[0])
        task += f", from a loss of {before:.3f}"
        point = METHODS[effort.method](objective, point, free, effort.steps)
        if None in objective.summaries([point])[0]:
            space.scenario(0, point)  # raises a more specific error if the values are invalid
            raise EcologyError(
                f"the search found no values near the start that can be run: {trials.failure}. "
                "Start elsewhere with --set, or try --method evolution"
            )
        stages.append(Stage(name, len(free), bool(places), before, objective.losses([point])[0]))
        if isinstance(objective, Likelihood):
            leaders += objective.leaders

    task, rivals = "finding the loose parameters", None
    if by_likelihood:
        more_runs = [MORE_RUNS * each for each in runs]
        objective = Likelihood(searched, trials, all_places, _derived_seed(seed, 1), more_runs)
        rivals = rivals_of(space.parameters, objective, point, leaders)
        found = rivals.findings(space.parameters)
    else:
        objective = Objective(space, trials, all_places, _derived_seed(seed, 1), runs)
        found = _findings(space, objective, point)
    task = "checking on fresh seeds"
    fresh_runs = [effort.fresh_runs] * len(targets)
    fresh = Objective(space, trials, all_places, _derived_seed(seed, 2), fresh_runs)
    checks = zip(targets, *fresh.summaries([space.start, point]), strict=True)
    outcomes = [
        Outcome(target, space.scenario(place, point), _check(target, old), _check(target, new))
        for place, (target, old, new) in enumerate(checks)
    ]
    if rivals is None:
        return Fit(seed, effort.fresh_runs, stages, found, outcomes)
    rankings = [
        _ranking(target, outcome, _derived_seed(seed, 2), effort.fresh_runs, workers)
        for target, outcome in zip(single_runs, outcomes, strict=True)
    ]
    return LikelihoodFit(seed, effort.fresh_runs, stages, found, outcomes, rivals, rankings)


def _derived_seed(seed: int, *purpose: int) -> int:
    """A seed for one ``purpose``, independent of the others and of ``ecology run``'s seeds."""
    return int(np.random.SeedSequence([*purpose, seed, 1]).generate_state(1, np.uint64)[0] >> 1)


def _findings(space: Space, objective: Objective, point: Array) -> list[looseness.Finding]:
    slopes = objective.slopes(point, range(len(point)), looseness.STENCIL)
    precision = [
        target.precision(summary.mean, summary.deviation) if summary else 0 * target.shares
        for target, summary in zip(space.targets, objective.summaries([point])[0], strict=True)
    ]
    return looseness.findings(space.parameters, point, slopes, np.concatenate(precision))


def _ranking(
    target: SingleRun, outcome: Outcome, seed: int, runs: int, workers: Workers
) -> Ranking | None:
    """Make the fresh runs again, since the journal keeps only their summary, and rank the data."""
    if not target.observed.figures or math.isnan(outcome.after.coexistence):
        return None
    scenario = as_run(target, outcome.scenario).with_run(seed=seed, runs=runs)
    return Ranking(run_study(scenario, jobs=workers), target.observed)


def _check(target: Target, summary: Summary | None) -> Check:
    if summary is None:
        return Check({}, math.nan, math.inf)
    simulated = target.simulated(summary.mean)
    return Check(simulated, float(summary.mean[-1]), agreement.score(simulated, target.statistics))
