"""The parameters of the individual-based model and of the equations. Defaults are published."""

import math
import os
from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import Field, model_validator

from ecology.scenario import BaseScenario, Name
from ecology.schema import Fraction, Probability, Section, number, one_of, whole

# With these, no store can overflow 64 bits.
MAX_CYCLES = 1_000_000
MAX_RESOURCE = 1_000_000
MAX_INDIVIDUALS = 1_000_000
MAX_RUN_CYCLES = 10_000_000
MAX_EULER_STEPS = 100_000_000
MAX_SAMPLES = 1_000_000
MAX_OSCILLATIONS = 2_000

Resource = Annotated[int, whole(0, MAX_RESOURCE)]
Founders = Annotated[int, whole(1, MAX_INDIVIDUALS)]
Rate = Annotated[float, number(1e-9, 100)]
Density = Annotated[float, number(1e-6, 1e9)]
Interval = Annotated[float, number(1e-9, 1e6)]

_SPREAD = "ours: founders' stores are uniform within this fraction of initial_store"


class PreyKeys(Section):
    """The prey of the individual-based models."""

    founders: Founders = Field(default=80, description="[b_n]")
    initial_store: Resource = Field(default=500, description="of founders and newborns [b_ir]")
    store_spread: Fraction = Field(default=0.0, description=_SPREAD)
    birth_cost: Resource = Field(default=325, description="[b_rc]")
    tax: Resource = Field(default=250, description="paid in each cycle [b_mt]")
    least_intake: Resource = Field(default=100, description="in a cycle [b_minr]")
    greatest_intake: Resource = Field(default=490, description="in a cycle [b_maxr]")


class PredatorKeys(Section):
    """The predators of the individual-based models."""

    founders: Founders = Field(default=40, description="[p_n]")
    initial_store: Resource = Field(default=1000, description="of founders and newborns [p_ir]")
    store_spread: Fraction = Field(default=0.0, description=_SPREAD)
    birth_cost: Resource = Field(default=600, description="[p_rc]")
    tax: Resource = Field(default=250, description="paid in each cycle [p_mt]")
    feeding: Probability = Field(
        default=0.0055, description="chance of a catch, for each living prey [p_eta]"
    )


class Readings(Section):
    """Where the paper can be read in two ways. The defaults are our reading."""

    first: Annotated[str, one_of("predators", "prey")] = Field(
        default="predators", description='who goes first in a cycle: "predators" or "prey"'
    )
    prey_count: Annotated[str, one_of("live", "frozen")] = Field(
        default="live", description='in the chance of a catch: "live", or "frozen" for the turn'
    )
    newborn_store: Annotated[str, one_of("initial", "cost")] = Field(
        default="initial", description='"initial" store, or the "cost" of its birth'
    )
    starves_below: Annotated[str, one_of("tax", "zero")] = Field(
        default="tax", description='the store needed after paying: another "tax", or "zero"'
    )


class RefugeKeys(Section):
    """For the refuge model only. Ours, not the paper's: tuned to reach the published means."""

    size: Annotated[int, whole(0, MAX_INDIVIDUALS)] = Field(
        default=70, description="no prey is caught while there are this many or fewer"
    )
    greatest_intake: Resource = Field(default=615, description="replaces prey.greatest_intake")


class Equations(Section):
    """For the lotka-volterra model only."""

    prey: Density = Field(default=100.0, description="at the start [b(0)]")
    predators: Density = Field(default=100.0, description="at the start [p(0)]")
    prey_growth_rate: Rate = Field(default=1.2, description="[lambda]")
    prey_loss_rate: Rate = Field(default=0.0075, description="for each predator [epsilon]")
    predator_death_rate: Rate = Field(default=1.0, description="[delta]")
    predator_gain_rate: Rate = Field(default=0.006, description="for each prey [eta]")
    duration: Interval = 40.0
    halve_at: Interval | None = Field(
        default=None, examples=[1.0], description="the time at which both species are halved"
    )
    solver: Annotated[str, one_of("euler", "accurate")] = Field(
        default="euler", description='"euler" as published, or "accurate"'
    )
    step: Interval = Field(default=0.0001, description="of Euler's method")
    sample_every: Interval = 0.01

    @property
    def equilibrium(self) -> tuple[float, float]:
        """The prey and predators around which every orbit turns."""
        return (
            self.predator_death_rate / self.predator_gain_rate,
            self.prey_growth_rate / self.prey_loss_rate,
        )

    @model_validator(mode="after")
    def _check(self) -> Self:
        frequency = math.sqrt(self.prey_growth_rate * self.predator_death_rate) / math.tau
        steps = self.duration / self.step if self.solver == "euler" else 0
        for what, amount, limit in [
            ("steps of equations.step", steps, MAX_EULER_STEPS),
            ("samples of equations.sample_every", self.duration / self.sample_every, MAX_SAMPLES),
            ("oscillations at these rates", self.duration * frequency, MAX_OSCILLATIONS),
        ]:
            if amount > limit:
                raise ValueError(
                    f"equations.duration must hold at most {limit:,} {what}, not {amount:,.0f}"
                )
        if self.sample_every > self.duration:
            raise _limit_error(
                "equations.sample_every", self.sample_every, "duration", self.duration
            )
        if steps and self.step > self.sample_every:
            raise _limit_error("equations.step", self.step, "sample_every", self.sample_every)
        if self.halve_at is not None and self.halve_at > self.duration:
            raise _limit_error("equations.halve_at", self.halve_at, "duration", self.duration)
        return self


