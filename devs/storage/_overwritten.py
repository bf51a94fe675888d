"""The globals whose values before a run do not matter, since the run begins by setting them."""

from collections.abc import Iterator
from inspect import isroutine
from itertools import pairwise
from random import Random
from types import FunctionType, ModuleType
from typing import Any

from numpy.random import RandomState

from devs.model._bytecode import ATTRIBUTES, steps
from devs.storage._origin import is_users


def overwritten(function: FunctionType) -> Iterator[str]:
    """The globals that a run function sets or seeds before the user's code could read them."""
    seed, read = function.__code__.co_varnames[:1], set()
    for step, following in pairwise(steps(function.__code__)):
        operation, name = step[:2]
        if step.target is not None or step.handler is not None or "DEREF" in operation:
            return
        if operation.startswith("LOAD_FAST") and name not in seed:
            return
        if operation == "STORE_GLOBAL" and name not in read:
            yield name
        elif operation == "LOAD_GLOBAL":
            value = function.__globals__.get(name, 0)
            is_seeded = following.operation in ATTRIBUTES and following.argument == "seed"
            if is_seeded and name not in read and isinstance(value, Random | RandomState):
                yield name
            elif not (isinstance(value, int | float | str) or _is_librarys(value)):
                return
            read.add(name)


def _is_librarys(value: Any) -> bool:
    if isinstance(value, ModuleType):
        return not is_users(value.__name__)
    return (isinstance(value, type) or isroutine(value)) and not is_users(value.__module__)
