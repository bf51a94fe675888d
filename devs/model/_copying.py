"""Deep copies of models and simulators, and copies of values as they are at one instant.

``copy.deepcopy`` shares every function and every method of a built-in object, so a copy's rules
would go on reading the original. This copier follows the same protocol, and rebinds those too.
"""

from __future__ import annotations

import copy
import weakref
from collections.abc import Callable, ItemsView, KeysView, ValuesView
from contextlib import suppress
from numbers import Number
from types import BuiltinMethodType, CellType, FunctionType, MethodType
from typing import Any

from devs.model._captures import Captures
from devs.model._graph import (
    SCALARS,
    cells,
    contents,
    copies_itself,
    is_immutable,
    is_table,
    reduced,
    role,
)
from devs.model._object_cells import copy_cells, holds_objects
from devs.model._variables import defaults, variables

Memo = dict[int, Any]
_VIEWS_AND_TUPLES: tuple[type, ...] = (type({}.values()), tuple)


def deep_copy(part: object, memo: Memo) -> Any:
    """The ``__deepcopy__`` of models and simulators."""
    if id(_Fork) not in memo:
        memo[id(_Fork)] = _Fork(memo)
    return memo[id(_Fork)].copy_whole(part)


def snapshot(value: Any) -> Any:
    """A copy that later changes do not reach. The models and ports in it are not copied."""
    return value if type(value) in SCALARS else _copy_any_depth(_Snapshot, value)


def as_sent(value: Any) -> Any:
    """As ``snapshot``, but what is compared by identity, such as a job, stays the same object."""
    try:
        return _copy_any_depth(_Sent, value) if _may_change(value) else value
    except RecursionError:  # a long chain with links both ways; watching must not stop a run
        return value


def if_unchanged(original: Any, duplicate: Any) -> Any:
    """The original, if it is known to be like its copy still; otherwise the copy.

    ``==`` would overlook a dict's order, a mask, and the fields that a class does not compare.
    """
    try:
        return original if _is_alike(original, duplicate) else duplicate
    except Exception:
        return duplicate


def _copy_any_depth(new_copier: Callable[[Memo], _Copier], value: Any) -> Any:
    """If the value is too deep for recursion, copy its innermost parts first."""
    with suppress(RecursionError):
        return new_copier({}).copy(value)
    copier = new_copier({})
    seen, pending = set(), [(value, False)]
    while pending:
        part, is_ready = pending.pop()
        if is_ready:
            copier.remember(part, copier.copy(part))
        elif id(part) not in seen and not copier.shares(part):
            seen.add(id(part))
            pending.append((part, True))
            with suppress(TypeError):  # The copier deals with what cannot be taken apart.
                pending += [(each, False) for each in contents(part)]
    return copier.copy(value)


def _may_change(value: Any) -> bool:
    """Whether it is a value, not a thing with an identity, and can change or hold what can."""
    kind: Any = type(value)
    if kind in SCALARS:
        return False
    if kind.__hash__ is None or isinstance(value, _VIEWS_AND_TUPLES):
        return True
    if kind.__eq__ is object.__eq__:
        return False
    if (options := getattr(kind, "__dataclass_params__", None)) is not None:
        parts = (getattr(value, name, None) for name in kind.__dataclass_fields__)
        return not options.frozen or any(map(_may_change, parts))
    # A row of a structured array is a view of it.
    return kind.__module__ == "numpy" and kind.__name__ in ("void", "record")


def _is_alike(original: Any, duplicate: Any) -> bool:
    """Compare what the two are made from, part by part."""
    seen, pending = {}, [(original, duplicate)]
    while pending:
        one, other = pair = pending.pop()
        if one is other or (id(one), id(other)) in seen:
            continue
        seen[id(one), id(other)] = pair  # keeps temporary objects, and so their ids
        kind = type(one)
        if kind is not type(other) or role(one):
            return False
        if kind.__hash__ is None and kind.__module__.startswith("numpy"):
            pending.append((_array_parts(one), _array_parts(other)))
        elif kind.__module__.startswith("pandas") and hasattr(kind, "equals"):
            if not one.equals(other):
                return False
            if is_table(one):
                pending.append((_table_parts(one), _table_parts(other)))
        elif isinstance(one, Number) and repr(one) != repr(other):  # 0.0 and -0.0 are equal
            return False
        elif not _may_change(one) or copies_itself(one) or isinstance(one, set):
            if one != other:
                return False
        elif len(first := contents(one)) == len(second := contents(other)):
            pending += zip(first, second, strict=True)
        else:
            return False
    return True


def _array_parts(array: Any) -> tuple[Any, ...]:
    data = array.tolist() if array.dtype.hasobject else array.tobytes()
    return array.shape, str(array.dtype), data, getattr(array, "mask", None)


def _table_parts(table: Any) -> tuple[Any, ...]:
    """What ``equals`` overlooks."""
    labels = [(list(axis.names), str(axis.dtype)) for axis in table.axes]
    return table.name if table.ndim == 1 else None, labels, table.attrs, cells(table)


def set_state(value: Any, state: Any) -> None:
    """Restore an object's state as pickle does."""
    if hasattr(value, "__setstate__"):
        value.__setstate__(state)
        return
    attributes, slots = state if isinstance(state, tuple) else (state, {})
    if attributes:
        vars(value).update(attributes)
    for name, item in slots.items():
        object.__setattr__(value, name, item)


