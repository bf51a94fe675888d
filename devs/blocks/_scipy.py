"""Chooses how to draw from a SciPy distribution, with the results of its ``rvs`` but not the cost.

``rvs`` checks its arguments, calls the family's ``_rvs``, and scales and shifts the result. From
the quickest down, a block may instead

1. call the C function of NumPy that ``_rvs`` ends in;
2. if ``_rvs`` inverts the distribution function, look the result up in a table made in advance;
3. call ``_rvs`` itself, with arguments that were checked once.

All three rest on SciPy's internals, so a way is taken only after it has matched ``rvs`` on a
scratch stream. A class that is not SciPy's own may count or record its draws, and is never tried.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from devs.blocks._draws import Draws, Inverted, Real, Way, Whole
from devs.blocks._quantiles import Quantiles, quantile_functions
from devs.model._stream import RandomStream, Variate

Draw = Callable[[RandomStream], Any]

# By family: the variate that takes its shape parameters, and a function to apply to that.
_REAL: dict[str, tuple[Variate, Any]] = {
    "beta": (Variate.BETA, None),
    "chi": (Variate.CHISQUARE, "sqrt"),
    "chi2": (Variate.CHISQUARE, None),
    "erlang": (Variate.STANDARD_GAMMA, None),
    "expon": (Variate.STANDARD_EXPONENTIAL, None),
    "f": (Variate.F, None),
    "gamma": (Variate.STANDARD_GAMMA, None),
    "gibrat": (Variate.STANDARD_NORMAL, "exp"),
    "halfnorm": (Variate.STANDARD_NORMAL, "abs"),
    "invgauss": (Variate.WALD, None),
    "laplace": (Variate.LAPLACE, None),
    "logistic": (Variate.LOGISTIC, None),
    "lognorm": (Variate.STANDARD_NORMAL, "exp"),
    "maxwell": (Variate.CHISQUARE, "sqrt"),
    "norm": (Variate.STANDARD_NORMAL, None),
    "rayleigh": (Variate.CHISQUARE, "sqrt"),
    "t": (Variate.STANDARD_T, None),
    "triang": (Variate.TRIANGULAR, None),
    "uniform": (Variate.RANDOM, None),
    "wald": (Variate.WALD, None),
}
_WHOLE = {
    "bernoulli": Variate.BINOMIAL,
    "binom": Variate.BINOMIAL,
    "geom": Variate.GEOMETRIC,
    "nbinom": Variate.NEGATIVE_BINOMIAL,
    "poisson": Variate.POISSON,
    "randint": Variate.INTEGERS,
}
# The first parameter of the variate, where the family fixes it.
_FIXED = {"bernoulli": 1, "gibrat": 1, "maxwell": 3, "rayleigh": 2, "wald": 1}

# A formula that SciPy has changed may differ in the last bit of a few draws only, so the first
# trial of a compiled way is long. The others show that it suits the parameters.
_LONG_TRIAL, _SHORT_TRIAL = 128, 4
_passed: set[tuple[type, int]] = set()


def draws_from(frozen: Any) -> Draws:
    """Draws that equal ``frozen.rvs(random_state=rng.generator)``, even if it is altered later."""
    return Draws(lambda: (quickest_way(frozen), *_parameters_of(frozen)))


def quickest_way(frozen: Any) -> Draw:
    """A function of a stream that does what ``frozen.rvs`` does with its generator."""
    # Whatever is wrong with the distribution, rvs will say so at the draw.
    with suppress(Exception):
        if parts := _parts(frozen):
            for rank, way in enumerate(_ways(*parts)):
                key = type(parts[0]), rank
                is_new = isinstance(way, Way) and key not in _passed
                if _matches(way, frozen, _LONG_TRIAL if is_new else _SHORT_TRIAL):
                    if is_new:
                        _passed.add(key)
                    return way
    return partial(_by_rvs, frozen)


def _parameters_of(frozen: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """The two dicts that change if the distribution's parameters do."""
    return (vars(frozen), frozen.kwds) if _is_frozen(frozen) else ({}, {})


def _by_rvs(frozen: Any, rng: RandomStream) -> Any:
    return frozen.rvs(random_state=rng.generator)


