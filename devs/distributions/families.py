"""The distributions that have a few parameters.

``devs.blocks._families`` repeats their draws in C, and must give the same numbers.
"""

from __future__ import annotations

import math
import reprlib
import warnings
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Iterable, Mapping
from itertools import accumulate
from typing import Any

from devs.checks import as_float, number
from devs.errors import ModelWarning
from devs.model import RandomStream


class Distribution(ABC):
    """The base class of the distributions.

    Calling one, as in ``distribution(self.rng)``, gives one draw from a model's `RandomStream`
    or from a NumPy generator. Adding a number gives a shifted distribution, so
    ``2 + Exponential(mean=3)`` is never below 2.

    A subclass defines ``__call__(self, rng)``, and sets ``mean`` and ``variance``. It also sets
    ``lowest`` if its draws can be negative.

    Attributes
    ----------
    mean : float
        The theoretical mean. It is NaN if the draws are not all numbers.
    variance : float
        The theoretical variance.
    lowest : float
        A lower bound on the draws, or NaN if they are not all numbers. Blocks accept a
        distribution as a time only if this is 0 or more.

    Examples
    --------
    >>> import numpy as np
    >>> from devs.distributions import Uniform
    >>> walk = 10 + Uniform(0, 2)
    >>> walk.lowest, walk.mean
    (10.0, 11.0)
    >>> 10 <= walk(np.random.default_rng(1)) <= 12
    True
    """

    mean: float
    variance: float
    lowest: float = 0.0
    _shown: tuple[str, ...] = ()

    @abstractmethod
    def __call__(self, rng: RandomStream) -> Any:
        """One draw from a model's ``rng``, or from a NumPy generator."""

    @property
    def sd(self) -> float:
        """float: The theoretical standard deviation."""
        return math.sqrt(self.variance)

    def __add__(self, shift: float) -> Distribution:
        if as_float(shift) is None:
            return NotImplemented
        return Adjusted(self, shift=shift) if shift else self

    __radd__ = __add__

    def __repr__(self) -> str:
        shown = ", ".join(f"{name}={getattr(self, name):g}" for name in self._shown)
        return f"{type(self).__name__}({shown})"

    def _number(self, name: str, value: Any, *, positive: bool = False) -> float:
        return number(f"{type(self).__name__}: {name}", value, positive=positive)


class _Fixed(Distribution):
    """A distribution whose parameters a block copies, for speed, when the block is made."""

    def __setattr__(self, name: str, value: Any) -> None:
        if name in vars(self) and type(self).__module__.startswith("devs."):
            warnings.warn(
                f"{name} of {self!r} is being changed, but its other figures, and the blocks that "
                "have it, may keep to the old value. Make a new distribution; or for one that "
                "varies, give the block a function of rng",
                ModelWarning,
                stacklevel=2,
            )
        super().__setattr__(name, value)


class Constant(_Fixed):
    """A distribution that always gives the same value. Blocks accept the plain value too.

    Parameters
    ----------
    value : object
        The result of every draw. It need not be a number.

    Examples
    --------
    >>> from devs.distributions import Constant
    >>> Constant(4).mean, Constant(4).sd
    (4.0, 0.0)
    """

    def __init__(self, value: Any) -> None:
        self.value = value
        self.mean = self.lowest = _as_number(value)
        self.variance = 0.0

    def __call__(self, rng: RandomStream) -> Any:
        return self.value

    def __repr__(self) -> str:
        return f"Constant({reprlib.repr(self.value)})"


