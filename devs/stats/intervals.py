"""Confidence intervals for a mean and for a proportion."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from devs.checks import check_level, strictly_whole
from devs.errors import TIMEDELTA_ADVICE, is_timedelta


class Interval(NamedTuple):
    """A confidence interval: a named tuple ``(low, high)``.

    ``x in interval`` tells whether it covers ``x``, ends included.

    Attributes
    ----------
    low : float
        The lower end.
    high : float
        The upper end.
    """

    low: float
    high: float

    @property
    def half_width(self) -> float:
        """Half the distance from ``low`` to ``high``."""
        return (self.high - self.low) / 2

    def __contains__(self, value: object) -> bool:
        return bool(self.low <= value <= self.high)  # type: ignore[operator]


def t_interval(values: ArrayLike, level: float = 0.95) -> Interval:
    """Compute Student's t confidence interval for the mean of independent values.

    It assumes that the mean is nearly normal, so it covers too seldom with a few very skewed
    values. Successive values of one run are not independent; use ``batch_means`` for those.

    Parameters
    ----------
    values : array_like
        The sample, such as one result from each run. Masked values are left out.
    level : float, default 0.95
        Confidence level, above 0 and below 1.

    Returns
    -------
    Interval
        It is infinite for fewer than two values. Otherwise its ends are NaN if a value is NaN or
        infinite.

    Raises
    ------
    ValueError
        If ``level`` is out of range, or the values are a DataFrame of several columns.
    TypeError
        If the values are dates or timedeltas.

    Examples
    --------
    >>> from devs.experiment import t_interval
    >>> interval = t_interval([9, 10, 11])
    >>> round(interval.low, 2), round(interval.high, 2)
    (7.52, 12.48)
    >>> 12 in interval
    True
    """
    sample = as_floats("values", values)
    if hasattr(values, "columns") and sample.shape[-1] > 1:
        raise ValueError(f"values must be one series, not a table of shape {sample.shape}")
    if isinstance(values, np.ma.MaskedArray):
        sample = sample[~np.ma.getmaskarray(values)]
    with np.errstate(invalid="ignore", over="ignore"):
        mean = float(sample.mean()) if sample.size else math.nan
        sd = float(sample.std(ddof=1)) if sample.size > 1 else math.nan
    return around(mean, sd, sample.size, level)


def as_floats(name: str, values: ArrayLike) -> NDArray[np.float64]:
    """An array of floats, with NaN for masked values.

    NumPy alone would uncover masked values, and count timedeltas in whatever unit they have.
    """
    if is_timedelta(np.asarray(values)):
        raise TypeError(f"{name} must be numbers; {TIMEDELTA_ADVICE}")
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(float), math.nan)
    return np.asarray(values, dtype=float)


def around(mean: float, sd: float, count: int, level: float) -> Interval:
    from scipy.special import stdtrit

    check_level(level)
    if count < 2:
        return Interval(-math.inf, math.inf)
    margin = float(stdtrit(count - 1, (1 + level) / 2)) * sd / math.sqrt(count)
    return Interval(mean - margin, mean + margin)


def wilson_interval(successes: int, trials: int, level: float = 0.95) -> Interval:
    """Compute the Wilson score confidence interval for a probability.

    It stays within [0, 1], and has a positive width even if all trials agree.

    Parameters
    ----------
    successes : int
        Number of trials in which the event happened, from 0 to ``trials``.
    trials : int
        Number of independent trials, at least 1.
    level : float, default 0.95
        Confidence level, above 0 and below 1.

    Returns
    -------
    Interval

    Raises
    ------
    TypeError
        If a count is not an integer.
    ValueError
        If a count or ``level`` is out of range.

    Examples
    --------
    An event that never came in 20 runs may still have a chance of 16%.

    >>> from devs.experiment import wilson_interval
    >>> low, high = wilson_interval(0, 20)
    >>> low, round(high, 2)
    (0.0, 0.16)
    """
    from scipy.special import ndtri

    check_level(level)
    trials = strictly_whole("trials", trials, 1)
    successes = strictly_whole("successes", successes, 0, trials)
    z = float(ndtri((1 + level) / 2))
    centre = (successes + z * z / 2) / (trials + z * z)
    margin = z * math.sqrt(successes * (trials - successes) / trials + z * z / 4) / (trials + z * z)
    return Interval(
        centre - margin if successes else 0.0, centre + margin if successes < trials else 1.0
    )
