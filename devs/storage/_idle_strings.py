"""Strings that a run carries along and never looks at, such as ``args.out``.

A file that only these name is the script's business, most often its output, and no run's input.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from pathlib import PurePath
from types import CodeType, ModuleType
from typing import Any

from devs.model._bytecode import steps
from devs.model._uses import Uses, uses
from devs.storage import _parts
from devs.storage._origin import is_users, is_users_function

_BY_ANY_NAME = {"vars", "__dict__", "getattr", "attrgetter", "asdict", "astuple", "getmembers"}
_BAGS = ("argparse", "optparse", "types")

Pairs = Collection[tuple[str, Any]]


def idle_strings(objects: Collection[Any], variables: Pairs, used: Uses) -> set[str]:
    """The strings and paths that stand only under attributes and keys which no code names.

    ``variables`` has names and values, and ``objects`` all that they lead to.
    """
    functions = list(filter(is_users_function, objects))
    # What dataclasses writes for a class names every field, and holds every default.
    made = {f for f in functions if f.__code__.co_qualname.startswith("__create_fn__")}
    codes = [function.__code__ for function in functions if function not in made]
    defaults = {id(function.__defaults__) for function in made}
    attributes = {name for code in codes for name in uses(code).attributes}
    is_plain = _BY_ANY_NAME.isdisjoint(used.attributes | used.globals)
    bags = [_parts.attributes(value) for value in objects if is_plain and _is_bag(value)]
    keys = _keys(codes, variables)
    holders = [(bag, attributes) for bag in bags]
    unused = {name for bag in bags for name in bag} - attributes - used.globals
    unused.difference_update(*(code.co_freevars for code in codes))
    needed = [value for name, value in variables if id(value) not in keys and name not in unused]
    states = {tuple(map(id, bag.values())) for bag in bags}  # A bag's state is met as a dict, too.
    for value in objects:
        if id(value) in keys:
            holders.append((value, keys[id(value)]))
        elif id(value) in defaults:
            continue
        elif type(value) is not dict or tuple(map(id, value.values())) not in states:
            needed += _parts.items(value)
    needed += [parts[name] for parts, named in holders for name in named & parts.keys()]
    needed += [item for value in needed if id(value) in keys for item in value.values()]
    idle = {text for parts, _ in holders for text in _texts(parts.values())}
    return idle.difference(_texts(needed), *(uses(code).strings for code in codes))


def _is_bag(value: object) -> bool:
    """Whether only the user's code reads the object's attributes."""
    modules = [base.__module__ for base in type(value).__mro__[:-1]]
    is_code = isinstance(value, type | ModuleType)
    return not is_code and all(module in _BAGS or is_users(module) for module in modules)


def _keys(codes: Iterable[CodeType], variables: Pairs) -> dict[int, set[Any]]:
    """By its id, the keys of each dict that is only ever used as in ``settings["rate"]``."""
    by_name: dict[str, set[str | None]] = defaultdict(set)
    for code in codes if any(type(value) is dict for _, value in variables) else ():
        for name, key in _lookups(code):
            by_name[name].add(key)
    found: dict[int, set[str | None]] = defaultdict(set)
    for name, value in variables:
        if type(value) is dict:
            found[id(value)] |= by_name.get(name, {None})
    return {identity: keys for identity, keys in found.items() if None not in keys}


def _lookups(code: CodeType) -> Iterator[tuple[str, str | None]]:
    """Each name that the code loads, with the literal key that it then looks up, or None."""
    body = steps(code)
    for load, key, lookup in zip(body, body[1:] + body[:1], body[2:] + body[:2], strict=False):
        if isinstance(load.argument, CodeType):
            yield from _lookups(load.argument)
        elif load.operation.startswith("LOAD") and load.operation != "LOAD_CONST":
            is_literal = key.operation == "LOAD_CONST" and type(key.argument) is str
            yield load.argument, key.argument if is_literal and lookup.symbol == "[]" else None


def _texts(values: Iterable[Any]) -> Iterator[str]:
    return (str(value) for value in values if isinstance(value, str | PurePath))
