"""The rates that all four models share. The defaults are those of Donalson et al. (2004)."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from ecology.schema import Section, number

# The published departure rate is infinite where there is no food. This keeps it finite.
SHORTEST_STAY = 1e-9


class Parameters(Section):
    """Lengths are in mm, times in days and areas in cells."""

    settlement_rate: Annotated[float, number(1e-6, 100)] = Field(
        default=1.0, description="sigma: mussels that try to settle, per cell and day"
    )
    settlement_size: Annotated[float, number(0.01, 1000)] = Field(
        default=1.0, description="s0: a new mussel's length, mm"
    )
    maximum_size: Annotated[float, number(1, 1000)] = Field(
        default=200.0, description="s_inf: the length that growth tends to, mm"
    )
    growth_rate: Annotated[float, number(1e-8, 1)] = Field(
        default=0.0004, description="beta: the growth constant, per day"
    )
    mortality: Annotated[float, number(0, 1)] = Field(
        default=0.0001, description="mu0: deaths without predators, per mussel and day"
    )
    capacity: Annotated[float, number(0.01, 100)] = Field(
        default=1.0, description="K: the most mussels per cell"
    )
    attack_rate: Annotated[float, number(0, 1000)] = Field(
        default=1.0, description="theta: cells searched per predator and day"
    )
    protection: Annotated[float, number(0, 1)] = Field(
        default=0.04, description="c: protection from size, cells per mm"
    )
    arrival_rate: Annotated[float, number(0, 10)] = Field(
        default=0.01, description="I: predators that arrive, per cell and day"
    )
    departure: Annotated[float, number(0.001, 1e6)] = Field(
        default=5.0,
        description="e0: a predator leaves at this rate divided by its daily food in mm",
    )

    @model_validator(mode="after")
    def _room_to_grow(self) -> Self:
        if self.settlement_size >= self.maximum_size:
            raise ValueError(
                f"parameters.settlement_size ({self.settlement_size:g}) must be less than "
                f"parameters.maximum_size ({self.maximum_size:g})"
            )
        return self

    def exposure(self, size: float) -> float:
        """theta exp(-c S): a mussel's risk per day, for one predator per cell."""
        return self.attack_rate * math.exp(-self.protection * size)

    def stay(self, size: float) -> float:
        """1 / e: the mean number of days that a predator stays."""
        return max(size * self.exposure(size) / self.departure, SHORTEST_STAY)

    def steady_predators(self, size: float) -> float:
        """P*(S): the predators per cell if S were held at `size`."""
        return self.arrival_rate * size * self.exposure(size) / self.departure

    def steady_mussels(self, size: float) -> float:
        """N*(S): the mussels per cell if S were held at `size`."""
        deaths = self.mortality + self.exposure(size) * self.steady_predators(size)
        return self.settlement_rate / (self.settlement_rate / self.capacity + deaths)

    def state_at(self, size: float) -> tuple[float, float, float]:
        """(S, N, P) for a bed of which only S is known. A bed of size 0 is empty."""
        return size, self.steady_mussels(size) if size else 0.0, self.steady_predators(size)
