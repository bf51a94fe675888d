"""Sending a run's exception from a worker, so that it arrives with its class and its message.

Pickle calls an exception's class with its ``args``, which are what the base class was given. An
``__init__`` that takes other arguments then fails, or builds its message from the message.
"""

import pickle
from contextlib import suppress
from typing import Any

from devs.storage.pickling import dumps


def pickled_error(error: BaseException) -> bytes:
    """A pickle that gives the same exception back; empty if there is none."""
    with suppress(Exception):
        return dumps(_sendable(error))
    return b""


def _sendable(value: Any) -> Any:
    """The value in a form that survives pickling. At worst that is the text which shows it."""
    if type(value) in (list, tuple):  # such as the exceptions of a group
        return type(value)(map(_sendable, value))
    is_error = isinstance(value, BaseException)
    if isinstance(value, BaseExceptionGroup):
        return _WithoutInit(value)
    with suppress(Exception):
        arrived = pickle.loads(dumps(value))
        if not is_error or _is_alike(arrived, value):
            return value
    return _WithoutInit(value) if is_error else repr(value)


def _is_alike(arrived: BaseException, error: BaseException) -> bool:
    """Compare only the texts among the arguments: another may show its address."""
    first, second = ([a if type(a) is str else type(a) for a in e.args] for e in (arrived, error))
    return type(arrived) is type(error) and first == second


class _WithoutInit:
    """Unpickles as the exception, for which only the built-in base class is initialised."""

    def __init__(self, error: BaseException) -> None:
        self._error = error

    def __reduce__(self) -> tuple[Any, ...]:
        kind = type(self._error)
        _, arguments, *state = _built_in_base(kind).__reduce__(self._error)
        if isinstance(self._error, BaseExceptionGroup):
            arguments = self._error.message, list(self._error.exceptions)
        states = ({name: _sendable(part) for name, part in each.items()} for each in state)
        return _rebuilt, (kind, _sendable(arguments)), *states


def _built_in_base(kind: type[BaseException]) -> Any:
    return next(base for base in kind.__mro__ if base.__module__ == "builtins")


def _rebuilt(kind: type[BaseException], arguments: tuple[Any, ...]) -> object:
    base = _built_in_base(kind)
    error = base.__new__(kind, *arguments)
    base.__init__(error, *arguments)
    return error