class Exponential(_Fixed):
    """The exponential distribution, which the gaps between Poisson arrivals follow.

    Give either ``mean`` or ``rate``. The result has both as attributes.

    Parameters
    ----------
    *unnamed
        Refused. The parameters must be given by name, since they are easily confused.
    mean : float, optional
        Mean of the draws, above 0.
    rate : float, optional
        Events per unit of time, above 0. It is ``1 / mean``.

    Raises
    ------
    TypeError
        Unless exactly one of ``mean`` and ``rate`` is given, by name and as a number.
    ValueError
        If it is not finite and above 0.

    Examples
    --------
    >>> from devs.distributions import Exponential
    >>> Exponential(mean=4).rate, Exponential(rate=0.5).mean
    (0.25, 2.0)
    """

    def __init__(self, *unnamed: float, mean: float | None = None, rate: float | None = None):
        if unnamed or (mean is None) == (rate is None):
            x = reprlib.repr(unnamed[0]) if unnamed else "2"
            raise TypeError(
                f"Exponential needs one of mean and rate, by name: Exponential(mean={x}) lasts "
                f"{x} on average; Exponential(rate={x}) happens {x} times in a unit of time"
            )
        if rate is None:
            self.mean = self._number("mean", mean, positive=True)
            self.rate = 1 / self.mean
        else:
            self.rate = self._number("rate", rate, positive=True)
            self.mean = self._number("1 / rate", 1 / self.rate)
        self.variance = self.mean * self.mean
        self._shown = ("mean",) if rate is None else ("rate",)

    def __call__(self, rng: RandomStream) -> float:
        return rng.exponential(self.mean)


class Uniform(_Fixed):
    """The continuous uniform distribution. For whole numbers, use `Choice`.

    Parameters
    ----------
    low : float
        Lower bound of the draws.
    high : float
        Upper bound of the draws, above ``low``.

    Raises
    ------
    TypeError
        If a bound is not a number.
    ValueError
        If a bound is not finite, or ``low`` is not below ``high``.

    Examples
    --------
    >>> from devs.distributions import Uniform
    >>> Uniform(2, 8).mean, Uniform(2, 8).variance
    (5.0, 3.0)
    """

    _shown = ("low", "high")

    def __init__(self, low: float, high: float) -> None:
        self.low = self.lowest = self._number("low", low)
        self.high = self._number("high", high)
        width = self._number("high - low", self.high - self.low, positive=True)
        self.mean, self.variance = self.low + width / 2, width * width / 12

    def __call__(self, rng: RandomStream) -> float:
        return rng.uniform(self.low, self.high)


class Triangular(Distribution):
    """The triangular distribution, for an estimate of the least, likeliest and greatest value.

    Parameters
    ----------
    low : float
        Lower bound of the draws.
    mode : float
        Where the density peaks. It may equal either bound.
    high : float
        Upper bound of the draws, above ``low``.

    Raises
    ------
    TypeError
        If a parameter is not a number.
    ValueError
        If one is not finite, or they are out of order.

    Examples
    --------
    >>> from devs.distributions import Triangular
    >>> Triangular(1, 2, 6).mean
    3.0
    """

    _shown = ("low", "mode", "high")

    def __init__(self, low: float, mode: float, high: float) -> None:
        a = self.low = self.lowest = self._number("low", low)
        c = self.mode = self._number("mode", mode)
        b = self.high = self._number("high", high)
        if not a <= c <= b or a == b:
            raise ValueError(
                f"Triangular takes low, mode and high in rising order, not {a:g}, {c:g}, {b:g}"
            )
        self.mean = (a + b + c) / 3
        self.variance = ((b - a) ** 2 - (c - a) * (b - c)) / 18

    def __call__(self, rng: RandomStream) -> float:
        return float(_generator(rng).triangular(self.low, self.mode, self.high))


class _ByMoments(Distribution):
    _shown: tuple[str, ...] = ("mean", "sd")

    def __init__(self, *unnamed: float, mean: float | None = None, sd: float | None = None):
        if unnamed or mean is None or sd is None:
            kind = type(self).__name__
            raise TypeError(f"{kind} needs its mean and sd, by name: {kind}(mean=5, sd=2)")
        self.mean = self._number("mean", mean, positive=self.lowest == 0)
        self.variance = self._number("sd", sd, positive=True) ** 2


