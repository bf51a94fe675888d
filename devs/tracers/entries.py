"""Events as plain data, the filter that picks them, and the tracer that keeps them."""

import fnmatch
import math
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, TypedDict, Unpack, get_args

from devs.kernel.simulator import Simulator, Tracer
from devs.kernel.tracing import Event, Kind
from devs.model import Model
from devs.tracers.snapshots import ITEMS, plain, snapshot

KINDS: tuple[Kind, ...] = get_args(Kind)


class Entry(NamedTuple):
    """An ``Event`` as plain data, which later steps cannot change.

    ``names`` lead from the root to the model, and ``values`` go by port name. ``state`` is
    the snapshot after a start or a transition, and otherwise None.
    """

    step: int
    time: float
    kind: Kind
    names: tuple[str, ...]
    values: dict[str, list[Any]]
    elapsed: float | None
    next_time: float | None
    state: dict[str, Any] | None

    @property
    def path(self) -> str:
        return ".".join(self.names)


class Filter:
    """Which events to trace: those that pass every test given.

    A pattern in ``paths`` picks a model and all inside it. It may leave out the root's
    name, and ``*`` and ``?`` are its only wildcards. ``since`` and ``until`` are inclusive.
    """

    def __init__(
        self,
        paths: str | Iterable[str] | None = None,
        kinds: str | Iterable[str] | None = None,
        since: float = 0.0,
        until: float = math.inf,
    ) -> None:
        self.paths = None if paths is None else _texts("paths", paths)
        self.kinds = KINDS if kinds is None else _texts("kinds", kinds)
        if unknown := [kind for kind in self.kinds if kind not in KINDS]:
            raise ValueError(f"no kind of event is named {unknown[0]!r}; use {', '.join(KINDS)}")
        if not since <= until:
            raise ValueError(f"no time is both from {since} and up to {until}")
        self.since, self.until = since, until
        globs = [path.replace("[", "[[]") + end for path in self.paths or () for end in ("", ".*")]
        self._pattern = re.compile("|".join(map(fnmatch.translate, globs)) or "(?!)")

    def __call__(self, event: Event) -> bool:
        return (
            event.kind in self.kinds
            and self.since <= event.time <= self.until
            and (self.paths is None or self.picks(event.model._names()))
        )

    def picks(self, names: Iterable[str]) -> bool:
        """Whether ``paths`` allow the model that these names lead to, from the root."""
        root, *below = names
        matches = self._pattern.match
        return self.paths is None or any(
            matches(".".join(path)) for path in ([root, *below], below) if path
        )


class EntryTracer(Tracer):
    """The base of tracers that want plain data. Override ``write``.

    ``only`` is a ``Filter``, or any test of an event. ``states=False`` saves the time of
    the snapshots. ``items`` bounds each value and each field of a state.
    """

    def __init__(
        self,
        *,
        only: Callable[[Event], object] | None = None,
        states: bool = True,
        items: int = ITEMS,
    ) -> None:
        if only is not None and not callable(only):
            raise TypeError(f"only takes a Filter, such as Filter(paths='shop.till'), not {only!r}")
        if not isinstance(items, int) or items < 0:
            raise ValueError(f"items must be a whole number, 0 or more, not {items!r}")
        self.only, self.states, self.items = only, states, items

    def write(self, entry: Entry) -> None:
        """Runs for each event that passes the filter."""

    def trace(self, event: Event) -> None:
        if self.only is not None and not self.only(event):
            return
        step, time, kind, model, bags, elapsed, next_time = event
        values = {
            port.name: [plain(value, self.items) for value in bag] for port, bag in bags.items()
        }
        state = snapshot(model, self.items) if self.states and next_time is not None else None
        self.write(
            Entry(step, time, kind, tuple(model._names()), values, elapsed, next_time, state)
        )


class Options(TypedDict, total=False):
    """The arguments of ``EntryTracer``, which its subclasses pass on."""

    only: Callable[[Event], object] | None
    states: bool
    items: int


class MemoryTracer(EntryTracer):
    """Keeps the entries, or with ``last`` only so many of the newest. It reads as a list.

    ``model`` is the simulated model, once there is one.
    """

    def __init__(self, *, last: int | None = None, **options: Unpack[Options]) -> None:
        super().__init__(**options)
        self.entries: deque[Entry] = deque(maxlen=last)
        self.dropped = 0
        self.model: Model | None = None

    def open(self, simulator: Simulator) -> None:
        self.model = simulator.model

    def write(self, entry: Entry) -> None:
        self.dropped += len(self.entries) == self.entries.maxlen
        self.entries.append(entry)

    def __iter__(self) -> Iterator[Entry]:
        return iter(self.entries)

    def __len__(self) -> int:
        return len(self.entries)

    def __getitem__(self, index: int | slice) -> Any:
        return list(self.entries)[index] if isinstance(index, slice) else self.entries[index]

    def __repr__(self) -> str:
        return f"<MemoryTracer of {len(self):,} entries>"


def _texts(name: str, given: str | Iterable[str]) -> tuple[str, ...]:
    texts = tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)
    for text in texts:
        if not isinstance(text, str):
            raise TypeError(f"{name} takes text, or a list of it, not {text!r}")
    return texts
