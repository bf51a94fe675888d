"""What ``jit`` leaves on a class: its functions' sources, and their compiled code."""

from __future__ import annotations

import os
import platform
import sys
import warnings
from collections.abc import Iterable
from functools import cached_property
from importlib.util import find_spec
from types import CodeType
from typing import TYPE_CHECKING, Any, Self

from devs.compiler._cache import BuildError, NoCompiler, built
from devs.compiler._reach import Hints, Reached
from devs.compiler._source import Source, Untranslatable

if TYPE_CHECKING:  # These need the runtime, which not every installation has.
    from devs.compiler._runtime import Program
    from devs.compiler._translation import Translation

# The format of a pickled Compilation. One of another format loads, and its class runs plain.
_FORMAT = 1


def is_enabled() -> bool:
    return os.environ.get("DEVS_JIT", "").strip().lower() not in ("0", "off", "no", "false")


class Compilation:
    """It travels with a class that is pickled whole, and is built where it is first needed.

    ``refused`` has the reason for each function that is left to the interpreter.
    """

    def __init__(self, title: str, functions: Iterable[Reached], refused: dict[CodeType, str]):
        self.title, self.refused = title, refused
        self._functions = list(functions)

    @property
    def is_built(self) -> bool:
        return self._module is not None

    def program(self) -> Program | None:
        """The compiled functions, for one simulator; or None if the class must run plain."""
        if self._module is None or not is_enabled():
            return None
        from devs.compiler._runtime import Program

        return Program(*self._module)

    @cached_property
    def _module(self) -> tuple[dict[CodeType, tuple[Translation, int]], object] | None:
        if not is_enabled() or not self._functions:
            return None
        try:
            if find_spec("devs.compiler._runtime") is None:
                build = f"Python {platform.python_version()}{getattr(sys, 'abiflags', '')}"
                raise NoCompiler(f"jit does not support {build} on {platform.system()}")
            return self._build()
        except NoCompiler as error:  # The text is the same for each class, so it is shown once.
            warnings.warn(f"classes under @jit run as plain Python: {error}", RuntimeWarning, 1)
        except BuildError as error:
            warn_plain(self.title, str(error), stacklevel=6)
        return None

    def _build(self) -> tuple[dict[CodeType, tuple[Translation, int]], object]:
        from devs.compiler._runtime import OPERATIONS
        from devs.compiler._translation import is_long, module_text, translate

        rows = []
        for function in self._functions:
            try:
                rows.append((function, translate(function)))
            except Untranslatable as reason:
                self.refused[function.code] = str(reason)
        places = {each.code: (translation, place) for place, (each, translation) in enumerate(rows)}
        return places, built(module_text(rows), self.title, is_long(rows)).bind(OPERATIONS)

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        rows = [(code, tuple(a), tuple(b), *rest) for code, a, b, *rest in self._functions]
        return _restored, (_FORMAT, self.title, rows, sys.flags.optimize)


def _restored(form: int, title: str, rows: list[Any], optimize: int = 0) -> Compilation:
    # The functions' code has its asserts or lacks them, as the sender's option -O had it.
    known = rows if form == _FORMAT and bool(optimize) == bool(sys.flags.optimize) else []
    functions = [Reached(code, Source(*a), Hints(*b), *rest) for code, a, b, *rest in known]
    return Compilation(title, functions, {})


def warn_plain(title: str, reason: str, stacklevel: int) -> None:
    warnings.warn(f"{title} runs as plain Python: {reason}", RuntimeWarning, stacklevel)
