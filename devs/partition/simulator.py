"""``SplitSimulator``: what the user's script calls, alike on every rank."""

from __future__ import annotations

import secrets
import struct
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, NoReturn, Self, TypeVar
from zlib import crc32

from devs.checks import as_time, described, whole
from devs.errors import ModelError, ModelWarning, blame, fault, not_a_model
from devs.kernel.record import Record
from devs.kernel.simulator import checked_resolution
from devs.model import INFINITY, Coupled, Model
from devs.model._copying import snapshot
from devs.model._ports import InPort, Port
from devs.partition import _placement, _sharing
from devs.partition._job import ranks_of
from devs.partition._packing import Packer
from devs.partition._rank import RankSimulator
from devs.partition._ranks import Doing
from devs.partition._watching import Seen, Watch
from devs.partition.errors import SplitError
from devs.partition.part import Part
from devs.partition.summary import Summary
from devs.structure import _built_port, depth_first

_Read = TypeVar("_Read")

_NO_STEPS = "each rank makes its own steps, and may be a window ahead; use run(until)"
_NO_CHECKPOINTS = "no rank has the whole state; gather() what you need"
_NO_TRACERS = "no rank sees every event; trace the same seed on a Simulator, or use watch()"
_NOT_OFFERED = {
    "formalism": "select() would have to choose among the models of all ranks at each tie",
    "engine": "it runs on the compiled engine",
    "progress": "call run(until) in stages, and print from rank 0",
    "reschedule": "inject() a value that makes the model move its event",
    **dict.fromkeys(["stop", "max_steps", "move_clock", "step", "steps", "ended"], _NO_STEPS),
    **dict.fromkeys(["save", "load", "copying and pickling"], _NO_CHECKPOINTS),
    **dict.fromkeys(["tracers", "add_tracer"], _NO_TRACERS),
}
# What the user may spell out, as it is what a split run does anyway.
_DEFAULTS = {"formalism": "parallel", "engine": "compiled", "progress": False, "move_clock": True}


class _Report(NamedTuple):
    """What each rank tells the others after the start, and after each run."""

    clock: tuple[int, int]  # its last step, as an instant and a turn
    next_instant: int
    counts: tuple[int, int, int]  # transitions, delayed values, and those that crossed
    seconds: tuple[float, float, float]
    seen: list[Seen]
    changes: list[_sharing.Change]
    warning: str | None
    is_restructured: bool


