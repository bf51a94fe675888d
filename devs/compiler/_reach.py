"""Find the functions that a class's transitions may call, and so are worth compiling."""

import ast
import builtins
from collections.abc import Iterator
from contextlib import suppress
from inspect import getattr_static
from itertools import pairwise
from types import CodeType, FunctionType, MemberDescriptorType, ModuleType
from typing import NamedTuple

from devs.compiler._source import Source, Untranslatable, nested_codes, source_of
from devs.model import Atomic

# What the engine calls in a run. It has its own form of Atomic's methods, but for external.
ENGINE_METHODS = ("output", "internal", "external", "confluent", "time_advance")


class Hints(NamedTuple):
    """What some names in a function stood for when it was compiled. This affects only the speed."""

    modules: tuple[str, ...]  # globals that hold a module or a class
    properties: tuple[str, ...]
    slots: tuple[str, ...]


class Reached(NamedTuple):
    """A function, and whether other functions call it, and whether the engine does.

    It ``keeps_identity`` if its class may compare numbers with ``is``. Its variables then hold
    them as objects, since a C number would become another object at each use.
    """

    code: CodeType
    source: Source
    hints: Hints
    is_called: bool
    is_entered: bool
    keeps_identity: bool = True


def reach(kind: type) -> tuple[list[Reached], dict[CodeType, Untranslatable]]:
    """The functions that have a source, and the reason for each that has none to translate."""
    entered = [
        method
        for name in ENGINE_METHODS
        if isinstance(method := getattr(kind, name), FunctionType)
        and (method is not getattr(Atomic, name) or name == "external")
    ]
    pending, called = list(entered), set[FunctionType]()
    sources: dict[FunctionType, Source] = {}
    refused: dict[CodeType, Untranslatable] = {}
    while pending:
        function = pending.pop(0)
        if function in sources or function.__code__ in refused:
            continue
        try:
            sources[function] = source_of(function)
        except Untranslatable as reason:
            refused[function.__code__] = reason.with_traceback(None)
            continue
        callees = list(_callees(kind, function, sources[function]))
        called.update(callees)
        pending += callees
    keeps = any(_may_identify_numbers(*each) for each in sources.items())
    reached = [
        Reached(each.__code__, source, _hints(kind, each), each in called, each in entered, keeps)
        for each, source in sources.items()
    ]
    return reached, refused


def _hints(kind: type, function: FunctionType) -> Hints:
    names, scope = function.__code__.co_names, function.__globals__
    members = {name: type(getattr_static(kind, name, None)) for name in names if name != "now"}
    return Hints(
        tuple(name for name in names if issubclass(type(scope.get(name)), ModuleType | type)),
        tuple(name for name in members if members[name] is property),
        tuple(name for name in members if members[name] is MemberDescriptorType),
    )


def _may_identify_numbers(function: FunctionType, source: Source) -> bool:
    """Whether it has an ``is`` with neither side a constant such as None or an Enum's member."""

    def fixed(node: ast.expr) -> object:
        """What a constant, a global or an attribute of a class or module is; otherwise a number."""
        match node:
            case ast.Constant():
                return node.value
            case ast.Name(id=name) if name not in own:
                found = function.__globals__.get(name, getattr(builtins, name, None))
                return 0 if found is None else found  # None may give way to a number
            case ast.Attribute(value=owner, attr=name):
                if issubclass(type(found := fixed(owner)), ModuleType | type):
                    found = vars(found).get(name)
                    return 0 if found is None else found
        return 0

    own = {
        name
        for code in nested_codes(function.__code__)
        for name in code.co_varnames + code.co_cellvars + code.co_freevars
    }
    return any(
        all(type(fixed(side)) in (int, float) for side in sides)
        for node in ast.walk(source.tree())
        if isinstance(node, ast.Compare)
        for relation, sides in zip(node.ops, pairwise([node.left, *node.comparators]), strict=True)
        if isinstance(relation, ast.Is | ast.IsNot)
    )


def _callees(kind: type, function: FunctionType, source: Source) -> Iterator[FunctionType]:
    """The class's methods and properties that it names, and the functions of its own module."""
    for node in ast.walk(source.tree()):
        match node:
            case ast.Attribute(attr=name):
                yield from _methods(kind, source.mangled(name))
            case ast.Call(func=ast.Name(id=name)):
                found = _outside(function, name)
                if type(found) is FunctionType and found.__globals__ is function.__globals__:
                    yield found


def _outside(function: FunctionType, name: str) -> object:
    """What a variable of an enclosing function, or else a global, holds now; or None."""
    cells = dict(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))
    with suppress(ValueError):  # an empty cell
        return cells[name].cell_contents if name in cells else function.__globals__.get(name)
    return None


def _methods(kind: type, name: str) -> Iterator[FunctionType]:
    """Every definition of this name, since ``super()`` can reach those that are overridden."""
    for base in kind.__mro__:
        if base not in Atomic.__mro__ or name in ENGINE_METHODS:
            found = vars(base).get(name)
            if type(found) is property:
                found = found.fget
            if type(found) is staticmethod or type(found) is classmethod:
                found = found.__func__
            if type(found) is FunctionType:
                yield found