class _Copier:
    def __init__(self, memo: Memo) -> None:
        self.memo = memo
        # The originals must outlive the memo, which has only their ids. copy.deepcopy's custom.
        self.originals: list[Any] = memo.setdefault(id(memo), [])

    def copy(self, value: Any) -> Any:
        kind = type(value)
        if kind in SCALARS:
            return value
        if id(value) in self.memo:
            return self.memo[id(value)]
        if self.shares(value):
            return value
        if kind is list:
            items = self.remember(value, [])
            items.extend(map(self.copy, value))
            return items
        if kind is dict:
            pairs = self.remember(value, {})
            for key, item in value.items():
                pairs[self.copy(key)] = self.copy(item)
            return pairs
        if kind is tuple:
            items = tuple(map(self.copy, value))
            if all(new is old for new, old in zip(items, value, strict=True)):
                return value
            return self.remember(value, items)
        return self.copy_object(value)

    def shares(self, value: Any) -> bool:
        return is_immutable(value)

    def remember(self, original: object, duplicate: Any) -> Any:
        """A cycle may have made a copy meanwhile, and then that one counts."""
        self.originals.append(original)
        return self.memo.setdefault(id(original), duplicate)

    def copy_object(self, value: Any) -> Any:
        if copies_itself(value):
            return copy.deepcopy(value, self.memo)
        if (reduction := reduced(value)) is None:
            return value
        make, arguments, state, items, pairs = reduction
        made = make(*map(self.copy, arguments))
        if (duplicate := self.remember(value, made)) is made:
            if state is not None:
                self.fill(duplicate, state)
            for item in items:
                duplicate.append(self.copy(item))
            for key, item in pairs:
                duplicate[self.copy(key)] = self.copy(item)
        return duplicate

    def fill(self, duplicate: Any, state: Any) -> None:
        set_state(duplicate, self.copy(state))


class _Snapshot(_Copier):
    def shares(self, value: Any) -> bool:
        is_code = isinstance(value, FunctionType | MethodType | BuiltinMethodType | weakref.ref)
        return is_code or role(value) is not None or is_immutable(value)

    def copy_object(self, value: Any) -> Any:
        if isinstance(value, KeysView | ValuesView | ItemsView):
            return self.copy(list(value))
        if hasattr(type(value), "_at_this_time"):  # a statistic that follows a clock
            return value._at_this_time()
        if holds_objects(value):
            copy_cells(duplicate := self.remember(value, value.copy()), self.copy)
            return duplicate
        return super().copy_object(value)


class _Sent(_Snapshot):
    def shares(self, value: Any) -> bool:
        return not _may_change(value) or role(value) is not None

    def copy_object(self, value: Any) -> Any:
        try:
            return super().copy_object(value)
        except (TypeError, copy.Error):  # watching a port must not stop a run
            return value


class _Fork(_Copier):
    def __init__(self, memo: Memo) -> None:
        super().__init__(memo)
        self.captures = Captures(memo)
        self.scopes: dict[int, _Globals] = {}
        self.ports: list[tuple[Any, Any]] = []

    def copy_whole(self, part: object) -> Any:
        self.captures.add(part)
        duplicate = self.copy(part)
        while self.ports:
            super().fill(*self.ports.pop())
        return duplicate

    def fill(self, duplicate: Any, state: Any) -> None:
        if role(duplicate) == "port":  # later, or a long chain of couplings would fill the stack
            self.ports.append((duplicate, state))
        else:
            super().fill(duplicate, state)

    def copy_object(self, value: Any) -> Any:
        if type(value) is FunctionType:
            return self.rebound(value) if value in self.captures.functions else value
        if type(value) is MethodType:
            return MethodType(value.__func__, self.copy(value.__self__))
        if isinstance(value, BuiltinMethodType):
            try:
                reduced(value.__self__)
            except TypeError:  # such as the write of an open file
                return value
            return getattr(self.copy(value.__self__), value.__name__)
        if view := self.captures.views.get(id(value)):
            make, (owner, *layout) = view
            return self.remember(value, make(self.copy(owner), *layout))
        if type(value) is weakref.ref:
            return weakref.ref(self.copy(value())) if role(value()) else value
        if is_table(value):
            copy_cells(duplicate := self.remember(value, value.copy()), self.copy)
            return duplicate
        return super().copy_object(value)

    def rebound(self, function: FunctionType) -> FunctionType:
        """The same code, with the copy's own variables in place of those that it must own."""
        owned = {use.key: use for use in variables(function) if use.key in self.captures.variables}
        old_cells = function.__closure__ or ()
        cells = [self.remember(old, CellType()) if id(old) in owned else old for old in old_cells]
        old_scope = function.__globals__
        names = [use.name for key, use in owned.items() if key == (id(old_scope), use.name)]
        scope = self.scopes.setdefault(id(old_scope), _Globals(old_scope)) if names else old_scope
        new = FunctionType(function.__code__, scope, function.__name__, None, tuple(cells) or None)
        self.remember(function, new)
        for name in ("__module__", "__qualname__", "__doc__", "__annotations__"):
            setattr(new, name, getattr(function, name))
        vars(new).update(self.copy(vars(function)))
        for old, cell in zip(old_cells, cells, strict=True):
            if cell is not old:
                cell.cell_contents = self.copy(old.cell_contents)
        for name in names:
            scope[name] = self.copy(old_scope[name])
        given = {
            place: self.copy(value) if (id(function), place) in owned else value
            for place, value in defaults(function).items()
        }
        new.__defaults__ = tuple(v for k, v in given.items() if isinstance(k, int)) or None
        new.__kwdefaults__ = {k: v for k, v in given.items() if isinstance(k, str)} or None
        return new


class _Globals(dict[str, Any]):
    """A copy's own globals, in front of those that it still shares with the program."""

    def __init__(self, shared: dict[str, Any]) -> None:
        super().__init__({name: shared[name] for name in shared if name.startswith("__")})
        self.shared = shared

    def __missing__(self, name: str) -> Any:
        return self.shared[name]

    def __contains__(self, name: object) -> bool:
        return super().__contains__(name) or name in self.shared