class SplitSimulator:
    """Runs one model on several processes, with the results of ``Simulator``, bit for bit.

    Every rank of ``mpiexec -n N python model.py`` builds the model, makes one of these, and calls
    its methods in the same order. Without ``mpiexec`` there is one rank. The root's children are
    shared out, and only couplings with a delay may cross ranks.

    Parameters
    ----------
    model : Coupled
        The root. A child that is a ``Part`` is built only on its own rank.
    seed : int, optional
        If it is omitted, rank 0 draws one for all.
    resolution : float, optional
        As in ``Simulator``.
    place : callable, optional
        Gives the rank of each of the root's children. By default they are placed automatically.
    comm : mpi4py.MPI.Intracomm, optional
        The ranks that take part: by default, all.
    loop_limit : int, optional
        As in ``Simulator``.
    hints : bool, default True
        As in ``Simulator``.
    **others
        The other options of ``Simulator`` are refused, each with its reason.

    Raises
    ------
    SplitError
        If a coupling without a delay would cross ranks, or the ranks' roots differ in their
        children or couplings.

    Examples
    --------
    >>> from devs import Coupled
    >>> from devs.blocks import Sink, Source
    >>> from devs.partition import SplitSimulator
    >>> road = Coupled("road")
    >>> start, end = road.add(Source("start", every=1)), road.add(Sink("end"))
    >>> road.connect(start.out, end.inp, delay=5)
    >>> sim = SplitSimulator(road, seed=1)
    >>> sim.run(until=8)
    >>> sim.gather(lambda block: block.figures())["road.end"]["arrived"]
    3
    """

    def __init__(
        self,
        model: Model,
        *,
        seed: int | None = None,
        resolution: float | None = None,
        place: Callable[[Any], int] | None = None,
        comm: Any = None,
        loop_limit: int | None = None,
        hints: bool = True,
        **others: Any,
    ) -> None:
        self._ranks = ranks = ranks_of(comm)
        self._watches: list[Watch] = []
        self._calls = 0  # a checksum of the calls to inject and watch
        self._waited = 0.0
        self._next_instant: int = 0
        self._failure: str | None = None
        self._warned: set[str] = set()
        root: Any = model

        def propose() -> tuple[Any, ...]:
            _refuse_options("SplitSimulator", others)
            _require_root(root, ranks.size)
            given = None if seed is None else whole("seed", seed)
            tick = checked_resolution(resolution)
            if place is not None:
                places = _placement.as_given(root, place, ranks.size)
                _placement.require_delays(root, places, tick)
            else:
                places = [] if ranks.rank else _placement.automatic(root, ranks.size, tick)
            alike = {
                "seeds": given,
                "resolutions": tick,
                "children or couplings in the root": ranks.size > 1 and _placement.outline(root),
                "placements": place and crc32(repr(places).encode()),
            }
            return alike, secrets.randbits(63), [] if ranks.rank else places

        proposals = ranks.each(Doing.START, propose)
        alike, drawn, places = proposals[0]

        def start() -> tuple[Any, ...]:
            _require_alike([each for each, _, _ in proposals])
            self._local = local = RankSimulator(
                root,
                ranks,
                places,
                seed=drawn if seed is None else alike["seeds"],
                resolution=alike["resolutions"],
                loop_limit=loop_limit,
                hints=hints,
            )
            return local.sharing and local.sharing.names, local.building

        started = ranks.each(Doing.START, start)
        self._names = [names for names, _ in started if names]
        if self._names:
            names, changes = zip(*(building for _, building in started), strict=True)
            _sharing.judge(changes, names, "the function of a Part")
        local = self._local
        local.guards.assigned.update(*(names.assigned for names in self._names))
        shared = local.sharing.shared if local.sharing else ()
        self._packer = local.mail.packer = Packer(local.guards.assigned, shared)
        self._conclude(Doing.START)
        self._warn()

    @property
    def model(self) -> Any:
        """The root. Its children that other ranks run refuse to be read; use ``gather``."""
        return self._local.model

    @property
    def seed(self) -> int:
        """The seed, which is the same on all ranks."""
        return self._local.seed

    @property
    def resolution(self) -> float | None:
        """The length of a tick, or None."""
        return self._local.resolution

    @property
    def rank(self) -> int:
        """This process's number, from 0. Print and write files on one rank only."""
        return self._ranks.rank

    @property
    def size(self) -> int:
        """The number of ranks."""
        return self._ranks.size

    @property
    def placement(self) -> dict[str, int]:
        """The rank of each of the root's children, by its name."""
        return dict(zip(self.model._child_models, self._local.places, strict=True))

    @property
    def now(self) -> float:
        """The simulated time."""
        return self._local.now

    @property
    def next_time(self) -> float:
        """The time of the next event on any rank; infinite if there is none."""
        return self._local._context.time_of(self._next_instant)

    @property
    def transitions(self) -> int:
        """The transitions of all ranks, up to the end of the last ``run``."""
        return sum(self.summary.transitions)

    @property
    def summary(self) -> Summary:
        """Where the time has gone, up to the end of the last ``run``."""
        return self._summary

    def run(self, until: float = INFINITY, **others: Any) -> None:
        """Run every event up to and including ``until``, and move the clock there.

        Parameters
        ----------
        until : float, optional
            The same on every rank. Without it, the run ends when no event is left.
        **others
            The other options of `Simulator.run` are refused, each with its reason.

        Raises
        ------
        ModelError
            If ``until`` is in the past.
        Exception
            Whatever a model raises on one rank is raised on all, as is ``KeyboardInterrupt``.
            The run cannot go on after that.
        """
        local = self._local
        _refuse_options("run", others)
        self._require_sound()
        until = as_time("until", until)
        if until < self.now:
            raise fault(self.model, f"cannot run until {until}, in the past: now is {self.now}")
        local._context.last_by(until, self.model)  # refuses a time past the resolution's range
        local.token = crc32(struct.pack("d", until + 0.0), self._calls)
        if local.sharing is not None:
            local.sharing.note()
        began = self._ranks.waited
        try:
            local.run(until)
            self._waited += self._ranks.waited - began
            self._conclude(Doing.RUN, until)
        except BaseException as error:
            self._failure = type(error).__name__
            raise
        self._warn()

    def gather(self, read: Callable[[Any], _Read]) -> dict[str, _Read]:
        """Read every atomic model on its own rank, and give all the results to every rank.

        Parameters
        ----------
        read : callable
            Takes a model, and returns data that can be pickled.

        Returns
        -------
        dict
            ``{path: read(model)}``, in the models' order, depth first.

        Raises
        ------
        TypeError
            If ``read`` is no function.
        SplitError
            If a result cannot be pickled, or the run has failed.
        """
        if not callable(read):
            raise TypeError(f"gather() takes a function of a model, not {described(read)}")

        def named(readings: dict[str, _Read]) -> Iterator[tuple[str, object]]:
            return ((f"what was read of {path}", value) for path, value in readings.items())

        children = self._each_child(lambda child: dict(_readings(child, read)), named)
        return {path: value for readings in children for path, value in readings.items()}

    def inject(self, port: InPort, value: object, at: float | None = None) -> None:
        """Between runs, deliver a value to an input port. Every rank makes the same call.

        Parameters
        ----------
        port : InPort
            A port at any level, on any rank.
        value : object
            What arrives there.
        at : float, optional
            The time: by default, now.

        Raises
        ------
        ModelError
            As for `Simulator.inject`.
        """
        port, local = self._own(port), self._local
        instant = local._input_instant(port, value, at)
        if port._context is local._context:
            local.inject(port, value, at)
        self._calls = crc32(f"{port.path} {instant}".encode(errors="replace"), self._calls)
        self._next_instant = min(self._next_instant, instant)

    def watch(self, port: Port) -> Record:
        """Record the values that go through a port. Every rank makes the same call.

        Parameters
        ----------
        port : Port
            A port at any level, on any rank.

        Returns
        -------
        Record
            At the end of each ``run``, it gets copies of the values, on every rank.

        Raises
        ------
        ModelError
            If the port is no part of the simulated model.
        """
        return self._watch(port, None)

    def _watch(self, port: Port, convert: Callable[[Any], object] | None) -> Record:
        """With ``convert``, the record has what that makes of each value as it passes."""
        self._watches.append(Watch(port := self._own(port), self._local, convert))
        self._calls = crc32(port.path.encode(errors="replace"), self._calls)
        return self._watches[-1].record

    @staticmethod
    def load(*_: object, **__: object) -> NoReturn:
        """Refuse: a split run has no checkpoints.

        :meta private:
        """
        raise SplitError(_not_offered("load"))

    def __getattr__(self, name: str) -> NoReturn:
        if name in _NOT_OFFERED:
            raise _Missing(_not_offered(name))
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def __reduce__(self) -> NoReturn:
        raise SplitError(_not_offered("copying and pickling"))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def __repr__(self) -> str:
        return (
            f"<SplitSimulator of {self.model.name} at time {self.now}, rank {self.rank} of "
            f"{self.size}: {self.transitions:,} transitions, seed {self.seed}>"
        )

    def _each_child(
        self, read: Callable[[Model], _Read], named: Callable[[_Read], Iterable[tuple[str, object]]]
    ) -> list[_Read]:
        """Read each of the root's children on its own rank. ``named`` serves an error message."""
        self._require_sound()

        packer, own = self._packer, self._local.own_children()

        def dumps(results: list[_Read]) -> bytes:
            return packer.dumps_all(results, (part for each in results for part in named(each)))

        found = self._ranks.each(Doing.GATHER, lambda: list(map(read, own)), dumps, packer.loads)
        if self.size == 1:  # Still give copies, which the next run leaves alone.
            try:
                return list(packer.loads(dumps(found[0])))
            except Exception:
                return list(snapshot(found[0]))
        parts = list(map(iter, found))
        return [next(parts[rank]) for rank in self._local.places]

    def _conclude(self, doing: Doing, until: float = 0.0) -> None:
        """Bring every rank's clock, counts and records up to date, and check what they share."""
        local, packer = self._local, self._packer

        def dumps(report: _Report) -> bytes:
            seen = zip(self._watches, report.seen, strict=True)
            named = ((f"a value at {w.record.port.path}", v) for w, part in seen for *_, v in part)
            return packer.dumps_all(report, named)

        reports = self._ranks.each(doing, self._report, dumps, packer.loads)
        local.transit.instant, local.transit.turn = max(report.clock for report in reports)
        if until == INFINITY:
            last_step = local._context.time_of(max(local.transit.instant, 0))
            local._context.move_to(max(last_step, self.now), self.model)
        self._next_instant = min(report.next_instant for report in reports)
        transitions, delayed, crossed = zip(*(report.counts for report in reports), strict=True)
        self._summary = Summary(
            local.lookahead,
            local.crossings,
            local.windows,
            sum(delayed),
            sum(crossed),
            local.children_by_rank,
            transitions,
            *zip(*(report.seconds for report in reports), strict=True),
        )
        for number, watch in enumerate(self._watches):
            watch.add([report.seen[number] for report in reports])
        local.guards.restructured = {n for n, it in enumerate(reports) if it.is_restructured}
        changes = [report.changes for report in reports]
        self._warnings = [report.warning for report in reports]
        self._warnings.append(_sharing.judge(changes, self._names, "a model"))

    def _report(self) -> _Report:
        local = self._local
        if local.late_failure is not None:
            raise local.late_failure
        local.mail.check_kept()
        return _Report(
            (local.transit.instant, local.transit.turn),
            local._next_instant(),
            (local.transitions, local.transit.departures, local.mail.crossed),
            (local.computing, local.packing, self._waited),
            [watch.take() for watch in self._watches],
            [] if local.sharing is None else local.sharing.changes(),
            local.mail.warning,
            local._context.changes.has_changed,
        )

    def _warn(self) -> None:
        for warning in self._warnings:
            if warning is not None and warning not in self._warned and not self.rank:
                self._warned.add(warning)
                warnings.warn(warning, ModelWarning, stacklevel=3)

    def _own(self, port: Port) -> Any:
        """The port, or that of the model for which its ``Part`` has given way."""
        self._require_sound()
        if not isinstance(port, Port):
            raise fault(self.model, f"expected a port, such as model.port(name), not {port!r}")
        port = _built_port(port)
        top = port.owner
        while top._parent_model is not None:
            top = top._parent_model
        if top is not self.model:
            raise fault(port, f"the port is no part of the simulated model, {self.model.path}")
        return port

    def _require_sound(self) -> None:
        if self._local._running:
            raise SplitError("a model cannot call a SplitSimulator's methods while it runs")
        if self._failure is not None:
            raise SplitError(
                f"the run has failed with {self._failure}, and the ranks may be at different "
                "times. It can neither go on nor be read; build a new model and SplitSimulator"
            )


