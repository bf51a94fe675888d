"""What a function looks up in a variable, as in ``settings["tank"].area``.

A function that only looks up numbers and the like cannot change the variable, whatever else its
code does. The bytecode is followed only while its meaning is plain.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from devs.model._bytecode import ATTRIBUTES, Step
from devs.model._graph import is_immutable
from devs.model._views import is_array

# A path is the steps from a variable to the value that the code goes on to use. A step is an
# attribute's name, or one of these.
Path = tuple[str, ...]
ITEM, OPERAND = "[]", "+"


def path_from(steps: Sequence[Step], start: int) -> Path:
    """What ``steps[start:]`` look up in the value that has just been loaded."""
    path: list[str] = []
    above = 0  # how many values lie on the stack above ours
    for index in range(start, len(steps)):
        step = steps[index]
        operation = step.operation
        if step.target is not None or "SLICE" in operation or operation in ("COPY", "SWAP"):
            break
        if isinstance(step.argument, slice):
            break
        if step.symbol == ITEM and above == 1:
            path.append(ITEM)
            above = 0
        elif step.symbol not in ("", ITEM) and above < 2:
            is_target = above == 1 and step.symbol.endswith("=")
            return tuple(path) if is_target else (*path, OPERAND)
        elif operation in ATTRIBUTES and not above:
            path.append(step.argument)
            if step.growth:  # a method, about to be called
                break
        elif above or operation.startswith(("LOAD_FAST", "LOAD_CONST", "LOAD_SMALL_INT")):
            above += step.growth
            if above < 1:
                break
        elif operation in ("LOAD_GLOBAL", "LOAD_DEREF"):
            above = step.growth
        else:
            break
    return tuple(path)


def only_reads(value: Any, path: Path) -> bool:
    """Whether following the path changes nothing, and gives nothing that can be changed."""
    if is_immutable(value):
        return True
    if not path:
        return False
    step, rest = path[0], path[1:]
    if is_array(value):
        is_element = step == ITEM and path[: value.ndim] == (ITEM,) * value.ndim
        return value.dtype.kind in "biufc" and (step == OPERAND or is_element)
    if type(value) is dict and step in (ITEM, "get"):
        return all(only_reads(item, rest) for item in value.values())
    if type(value) in (list, tuple) and step == ITEM:
        return all(only_reads(item, rest) for item in value)
    attributes = getattr(value, "__dict__", {})
    return step in attributes and only_reads(attributes[step], rest)
