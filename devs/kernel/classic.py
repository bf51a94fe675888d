"""Tie-breaking in Classic DEVS: ``select`` picks one imminent model, from the root down."""

import reprlib
from bisect import bisect_left
from operator import attrgetter

from devs.errors import blame, fault
from devs.model import Coupled, Model

_rank = attrgetter("_model_rank")


def selected(parent: Coupled, due: list[Model]) -> Model:
    """Return the child that ``parent.select`` picks. ``due`` is sorted by rank and not modified."""
    if len(due) == 1 or getattr(parent.select, "__func__", None) is Coupled.select:
        return due[0]
    try:
        child = parent.select(due.copy())
    except Exception as error:
        blame(error, parent, "select")
        raise
    if isinstance(child, Model):
        place = bisect_left(due, child._model_rank, key=_rank)
        if place < len(due) and due[place] is child:
            return child
    raise fault(
        parent, f"select() must return one of the children that are due, not {reprlib.repr(child)}"
    )


class Ties:
    """The imminent atomic models and their ancestors, kept as a subtree of the model tree.

    Adding or removing one takes a binary search on each level that it changes.
    """

    def __init__(self) -> None:
        self._due: dict[int, list[Model]] = {}  # keyed by id(parent); id(None) for the root

    def add(self, model: Model) -> None:
        child: Model | None = model
        while child is not None:
            due = self._due.setdefault(id(child._parent_model), [])
            due.insert(bisect_left(due, child._model_rank, key=_rank), child)
            child = child._parent_model if len(due) == 1 else None

    def remove(self, model: Model) -> None:
        child: Model | None = model
        while child is not None:
            due = self._due[id(child._parent_model)]
            del due[bisect_left(due, child._model_rank, key=_rank)]
            if due:
                return
            del self._due[id(child._parent_model)]
            child = child._parent_model

    def choose(self) -> Model:
        """The atomic model that goes first."""
        model = self._due[id(None)][0]
        while isinstance(model, Coupled):
            model = selected(model, self._due[id(model)])
        return model
