"""Reading a model's structure: its parts, ports and couplings.

These are functions, so that models stay free to use such names for their own attributes.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar, cast

from devs.errors import fault, too_many_routes
from devs.model import Coupled, Model
from devs.model._ports import Delay, InPort, OutPort, Port, transform_and_delay

# Routes multiply from level to level, so a small model can have billions of them.
MAX_PORTS_PER_VALUE = 10_000_000

_Port = TypeVar("_Port", bound=Port)


class Coupling(NamedTuple):
    """What `Coupled.connect` has made. It unpacks as ``source, target, transform``.

    Attributes
    ----------
    source : Port
        Where values come from.
    target : Port
        Where they go.
    transform : callable or None
        What is applied to each value on the way.
    """

    source: Port
    target: Port
    transform: Callable[[Any], Any] | None

    @property
    def delay(self) -> float:
        """The time that a value takes along it."""
        return 0.0


class _DelayedCoupling(Coupling):
    delay = 0.0  # each instance has its own

    def __repr__(self) -> str:
        return f"{Coupling(*self)!r}"[:-1] + f", delay={self.delay})"


def parent(model: Model) -> Coupled | None:
    """Find the coupled model that holds a model.

    Parameters
    ----------
    model : Model
        An atomic or coupled model.

    Returns
    -------
    Coupled or None
        None for a root.

    Examples
    --------
    >>> from devs.blocks import Network, Sink, Source
    >>> from devs.structure import parent
    >>> shop = Network("shop", door := Source("door", every=1), Sink("exit"))
    >>> parent(door) is shop, parent(shop)
    (True, None)
    """
    return cast("Coupled | None", model._parent_model)


def removed_at(model: Model) -> float | None:
    """Tell when a model was last removed from a running simulation.

    Parameters
    ----------
    model : Model
        One that was removed by itself, or with a coupled model around it.

    Returns
    -------
    float or None
        The time, or None if it never was removed.

    Examples
    --------
    >>> from devs import Atomic, Coupled, Simulator
    >>> from devs.structure import removed_at
    >>> dish = Coupled("dish")
    >>> cell = dish.add(Atomic("cell"))
    >>> Simulator(dish).run(until=3)
    >>> dish.remove(cell)
    >>> removed_at(cell)
    3.0
    """
    return model._model_removed_at


def ports(model: Model) -> list[Port]:
    """List a model's own ports.

    Parameters
    ----------
    model : Model
        An atomic or coupled model.

    Returns
    -------
    list of Port
        The inputs and outputs, in the order made.

    Examples
    --------
    >>> from devs.blocks import Delay
    >>> from devs.structure import ports
    >>> ports(Delay("walk", 5))
    [<InPort walk.inp>, <OutPort walk.out>]
    """
    return list(model._ports.values())


def couplings_from(port: Port) -> list[Coupling]:
    """List the couplings that lead on from a port.

    Parameters
    ----------
    port : Port
        An output port, or an input port of a coupled model. No coupling starts at any other.

    Returns
    -------
    list of Coupling
        In the order made.

    Examples
    --------
    >>> from devs.blocks import Network, Sink, Source
    >>> from devs.structure import couplings_from
    >>> shop = Network("shop", door := Source("door", every=1), Sink("exit"))
    >>> [coupling.target for coupling in couplings_from(door.out)]
    [<InPort shop.exit.inp>]
    """
    found: list[Coupling] = []
    for target, link in (port._targets or {}).items():
        if isinstance(link, Delay):
            found.append(delayed := _DelayedCoupling(port, target, link.transform))
            delayed.delay = link.time
        else:
            found.append(Coupling(port, target, link))
    return found


def couplings(model: Coupled) -> list[Coupling]:
    """List the couplings of one coupled model, without those inside its children.

    Parameters
    ----------
    model : Coupled
        The model whose ``connect`` made them.

    Returns
    -------
    list of Coupling
        First those from the model's own inputs, and then those from each child.

    Examples
    --------
    >>> from devs.blocks import Network, Sink, Source
    >>> from devs.structure import couplings
    >>> shop = Network("shop", door := Source("door", every=1), Sink("exit"))
    >>> [(source.path, target.path) for source, target, _ in couplings(shop)]
    [('shop.door.out', 'shop.exit.inp')]
    """
    sources: list[Port] = [port for port in ports(model) if isinstance(port, InPort)]
    for child in model._child_models.values():
        sources += [port for port in ports(child) if isinstance(port, OutPort)]
    return [coupling for source in sources for coupling in couplings_from(source)]


def place_in_tree(model: Model) -> list[int]:
    """A key that sorts models depth first."""
    ranks = []
    while model._parent_model is not None:
        ranks.append(model._model_rank)
        model = model._parent_model
    return ranks[::-1]


def depth_first(root: Model) -> list[Model]:
    """List every model in a tree.

    Parameters
    ----------
    root : Model
        Where to begin. It need not be the root of the whole model.

    Returns
    -------
    list of Model
        Each model before its children, and those in the order added.

    Examples
    --------
    >>> from devs.blocks import Network, Sink, Source
    >>> from devs.structure import depth_first
    >>> shop = Network("shop", door := Source("door", every=1), Sink("exit"))
    >>> [model.path for model in depth_first(shop)]
    ['shop', 'shop.door', 'shop.exit']
    """
    models = []
    pending = [root]
    while pending:
        model = pending.pop()
        models.append(model)
        if isinstance(model, Coupled):
            pending.extend(reversed(model._child_models.values()))
    return models


def with_parts_built(root: Model) -> list[Model]:
    """As ``depth_first``, once each stand-in for a model, a ``Part``, has given way to it."""
    models = depth_first(root)
    stand_ins = {kind for kind in set(map(type, models)) if hasattr(kind, "_give_way")}
    if not stand_ins:
        return models
    return [
        each
        for model in cast("list[Any]", models)
        for each in (with_parts_built(model._give_way()) if type(model) in stand_ins else [model])
    ]


def _built_port(port: _Port) -> _Port:
    """The port itself, or for that of a ``Part`` the port of the model that was built for it."""
    is_stand_in = hasattr(type(port.owner), "_give_way")
    return cast("_Port", port.owner.port(port.name)) if is_stand_in else port


def check_routes(models: list[Model]) -> int:
    """Refuse types that clash across untyped ports, and too many routes from one port.

    ``models`` come depth first. Returns the number of couplings.
    """
    count = 0
    ports_passed: dict[Port, int] = {}
    # For each untyped port, the nearest typed ports beyond it: one of each type.
    typed_beyond: dict[Port, dict[object, Port]] = {}
    for port in _targets_before_sources(models):
        if port._targets is None:
            continue
        count += len(port._targets)
        passed = 1
        typed: dict[object, Port] = {}
        for target, link in port._targets.items():
            passed += ports_passed.get(target, 1)
            if link is not None and transform_and_delay(link)[0] is not None:
                continue
            if target.type is not None:
                typed[target.type] = target
            elif target in typed_beyond:
                typed.update(typed_beyond[target])
        if passed > MAX_PORTS_PER_VALUE:
            raise too_many_routes(port, passed, MAX_PORTS_PER_VALUE)
        ports_passed[port] = passed
        if typed and port.type is None:
            typed_beyond[port] = typed
        for target in typed.values():
            if not port._fits(target):
                raise fault(
                    port,
                    f"the port types clash on the route to {target.path}: "
                    f"{port._type_name} is not {target._type_name}",
                )
    return count


def _targets_before_sources(models: list[Model]) -> Iterator[Port]:
    """Yield ports in reverse topological order.

    A route goes up through output ports, then down through input ports.
    """
    for model in reversed(models):
        if isinstance(model, Coupled):
            yield from (port for port in model._ports.values() if isinstance(port, InPort))
    for model in models:
        for port in model._ports.values():
            if isinstance(port, OutPort):
                yield port
