"""The extension interface: what an adapter for another tool's models may ask of the kernel.

An adapter may also define two attributes. ``_stands_for`` is the wrapped model, whose class
name labels the adapter in pictures. ``_acting_place`` is a sort key, a list of numbers: if
every atomic model has one, the compiled engine processes the models in that order. At the
start, the keys must be in depth-first order.

A tool whose steps follow other rules brings an engine of its own. The adapter is then the root,
and its method ``_own_engine(context)`` returns an ``engines.Engine``, which makes each step
between the ``Context``'s ``open_step`` and ``close_step``. The simulator still keeps the clock
and the counts, queues input, guards against endless loops, and can be paced or interrupted.
"""

from collections.abc import Callable

from devs.errors import fault
from devs.kernel.simulator import LOOP_LIMIT_PER_PART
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


def wake(model: Model) -> None:
    """Between steps: give an atomic model an internal event now."""
    _context(model).changes._simulator.reschedule(model, model.now)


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
