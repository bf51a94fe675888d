"""Running many candidate scenarios on the same seeds, each only once."""

import hashlib
import json
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from devs.experiment import ExperimentError, Workers, collect_sweep, run_seed
from ecology.errors import EcologyError
from ecology.huffaker.agreement import surface
from ecology.huffaker.fitting.journal import Journal, Summary
from ecology.huffaker.fitting.targets import Array, Target
from ecology.huffaker.scenario import Limits, Scenario
from ecology.study import Trial, simulate

RUNS_IN_A_TASK = 4
LANDINGS_PER_ORANGE_DAY = 400
"""Twice what huffaker-1963 has with the published parameters, and 40 times huffaker-1958."""
FEWEST_LANDINGS = 200_000


class Candidate(NamedTuple):
    """A scenario to evaluate against a target, with the seed and the number of runs."""

    target: Target
    scenario: Scenario
    seed: int
    runs: int

    def key(self) -> str:
        """A cache key, equal for candidates whose runs give the same features."""
        content = [
            self.scenario.model_dump(exclude={"name", "description", "run"}, exclude_defaults=True),
            *self.target.layout(),
            self.seed,
            self.runs,
        ]
        return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:24]


class Trials:
    """Summarises candidates: from the journal, or else by running them.

    ``on_runs`` is called with the number of runs finished since its last call. ``failure`` is
    the error message of the latest candidate that failed.
    """

    def __init__(
        self, workers: Workers, journal: Journal, on_runs: Callable[[int], object]
    ) -> None:
        self._workers = workers
        self._journal = journal
        self._on_runs = on_runs
        self.failure = "a run passed its limits"

    def summaries(self, candidates: Sequence[Candidate]) -> list[Summary | None]:
        """One for each candidate; None if any of its runs passed a limit."""
        keys, known = [candidate.key() for candidate in candidates], self._journal.entries
        new = {key: each for key, each in zip(keys, candidates, strict=True) if key not in known}
        # Sort by patch parameters, so that consecutive candidates reuse the cached tables.
        order = sorted(new, key=lambda key: tuple(new[key].scenario.patch.model_dump().values()))
        size = 2 * self._workers.jobs
        for first in range(0, len(order), size):
            batch = order[first : first + size]
            for key, summary in zip(batch, self._run([new[key] for key in batch]), strict=True):
                self._journal.add(key, summary)
        return [known[key] for key in keys]

    def _run(self, candidates: list[Candidate]) -> list[Summary | None]:
        tasks = [
            {"place": place, "first": first}
            for place, candidate in enumerate(candidates)
            for first in range(0, candidate.runs, RUNS_IN_A_TASK)
        ]
        reported = 0

        def report(done: int, total: int) -> None:
            nonlocal reported
            runs = sum(candidate.runs for candidate in candidates) * done // total
            self._on_runs(runs - reported)
            reported = runs

        try:
            task = partial(_task, candidates)
            done = collect_sweep(task, tasks, runs=1, seed=0, jobs=self._workers, progress=report)
        except ExperimentError as error:
            raise EcologyError(str(error)) from error
        parts: list[list[Array | str]] = [[] for _ in candidates]
        for each in done:
            parts[each.point["place"]] += each.results
        return [self._summary(results) for results in parts]

    def _summary(self, parts: list[Array | str]) -> Summary | None:
        for part in parts:
            if isinstance(part, str):
                self.failure = part
                return None
        runs = np.vstack(parts)
        return Summary(runs.mean(axis=0), runs[::2].mean(axis=0), runs.std(axis=0))


def _task(candidates: list[Candidate], _seed: int, place: int, first: int) -> Array | str:
    """The features of a few runs, or why one stopped. Seeds come from the candidate."""
    target, scenario, seed, runs = candidates[place]
    scenario = as_run(target, scenario)
    seeds = [run_seed(seed, index) for index in range(first, min(first + RUNS_IN_A_TASK, runs))]
    try:
        return np.array([target.features(simulate(scenario, Trial(each))) for each in seeds])
    except EcologyError as error:
        return str(error)


def as_run(target: Target, scenario: Scenario) -> Scenario:
    """A scenario as a fit runs it: up to the target's last count, and with tighter limits."""
    if target.series:
        last = max(days[-1] for days, _ in target.series.values())
        scenario = scenario.model_copy(update={"days": max(math.ceil(last), 1)})
    return _with_tighter_limits(scenario)


def _with_tighter_limits(scenario: Scenario) -> Scenario:
    """Lower the default limits, which a population explosion takes minutes to reach.

    Limits that the user has set are kept.
    """
    if scenario.limits != Limits():
        return scenario
    expected = LANDINGS_PER_ORANGE_DAY * surface(scenario) * scenario.days
    landings = min(max(round(expected), FEWEST_LANDINGS), scenario.limits.landings)
    limits = Limits(landings=landings, migrants=min(landings // 4, scenario.limits.migrants))
    return scenario.model_copy(update={"limits": limits})
