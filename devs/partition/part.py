"""``Part``: a model that is built only where it is to run."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

from devs.checks import described, number
from devs.errors import add_note, fault, not_a_model
from devs.model import Coupled, Model
from devs.model._ports import InPort, Port


class Part(Coupled):
    """A stand-in for a model that only its own rank builds, so that memory divides among the ranks.

    Add it and couple its ports like any model's. When the simulator starts, ``build(name)`` takes
    its place, with the same path and couplings. A plain ``Simulator`` builds every part, so the
    results are those of adding the models themselves.

    Parameters
    ----------
    name : str
        The name of the part, and of the model that is built for it.
    build : callable
        Takes the name, and returns a new model of that name. A model's class will do.
    inputs, outputs : iterable of str
        The names of the model's ports that are to be coupled.
    size : float, default 1
        Its load, for the automatic placement: about how many atomic models it has.

    Raises
    ------
    ModelError
        At the start, if ``build`` does not give a new model with that name and those ports.

    Examples
    --------
    >>> from devs import Coupled, Simulator
    >>> from devs.blocks import Sink, Source
    >>> from devs.partition import Part
    >>> road = Coupled("road")
    >>> start = road.add(Part("start", lambda name: Source(name, every=1), outputs=["out"]))
    >>> end = road.add(Part("end", Sink, inputs=["inp"]))
    >>> road.connect(start.port("out"), end.port("inp"), delay=5)
    >>> Simulator(road).run(until=8)
    >>> end.model.arrived
    3
    """

    def __init__(
        self,
        name: str,
        build: Callable[[str], Model],
        *,
        inputs: Iterable[str] = (),
        outputs: Iterable[str] = (),
        size: float = 1,
    ) -> None:
        super().__init__(name)
        if not callable(build):
            raise fault(self, f"build must be a function of the name, not {described(build)}")
        self._build, self._size = build, number("size", size, positive=True)
        self._model: Model | None = None
        for names, make in ((inputs, self.in_port), (outputs, self.out_port)):
            for port_name in [names] if isinstance(names, str) else names:
                make(port_name)

    @property
    def model(self) -> Any:
        """The model that was built in its place."""
        if self._model is None:
            raise fault(self, "it has not been built: that happens at the start, on its own rank")
        return self._model

    def port(self, name: str) -> Any:
        # Once the model is built, its own ports take the place of the part's.
        return super().port(name) if self._model is None else self._model.port(name)

    def add(self, child: Any) -> Any:
        raise fault(self, "a Part takes no children; its function builds the whole model")

    def _give_way(self) -> Model:
        """Build the model, and put it in this one's place."""
        holder = self._parent_model
        if not isinstance(holder, Coupled):
            raise fault(self, "a Part stands for a child; add it to a coupled model, once")
        model = self._built()
        for old in self._ports.values():
            for target, link in list((old._targets or {}).items()):
                old._unlink(target)
                model._ports[old.name]._link(target, link)
        entries: defaultdict[Port, list[Port]] = defaultdict(list)
        for old in self._ports.values():
            for source in old._sources():
                entries[source].append(old)
        for source, olds in entries.items():
            links = source._targets or {}
            # The order of one source's couplings decides that of its copies in a bag.
            for old in olds if len(olds) == 1 else [port for port in links if port.owner is self]:
                source._link(model._ports[old.name], links[old])
                source._unlink(old)
        holder._child_models[self.name] = self._model = model
        model._parent_model, model._model_rank = holder, self._model_rank
        self._parent_model = None
        return model

    def _built(self) -> Model:
        try:
            model = self._build(self.name)
        except Exception as error:
            add_note(error, f"in the function that builds {self.path}")
            raise
        if not isinstance(model, Model):
            raise fault(self, f"its function must return {not_a_model(model)}")
        model._require_free()
        if model.name != self.name or model._parent_model is not None:
            rule = f"its function must return a new model named {self.name!r}, not {model.path}"
            raise fault(self, rule)
        for name, port in self._ports.items():
            if type(model._ports.get(name)) is not type(port):
                side = "input" if isinstance(port, InPort) else "output"
                raise fault(self, f"the model that was built has no {side} port named {name!r}")
        return model