def _is_scipys(value: object) -> bool:
    return type(value).__module__.startswith("scipy.stats.")


def _is_frozen(value: Any) -> bool:
    names = ("rv_frozen", "rv_continuous_frozen", "rv_discrete_frozen")
    return _is_scipys(value) and type(value).__name__ in names and type(value.kwds) is dict


def _parts(frozen: Any) -> tuple[Any, list[Any], Any, Any] | None:
    """The family, shapes, location and scale, if ``rvs`` is the usual one and draws one number."""
    family, args, kwds = frozen, (), {}
    if _is_frozen(frozen):
        family, args, kwds = frozen.dist, frozen.args, frozen.kwds
    if not _is_scipys(family):
        return None

    from scipy.stats import rv_continuous, rv_discrete

    is_usual = (
        type(family).rvs in (rv_continuous.rvs, rv_discrete.rvs)
        and not {"rvs", "_rvs", "_ppf"} & {*vars(frozen), *vars(family)}
        and type(args) is tuple
        and all(isinstance(each, int | float | np.number) for each in (*args, *kwds.values()))
    )
    if not is_usual:
        return None
    shapes, loc, scale, size = family._parse_args_rvs(*args, **kwds)
    return (family, shapes, loc[()], scale[()]) if size == () and scale > 0 else None


def _ways(family: Any, shapes: list[Any], loc: Any, scale: Any) -> Iterator[Draw]:
    """The ways worth a trial, the quickest first."""
    from scipy.stats import rv_discrete

    name = type(family).__name__.removesuffix("_gen")
    if all(each.dtype.kind == "i" or each.dtype == float for each in (*shapes, loc, scale)):
        numbers = [_FIXED[name]] if name in _FIXED else []
        numbers += [each.item() for each in shapes]
        if name in _REAL:
            kind, then = _REAL[name]
            a, b, *_ = *numbers, 0, 0
            yield Real(loc, scale, kind, a, b, then)
        # Within these bounds, no draw is too large for a double.
        is_modest = all(each == 0 or 1e-6 <= abs(each) <= 1e9 for each in (*numbers, loc))
        if name in _WHOLE and is_modest and loc == int(loc):
            yield Whole(int(loc), _WHOLE[name], *numbers)
        for quantiles in quantile_functions(name, family, shapes):
            yield Inverted(partial(_scaled, quantiles, loc, scale))
    is_whole = isinstance(family, rv_discrete) and name != "rv_sample"
    if type(family)._rvs is rv_discrete._rvs:
        yield partial(_unchecked, partial(_by_inversion, family, shapes), loc, scale, is_whole)
    yield partial(_unchecked, partial(family._rvs, *shapes, size=()), loc, scale, is_whole)


def _by_inversion(family: Any, shapes: list[Any], random_state: np.random.Generator) -> Any:
    """The ``_rvs`` that families inherit, less the argument checks of NumPy's ``uniform``."""
    return family._ppf(np.array(random_state.random()), *shapes)


def _scaled(quantiles: Quantiles, loc: Any, scale: Any, uniforms: Any) -> Any:
    with np.errstate(all="ignore"):  # some of these may never be drawn
        return quantiles(uniforms) * scale + loc


def _unchecked(draw: Any, loc: Any, scale: Any, is_whole: bool, rng: RandomStream) -> Any:
    value = draw(random_state=rng.generator) * scale + loc
    return int(value) if is_whole else value


def _matches(way: Draw, frozen: Any, draws: int) -> bool:
    """Whether the way gives the values and types that ``rvs`` gives, and leaves the same state."""
    theirs, ours = np.random.default_rng(0), np.random.default_rng(0)
    # First, so that NumPy and SciPy have accepted the parameters before any C code has them.
    expected = [frozen.rvs(random_state=theirs) for _ in range(draws)]
    stream: Any = RandomStream(frozen)
    stream.__setstate__((None, ours, None))
    try:
        found = [way(stream) for _ in range(draws)]
    except Exception:
        return False
    return (
        found == expected
        and [*map(type, found)] == [*map(type, expected)]
        and ours.bit_generator.state == theirs.bit_generator.state
    )
