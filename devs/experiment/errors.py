"""What an experiment raises."""

from collections.abc import Mapping
from typing import Any


class ExperimentError(Exception):
    """An experiment cannot start or go on. The message says why."""


class StoreError(ExperimentError, ValueError):
    """A store cannot be used: it is damaged, in use, unwritable, or of another experiment.

    The runs that it holds are left as they were.
    """


class RunError(ExperimentError):
    """A run of an experiment failed. Its own exception is in ``__cause__``.

    ``run(error.seed, **error.point)`` repeats that run alone.

    Attributes
    ----------
    seed : int
        The seed that the failed run got.
    master_seed : int
        The experiment's seed.
    index : int
        The run's number at its point, from 0.
    point : dict
        The run's parameters. It is empty outside a sweep.
    finished : list of tuple
        ``(point, seed, result)`` for each run that ended well.
    """

    seed: int
    master_seed: int
    index: int
    point: Mapping[str, Any]
    finished: list[tuple[Mapping[str, Any], int, Any]]
