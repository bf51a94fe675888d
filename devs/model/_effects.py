"""Finding the state outside a simulation that its code changes: in globals, closures and classes.

The expressions of the user's code are looked up in the program's present objects. Calls are
followed, with their arguments and results, until nothing new turns up.
"""

from __future__ import annotations

import inspect
import itertools
from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import suppress
from functools import cached_property, partial
from io import IOBase
from types import BuiltinMethodType, FunctionType, MethodType, MethodWrapperType, ModuleType
from typing import Any, NamedTuple

from devs.model._changes import Change, How, Ledger
from devs.model._expressions import Node, is_same, statements
from devs.model._graph import is_mutable, is_service
from devs.model._uses import uses
from devs.model._values import (
    ANY,
    CONSTANT,
    SAMPLE,
    Place,
    Value,
    attribute,
    class_of,
    collection,
    elements,
    first_arguments,
    functions_of,
    has_fields,
    holding,
    is_generator,
    is_member,
    is_users,
    items,
    key_of,
    library_results,
    name_of,
)
from devs.model._variables import CONSTRUCTORS, MUTATING, defaults
from devs.model._views import is_array

_TAKING = {
    *("pop", "popleft", "popitem", "remove", "get_nowait"),
    *("heappop", "heappushpop", "heapreplace"),
}
_ON_FIRST_ARGUMENT = {"heappush", "insort_left", "insort_right", "setattr", "shuffle", "copyto"}
_CONTAINERS = (list, dict, set, deque, bytearray)
_AT_THE_START = {*CONSTRUCTORS, "initialize"}


class _Method(NamedTuple):
    name: str
    function: FunctionType
    member: object
    is_hook: bool  # whether Python or a library's base class may call it


class Effects:
    """What running the objects in ``held`` may change outside them.

    ``owns`` tells whether a variable, given by a function and its key, belongs to the simulation.
    """

    def __init__(
        self, held: Iterable[Any], owns: Callable[[FunctionType, Hashable], bool] = lambda *_: False
    ) -> None:
        self.owns = owns
        self._calls: dict[tuple[FunctionType, bool], _Call] = {}
        self._objects: dict[type, dict[object, Value]] = {}  # the instances whose methods may run
        self._methods: dict[type, list[_Method]] = {}
        self.mentioned: set[object] = set()  # the names by which methods may be called, or ANY
        self.ledger = Ledger()
        self._has_grown = True
        for each in held:
            self.meet(Value(each))
        while self._has_grown:
            self._has_grown = False
            self._call_methods()
            for call in list(self._calls.values()):
                call.run()

    def changes(self) -> list[Change]:
        return self.ledger.changes()

    def meet(self, value: Value) -> None:
        """Take it that a function is called, or that an object's methods are."""
        held = value.held
        kind = held if value.is_future else type(held)
        if kind is FunctionType and not value.is_future:
            self.call(value, [], {})
        elif type(held) is MethodType and type(held.__func__) is FunctionType:
            method = Value(held.__func__, held.__name__)
            self.call(method, [[Value(held.__self__, value.name)]], {})
        elif self.methods(kind):
            self.gather(self._objects.setdefault(kind, {}), [value])

    def methods(self, kind: type) -> list[_Method]:
        """The methods of a class that are the user's."""
        if kind not in self._methods:
            members = [pair for base in kind.__mro__ for pair in vars(base).items()]
            inherited = {
                name for name, each in members if not any(map(is_users, functions_of(each)))
            }
            self._methods[kind] = [
                _Method(name, function, member, name in inherited or name.startswith("__"))
                for name, member in members
                if name != "__init_subclass__"
                for function in filter(is_users, functions_of(member))
            ]
        return self._methods[kind]

    def gather(self, known: dict[object, Value], values: Iterable[Value]) -> None:
        """Add values, with room for as many outside ones as others."""
        for value in values:
            key = value.identity, value.name, value.is_future
            if len(known) < SAMPLE * (2 if value.name else 1) and key not in known:
                known[key] = value
                self._has_grown = True

    def call(
        self, function: Value, arguments: list[list[Value]], keywords: dict[str, list[Value]]
    ) -> list[Value]:
        """Note a call of a Python function, and give what it is so far known to return."""
        held, results = function.held, []
        if type(wrapped := vars(held).get("__wrapped__")) is FunctionType:
            results = self.call(function._replace(held=wrapped), arguments, keywords)
        if not is_users(held):
            return results
        if (key := (held, bool(function.name))) not in self._calls:
            self._calls[key] = _Call(self, *key)
            self.mentioned |= uses(held.__code__).attributes
            self._has_grown = True
        call, code = self._calls[key], held.__code__
        names = code.co_varnames[: code.co_argcount]
        for name, values in (*zip(names, arguments, strict=False), *keywords.items()):
            self.gather(call.parameters.setdefault(name, {}), values)
        if code.co_flags & inspect.CO_VARARGS:
            rest = enumerate(arguments[len(names) :])
            starred = code.co_varnames[len(names) + code.co_kwonlyargcount]
            tuples = (holding(each, n) for n, values in rest for each in values if each.name)
            self.gather(call.parameters.setdefault(starred, {}), tuples)
        return [*results, *call.results.values()]

    def _call_methods(self) -> None:
        """Call the methods that the user's code names, and those that Python or a base may."""
        for kind, instances in list(self._objects.items()):
            for name, function, member, is_hook in self.methods(kind):
                selves = list(instances.values())
                if name in _AT_THE_START:
                    selves = [each for each in selves if each.is_future]
                is_named = not self.mentioned.isdisjoint((name, ANY))
                if selves and (is_named or is_hook):
                    first = first_arguments(member, selves)
                    self.call(Value(function, f"{kind.__name__}.{name}"), first, {})


