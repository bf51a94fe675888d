"""``Simulator``: starts a model on an engine, and moves it through time.

The module also defines ``Changes``, which applies structural changes to a running model, and
``Tracer``, the base class for observers of a run.
"""

from __future__ import annotations

import os
import secrets
import sys
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from contextvars import ContextVar
from functools import cached_property, partial
from time import monotonic
from typing import Any, Literal, NoReturn, Self, TypeVar

from devs._signatures import signature_of
from devs.checks import as_time, whole
from devs.errors import ModelError, fault, not_a_model
from devs.kernel._methods import require_cpdef
from devs.kernel.engines import ENGINES, Engine
from devs.kernel.inputs import Inputs
from devs.kernel.interrupts import HeldInterrupt
from devs.kernel.record import Record
from devs.kernel.tracing import Dispatcher, Event, listed_tracers
from devs.lint.methods import warn_of_slips
from devs.lint.wiring import log_first_hint, log_if_endless
from devs.model import INFINITY, Coupled, Model
from devs.model._clock import NEVER
from devs.model._context import Context
from devs.model._copying import deep_copy
from devs.model._ports import InPort, Port
from devs.model.display import for_notebook
from devs.progress import Progress, Status
from devs.structure import _built_port, check_routes, depth_first, with_parts_built

# The default loop limit is a base value plus an allowance for each atomic model and coupling.
LOOP_LIMIT = 2_000_000
LOOP_LIMIT_PER_PART = 1_000
# The limit on recursive growth, in which added models add further models in initialize().
MAX_GENERATIONS = 1_000

Stop = Callable[[], object] | Callable[["Simulator"], object]
_Port = TypeVar("_Port", bound=Port)

# An experiment sets this to hear of each new simulator, and of the seed that it was given.
_started: ContextVar[Callable[[Simulator, int | None], object]] = ContextVar("started")


