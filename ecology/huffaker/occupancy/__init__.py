"""The occupancy model: each cell has one of four states, and no mite is counted."""

from devs._aliases import keep_old_names
from ecology.huffaker.occupancy.model import (
    CELL_COLUMNS,
    OccupancyUniverse,
    Occupant,
    simulate_occupancy,
)

__all__ = ["CELL_COLUMNS", "OccupancyUniverse", "Occupant", "simulate_occupancy"]

keep_old_names(__name__)