class Normal(_ByMoments):
    """The normal distribution.

    Its draws can be negative, so blocks refuse it as a time. Use `Gamma` or `LogNormal` there.

    Parameters
    ----------
    *unnamed
        Refused. The parameters must be given by name, since they are easily confused.
    mean : float
        Mean of the draws, of either sign.
    sd : float
        Standard deviation, above 0.

    Raises
    ------
    TypeError
        Unless both ``mean`` and ``sd`` are given, by name and as numbers.
    ValueError
        If either is not finite, or is out of its range.

    Examples
    --------
    >>> from devs.distributions import Normal
    >>> height = Normal(mean=170, sd=10)
    >>> height.variance, height.lowest
    (100.0, -inf)
    """

    lowest = -math.inf

    def __call__(self, rng: RandomStream) -> float:
        return rng.normal(self.mean, self.sd)


class LogNormal(_ByMoments):
    """The log-normal distribution: positive, with a long upper tail.

    Parameters
    ----------
    *unnamed
        Refused. The parameters must be given by name, since they are easily confused.
    mean : float
        Mean of the draws themselves, not of their logarithm. It must be above 0.
    sd : float
        Standard deviation of the draws themselves, above 0.

    Raises
    ------
    TypeError
        Unless both ``mean`` and ``sd`` are given, by name and as numbers.
    ValueError
        If either is not finite, or is out of its range.

    Examples
    --------
    >>> import numpy as np
    >>> from devs.distributions import LogNormal
    >>> repair, rng = LogNormal(mean=5, sd=2), np.random.default_rng(1)
    >>> round(sum(repair(rng) for _ in range(1000)) / 1000)
    5
    """

    def __call__(self, rng: RandomStream) -> float:
        spread = math.log1p(self.variance / self.mean**2)
        return self.mean * math.exp(rng.normal(-spread / 2, math.sqrt(spread)))


class Gamma(_ByMoments):
    """The gamma distribution, given by its mean and standard deviation.

    Its draws are positive. It is nearly normal if ``sd`` is small beside ``mean``, and exponential
    if they are equal. Its shape is ``(mean / sd) ** 2``, and its scale ``sd ** 2 / mean``.

    Parameters
    ----------
    *unnamed
        Refused. The parameters must be given by name, since they are easily confused.
    mean : float
        Mean of the draws, above 0.
    sd : float
        Standard deviation, above 0.

    Raises
    ------
    TypeError
        Unless both ``mean`` and ``sd`` are given, by name and as numbers.
    ValueError
        If either is not finite, or is out of its range.

    Examples
    --------
    >>> from devs.distributions import Gamma
    >>> service = Gamma(mean=5, sd=2)
    >>> service.lowest, service.mean, service.variance
    (0.0, 5.0, 4.0)
    """

    def __call__(self, rng: RandomStream) -> float:
        scale = self.variance / self.mean
        return float(_generator(rng).gamma(self.mean / scale, scale))


class Erlang(Gamma):
    """The Erlang distribution: the sum of several independent exponential phases of equal mean.

    Parameters
    ----------
    phases : int
        Number of phases, from 1 up. The more there are, the less the draws vary.
    mean : float
        Mean of the whole sum, not of one phase. It must be above 0.

    Raises
    ------
    TypeError
        If a parameter is not a number.
    ValueError
        If one is not finite and above 0, or ``phases`` is not whole.

    Examples
    --------
    >>> from devs.distributions import Erlang
    >>> Erlang(4, mean=10).sd
    5.0
    """

    _shown = ("phases", "mean")

    def __init__(self, phases: int, *, mean: float) -> None:
        self.phases = int(self._number("phases", phases, positive=True))
        if self.phases != phases:
            raise ValueError(f"Erlang: phases must be a whole number, not {phases}; or use Gamma")
        super().__init__(mean=mean, sd=self._number("mean", mean) / math.sqrt(phases))


