"""What an experiment raises."""

from collections.abc import Mapping
from typing import Any


class ExperimentError(Exception):
    """An experiment cannot start or go on. The message says why."""


class StoreError(ExperimentError, ValueError):
    """A store is damaged, in use, or was made with other settings. It is left as it was."""


class RunError(ExperimentError):
    """A run raised the exception in ``__cause__``. ``run(seed, **point)`` repeats it alone.

    ``index`` counts the run from 0, and ``master_seed`` is the experiment's seed.
    ``finished`` lists ``(point, seed, result)`` for the runs that ended well.
    """

    seed: int
    master_seed: int
    index: int
    point: Mapping[str, Any]
    finished: list[tuple[Mapping[str, Any], int, Any]]
