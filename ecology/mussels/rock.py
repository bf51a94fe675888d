"""Where the agent model's mussels sit and how large they are. It schedules nothing.

Positions are in cell widths, and a mussel of the maximum size is one cell wide. The work
of an event does not depend on the size of the rock.
"""

import math
from array import array
from collections.abc import Iterator
from typing import Any

from ecology.mussels.parameters import Parameters


class Shell:
    """One mussel. It was `deficit` mm short of the maximum size on day `since`."""

    __slots__ = ("blockers", "cell", "deficit", "dies", "near", "since", "slot", "x", "y")

    def __init__(self, x: float, y: float, cell: int, deficit: float, since: float) -> None:
        self.x, self.y, self.cell = x, y, cell
        self.deficit, self.since = deficit, since
        self.slot = -1  # which agent keeps its events
        self.dies = math.inf
        # Each mussel that it could ever touch, and their summed size when they do.
        self.near: dict[Shell, float] = {}
        self.blockers: list[Shell] = []  # those that it touches; it grows only without any

    def __reduce__(self) -> tuple[Any, ...]:
        """Omit the links, which ``Rock`` pickles: following them would overflow the stack."""
        place = self.x, self.y, self.cell, self.deficit, self.since
        return Shell, place, (None, {"slot": self.slot, "dies": self.dies})


class Rock:
    """The mussels of each cell, with their summed size kept up to date."""

    def __init__(self, parameters: Parameters, rows: int, columns: int) -> None:
        self.rows, self.columns = rows, columns
        self.full, self.rate = parameters.maximum_size, parameters.growth_rate
        self.cells: list[list[Shell]] = [[] for _ in range(rows * columns)]
        self.count = 0
        # The deficits of growing mussels all decay at one rate. So a summed size is a limit minus
        # a decaying deficit, stored as its value on day `_epoch`. Both are kept by cell and in
        # total.
        self._limits, self._deficits = (array("d", bytes(8 * rows * columns)) for _ in range(2))
        self._limit = self._deficit = self._epoch = 0.0

    def __getstate__(self) -> tuple[Any, ...]:
        return vars(self), [(shell, shell.near, shell.blockers) for shell in self.living()]

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        fields, links = state
        vars(self).update(fields)
        for shell, near, blockers in links:
            shell.near, shell.blockers = near, blockers

    def size(self, shell: Shell, now: float) -> float:
        if shell.blockers:
            return self.full - shell.deficit
        return self.full - shell.deficit * math.exp(self.rate * (shell.since - now))

    def mean_size(self, now: float) -> float:
        """S: the summed size per cell."""
        if not self.count:
            return 0.0
        return (self._limit - self._deficit * self._decay_since_epoch(now)) / len(self.cells)

    def local_size(self, cell: int, reach: int, now: float) -> float:
        """L: the summed size per cell within `reach` rows and columns of `cell`."""
        starts, width = self._block(cell, reach)
        limit = deficit = 0.0
        for start in starts:
            limit += sum(self._limits[start : start + width])
            deficit += sum(self._deficits[start : start + width])
        return (limit - deficit * self._decay_since_epoch(now)) / (len(starts) * width)

    def living(self) -> Iterator[Shell]:
        return (shell for shells in self.cells for shell in shells)

    def cell_at(self, x: float, y: float) -> int:
        return int(y) * self.columns + int(x)

    def fits(self, x: float, y: float, size: float, now: float) -> bool:
        """Whether a disc there would be clear of the edge and of every mussel."""
        radius = size / self.full / 2
        if not (radius <= x <= self.columns - radius and radius <= y <= self.rows - radius):
            return False
        return all(size + self.size(other, now) < touch for other, touch in self._neighbours(x, y))

    def add(self, x: float, y: float, size: float, now: float, *, solid: bool) -> Shell:
        """A new mussel. Only `solid` ones can touch."""
        shell = Shell(x, y, self.cell_at(x, y), self.full - size, now)
        if solid:
            for other, touch in self._neighbours(x, y):
                shell.near[other] = other.near[shell] = touch
        self.cells[shell.cell].append(shell)
        self.count += 1
        self._update_sums(shell, now, 1)
        return shell

    def remove(self, shell: Shell, now: float) -> list[Shell]:
        """Take a mussel away, and return those that can grow again."""
        self._update_sums(shell, now, -1)
        self.cells[shell.cell].remove(shell)
        self.count -= 1
        for other in shell.near:
            del other.near[shell]
        for other in shell.blockers:
            self._update_sums(other, now, -1)
            other.blockers.remove(shell)
            self._update_sums(other, now, 1)
        return [other for other in shell.blockers if not other.blockers]

    def touch(self, first: Shell, second: Shell, now: float) -> None:
        """Stop the growth of two mussels that have met."""
        for shell, other in ((first, second), (second, first)):
            self._update_sums(shell, now, -1)
            shell.blockers.append(other)
            self._update_sums(shell, now, 1)

    def next_contact(self, shell: Shell, now: float) -> tuple[float, Shell | None]:
        """When and whom `shell` next touches, if no other mussel starts or stops growing."""
        soonest, partner = math.inf, None
        own = self.size(shell, now)
        own_growth = 0.0 if shell.blockers else self.full - own
        for other, touch in shell.near.items():
            size = self.size(other, now)
            growth = own_growth if other.blockers else own_growth + self.full - size
            gap = max(touch - own - size, 0.0)
            # In t days the pair gains growth (1 - exp(-beta t)), which must close the gap.
            if gap < growth * (1 - 1e-12) and gap / growth < soonest:
                soonest, partner = gap / growth, other
        if partner is None:
            return math.inf, None
        return now - math.log1p(-soonest) / self.rate, partner

    def _decay_since_epoch(self, now: float) -> float:
        return math.exp(self.rate * (self._epoch - now))

    def _update_sums(self, shell: Shell, now: float, sign: int) -> None:
        """Bring `shell` up to date, and add its size to the sums or take it out."""
        if shell.blockers:
            limit, deficit = sign * (self.full - shell.deficit), 0.0
        else:
            decay = self._decay_since_epoch(now)
            if decay < 1e-30:  # rare; a later epoch keeps the numbers in range
                self._deficits = array("d", (old * decay for old in self._deficits))
                self._deficit *= decay
                self._epoch, decay = now, 1.0
            shell.deficit *= math.exp(self.rate * (shell.since - now))
            limit, deficit = sign * self.full, sign * shell.deficit / decay
        shell.since = now
        self._limits[shell.cell] += limit
        self._deficits[shell.cell] += deficit
        self._limit += limit
        self._deficit += deficit

    def _block(self, cell: int, reach: int) -> tuple[range, int]:
        """The cells within `reach` of `cell`: the first of each row, and how many are in a row."""
        columns = self.columns
        row, column = divmod(cell, columns)
        top, bottom = max(row - reach, 0), min(row + reach + 1, self.rows)
        left, right = max(column - reach, 0), min(column + reach + 1, columns)
        return range(top * columns + left, bottom * columns + left, columns), right - left

    def _neighbours(self, x: float, y: float) -> list[tuple[Shell, float]]:
        """The mussels less than a cell's width away, each with the summed size at contact."""
        starts, width = self._block(self.cell_at(x, y), 1)
        return [
            (other, 2 * self.full * distance)
            for start in starts
            for shells in self.cells[start : start + width]
            for other in shells
            if (distance := math.hypot(other.x - x, other.y - y)) < 1
        ]
