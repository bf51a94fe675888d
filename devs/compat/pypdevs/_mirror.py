"""The native twin of a coupled model, and what ties a twin to the user's model."""

from __future__ import annotations

from collections.abc import Callable
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import devs
from devs.compat.adapting import Names, overrides
from devs.compat.pypdevs._checks import Copying, selected
from devs.compat.pypdevs.DEVS import BaseDEVS, CoupledDEVS, Port
from devs.kernel import extension

if TYPE_CHECKING:
    from devs.compat.pypdevs._run import Run


class Tie:
    """Points a model to its twin, and does so again when a checkpoint is loaded.

    Under ``native``, ``assigned`` maps the true ``time_last`` to one that the model has set.
    """

    __slots__ = ("assigned", "model", "twin")

    def __init__(self, model: BaseDEVS, twin: object) -> None:
        self.model, self.twin = model, twin
        self.assigned: dict[object, object] | None = None
        model._devs_twin = twin

    def __reduce__(self) -> tuple[Any, ...]:
        return Tie, (self.model, self.twin)


class Translation:
    """A coupling's ``z``, given a private copy of each message."""

    def __init__(self, z: Callable[[Any], Any], run: Run) -> None:
        self.z, self.run = z, run

    def __call__(self, message: Any) -> Any:
        result = self.z(self.run.copied([message])[0])
        return result if self.run.copying == Copying.NONE else self.run.copied([result])[0]


class Mirror(devs.Coupled):
    """The native twin of a coupled model. ``ends`` maps the model's ports to native ones."""

    tie: object

    def __init__(self, name: str, model: CoupledDEVS, run: Run) -> None:
        super().__init__(name)
        self.model = self._stands_for = model
        self.run = run
        self.label = model.getModelName()
        self.ends: dict[Port, devs.Port] = {}
        self.names = Names()
        self.has_select = overrides(model, "select", CoupledDEVS)
        self.asked_in = -1  # the last step in which it chose a child

    def couple(self, source: Port, target: Port, z: Callable[[Any], Any] | None) -> None:
        self.connect(end(source), end(target), None if z is None else Translation(z, self.run))

    def uncouple(self, source: Port, target: Port) -> None:
        self.disconnect(end(source), end(target))

    def ports_changed(self) -> None:
        """Do nothing: only an ``Adapter`` caches a list of its ports."""

    def select(self, due: list[Any]) -> devs.Model:
        if self.run._has_select:
            self.run.confirm_choice(self)
        return self.choose(due)

    def choose(self, due: list[Any]) -> devs.Model:
        """Ask the model's own ``select``, with the children in the order of their names."""
        self.asked_in = extension.steps_done(self)
        if not self.has_select:
            first: devs.Model = min(due, key=_label)
            return first
        due = sorted(due, key=_label)
        chosen: devs.Model = due[selected(self.model, [child.model for child in due])]
        return chosen


_label = attrgetter("label")


def end(port: Port) -> Any:
    """The native port that stands for ``port``."""
    return port.host_DEVS._devs_twin.ends[port]
