"""The parameters of two sites. Vectors are (x1, x2, x3, x4): predators, then prey, of each site."""

import math
import sys
from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, model_validator

from ecology.scenario import BaseScenario, Name
from ecology.schema import is_whole, number, one_of, refusal
from ecology.two_sites._two_sites import Equations

Four = tuple[float, float, float, float]

TYPES = ("I", "II", "III", "IV", "V", "VI", "VII")
VARIANTS = ("none", "R", "S", "A", "B", "D")
K_SETS: dict[str, Four] = {
    "set1": (0.5, 0.5, 0.5, 0.5),
    "set2": (0.9, 0.0, 0.9, 0.0),
    "set3": (0.0, 0.9, 0.0, 0.9),
    "set4": (0.9, 0.1, 0.9, 0.1),
    "set5": (0.1, 0.9, 0.1, 0.9),
    "set9": (0.0, 0.0, 0.5, 0.5),
    "set10": (0.0, 0.5, 0.5, 0.0),
    "set11": (0.1, 0.1, 0.9, 0.9),
    "set12": (0.1, 0.9, 0.9, 0.1),
}
STARTS: dict[str, Four] = {
    "a": (0.0, 0.0, 4.0, 4.0),
    "b": (2.0, 2.0, 2.0, 2.0),
    "r1": (2.0, 2.0, 0.0, 0.0),
    "r2": (2.0, 2.0, 2.0, 0.0),
    "r3": (2.0, 2.0, 0.0, 2.0),
    "r4": (2.0, 2.0, 2.0, 2.0),
}
MAX_SAMPLES = 1_000_000
MAX_STEPS = 100_000_000


def _four(low: float, high: float, named: Mapping[str, Four] | None = None) -> BeforeValidator:
    """Four numbers in the closed range, or the name of a published set of four."""
    names = named or {}
    allowed = f"a list of four numbers from {low:g} to {high:g}"
    allowed += f", or one of {', '.join(names)}" if names else ""

    def check(value: Any) -> tuple[float, ...]:
        if isinstance(value, str) and (name := "".join(value.lower().split())) in names:
            return names[name]
        if isinstance(value, list | tuple) and len(value) == 4:
            parts = [part for part in value if type(part) is int or isinstance(part, float)]
            if sum(low <= part <= high for part in parts) == 4:
                return tuple(map(float, parts))
        raise refusal(allowed, value)

    return BeforeValidator(check)


def _dispersal(value: Any) -> str:
    if is_whole(value, 1, len(TYPES)):
        value = str(int(value))
    for place, numeral in enumerate(TYPES, 1):
        if isinstance(value, str) and value.strip().upper() in (numeral, str(place)):
            return numeral
    raise refusal(f"one of {', '.join(TYPES)}", value)


def _variant(value: Any) -> str:
    for variant in VARIANTS:
        if isinstance(value, str) and value.strip().lower() == variant.lower():
            return variant
    raise refusal(f"one of {', '.join(VARIANTS)} (class C is k = set9 to set12)", value)


