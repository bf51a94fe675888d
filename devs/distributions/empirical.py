"""Measurements as they come from users, and the distribution that follows them closely."""

import reprlib
from collections.abc import Iterable, Mapping
from datetime import timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devs.checks import as_float
from devs.distributions.families import Distribution
from devs.errors import TIMEDELTA_ADVICE, is_timedelta
from devs.model import RandomStream


class Empirical(Distribution):
    """A continuous distribution that follows measurements, by linear interpolation between them.

    The distribution function joins the sorted values by straight lines, with the i-th of n at
    the probability (i - 0.5) / n. The draws have the mean of the values, and stay between the
    least and the greatest. To draw only the measured values themselves, use `Choice`.

    Parameters
    ----------
    values : iterable of float
        The measurements, in any order: a list, an array or a column of a DataFrame. The masked
        entries of a masked array are left out.

    Raises
    ------
    TypeError
        If the values are not a flat list of numbers. Divide timedeltas by the model's unit first.
    ValueError
        If there are none, or some are missing or infinite.

    Examples
    --------
    >>> from devs.distributions import Empirical
    >>> Empirical([4, 1, 2, 9])
    Empirical(4 values from 1 to 9)
    >>> Empirical([4, 1, 2, 9]).mean
    4.0
    """

    def __init__(self, values: Iterable[float]) -> None:
        self.values = measurements("Empirical", values)
        self.lowest, self.mean = float(self.values[0]), float(self.values.mean())
        # Spreading two neighbours over the gap between them takes a sixth of its square away.
        smoothed = np.square(np.diff(self.values)).sum() / (6 * self.values.size)
        self.variance = float(self.values.var() - smoothed)

    def __call__(self, rng: RandomStream) -> float:
        values = self.values
        place = max(rng.random() * values.size - 0.5, 0.0)
        below = int(place)
        above = min(below + 1, values.size - 1)
        return float(values[below] + (place - below) * (values[above] - values[below]))

    def __repr__(self) -> str:
        values = self.values
        return f"Empirical({values.size:,} values from {values[0]:g} to {values[-1]:g})"


def measurements(taker: str, values: Any) -> NDArray[np.float64]:
    """The values as a new, sorted array of finite floats, without those that are masked."""
    if hasattr(values, "columns"):
        raise TypeError(f"{taker} takes one column of a table, as {taker}(frame['minutes'])")
    is_flat = isinstance(values, Iterable) and getattr(values, "ndim", 1) == 1
    if not is_flat or isinstance(values, str | bytes | Mapping):
        raise TypeError(f"{taker} takes a flat list of numbers, not {reprlib.repr(values)}")
    if isinstance(values, np.ma.MaskedArray):
        values = values.compressed()
    if isinstance(kind := getattr(values, "dtype", None), np.dtype) and kind.kind in "iuf":
        numbers = np.array(values, dtype=float)
    else:
        numbers = np.array([_number(taker, value) for value in values], dtype=float)
    if not numbers.size:
        raise ValueError(f"{taker} got no values")
    if bad := np.count_nonzero(~np.isfinite(numbers)):
        raise ValueError(
            f"{taker} takes finite numbers, but got {bad:,} missing or infinite among "
            f"{numbers.size:,}. If they can be left out, do so first, as with column.dropna()"
        )
    return np.sort(numbers + 0.0)  # the sum turns -0.0 into 0.0


def _number(taker: str, value: Any) -> float:
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return np.nan
    if is_timedelta(value) or isinstance(value, timedelta):
        raise TypeError(f"{taker} takes numbers, not {value!r}; {TIMEDELTA_ADVICE}")
    if (number := as_float(value)) is None:
        raise TypeError(f"{taker} takes numbers, not {reprlib.repr(value)}")
    return number
