"""The signature of a function or class that a user has given."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from types import WrapperDescriptorType
from typing import Any


def signature_of(function: Callable[..., Any]) -> inspect.Signature:
    """Its signature, or ``(*args)`` if that is unknown, as it is for many built-ins."""
    kind = class_made_by(function)
    if kind is None or not _shows_signature_of_a_base(kind):
        with suppress(ValueError):
            return inspect.signature(function)
    return inspect.Signature([inspect.Parameter("args", inspect.Parameter.VAR_POSITIONAL)])


def class_made_by(function: Any) -> Any:
    """The class that a callable is, or is a partial of. Otherwise None."""
    while isinstance(function, partial):
        function = function.func
    return function if isinstance(function, type) else None


def _shows_signature_of_a_base(kind: Any) -> bool:
    """For a compiled class with no signature, ``inspect`` gives a base's, whatever its __init__."""
    signed = next((base for base in kind.__mro__[:-1] if base.__text_signature__), kind)
    return isinstance(kind.__init__, WrapperDescriptorType) and kind.__init__ is not signed.__init__