class Scenario(BaseScenario):
    """One experiment with the individual-based model, or with the Lotka-Volterra equations.

    The defaults are the published values. The constructor takes a dict for each table, and
    ``ecology show individuals-published`` lists their keys with the paper's symbols.

    Attributes
    ----------
    format : int
        The version of the file layout, which is 1.
    system : str
        Always "individuals".
    name : str
        Shown in results.
    description : str
        Free text.
    model : {"ibm", "refuge", "lotka-volterra"}
        The individuals as published (the default), our variant with a prey refuge, or the
        equations.
    run : RunSettings
        The seed and the number of runs of a study.
    cycles : int
        The length of a run of individuals; 250 by default. At most 1,000,000, and 10,000,000 over
        all the runs of a study.
    halve_at : int or None
        The cycle after which both species of individuals are halved; by default none.
    blow_up : int
        A run ends if a species has more individuals than this; 9000 by default.
    prey : Section
        The founders, stores, costs and intake of the prey.
    predators : Section
        The founders, stores, costs and hunting of the predators.
    readings : Section
        Our choices where the paper can be read in two ways.
    refuge : Section
        The two changes of the refuge model, which are our tuning.
    equations : Section
        The rates, start, solver and halving of the equations. It may ask for up to 1e8 Euler steps,
        1e6 samples and 2000 oscillations.

    Raises
    ------
    pydantic.ValidationError
        If a key is unknown or a value is not allowed.

    Examples
    --------
    >>> from ecology.individuals import Scenario
    >>> scenario = Scenario(model="refuge", prey={"founders": 100})
    >>> scenario.prey.founders, scenario.prey.greatest_intake, scenario.greatest_intake
    (100, 490, 615)
    """

    system: Name = "individuals"
    name: Name = "individuals"
    model: Name = "ibm"
    cycles: Annotated[int, whole(1, MAX_CYCLES)] = 250
    halve_at: Annotated[int, whole(1, MAX_CYCLES)] | None = Field(
        default=None, examples=[100], description="the cycle after which both species are halved"
    )
    blow_up: Founders = Field(default=9000, description="a run ends if a species exceeds this")
    prey: PreyKeys = PreyKeys()
    predators: PredatorKeys = PredatorKeys()
    readings: Readings = Readings()
    refuge: RefugeKeys = RefugeKeys()
    equations: Equations = Equations()

    @property
    def greatest_intake(self) -> int:
        """The prey's greatest intake in the chosen model."""
        return (self.refuge if self.model == "refuge" else self.prey).greatest_intake

    @model_validator(mode="after")
    def _check(self) -> Self:
        halvings = [("halve_at", self.halve_at), ("equations.halve_at", self.equations.halve_at)]
        (own, time), (other, unused) = halvings[:: -1 if self.model == "lotka-volterra" else 1]
        if time is None and unused is not None:
            raise ValueError(f"{other} does not halve the {self.model} model; set {own}")
        if self.model == "lotka-volterra":
            return self
        if self.prey.least_intake > self.greatest_intake:
            key = f"{'refuge' if self.model == 'refuge' else 'prey'}.greatest_intake"
            raise _limit_error(
                "prey.least_intake", self.prey.least_intake, key, self.greatest_intake
            )
        if self.halve_at is not None and self.halve_at > self.cycles:
            raise _limit_error("halve_at", self.halve_at, "cycles", self.cycles)
        for key, founders in [("prey", self.prey.founders), ("predators", self.predators.founders)]:
            if founders > self.blow_up:
                raise _limit_error(f"{key}.founders", founders, "blow_up", self.blow_up)
        if self.run.runs * self.cycles > MAX_RUN_CYCLES:
            raise ValueError(
                f"run.runs x cycles must be at most {MAX_RUN_CYCLES:,}, "
                f"not {self.run.runs:,} x {self.cycles:,}"
            )
        return self


def load_scenario(name_or_path: str | os.PathLike[str], settings: Sequence[str] = ()) -> Scenario:
    """Load a scenario of this study: a built-in one by name, or a TOML file.

    Parameters
    ----------
    name_or_path : str or path
        A name such as "individuals-published", or the path of a file.
    settings : sequence of str, optional
        Changes of the form ``"KEY=VALUE"``, applied in order, as by ``--set``.

    Returns
    -------
    Scenario
        The checked scenario.

    Raises
    ------
    EcologyError
        If the name is unknown, the file cannot be read, a key or value is not allowed, or the
        scenario is of another system.

    Examples
    --------
    >>> from ecology.individuals import load_scenario
    >>> scenario = load_scenario("individuals-refuge", ["refuge.size=50"])
    >>> scenario.model, scenario.refuge.size
    ('refuge', 50)
    """
    from ecology.catalog import load_as

    return load_as(Scenario, name_or_path, settings)


def _limit_error(key: str, value: float, other: str, limit: float) -> ValueError:
    return ValueError(f"{key} must be at most {other} ({limit}), not {value}")
