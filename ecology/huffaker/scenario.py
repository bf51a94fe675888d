"""The keys of a universe. The path of an attribute is its dotted key in a scenario file.

The defaults are the 120-orange universe of 1958, with Zeigler's parameters. Time is in days, food
in whole oranges, distance in cells.
"""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    SerializationInfo,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from ecology.errors import EcologyError
from ecology.huffaker.occupancy_keys import Colonies, OccupancyKeys, RpsKeys
from ecology.scenario import FORMAT as FORMAT
from ecology.scenario import MAX_RUNS as MAX_RUNS
from ecology.scenario import BaseScenario, Name
from ecology.scenario import RunSettings as RunSettings
from ecology.schema import (
    Fraction,
    Probability,
    Section,
    is_whole,
    number,
    one_of,
    refusal,
    shown,
    whole,
)

MAX_CELLS = 250_000
MAX_DAYS = 100_000
MAX_RUN_DAYS = 5_000_000  # a study keeps every run's daily census

Position = tuple[int, ...]
"""(column, row) or (column, row, shelf), counted from 1."""

_POSITIONS = "a list of positions such as [[1, 1], [2, 1]]"


def _positions(value: object, alternative: str) -> tuple[Position, ...]:
    if not isinstance(value, list | tuple) or not value:
        raise refusal(f"{alternative} or {_POSITIONS}", value)
    for position in value:
        if not (
            isinstance(position, list | tuple)
            and len(position) in (2, 3)
            and all(is_whole(axis, 1, MAX_CELLS) for axis in position)
        ):
            raise ValueError(
                f"must be {_POSITIONS}, each [column, row] or [column, row, shelf] "
                f"counted from 1; {shown(position)} is not one"
            )
    return tuple(tuple(int(axis) for axis in position) for position in value)


def _all_or_positions(value: object) -> str | tuple[Position, ...]:
    if isinstance(value, str) and value.strip().lower() == "all":
        return "all"
    return _positions(value, "'all'")


def _count_or_positions(value: Any) -> int | tuple[Position, ...]:
    if is_whole(value, 1, MAX_CELLS):
        return int(value)
    return _positions(value, f"a whole number from 1 to {MAX_CELLS:,}")


def _label_or_none(value: object) -> str | None:
    if value is None:
        return None
    if not isinstance(value, str):
        raise refusal("the label of an earlier introduction, in quotes", value)
    return value.strip().lower() or None


def _prey_cell(value: Any) -> str | int:
    if isinstance(value, str) and value.strip().lower() in ("any", "with_food"):
        return value.strip().lower()
    if is_whole(value, 0, 10**12):
        return int(value)
    raise refusal("'any', 'with_food' or a whole number of prey from 0 to 10^12", value)


Side = Annotated[int, whole(1, MAX_CELLS)]
Rate = Annotated[float, number(1e-6, 1000, "a positive rate")]
RatePerMite = Annotated[float, number(1e-12, 1000, "a positive rate")]
Day = Annotated[float, number(0, MAX_DAYS, "a number of days")]
Duration = Annotated[float, number(0.001, MAX_DAYS, "a number of days")]
Spread = Annotated[float, number(0, 1e6)]
Mites = Annotated[float, number(0, 1e12)]


