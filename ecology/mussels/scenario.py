"""A mussel scenario: which model, on what bed, from what start, for how long."""

import math
import os
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ecology.catalog import load_as
from ecology.mussels.parameters import Parameters
from ecology.scenario import MAX_RUNS, BaseScenario, Name, RunSettings
from ecology.schema import Section, number, one_of, whole

MODELS = ("ode", "birth-death", "automaton", "agents")
MAX_SIDE = 2_000
MAX_DAYS = 1_000_000
MAX_CENSUSES = 100_000
MAX_RECORDS = 50_000_000  # censuses in all the runs of a study
MAX_GAIN = 100
MAX_AGENTS = 500_000
MAX_EVENTS = {
    "birth-death": 1e11,
    "automaton": 1e13,
    "agents": 1e10,
}  # each takes hours on one core


def _unlimited(word: str, limited: BeforeValidator) -> BeforeValidator:
    """A value that passes `limited`, or None. TOML has no null, so `word` stands for it."""

    def check(value: Any) -> Any:
        if value is None or (isinstance(value, str) and value.strip().lower() == word):
            return None
        try:
            return limited.func(value)  # type: ignore[call-arg]
        except ValueError as error:
            raise ValueError(str(error).replace("be", f"be {word!r} or", 1)) from None

    return BeforeValidator(check)


class Bed(Section):
    rows: Annotated[int, whole(1, MAX_SIDE)] = Field(
        default=200, description="cells from top to bottom"
    )
    columns: Annotated[int, whole(1, MAX_SIDE)] = Field(default=200, description="cells across")
    start_size: Annotated[float, number(0, 1000)] = Field(
        default=50.0, description="S(0), mm per cell; 0 is an empty bed"
    )
    neighbourhood: Annotated[int | None, _unlimited("all", whole(0, MAX_SIDE))] = Field(
        default=None,
        description='h: mussels this many cells away give protection; by default "all"',
        examples=[1],
    )
    gradient: Annotated[float, number(0, 1, "a fraction")] = Field(
        default=0.0,
        description="the attack rate is this share lower at the top, and higher at the bottom",
    )

    @property
    def area(self) -> int:
        """A: the number of cells."""
        return self.rows * self.columns


class AutomatonSettings(Section):
    step: Annotated[float, number(0.001, 100)] = Field(
        default=0.25, description="dt: days in a step"
    )


class AgentSettings(Section):
    space: Annotated[Literal["grid", "continuous"], one_of("grid", "continuous")] = Field(
        default="grid", description='"grid" or "continuous"'
    )
    cap: Annotated[float, number(0.01, 100)] = Field(
        default=1.5,
        description="in continuous space, the most mussels, as a multiple of the capacity",
    )
    wait: Annotated[float, number(0.001, 1000)] = Field(
        default=1.0, description="mean days between a predator's jumps"
    )
    jump: Annotated[float | None, _unlimited("anywhere", number(0, 10_000))] = Field(
        default=None,
        description='the longest jump, in cell widths; by default "anywhere"',
        examples=[2.0],
    )


class Stop(Section):
    below: Annotated[float, number(0, 1e5)] | None = Field(
        default=None, description="end a run at the first census with S below this", examples=[45.0]
    )
    above: Annotated[float, number(0, 1e5)] | None = Field(
        default=None, description="end a run at the first census with S above this", examples=[85.0]
    )

    def reached(self, size: float) -> bool:
        return (self.below is not None and size < self.below) or (
            self.above is not None and size > self.above
        )


class Runs(RunSettings):
    runs: Annotated[int, whole(1, MAX_RUNS)] = 1  # a large bed varies little, and takes seconds


