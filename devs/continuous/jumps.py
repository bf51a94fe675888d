"""The times at which a model's equations are known to jump."""

from bisect import bisect_right
from collections.abc import Iterable
from itertools import islice
from math import inf, ulp

from devs.checks import described, number, positive
from devs.errors import Timed, fault

_MOST = 1_000_000  # an iterator with more times than this is taken to be endless


class Repeating:
    """Times of jumps that come again in every period, for ever. Pass it as a model's ``jumps``.

    A model with such jumps never comes to rest, so its run needs ``until``.

    Parameters
    ----------
    times : iterable of float
        The jumps of any one period. They are taken modulo ``every``.
    every : float
        The period, finite and above 0.

    Raises
    ------
    TypeError
        If ``times`` is not an iterable of numbers, or ``every`` is not a number.
    ValueError
        If a time is not finite, the times have no end, or ``every`` is out of range.

    Examples
    --------
    >>> from devs.continuous import Repeating
    >>> shifts = Repeating([8, 16], every=24)
    >>> shifts.after(8), shifts.after(16)
    (16.0, 32.0)
    """

    def __init__(self, times: Iterable[float], *, every: float) -> None:
        self.every = number("every", every, positive=True)
        self.times = sorted({time % self.every for time in _numbers(times)})

    def __repr__(self) -> str:
        return f"Repeating({self.times}, every={self.every})"

    def after(self, time: float) -> float:
        """Find the next jump.

        Parameters
        ----------
        time : float
            The time to look from.

        Returns
        -------
        float
            The first jump that is strictly later; infinite if there are no times.
        """
        for period in (time // self.every + shift for shift in (-1, 0, 1, 2)):
            start = period * self.every
            index = bisect_right(self.times, time, key=start.__add__)
            if index < len(self.times):
                return start + self.times[index]
        return inf


class _Jumps:
    """A model's ``jumps`` argument, checked."""

    def __init__(self, model: Timed, jumps: Iterable[float] | Repeating) -> None:
        self._times: list[float] | Repeating
        if isinstance(jumps, Repeating):
            self._times = jumps
            return
        try:
            self._times = sorted(_numbers(jumps))
        except (TypeError, ValueError) as error:
            raise fault(model, str(error)) from None

    def after(self, time: float) -> float:
        if isinstance(self._times, Repeating):
            return self._times.after(time)
        index = bisect_right(self._times, time)
        return self._times[index] if index < len(self._times) else inf


def _stretch(now: float, jumps: _Jumps | None, found: float = inf) -> tuple[float, float, float]:
    """The next jump, and the least and greatest times at which to read the equations till then.

    The two keep clear of a jump by more than rounding, so it does not matter which side of it
    the equations give to the instant itself. ``found`` is one more jump.
    """
    margin = 16 * ulp(now)
    first = found if found > now - margin else inf
    stop = found if found > now + margin else inf
    if jumps is not None:
        first, stop = min(first, jumps.after(now - margin)), min(stop, jumps.after(now + margin))
    least = now + 2 * margin if first < stop else -inf
    return stop, least, stop - 16 * ulp(stop) if stop < inf else inf


def _longest_step(model: Timed, max_step: float) -> float:
    return inf if max_step == inf else positive(model, "max_step", max_step)


def _numbers(times: Iterable[float]) -> list[float]:
    if isinstance(times, str | bytes) or not isinstance(times, Iterable):
        raise TypeError(f"jumps must be a list of times or a Repeating, not {described(times)}")
    listed = list(times if hasattr(times, "__len__") else islice(times, _MOST))
    if len(listed) == _MOST and not hasattr(times, "__len__"):
        raise ValueError("the jumps seem to have no end; use Repeating(times, every=period)")
    return [number("the time of a jump", time) for time in listed]