class Simulator:
    """Runs a model. Making a simulator starts the model, at time 0.

    A model serves one simulator, so build it anew for each run. ``copy.deepcopy`` forks a
    simulation. As a context manager, the simulator closes its tracers at the end.

    Parameters
    ----------
    model : Model
        The root: an atomic or coupled model that is no part of another.
    seed : int, optional
        From 0 up. With a model's path, it determines that model's random stream. By default one
        is drawn, and `Simulator.seed` tells which.
    formalism : {"parallel", "classic"}, default "parallel"
        In Parallel DEVS, all models that are due act in one step. In Classic DEVS they take turns,
        in the order that `Coupled.select` chooses.
    engine : {"compiled", "reference"}, default "compiled"
        Both give the same results. The reference engine is the textbook's algorithm in plain
        Python, and much slower.
    resolution : float, optional
        The length of a tick, from 1e-30 to 1e30. The clock then counts whole ticks, so that events
        at ``0.1 + 0.2`` and at ``0.3`` meet. By default time is a float.
    tracers : Tracer or iterable of Tracer, optional
        Observers that receive every event, the models' starts included.
    loop_limit : int, optional
        The most transitions and deliveries at one instant, after its first step. More count as an
        endless loop. By default 2,000,000, plus 1,000 for each atomic model and coupling.
    hints : bool, default True
        Whether to warn of likely mistakes that break no rule.

    Attributes
    ----------
    model : Model
        The root.

    Raises
    ------
    ModelError
        If the model already has a simulator or a parent, or if the types of coupled ports clash.
    ValueError
        If an option has a value that is not allowed.

    Examples
    --------
    >>> from devs import Simulator
    >>> from devs.blocks import Source
    >>> door = Source("door", every=2)
    >>> sim = Simulator(door, seed=1)
    >>> arrivals = sim.watch(door.out)
    >>> sim.run(until=7)
    >>> arrivals.times, sim.now, sim.next_time
    ([2.0, 4.0, 6.0], 7.0, 8.0)
    """

    _ended = False
    _hints = True
    _has_run = False
    _role_in_simulation = "simulator"
    __deepcopy__ = deep_copy

    def __init__(
        self,
        model: Model,
        *,
        seed: int | None = None,
        formalism: Literal["parallel", "classic"] = "parallel",
        engine: Literal["compiled", "reference"] = "compiled",
        resolution: float | None = None,
        tracers: Tracer | Iterable[Tracer] = (),
        loop_limit: int | None = None,
        hints: bool = True,
    ) -> None:
        if formalism not in ("parallel", "classic"):
            raise ValueError(f"formalism must be 'parallel' or 'classic', not {formalism!r}")
        if engine not in ("compiled", "reference"):
            raise ValueError(f"engine must be 'compiled' or 'reference', not {engine!r}")
        resolution = checked_resolution(resolution)
        if not isinstance(model, Model):
            raise ModelError(f"a Simulator takes {not_a_model(model)}")
        model._require_free()
        if model._parent_model is not None:
            raise fault(model, "it is part of a coupled model; simulate the root")

        models = self._models_of(model)
        couplings = check_routes(models)
        self.model: Any = model
        self.formalism = formalism
        self.engine = engine
        self._context = context = Context(
            secrets.randbits(63) if seed is None else whole("seed", seed),
            LOOP_LIMIT if loop_limit is None else min(whole("loop_limit", loop_limit), NEVER),
            resolution,
        )
        context.changes = self._new_changes()
        if listener := _started.get(None):
            listener(self, None if seed is None else context.seed)
        self._hints = hints
        self._limit_grows = loop_limit is None
        self._inputs = Inputs()
        self._saved_times: list[tuple[int, int]] | None = None
        self._running = context.stepping = True
        try:
            for tracer in listed_tracers(tracers):
                self._open(tracer)
            self._start(models, couplings)
            context.changes.apply_pending()
        except BaseException:
            self.close()
            raise
        finally:
            self._running = False

    @property
    def seed(self) -> int:
        """The seed that was given or drawn. Give it to another simulator to repeat the run."""
        return self._context.seed

    @property
    def resolution(self) -> float | None:
        """The length of a tick, or None if time is a float."""
        return self._context.resolution

    @property
    def now(self) -> float:
        """The simulated time."""
        return self._context.now

    @property
    def next_time(self) -> float:
        """The time of the next event or input, delayed or injected; infinite if none."""
        return self._context.time_of(self._next_instant())

    @property
    def steps(self) -> int:
        """The number of steps so far. One instant may have several."""
        return self._context.steps

    @property
    def ended(self) -> bool:
        """Whether a model ended the last run, with `Atomic.end_run`."""
        return self._ended

    @property
    def transitions(self) -> int:
        """The number of transitions so far. A confluent one counts once."""
        return self._context.transitions

    def run(
        self,
        until: float = INFINITY,
        *,
        stop: Stop | None = None,
        max_steps: int | None = None,
        progress: bool = False,
        move_clock: bool = True,
    ) -> None:
        """Run every event up to and including a time, and move the clock there.

        Call it again to go on. Any split into several calls gives the same result. A run that ends
        sooner, for one of the reasons below or by `Atomic.end_run`, leaves ``now`` at its last
        step.

        Parameters
        ----------
        until : float, default INFINITY
            The time at which to stop, not a duration. Without it the run goes on until no event is
            left, which never happens in a model with a clock or an endless source.
        stop : callable, optional
            A function of the simulator or of nothing. It is asked before the first step and after
            each, and the run ends once it returns true.
        max_steps : int, optional
            The most steps to make in this call.
        progress : bool, default False
            Whether to show a progress bar on standard error.
        move_clock : bool, default True
            If false, ``now`` stays at the last step, so that input can still come before ``until``.

        Raises
        ------
        ModelError
            If ``until`` is in the past, or a model breaks a rule. An exception from a model's own
            method keeps its type. After either in the middle of a step, the run cannot go on.
        KeyboardInterrupt
            On Ctrl-C, once the step under way is complete. The run can go on.

        Examples
        --------
        >>> from devs import Simulator
        >>> from devs.blocks import Source
        >>> sim = Simulator(Source("door", every=2))
        >>> sim.run(until=5)
        >>> sim.now, sim.transitions
        (5.0, 2)
        >>> sim.run(stop=lambda: sim.transitions == 10)
        >>> sim.now
        20.0
        """
        until = as_time("until", until)
        if until < self.now:
            raise fault(self.model, f"cannot run until {until}, in the past: now is {self.now}")
        steps = sys.maxsize if max_steps is None else whole("max_steps", max_steps)
        is_over = None if stop is None else self._bind_stop_condition(stop)
        self._require_idle()
        if self._hints and not self._has_run:
            self._has_run = True
            log_first_hint(self.model, self._is_idle)
        bar = _clock_progress(self._context, until) if progress else nullcontext()
        with bar, HeldInterrupt(self._context) as interrupt:
            self._running = True
            try:
                self._run(until, min(steps, sys.maxsize), is_over, interrupt, move_clock)
            finally:
                self._running = False
                self._ended, self._context.ended = self._context.ended, False
                if self._context.stepping:
                    self.close()
                elif self._context.trace is not None:
                    self._context.trace.call("flush")
                for action in self._context.changes.after_each_run:
                    action()

    def step(self) -> bool:
        """Make the next step, which is at ``next_time``.

        Returns
        -------
        bool
            False if there was no step to make.

        Raises
        ------
        ModelError
            As for `Simulator.run`.
        """
        due = self.next_time < INFINITY
        self.run(max_steps=1)
        return due

    def inject(self, port: InPort, value: object, at: float | None = None) -> None:
        """Plan an input from outside the model. A later ``run`` delivers it.

        Parameters
        ----------
        port : InPort
            An input port at any level.
        value : object
            What arrives there.
        at : float, optional
            The time of arrival: by default, now. If the receiver is due then and has not yet made
            its transition, that transition is confluent.

        Raises
        ------
        ModelError
            If the port is no input of this simulation, the value does not fit its type, or the time
            is past or infinite.

        Examples
        --------
        >>> from devs import Atomic, Simulator
        >>> lamp = Atomic("lamp")
        >>> button = lamp.in_port("button")
        >>> sim = Simulator(lamp)
        >>> sim.inject(button, "press", at=10)
        >>> sim.next_time
        10.0
        """
        port = self._own_port(port)
        self._inputs.add(self._input_instant(port, value, at), port, value)
        if self._running:
            self._context.paused = True
        else:
            self._context.reset_guard()

    def reschedule(self, model: Model, at: float) -> None:
        """Move an atomic model's next internal event, as after changing its state by hand.

        The model's ``sigma`` and the time of its last transition stay as they are.

        Parameters
        ----------
        model : Atomic
            A model of this simulation.
        at : float
            The new time of the event. ``INFINITY`` cancels it.

        Raises
        ------
        ModelError
            If the time is past, the model is not one of the simulation's atomic models, or a step
            is under way.
        """
        is_atomic = isinstance(model, Model) and not isinstance(model, Coupled)
        if not is_atomic or model._context is not self._context:
            raise fault(self.model, f"reschedule() takes one of its atomic models, not {model!r}")
        if self._in_step():
            raise fault(model, "reschedule() is not allowed in the middle of a step")
        self._require_no_aborted_step()
        if as_time("at", at) < self.now:
            raise fault(model, f"an event at {at} is in the past: now is {self.now}")
        self._move_event(model, at)

    def watch(self, port: Port) -> Record:
        """Record, from now on, every value that goes through a port.

        Parameters
        ----------
        port : Port
            An input or output port at any level.

        Returns
        -------
        Record
            It grows as the run goes on, and iterates as ``(time, value)``.

        Raises
        ------
        ModelError
            If the port is no part of this simulation, or a step is under way.
        """
        port = self._own_port(port)
        if self._in_step():
            raise fault(port, "watch() is not allowed in the middle of a step")
        record = Record(port)
        port._records = [*(port._records or ()), record]
        port._forget_routes()
        return record

    def add_tracer(self, tracer: Tracer) -> None:
        """Attach a tracer, which receives every event from now on.

        Parameters
        ----------
        tracer : Tracer
            Any object with a method ``trace(event)``.

        Raises
        ------
        TypeError
            If it has no such method.
        ModelError
            If the simulator is running.
        """
        self._require_idle()
        self._open(tracer)

    def close(self) -> None:
        """Close and detach the tracers. A ``with`` block does so at its end."""
        trace, self._context.trace = self._context.trace, None
        if trace is not None:
            trace.call("close")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole simulation, but for its tracers, to a checkpoint.

        Parameters
        ----------
        path : str or path-like
            The file, which is written whole or not at all. It may replace an earlier checkpoint,
            but no other file. Missing folders are made.

        Raises
        ------
        CheckpointError
            If another kind of file is in the way, or an attribute cannot be pickled. The message
            names the model and the attribute.
        ModelError
            If a step is under way.

        Examples
        --------
        >>> from devs import Simulator
        >>> from devs.blocks import Source
        >>> sim = Simulator(Source("door", every=2))
        >>> sim.run(until=5)
        >>> sim.save("door.checkpoint")
        >>> again = Simulator.load("door.checkpoint")
        >>> again.now, again.next_time
        (5.0, 6.0)
        """
        from devs.storage.checkpoint import save

        save(self, path)

    @staticmethod
    def load(path: str | os.PathLike[str], *, tracers: Tracer | Iterable[Tracer] = ()) -> Simulator:
        """Read a checkpoint. That runs code from the file, so load only those that you trust.

        Parameters
        ----------
        path : str or path-like
            A file that `Simulator.save` wrote.
        tracers : Tracer or iterable of Tracer, optional
            Observers for the rest of the run.

        Returns
        -------
        Simulator
            It goes on exactly as the saved one would have. Its ``model`` is the root.

        Raises
        ------
        CheckpointError
            If the file is damaged or of a newer format, or a class cannot be imported.
        OSError
            If the file is missing or cannot be read.
        """
        from devs.storage.checkpoint import load

        simulator: Simulator = load(path)
        if listener := _started.get(None):
            listener(simulator, simulator.seed)
        for tracer in listed_tracers(tracers):
            simulator.add_tracer(tracer)
        return simulator

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __copy__(self) -> NoReturn:
        raise TypeError("two simulators cannot share their models; use copy.deepcopy")

    def __getstate__(self) -> dict[str, Any]:
        self._require_between_steps()
        engine = self._engine
        atomics = [part for part in depth_first(self.model) if not isinstance(part, Coupled)]
        state = {**vars(self), "_running": False, "_saved_times": list(map(engine.times, atomics))}
        del state["_engine"]
        return state

    def __repr__(self) -> str:
        return (
            f"<Simulator of {self.model.name} at time {self.now}: {self.steps:,} steps, "
            f"{self.transitions:,} transitions, seed {self.seed}>"
        )

    def _repr_html_(self) -> str:
        return str(for_notebook("of_simulator", self))

    @cached_property
    def _engine(self) -> Engine:
        """Built lazily, because the models may be incomplete while a copy is being unpickled."""
        engine = ENGINES[self.engine](self._context, self.formalism == "classic")
        if self._saved_times is not None:
            engine.start(depth_first(self.model), iter(self._saved_times))
            self._saved_times = None
        return engine

    def _models_of(self, root: Model) -> list[Model]:
        """The models to start, depth first. A split run starts only its own rank's."""
        return with_parts_built(root)

    def _new_changes(self) -> Changes:
        return Changes(self)

    def _start(self, models: list[Model], couplings: int) -> None:
        context = self._context
        atomics = 0
        for part in models:
            part._join(context)
            atomics += not isinstance(part, Coupled)
        if self._limit_grows and not context.steps:
            context.loop_limit += LOOP_LIMIT_PER_PART * (atomics + couplings)
        samples = dict(zip(map(type, models), models, strict=True))
        require_cpdef(set(samples))
        if self._hints:
            warn_of_slips(samples.values())
        self._engine.start(models)

    def _move_event(self, model: Model, at: float) -> None:
        times = self._engine.times(model)[0], self._context.nearest(at, model)
        self._engine.stop([model])
        self._engine.start([model], iter([times]))

    def _open(self, tracer: Tracer) -> None:
        if isinstance(tracer, type) or not callable(getattr(tracer, "trace", None)):
            raise TypeError(f"a tracer is an object with a trace(event) method, not {tracer!r}")
        if hasattr(tracer, "open"):
            tracer.open(self)
        if self._context.trace is None:
            self._context.trace = Dispatcher(self._context)
        self._context.trace.tracers.append(tracer)

    def _run(
        self,
        until: float,
        steps: int,
        is_over: Callable[[], object] | None,
        interrupt: HeldInterrupt,
        move_clock: bool,
    ) -> None:
        context, engine = self._context, self._engine
        last = context.last_by(until, self.model)
        is_open = self._hints and (until, steps, is_over) == (INFINITY, sys.maxsize, None)
        began = monotonic() if is_open else 0.0
        while True:
            interrupt.release()
            if context.ended or (is_over is not None and is_over()):
                return
            next_input = self._inputs.next_instant()
            time = min(engine.next_instant, next_input)
            if time > last and context.time_of(time) == until:
                last = time  # at large times, several ticks round to the same float
            if time > last or time == NEVER:
                break
            if steps == 0:
                return
            most = steps if is_over is None else 1
            if is_open := is_open and not log_if_endless(self.model, began):
                most = max(sys.maxsize - steps, 16)  # look again when the steps have doubled
            steps -= self._make_steps(time, next_input, last, most)
        if move_clock and until < INFINITY:
            context.move_to(until, self.model)

    def _make_steps(self, time: int, next_input: int, last: int, most: int) -> int:
        """Make the step at ``time``, and perhaps more, up to ``last``. Return how many."""
        made = 1
        if time == next_input:
            self._engine.step(time, self._inputs.take(time))
        else:
            made = self._engine.advance(min(last, next_input - 1), most)
        if self._context.changes.waiting:
            self._context.changes.apply_pending()
        return made

    def _input_instant(self, port: InPort, value: object, at: float | None) -> int:
        """Check the arguments of ``inject``, and give the instant of the input."""
        if not isinstance(port, InPort):
            raise fault(port, "inject() needs an input port, and this is an output port")
        time = self.now if at is None else as_time("at", at)
        if time < self.now:
            raise fault(port, f"input at {time} is in the past: now is {self.now}")
        if time == INFINITY:
            raise fault(port, "input needs a finite time")
        port._check(value)
        return self._instant(time, port)

    def _instant(self, time: float, port: Port) -> int:
        """Convert an input's time to an instant.

        An input at ``next_time`` joins that step, even where a float is too coarse to identify
        the tick.
        """
        if self._context.resolution and not self._running and self.now < time == self.next_time:
            return self._next_instant()
        return self._context.nearest(time, port)

    def _is_idle(self, model: Model) -> bool:
        """Whether an atomic model has neither an event nor injected input to come."""
        has_input = any(port in self._inputs for port in model._ports.values())
        return self._engine.times(model)[1] == NEVER and not has_input

    def _next_instant(self) -> int:
        return min(self._engine.next_instant, self._inputs.next_instant())

    def _bind_stop_condition(self, stop: Callable[..., Any]) -> Callable[[], object]:
        if not callable(stop):
            raise TypeError(f"stop must be a function, not {stop!r}")
        try:
            signature_of(stop).bind()
        except TypeError:
            return partial(stop, self)
        return stop

    def _in_step(self) -> bool:
        """Whether a step is in progress: neither finished nor aborted by an exception."""
        return self._context.stepping and self._running

    def _require_idle(self) -> None:
        if self._running:
            raise fault(self.model, "its simulator is already running")
        self._require_no_aborted_step()

    def _require_between_steps(self) -> None:
        if self._in_step():
            raise fault(self.model, "a simulator cannot be saved in the middle of a step")
        self._require_no_aborted_step()

    def _require_no_aborted_step(self) -> None:
        if self._context.stepping:
            raise fault(
                self.model,
                f"an exception broke off the step at time {self.now}, so the run cannot go on; "
                "build a new model and Simulator",
            )

    def _own_port(self, port: _Port) -> _Port:
        if not isinstance(port, Port):
            raise fault(self.model, f"expected a port, such as model.port(name), not {port!r}")
        port = _built_port(port)
        if port._context is not self._context:
            raise fault(port, f"the port is no part of the simulated model, {self.model.path}")
        return port


