"""Hints for a run that breaks no rule, but would do nothing, or would never end."""

import logging
from collections.abc import Callable, Iterator
from functools import lru_cache
from time import monotonic

from devs.model import Atomic, Coupled, Model
from devs.model._ports import InPort, OutPort, Port

# Larger models are skipped: their unconnected ports are usually deliberate, and the search
# would be slow.
FEW_MODELS = 30
_PATIENCE = 5.0  # seconds


def log_first_hint(root: Model, is_idle: Callable[[Model], bool]) -> None:
    """Log at most one hint about a passive model that will never become active."""
    models = [root]
    for model in models:
        if isinstance(model, Coupled):
            if len(models) + len(model._child_models) > FEW_MODELS:
                return
            models += model._child_models.values()
    if hint := next(_hints(models, is_idle), None):
        _log_once(f"Hint: {hint}")


def log_if_endless(root: Model, began: float) -> bool:
    """Log a hint if a run with no end given has gone on for long. Return whether it has."""
    if monotonic() - began < _PATIENCE:
        return False
    _log_once(
        f"Hint: run() was given no until, and {root.path} is still running. If some model always "
        "has a next event, as a clock or a source of arrivals does, the run will never end. "
        "In that case, press Ctrl-C and write run(until=TIME)."
    )
    return True


def _hints(models: list[Model], is_idle: Callable[[Model], bool]) -> Iterator[str]:
    atomics = [model for model in models if not isinstance(model, Coupled)]
    idle = [model for model in atomics if is_idle(model)]
    for model in atomics:  # A style of modelling may know more.
        if (why_idle := getattr(type(model), "_why_idle", None)) and (hint := why_idle(model)):
            yield hint
    outputs = [port for model in models[1:] for port in _unconnected_ports(model, OutPort)]
    for model in idle:
        inputs = _unconnected_ports(model, InPort)
        sources = [
            port
            for port in outputs
            if port.owner is not model and port.owner._parent_model is model._parent_model
        ]
        if inputs and sources:
            yield (
                f"{model.path} waits for input, but nothing is connected to "
                f"{inputs[0].path}, and what {sources[0].path} sends goes nowhere. "
                "Couple ports with connect(source, target)."
            )
    expects_input = any(isinstance(port, InPort) for port in models[0]._ports.values())
    for model in idle:
        if not _defines(model, "output"):
            continue
        inputs = [port for port in model._ports.values() if isinstance(port, InPort)]
        if not inputs and len(idle) == len(atomics) and not expects_input:
            yield (
                f"nothing will happen, as no model has an event to come. To start {model.path}, "
                "set self.sigma to its first wait, in __init__ or initialize()."
            )
        if any(port._sources() for port in inputs) and not _defines(model, "external"):
            yield (
                f"{model.path} waits for input, but will ignore it: "
                f"{type(model).__name__} has no method external(self, elapsed)."
            )


def _defines(model: Model, method: str) -> bool:
    """Whether the model overrides ``method``. For a compiled one, assume only ``external``."""
    if Atomic not in type(model).__mro__:
        return method == "external"
    return getattr(getattr(model, method), "__func__", None) is not getattr(Atomic, method)


def _unconnected_ports(model: Model, kind: type[Port]) -> list[Port]:
    """The model's ports of one kind, if none of them is coupled or watched from outside."""
    ports = [port for port in model._ports.values() if isinstance(port, kind)]
    used = (
        port._records or (port._targets if kind is OutPort else port._sources()) for port in ports
    )
    return [] if any(used) else ports


@lru_cache(maxsize=256)
def _log_once(message: str) -> None:
    logging.getLogger("devs").warning(message)
