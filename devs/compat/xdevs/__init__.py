"""The interface of xdevs 3.0.0, on this kernel."""

import functools
import logging
import math
import sys
import warnings
from collections.abc import Callable
from importlib import import_module
from typing import Any, TypeVar

from devs.compat.errors import missing_from_module

__all__ = [
    "DEBUG_LEVEL",
    "INFINITY",
    "LOGGERS",
    "PHASE_ACTIVE",
    "PHASE_PASSIVE",
    "T",
    "deprecated",
    "get_logger",
]
__getattr__ = missing_from_module(__name__)

INFINITY = math.inf
PHASE_ACTIVE = "active"
PHASE_PASSIVE = "passive"

T = TypeVar("T")

_OWN_CLIENT = "run your own client in a 'function' handler, or in a subclass of OutputHandler"
NOT_OFFERED = {
    "examples": "copy the example's files into your own project, and import them from there",
    "plugins.util": _OWN_CLIENT,
    "plugins.wrappers": "add models of both styles to a devs.Coupled, through devs.compat.native()",
    **{
        f"plugins.{side}_handlers.{name}": _OWN_CLIENT
        for side in ("input", "output")
        for name in ("mqtt", "tcp")
    },
    **dict.fromkeys(
        ("plugins.transducers.elasticsearch", "plugins.transducers.sql"),
        "use xdevs.plugins.transducers.csv and load the files, or subclass Transducer",
    ),
}

DEBUG_LEVEL: int | str | None = None
LOGGERS: dict[str, logging.Logger] = {}


def get_logger(name: str, dl: int | str | None = None) -> logging.Logger:
    """A logger that writes to standard output from level ``dl`` or else ``DEBUG_LEVEL`` up.

    With neither, it writes nothing.
    """
    if name not in LOGGERS:
        logger = LOGGERS[name] = logging.getLogger(name)
        if level := dl or DEBUG_LEVEL:
            logger.addHandler(logging.StreamHandler(sys.stdout))
            logger.setLevel(level)
        else:
            logger.disabled = True
    return LOGGERS[name]


def deprecated(func: Callable[..., T]) -> Callable[..., T]:
    """Make each call of a function give a ``DeprecationWarning``."""

    @functools.wraps(func)
    def warning_first(*args: Any, **kwargs: Any) -> T:
        with warnings.catch_warnings(action="always", category=DeprecationWarning):
            message = f"Call to deprecated function {func.__name__}."
            warnings.warn(message, DeprecationWarning, stacklevel=2)
        return func(*args, **kwargs)

    return warning_first


def _lend(namespace: dict[str, Any], modules: str, **names: str) -> None:
    """Have ``import *`` also give what the same module of xdevs has from the standard library."""
    lent: dict[str, Any] = {module: import_module(module) for module in modules.split()}
    for module, listed in names.items():
        lent |= {name: getattr(import_module(module), name) for name in listed.split()}
    namespace.update(lent)
    namespace["__all__"] += lent


_lend(globals(), "functools logging math sys warnings", typing="TypeVar")
