"""From a tree of xdevs components to one native coupled model, with the same bags.

The kernel fills a bag in the order of the senders. xdevs has another order: siblings first,
then what comes from outside the parent, port by port. So each input port gets the list of
its *origins* in that order, and the list is cut wherever the kernel would order it
differently. Each piece is coupled to a native port of its own, a *lane*. Most ports have one.
"""

from abc import ABCMeta
from collections import Counter, defaultdict
from collections.abc import Container, Iterator
from functools import cached_property
from typing import Any

import devs
from devs.compat.adapting import Names
from devs.compat.errors import not_offered
from devs.compat.xdevs._processors import Engine, Processor
from devs.compat.xdevs._xdevs import Adapter, Run
from devs.compat.xdevs._xdevs_ports import Port
from devs.compat.xdevs.models import Atomic, Component, Coupled, types_clash, warn_of_clash
from devs.errors import ModelError

MAX_ROUTES = 10_000_000
_LONGEST_PREFIX = 200  # characters; full paths would take memory quadratic in the depth


class Lease:
    """A component's link to the run that it is in. It is dropped from copies and pickles.

    Under a coordinator it has the component's ``processor``, and ports and couplings may change.
    """

    def __init__(self, run: Run | Engine, processor: Processor | None = None) -> None:
        self._run = run
        self.processor = processor

    def take(self, part: Component) -> None:
        if part._lease is not None and part._lease._run is not self._run:
            part._lease.end(
                f"{part.name} has since been given to another Coordinator or to native(); "
                "build a new model for each"
            )
        part._lease = self

    def end(self, reason: str) -> None:
        self._run.spoilt = self._run.spoilt or reason

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()


class Layout:
    """The order of a model's components, and the origins of each port.

    ``components`` is in post-order (children first), with coupled ones before their atomic
    siblings. An origin is an atomic model's output or the root's input, once for each route.
    """

    def __init__(self, root: Coupled) -> None:
        self.root = root
        self.components: list[Component] = []
        self.paths: dict[int, str] = {}  # by id, since a model may define ==
        self.origins: dict[Port[Any], list[Port[Any]]] = {}
        self._walk()
        self.atomics = [part for part in self.components if isinstance(part, Atomic)]
        self._trace_routes()

    def own_atomics_first(self) -> list[Atomic]:
        """The order in which ``flatten`` leaves them."""
        atomics: list[Atomic] = []
        pending = [self.root]
        while pending:
            parts = pending.pop().components
            atomics += [part for part in parts if isinstance(part, Atomic)]
            pending += [part for part in reversed(parts) if isinstance(part, Coupled)]
        return atomics

    def _walk(self) -> None:
        pending: list[tuple[Component, str]] = [(self.root, "")]
        while pending:
            part, path = pending.pop()
            _require_made(part)
            if id(part) in self.paths:
                raise ModelError(f"{self.root.name}: {part.name} is in the model twice")
            self.paths[id(part)] = path
            self.components.append(part)
            if isinstance(part, Coupled):
                if len(path) > _LONGEST_PREFIX:
                    path = f"...{path[-_LONGEST_PREFIX // 2 :]}"
                prefix = f"{path}." if path else ""
                pending += [(child, f"{prefix}{child.name}") for child in _in_order(part)]
        self.components.reverse()

    def _trace_routes(self) -> None:
        feeds: dict[Port[Any], list[Port[Any]]] = defaultdict(list)
        for part in self.components:
            if isinstance(part, Coupled):
                sources = [port for child in _in_order(part) for port in child.out_ports]
                for source in sources:
                    for target in (*part.ic.get(source, ()), *part.eoc.get(source, ())):
                        feeds[target].append(source)
                for source in part.in_ports:
                    for target in part.eic.get(source, ()):
                        feeds[target].append(source)
        routes = 0
        for port, is_origin in self._sources_before_targets():
            if port in self.origins:
                raise ModelError(f"{self.root.name}: {port._path} is in the model twice")
            above = [self.origins[source] for source in feeds.get(port, ())]
            routes += sum(map(len, above))
            if routes > MAX_ROUTES:
                raise ModelError(
                    f"{self.root.name}: too many routes, at {port._path}: "
                    f"the limit is {MAX_ROUTES:,}"
                )
            self.origins[port] = [port] if is_origin else [one for some in above for one in some]

    def _sources_before_targets(self) -> Iterator[tuple[Port[Any], bool]]:
        for part in self.components:
            yield from ((port, isinstance(part, Atomic)) for port in part.out_ports)
        for part in reversed(self.components):
            yield from ((port, part is self.root) for port in part.in_ports)


