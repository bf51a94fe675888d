"""Waiting for a worker: first a warning, and in the end an error."""

import warnings
from time import monotonic

from devs.experiment.errors import ExperimentError

WARN_SECONDS = 10
GIVE_UP_SECONDS = 600


class Patience:
    """Times each spell without a worker. ``complaint`` is followed by the seconds waited."""

    def __init__(
        self, wait: float | None, warning: str, complaint: str, quiet: float = WARN_SECONDS
    ) -> None:
        self._quiet = quiet
        self._wait = GIVE_UP_SECONDS if wait is None else wait
        self._warning = warning
        self._complaint = complaint
        self._since: float | None = None
        self._has_warned = False

    def note(self, is_served: bool) -> None:
        now = monotonic()
        if is_served or self._since is None:
            self._since, self._has_warned = None if is_served else now, False
        elif now - self._since > self._wait:
            raise ExperimentError(f"{self._complaint} {self._wait:g} seconds; give a longer wait")
        elif now - self._since > self._quiet and not self._has_warned:
            self._has_warned = True
            warnings.warn(self._warning, RuntimeWarning, stacklevel=2)