class _Missing(SplitError, AttributeError):
    """So that ``hasattr`` can ask."""


def _not_offered(name: str, setting: str = "") -> str:
    return f"a split run does not offer {name}{setting}: {_NOT_OFFERED[name]}"


def _refuse_options(function: str, options: dict[str, Any]) -> None:
    for name, value in options.items():
        if name not in _NOT_OFFERED:
            raise TypeError(f"{function}() got an unexpected keyword argument {name!r}")
        is_empty = value is None or (isinstance(value, list | tuple) and not value)
        if not is_empty and value != _DEFAULTS.get(name):
            raise SplitError(_not_offered(name, f"={value!r}" if name in _DEFAULTS else "="))


def _require_root(model: Any, size: int) -> None:
    if not isinstance(model, Model):
        raise ModelError(f"a SplitSimulator takes {not_a_model(model)}")
    model._require_free()
    if not isinstance(model, Coupled) or isinstance(model, Part):
        raise SplitError(f"{model.path}: a split run shares out the children of a coupled model")
    if size > 1 and getattr(model, "_blocks_log", None) is not None:
        raise SplitError(
            f"{model.path}: a split run does not offer log= on the root, which no rank sees "
            "whole. A network inside it may have a log"
        )


def _require_alike(proposals: list[dict[str, object]]) -> None:
    for rank, own in enumerate(proposals):
        for what, value in own.items():
            if value != proposals[0][what]:
                raise SplitError(
                    f"ranks 0 and {rank} have different {what}. Every rank must build the same "
                    "model: check for unseeded random numbers, hash(), and loops over a set"
                )


def _readings(child: Model, read: Callable[[Any], Any]) -> list[tuple[str, Any]]:
    found = []
    for model in depth_first(child):
        if not isinstance(model, Coupled):
            try:
                found.append((model.path, read(model)))
            except Exception as error:
                blame(error, model, "gather")
                raise
    return found
