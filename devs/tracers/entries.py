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
    """An `Event` as plain data, which later steps cannot change.

    Attributes
    ----------
    step : int
        The number of the step, from 1. The models' first starts are step 0.
    time : float
        The simulated time.
    kind : str
        One of ``KINDS``.
    names : tuple of str
        The names that lead from the root to the model.
    values : dict
        For each port's name, copies of the values that were sent or received there.
    elapsed : float or None
        For a transition, the time since the model's last one.
    next_time : float or None
        For a start or a transition, the time of the model's next event.
    state : dict or None
        For a start or a transition, the `~devs.tracers.snapshot` after it.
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
        """The model's path, such as ``shop.till``."""
        return ".".join(self.names)


class Filter:
    """Chooses which events to trace: those that pass every test given.

    Parameters
    ----------
    paths : str or iterable of str, optional
        A path picks a model and all inside it, and may leave out the root's name. ``*`` and ``?``
        are its only wildcards, so ``cell[3]`` means what it says.
    kinds : str or iterable of str, optional
        Kinds of event, from ``KINDS``.
    since, until : float, optional
        The first and the last time, both included.

    Raises
    ------
    ValueError
        If a kind is unknown, or ``since`` is after ``until``.

    Examples
    --------
    >>> from devs import Simulator
    >>> from devs.blocks import Source
    >>> from devs.tracers import Filter, MemoryTracer
    >>> trace = MemoryTracer(only=Filter(kinds="output", since=3))
    >>> Simulator(Source("door", every=2), tracers=trace).run(until=7)
    >>> [entry.time for entry in trace]
    [4.0, 6.0]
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
        """Whether ``paths`` allow the model that these names lead to, from the root.

        :meta private:
        """
        root, *below = names
        matches = self._pattern.match
        return self.paths is None or any(
            matches(".".join(path)) for path in ([root, *below], below) if path
        )


class EntryTracer(Tracer):
    """The base class of tracers that want events as plain data. Override `EntryTracer.write`.

    Parameters
    ----------
    only : Filter or callable, optional
        Which events to keep. Any function that takes an `Event` may stand for a `Filter`.
    states : bool, default True
        Whether to take a snapshot after each start and transition. False saves that time.
    items : int, default 100
        The most items to keep of one value, or of one field of a state.

    Examples
    --------
    >>> from devs import Simulator
    >>> from devs.blocks import Source
    >>> from devs.tracers import EntryTracer
    >>> class Sendings(EntryTracer):
    ...     def write(self, entry):
    ...         if entry.kind == "output":
    ...             print(entry.time, entry.path, list(entry.values))
    >>> Simulator(Source("door", every=2), tracers=Sendings()).run(until=3)
    2.0 door ['out']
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
        """Receive an event that has passed the filter.

        Parameters
        ----------
        entry : Entry
            The event, as plain data.
        """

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
    """Keeps the events of a run in memory. It reads as a list of `Entry`.

    Parameters
    ----------
    last : int, optional
        Keep only this many of the newest, as to see what led up to an error. By default, all.
    **options
        ``only``, ``states`` and ``items``, as for `EntryTracer`.

    Attributes
    ----------
    dropped : int
        How many older entries were let go.
    model : Model or None
        The simulated model, once there is one.

    Examples
    --------
    >>> from devs import Simulator
    >>> from devs.blocks import Source
    >>> from devs.tracers import MemoryTracer
    >>> trace = MemoryTracer(last=2)
    >>> Simulator(Source("door", every=2), tracers=trace).run(until=7)
    >>> [(entry.time, entry.kind) for entry in trace], trace.dropped
    ([(6.0, 'output'), (6.0, 'internal')], 5)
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