class Changes:
    """The structural changes requested in this step. Between steps, each is applied at once."""

    after_each_run: tuple[Callable[[], object], ...] = ()

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        self.waiting: list[tuple[Callable[..., None], tuple[Any, ...]]] = []
        self._parents: dict[int, Model | None] = {}  # by the child's id
        self._added: dict[int, Model] = {}

    @property
    def formalism(self) -> str:
        return self._simulator.formalism

    def parent_to_be(self, model: Model) -> Model | None:
        """The model's parent once the waiting changes are made."""
        return self._parents.get(id(model), model._parent_model)

    def request(self, change: Callable[..., None], *arguments: Any) -> None:
        """Make a change: at the end of the step if one is under way, and otherwise now."""
        context = self._simulator._context
        if self._simulator._in_step():
            self.waiting.append((change, arguments))
            context.paused = True
            return
        self._simulator._require_no_aborted_step()
        self._simulator._next_instant()  # a loaded simulator restores its engine first
        change(*arguments)
        context.reset_guard()
        self.apply_pending()

    def move(self, child: Model, parent: Model | None) -> None:
        """Record the parent that ``child`` will have once the pending changes are applied."""
        if self.waiting:
            self._parents[id(child)] = parent

    def apply_pending(self) -> None:
        """Apply the pending changes in the order requested, then start the added models."""
        simulator, context = self._simulator, self._simulator._context
        was_running, simulator._running = simulator._running, True
        context.stepping = True  # an error from here on leaves the structure inconsistent
        try:
            for _ in range(MAX_GENERATIONS):
                waiting, self.waiting = self.waiting, []
                self._parents.clear()
                for change, arguments in waiting:
                    change(*arguments)
                added, self._added = self._added, {}
                for model in added.values():
                    if model._context is None:
                        self._start(model)
                if not self.waiting:
                    context.stepping = False
                    return
            raise fault(
                simulator.model,
                f"endless growth at time {context.now}: for {MAX_GENERATIONS:,} generations, "
                "the added models have changed the structure again in initialize()",
            )
        except BaseException:
            simulator.close()
            raise
        finally:
            simulator._running = was_running

    ask, make = request, apply_pending  # the names under which they were released

    def added(self, model: Model) -> None:
        """Note a model that is to start once the waiting changes are made."""
        self._added[id(model)] = model

    def removing(self, model: Model) -> None:
        """Stop a model and all below it, just before it leaves its parent."""
        context = self._simulator._context
        models = depth_first(model)
        for part in models:
            self._added.pop(id(part), None)
        self._simulator._engine.stop([part for part in models if part._context is context])
        for part in models:
            if context.trace is not None and part._context is context:
                context.trace.removed(part)
            for port in part._ports.values():
                self._simulator._inputs.drop(port)
                if context.transit is not None:
                    context.transit.drop(port)
            if part._context is context:
                part._model_removed_at = context.now
            part._join(None)

    def _start(self, model: Model) -> None:
        models = with_parts_built(model)
        self._simulator._start(models, check_routes(models))


