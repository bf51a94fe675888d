"""Statistics of the waves in counts of prey and predators, which may be unevenly spaced."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecology.counts import Series

WEEK = 7.0
FOUNDING_DAYS = 8 * WEEK
"""The first weeks show how the universe was stocked, so most statistics leave them out."""
FEWEST = 8
"""The fewest counts, or pairs of counts, that give a statistic."""
_PREY_OFFSET, _PREDATOR_OFFSET = 1.0, 0.55  # added before a logarithm, so that zero stays finite


class UnsupportedError(Exception):
    """The counts do not give a statistic. The message says why."""


class WaveStatistic(NamedTuple):
    """A figure of the series of ``kinds``. ``measure`` may raise ``UnsupportedError``."""

    label: str
    kinds: tuple[str, ...]
    measure: Callable[..., float]
    is_correlation: bool = False


def _after_founding(series: Series) -> Series:
    late = series.days > FOUNDING_DAYS
    if late.sum() < FEWEST:
        raise UnsupportedError(f"fewer than {FEWEST} counts after day {FOUNDING_DAYS:g}")
    return Series(series.days[late], series.values[late])


def _logarithms(series: Series, offset: float) -> Series:
    """The logarithms of the later counts, with mean 0 and standard deviation 1."""
    days, values = _after_founding(series)
    logarithms = np.log(values + offset)
    if np.ptp(logarithms) < 1e-9:
        raise UnsupportedError(f"the counts do not vary after day {FOUNDING_DAYS:g}")
    return Series(days, (logarithms - logarithms.mean()) / logarithms.std())


def _products(first: Series, second: Series, weeks: int) -> NDArray[np.float64]:
    """Each count of ``first``, times the count of ``second`` nearest to ``weeks`` later.

    A count is dropped if none lies within half a week of that time. Nothing is interpolated.
    """
    wanted = first.days + weeks * WEEK
    nearest = np.searchsorted((second.days[:-1] + second.days[1:]) / 2, wanted)
    found = np.abs(second.days[nearest] - wanted) < WEEK / 2
    products: NDArray[np.float64] = first.values[found] * second.values[nearest[found]]
    return products


def _least_correlation(first: Series, second: Series, *weeks: int) -> float:
    """The least correlation of two standardised series, over the lags that have enough pairs.

    For evenly spaced counts this is the usual sample correlation function, which divides by the
    number of counts and not of pairs. The same taper is applied to uneven ones, whose
    pairs may hold only the extreme counts; so the result is kept within -1 to 1.
    """
    days = np.union1d(first.days, second.days)
    span = np.ptp(days) * len(days) / (len(days) - 1)
    correlations = [
        float(products.mean() * (1 - lag * WEEK / span))
        for lag in weeks
        if len(products := _products(first, second, lag)) >= FEWEST
    ]
    if not correlations:
        raise UnsupportedError(f"fewer than {FEWEST} pairs of counts that far apart")
    return float(np.clip(min(correlations), -1, 1))


def _variation(series: Series) -> float:
    values = _after_founding(series).values
    if not values.any():
        raise UnsupportedError(f"every count after day {FOUNDING_DAYS:g} is 0")
    return float(values.std(ddof=1) / values.mean())


def _autocorrelation(prey: Series) -> float:
    logarithms = _logarithms(prey, _PREY_OFFSET)
    return _least_correlation(logarithms, logarithms, 1)


def _least_autocorrelation(prey: Series) -> float:
    logarithms = _logarithms(prey, _PREY_OFFSET)
    return _least_correlation(logarithms, logarithms, *range(3, 11))


def _lagged_correlation(prey: Series, predators: Series) -> float:
    return _least_correlation(
        _logarithms(prey, _PREY_OFFSET), _logarithms(predators, _PREDATOR_OFFSET), 2
    )


def _founders_peak(prey: Series) -> float:
    early = prey.values[prey.days <= FOUNDING_DAYS]
    if not early.size:
        raise UnsupportedError(f"no count up to day {FOUNDING_DAYS:g}")
    return float(early.max())


def _waves(prey: Series) -> float:
    """Count the peaks that reach a fifth of the highest, and twice the trough on either side."""
    from scipy.signal import find_peaks  # slow to load

    if len(prey.days) < FEWEST:
        raise UnsupportedError(f"fewer than {FEWEST} counts")
    logarithms = np.log(prey.values + _PREY_OFFSET)
    peaks, _ = find_peaks(logarithms, height=logarithms.max() - np.log(5), prominence=np.log(2))
    return float(len(peaks))


WAVE_STATISTICS = {
    "cv_prey": WaveStatistic("prey, cv", ("prey",), _variation),
    "cv_predators": WaveStatistic("predators, cv", ("predators",), _variation),
    "autocorrelation": WaveStatistic("prey, acf at 1 week", ("prey",), _autocorrelation, True),
    "least_autocorrelation": WaveStatistic(
        "prey, least acf", ("prey",), _least_autocorrelation, True
    ),
    "lagged_correlation": WaveStatistic(
        "predators 2 weeks on", ("prey", "predators"), _lagged_correlation, True
    ),
    "founders_peak": WaveStatistic("founders' peak", ("prey",), _founders_peak),
    "waves": WaveStatistic("waves of prey", ("prey",), _waves),
}
