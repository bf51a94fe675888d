"""What the models of a universe tell each other. Cells are numbered as by ``Grid.index``."""

from enum import Enum, auto
from typing import NamedTuple

from ecology.huffaker.patch.dynamics import Course


class Mite(Enum):
    """A mite that is about to land."""

    PREY = auto()
    PREDATOR = auto()
    WAITING_PREDATOR = auto()  # stayed among few prey, and lands on its own cell again
    SETTLING_PREDATOR = auto()  # found many prey, and joins the patch's predators


class Departure(NamedTuple):
    """Mites that search from ``cell`` or, given a ``delay``, land on it after that long."""

    cell: int
    mite: Mite
    number: int
    delay: float | None = None


class Report(NamedTuple):
    """A patch's course until its next report, and the predators that wait or settle there."""

    cell: int
    course: Course
    waiting: int
