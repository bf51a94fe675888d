"""The maximum-likelihood estimate of a piecewise-constant arrival rate."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devs.checks import as_float, described, number

MOST_INTERVALS = 1_000_000
# A stretch with no arrival, where so many are expected, was not observed: chance is e^-15.
_SURPRISE = 15

Floats = NDArray[np.float64]


def estimated_rates(
    arrivals: Iterable[Any],
    width: float,
    period: float | None,
    start: float | None,
    until: float | None,
) -> list[tuple[float, float]]:
    """The rows of (from, rate). The arguments are those of ``Rates.from_log``."""
    times = _times(arrivals)
    width = number("width", width, positive=True)
    cycle = width if period is None else number("period", period, positive=True)
    first = 0.0 if period is None else times[0] // cycle * cycle
    first = first if start is None else number("start", start)
    last = (times[-1] // cycle + 1) * cycle if until is None else number("until", until)
    if not 0 <= first <= times[0] or last < times[-1] or first == last:
        raise ValueError(
            f"the arrivals go from {times[0]:g} to {times[-1]:g}, so the log cannot cover the "
            f"time from {first:g} to {last:g}"
        )
    span = last if period is None else cycle
    if span / width > MOST_INTERVALS:
        raise ValueError(
            f"a width of {width:g} cuts {span:g} into more than {MOST_INTERVALS:,} intervals. "
            "Count the times in the model's unit, and from 0, as read_events(start='first') does"
        )
    edges = np.append(np.arange(math.ceil(span / width * (1 - 1e-12))) * width, span)
    counts = np.histogram(times if period is None else times % cycle, edges)[0]
    exposure = _exposure(edges, period, first, last)
    if period is not None and not exposure.all():
        unseen = edges[exposure.argmin()]
        raise ValueError(f"the log does not cover the interval from {unseen:g} of the period")
    rates = np.divide(counts, exposure, out=np.zeros(counts.size), where=exposure > 0)
    rows = list(zip(edges[:-1].tolist(), rates.tolist(), strict=True))
    if period is None:
        return [*rows, (span, 0.0)]
    ends = [first if start is None else times[0], last if until is None else times[-1]]
    _require_no_gap(np.concatenate([ends[:1], times, ends[1:]]), edges, rates)
    return rows


def _times(arrivals: Iterable[Any]) -> Floats:
    advice = "give a column of numbers, or the result of read_events(...)"
    is_table = hasattr(arrivals, "columns") or isinstance(arrivals, dict)
    if is_table or isinstance(arrivals, str) or not isinstance(arrivals, Iterable):
        raise TypeError(f"Rates.from_log takes times, not {described(arrivals)}; {advice}")
    times = []
    for event in arrivals:
        time = as_float(event[0] if isinstance(event, tuple) and len(event) == 2 else event)
        if time is None or not 0 <= time < math.inf:
            raise ValueError(f"an arrival is a time from 0 up, not {described(event)}; {advice}")
        times.append(time)
    if not times:
        raise ValueError("Rates.from_log needs at least one arrival")
    return np.sort(times)


def _exposure(edges: Floats, period: float | None, first: float, last: float) -> Floats:
    """How long each interval was observed."""

    def up_to(time: float) -> Floats:
        periods, phase = (0.0, time) if period is None else divmod(time, period)
        return periods * np.diff(edges) + np.diff(np.minimum(edges, phase))

    return up_to(last) - up_to(first)


def _require_no_gap(times: Floats, edges: Floats, rates: Floats) -> None:
    """Refuse a log with a hole, such as a closed day, which would lower every rate."""
    expected = np.concatenate([[0.0], np.cumsum(rates * np.diff(edges))])
    periods, phases = np.divmod(times, edges[-1])
    rows = np.searchsorted(edges, phases, side="right") - 1
    # Only whole intervals count: within one, the true rate may well be uneven.
    passed = periods * expected[-1]
    missing = (passed + expected[rows])[1:] - (passed + expected[rows + 1])[:-1]
    if missing[gap := int(missing.argmax())] > _SURPRISE + math.log(times.size):
        raise ValueError(
            f"the log has no arrival from {times[gap]:g} to {times[gap + 1]:g}, where the other "
            f"periods predict {missing[gap]:.0f}. If it begins or ends there, give start= or "
            "until=. If some days are closed, give a week as the period, or cut them out"
        )