class Tracer:
    """The base class for an observer of every event in a run.

    Override `Tracer.trace`. Any object with that method will do, as the others are optional.
    The module `devs.tracers` has tracers that print, write files and keep events in memory.

    Examples
    --------
    >>> from devs import Simulator, Tracer
    >>> from devs.blocks import Source
    >>> class Printer(Tracer):
    ...     def trace(self, event):
    ...         print(event.time, event.model.name, event.kind)
    >>> Simulator(Source("door", every=2), tracers=Printer()).run(until=3)
    0.0 door start
    2.0 door output
    2.0 door internal
    """

    def open(self, simulator: Simulator) -> None:
        """Prepare for a run. It is called once, before the first event.

        Parameters
        ----------
        simulator : Simulator
            The simulator that the tracer is being attached to.
        """

    def trace(self, event: Event) -> None:
        """Take note of an event. It is called just after, so the model shows its new state.

        Parameters
        ----------
        event : Event
            What happened, to which model and when.
        """

    def flush(self) -> None:
        """Write out what is buffered. It is called whenever a ``run`` or a ``step`` ends."""

    def close(self) -> None:
        """Finish. It is called by `Simulator.close`, and when an exception aborts a step."""


def checked_resolution(resolution: float | None) -> float | None:
    if resolution is not None and not 1e-30 <= as_time("resolution", resolution) <= 1e30:
        raise ValueError(f"resolution must be from 1e-30 to 1e30, not {resolution!r}")
    return None if resolution is None else float(resolution)


def _clock_progress(context: Context, until: float) -> Progress:
    start = context.now
    span = until - start if start < until < INFINITY else None

    def read() -> Status:
        text = f"time {context.now:g}, {context.transitions:,} transitions"
        return Status(text, context.now - start, span)

    return Progress(read, at_once=True)