class Scenario(BaseScenario):
    """A mussel bed, its rates, the model to run on it, and for how long.

    The constructor takes a dict for each table, and ``ecology show mussels`` lists their keys.

    Attributes
    ----------
    format : int
        The version of the file layout, which is 1.
    system : str
        Always "mussels".
    name : str
        Shown in results.
    description : str
        Free text.
    model : {"ode", "birth-death", "automaton", "agents"}
        The model to run; "ode" by default.
    run : RunSettings
        The seed and the number of runs of a study; one run by default.
    days : int
        The length of a run, up to 1,000,000; 5000 by default.
    census_interval : float
        The days between records of the state; 25 by default. A run has at most 100,000 intervals.
    high_size : float
        A run that ends with S above this counts for the event "high"; 64.1 by default.
    parameters : Parameters
        The rates.
    bed : Section
        The ``rows`` and ``columns`` (200 each, up to 2,000), the ``start_size`` (50), the
        ``neighbourhood`` that protects a mussel, and the ``gradient`` of the attack rate.
    automaton : Section
        The ``step`` of the automaton, in days (0.25).
    agents : Section
        The ``space`` of the agent model, its ``cap`` on mussels, and the ``wait`` and ``jump`` of
        its predators.
    stop : Section
        A run ends at the first census with S ``below`` or ``above`` these sizes, if they are set.

    Raises
    ------
    pydantic.ValidationError
        If a key is unknown or a value is not allowed. Also for a setting that the model cannot
        follow: a neighbourhood without space, a gradient outside the automaton, or a capacity other
        than 1 on a lattice. And for a run that would need room for over 500,000 agents, or about
        1e11 birth-death events, 1e13 cell updates or 1e10 agent events.

    Examples
    --------
    >>> from ecology.mussels import Scenario
    >>> scenario = Scenario(model="automaton", bed={"rows": 50, "columns": 50, "neighbourhood": 1})
    >>> scenario.bed.area, scenario.parameters.attack_rate
    (2500, 1.0)
    """

    system: Name = "mussels"
    name: Name = "mussels"
    model: Annotated[str, one_of(*MODELS)] = "ode"
    run: Runs = Runs()
    days: Annotated[int, whole(1, MAX_DAYS)] = 5000
    census_interval: Annotated[float, number(0.001, MAX_DAYS)] = Field(
        default=25.0, description="days between records of the state"
    )
    high_size: Annotated[float, number(0, 1e5)] = Field(
        default=64.1, description="a run that ends with S above this counts as high"
    )
    parameters: Parameters = Parameters()
    bed: Bed = Bed()
    automaton: AutomatonSettings = AutomatonSettings()
    agents: AgentSettings = AgentSettings()
    stop: Stop = Stop()

    @property
    def in_continuous_space(self) -> bool:
        """Whether the model is "agents", with mussels as discs that may settle anywhere."""
        return self.model == "agents" and self.agents.space == "continuous"

    @property
    def most_mussels(self) -> int:
        """How many mussels the agent model can hold.

        :meta private:
        """
        if self.in_continuous_space:
            return round(self.agents.cap * self.parameters.capacity * self.bed.area)
        return self.bed.area

    @property
    def most_predators(self) -> int:
        """How many predators the agent model can hold.

        An arrival exceeds this with a probability below 1e-20: the number of predators is bounded
        by that in an infinite-server queue with the longest possible mean stay.

        :meta private:
        """
        p = self.parameters
        best_food = p.maximum_size * self.most_mussels / self.bed.area
        if p.protection:
            best_food = min(best_food, 1 / p.protection)
        mean = p.arrival_rate * self.bed.area * min(p.stay(best_food), self.days)
        return math.ceil(mean + 10 * math.sqrt(mean) + 30)

    @model_validator(mode="after")
    def _check_start(self) -> Self:
        p, size, stop = self.parameters, self.bed.start_size, self.stop
        if size and not p.settlement_size <= size <= p.maximum_size:
            raise ValueError(
                f"bed.start_size must be 0, or from the settlement size ({p.settlement_size:g}) "
                f"to the maximum size ({p.maximum_size:g}), not {size:g}"
            )
        if stop.below is not None and stop.above is not None and stop.below >= stop.above:
            raise ValueError("stop.below must be less than stop.above")
        return self

    @model_validator(mode="after")
    def _check_model(self) -> Self:
        """Refuse what the chosen model would otherwise ignore or round."""
        p, bed, spatial = self.parameters, self.bed, self.model in ("automaton", "agents")
        if bed.neighbourhood is not None and not spatial:
            raise ValueError(
                f"bed.neighbourhood needs the model automaton or agents; {self.model} has no space"
            )
        if bed.gradient and self.model != "automaton":
            raise ValueError(f"bed.gradient needs the model automaton, not {self.model}")
        if spatial and not self.in_continuous_space and p.capacity != 1:
            raise ValueError(
                f"parameters.capacity must be 1 where a cell holds one mussel, not {p.capacity:g}"
            )
        sizes = {
            "parameters.settlement_size": p.settlement_size,
            "parameters.maximum_size": p.maximum_size,
            "bed.start_size": bed.start_size,
        }
        for key, size in sizes.items():
            if self.model == "automaton" and size != int(size):
                raise ValueError(f"{key} must be whole mm in the automaton, not {size:g}")
        gain = p.growth_rate * p.maximum_size * self.automaton.step
        if self.model == "automaton" and gain > MAX_GAIN:
            raise ValueError(
                f"a mussel would grow {gain:g} mm in one step, and the limit is {MAX_GAIN}; "
                "shorten automaton.step"
            )
        if self.model == "agents" and bed.start_size and self.most_mussels < bed.area:
            raise ValueError(
                "the start puts a mussel in every cell, so agents.cap x parameters.capacity "
                "must be at least 1, or bed.start_size 0"
            )
        return self

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        p, area = self.parameters, self.bed.area
        if self.days / self.census_interval > MAX_CENSUSES:
            raise ValueError(
                f"days / census_interval must be at most {MAX_CENSUSES:,}; lengthen the interval"
            )
        if self.run.runs * self.days / self.census_interval > MAX_RECORDS:
            raise ValueError(f"run.runs x days / census_interval must be at most {MAX_RECORDS:,}")
        if self.model == "agents" and self.most_mussels + self.most_predators > MAX_AGENTS:
            raise ValueError(
                f"the limit is {MAX_AGENTS:,} agents, and this bed needs room for "
                f"{self.most_mussels:,} mussels and {self.most_predators:,} predators"
            )
        daily = 2 * area * (p.arrival_rate + min(p.settlement_rate, p.capacity * p.mortality))
        if self.model == "automaton":
            daily = area / self.automaton.step
        elif self.model == "agents":
            daily += self.most_predators / self.agents.wait
        if daily * self.days > (limit := MAX_EVENTS.get(self.model, math.inf)):
            raise ValueError(
                f"a run would take about {daily * self.days:.0e} events or cell updates, and the "
                f"limit for the model {self.model} is {limit:.0e}; use fewer days or cells"
            )
        return self


def load(name_or_path: str | os.PathLike[str] = "mussels", *settings: str) -> Scenario:
    """Load a scenario of a mussel bed: a built-in one by name, or a TOML file.

    Parameters
    ----------
    name_or_path : str or path, default "mussels"
        A name such as "mussels-noise", or the path of a file.
    *settings : str
        Changes of the form ``"KEY=VALUE"``, each an argument of its own. They are applied in order,
        as by ``--set``.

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
    >>> from ecology.mussels import load
    >>> scenario = load("mussels", "model=automaton", "bed.rows=10")
    >>> scenario.model, scenario.bed.area
    ('automaton', 2000)
    """
    return load_as(Scenario, name_or_path, settings)
