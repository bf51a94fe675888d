"""Noticing that runs draw random numbers which do not follow from their seeds."""

import inspect
import warnings
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from devs import RandomStream, Simulator
from devs.kernel.simulator import _started
from devs.model._bytecode import steps
from devs.storage._origin import is_devs, is_users_function
from devs.storage._survey import Survey
from devs.structure import depth_first

WATCHED_RUNS = 3  # at each point
_WATCHED_SIMULATORS = 8  # in each run
_GENERATORS = {"default_rng", "RandomState", "Random", "SystemRandom"}


class Watched(NamedTuple):
    """A run's result, and the seed of each simulator whose models drew; None if it had none."""

    result: Any
    seeds: tuple[int | None, ...]


def watch(call: Callable[[], Any]) -> Watched:
    simulators: list[tuple[Simulator, int | None]] = []

    def note(simulator: Simulator, seed: int | None) -> None:
        if len(simulators) < _WATCHED_SIMULATORS:
            simulators.append((simulator, seed))

    token = _started.set(note)
    try:
        result = call()
    finally:
        _started.reset(token)
    return Watched(result, tuple(seed for each, seed in simulators if _has_drawn(each)))


def _has_drawn(simulator: Simulator) -> bool:
    streams = (getattr(model, "rng", None) for model in depth_first(simulator.model))
    return any(type(stream) is RandomStream and stream._has_drawn() for stream in streams)


class SeedCheck:
    """Gathers what the watched runs did, and warns at most once."""

    def __init__(self, run: Callable[..., Any]) -> None:
        self._run = run
        self._seeds: dict[int, list[tuple[int | None, ...]]] = defaultdict(list)
        self._has_warned = False

    def note(self, place: int, watched: Watched) -> None:
        self._seeds[place].append(watched.seeds)

    def warn(self) -> None:
        if not self._has_warned and (fault := self._fault()):
            self._has_warned = True
            message = f"the run function ignores its seed: {fault}"
            warnings.warn(message, RuntimeWarning, stacklevel=_outside())
        self._seeds.clear()

    def _fault(self) -> str | None:
        advice = "Pass the seed on, as in Simulator(model, seed=seed)"
        for runs in self._seeds.values():
            if any(None in seeds for seeds in runs):
                return f"a Simulator got none, so its runs cannot be repeated. {advice}"
            if len(runs) > 1 and runs[0] and len(set(runs)) == 1:
                return (
                    f"its Simulator got seed={runs[0][0]} each time, so the runs are not "
                    f"independent and their interval is too narrow. {advice}"
                )
        if any(len(runs) > 1 for runs in self._seeds.values()) and _drops_seed(self._run):
            survey = Survey(self._run)
            if survey.mentions(_GENERATORS) or "random" in survey.uses.reseeded:
                return "it makes a random generator, and never uses its first argument"
            found = (value for value, _ in survey.objects.values())
            if survey.mentions({"deepcopy"}) and any(
                isinstance(each, Simulator) and _has_drawn(each) for each in found
            ):
                return "each copy of its Simulator draws the same random numbers"
        return None


def _outside() -> int:
    """The ``stacklevel`` at which the caller's warning points to the user's code."""
    level, frame = 0, inspect.currentframe()
    while frame is not None and is_devs(frame.f_globals.get("__name__", "")):
        level, frame = level + 1, frame.f_back
    return level


def _drops_seed(run: Any) -> bool:
    """Whether a function never loads its seed."""
    place = 0
    while isinstance(run, partial):
        run, place = run.func, place + len(run.args)
    if not is_users_function(run) or place >= run.__code__.co_argcount:
        return False
    code = run.__code__
    name = code.co_varnames[place]
    if name in code.co_cellvars or "locals" in code.co_names:
        return False
    return not any("LOAD_FAST" in step.operation and step.argument == name for step in steps(code))
