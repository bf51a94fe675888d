"""Which lines of a compiled class have needed the interpreter in a run, and what would mend it."""

import linecache
from collections.abc import Iterator
from types import CodeType, FunctionType
from typing import Any, NamedTuple

import numpy as np

from devs import Simulator
from devs.compiler._compilation import Compilation
from devs.compiler._writer import Site
from devs.distributions import Distribution

_REWRITES = {
    "a comprehension": "write it as a for loop",
    "a generator expression": "write it as a for loop",
    "a lambda": "make it once, in __init__",
    "an inner function": "make it a method",
    "an import": "move it to the top of the file",
    "a try statement": "keep only the line that may fail in it, or test with if instead",
    "a with statement": "keep only the lines that need it in it",
    "a match statement": "write it with if and elif",
    "unpacking with": "write the arguments out",
    "*args": "name each parameter",
}
# By the kind of a NumPy number's dtype.
_CONVERSIONS = {"f": "float", "i": "int", "u": "int", "b": "bool"}


class SlowLine(NamedTuple):
    """A line that needs the interpreter. ``remedy`` is empty if there is nothing to advise."""

    file: str
    line: int
    function: str
    text: str
    cause: str
    remedy: str


def slow_lines(simulator: Simulator) -> list[SlowLine]:
    """In the order of the files. Calls and operands are those that the run has met."""
    found = set()
    for compilation, program in _programs(simulator):
        for code, reason in compilation.refused.items():
            cause = f"the whole function, since {reason}"
            found.add(_line(code, code.co_firstlineno, cause, _rewrite(reason)))
        for routine in program.routines.values():
            code = routine.function.__code__
            for line, reason in routine.translation.interpreted:
                found.add(_line(code, line, reason, _rewrite(reason)))
            for site, culprit in routine.causes():
                if advice := _explained(site, culprit, code, compilation):
                    found.add(_line(code, site.line, *advice))
    return sorted(each for each in found if not each.function.startswith("Atomic."))


def _programs(simulator: Simulator) -> Iterator[tuple[Compilation, Any]]:
    for key, value in getattr(simulator._engine, "usual_methods", {}).items():
        if isinstance(key, Compilation) and value is not None:
            yield key, value


def _line(code: CodeType, line: int, cause: str, remedy: str) -> SlowLine:
    text = linecache.getline(code.co_filename, line).strip()
    return SlowLine(code.co_filename, line, code.co_qualname, text, cause, remedy)


def _rewrite(reason: str) -> str:
    return next((remedy for kind, remedy in _REWRITES.items() if kind in reason), "")


def _explained(
    site: Site, cause: object, code: CodeType, compilation: Compilation
) -> tuple[str, str] | None:
    """The cause in words, and its remedy; or None if the site is slow for no reason of its own."""
    if isinstance(cause, property):
        return f"the setter of the property {site.name}", "assign the attribute behind it"
    if isinstance(cause, type) and not site.is_call:
        if site.name is not None:
            return f"the attribute hooks of {cause.__name__}", "use a class that has none"
        kind = _CONVERSIONS.get(np.dtype(cause).kind) if issubclass(cause, np.generic) else None
        remedy = f"convert it with {kind}() where it is stored, or its array with tolist()"
        return f"an operand of type {cause.__module__}.{cause.__name__}", remedy if kind else ""
    function = cause
    if isinstance(cause, type):
        function = cause.__init__  # type: ignore[misc]
    elif not isinstance(function, FunctionType):
        function = getattr(type(function), "__call__", None)  # noqa: B004
    if not isinstance(function, FunctionType) or function.__code__ in compilation.refused:
        return None
    if isinstance(cause, Distribution):
        return f"a draw from {cause!r}", "call the method of self.rng, such as exponential()"
    is_near = function is cause and function.__code__.co_filename == code.co_filename
    remedy = "call it by name, as a method of the model or a function above it" if is_near else ""
    return f"a call of {function.__qualname__}", remedy