class _Call:
    """All calls of one function. It ``is_outside`` if it was found through an outside variable."""

    def __init__(self, effects: Effects, function: FunctionType, is_outside: bool) -> None:
        self.parameters: dict[str, dict[object, Value]] = {}
        self.results: dict[object, Value] = {}
        self._effects, self._function, self._is_outside = effects, function, is_outside
        self._known: dict[Node, list[Value]] = {}
        self._tested: set[Hashable] = set()
        code = function.__code__
        self._updated = set(_updated_operands(statements(code)))
        for place, value in defaults(function).items():
            first = code.co_argcount - len(function.__defaults__ or ())
            name = place if isinstance(place, str) else code.co_varnames[first + place]
            default = self._variable(f"the default of {name}", value, (id(function), place))
            self.parameters[name] = {name: default}

    def run(self) -> None:
        self._known = {}
        for node in statements(self._function.__code__):
            if node.kind == "store":
                self._store(*node.parts)
            elif node.kind in ("use", "test", "return"):
                values = self._use(node.parts[0])
                if node.kind == "return":
                    self._effects.gather(self.results, values)
                elif node.kind == "test":
                    self._tested.update(each.place for each in values)
                    self._tested.update((each.identity, ANY) for each in values)
            else:
                self._values(node)

    def _variable(self, name: str, held: object, key: Any) -> Value:
        is_own = not self._is_outside and self._effects.owns(self._function, key)
        return Value(held, "" if is_own else name, key if isinstance(key, tuple) else (key, name))

    def _values(self, node: Node | None) -> list[Value]:
        if node is None:
            return []
        if node not in self._known:
            found = {(v.identity, *v[1:]): v for v in self._evaluate(node)}
            self._known[node] = sorted(found.values(), key=lambda v: not v.name)[: 2 * SAMPLE]
            for each in self._known[node]:
                self._effects.ledger.variables.setdefault(each.name, each.held)
        return self._known[node]

    def _evaluate(self, node: Node) -> Iterator[Value]:
        function, kind, name = self._function, node.kind, node.detail
        if kind == "parameter":
            yield from self.parameters.get(name, {}).values()
        elif kind == "global":
            scope = function.__globals__
            builtins = getattr(function, "__builtins__", {})
            held = scope[name] if name in scope else builtins.get(name)
            yield self._variable(name, held, (id(scope), name))
        elif kind == "cell":
            cell = (function.__closure__ or ())[function.__code__.co_freevars.index(name)]
            with suppress(ValueError):  # not yet assigned
                yield self._variable(name, cell.cell_contents, id(cell))
        elif kind == "either":
            for each in node.parts:
                yield from self._values(each)
        elif kind == "display":
            for position, each in enumerate(node.parts):
                named = (value for value in self._values(each) if value.name)
                yield from (holding(value, position, len(node.parts)) for value in named)
        elif kind == "collection":
            yield from collection(v for each in node.detail for v in self._values(each) if v.name)
        elif kind == "attribute":
            for owner in self._values(node.parts[0]):
                yield from self._attribute(owner, name)
        elif kind == "item":
            key = self._key(node.parts[1])
            for owner in self._values(node.parts[0]):
                if _makes_first_item(owner.held):
                    self._change(owner, How.FILL)
                yield from items(owner, key)
        elif kind in ("element", "field"):
            for owner in self._values(node.parts[0]):
                self._consume(owner)
                is_field = kind == "field" and has_fields(owner.held)
                yield from items(owner, node.detail) if is_field else elements(owner)
        elif kind == "sum":
            for each in node.parts:
                self._use(each)
        elif kind == "update":
            self._use(node.parts[1])
            targets = self._values(node.parts[0])
            # Of a dict of numbers and lists, what is added to is far likelier a number.
            for target in () if any(each is CONSTANT for each in targets) else targets:
                if isinstance(target.held, _CONTAINERS) or is_array(target.held):
                    self._change(target, How.ALTER)
                    yield target
        elif kind == "call":
            yield from self._call(node)

    def _key(self, node: Node | None) -> Any:
        self._use(node)
        key = node.detail if node and node.kind in ("constant", "display") else None
        return key if isinstance(key, str | int | slice | tuple) else ANY

    def _attribute(self, owner: Value, name: str) -> list[Value]:
        if name == "__class__":
            return [class_of(owner)]
        found = attribute(owner, name)
        if found and isinstance(found.held, property | cached_property):
            getters = [found._replace(held=each) for each in functions_of(found.held)[:1]]
            return [v for each in getters for v in self._effects.call(each, [[owner]], {})]
        return [found] if found else []

    def _use(self, node: Node | None) -> list[Value]:
        """The values of an expression that the code goes on to use."""
        values = self._values(node)
        if node in self._updated:
            return values
        for each in values:
            self._consume(each)
        if node and node.kind in ("item", "attribute"):
            key = self._key(node.parts[1]) if node.kind == "item" else node.detail
            for owner in self._values(node.parts[0]):
                self._read(owner, (owner.identity, key_of(key)))
        return values

    def _consume(self, value: Value) -> None:
        held = value.held
        self._read(value, (value.identity, ANY))
        if value.name and value.place:
            self._effects.ledger.note_read(self._function, value.place, value.name)
        if is_generator(held):
            self._change(value, How.DRAW)
        elif isinstance(held, Iterator):
            self._change(value, How.COUNT if type(held) is itertools.count else How.TAKE)
        if callable(held):
            self._effects.meet(value)

    def _read(self, value: Value, place: Place) -> None:
        if value.name and (is_mutable(value.held) or type(value.held) is FunctionType):
            self._effects.ledger.note_read(self._function, place, value.name)

    def _change(
        self, value: Value, how: How, place: Place | None = None, is_update: bool = False
    ) -> None:
        if place is None and (is_service(value.held) or not is_mutable(value.held)):
            return
        place = place or (value.identity, ANY)
        is_lazy = not is_update and (place in self._tested or isinstance(value.held, dict))
        is_row = is_array(value.held) and value.held.base is not None  # or else a row's copy
        if how is How.ALTER and (is_lazy or is_row):
            how = How.FILL
        if value.place and value.place[1] in uses(self._function.__code__).memos:
            return
        self._effects.ledger.note_change(Change(self._function, value.name, how, value.held, place))

    def _store(self, target: Node | None, source: Node | None) -> None:
        assert target is not None
        how = How.ALTER
        is_update = source is not None and source.kind == "update"
        if source and (is_update or not self._updated.isdisjoint(source.parts)):
            step = source.parts[-1]
            is_one = step is not None and step.kind == "constant" and step.detail == 1
            if is_one and (source.kind == "sum" or source.detail == "+="):
                how = How.COUNT
        if not is_update:
            self._use(source)
        if target.kind in ("global", "cell"):
            for each in self._values(target):
                if each.name:
                    self._change(each, how, each.place, is_update)
            return
        key = self._key(target.parts[1]) if target.kind == "item" else target.detail
        if isinstance(key, slice) and not is_update:  # as a buffer is, before each use
            how = How.FILL
        for owner in self._values(target.parts[0]):
            held = owner.held
            if owner.is_future or is_service(held):
                continue
            if isinstance(held, type | ModuleType):
                found = attribute(owner, key) if target.kind == "attribute" else None
                found = found or Value(None, f"{held.__name__}.{key}", (id(held), key))
                self._change(found, how, found.place, is_update)
            elif is_mutable(held) or type(held) is FunctionType:
                self._change(owner, how, (owner.identity, key_of(key)), is_update)

    def _call(self, node: Node) -> Iterator[Value]:
        callee, *given = node.parts
        names, is_lost = node.detail
        arguments = list(map(self._values, given))
        count = len(arguments) - len(names)
        keywords, arguments = dict(zip(names, arguments[count:], strict=True)), arguments[:count]
        if callee and callee.detail == "getattr" and len(given) > 1:
            self._effects.mentioned.add(key_of(self._key(given[1])))
        pairs: list[tuple[Value | None, Value | None]] = []
        if callee and callee.kind == "attribute":
            pairs += [(o, attribute(o, callee.detail)) for o in self._values(callee.parts[0])]
        else:
            pairs += [(None, each) for each in self._values(callee)]
        is_followed = bool(pairs)
        for owner, function in pairs:
            if function is None:
                is_followed = False
                continue
            if owner and (isinstance(owner.held, ModuleType) or not is_member(owner, function)):
                owner = None
            results = self._invoke(owner, function, arguments, keywords, is_lost)
            is_followed &= results is not None
            if results is None:
                key = self._key(given[0]) if given else ANY
                results = library_results(owner, name_of(function.held), arguments, key)
            yield from results
        if not is_followed:
            for each in given:
                self._use(each)
            if callee and callee.kind == "attribute":
                yield from self._any_method(callee.detail, arguments)

    def _any_method(self, name: str, arguments: list[list[Value]]) -> list[Value]:
        """What a library's method does to its argument, though its owner may not be known."""
        for each in arguments[0] if arguments and name == "shuffle" else ():
            self._change(each, How.ALTER)
        return library_results(None, name, arguments) if name == "choice" else []

    def _invoke(
        self,
        owner: Value | None,
        function: Value,
        arguments: list[list[Value]],
        keywords: dict[str, list[Value]],
        is_lost: bool,
    ) -> list[Value] | None:
        """What a call gives, or None if the code that gets the arguments cannot be followed."""
        held, effects = function.held, self._effects
        if type(held) is partial:
            first = [[function._replace(held=each, place=None)] for each in held.args]
            inner = function._replace(held=held.func)
            results = self._invoke(None, inner, first + arguments, keywords, is_lost)
            for each in itertools.chain(*first) if results is None else ():
                self._consume(each)
            return results
        if isinstance(held, MethodType | BuiltinMethodType | MethodWrapperType) and (
            is_mutable(held.__self__) or isinstance(held, MethodType)
        ):
            owner = Value(held.__self__, function.name)
            function = function._replace(held=getattr(held, "__func__", held))
            held = function.held
        if isinstance(held, type):
            effects.meet(made := Value(held, is_future=True))
            for each in itertools.chain(*arguments, *keywords.values()):
                self._consume(each)
            return [made] if effects.methods(held) else None
        if found := list(filter(is_users, functions_of(held))):
            is_unbound = not owner or (isinstance(owner.held, type) and not owner.is_future)
            is_plain = is_unbound and not isinstance(held, classmethod)
            first = [] if not owner or is_plain else first_arguments(held, [owner])
            return effects.call(function._replace(held=found[0]), first + arguments, keywords)
        name = name_of(held)
        for each in keywords.get("out", ()):
            self._change(each, How.FILL)
        if owner and name == "rvs" and "random_state" not in keywords:  # SciPy's distributions
            self._consume(Value(getattr(owner.held, "random_state", None), owner.name))
        elif owner and name == "at" and type(owner.held).__name__ == "ufunc":
            for each in arguments[0] if arguments else ():
                self._change(each, How.ALTER)
        elif owner:
            self._library_method(owner, name, is_lost)
        elif name in _ON_FIRST_ARGUMENT | _TAKING:
            for each in arguments[0] if arguments else ():
                self._change(each, How.TAKE if name in _TAKING else How.ALTER)
        elif callable(held) and type(held) is not FunctionType:
            effects.meet(function)
        return None

    def _library_method(self, owner: Value, name: str, is_lost: bool) -> None:
        held = owner.held
        if owner.is_future or (isinstance(held, IOBase) and not name.startswith("read")):
            return
        if name in _TAKING or (name == "get" and hasattr(type(held), "get_nowait")):
            self._change(owner, How.TAKE)
        # Some of these names also compute a result, as the add of a table does.
        elif name in MUTATING and (is_lost or isinstance(held, _CONTAINERS) or name == "put"):
            self._change(owner, How.DRAW if is_generator(held) else How.ALTER)
        else:
            self._consume(owner)


def _makes_first_item(held: Any) -> bool:
    """Whether it is a dict of lists or the like, with none yet whose changes could be followed."""
    return type(held) is defaultdict and not held and held.default_factory in _CONTAINERS


def _updated_operands(body: list[Node]) -> Iterator[Node | None]:
    """The second ``x`` of ``x = x + y`` or ``x = max(x, y)``, which is as in ``x += y``."""
    for target, source in (node.parts for node in body if node.kind == "store"):
        first = source.parts[0] if source and source.kind == "call" else None
        if source and (source.kind == "sum" or (first and first.detail in ("max", "min"))):
            yield from (each for each in source.parts if is_same(each, target))
