"""``Summary``: where the time of a split run went."""

from __future__ import annotations

import math
from dataclasses import dataclass

_FEW_EVENTS = 200  # in a window, for each rank
_UNEVEN = 1.2  # the busiest rank's time over the mean
_SHORT = 0.1  # seconds
_MUCH = 0.15  # of the time


@dataclass(frozen=True, repr=False)
class Summary:
    """What a split run has done so far, and why it does or does not speed up. Print it.

    The tuples have an item for each rank. The times are seconds of wall clock, spent in ``run``.

    Attributes
    ----------
    lookahead : float
        The shortest delay of a coupling that crosses ranks; infinite if none does.
    cut : int
        The couplings that cross ranks.
    windows : int
        How often the ranks had to wait for one another.
    delayed : int
        The values sent along couplings with a delay.
    crossed : int
        Those of them that crossed ranks.
    children : tuple of int
        How many of the root's children each rank runs.
    transitions : tuple of int
        The transitions that each rank has made.
    computing : tuple of float
        The time in the models and the kernel.
    packing : tuple of float
        The time in pickling and unpickling the values that cross.
    waiting : tuple of float
        The time in meetings with the other ranks.

    Examples
    --------
    >>> from devs.blocks import Network, Sink, Source
    >>> from devs.partition import SplitSimulator
    >>> sim = SplitSimulator(Network("shop", Source("door", every=1), Sink("exit")))
    >>> sim.run(until=10)
    >>> sim.summary.windows, sim.summary.events_per_window, sim.summary.crossing_share
    (1, 20.0, 0.0)
    """

    lookahead: float
    cut: int
    windows: int
    delayed: int
    crossed: int
    children: tuple[int, ...]
    transitions: tuple[int, ...]
    computing: tuple[float, ...]
    packing: tuple[float, ...]
    waiting: tuple[float, ...]

    @property
    def events_per_window(self) -> float:
        """The mean number of transitions in a window, on all ranks together."""
        return sum(self.transitions) / max(self.windows, 1)

    @property
    def crossing_share(self) -> float:
        """The share of the delayed values that crossed ranks."""
        return self.crossed / max(self.delayed, 1)

    @property
    def waiting_share(self) -> float:
        """The share of the ranks' time that went into meeting and waiting for one another."""
        return sum(self.waiting) / self._seconds

    @property
    def _seconds(self) -> float:
        return sum(self.computing) + sum(self.packing) + sum(self.waiting) or math.inf

    def __repr__(self) -> str:
        ranks = len(self.children)
        if ranks == 1:
            return f"1 rank: {self.transitions[0]:,} transitions. Start more with mpiexec -n."
        rows = zip(
            self.children, self.transitions, self.computing, self.packing, self.waiting, strict=True
        )
        table = [
            f"{rank:>4} {children:>9,} {transitions:>13,} {a:>9.3f} s {b:>7.3f} s {c:>7.3f} s"
            for rank, (children, transitions, a, b, c) in enumerate(rows)
        ]
        if ranks > 16:
            order = sorted(range(ranks), key=self.computing.__getitem__)
            table = [table[rank] for rank in sorted(order[:4] + order[-4:])]
            table.append("These are the four ranks that computed least, and the four most.")
        return "\n".join(
            [
                f"{ranks:,} ranks; couplings cut: {self.cut:,}; lookahead: {self.lookahead:g}",
                f"windows: {self.windows:,}; transitions in each: {self.events_per_window:,.1f}",
                f"values that crossed ranks: {self.crossed:,}, {self.crossing_share:.1%} of those "
                "with a delay",
                "rank  children   transitions   computing   packing   waiting",
                *table,
                *self._reasons(),
            ]
        )

    def _reasons(self) -> list[str]:
        ranks, busy = len(self.children), sum(self.computing)
        if not sum(self.transitions):
            return []
        lines = [
            f"The ranks computed for {busy / self._seconds:.0%} of the time, and waited for "
            f"{self.waiting_share:.0%}."
        ]
        if self._seconds < _SHORT * ranks and all(self.children):
            return [*lines, "The run is too short to tell what holds it back."]
        if idle := self.children.count(0):
            lines.append(
                f"{idle:,} of the ranks had no child to run. Only the root's children are shared "
                "out, and those that are coupled without delay stay together."
            )
        elif max(self.computing) > _UNEVEN * busy / ranks and self.waiting_share > _MUCH:
            lines.append(
                f"The load is uneven: rank {self.computing.index(max(self.computing))} did "
                f"{max(self.computing) / busy:.0%} of the computing. Share it out with place=."
            )
        elif self.waiting_share > _MUCH and self.events_per_window >= _FEW_EVENTS * ranks:
            lines.append(
                "The load is even in all, but not within each window; or the ranks do not each "
                "have a free core."
            )
        if self.waiting_share > _MUCH and self.events_per_window < _FEW_EVENTS * ranks:
            lines.append(
                "The windows hold too few events to pay for the meetings. Cut only longer delays, "
                "or use fewer ranks."
            )
        if sum(self.packing) > _MUCH * self._seconds:
            lines.append("Packing is costly: let fewer values cross, or send numbers and tuples.")
        return lines
