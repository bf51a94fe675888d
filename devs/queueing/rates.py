"""A Poisson process whose rate changes with time."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable, Mapping
from itertools import accumulate, pairwise
from typing import Any

from devs.checks import as_float, described, number
from devs.model import RandomStream
from devs.queueing._estimation import estimated_rates
from devs.queueing._timetable import Timetable

# A wait for one arrival, outside a Source, gives up after so many candidates.
MOST_CANDIDATES = 3_000_000


class Rates:
    """An arrival rate that changes with time: a non-homogeneous Poisson process.

    Give it to a `Source` as ``every``. In a process or a model of your own,
    ``rates(self.rng, self.now)`` draws the wait for the next arrival, which is infinite if a table
    has no more. A table is sampled by inversion and a function by thinning, so both are exact.

    Parameters
    ----------
    rates : iterable of (from, rate), dict, Series, DataFrame or callable
        Rows in rising order of time. Each gives the mean number of arrivals per unit of time, 0
        or more, from its time until the next row. Or a function that gives the rate at a time.
    period : float, optional
        The rates repeat after this time. A table's last row then lasts until the first row of
        the next period, and a function gets the time within the period. Without a period, a
        table must start at 0, and its last row lasts for ever.
    bound : float, optional
        A rate that the function never exceeds; the tighter it is, the faster the sampling.
        Required with a function, and refused with a table.

    Raises
    ------
    TypeError
        If the rows are not pairs of numbers, or ``bound`` is missing or out of place.
    ValueError
        If a rate is negative, or the times do not rise or do not fit the period. During a run,
        if the function exceeds ``bound``.

    Notes
    -----
    A DataFrame has two columns. Its times are in the one with a name such as ``from`` or
    ``hour``, or else in the first. A Series or DataFrame of evenly spaced rows with some missing
    is refused, since that is how ``groupby`` leaves the hours without arrivals.

    Examples
    --------
    >>> from devs.blocks import Rates, Source
    >>> calls = Rates([(0, 0.1), (8, 10), (18, 0.1)], period=24)
    >>> calls.at(24 + 9)
    10.0
    >>> phone = Source("phone", every=calls)
    >>> Rates(lambda time: time / 10, period=24, bound=2.4).at(25)
    0.1
    """

    def __init__(
        self,
        rates: Iterable[Any] | Mapping[Any, Any] | Callable[[float], float],
        *,
        period: float | None = None,
        bound: float | None = None,
    ) -> None:
        self._function: Callable[[float], float] | None = None
        if callable(rates):
            if bound is None:
                raise TypeError("Rates of a function needs bound=, a rate that it never passes")
            self._function, self._bound = rates, number("Rates: bound", bound, positive=True)
            self._table = Timetable("Rates", [(0, self._bound)], period, float)
            return
        if bound is not None:
            raise TypeError("Rates: bound= is for a function; a table needs none")
        table = self._table = Timetable("Rates", rates, period, _checked_rate)
        edges = table.times if table.period is None else [*table.times, table.period]
        counts = (
            rate * (b - a) for rate, (a, b) in zip(table.values, pairwise(edges), strict=False)
        )
        # The expected number of arrivals up to each row, and then up to the period's end.
        self._expected = list(accumulate(counts, initial=0.0))

    @classmethod
    def from_log(
        cls,
        arrivals: Iterable[Any],
        *,
        width: float,
        period: float | None = None,
        start: float | None = None,
        until: float | None = None,
    ) -> Rates:
        """Estimate a table of rates from recorded arrivals.

        The rate in each interval is its count of arrivals over the time for which it was observed.

        Parameters
        ----------
        arrivals : iterable
            Times in the model's unit, from 0 up and in any order; or the result of `read_events`.
        width : float
            Length of an interval, such as 60 for hourly rates in a model that counts minutes.
        period : float, optional
            Pools the same interval of all periods, and makes the rates repeat. Without it, the
            rate after the end of the log is 0.
        start : float, optional
            Time at which the observation began. By default, the start of the first arrival's
            period, or 0 without a period.
        until : float, optional
            Time at which it ended. By default, the end of the last arrival's period, or of its
            interval without a period.

        Returns
        -------
        Rates
            A table with a constant rate in each interval.

        Raises
        ------
        TypeError
            If ``arrivals`` is a whole table or a file's name.
        ValueError
            If there are no arrivals, or some are not times between ``start`` and ``until``. With
            a period, also if the log covers only a part of it, or has a long gap where the other
            periods predict arrivals. Such a gap, like a closed day, would lower every rate.

        Examples
        --------
        In two days, four jobs came after noon, which is two for each afternoon of 12 hours.

        >>> from devs.blocks import Rates
        >>> Rates.from_log([1, 13, 14, 25, 37, 40], width=12, period=24).at(12) * 12
        2.0
        """
        return cls(estimated_rates(arrivals, width, period, start, until), period=period)

    def at(self, time: float) -> float:
        """Return the arrival rate at a time.

        Parameters
        ----------
        time : float
            Simulated time, from 0 up. It may lie in any period.

        Returns
        -------
        float
            Mean number of arrivals per unit of time.

        Raises
        ------
        ValueError
            If the time is negative or not finite, or the function gives no rate from 0 to
            ``bound``.
        """
        rate = self._table.at(time)
        if self._function is None:
            return rate
        phase = self._table.locate(time)[2]
        value = as_float(given := self._function(phase))
        if value is None or not 0 <= value <= rate * (1 + 1e-12):
            raise ValueError(
                f"Rates: at time {phase:g} the function gives {described(given)}, but a rate must "
                f"be a number from 0 to the bound, {rate:g}"
            )
        return value

    def __call__(self, rng: RandomStream, now: float) -> float:
        """The wait from ``now`` for the next arrival; infinite if there is none."""
        if self._function is None:
            return self._wait_for_candidate(rng, now)
        time = now
        for _ in range(MOST_CANDIDATES):
            time += self._wait_for_candidate(rng, time)
            if self._accepts(rng, time):
                return time - now
        raise ValueError(
            f"Rates: the function gives no arrival from time {now:g} to {time:g}. If its rate "
            "stays 0, use a table, or let a Source send the arrivals"
        )

    def __repr__(self) -> str:
        if self._function is None:
            return f"Rates({self._table})"
        period = "" if self._table.period is None else f", period={self._table.period:g}"
        return f"Rates({described(self._function)}{period}, bound={self._bound:g})"

    def _wait_for_candidate(self, rng: RandomStream, now: float) -> float:
        """With a table, every candidate is an arrival."""
        if self._function is None:
            return self._by_inversion(rng.exponential(), now)
        return rng.exponential(1 / self._bound)

    def _accepts(self, rng: RandomStream, now: float) -> bool:
        """Thinning: whether a candidate of a Poisson process at the bound's rate is an arrival."""
        return rng.random() * self._bound < self.at(now)

    def _by_inversion(self, work: float, now: float) -> float:
        """The wait in which the expected number of arrivals is ``work``."""
        table, expected = self._table, self._expected
        _, row, phase = table.locate(now)
        goal = expected[row] + table.values[row] * (phase - table.times[row]) + work
        skipped = 0.0
        if table.period is not None:
            if not expected[-1]:
                return math.inf
            periods, goal = divmod(goal, expected[-1])
            skipped = periods * table.period
        row = bisect_right(expected, goal) - 1  # which passes over the rows of rate 0
        if not table.values[row]:
            return math.inf
        arrival = table.times[row] + (goal - expected[row]) / table.values[row]
        return max(skipped + arrival - phase, 0.0)


def _checked_rate(value: Any) -> float:
    if (rate := number("Rates: a rate", value)) < 0:
        raise ValueError(f"Rates: a rate must be 0 or more, not {value}")
    return rate
