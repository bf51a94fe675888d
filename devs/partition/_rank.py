"""One rank's share of a split run: the usual simulator, advanced window by window.

The lookahead L is the shortest delay of a coupling that crosses ranks. In each round:

1. The ranks meet. Each hands over the values that it has sent to others, and tells the time of
   its next event or of the first of those values. The least of these times is T, so a stretch with
   no event is skipped.
2. Nothing that is sent from T on can cross before T + L. So each rank, by itself, runs every event
   before T + L: a *window*.

A rank that has computed for a while meets the others early, and then goes on with the same window.
That is how it learns promptly that one of them has failed.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from time import monotonic, perf_counter
from typing import Any

from devs.kernel._transit import Outlet, Transit
from devs.kernel.interrupts import HeldInterrupt
from devs.kernel.simulator import Changes, Simulator
from devs.lint.wiring import log_if_endless
from devs.model import INFINITY, Coupled, Model
from devs.model._clock import NEVER, Clock
from devs.partition._elsewhere import Guards
from devs.partition._mail import Mail
from devs.partition._placement import links
from devs.partition._ranks import Doing, Ranks
from devs.partition._sharing import Change, Names, Sharing
from devs.partition.errors import SplitError
from devs.partition.part import Part
from devs.structure import depth_first, with_parts_built

SLICE = 0.25  # the seconds that a rank computes before it meets the others


class RankSimulator(Simulator):
    """Runs the root's children that ``places`` gives to this rank."""

    def __init__(self, model: Coupled, ranks: Ranks, places: list[int], **options: Any) -> None:
        self.ranks, self.places = ranks, places
        counts = Counter(places)
        self.children_by_rank = tuple(counts[rank] for rank in range(ranks.size))
        self.windows = 0
        self.computing = self.packing = 0.0
        self.token = 0  # what the ranks must agree on in a run
        self.late_failure: BaseException | None = None  # raised after a run's last meeting
        self._steps_at_once = 1
        self._has_run = True  # The hints about wiring would see only this rank's models.
        self._running = False
        self._resolution = options["resolution"]
        own, self.crossings, self.lookahead = _crossing(model, places, ranks.rank, self._resolution)
        super().__init__(model, **options)
        self._open_outlets(own)

    def own_children(self) -> list[Model]:
        placed = zip(self.model.children, self.places, strict=True)
        return [child for child, rank in placed if rank == self.ranks.rank]

    def _models_of(self, root: Any) -> list[Model]:
        self.model = root
        placed = zip(root.children, self.places, strict=True)
        others = [
            (it, r) for child, r in placed if r != self.ranks.rank for it in depth_first(child)
        ]
        self.building: tuple[Names, list[Change]] = Names(set(), set(), set()), []
        own = [model for child in self.own_children() for model in depth_first(child)]
        parts: list[Model] = [model for model in own if isinstance(model, Part)]
        before = self._noted(parts, others) if parts else None
        own = [model for child in self.own_children() for model in with_parts_built(child)]
        if before is not None:
            self.building = before.names, before.changes()
        self.sharing = self._noted(own, others)
        for model, _ in others:
            for port in model._ports.values() if model._parent_model is root else ():
                for source in port._sources():
                    if source.owner is root:
                        source._unlink(port)
        self.guards = guards = Guards(lambda: self._running)
        ranks = {id(model): rank for model, rank in others}
        for statistic, model in self.sharing.statistics if self.sharing else ():
            guards.guard(statistic, ranks[id(model)], model)
        for model, rank in others:
            if not isinstance(model, Part):
                guards.guard(model, rank)
        return [root, *own]

    def _noted(self, own: list[Model], others: list[tuple[Model, int]]) -> Sharing | None:
        """What these models share with those of other ranks, as it is now."""
        if self.ranks.size == 1:
            return None
        return Sharing(self.model, own, [model for model, _ in others])

    def _new_changes(self) -> Changes:
        """Also readies the context for a split run, before any model starts."""
        self.transit = self._context.transit = Transit(self._context)
        self.transit.is_split = self.ranks.size > 1
        self.mail = Mail(self.transit)
        return _ChangesBelowRoot(self)

    def _open_outlets(self, crossing: list[tuple[int, int, str, int, str]]) -> None:
        """Each crossing coupling has its number, and a child's place and a port for each end."""
        children, mail = self.model.children, self.mail
        for number, sender, output, receiver, entry in crossing:
            source, target = children[sender]._ports[output], children[receiver]._ports[entry]
            mail.couplings[number] = source, target
            if (rank := self.places[receiver]) == self.ranks.rank:
                mail.targets[number] = target
            else:
                delay = source._targets[target]
                delay.outlet, delay.number = mail.outlets.setdefault(rank, Outlet()), number

    def _run(
        self,
        until: float,
        steps: int,
        is_over: Callable[[], object] | None,
        interrupt: HeldInterrupt,
        move_clock: bool,
    ) -> None:
        context, mail = self._context, self.mail
        last, end = context.last_by(until, self.model), -1
        failure: BaseException | None = None
        first: int = self._next_instant()
        data: dict[int, bytes] = {}
        is_open, started = self._hints and until == INFINITY and not self.ranks.rank, monotonic()
        while True:
            is_open = is_open and not log_if_endless(self.model, started)
            time, received = self.ranks.meet(
                Doing.RUN, self.token, first, data, failure, interrupt, context.now
            )
            if time > last and context.time_of(time) == until:
                last = time  # at large times, several ticks round to the same float
            try:
                began = perf_counter()
                for each in received.values():
                    mail.unpack(each)
                if end < time <= last and time != NEVER:
                    end = min(last, self._end_of_window(time))
                    self.windows += 1
                    # A count may be back where it began by the end. So look now and then.
                    if self.sharing and not self.windows & (self.windows - 1):
                        self.sharing.changes()
                unpacked = perf_counter()
                self._compute(end, unpacked + SLICE, interrupt)
                computed = perf_counter()
                first, data = mail.pack()
                first = min(first, self._next_instant())
                mail.check_arrived(min(end, first - 1))
                self.computing += computed - unpacked
                self.packing += perf_counter() - computed + unpacked - began
            except BaseException as error:
                failure = error
            if time > last or time == NEVER:
                break
        self.late_failure = failure
        if until < INFINITY:
            context.move_to(until, self.model)

    def _end_of_window(self, start: int) -> int:
        context, root = self._context, self.model
        if self.lookahead == INFINITY:
            return NEVER - 1
        if self._resolution is not None:
            return start + Clock(self._resolution).after(self.lookahead, root) - 1
        if (time := context.time_of(start)) + self.lookahead == time:
            raise SplitError(
                f"a delay of {self.lookahead:g} crosses ranks, but is too short to move the clock "
                f"at time {time:g}. Place its two models together"
            )
        return context.nearest(time + self.lookahead, root) - 1

    def _compute(self, end: int, deadline: float, interrupt: HeldInterrupt) -> None:
        """Run the events up to ``end``, looking at the wall clock about 50 times a slice."""
        context, began = self._context, perf_counter()
        interrupt.release()
        while (time := self._next_instant()) <= end and began < deadline:
            made = self._make_steps(time, self._inputs.next_instant(), end, self._steps_at_once)
            if context.ended:
                raise SplitError(
                    f"a model has called end_run() at time {context.now}, as a Sink with "
                    "stop_after does. A split run does not offer that, since other ranks have "
                    "already gone further; give run() an until"
                )
            interrupt.release()
            before, began = began, perf_counter()
            if began - before > SLICE / 25:
                self._steps_at_once = max(1, int(made * SLICE / 50 / (began - before)))
            elif made == self._steps_at_once and began - before < SLICE / 100:
                self._steps_at_once = 2 * made


def _crossing(
    root: Coupled, places: list[int], rank: int, resolution: float | None
) -> tuple[list[tuple[int, int, str, int, str]], int, float]:
    """Those that start or end on this rank; and the count and the shortest delay of all."""
    own, count, shortest = [], 0, INFINITY
    for sender, receiver, source, target, delay in links(root, resolution):
        if places[sender] != places[receiver] and delay is not None:
            if rank in (places[sender], places[receiver]):
                own.append((count, sender, source.name, receiver, target.name))
            count, shortest = count + 1, min(shortest, delay.time)
    return own, count, shortest


class _ChangesBelowRoot(Changes):
    has_changed = False

    def request(self, change: Callable[..., None], *arguments: Any) -> None:
        root: Model = self._simulator.model
        if getattr(change, "__self__", None) is root:
            raise SplitError(
                f"{root.path}: a split run does not offer add, remove, connect "
                "and disconnect on the root, whose children and couplings were shared out at the "
                "start. They work inside each child"
            )
        self.has_changed |= isinstance(getattr(change, "__self__", None), Coupled)
        super().request(change, *arguments)
