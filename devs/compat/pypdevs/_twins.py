"""What a run under ``native`` and a run under the layer's ``Simulator`` both do with twins.

A twin is what a run keeps for a model, which points to it as ``_devs_twin``.
"""

import math
from collections.abc import Iterable, Iterator
from typing import Any

from devs.compat.pypdevs._checks import blame_model, fault
from devs.compat.pypdevs.DEVS import AtomicDEVS, BaseDEVS, tree, unflatten


def to_be_twinned(root: BaseDEVS) -> Iterator[BaseDEVS]:
    """The model and all below it, depth first, free of any earlier run."""
    release(root)
    for model in tree(root):
        if model is not root and model.parent is None:
            raise fault(model, "it is in a component_set, but addSubModel() has not added it")
        yield model


def release(root: BaseDEVS) -> None:
    """Detach a tree of models from its twins, so that it can start afresh."""
    unflatten(root)
    for model in tree(root):
        if isinstance(model, AtomicDEVS) and (twin := model._devs_twin) is not None:
            model._devs_times = twin.time_last, twin.time_next
            if model.elapsed is twin.given:  # left by the last transition, not set to backdate
                model.elapsed = 0.0
        model._devs_twin = None


def backdating(model: AtomicDEVS) -> float:
    """How long before its start a model's last transition counts as being."""
    elapsed = model.elapsed
    try:
        if elapsed is None or math.isfinite(elapsed):
            return float(elapsed or 0)
    except (TypeError, OverflowError):
        pass
    raise fault(model, f"elapsed must be a finite number, not {elapsed!r}")


def restructure(twins: Iterable[Any], shared: dict[Any, Any]) -> None:
    """Call ``modelTransition`` on these, then on the parents of those that answer true, and so on.

    No coupled model is called twice.
    """
    waiting, asked = list(twins), set()
    for twin in waiting:
        model, above = twin.model, twin.model.parent
        if model._devs_twin is not twin:  # removed meanwhile
            continue
        try:
            goes_up = model.modelTransition(shared)
        except Exception as error:
            blame_model(error, twin, "modelTransition")
            raise
        if goes_up and above is not None and above._devs_twin is not None:
            if above._devs_twin not in asked:
                waiting.append(above._devs_twin)
            asked.add(above._devs_twin)
