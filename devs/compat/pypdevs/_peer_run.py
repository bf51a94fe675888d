"""A run by PythonPDEVS's rules: the twins, their routes, and what follows each step."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import devs
from devs.compat.adapting import Names, overrides
from devs.compat.pypdevs._checks import Copying, blame_model, fault, require_output
from devs.compat.pypdevs._mirror import Tie
from devs.compat.pypdevs._nodes import Node
from devs.compat.pypdevs._run import Run
from devs.compat.pypdevs._stepper import Route, Stepper
from devs.compat.pypdevs._twins import backdating, release, restructure, to_be_twinned
from devs.compat.pypdevs.DEVS import (
    AtomicDEVS,
    BaseDEVS,
    CoupledDEVS,
    Port,
    Time,
    atomics,
    flatten,
    targets,
    tree,
)
from devs.compat.running import Kernel
from devs.kernel import extension
from devs.structure import MAX_PORTS_PER_VALUE

Listener = Callable[[list[Any]], object]


class Whole(devs.Atomic):
    """All that the kernel sees of the model. ``inp`` takes pairs of a port and a message."""

    def __init__(self, run: PeerRun) -> None:
        super().__init__(Names().take(run.root.name))
        self.inp = self.in_port("inp")


class PeerKernel(extension.EngineSimulator, Kernel):
    """The native simulator whose engine is a ``PeerRun``."""

    def __init__(self, run: PeerRun) -> None:
        super().__init__(Whole(run), run.attach)


class Holder:
    """The twin of a coupled model."""

    def __init__(self, model: CoupledDEVS, run: PeerRun, number: int) -> None:
        self.model, self.run, self.number = model, run, number
        self.has_select = overrides(model, "select", CoupledDEVS)

    @property
    def path(self) -> str:
        return self.model.getModelFullName()

    @property
    def now(self) -> float:
        return self.run.time

    def couple(self, source: Port, target: Port, z: object) -> None:
        self.run.forget_routes(source)

    def uncouple(self, source: Port, target: Port) -> None:
        self.run.forget_routes(source)


class PeerRun(Stepper):
    """The kernel's engine for one model under a ``Simulator`` of the layer."""

    twin: object = None  # the root's, once started

    def __init__(self, root: BaseDEVS, like: PeerRun | Run | None = None) -> None:
        super().__init__()
        self.root = root
        self._shared: dict[Any, Any] = {}  # what every modelTransition gets
        self._listeners: dict[Port, list[Listener]] = {}
        self._ties: dict[Node | Holder, Tie] = {}
        self._twins = self._atomics = 0  # how many there have been
        if like is not None:
            self.classic, self.copying, self.dynamic = like.classic, like.copying, like.dynamic
            self.rounds = isinstance(like, PeerRun) and like.rounds

    def listen(self, port: Port, function: Listener) -> None:
        self._listeners.setdefault(port, []).append(function)
        self.forget_routes(port)

    def moment(self) -> Time:
        """The present, with age 0 if no step has been made at that time."""
        now = self.present()
        return now, self.age if now == self.time else 0

    def take_over(self, run: Run) -> None:
        """Go on from a run on native twins, which a ``Simulator`` pickled by a release holds."""
        self.time, self.age, self._shared = run.time, run.age, run._shared
        for model in sorted(tree(self.root), key=lambda model: getattr(model, "model_id", -1)):
            old = model._devs_twin
            if isinstance(twin := self._make_twin(model), Node):
                self.resume(twin, old.time_last, old.time_next, old.given)
        self._atomics, self.twin = run._numbered, self.root._devs_twin
        flatten(self.root)

    # The rest of the kernel's interface for engines. Its one model is the ``Whole``.

    def attach(self, context: extension.Context) -> Any:
        self.context = context
        return self

    def start(
        self, models: list[devs.Model], times: Iterator[tuple[int, int]] | None = None
    ) -> None:
        if times is None:
            if self.twin is None:
                self._start(self.root)
                self.end_step([])
            for model in atomics(self.root):
                for port in model.OPorts:
                    self.new_outlet(model._devs_twin, port)
            routes = sum(len(routes) for _, routes in self.outlets.values())
            extension.allow_for_parts(models[0], self._atomics + routes)

    def times(self, model: devs.Model) -> tuple[int, int]:
        return self.context.instant, self.next_instant

    # The user's models call these on each structural change.

    def model_added(self, model: BaseDEVS) -> None:
        self._start(model)

    def model_removed(self, model: BaseDEVS) -> None:
        for part in tree(model):
            self._ties.pop(twin := part._devs_twin, None)
            if isinstance(twin, Node):
                self.remove(twin)
                for port in part.OPorts:
                    self.port_removed(port)
        release(model)

    def port_added(self, port: Port) -> None:
        """Do nothing: a new port's routes are found when it is first used."""

    def port_removed(self, port: Port) -> None:
        self.outlets.pop(port, None)

    def forget_routes(self, port: Port) -> None:
        """Drop the known routes that pass through a port."""
        pending, seen = [port], {port}
        for port in pending:
            self.outlets.pop(port, None)
            pending += [source for source in port.inline if source not in seen]
            seen.update(port.inline)

    # What the steps call.

    def new_outlet(self, node: Node, port: Any) -> tuple[Node, list[Route]]:
        """The routes for a key from ``outputFnc``, which are kept until a coupling changes."""
        require_output(node.model, port)
        outlet = self.outlets[port] = node, self.routes_from(port)
        return outlet

    def routes_from(self, source: Port) -> list[Route]:
        """In the order coupled, those that cross fewer couplings first."""
        routes = []
        reached: list[tuple[Port, tuple[Callable[[Any], Any], ...]]] = [(source, ())]
        for port, functions in reached:
            if port in self._listeners:
                routes.append(Route(None, port, functions))
            if port.is_input and isinstance(twin := port.host_DEVS._devs_twin, Node):
                routes.append(Route(twin, port, functions))
            for target, z in targets(port).items():
                reached.append((target, functions if z is None else (*functions, z)))
            if len(reached) > MAX_PORTS_PER_VALUE:
                rule = f"too many routes: a message would pass over {MAX_PORTS_PER_VALUE:,} ports"
                raise fault(source.host_DEVS, rule)
        return routes

    def overhear(self, port: Port, bag: list[Any]) -> None:
        """Keep messages for a listener, as they are when sent."""
        if self.copying != Copying.NONE:
            with suppress(Exception):  # only a model needs a copy of its own
                bag = self.copied(bag)
        self.heard.setdefault(port, []).extend(bag)

    def as_bags(self, values: dict[Port, Any]) -> dict[Port, list[Any]]:
        return {port: [value] for port, value in values.items()} if self.classic else values

    def end_step(self, restructuring: list[Node]) -> None:
        if self.heard:
            heard, self.heard = self.heard, {}
            for port, functions in list(self._listeners.items()):
                for function in functions.copy() if port in heard else ():
                    function(heard[port].copy())
        if restructuring:
            restructure(restructuring, self._shared)
        if self.server is not None:
            self.server.end_step()

    def _start(self, top: BaseDEVS) -> None:
        twins = [self._make_twin(model) for model in to_be_twinned(top)]
        if top is self.root:
            self.twin = twins[0]
            flatten(top)
        nodes = [twin for twin in twins if isinstance(twin, Node)]
        for node in nodes:
            node.model.model_id = self._atomics
            self._atomics += 1
        for node in nodes:
            elapsed = backdating(node.model)
            try:
                self.begin(node, elapsed)
            except Exception as error:
                blame_model(error, node, "timeAdvance")
                raise
            if self.server is not None:
                self.server.tell("traceInit", node.model, self.moment())

    def _make_twin(self, model: BaseDEVS) -> Node | Holder:
        self._twins += 1
        twin: Node | Holder
        if isinstance(model, AtomicDEVS):
            twin = Node(model, self, self._twins)
            for name in ("my_input", "my_output"):
                # A dict of the model's own would hide the run's, which is a new one at each read.
                # To try delattr on every model would make its attributes slower.
                if isinstance(bags := getattr(model, name), dict) and bags is getattr(model, name):
                    with suppress(AttributeError):  # it may be the class's
                        delattr(model, name)
        else:
            assert isinstance(model, CoupledDEVS)
            twin = Holder(model, self, self._twins)
        self._ties[twin] = Tie(model, twin)
        return twin
