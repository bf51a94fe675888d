"""The state of a patch, and its events."""

import sys
from enum import StrEnum
from typing import NamedTuple

# The least food on a patch before its FOOD_OUT event, so that rounding cannot exhaust it early.
CRUMB = sys.float_info.min


class State(NamedTuple):
    """Food r in whole oranges, prey x and predators y."""

    food: float
    prey: float
    predators: float


class Kind(StrEnum):
    """The events of a patch."""

    FOOD_OUT = "food_out"
    PREY_STARVED = "prey_starved"  # prey alone, without food, are down to one
    PREDATOR_PEAK = "predator_peak"  # the prey fall through x*
    PREY_CRASH = "prey_crash"  # the joint decline ends: the prey are down to one
    PREDATORS_LEAVE = "predators_leave"  # it ends: predators are down to one, or to y* with food
