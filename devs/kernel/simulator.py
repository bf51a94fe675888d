"""``Simulator``: starts a model on an engine, and moves it through time.

The module also defines ``Changes``, which applies structural changes to a running model, and
``Tracer``, the base class for observers of a run.
"""

from __future__ import annotations

import inspect
import os
import secrets
import sys
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from contextvars import ContextVar
from functools import cached_property, partial
from time import monotonic
from typing import Any, Literal, NoReturn, Self, TypeVar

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
    """Runs a model. Making one starts the model, at time 0.

    ``seed`` determines every model's random stream. If it is omitted, one is drawn and stored
    in ``seed``. With a ``resolution``, time is counted in whole ticks of that length.
    ``loop_limit`` is the number of transitions and deliveries at one instant that counts as an
    endless loop. ``hints=False`` turns off the warnings about likely mistakes.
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
        return self._context.seed

    @property
    def resolution(self) -> float | None:
        return self._context.resolution

    @property
    def now(self) -> float:
        return self._context.now

    @property
    def next_time(self) -> float:
        """The time of the next event or input, delayed or injected; infinite if none."""
        return self._context.time_of(self._next_instant())

    @property
    def steps(self) -> int:
        """The steps so far."""
        return self._context.steps

    @property
    def ended(self) -> bool:
        """Whether a model ended the last run, with ``end_run``."""
        return self._ended

    @property
    def transitions(self) -> int:
        """The transitions so far. A confluent one counts once."""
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
        """Run every event up to and including ``until``, and move the clock there.

        The run ends sooner, at its last step, after ``max_steps`` steps, once ``stop`` is
        true, or when a model calls ``end_run``. ``stop`` takes the simulator or nothing,
        and is asked before the first step and after each. Ctrl-C also ends the run
        between steps; it can go on. Without ``move_clock``, ``now`` always stays at the
        last step.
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
        """Make the next step: everything due at ``next_time``. False if nothing is."""
        due = self.next_time < INFINITY
        self.run(max_steps=1)
        return due

    def inject(self, port: InPort, value: object, at: float | None = None) -> None:
        """Deliver ``value`` to an input port at time ``at``, by default now."""
        port = self._own_port(port)
        self._inputs.add(self._input_instant(port, value, at), port, value)
        if self._running:
            self._context.paused = True
        else:
            self._context.reset_guard()

    def reschedule(self, model: Model, at: float) -> None:
        """Between steps: move an atomic model's next internal event to ``at``, maybe INFINITY."""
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
        """Record, from now on, every value that goes through a port at any level."""
        port = self._own_port(port)
        if self._in_step():
            raise fault(port, "watch() is not allowed in the middle of a step")
        record = Record(port)
        port._records = [*(port._records or ()), record]
        port._forget_routes()
        return record

    def add_tracer(self, tracer: Tracer) -> None:
        """Attach a tracer, which receives every event from now on."""
        self._require_idle()
        self._open(tracer)

    def close(self) -> None:
        """Close and detach the tracers. A ``with`` block does so at its end."""
        trace, self._context.trace = self._context.trace, None
        if trace is not None:
            trace.call("close")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a checkpoint, atomically. Tracers are not part of it.

        It replaces an earlier checkpoint, but no other file.
        """
        from devs.storage.checkpoint import save

        save(self, path)

    @staticmethod
    def load(path: str | os.PathLike[str], *, tracers: Tracer | Iterable[Tracer] = ()) -> Simulator:
        """Read a checkpoint. That runs code, so load only files that you trust."""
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
            inspect.signature(stop).bind()
        except TypeError:
            return partial(stop, self)
        except ValueError:  # a built-in with no introspectable signature
            pass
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
    """Override ``trace``. Any object that has it is a tracer; the rest is optional."""

    def open(self, simulator: Simulator) -> None:
        """Runs once, before the first event."""

    def trace(self, event: Event) -> None:
        """Runs just after each event, so the model shows its new state."""

    def flush(self) -> None:
        """Runs whenever ``Simulator.run`` ends."""

    def close(self) -> None:
        """Runs on ``Simulator.close``, and when an exception aborts a step."""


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
