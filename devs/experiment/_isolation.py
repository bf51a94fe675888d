"""Making runs one after another, each from the same state."""

import copy
import math
import random
import sys
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from devs.experiment._arithmetic import SETTERS, Arithmetic
from devs.experiment._shared import SharedState
from devs.experiment._staleness import CachedValues, refresh_caches
from devs.experiment.plan import Plan
from devs.storage._parts import ATOMS
from devs.storage._survey import Survey

Task = Callable[[int], Any]

# A check of the shared data that takes longer than this is made only after many times as
# long has gone into runs. Their results are held back until then.
_SLOW_CHECK = 2e-4
_RUNS_TO_CHECKS = 20


class Made(NamedTuple):
    number: int
    seconds: float
    result: Any
    error: BaseException | None = None


def survey_of(task: Task) -> Survey:
    """Survey a task, and empty those of its caches that are stale."""
    survey = Survey(*task._inputs()) if isinstance(task, Plan) else Survey(task)
    refresh_caches(survey)
    return survey


class Isolation:
    """Calls a task, and undoes whatever a call does to the data that the next would read."""

    def __init__(self, task: Task, survey: Survey | None = None) -> None:
        survey = survey or survey_of(task)
        self._task = task
        if isinstance(task, Plan):
            self._state = SharedState(survey, Survey(*task._inputs()[1:]).objects, task._is_loop)
        else:
            self._state = SharedState(survey)
        self._cached = CachedValues(survey)
        self._trusts_caches = True
        self._seeds = survey.may_draw() and isinstance(task, Plan)
        self._sets_arithmetic = survey.mentions(SETTERS)
        self._check_seconds = math.inf
        self._has_changed = False

    def make(self, numbers: Iterable[int]) -> Generator[Made, None, None]:
        """Make the runs in order. A ``BaseException`` of a run is its ``error``, too."""
        held: list[Made] = []
        due = 0.0
        with self._global_generators():
            try:
                for number in numbers:
                    held.append(made := self._call(number))
                    if made.error is not None or perf_counter() >= due:
                        checked, held = self._checked(held), []
                        if self._check_seconds > _SLOW_CHECK and not self._has_changed:
                            due = perf_counter() + _RUNS_TO_CHECKS * self._check_seconds
                        yield from checked
                if held:
                    yield from self._checked(held)
                self._state.warn_of_generators()
            except BaseException:
                self._state.restore()
                raise
            finally:
                if not self._trusts_caches:
                    self._cached.reset()

    def _call(self, number: int) -> Made:
        start = perf_counter()
        arithmetic, modules = Arithmetic(), len(sys.modules)
        try:
            if not self._trusts_caches:
                self._cached.reset()
            if self._seeds:
                _seed_global_generators(self._task, number)
            result = self._task(number)
        except BaseException as error:
            return Made(number, 0.0, None, error)
        finally:
            # What a library sets as it is imported must last, since it is imported only once.
            if self._sets_arithmetic or len(sys.modules) == modules:
                arithmetic.restore()
        return Made(number, perf_counter() - start, result)

    def _checked(self, held: list[Made]) -> list[Made]:
        start = perf_counter()
        was_misled = self._trusts_caches and self._cached.changed()
        self._trusts_caches &= not was_misled
        if not was_misled and not self._state.changed():
            self._check_seconds = min(self._check_seconds, perf_counter() - start)
            return held
        self._has_changed = True
        made = held[0]
        if len(held) > 1 or was_misled:  # Any of them may have seen a change.
            if refusal := self._state.restore():
                return [each._replace(error=refusal) for each in held]
            stop = held[-1:] if isinstance(held[-1].error, KeyboardInterrupt) else []
            return stop or [self._checked([self._call(each.number)])[0] for each in held]
        if made.error is None and type(made.result) not in ATOMS:
            try:  # The result may be part of what is about to be restored.
                made = made._replace(result=copy.deepcopy(made.result))
            except Exception as error:
                made = made._replace(error=error)
        refusal = self._state.restore()
        is_alone = isinstance(self._task, Plan) and self._task._total == 1
        return [made if is_alone else made._replace(error=made.error or refusal)]

    @contextmanager
    def _global_generators(self) -> Iterator[None]:
        if not self._seeds:
            yield
            return
        python, numpy = random.getstate(), np.random.get_state(legacy=False)
        try:
            yield
        finally:
            random.setstate(python)
            np.random.set_state(numpy)


def _seed_global_generators(plan: Any, number: int) -> None:
    """Seed ``random`` and ``numpy.random``, unlike anything that a run makes of its own seed."""
    random.seed(plan.seed << 128 | 1 << 96 | plan.locate(number)[0])
    np.random.seed(np.frombuffer(random.randbytes(16), "<u4"))
