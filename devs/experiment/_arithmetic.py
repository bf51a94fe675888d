"""Putting back the ``decimal`` context and NumPy's handling of errors after a run."""

import decimal

import numpy as np

SETTERS = {"getcontext", "setcontext", "seterr", "seterrcall"}
_FIELDS = ("prec", "rounding", "Emin", "Emax", "capitals", "clamp", "flags", "traps")


class Arithmetic:
    """The settings that this thread has now."""

    def __init__(self) -> None:
        self._context = decimal.getcontext()
        self._decimals = self._context.copy()
        self._errors, self._handler = np.geterr(), np.geterrcall()

    def restore(self) -> None:
        """The context is restored in place, since a variable of the user's may hold it."""
        decimal.setcontext(self._context)
        for name in _FIELDS:
            setattr(self._context, name, getattr(self._decimals, name))
        if np.geterr() != self._errors:
            np.seterr(**self._errors)
        if np.geterrcall() is not self._handler:
            np.seterrcall(self._handler)
