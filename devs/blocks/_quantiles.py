"""SciPy's quantile functions for arrays, where they give the very bits that single calls give.

Most do, being made of ufuncs. Powers are the exception: NumPy raises a single number with
libm's ``pow``, and an array by short cuts and vector code. ``float_power`` always uses ``pow``.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
Quantiles = Callable[[_Floats], _Floats]

_WITHOUT_POWERS = {
    *("alpha", "anglit", "bradford", "cauchy", "cosine", "genextreme", "genlogistic", "genpareto"),
    *("gompertz", "gumbel_l", "gumbel_r", "halfcauchy", "halflogistic", "hypsecant", "invgamma"),
    *("johnsonsb", "johnsonsu", "laplace_asymmetric", "levy", "levy_l", "lomax", "reciprocal"),
    *("rv_histogram", "truncexpon", "truncnorm", "tukeylambda"),
}


def quantile_functions(name: str, family: Any, shapes: list[Any]) -> Iterator[Quantiles]:
    """The functions that may equal the family's own, the quickest first."""
    from scipy.special import log1p

    if name == "weibull_min":
        yield lambda q: np.float_power(-log1p(-q), 1.0 / shapes[0])
    elif name == "weibull_max":
        yield lambda q: -np.float_power(-np.log(q), 1.0 / shapes[0])
    elif name == "pareto":
        yield lambda q: np.float_power(1 - q, -1.0 / shapes[0])
    elif name == "truncnorm":
        yield from _of_truncated_normal(*shapes)
    if name in _WITHOUT_POWERS:
        yield lambda q: family._ppf(q, *shapes)


def _of_truncated_normal(a: Any, b: Any) -> Iterator[Quantiles]:
    """SciPy's formula, with what depends on the bounds alone worked out once."""
    from scipy import special, stats

    log_mass = getattr(stats._continuous_distns, "_log_gauss_mass", None)
    if log_mass is None:
        return
    mass, is_left = log_mass(np.atleast_1d(a), np.atleast_1d(b)), bool(a < 0)
    tail = special.log_ndtr(a if is_left else -b)

    def quantiles(q: _Floats) -> Any:
        inside = (np.log(q) if is_left else np.log1p(-q)) + mass
        high, low = np.maximum(tail, inside), np.minimum(tail, inside)
        x = special.ndtri_exp(np.log1p(np.exp(low - high)) + high)  # as logsumexp has it
        return x if is_left else -x

    yield quantiles
