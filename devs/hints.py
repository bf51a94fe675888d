"""Hints about first mistakes that break no rule, so that the model would run in silence."""

import logging
import warnings
from collections.abc import Callable, Iterable
from difflib import get_close_matches
from functools import lru_cache
from inspect import isroutine

from devs._ports import InPort, OutPort, Port
from devs.compiled import CompiledAtomic
from devs.errors import ModelWarning
from devs.model import Atomic, Coupled, Model

# Each method, and its names in textbooks and other tools, in lower case with no underscores.
OTHER_NAMES = {
    "initialize": (),
    "output": ("outputfnc", "outputfunction", "lambdaf"),
    "internal": ("inttransition", "internaltransition", "deltint", "deltaint"),
    "external": ("exttransition", "externaltransition", "deltext", "deltaext"),
    "confluent": ("conftransition", "confluenttransition", "deltcon", "deltacon"),
    "time_advance": ("timeadvance",),
}
# In a larger model, loose ports are usually meant, and the search would take time.
FEW_MODELS = 30


def warn_of_misspellings(kinds: Iterable[type]) -> None:
    for kind in kinds:
        for message in _misspellings(kind):
            warnings.warn(message, ModelWarning, stacklevel=4)


@lru_cache(maxsize=256)
def _misspellings(kind: type) -> list[str]:
    if not issubclass(kind, Atomic):
        return []
    own = {
        name: value
        for base in reversed(kind.__mro__)
        if base not in (*Atomic.__mro__, CompiledAtomic)
        for name, value in vars(base).items()
    }
    # A method that the class itself calls is a helper, whatever its name.
    used = {name for value in own.values() for name in _names_in(value)}
    unused = [name for name in own if isroutine(own[name]) and name not in (*used, *OTHER_NAMES)]
    return [
        f"{kind.__name__} has {name}() but no {method}(), and the simulator calls only "
        f"{method}(). Is it misspelt?"
        for name in unused
        if (method := _meant_by(name)) and method not in own
    ]


def _names_in(value: object) -> tuple[str, ...]:
    return getattr(getattr(value, "__code__", None), "co_names", ())


def _meant_by(name: str) -> str | None:
    """The method that this name is one slip away from. A longer name is taken as meant."""
    methods = {
        other: method for method, others in OTHER_NAMES.items() for other in (method, *others)
    }
    plain = name.lower().replace("_", "")
    for close in get_close_matches(plain, methods, n=1, cutoff=0.8):
        if abs(len(close) - len(plain)) <= 1 and not name.startswith("_"):
            return methods[close]
    return None


def log_loose_ports(root: Model, is_idle: Callable[[Model], bool]) -> None:
    """Tell of a model that nothing can wake, beside one whose output goes nowhere."""
    models = [root]
    for model in models:
        if isinstance(model, Coupled):
            if len(models) + len(model._child_models) > FEW_MODELS:
                return
            models += model._child_models.values()
    outputs = [port for model in models[1:] for port in _loose(model, OutPort)]
    for model in models:
        inputs = [] if isinstance(model, Coupled) else _loose(model, InPort)
        sources = [
            port
            for port in outputs
            if port.owner is not model and port.owner._parent_model is model._parent_model
        ]
        if inputs and sources and is_idle(model):
            _log_once(
                f"Hint: {model.path} waits for input, but nothing is connected to "
                f"{inputs[0].path}, and what {sources[0].path} sends goes nowhere. "
                "Couple ports with connect(source, target)."
            )
            return


def _loose(model: Model, kind: type[Port]) -> list[Port]:
    """The model's ports of one kind, if none of them is coupled or watched from outside."""
    ports = [port for port in model._ports.values() if isinstance(port, kind)]
    used = (
        port._records or (port._targets if kind is OutPort else port._sources()) for port in ports
    )
    return [] if any(used) else ports


@lru_cache(maxsize=256)
def _log_once(message: str) -> None:
    logging.getLogger("devs").warning(message)
