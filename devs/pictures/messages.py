"""Matching what models sent with what others received, for the arrows of a picture."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple

from devs import Model, Port
from devs.model._clock import Clock
from devs.structure import Coupling, couplings_from, depth_first, ports
from devs.tracers import Entry, show

Names = tuple[str, ...]
_End = tuple[Names, str]  # a port, by its model's names and its own


class Message(NamedTuple):
    """Without a source it came from outside the picture; without a target it left it."""

    time: float
    source: Names | None
    target: Names | None
    text: str


class DelayedMessage(NamedTuple):
    """A message that is sent at ``time`` and ``arrives`` later."""

    time: float
    source: Names
    target: Names
    text: str
    arrives: float


def onward(port: Port) -> Iterator[Coupling]:
    """Every coupling that a value enters from this port on, once, before it has to wait."""
    pending, seen = [port], {port}
    while pending:
        for coupling in couplings_from(pending.pop()):
            yield coupling
            if coupling.target not in seen and not coupling.delay:
                seen.add(coupling.target)
                pending.append(coupling.target)


def delayed_into(port: Port) -> list[Coupling]:
    """The couplings with a delay that end at a port."""
    leading = (coupling for source in port._sources() for coupling in couplings_from(source))
    return [coupling for coupling in leading if coupling.target is port and coupling.delay]


def messages(
    entries: list[Entry], shown: set[Names], model: Model | None
) -> Iterator[Message | DelayedMessage]:
    """Match what was sent in a step with what arrived in it, or after a coupling's delay.

    The couplings are those of the end of the run. A step with only one sender, and no delayed
    value, is matched without them.
    """
    wiring = _Wiring(model)
    transitions = [entry for entry in entries if entry.elapsed is not None and entry.names in shown]
    receipts = {((it.names, port), it.time) for it in transitions for port in it.values}
    awaited: set[tuple[_End, float]] = set()

    for (_, time), group in groupby(entries, lambda entry: (entry.step, entry.time)):
        sent: list[tuple[Entry, str]] = []
        got: dict[_End, list[Any]] = {}
        has_delayed = False
        for entry in group:
            has_delayed |= entry.kind == "arrival"
            if entry.kind in ("input", "output"):
                sent += [(entry, port) for port in entry.values]
            elif entry.names in shown and entry.kind != "arrival":
                got |= {(entry.names, port): bag for port, bag in entry.values.items()}
        unexplained = {end: bag for end, bag in got.items() if (end, time) not in awaited}
        for entry, port in sent:
            source = entry.names if entry.kind == "output" and entry.names in shown else None
            at_once, delayed = wiring.ends(entry.names, port)
            ends = [end for end in got if end in at_once or (len(sent) == 1 and not has_delayed)]
            text, is_drawn = _bag(entry.values[port]), bool(ends)
            for end in ends:
                unexplained.pop(end, None)
                yield Message(time, source, end[0], text)
            if source is None:
                continue
            for end, delays in delayed:
                due = wiring.after(time, delays)
                if (end, due) in receipts or (end[0] in shown and due > entries[-1].time):
                    awaited.add((end, due))
                    is_drawn = True
                    yield DelayedMessage(time, source, end[0], text, due)
            if not is_drawn:
                yield Message(time, source, None, text)
        for (names, _), bag in unexplained.items():
            yield Message(time, None, names, _bag(bag))


class _Wiring:
    """Where a value from each port of a model goes, and when it gets there."""

    def __init__(self, model: Model | None) -> None:
        parts = [] if model is None else depth_first(model)
        self._models = {tuple(part._names()): part for part in parts}
        self._root = model
        self._ends: dict[_End, tuple[set[_End], list[tuple[_End, tuple[float, ...]]]]] = {}

    def ends(self, names: Names, name: str) -> tuple[set[_End], list[tuple[_End, Any]]]:
        """The ports that it reaches at once; and the others, each with the delays on the way."""
        if (names, name) not in self._ends:
            own = ports(self._models[names]) if names in self._models else []
            reached: list[tuple[Port, tuple[float, ...]]] = [(p, ()) for p in own if p.name == name]
            seen = set(reached)
            for port, delays in reached:
                for coupling in couplings_from(port):
                    step = coupling.target, (*delays, coupling.delay) if coupling.delay else delays
                    reached += [] if step in seen else [step]
                    seen.add(step)
            at_once = {_end(port) for port, delays in reached if not delays}
            later = [(_end(port), delays) for port, delays in reached if delays]
            self._ends[names, name] = at_once, later
        return self._ends[names, name]

    def after(self, time: float, delays: tuple[float, ...]) -> float:
        """The time to which the delays lead, rounded as the simulator's clock does."""
        assert self._root is not None
        clock = Clock(getattr(self._root._context, "resolution", None))
        for delay in delays:
            clock.move_to(time, self._root)
            time = clock.time_of(clock.after(delay, self._root))
        return time


def _end(port: Port) -> _End:
    return tuple(port.owner._names()), port.name


def _bag(values: list[Any]) -> str:
    return ", ".join(
        f"{v:.4g}" if isinstance(v, float) else v if isinstance(v, str) else show(v)
        for v in values[:10]
    )
