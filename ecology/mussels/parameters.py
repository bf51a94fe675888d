"""The rates that all four models share. The defaults are those of Donalson et al. (2004)."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from ecology.schema import Section, number

# The published departure rate is infinite where there is no food. This keeps it finite.
SHORTEST_STAY = 1e-9


class Parameters(Section):
    """The rates that all four models of a mussel bed share: the table ``[parameters]``.

    Lengths are in mm, times in days, and areas in cells of 25 cm². The defaults are the published
    values.

    Attributes
    ----------
    settlement_rate : float
        Sigma: the mussels that try to settle, per cell and day; 1 by default.
    settlement_size : float
        s0: the length of a new mussel, less than ``maximum_size``; 1 by default.
    maximum_size : float
        The length that growth tends to; 200 by default.
    growth_rate : float
        Beta: the rate at which a mussel nears that length, per day; 0.0004 by default.
    mortality : float
        Mu0: the deaths without predators, per mussel and day; 0.0001 by default.
    capacity : float
        K: the most mussels per cell; 1 by default.
    attack_rate : float
        Theta: the cells that a predator searches in a day; 1 by default.
    protection : float
        c: how fast the risk falls with the size of the bed, in cells per mm; 0.04 by default.
    arrival_rate : float
        I: the predators that arrive, per cell and day; 0.01 by default.
    departure : float
        e0: a predator leaves at this rate divided by its daily food in mm; 5 by default.

    Raises
    ------
    pydantic.ValidationError
        If a key is unknown or a value is not allowed.

    Examples
    --------
    With the default protection, every 25 mm per cell divides the risk by e.

    >>> from ecology.mussels import Parameters
    >>> rates = Parameters(attack_rate=2)
    >>> rates.exposure(0), round(rates.exposure(25), 3)
    (2.0, 0.736)
    """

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
        """Give a mussel's risk of being eaten, per day, with one predator per cell.

        Parameters
        ----------
        size : float
            S, the summed length of the mussels around it, in mm per cell.

        Returns
        -------
        float
            ``attack_rate * exp(-protection * size)``.
        """
        return self.attack_rate * math.exp(-self.protection * size)

    def stay(self, size: float) -> float:
        """Give the mean number of days that a predator stays.

        Parameters
        ----------
        size : float
            S, in mm per cell.

        Returns
        -------
        float
            ``size * exposure(size) / departure``, and at least 1e-9.
        """
        return max(size * self.exposure(size) / self.departure, SHORTEST_STAY)

    def steady_predators(self, size: float) -> float:
        """Give the density at which predators settle if the size of the bed is held fixed.

        Parameters
        ----------
        size : float
            S, in mm per cell.

        Returns
        -------
        float
            P, in predators per cell.
        """
        return self.arrival_rate * size * self.exposure(size) / self.departure

    def steady_mussels(self, size: float) -> float:
        """Give the density at which mussels settle if the size of the bed is held fixed.

        Parameters
        ----------
        size : float
            S, in mm per cell.

        Returns
        -------
        float
            N, in mussels per cell, with the predators at their own steady density.
        """
        deaths = self.mortality + self.exposure(size) * self.steady_predators(size)
        return self.settlement_rate / (self.settlement_rate / self.capacity + deaths)

    def state_at(self, size: float) -> tuple[float, float, float]:
        """Complete the state of a bed of which only the size is known.

        Parameters
        ----------
        size : float
            S, in mm per cell. A bed of size 0 is empty.

        Returns
        -------
        tuple of float
            (S, N, P), with N and P at their steady densities.
        """
        return size, self.steady_mussels(size) if size else 0.0, self.steady_predators(size)
