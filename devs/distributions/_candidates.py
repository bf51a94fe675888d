"""The families that ``fit`` tries, and their estimation by maximum likelihood."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special, stats

from devs.distributions._sample import Floats, Sample
from devs.distributions.families import (
    Adjusted,
    Beta,
    Distribution,
    Exponential,
    Gamma,
    LogNormal,
    Normal,
    Triangular,
    Uniform,
    Weibull,
)


class Candidate(NamedTuple):
    """A fitted distribution. ``frozen`` is SciPy's form of it, but for the share of ``zeros``."""

    distribution: Distribution
    frozen: Any
    zeros: float
    parameters: int
    log_likelihood: float

    def cdf(self, values: Floats) -> Floats:
        return np.asarray(self.zeros * (values >= 0) + (1 - self.zeros) * self.frozen.cdf(values))


class _Family(NamedTuple):
    """``arguments`` maps any real numbers, best near 0, to SciPy's shapes, location and scale."""

    scipy: Any
    parameters: int
    arguments: Callable[..., tuple[float, ...]]
    ours: Callable[..., Distribution]


def candidates(sample: Sample) -> Iterator[Candidate]:
    """Each family that can give these values. None of them is negative unless a value is."""
    has_zeros = sample.values[0] == 0
    if sample.step or not has_zeros:
        yield from _fitted(sample, 0)
    if has_zeros:
        rest = Sample(sample.values[1:], sample.counts[1:], sample.step)
        yield from _fitted(rest, int(sample.counts[0]))


def _fitted(sample: Sample, zeros: int) -> Iterator[Candidate]:
    """The families for a sample from which so many zeros were taken, to be a part of their own."""
    likelihood = sample.likelihood()
    size, share = sample.size, zeros / (zeros + sample.size)
    of_zeros = zeros * math.log(share) + size * math.log1p(-share) if zeros else 0.0

    def rounded_to_zero(family: _Family, arguments: tuple[float, ...]) -> float:
        return family.scipy.cdf(sample.step / 2, *arguments) if zeros and sample.step else 0.0

    def cost(point: Floats, family: _Family) -> float:
        arguments = family.arguments(*point)
        mean = likelihood(family.scipy, *arguments) / size
        mean -= np.log1p(-rounded_to_zero(family, arguments))
        return -mean if np.isfinite(mean) else 1e100

    for family in _families(sample):
        count = family.parameters
        if count + 1 >= sample.values.size:
            continue
        found = optimize.minimize(
            cost,
            np.zeros(count),
            (family,),
            "Nelder-Mead",
            bounds=[(-20, 20)] * count,
            options={
                "initial_simplex": np.vstack([np.zeros(count), np.eye(count) / 2]),
                "xatol": 1e-3 if count <= 2 else math.inf,
                "fatol": 1e-4 / size if count <= 2 else 1e-2 / size,
                "maxfev": 100 * count,
            },
        )
        arguments = tuple(map(float, family.arguments(*found.x)))
        hidden = rounded_to_zero(family, arguments)
        if found.fun >= 1e100 or hidden > share:
            continue
        try:
            distribution = family.ours(*arguments)
        except (ValueError, ArithmeticError):  # The search has run off to a degenerate form.
            continue
        if extra := float((share - hidden) / (1 - hidden)):
            distribution = Adjusted(distribution, zeros=extra)
        frozen, total = family.scipy(*arguments), of_zeros - size * float(found.fun)
        yield Candidate(distribution, frozen, extra, count + bool(zeros), total)


