"""Probability distributions for times and attributes, and `fit`, which finds one for data.

``distribution(rng)`` is one draw. A parameter that could be mistaken for another, such as a rate
for a mean, must be given by name.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from devs.distributions.families import (
    Beta,
    Choice,
    Constant,
    Distribution,
    Erlang,
    Exponential,
    Gamma,
    LogNormal,
    Normal,
    Triangular,
    Uniform,
    Weibull,
)
from devs.distributions.families import _ByMoments as _ByMoments

if TYPE_CHECKING:
    from devs.distributions.empirical import Empirical
    from devs.distributions.fitting import Fit, fit

__all__ = [
    "Beta",
    "Choice",
    "Constant",
    "Distribution",
    "Empirical",
    "Erlang",
    "Exponential",
    "Fit",
    "Gamma",
    "LogNormal",
    "Normal",
    "Triangular",
    "Uniform",
    "Weibull",
    "fit",
]

# These need NumPy, which a model that only draws should not wait for.
_LAZY = {"Empirical": "empirical", "Fit": "fitting", "fit": "fitting"}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _LAZY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_LAZY[name]}"), name)

    def __dir__() -> list[str]:
        return [*globals(), *_LAZY]
