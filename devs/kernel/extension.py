"""The extension interface: what an adapter for another tool's models may ask of the kernel.

Two optional attributes of an adapter are hooks too. Pictures name it by the class of what it
``_stands_for``. If every atomic model has an ``_acting_place``, a list of numbers that starts
out in depth-first order, the compiled engine has them act in that order.
"""

from collections.abc import Callable

from devs.errors import fault
from devs.model import Model
from devs.model._context import Context
from devs.model._ports import Port


def formalism(model: Model) -> str:
    """``"parallel"`` or ``"classic"``."""
    return str(_context(model).changes.formalism)


def steps_done(model: Model) -> int:
    """The steps before the one under way."""
    return _context(model).steps


def after_step(model: Model, action: Callable[[], None]) -> None:
    """Call ``action`` once this step's transitions are made. It may change the structure."""
    _context(model).changes.request(action)


def send_to(sender: Model, target: Port, value: object) -> None:
    """In ``output``: send straight to an atomic model's input, past any coupling."""
    _context(sender).outbox.extend((target, value))


def _context(model: Model) -> Context:
    if model._context is None:
        raise fault(model, "it is not being simulated")
    return model._context
