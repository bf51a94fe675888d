"""What a model takes from the networks around it: the warm-up, the logs and the classes of job."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Protocol

from devs.checks import described
from devs.errors import fault
from devs.model import Atomic, Model
from devs.queueing.jobs import Classes


class Reporter(Protocol):
    """A part of a model that has rows in a network's report."""

    @property
    def name(self) -> str | None: ...
    def _begin(self) -> None: ...
    def figures(self) -> dict[str, float]: ...


def attach(model: Any, reporter: Reporter) -> None:
    """Have the model start the reporter, and networks find it."""
    if not isinstance(model, Atomic):
        raise TypeError(f"statistics in a report belong to an atomic model, not {described(model)}")
    model._require_made()
    name = reporter.name
    if name is not None and not (isinstance(name, str) and name):
        raise fault(model, f"a name must be non-empty text, not {described(name)}")
    if any(other.name == name for other in model._model_reporters):
        advice = "give each meter a name" if name is None else f"{name!r} is in its report already"
        raise fault(model, f"repeated name: {advice}")
    try:
        model._model_reporters = (*model._model_reporters, reporter)
    except AttributeError:
        raise fault(model, "to be in a report, a model needs a __dict__") from None
    if model._context is not None:
        reporter._begin()


def warm_up_for(model: Model) -> float:
    """The time from which the statistics of a model that starts now count."""
    own = model.warm_up if hasattr(model, "_settings") and hasattr(model, "warm_up") else None
    found = own if own is not None else next(_settings(model, "_blocks_warm_up"), (0, ""))[0]
    return max(float(found), model.now)


def logs_for(model: Model, name: str | None = None) -> list[tuple[Any, str]]:
    """The log of each network around the model, and the name under which it appears there."""
    suffix = "" if name is None else f".{name}"
    return [(log, path + suffix) for log, path in _settings(model, "_blocks_log")]


def classes_for(model: Model) -> Classes | None:
    return next((classes for classes, _ in _settings(model, "_blocks_classes")), None)


def is_watched(model: Model) -> bool:
    """Whether a network wants to know of each job: for its log, or for its classes."""
    return bool(logs_for(model)) or classes_for(model) is not None


def _settings(model: Model, attribute: str) -> Iterator[tuple[Any, str]]:
    """Each value that a model around this one has, the nearest first, with the path from there."""
    names = []
    while (parent := model._parent_model) is not None:
        names.append(model.name)
        if (value := getattr(parent, attribute, None)) is not None:
            yield value, ".".join(reversed(names))
        model = parent
