"""The settings of the interpreter and of arithmetic that a worker takes over from its caller."""

import decimal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

_USUAL_ERRORS = {"divide": "warn", "over": "warn", "under": "ignore", "invalid": "warn"}
_USUAL_DECIMALS = decimal.Context(
    prec=28,
    rounding=decimal.ROUND_HALF_EVEN,
    Emin=-999_999,
    Emax=999_999,
    capitals=1,
    clamp=0,
    traps=[decimal.InvalidOperation, decimal.DivisionByZero, decimal.Overflow],
)


class Modes:
    """What the thread that makes this has set.

    What it has not set is left to the worker, where a module that only runs import may have.
    """

    def __init__(self) -> None:
        self._depth = sys.getrecursionlimit()
        # "call" and "log" need a handler, which would act in the wrong process.
        self._errors: dict[str, Any] = {
            kind: action
            for kind, action in np.geterr().items()
            if action not in (_USUAL_ERRORS[kind], "call", "log")
        }
        decimals = decimal.getcontext().copy()
        self._decimals = None if _rules(decimals) == _rules(_USUAL_DECIMALS) else decimals

    @contextmanager
    def applied(self) -> Iterator[None]:
        # The limit is the whole process's, so lowering it again could fail another thread's run.
        sys.setrecursionlimit(max(self._depth, sys.getrecursionlimit()))
        with ExitStack() as stack:
            if self._errors:
                stack.enter_context(np.errstate(**self._errors))
            if self._decimals is not None:
                stack.enter_context(decimal.localcontext(self._decimals))
            yield


def _rules(context: decimal.Context) -> tuple[object, ...]:
    limits = context.prec, context.Emin, context.Emax, context.clamp
    return *limits, context.rounding, context.capitals, dict(context.traps)