class Scenario(BaseScenario):
    """The parameters of two Lotka-Volterra sites joined by dispersal.

    The predators of site 1 follow ``dx1/dt = a1 x1 + b1 x1 x2 - D1 + D3``, where Di is the outflow
    of population i, and the others likewise. Every four numbers are in the order (x1, x2, x3, x4):
    the predators and the prey of site 1, then of site 2. :doc:`/ecology/two-sites` has the types of
    dispersal, the variants and the named sets.

    Attributes
    ----------
    format : int
        The version of the file layout, which is 1.
    system : str
        Always "two-sites".
    name : str
        Shown in results.
    description : str
        Free text.
    model : {"rk4", "scipy", "qss1", "qss2"}
        The solver; "rk4" by default.
    run : RunSettings
        It has no effect, since nothing is random.
    dispersal : str
        The type of dispersal, from "I" (the default) to "VII". A number from 1 to 7 is accepted
        too.
    k : four floats
        The strengths of dispersal, from 0 to 100, or at most 1 for types IV and V. The name of a
        set, such as "set4", is accepted too. All are 0.5 by default.
    start : four floats
        The populations at time 0, or a name such as "b". By default (0, 0, 4, 4).
    variant : {"none", "R", "S", "A", "B", "D"}
        One of the paper's classes, which may override ``a`` and ``b``; "none" by default.
    a : four floats
        The growth rates without the other species; by default (-1, 1, -1, 1).
    b : four floats
        The effects of the other species; by default (1, -1, 1, -1).
    reading : {"plain", "exact", "printed"}
        How the outflows of type IV are computed; "plain" by default.
    duration : float
        The length of the run; 200 by default.
    sample_every : float
        The longest time between samples; 0.05 by default. A run has at most a million.
    limit : float
        A population above this, outside a refuge, ends the run; 100 by default.
    step : float
        The step of "rk4", and of "scipy" in variant D; 0.01 by default.
    tolerance : float
        The relative tolerance of "scipy"; 1e-10 by default.
    quantum : float or None
        The quantum, relative to the population. None means 0.002 for "qss1" and 0.0001 for "qss2".

    Raises
    ------
    pydantic.ValidationError
        If a key is unknown or a value is not allowed. Also if ``duration`` holds more than 1e8 of
        the fixed ``step``, of the quantum ("qss1") or of its square root ("qss2").

    Examples
    --------
    >>> from ecology.two_sites import Scenario
    >>> scenario = Scenario(dispersal=3, k="set4", variant="R")
    >>> scenario.dispersal, scenario.k, scenario.has_refuge
    ('III', (0.9, 0.1, 0.9, 0.1), True)
    """

    system: Name = "two-sites"
    name: Name = "two-sites"
    model: Name = "rk4"
    dispersal: Annotated[str, BeforeValidator(_dispersal)] = Field(
        default="I", description="the dispersal type, I to VII"
    )
    k: Annotated[Four, _four(0, 100, K_SETS)] = Field(
        default=K_SETS["set1"], description='strengths of dispersal, or a k-set such as "set4"'
    )
    start: Annotated[Four, _four(0, 10_000, STARTS)] = Field(
        default=STARTS["a"], description='populations at time 0, or "a", "b", "r1" to "r4"'
    )
    variant: Annotated[str, BeforeValidator(_variant)] = Field(
        default="none", description="the class: none, R, S, A, B or D; it overrides a and b"
    )
    a: Annotated[Four, _four(-100, 100)] = Field(
        default=(-1.0, 1.0, -1.0, 1.0), description="growth without the other species"
    )
    b: Annotated[Four, _four(-100, 100)] = Field(
        default=(1.0, -1.0, 1.0, -1.0), description="the effect of the other species"
    )
    reading: Annotated[str, one_of("plain", "exact", "printed")] = Field(
        default="plain", description="of type IV: plain, exact (no cancellation) or printed"
    )
    duration: Annotated[float, number(0.001, 100_000)] = 200.0
    sample_every: Annotated[float, number(0.0001, 1000)] = 0.05
    limit: Annotated[float, number(1, 1_000_000)] = Field(
        default=100.0, description="a population above this, outside a refuge, ends the run"
    )
    step: Annotated[float, number(1e-6, 1)] = Field(
        default=0.01, description="of rk4, and of scipy in class D"
    )
    tolerance: Annotated[float, number(1e-13, 0.01)] = Field(
        default=1e-10, description="of scipy, relative"
    )
    quantum: Annotated[float, number(1e-9, 0.1)] | None = Field(
        default=None, examples=[0.0001], description="relative; 0.002 for qss1, 0.0001 for qss2"
    )

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.dispersal in ("IV", "V") and max(self.k) > 1:
            raise ValueError(f"k must be at most 1 for type {self.dispersal}, not {max(self.k):g}")
        if any(size > limit for size, limit in zip(self.start, self.limits, strict=True)):
            raise ValueError(f"start is already above limit, {self.limit:g}; raise limit")
        if self.duration / self.sample_every > MAX_SAMPLES:
            raise ValueError(f"duration / sample_every must be at most {MAX_SAMPLES:,}")
        if self.has_fixed_step and self.duration / self.step > MAX_STEPS:
            raise ValueError(f"duration / step must be at most {MAX_STEPS:,}")
        order = {"qss1": 1, "qss2": 2}.get(self.model)
        if order and self.duration / self.relative_quantum(order) ** (1 / order) > MAX_STEPS:
            root = "quantum" if order == 1 else "sqrt(quantum)"
            raise ValueError(f"duration / {root} must be at most {MAX_STEPS:,} for {self.model}")
        return self

    def relative_quantum(self, order: int) -> float:
        """The relative quantum: ``quantum``, or the default for a QSS method of this order.

        :meta private:
        """
        return self.quantum or (2e-3 if order == 1 else 1e-4)

    @property
    def has_fixed_step(self) -> bool:
        """Whether the solver uses ``step``.

        :meta private:
        """
        return self.model == "rk4" or (self.model == "scipy" and self.variant == "D")

    @property
    def has_refuge(self) -> bool:
        """Whether site 2 is a refuge, as in the variants R and S."""
        return self.variant in ("R", "S")

    @property
    def limits(self) -> Four:
        """The size at which each population counts as divergent. A refuge has none.

        :meta private:
        """
        second = sys.float_info.max if self.has_refuge else self.limit
        return (self.limit, self.limit, second, second)

    def coefficients(self) -> tuple[list[float], list[float]]:
        """Give the coefficients that the equations use.

        Returns
        -------
        a, b : list of float
            The keys ``a`` and ``b``, with the changes that ``variant`` makes.
        """
        a, b = list(self.a), list(self.b)
        if self.has_refuge:
            b[2:] = 0.0, 0.0
        if self.variant == "S":
            a[2:] = 0.0, 0.0
        a[1] = {"A": 0.8, "B": 1.2}.get(self.variant, a[1])
        return a, b

    def equations(self) -> Equations:
        """The compiled right-hand side of the equations.

        :meta private:
        """
        return Equations(
            *self.coefficients(),
            self.k,
            TYPES.index(self.dispersal) + 1,
            better_only=self.variant == "D",
            swapped=self.reading == "printed",
            careful=self.reading == "exact",
        )

    def times(self) -> NDArray[np.float64]:
        """The times of the samples: evenly spaced, and ``sample_every`` apart at most.

        :meta private:
        """
        count = math.ceil(round(self.duration / self.sample_every, 7))
        return np.round(np.linspace(0, self.duration, count + 1), 10)
