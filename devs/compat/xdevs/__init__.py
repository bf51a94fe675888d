"""The interface of xdevs 3.0.0, on this kernel."""

import logging
import math
import sys
from typing import TypeVar

__all__ = ["INFINITY", "PHASE_ACTIVE", "PHASE_PASSIVE", "T", "get_logger"]

INFINITY = math.inf
PHASE_ACTIVE = "active"
PHASE_PASSIVE = "passive"

T = TypeVar("T")

NOT_OFFERED = {
    "examples": "copy the example's files into your own project, and import them from there",
    "plugins": "make transducers and handlers by name, with xdevs.factory",
}

_loggers: dict[str, logging.Logger] = {}


def get_logger(name: str, dl: int | str | None = None) -> logging.Logger:
    """A logger that writes to standard output from level ``dl`` up; without one, nothing."""
    if name not in _loggers:
        logger = _loggers[name] = logging.getLogger(name)
        if dl:
            logger.addHandler(logging.StreamHandler(sys.stdout))
            logger.setLevel(dl)
        else:
            logger.disabled = True
    return _loggers[name]