class Weibull(Distribution):
    """The Weibull distribution, often used for the life of a part.

    A draw exceeds x with the probability ``exp(-(x / scale) ** shape)``.

    Parameters
    ----------
    *unnamed
        Refused. The parameters must be given by name, since they are easily confused.
    shape : float
        At least 0.02. Above 1, a part wears out; below 1, it tends to fail early; and 1 gives
        the exponential distribution.
    scale : float
        The value below which 63% of the draws lie. It must be above 0.

    Raises
    ------
    TypeError
        Unless both ``shape`` and ``scale`` are given, by name and as numbers.
    ValueError
        If either is not finite, or is out of its range.

    Examples
    --------
    >>> from devs.distributions import Weibull
    >>> round(Weibull(shape=2, scale=100).mean, 1)
    88.6
    """

    _shown = ("shape", "scale")

    def __init__(self, *unnamed: float, shape: float | None = None, scale: float | None = None):
        if unnamed or shape is None or scale is None:
            raise TypeError("Weibull needs its shape and scale, by name: Weibull(shape=2, scale=5)")
        self.shape = self._number("shape", shape, positive=True)
        self.scale = self._number("scale", scale, positive=True)
        if self.shape < 0.02:
            raise ValueError(f"Weibull: shape must be 0.02 or more, not {shape}")
        first, second = (math.lgamma(1 + order / self.shape) for order in (1, 2))
        self.mean = self.scale * math.exp(first)
        self.variance = self.mean * self.mean * max(math.expm1(second - 2 * first), 0.0)

    def __call__(self, rng: RandomStream) -> float:
        return self.scale * math.pow(rng.exponential(), 1 / self.shape)


class Beta(Distribution):
    """The beta distribution, stretched to lie between two bounds.

    The mean lies ``alpha / (alpha + beta)`` of the way from ``low`` to ``high``. The greater the
    sum of the two shapes, the closer the draws keep to the mean.

    Parameters
    ----------
    alpha : float
        First shape parameter, above 0. Raising it moves the draws towards ``high``.
    beta : float
        Second shape parameter, above 0. Raising it moves the draws towards ``low``.
    low : float, default 0
        Lower bound of the draws.
    high : float, default 1
        Upper bound of the draws, above ``low``.

    Raises
    ------
    TypeError
        If a parameter is not a number.
    ValueError
        If one is not finite, or is out of its range.

    Examples
    --------
    >>> from devs.distributions import Beta
    >>> Beta(2, 6, low=10, high=30).mean
    15.0
    """

    _shown = ("alpha", "beta", "low", "high")

    def __init__(self, alpha: float, beta: float, low: float = 0.0, high: float = 1.0) -> None:
        a = self.alpha = self._number("alpha", alpha, positive=True)
        b = self.beta = self._number("beta", beta, positive=True)
        self.low = self.lowest = self._number("low", low)
        self.high = self._number("high", high)
        width = self._number("high - low", self.high - self.low, positive=True)
        self.mean = self.low + width * (a / (a + b))
        self.variance = width * width * (a / (a + b)) * (b / (a + b)) / (a + b + 1)

    def __call__(self, rng: RandomStream) -> float:
        share = float(_generator(rng).beta(self.alpha, self.beta))
        return self.low + (self.high - self.low) * share


class Adjusted(Distribution):
    """0 with the chance ``zeros``, and otherwise ``shift`` plus a draw from ``distribution``."""

    def __init__(self, distribution: Distribution, shift: float = 0.0, zeros: float = 0.0) -> None:
        self.distribution, self.shift, self.zeros = distribution, number("a shift", shift), zeros
        mean, lowest = self.shift + distribution.mean, self.shift + distribution.lowest
        self.mean = (1 - zeros) * mean
        self.variance = (1 - zeros) * (distribution.variance + zeros * mean * mean)
        self.lowest = min(lowest, 0.0) if zeros else lowest

    def __call__(self, rng: RandomStream) -> Any:
        if self.zeros and rng.random() < self.zeros:
            return 0.0
        return self.shift + self.distribution(rng)

    def __repr__(self) -> str:
        shift = f"{self.shift:g} + " if self.shift else ""
        zeros = f"{100 * self.zeros:.3g}% zeros, else " if self.zeros else ""
        return f"{zeros}{shift}{self.distribution!r}"


