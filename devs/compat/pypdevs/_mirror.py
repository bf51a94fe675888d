"""The native twin of a coupled model, and what ties a twin to the user's model."""

from __future__ import annotations

import reprlib
from collections.abc import Callable
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import devs
from devs.compat.adapting import Names, overrides
from devs.compat.pypdevs._checks import Copying, fault
from devs.compat.pypdevs._pypdevs import Bag
from devs.compat.pypdevs.DEVS import BaseDEVS, CoupledDEVS, Port
from devs.kernel import extension

if TYPE_CHECKING:
    from devs.compat.pypdevs._run import Run


class Tie:
    """Points a model to its twin, and does so again when a checkpoint is loaded."""

    __slots__ = ("model", "twin")

    def __init__(self, model: BaseDEVS, twin: devs.Model) -> None:
        self.model, self.twin = model, twin
        model._devs_twin = twin

    def __reduce__(self) -> tuple[Any, ...]:
        return Tie, (self.model, self.twin)


class Translation:
    """A coupling's ``z``, given a private copy of each message."""

    def __init__(self, z: Callable[[Any], Any], run: Run) -> None:
        self.z, self.run = z, run

    def __call__(self, message: Any) -> Any:
        if type(message) is Bag:
            return Bag(list(map(self, message.messages)))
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
        if self.run.selects:
            self.run.confirm_choice(self)
        return self.choose(due)

    def choose(self, due: list[Any]) -> devs.Model:
        """Ask the model's own ``select``, with the children in the order of their names."""
        self.asked_in = extension.steps_done(self)
        if not self.has_select:
            first: devs.Model = min(due, key=_label)
            return first
        chosen = self.model.select([child.model for child in sorted(due, key=_label)])
        twin: Any = getattr(chosen, "_devs_twin", None)
        if twin not in due:
            rule = f"select() must return one of imm_children, not {reprlib.repr(chosen)}"
            raise fault(self.model, rule)
        return twin  # type: ignore[no-any-return]


_label = attrgetter("label")


def end(port: Port) -> Any:
    """The native port that stands for ``port``."""
    return port.host_DEVS._devs_twin.ends[port]