class Grid(Section):
    """The table ``[grid]``: the cells of a universe. Each holds an orange or a rubber ball.

    A position is (column, row) or (column, row, shelf), counted from 1. A grid has at most 250,000
    cells.

    Attributes
    ----------
    columns : int
        The cells in each row; 12 by default.
    rows : int
        The rows on each shelf; 10 by default.
    shelves : int
        The shelves, one above another; 1 by default.
    food : float
        The exposed surface of each orange, in whole oranges, from 1e-6 to 1,000; 0.05 by default.
    oranges : "all" or tuple of positions
        The cells that hold an orange; all by default.

    Examples
    --------
    >>> from ecology.huffaker.scenario import Grid
    >>> grid = Grid(columns=5, rows=4, oranges=[(1, 1), (2, 3)])
    >>> grid.size, grid.orange_cells()
    (20, [0, 11])
    """

    columns: Side = 12
    rows: Side = 10
    shelves: Side = 1
    food: Annotated[float, number(1e-6, 1000)] = Field(
        default=0.05, description="exposed surface of each orange, in whole oranges"
    )
    oranges: Annotated[
        Literal["all"] | tuple[Position, ...], BeforeValidator(_all_or_positions)
    ] = Field(
        default="all", description='"all", or [[column, row], ...]; a third number is the shelf'
    )

    @property
    def size(self) -> int:
        """The number of cells."""
        return self.columns * self.rows * self.shelves

    def index(self, position: Position) -> int:
        """Number a cell: from 0, along each row, then row by row, then shelf by shelf.

        Parameters
        ----------
        position : tuple of int
            (column, row) or (column, row, shelf), counted from 1. It is not checked to lie on the
            grid.

        Returns
        -------
        int
            The number of the cell, which is also its place in ``Universe.patches``.
        """
        column, row, shelf = (*position, 1)[:3]
        return column - 1 + self.columns * (row - 1 + self.rows * (shelf - 1))

    def orange_cells(self) -> list[int]:
        """List the cells that hold an orange.

        Returns
        -------
        list of int
            Their numbers, as ``index`` gives them, in ascending order.
        """
        if self.oranges == "all":
            return list(range(self.size))
        return sorted(self.index(position) for position in self.oranges)

    def check_positions(self, key: str, positions: tuple[Position, ...]) -> None:
        """Refuse positions, given under `key`, that are off the grid or repeated.

        :meta private:
        """
        sides = (self.columns, self.rows, self.shelves)
        seen = set()
        for position in positions:
            if any(axis > side for axis, side in zip(position, sides, strict=False)):
                raise ValueError(
                    f"{key} has {shown(position)}, which is off the grid: columns run from 1 to "
                    f"{self.columns}, rows from 1 to {self.rows}, shelves from 1 to {self.shelves}"
                )
            if self.index(position) in seen:
                raise ValueError(f"{key} has {shown(position)} twice; list each position once")
            seen.add(self.index(position))

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.size > MAX_CELLS:
            raise ValueError(
                f"grid.columns x grid.rows x grid.shelves must be at most {MAX_CELLS:,} cells, "
                f"not {self.columns:,} x {self.rows:,} x {self.shelves:,} = {self.size:,}"
            )
        if self.oranges != "all":
            self.check_positions("grid.oranges", self.oranges)
        return self


class Introduction(Section):
    """Mites put on oranges. They land like migrants."""

    day: Day = 0.0
    species: Annotated[Literal["prey", "predators"], one_of("prey", "predators")] = Field(
        description='"prey" or "predators"'
    )
    count: Annotated[int, whole(0, 1_000_000)] = Field(description="mites on each orange")
    oranges: Annotated[int | tuple[Position, ...], BeforeValidator(_count_or_positions)] = Field(
        default=1, description="so many at random, or [[column, row], ...]"
    )
    among: Annotated[str | None, BeforeValidator(_label_or_none)] = Field(
        default=None,
        description='choose among the oranges of this earlier introduction; "" for any',
    )


