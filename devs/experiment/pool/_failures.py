"""Sending a run's exception from a worker, so that it arrives with its class and its message.

Pickle calls an exception's class with its ``args``, which are what the base class was given. An
``__init__`` that takes other arguments then fails, or builds its message from the message.
"""

import pickle
from contextlib import suppress
from typing import Any

from devs.storage.pickling import dumps


def pickled_error(error: BaseException) -> bytes:
    """The first pickle that gives the same exception back; empty if there is none."""
    for form in (error, _WithoutInit(error)):
        with suppress(Exception):
            arrived = pickle.loads(pickled := dumps(form))
            if type(arrived) is type(error) and _is_alike(arrived, error):
                return pickled
    return b""


def _is_alike(arrived: BaseException, error: BaseException) -> bool:
    """Compare only the texts among the arguments: another may show its address."""
    first, second = ([a if type(a) is str else type(a) for a in e.args] for e in (arrived, error))
    return first == second


class _WithoutInit:
    """Unpickles as the exception, for which only the built-in base class is initialised."""

    def __init__(self, error: BaseException) -> None:
        self._error = error

    def __reduce__(self) -> tuple[Any, ...]:
        kind = type(self._error)
        _, arguments, *state = _built_in_base(kind).__reduce__(self._error)
        return _rebuilt, (kind, arguments), *state


def _built_in_base(kind: type[BaseException]) -> Any:
    return next(base for base in kind.__mro__ if base.__module__ == "builtins")


def _rebuilt(kind: type[BaseException], arguments: tuple[Any, ...]) -> object:
    base = _built_in_base(kind)
    error = base.__new__(kind, *arguments)
    base.__init__(error, *arguments)
    return error
