"""Following the values of one step along their couplings."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

from devs.model import Coupled, Model
from devs.model._ports import InPort, Port
from devs.structure import couplings_from, parent
from devs.tracers.showing import Label, printable, show
from devs.tracers.snapshots import plain
from devs.tracers.taps import Tap

Fate = Literal["delivered", "output", "lost", "delayed"]
_FATES = {
    "delivered": "",
    "output": " (an output of the whole model)",
    "lost": " (lost: no coupling leads on from this port)",
    "delayed": " (on its way: the last coupling has a delay)",
}


class Hop(NamedTuple):
    """One port on a `Route`.

    Attributes
    ----------
    port : str
        The port's path.
    value : object
        A plain copy of the value there.
    transform : str or None
        The name of the transform that made this value, if one did.
    """

    port: str
    value: Any
    transform: str | None = None


class Route(NamedTuple):
    """The way of one copy of a value, from where it was sent or injected to where it ended.

    A route ends at a coupling with a delay. Another starts there when the value arrives.

    Attributes
    ----------
    hops : tuple of Hop
        The ports that it passed, in order.
    injected : bool
        Whether the value came from `Simulator.inject`.
    fate : str
        "delivered" to an atomic model, an "output" of the whole model, "lost" for want of a
        coupling, or "delayed".
    """

    hops: tuple[Hop, ...]
    injected: bool
    fate: Fate

    def __str__(self) -> str:
        parts = []
        for port, value, transform in self.hops:
            if transform is not None:
                parts.append(f"[{printable(transform)} gives {show(value)}]")
            parts.append(printable(port))
        value = show(self.hops[0].value)
        return f"{self._verb()} {value}: {' -> '.join(parts)}{_FATES[self.fate]}"

    def _verb(self) -> str:
        return "injected" if self.injected else "sent"


class _Arrival(Route):
    def _verb(self) -> str:
        return "after its delay,"


class _Pass(NamedTuple):
    """A value is about to go through ``port``, as the ``turn``-th of this step."""

    before: "_Pass | None"
    port: str
    transform: str | None
    turn: int
    seen: list[Any]


class Follower:
    """Reconstructs routes from the couplings, and reads transformed values through taps.

    It never calls a transform, which may count or draw random numbers. It relies on the
    kernel's order at each port: by sender, then as sent, then by coupling, depth first.
    """

    def __init__(self, items: int) -> None:
        self._items = items
        self._taps: list[Tap] = []
        self._seen: dict[Port, list[Any]] = {}
        self._turns: Counter[Port] = Counter()
        self._ends: list[tuple[_Pass, Any, bool, type[Route], Fate]] = []

    def follow(
        self, source: Port, value: object, injected: bool, has_waited: bool = False
    ) -> Iterator[tuple[Model, Fate]]:
        """Before a value is delivered: give the model at the end of each route, and its fate."""
        value = plain(value, self._items)
        kind = _Arrival if has_waited else Route
        pending: list[tuple[_Pass | None, Port, Any, float]] = [(None, source, None, 0)]
        while pending:
            before, port, transform, delay = pending.pop()
            if delay:  # No tap can see what its transform gives until the value arrives.
                end = _Pass(before, port.path, _name(transform), 0, [Label("a value")])
                self._ends.append((end, value, injected, kind, "delayed"))
                yield port.owner, "delayed"
                continue
            here = _Pass(before, port.path, _name(transform), self._turns[port], self._tap(port))
            self._turns[port] += 1
            onward = couplings_from(port)
            pending += [(here, each.target, each.transform, each.delay) for each in onward[::-1]]
            if not onward:
                self._ends.append((here, value, injected, kind, _fate(port)))
                yield port.owner, _fate(port)

    def release(self) -> None:
        """Take the taps off."""
        while self._taps:
            self._taps.pop().remove()

    def routes(self) -> Iterator[Route]:
        """After the deliveries: the routes, in the order in which ``follow`` gave them."""
        for end, value, injected, kind, fate in self._ends:
            passes = [end]
            while (before := passes[-1].before) is not None:
                passes.append(before)
            hops = []
            for _, port, transform, turn, seen in reversed(passes):
                if transform is not None:
                    value = seen[turn] if turn < len(seen) else Label("nothing")
                hops.append(Hop(port, value, transform))
            yield kind(tuple(hops), injected, fate)

    def _tap(self, port: Port) -> list[Any]:
        if port not in self._seen:
            seen = self._seen[port] = []
            self._taps.append(Tap(port, lambda value: seen.append(plain(value, self._items))))
        return self._seen[port]


def _fate(end: Port) -> Fate:
    if isinstance(end, InPort):
        return "lost" if isinstance(end.owner, Coupled) else "delivered"
    return "output" if parent(end.owner) is None else "lost"


def _name(transform: object) -> str | None:
    if transform is None:
        return None
    function = getattr(transform, "func", transform)  # a partial
    return str(getattr(function, "__name__", type(function).__name__)).strip("<>")