class PatchParameters(Section):
    """The Lotka-Volterra rates on one orange, per day."""

    prey_birth_rate: Rate = Field(default=0.55, description="(b) while there is food")
    prey_death_rate: Rate = Field(default=0.30, description="(d)")
    food_use: RatePerMite = Field(default=1.3e-5, description="(u) oranges eaten by one prey")
    predation_rate: RatePerMite = Field(
        default=0.05, description="(c) prey death rate per predator"
    )
    predator_death_rate: Rate = Field(default=0.30, description="(d')")
    predator_growth_rate: RatePerMite = Field(
        default=0.005, description="(c') predator birth rate per prey"
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.prey_birth_rate <= self.prey_death_rate:
            raise ValueError(
                f"patch.prey_birth_rate must be above patch.prey_death_rate "
                f"({self.prey_death_rate}), not {self.prey_birth_rate}: no colony could grow"
            )
        if self.predator_death_rate / self.predator_growth_rate <= 1:
            raise ValueError(
                f"patch.predator_growth_rate must be below patch.predator_death_rate "
                f"({self.predator_death_rate}), not {self.predator_growth_rate}: "
                "predators would thrive on less than one prey"
            )
        return self


class MigrationParameters(Section):
    """How one species leaves an orange and searches for the next."""

    stay: Fraction
    survival: Probability
    mean_search: Duration
    horizontal_spread: Spread
    vertical_spread: Spread


_SPREAD = "standard deviation of a one-day search, in cells"


class PreyMigration(MigrationParameters):
    """How prey leave an orange and search for the next."""

    stay: Fraction = Field(
        default=0.9, description="(pyrem) fraction that stays when the food ends"
    )
    survival: Probability = Field(
        default=0.35, description="(pysurvive) chance to survive a search"
    )
    mean_search: Duration = Field(default=13.0, description="(meanpysearch) days")
    horizontal_spread: Spread = Field(default=0.3, description=f"(pydif1) {_SPREAD}")
    vertical_spread: Spread = Field(default=0.15, description="(pydif2) the same, between shelves")


class PredatorMigration(MigrationParameters):
    """How predators leave an orange and search for the next."""

    stay: Fraction = Field(
        default=0.6, description="(pdrem) fraction that stays at the predators' peak"
    )
    survival: Probability = Field(default=0.5, description="(pdsurvive) chance to survive a search")
    mean_search: Duration = Field(default=14.0, description="(meanpdsearch) days")
    horizontal_spread: Spread = Field(default=0.2, description=f"(pddif1) {_SPREAD}")
    vertical_spread: Spread = Field(default=0.1, description="(pddif2) the same, between shelves")


class SmallPopulations(Section):
    """What a predator does where it finds fewer than d'/c' prey."""

    stay: Probability = Field(default=0.3, description="(pdrem') chance that it stays")
    death: Probability = Field(default=0.0, description="(d'') chance that it then dies")
    breeding_prey: Mites = Field(
        default=10.0, description="(c'') prey that it needs to have one offspring"
    )
    eaten: Fraction = Field(
        default=0.0, description="(c bar) fraction of the prey eaten when it breeds"
    )
    wait: Duration = Field(default=1.0, description="days until it lands on the same cell again")


class Replacement(Section):
    """Old oranges are exchanged for fresh ones, a group at a time."""

    interval: Annotated[float, number(0.1, 1e9, "a number of days")] = Field(
        default=11.0, description="days from one group to the next"
    )
    groups: Side = Field(default=4, description="the oranges are dealt at random into so many")
    crowded: Mites = Field(
        default=100.0, description="an orange with so many mites joins the next group"
    )


class Readings(Section):
    """Points that the sources leave open."""

    edges: Annotated[Literal["reflect", "lose"], one_of("reflect", "lose")] = Field(
        default="reflect", description='migrants that cross an edge: "reflect" or "lose"'
    )
    searching_predators: Annotated[
        Literal["at_risk_without_prey", "never_at_risk", "always_at_risk"],
        one_of("at_risk_without_prey", "never_at_risk", "always_at_risk"),
    ] = Field(
        default="at_risk_without_prey",
        description='"at_risk_without_prey", "never_at_risk" or "always_at_risk"',
    )
    replaced_mites: Annotated[Literal["stay", "migrate"], one_of("stay", "migrate")] = Field(
        default="stay", description='mites on a replaced orange: "stay" or "migrate"'
    )
    settling_delay: Day = Field(
        default=0.0, description="days before a predator joins a large colony"
    )
    prey_cell: Annotated[Literal["any", "with_food"] | int, BeforeValidator(_prey_cell)] = Field(
        default="any", description='a prey cell has "any" prey, prey "with_food", or so many'
    )

    @property
    def least_prey(self) -> int:
        """The threshold of ``prey_cell``, or 0 if it excludes none: no colony is smaller than 1."""
        return self.prey_cell if isinstance(self.prey_cell, int) and self.prey_cell > 1 else 0

    def check_model(self, model: str) -> None:
        """Refuse a ``prey_cell`` that needs more than the model knows."""
        if model == "rps" and (self.least_prey or self.prey_cell == "with_food"):
            allowed = "'any' for the rps model, which knows no colony's size or age"
        elif model == "occupancy" and self.least_prey:
            allowed = "'any' or 'with_food' for the occupancy model, which counts no mites"
        else:
            return
        raise EcologyError(f"readings.prey_cell must be {allowed}, not {shown(self.prey_cell)}")

    @model_serializer(mode="wrap")
    def _dump(self, dump: SerializerFunctionWrapHandler, info: SerializationInfo) -> Any:
        """Leave out the default ``prey_cell``, unless the context is "every key". The first
        release's stores hold digests of dumps without it."""
        keys = dump(self)
        if self.prey_cell == "any" and info.context != "every key":
            keys.pop("prey_cell", None)
        return keys

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """The first release's pickles have no ``prey_cell``."""
        super().__setstate__(state)
        self.__dict__.setdefault("prey_cell", "any")


class Limits(Section):
    """A run that passes one of these stops with a message."""

    migrants: Annotated[int, whole(1, 100_000_000)] = Field(
        default=1_000_000, description="at once, waiting predators included"
    )
    landings: Annotated[int, whole(1, 10**12)] = Field(default=20_000_000, description="in one run")


def _introductions_of_1958() -> dict[str, Introduction]:
    return {
        "prey": Introduction(species="prey", count=5, oranges=2),
        "predators": Introduction(day=11, species="predators", count=2, oranges=1, among="prey"),
    }


class Scenario(BaseScenario):
    """One of Huffaker's universes: its grid, its mites and their rates, and how long it runs.

    Most scenarios come from `ecology.huffaker.catalog.load_scenario`. The constructor takes the
    keys of a file, with a dict for each table; what is left out has its value of 1958.
    :doc:`/ecology/scenarios` lists the keys within the tables.

    Attributes
    ----------
    format : int
        The version of the file layout, which is 1.
    system : str
        Always "huffaker".
    name : str
        Shown in results. It also selects the published figures that they are compared with.
    description : str
        Free text.
    model : {"lumped", "base", "occupancy", "rps"}
        The model that a study runs; "lumped" by default.
    run : RunSettings
        The seed and the number of runs of a study.
    days : int
        The length of a run, up to 100,000; 210 by default.
    grid : Grid
        The cells and their oranges.
    introductions : dict of str to Section
        By label, each time that mites are put in.
    patch : Section
        The rates of the equations on one orange.
    prey_migration : Section
        How prey leave an orange and search for the next.
    predator_migration : Section
        The same for predators.
    small_populations : Section
        What a predator does where it finds too few prey to grow on.
    replacement : Section
        How old oranges are exchanged for fresh ones.
    readings : Section
        Our choices where the sources leave a rule open.
    occupancy : Section
        The parameters of the occupancy model.
    rps : Section
        The parameters of the random phase-space model.
    limits : Section
        The numbers of migrants and of landings at which a run is stopped.

    Raises
    ------
    pydantic.ValidationError
        If a key is unknown or a value is not allowed.

    Examples
    --------
    >>> from ecology.huffaker.scenario import Scenario
    >>> scenario = Scenario(days=100, grid={"columns": 5, "rows": 4})
    >>> scenario.grid.size, scenario.patch.prey_birth_rate, list(scenario.introductions)
    (20, 0.55, ['prey', 'predators'])
    """

    system: Annotated[Literal["huffaker"], one_of("huffaker")] = "huffaker"
    name: Name = "huffaker-1958"
    model: Name = "lumped"
    days: Annotated[int, whole(1, MAX_DAYS)] = 210
    grid: Grid = Grid()
    introductions: dict[str, Introduction] = Field(default_factory=_introductions_of_1958)
    patch: PatchParameters = PatchParameters()
    prey_migration: PreyMigration = PreyMigration()
    predator_migration: PredatorMigration = PredatorMigration()
    small_populations: SmallPopulations = SmallPopulations()
    replacement: Replacement = Replacement()
    readings: Readings = Readings()
    occupancy: OccupancyKeys = OccupancyKeys()
    rps: RpsKeys = RpsKeys()
    limits: Limits = Limits()

    @property
    def has_predators(self) -> bool:
        """Whether any predator is introduced."""
        return any(
            entry.species == "predators" and entry.count > 0
            for entry in self.introductions.values()
        )

    def without_predators(self) -> Self:
        """Copy the universe, but introduce no predators, as ``--no-predators`` does.

        Returns
        -------
        Scenario
            The same in all but its introductions.

        Examples
        --------
        >>> from ecology.huffaker.scenario import Scenario
        >>> list(Scenario().without_predators().introductions)
        ['prey']
        """
        kept: dict[str, Introduction] = {}
        for label, introduction in reversed(self.introductions.items()):
            if introduction.species == "prey":
                kept[label] = introduction
            elif any(later.among == label for later in kept.values()):
                # Prey still choose among its oranges.
                kept[label] = introduction.model_copy(update={"count": 0})
        return self.model_copy(update={"introductions": dict(reversed(kept.items()))})

    @model_validator(mode="after")
    def _check_length(self) -> Self:
        if self.run.runs * self.days > MAX_RUN_DAYS:
            raise ValueError(
                f"run.runs x days must be at most {MAX_RUN_DAYS:,}, "
                f"not {self.run.runs:,} x {self.days:,}"
            )
        return self

    @model_validator(mode="after")
    def _check_readings(self) -> Self:
        self.readings.check_model(self.model)
        return self

    @model_validator(mode="after")
    def _check_reaches(self) -> Self:
        if self.model == "occupancy" and self.occupancy.source == "keys":
            for species in ("prey", "predators"):
                colonies: Colonies = getattr(self.occupancy, species)
                colonies.check_reach(species, self.grid.size, self.grid.shelves)
        return self

    @model_validator(mode="after")
    def _check_introductions(self) -> Self:
        oranges = set(self.grid.orange_cells())
        earlier: dict[str, int] = {}  # how many oranges each introduction uses
        for label, introduction in self.introductions.items():
            if not re.fullmatch(r"[\w-][\w -]{0,39}", label) or label != label.strip().lower():
                raise ValueError(
                    f"introductions has the label {shown(label)}; a label is 1 to 40 lower-case "
                    "letters, digits, spaces, hyphens and underscores"
                )
            key, chosen, among = f"introductions.{label}", introduction.oranges, introduction.among
            if among is not None and among not in earlier:
                raise ValueError(
                    f"{key}.among must be the label of an introduction listed before it "
                    f'({", ".join(earlier) or "there is none"}) or "", not {shown(among)}'
                )
            if isinstance(chosen, int):
                available = len(oranges) if among is None else earlier[among]
                if chosen > available:
                    source = "on the grid" if among is None else f"of introductions.{among}"
                    raise ValueError(
                        f"{key}.oranges must be at most {available:,}, "
                        f"the number of oranges {source}, not {chosen:,}"
                    )
                earlier[label] = chosen
            else:
                self._check_placed(key, chosen, among, oranges)
                earlier[label] = len(chosen)
        return self

    def _check_placed(
        self, key: str, positions: tuple[Position, ...], among: str | None, oranges: set[int]
    ) -> None:
        if among is not None:
            raise ValueError(
                f'{key}.among must be "" or left out when {key}.oranges lists positions: '
                "it only narrows a choice at random"
            )
        self.grid.check_positions(f"{key}.oranges", positions)
        for position in positions:
            if self.grid.index(position) not in oranges:
                raise ValueError(
                    f"{key}.oranges has {shown(position)}, which holds no orange; "
                    f"grid.oranges is {shown(self.grid.oranges)}"
                )