class Network(devs.Coupled):
    """The native model that runs ``source``. Its children are the atomic models of every
    level, named by their paths.

    With a coordinator, ``processors`` do the work, and these models only stand for them.
    """

    def __init__(self, source: Coupled, name: str | None, *, has_coordinator: bool) -> None:
        self.layout = layout = Layout(source)
        super().__init__(Names().take(source.name) if name is None else name)
        self.source = self._stands_for = source
        self.run = Run() if has_coordinator else _new_run(layout.components)
        self.processors: dict[Adapter, Processor] = {}
        # The native ports of the root's ports and of the atomic models'.
        self.inlets: dict[Port[Any], list[devs.InPort]] = {}
        self.outlets: dict[Port[Any], list[devs.OutPort]] = {}
        self._make_ports(self, source, () if has_coordinator else self._ports_without_clash())
        names = Names()
        for part in layout.components:
            if isinstance(part, Atomic):
                adapter = self.add(Adapter(names.take(layout.paths[id(part)]), part, self.run))
                self._make_ports(adapter, part, ())
                if not has_coordinator:
                    _attach(adapter, self.inlets, self.outlets)
            elif not has_coordinator:
                for port in (*part.in_ports, *part.out_ports):
                    _require_empty(port)
                    self.run.pass_through(port, False)
        senders = [port for atomic in layout.atomics for port in atomic.out_ports]
        ranks = {port: rank for rank, port in enumerate(senders)}
        for atomic in layout.atomics:
            for port in atomic.in_ports:
                self._feed_input(port, ranks)
        for port in source.out_ports:
            self._feed_output(port)

    def exit(self) -> None:
        """Call each atomic model's ``exit``."""
        for adapter in self.run.adapters:
            adapter.exit()

    @cached_property
    def input_ports(self) -> dict[devs.InPort, Port[Any]]:
        """The port of xdevs that each native input stands for."""
        return {lane: port for port, lanes in self.inlets.items() for lane in lanes}

    def _ports_without_clash(self) -> list[Port[Any]]:
        """The root's ports that may have a type, which the kernel checks of each value."""
        return self.source.in_ports + [
            port
            for port in self.source.out_ports
            if not any(types_clash(origin, port) for origin in self.layout.origins[port])
        ]

    def _make_ports(
        self, model: devs.Model, source: Component, typed: Container[Port[Any]]
    ) -> None:
        inlets, outlets = _native_ports(model, source, typed)
        self.inlets |= inlets
        self.outlets |= outlets

    def _feed_input(self, port: Port[Any], ranks: dict[Port[Any], int]) -> None:
        lanes = self.inlets[port]
        last = -1
        for origin in self._checked_origins(port):
            # Input from outside may have any sender, so it shares its lane with nothing.
            rank = ranks.get(origin)
            if last >= 0 and (rank is None or rank <= last):
                lanes.append(lanes[0].owner.in_port(_extra_port_name(lanes)))
            last = len(ranks) if rank is None else rank
            self.connect((self.inlets if rank is None else self.outlets)[origin][0], lanes[-1])

    def _feed_output(self, port: Port[Any]) -> None:
        """Add an outlet for each duplicate route, since the kernel ignores a repeated coupling."""
        for origin, routes in Counter(self._checked_origins(port)).items():
            outlets = self.outlets[origin]
            while len(outlets) < routes:
                outlets.append(outlets[0].owner.out_port(_extra_port_name(outlets)))
            for outlet in outlets[:routes]:
                self.connect(outlet, self.outlets[port][0])

    def _checked_origins(self, port: Port[Any]) -> list[Port[Any]]:
        origins = self.layout.origins[port]
        for origin in origins if port.p_type is not None else ():
            if types_clash(origin, port) and not _are_coupled(origin, port):
                warn_of_clash(origin, port)  # add_coupling has warned of the others
        return origins


def adapt(model: Component, name: str | None) -> devs.Model:
    if isinstance(model, Coupled):
        return Network(model, name, has_coordinator=False)
    _require_made(model)
    assert isinstance(model, Atomic)
    adapter = Adapter(Names().take(model.name) if name is None else name, model, _new_run([model]))
    _attach(adapter, *_native_ports(adapter, model, model.in_ports + model.out_ports))
    return adapter


def _new_run(components: list[Component]) -> Run:
    run = Run()
    lease = Lease(run)
    for part in components:
        lease.take(part)
    return run


def _native_ports(
    model: devs.Model, source: Component, typed: Container[Port[Any]]
) -> tuple[dict[Port[Any], list[devs.InPort]], dict[Port[Any], list[devs.OutPort]]]:
    names = Names()

    def described(port: Port[Any]) -> tuple[str, type | None]:
        is_plain = type(port.p_type) in (type, ABCMeta)
        return names.take(port.name), port.p_type if is_plain and port in typed else None

    inlets = {port: [model.in_port(*described(port))] for port in source.in_ports}
    outlets = {port: [model.out_port(*described(port))] for port in source.out_ports}
    return inlets, outlets


def _attach(
    adapter: Adapter,
    inlets: dict[Port[Any], list[devs.InPort]],
    outlets: dict[Port[Any], list[devs.OutPort]],
) -> None:
    for port in adapter.source.in_ports:
        _require_empty(port)
        adapter.attach(port, inlets[port], None)
    for port in adapter.source.out_ports:
        adapter.attach(port, None, outlets[port])


def _are_coupled(source: Port[Any], target: Port[Any]) -> bool:
    return any(
        target in table.get(source, ())
        for model in (source.parent, source.parent.parent)
        if isinstance(model, Coupled)
        for table in (model.eic, model.ic, model.eoc)
    )


def _extra_port_name(ports: list[Any]) -> str:
    """The name of one more native port for the same port of xdevs."""
    name = f"{ports[0].name}/{len(ports) + 1}"
    while name in ports[0].owner._ports:
        name += "'"
    return name


def _in_order(model: Coupled) -> list[Component]:
    return sorted(model.components, key=lambda part: not isinstance(part, Coupled))


def _require_made(part: object) -> None:
    if not isinstance(part, Atomic | Coupled):
        raise ModelError(f"a component must be an Atomic or Coupled, not {type(part).__name__}")
    if not hasattr(part, "in_ports"):
        raise ModelError(f"{type(part).__name__}: its __init__ must call super().__init__(name)")


def _require_empty(port: Port[Any]) -> None:
    if port:
        raise not_offered(
            f"values that wait in {port._path} at the start, under native()",
            "send them from an atomic model, or use the simulator's inject()",
        )
