"""Wrap a model written for xdevs or PythonPDEVS as a native model."""

from functools import singledispatch
from typing import Any

from devs.compat.importing import PEERS
from devs.errors import ModelError
from devs.kernel.extension import wants_hints
from devs.lint.wiring import _log_once
from devs.model import Model


@singledispatch  # each layer registers the base class of its models
def native(model: object, name: str | None = None, **options: Any) -> Any:
    """Wrap a model of xdevs or PythonPDEVS, so that it can be a part of a native model.

    It then follows the native rules for the clock, the order of transitions and copying, so its
    results may differ from the other tool's. A simulator says so, unless it has ``hints=False``.

    Parameters
    ----------
    model : object
        An atomic or coupled model that is built on one of the two layers.
    name : str, optional
        By default, the model's own name.
    **options
        For PythonPDEVS only: ``copy`` stands for ``setMessageCopy``, and ``dsdevs=False`` keeps
        ``modelTransition`` from being called.

    Returns
    -------
    Model
        Add it to a `Coupled`, or give it to a `Simulator`. Its ``port(name)`` finds the ports.

    Raises
    ------
    ModelError
        If the model is built on the real package, or on neither.

    Examples
    --------
    >>> from devs import Simulator
    >>> from devs.compat import native
    >>> from devs.compat.pypdevs.DEVS import AtomicDEVS
    >>> class Timer(AtomicDEVS):
    ...     def timeAdvance(self):
    ...         return 5
    >>> Simulator(native(Timer("timer")), hints=False).next_time
    5.0
    """
    if peer := _real_peer(model):
        raise ModelError(
            f"{type(model).__name__} is built on the real {peer}: call devs.compat.install() "
            "before importing its module, or start with python -m devs.compat"
        )
    raise ModelError(f"native() takes a model written for xdevs or PythonPDEVS, not {model!r}")


def is_peer_model(model: object) -> bool:
    """Whether the model is built on xdevs or PythonPDEVS, either our layer or the real package."""
    return native.dispatch(type(model)) is not native.dispatch(object) or bool(_real_peer(model))


def _real_peer(model: object) -> str | None:
    packages = (base.__module__.partition(".")[0] for base in type(model).__mro__)
    return next((package for package in packages if package in PEERS), None)


def hint_at_native_rules(adapter: Model, peer: str, differences: str) -> None:
    """Log, once in a process, that a model under ``native`` may not give its peer's results."""
    if wants_hints(adapter):
        _log_once(
            f"Hint: a model written for {peer} is running by the native rules, so its results "
            f"may differ from {peer}'s: {differences}. For the same results, run its own script "
            "with: python -m devs.compat SCRIPT"
        )


def overrides(model: object, method: str, base: type) -> bool:
    """Whether the model, or its class, has a method of its own in place of the base's."""
    return getattr(getattr(model, method), "__func__", None) is not getattr(base, method)


class Names:
    """Converts a peer's names to what the kernel requires: strings unique among siblings."""

    def __init__(self) -> None:
        self._uses: dict[str, int] = {}

    def take(self, wanted: object) -> str:
        """``wanted`` as text; on repetition, with ``#2``, ``#3``... after it."""
        name = stem = str(wanted) or "unnamed"
        while name in self._uses:
            self._uses[stem] += 1
            name = f"{stem}#{self._uses[stem]}"
        self._uses[name] = 1
        return name
