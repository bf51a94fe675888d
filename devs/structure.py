"""The checks of a whole model that no single ``add`` or ``connect`` can make."""

from collections.abc import Iterator

from devs._ports import InPort, OutPort, Port
from devs.errors import fault
from devs.model import Coupled, Model

# Routes multiply from level to level, so a small model can have billions of them.
MAX_PORTS_PER_VALUE = 10_000_000


def depth_first(root: Model) -> list[Model]:
    """Every model of the tree, each before its children, and those in the order added."""
    models = []
    pending = [root]
    while pending:
        model = pending.pop()
        models.append(model)
        if isinstance(model, Coupled):
            pending.extend(reversed(model._child_models.values()))
    return models


def check_routes(models: list[Model]) -> int:
    """Refuse types that clash across untyped ports, and too many routes from one port.

    ``models`` come depth first. Returns the number of couplings.
    """
    couplings = 0
    ports_passed: dict[Port, int] = {}
    # For each untyped port, the nearest typed ports beyond it: one of each type.
    typed_beyond: dict[Port, dict[object, Port]] = {}
    for port in _targets_before_sources(models):
        if port._targets is None:
            continue
        couplings += len(port._targets)
        passed = 1
        typed: dict[object, Port] = {}
        for target in port._targets:
            passed += ports_passed.get(target, 1)
            if target.type is not None:
                typed[target.type] = target
            elif target in typed_beyond:
                typed.update(typed_beyond[target])
        if passed > MAX_PORTS_PER_VALUE:
            raise fault(
                port,
                f"too many routes: one value from here would pass {passed:,} ports, "
                f"and the limit is {MAX_PORTS_PER_VALUE:,}",
            )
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
    return couplings


def _targets_before_sources(models: list[Model]) -> Iterator[Port]:
    """A route climbs through outputs, then descends through inputs. Go the other way."""
    for model in reversed(models):
        if isinstance(model, Coupled):
            yield from (port for port in model._ports.values() if isinstance(port, InPort))
    for model in models:
        for port in model._ports.values():
            if isinstance(port, OutPort):
                yield port
