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
    """How a fit searches: its stages, its method, and how long it goes on.

    The number of runs at each point is the ``run.runs`` of each target's scenario, rounded up to an
    even number.

    Parameters
    ----------
    stages : sequence of str, default ("1", "2", "3", "4", "5", "together")
        The searches to make, in order, each on seeds of its own. A stage may be repeated. "1" frees
        the prey's rates on a patch and "2" the predators', "3" the prey's migration and "4" the
        predators', "5" the rules for small populations, and "together" all of them.
    method : {"least-squares", "evolution", "likelihood"}, default "least-squares"
        The first two bring the mean of the runs to the data: by a search near the start, or all
        through the bounds. The third makes the data look like a single run, and needs at least 8
        runs at each point.
    steps : int, default 6
        The points tried, or the generations, in each stage; from 1 to 100,000.
    fresh_runs : int, default 100
        The runs on new seeds that score the result; from 1 to 100,000.
    prior : float, optional
        For the likelihood method only: the standard deviation of a normal prior around the start,
        as a share of each parameter's range. From 0.001 to 10, and 0.25 by default.

    Raises
    ------
    EcologyError
        If a value is not allowed.

    Examples
    --------
    >>> from ecology.huffaker.fitting import Effort
    >>> Effort(["together"], method="likelihood", steps=20).fresh_runs
    100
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
    """One search of a fit.

    Attributes
    ----------
    name : str
        "1" to "5", or "together".
    parameters : int
        How many parameters it was free to change.
    in_frame : bool
        False if no target lay in the stage's experimental frame, so that it used them all.
    before : float
        The loss at its start, on the stage's own seeds.
    after : float
        The loss at its end, on the same seeds.
    """

    name: str
    parameters: int
    in_frame: bool
    before: float
    after: float


class Check(NamedTuple):
    """How one scenario does on fresh seeds, which the search never used.

    Attributes
    ----------
    statistics : dict of str to float
        The means over the runs of the target's statistics. Empty if a run passed its limits.
    coexistence : float
        The share of the runs that end with both species. NaN if a run passed its limits.
    score : float
        The `~ecology.huffaker.agreement.score` against the target. Infinite if a run passed its
        limits, and NaN if the target has no statistics.
    """

    statistics: dict[str, float]
    coexistence: float
    score: float


class Outcome(NamedTuple):
    """The fitted scenario of one target, and how much better it does than the start.

    Attributes
    ----------
    target : Target
        The data, with the starting scenario.
    scenario : Scenario
        That scenario with the fitted values. Write it with `ecology.catalog.to_toml`.
    before : Check
        The starting values on fresh seeds.
    after : Check
        The fitted values on the same fresh seeds.
    """

    target: Target
    scenario: Scenario
    before: Check
    after: Check


class Fit(NamedTuple):
    """The result of a fit by least squares or evolution.

    Attributes
    ----------
    seed : int
        The seed, which repeats the fit.
    fresh_runs : int
        The number of runs behind each `Check`.
    stages : list of Stage
        The searches, in order. A stage without a free parameter is left out.
    findings : list of Finding
        For each free parameter, its value and how well the data fix it.
    outcomes : list of Outcome
        For each target, the fitted scenario and its score.
    """

    seed: int
    fresh_runs: int
    stages: list[Stage]
    findings: list[looseness.Finding]
    outcomes: list[Outcome]


class LikelihoodFit(NamedTuple):
    """The result of a fit by the likelihood method.

    Attributes
    ----------
    seed : int
        The seed, which repeats the fit.
    fresh_runs : int
        The number of runs behind each `Check` and each ranking.
    stages : list of Stage
        The searches, in order.
    findings : list of Finding
        For each free parameter, its value and its range over the ``rivals``.
    outcomes : list of Outcome
        For each target, the fitted scenario and its score.
    rivals : named tuple
        The other parameter sets that fit about as well. ``tried`` is how many were tried. ``sets``
        has the values of those kept, in the order of ``findings``, and ``losses`` their losses. The
        fitted set comes first in both.
    rankings : list of Ranking or None
        For each target, the data among the fresh runs. None if there is nothing to rank, or a run
        passed its limits.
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
    """Search for the parameters that bring the runs of one or more universes nearest to data.

    The targets share one set of ``patch`` and ``small_populations`` values, and each has its own
    migration. :doc:`/ecology/fitting` gives the stages, the bounds and the loss.

    Parameters
    ----------
    targets : sequence of Target
        The universes with their data. The search starts from the values in their scenarios, and for
        the shared ones from those of the first.
    effort : Effort, optional
        How to search. By default, least squares through all the stages.
    vary : sequence of str, optional
        The keys, or whole tables of keys, to free. ``"KEY=LOW:HIGH"`` also sets the bounds. By
        default, every key that can be fitted and that affects the runs.
    hold : sequence of str, optional
        Keys or tables to leave alone.
    seed : int, optional
        Decides the seeds of all the runs. By default that of the journal, or else one is drawn.
    workers : devs.experiment.Workers, optional
        Where to make the runs; by default in this process. The result does not depend on it.
    journal : Journal, optional
        Keeps the results at each point, so that the same call goes on after a stop.
    progress : callable, optional
        Called with a description of the current task, and the number of runs made so far.

    Returns
    -------
    Fit or LikelihoodFit
        The fitted scenarios, their scores on fresh seeds, and how well the data fix each parameter.
        The likelihood method returns the second class.

    Raises
    ------
    EcologyError
        If a key cannot be fitted, no parameter is free, the targets differ in a shared key that is
        held, the journal has another seed, the likelihood method has fewer than 8 runs, or the
        search finds no values that can be run.

    Examples
    --------
    With the published values, the two founding colonies peak at about 3000 prey per orange
    equivalent on this tray. To peak at 2000, the prey must use up their food faster.

    >>> from ecology.huffaker.fitting import Effort, Target, fit
    >>> from ecology.huffaker.scenario import Scenario
    >>> scenario = Scenario(days=22, grid={"rows": 1}, run={"runs": 2}).without_predators()
    >>> target, effort = Target(scenario, {"max_prey": 2000}), Effort(["1"], fresh_runs=2)
    >>> [outcome] = fit([target], effort, vary=["patch.food_use"], seed=1).outcomes
    >>> outcome.scenario.patch.food_use > scenario.patch.food_use, outcome.after.score < 0.05
    (True, True)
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
