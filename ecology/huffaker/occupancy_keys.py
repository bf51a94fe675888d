"""The scenario keys of the occupancy and random phase-space (RPS) models.

The times are Zeigler's. The reaches, 24 and 4, are one of the pairs that he tried. The shape
of the neighbourhoods, the edges, the start and the extinction level are our readings.
"""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ecology.schema import Fraction, Section, is_whole, number, one_of, refusal, shown, whole

MAX_RADIUS = 50
MAX_OFFSETS = 100_000
SHAPES = ("square", "diamond", "all")

Offset = tuple[int, ...]
"""Columns, rows and perhaps shelves from a cell to a neighbour."""


def _shape_or_offsets(value: object) -> str | tuple[Offset, ...]:
    if isinstance(value, str) and value.strip().lower() in SHAPES:
        return value.strip().lower()
    if not isinstance(value, list | tuple) or not 0 < len(value) <= MAX_OFFSETS:
        shapes = ", ".join(map(repr, SHAPES))
        raise refusal(f"{shapes} or up to {MAX_OFFSETS:,} offsets such as [[1, 0], [-1, 0]]", value)
    seen: set[tuple[int, ...]] = {(0, 0, 0)}
    for offset in value:
        if not (
            isinstance(offset, list | tuple)
            and len(offset) in (2, 3)
            and all(is_whole(axis, -(10**6), 10**6) for axis in offset)
        ):
            raise ValueError(
                "must list offsets in whole cells, each [columns, rows] or "
                f"[columns, rows, shelves]; {shown(offset)} is not one"
            )
        if (*offset, 0)[:3] in seen:
            raise ValueError(f"has {shown(offset)}, which is the cell itself or is listed twice")
        seen.add((*offset, 0)[:3])
    return tuple(tuple(int(axis) for axis in offset) for offset in value)


Span = Annotated[float, number(0.01, 1e9, "a number of days")]
Reach = Annotated[float, number(0, 250_000, "a number of cells")]
Radius = Annotated[int, whole(0, MAX_RADIUS)]


class Colonies(Section):
    """How long one species holds a cell, and where it spreads."""

    growth_time: Span
    decay_time: Span
    reach: Reach
    neighbourhood: Annotated[
        Literal["square", "diamond", "all"] | tuple[Offset, ...], BeforeValidator(_shape_or_offsets)
    ] = Field(default="square", description='"square", "diamond", "all" or [[columns, rows], ...]')
    radius: Radius = Field(default=2, description="of the square or diamond")
    shelf_radius: Radius = Field(default=1, description="the same, in shelves")

    def neighbours(self, cells: int, shelves: int) -> int:
        """N, for a cell far from any edge of a grid with so many cells and shelves."""
        if isinstance(self.neighbourhood, tuple):
            return len(self.neighbourhood)
        if self.neighbourhood == "all":
            return cells - 1
        r, height = self.radius, min(self.shelf_radius, shelves - 1)
        shape = (2 * r + 1) ** 2 if self.neighbourhood == "square" else 2 * r * (r + 1) + 1
        return shape * (2 * height + 1) - 1

    def check_reach(self, species: str, cells: int, shelves: int) -> None:
        """Raise ``ValueError`` if ``reach`` is more than N."""
        if self.reach > (most := self.neighbours(cells, shelves)):
            raise ValueError(
                f"occupancy.{species}.reach must be at most {most:,}, the number of cells in "
                f"its neighbourhood, not {self.reach:g}; lower it, or widen the neighbourhood"
            )


_REACH = "the N neighbours are each reached with probability reach / N"


class PreyColonies(Colonies):
    """Cells in state 1."""

    growth_time: Span = Field(default=20.0, description="(GRT1) days until a colony spreads")
    decay_time: Span = Field(default=20.0, description="(DECT1) days from then until it is gone")
    reach: Reach = Field(default=24.0, description=f"(k1) {_REACH}")


class PredatorColonies(Colonies):
    """Cells in state 2."""

    growth_time: Span = Field(default=5.0, description="(GRT2) days until a colony spreads")
    decay_time: Span = Field(default=2.0, description="(DECT2) days from then until it is gone")
    reach: Reach = Field(default=4.0, description=f"(k2) {_REACH}")


class OccupancyKeys(Section):
    """The occupancy model. The RPS model follows from it."""

    source: Annotated[Literal["keys", "lumped"], one_of("keys", "lumped")] = Field(
        default="keys", description='times and reaches: these "keys", or mapped from "lumped"'
    )
    renewal_time: Span = Field(default=44.0, description="(RT) days between renewals of the food")
    edges: Annotated[Literal["lose", "wrap"], one_of("lose", "wrap")] = Field(
        default="lose", description='neighbours beyond an edge: "lose" or "wrap"'
    )
    start: Annotated[
        Literal["scattered", "introductions"], one_of("scattered", "introductions")
    ] = Field(
        default="scattered", description='colonies of all ages "scattered", or "introductions"'
    )
    prey_share: Fraction = Field(default=0.25, description="of the oranges, at a scattered start")
    predator_share: Fraction = Field(default=0.05, description="the same")
    prey: PreyColonies = PreyColonies()
    predators: PredatorColonies = PredatorColonies()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.prey_share + self.predator_share > 1:
            raise ValueError(
                "occupancy.prey_share and occupancy.predator_share must sum to at most 1, "
                f"not {self.prey_share} + {self.predator_share}"
            )
        return self


class RpsKeys(Section):
    """The RPS model. A key that is left out follows from the occupancy model."""

    prey_lifetime: Span | None = Field(default=None, examples=[40.0], description="(T1) days")
    predator_lifetime: Span | None = Field(default=None, examples=[7.0], description="(T2) days")
    prey_reach: Reach | None = Field(default=None, examples=[24.0], description="(k1)")
    predator_reach: Reach | None = Field(default=None, examples=[4.0], description="(k2)")
    renewal_time: Span | None = Field(default=None, examples=[44.0], description="(RT) days")
    extinction_level: Annotated[float, number(0, 250_000, "a number of cells")] = Field(
        default=0.5, description="a species that falls below so many cells is gone"
    )