class Choice(Distribution):
    """A discrete distribution: each draw is one of the given values.

    Parameters
    ----------
    values : iterable or dict
        A list of values, whose entries are equally likely, as for resampling measurements. Or a
        dict of values and their probabilities, which must add up to 1. The values need not be
        numbers. The masked entries of a masked array are left out.

    Attributes
    ----------
    values : list
        The values that can be drawn.
    chances : list of float
        The probability of each, in the same order.

    Raises
    ------
    TypeError
        If ``values`` is a whole DataFrame, or a probability is not a number.
    ValueError
        If ``values`` is empty, a string or a set, or the probabilities are negative or do not
        add up to 1. Also for a Series that may hold counts or shares of its labels.

    Examples
    --------
    >>> import numpy as np
    >>> from devs.distributions import Choice
    >>> Choice({1: 0.75, 5: 0.25}).mean
    2.0
    >>> Choice(["tea", "coffee"])(np.random.default_rng(1))
    'coffee'
    """

    def __init__(self, values: Iterable[Any] | Mapping[Any, float]) -> None:
        _refuse_tables(values)
        array: Any = values
        if hasattr(type(array), "compressed") and array.ndim == 1:  # a masked array
            values = array.compressed()
        is_plural = isinstance(values, Iterable) and not isinstance(values, str | set | frozenset)
        self.values = list(values) if is_plural else []
        if not self.values:
            raise ValueError(
                "Choice takes a list of values, or a dict of values and their chances, "
                f"not {reprlib.repr(values)}"
            )
        self.chances = [1 / len(self.values)] * len(self.values)
        if isinstance(values, Mapping):
            self.chances = [self._number(f"the chance of {v!r}", values[v]) for v in self.values]
            if min(self.chances) < 0 or abs(math.fsum(self.chances) - 1) > 1e-9:
                raise ValueError(
                    "the chances must be 0 or more and add up to 1, but "
                    f"{reprlib.repr(values)} adds up to {math.fsum(self.chances):.10g}"
                )
        self._edges = list(accumulate(self.chances))
        numbers = [_as_number(value) for value in self.values]
        pairs = list(zip(numbers, self.chances, strict=True))
        self.mean = sum(value * chance for value, chance in pairs)
        self.variance = sum((value - self.mean) ** 2 * chance for value, chance in pairs)
        self.lowest = math.nan if any(map(math.isnan, numbers)) else min(numbers)

    def __call__(self, rng: RandomStream) -> Any:
        return self.values[bisect_right(self._edges, rng.random() * self._edges[-1])]

    def __repr__(self) -> str:
        if len(set(self.chances)) == 1:
            return f"Choice({reprlib.repr(self.values)})"
        return f"Choice({reprlib.repr(dict(zip(self.values, self.chances, strict=True)))})"


def _as_number(value: Any) -> float:
    return math.nan if (real := as_float(value)) is None else real


def _refuse_tables(values: Any) -> None:
    """Refuse a pandas object whose labels, and not its contents, may be the values meant."""
    if hasattr(values, "columns"):
        raise TypeError("Choice takes one column of a DataFrame, as Choice(frame['minutes'])")
    if not hasattr(values, "to_dict") or not len(values):
        return
    numbers = [_as_number(value) for value in values]
    if not all(each >= 0 for each in numbers):
        return
    labels, total = values.index, math.fsum(numbers)
    kind = getattr(labels.dtype, "kind", None)
    is_labelled = kind != "M" and list(labels) != list(range(len(labels)))
    # The row numbers that remain after a filter are labels too, but of no meaning.
    has_categories = is_labelled and (labels.name is not None or kind != "i")
    is_unnamed = values.name in (None, "count", "proportion", "size")
    are_whole = all(each.is_integer() for each in numbers)
    are_counts = is_unnamed and (has_categories or (is_labelled and are_whole))
    are_shares = len(numbers) > 1 and abs(total - 1) < 1e-9
    if has_categories or (is_labelled and is_unnamed):  # rounded shares, or percentages
        are_shares = any(abs(total / whole - 1) < 0.015 for whole in (1, 100))
    are_counts |= values.name in ("count", "proportion") and labels.name is not None
    if are_counts or are_shares:
        raise ValueError(
            "Choice cannot tell whether this Series holds the values or their chances. To draw its "
            "labels, give (series / series.sum()).to_dict(); to draw its contents, series.to_list()"
        )


def _generator(rng: RandomStream) -> Any:
    return getattr(rng, "generator", rng)
