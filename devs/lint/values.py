"""Detect a method that treats an input port, or its list of values, as if it were one value."""

import reprlib
from collections.abc import Iterator
from enum import Enum, EnumType
from numbers import Number
from types import FunctionType, MemberDescriptorType, ModuleType

from devs.model import Model
from devs.model._expressions import Node, operations
from devs.model._ports import InPort

_UNKNOWN = object()
_ONE_VALUE = (Number, str, bytes, Enum)
# Expressions share their parts, so following them all could take exponential time.
_LOOKUPS, _DEEPEST = ("attribute", "item", "element", "call", "display"), 5
_COMPARISONS = ("==", "!=", "<", "<=", ">", ">=", "is")


def lists_taken_for_values(function: FunctionType, model: Model) -> Iterator[str]:
    """Report each comparison or calculation that has a port's list in the place of a value."""

    def find(node: Node | None) -> object:
        return _evaluated(node, function, model)

    for symbol, left, right in operations(function.__code__):
        # The list belongs in ``"stop" in port.values`` and ``"got %s" % port.values``.
        is_one_way = symbol in ("in", "%")
        for side, other in [(left, right)] if is_one_way else [(left, right), (right, left)]:
            is_list = side is not None and (side.kind, side.detail) == ("attribute", "values")
            port = find(side.parts[0] if side and is_list else side)
            if not isinstance(port, InPort):
                continue
            value = find(other)
            if symbol == "in":
                is_mistake = isinstance(value, tuple | frozenset | list | set) and any(
                    isinstance(item, _ONE_VALUE) for item in value
                )
            else:
                # A field may be None only for now, and a port may be tested for being there.
                is_literal = other is not None and other.kind == "constant"
                is_mistake = isinstance(value, _ONE_VALUE) or (is_list and is_literal)
            if is_mistake:
                yield _message(_written(side, port, is_list), is_list, symbol, value)


def _message(written: str, is_list: bool, symbol: str, value: object) -> str:
    values = written if is_list else f"{written}.values"
    verb = "compares" if symbol in (*_COMPARISONS, "in") else "computes with"
    start = f"{verb} {written} {'with' if verb == 'compares' else 'and'} {reprlib.repr(value)}"
    if value is None:
        return f"{start}, but it is a list, and empty if nothing has arrived. Write: if {values}:"
    what = "the list of all that has arrived" if is_list else "the port"
    return f"{start}, but it is {what}, not one value. Write: for value in {values}:"


def _written(node: Node | None, port: InPort, is_list: bool) -> str:
    """The port, or its list, as the method writes it."""
    owner = node.parts[0] if node and is_list else node
    name = f"self.port({port.name!r})"
    if owner is not None and owner.kind == "attribute":
        name = f"self.{owner.detail}"
    return f"{name}.values" if is_list else name


def _evaluated(node: Node | None, function: FunctionType, model: Model, depth: int = 0) -> object:
    """What the expression gives now, if that can be told without running the user's code."""
    if node is None or depth > _DEEPEST:
        return _UNKNOWN
    inner = node.parts if node.kind in _LOOKUPS else ()
    parts = [_evaluated(part, function, model, depth + 1) for part in inner]
    match node.kind, parts:
        case "constant", _:
            return node.detail
        case "global", _:
            return function.__globals__.get(node.detail, _UNKNOWN)
        case "parameter", _ if node.detail == function.__code__.co_varnames[0]:
            return model
        case "display", _:
            return tuple(parts)
        case "attribute", [owner] if owner is model and node.detail == "port":
            return model._ports
        case "attribute", [owner] if owner is model and node.detail == "name":
            return model._model_name
        case "attribute", [owner] if owner is model:
            return field(model, node.detail)
        case "attribute", [EnumType() as owner]:
            return dict[str, object](owner.__members__).get(node.detail, _UNKNOWN)
        case "attribute", [type() | ModuleType() as owner]:
            return vars(owner).get(node.detail, _UNKNOWN)
        case "attribute", [owner] if owner is not _UNKNOWN and not isinstance(owner, Model):
            return field(owner, node.detail)
        case "item", [dict() as table, str() | int() as key]:
            return dict.get(table, key, _UNKNOWN)
        case "call", [callee, str() as name] if callee is model._ports:
            return model._ports.get(name, _UNKNOWN)
        case "item" | "element", [list() | tuple() as items, *_] if items:
            return items[0] if all(type(item) is InPort for item in items) else _UNKNOWN
    return _UNKNOWN


def field(owner: object, name: str) -> object:
    """An attribute, unless reading it would run a property.

    It avoids ``__dict__``, since creating that slows a model down.
    """
    kind = type(owner)
    declared = getattr(kind, name, None)
    is_plain = isinstance(declared, MemberDescriptorType) or not hasattr(declared, "__get__")
    if not is_plain or hasattr(kind, "__getattr__"):
        return _UNKNOWN
    return getattr(owner, name, _UNKNOWN)