def _families(sample: Sample) -> Iterator[_Family]:
    values, mean, sd = sample.values, sample.mean, sample.sd
    # A bound keeps a gap from the outermost value, or the likelihood could grow without limit.
    top = values[-1] + (sample.step / 4 or values[-1] - values[-2])
    bottom = values[0] - (sample.step / 4 or values[1] - values[0])
    floor = 0.0 if values[0] >= 0 else -math.inf
    if sample.step:  # There is no such risk, and the bound may lie anywhere in the value's span.
        bottom, top = bottom + sample.step / 2, top - sample.step / 2

    def low(x: float) -> float:
        reach, room = sample.step + sd / 4, bottom - floor
        if room == math.inf or room <= 0:
            return float(max(bottom - reach * (x + 1) ** 2, floor))
        # It turns back at the floor, since a flat stretch beyond would trap the search.
        share = math.sin((x + 1) * math.sqrt(min(reach / room, 0.5))) ** 2
        return floor if share > 0.999 else float(bottom - room * share)

    def high(x: float) -> float:
        return float(top + (sample.step + sd / 4) * (x + 1) ** 2)

    def uniform(x: float, y: float) -> tuple[float, ...]:
        return low(x), high(y) - low(x)

    def beta(a: float, b: float, x: float, y: float) -> tuple[float, ...]:
        start, width = uniform(x, y)
        middle = (mean - start) / width
        total = max(middle * (1 - middle) * (width / sd) ** 2 - 1, 0.1) * np.exp(b)
        middle = special.expit(special.logit(middle) + a / 4)
        return middle * total, (1 - middle) * total, start, width

    def triangle(c: float, x: float, y: float) -> tuple[float, ...]:
        start, width = uniform(x, y)
        peak = np.clip(3 * (mean - start) / width - 1, 0.05, 0.95)
        return special.expit(special.logit(peak) + c), start, width

    if floor == 0:
        yield from _from_a_start(sample, lambda: 0.0, 0)
    else:
        yield _Family(
            stats.norm,
            2,
            lambda m, s: (mean + sd * m, sd * np.exp(s)),
            lambda loc, scale: Normal(mean=loc, sd=scale),
        )
    if bottom > floor and values[0] != 0:
        yield from _from_a_start(sample, low, 1)
    yield _Family(stats.uniform, 2, uniform, lambda loc, scale: Uniform(loc, loc + scale))
    yield _Family(
        stats.triang,
        3,
        triangle,
        lambda c, loc, scale: Triangular(loc, loc + c * scale, loc + scale),
    )
    yield _Family(stats.beta, 4, beta, lambda a, b, loc, scale: Beta(a, b, loc, loc + scale))


def _from_a_start(sample: Sample, start: Callable[..., float], extra: int) -> Iterator[_Family]:
    """The families without an upper bound. ``start`` takes ``extra`` parameters."""

    def moments(m: float, s: float, *rest: float) -> tuple[float, float, float]:
        """The start, the mean beyond it, and the ratio of the sd to that."""
        loc = start(*rest)
        ratio = sample.sd / (sample.mean - loc)
        return loc, (sample.mean - loc) * np.exp(m * min(ratio, 1)), ratio * np.exp(s)

    def exponential(m: float, *rest: float) -> tuple[float, ...]:
        loc = start(*rest)
        return loc, (sample.mean - loc) * np.exp(m)

    def gamma(*point: float) -> tuple[float, ...]:
        loc, mean, ratio = moments(*point)
        return ratio**-2, loc, mean * ratio**2

    def log_normal(*point: float) -> tuple[float, ...]:
        loc, mean, ratio = moments(*point)
        return np.sqrt(np.log1p(ratio**2)), loc, mean / np.sqrt(1 + ratio**2)

    def weibull(*point: float) -> tuple[float, ...]:
        loc, mean, ratio = moments(*point)
        return 1 / ratio, loc, mean / special.gamma(1 + ratio)

    yield _Family(
        stats.expon, 1 + extra, exponential, lambda loc, scale: loc + Exponential(mean=scale)
    )
    yield _Family(
        stats.gamma,
        2 + extra,
        gamma,
        lambda a, loc, scale: loc + Gamma(mean=a * scale, sd=math.sqrt(a) * scale),
    )
    yield _Family(stats.lognorm, 2 + extra, log_normal, _log_normal)
    yield _Family(
        stats.weibull_min,
        2 + extra,
        weibull,
        lambda c, loc, scale: loc + Weibull(shape=c, scale=scale),
    )


def _log_normal(s: float, loc: float, scale: float) -> Distribution:
    mean = scale * math.exp(s * s / 2)
    return loc + LogNormal(mean=mean, sd=mean * math.sqrt(math.expm1(s * s)))
