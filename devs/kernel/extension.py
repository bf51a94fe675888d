"""The extension interface: what an adapter for another tool's models may ask of the kernel.

An adapter may also define ``_stands_for``: the wrapped model, whose class name labels the adapter
in pictures. A tool whose steps follow other rules brings its own engine to an ``EngineSimulator``.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from devs.errors import fault
from devs.kernel.engines import Engine
from devs.kernel.simulator import LOOP_LIMIT_PER_PART, Simulator
from devs.kernel.tracing import Dispatcher
from devs.model import Model
from devs.model._context import Context as Context
from devs.model._ports import Port


def formalism(model: Model) -> str:
    """``"parallel"`` or ``"classic"``."""
    return str(_context(model).changes.formalism)


def steps_done(model: Model) -> int:
    """The simulator's step count, which includes the step in progress."""
    return _context(model).steps


def after_step(model: Model, action: Callable[[], None]) -> None:
    """Call ``action`` once this step's transitions are made. It may change the structure."""
    _context(model).changes.request(action)


def after_each_run(model: Model, action: Callable[[], object]) -> None:
    """Call ``action`` whenever ``Simulator.run`` ends, even by an exception."""
    _context(model).changes.after_each_run += (action,)


def wake(model: Model, time: Callable[[], float] | None = None) -> None:
    """Move an atomic model's next event to now, or to ``time()``.

    If a step is under way, that is done, and ``time`` is asked, at its end.
    """
    context = _context(model)

    def move() -> None:
        if model._context is context:  # the step may have removed it
            at = context.now if time is None else max(time(), context.now)
            context.changes._simulator._move_event(model, at)

    context.changes.request(move)


def wants_hints(model: Model) -> bool:
    """Whether the simulator warns of likely mistakes."""
    return bool(_context(model).changes._simulator._hints)


def send_to(sender: Model, target: Port, value: object) -> None:
    """In ``output``: send directly to an atomic model's input port, bypassing the couplings."""
    _context(sender).outbox.extend((target, value))


def allow_for_parts(model: Model, parts: int) -> None:
    """Raise the loop limit for this many models and couplings that the kernel does not see."""
    _context(model).loop_limit += LOOP_LIMIT_PER_PART * parts


def _context(model: Model) -> Context:
    if model._context is None:
        raise fault(model, "it is not being simulated")
    return model._context


class EngineSimulator(Simulator):
    """A simulator on an adapter's own engine, for a tool whose steps follow other rules.

    ``make_engine`` gets the context, on which the engine opens and closes each step, and gives an
    ``Engine``. That engine keeps its own times in a checkpoint. The simulator still keeps the
    counts, queues input, guards against endless loops, and can be paced or interrupted.
    """

    def __init__(
        self, model: Model, make_engine: Callable[[Context], Engine], **options: Any
    ) -> None:
        self._make_engine = make_engine
        super().__init__(model, **options)

    @cached_property
    def _engine(self) -> Engine:
        return self._make_engine(self._context)


def dispatcher(model: Model) -> Dispatcher | None:
    """What an adapter's own engine reports its events to, or None if there is no tracer."""
    return _context(model).trace  # type: ignore[no-any-return]


def record(port: Port, value: object) -> None:
    """For an adapter's own engine: show a value to those who watch the port."""
    port._pass(value)


def event_times(simulator: Simulator, model: Model) -> tuple[float, float]:
    """The times of an atomic model's last and next events."""
    last, due = simulator._engine.times(model)
    return simulator._context.time_of(last), simulator._context.time_of(due)


def has_come(model: Model, time: float) -> bool:
    """Whether ``time`` is now or past. With a resolution, that is its nearest tick."""
    context = _context(model)
    return bool(context.nearest(time, model) <= context.instant)


def wait_or_wake(model: Model, time: float) -> float:
    """In ``time_advance``: the wait that leads to ``time``, for a model with a clock of its own.

    If adding the wait to ``now`` would round to another time, ``wake`` moves the event there.
    Unlike ``Context.wait_until``, that needs no extra step.
    """
    context = _context(model)
    wait = max(time - context.now, 0.0)
    if wait and context.after(wait, model) != context.nearest(time, model):
        wake(model, lambda: time)
    return wait
