"""Finding all of the user's code and data that a function can reach.

Stores compare what is found, workers are sent it, and it is put back after each run. The search
follows the user's code by the names that it uses. It looks into a library's objects, but not
into a library's code.
"""

import datetime
import re
import sys
from collections.abc import Collection, Iterator
from contextlib import suppress
from importlib.util import resolve_name
from pathlib import PurePath
from types import BuiltinFunctionType, CellType, FunctionType, ModuleType
from typing import Any, NamedTuple

from devs.model._uses import Uses, uses
from devs.model._views import owner_of
from devs.storage import _files, _parts
from devs.storage._caches import CACHED, entries
from devs.storage._idle_strings import idle_strings
from devs.storage._origin import (
    extension_file,
    home,
    import_users,
    is_devs,
    is_users,
    is_users_function,
    lookup,
    module_named,
)
from devs.storage._pickled_names import pickled_names

_BY_STRING = {"getattr", "hasattr", "attrgetter", "methodcaller", "globals", "eval", "exec"}
_ALL_AT_ONCE = {"vars", "dir", "__dict__", "getmembers", "asdict", "astuple"}
_IMPORTERS = {"import_module", "__import__", "resolve_name", "modules"}
_LOADERS = {"load", "loads", "read_pickle", "Unpickler"}
_QUERIES = {"query", "eval"}  # of pandas, in which "@LIMIT" is the caller's variable
_LONGEST_NAME = 4096
_MANY = 100


class Absent:
    """The value of a variable that is not set."""


class Inside(str):
    """The name of a variable, for an object that is only part of the pickle of its value."""


class Place(NamedTuple):
    """A variable: a name in a dict of globals, an attribute of a class, or a closure's cell."""

    holder: Any
    name: str

    def get(self) -> Any:
        if isinstance(self.holder, CellType):
            try:
                return self.holder.cell_contents
            except ValueError:
                return Absent
        held = vars(self.holder) if isinstance(self.holder, type) else self.holder
        return held.get(self.name, Absent)

    def set(self, value: object) -> None:
        holder = self.holder
        if value is self.get():
            return
        if isinstance(holder, CellType | type):
            name = self.name if isinstance(holder, type) else "cell_contents"
            delattr(holder, name) if value is Absent else setattr(holder, name, value)
        elif value is Absent:
            del holder[self.name]
        else:
            holder[self.name] = value


class Survey:
    """What can be reached from ``roots``.

    ``objects`` holds all that is not a plain number or string, by identity, each with the name
    of the variable that led to it. ``places`` holds the variables, and ``borrowed`` the named
    constants of libraries, which the user may have set. ``unpickled`` holds the code that the
    named pickles refer to. With ``everything``, records and memos count like other data.
    """

    def __init__(self, *roots: object, everything: bool = False) -> None:
        self.uses = Uses()
        self.objects: dict[int, tuple[Any, str]] = {}
        self.places: dict[tuple[int, str], Place] = {}
        self.modules: dict[str, ModuleType] = {}
        self.libraries: set[str] = set()
        self.paths: set[str] = set()
        self.scripts: set[str] = set()  # further files of code, beside which data may lie
        self.borrowed: dict[tuple[int, str], Place] = {}
        self.unpickled: dict[str, object] = {}
        self._roots, self._everything = roots, everything
        self._functions: list[FunctionType] = []
        self._library_holders: list[Any] = []
        self._waiting: list[tuple[Any, str]] = [(root, "an argument") for root in roots]
        self._deferred: list[tuple[str, Any]] = []
        self._imported: set[str] = set()
        self._words: set[str] = set()
        self._quoted: set[str] = set()
        self._viewed: set[int] = set()
        self._opened: set[str] = set()
        while self._waiting:
            while self._waiting:
                self._visit(*self._waiting.pop())
            self._follow_names()

    def mentions(self, names: set[str]) -> bool:
        return not (names.isdisjoint(self.uses.globals) and names.isdisjoint(self.uses.attributes))

    def named_files(self) -> list[str]:
        """The data files that the code's strings and paths name."""
        places = self.places.values() if "__file__" in self.uses.globals else ()
        scripts = (place.get() for place in places if place.name == "__file__")
        variables = [("", root) for root in self._roots]
        variables += [(place.name, place.get()) for place in self.places.values()]
        idle = idle_strings([value for value, _ in self.objects.values()], variables, self.uses)
        return _files.named_files(
            self.uses.strings - idle,
            self.paths - idle,
            self.scripts | {script for script in scripts if isinstance(script, str)},
            self.uses.globals | self.uses.attributes,
        )

    def outlives(self, name: str, value: object, holder: object = None) -> bool:
        """Whether a variable is a record or a memo, which no run's value depends on."""
        if self.is_read(name):
            return False
        if name in self.uses.memos:
            return isinstance(value, dict)
        if isinstance(holder, type) and name in self.uses.on_self:
            return False  # It is only the value from which each instance starts.
        if id(value) in self.objects or id(owner_of(value)) in self._viewed:
            return False  # It is read under another name.
        is_attribute = not isinstance(holder, dict | CellType)
        if name not in self.uses.recorded or (
            is_attribute and (name in self.uses.shown or self.mentions(_ALL_AT_ONCE))
        ):
            return False
        return not (
            callable(value) or isinstance(value, ModuleType) or is_users(type(value).__module__)
        )

    def is_only_shown(self, place: Place) -> bool:
        """Whether a variable is a number or a time that is only printed, such as a start time."""
        return (
            place.name in self.uses.shown
            and not (self.is_read(place.name) or self.mentions(_ALL_AT_ONCE))
            and not isinstance(place.holder, type)
            and isinstance(place.get(), int | float | datetime.date)
        )

    def is_read(self, name: str) -> bool:
        """Whether the code may read a variable or an attribute of this name."""
        return self._everything or any(
            name in names for names in (self.uses.read, self._words, self._quoted)
        )

    def variables(self, function: FunctionType) -> Iterator[Place]:
        """The globals and the cells that a function of the user's may load."""
        used = uses(function.__code__)
        names = set(used.globals)
        if {"globals", "eval", "exec"} & used.globals:
            names.update(filter(self._is_spelt, function.__globals__))
        if _QUERIES & used.attributes:
            names.update(self._quoted & function.__globals__.keys())
        for name in sorted(names):
            yield Place(function.__globals__, name)
        yield from map(Place, function.__closure__ or (), function.__code__.co_freevars)

    def members(self, module: ModuleType) -> Iterator[Place]:
        """The variables of a module of the user's that any of the code may load."""
        takes_all = self.mentions(_ALL_AT_ONCE)
        is_compiled = extension_file(module) is not None
        for name, value in sorted(vars(module).items()):
            is_hidden = name.startswith("__") and name != "__getattr__"
            if name in self.uses.attributes - {"__dict__"} or (
                not is_hidden
                and (
                    takes_all
                    or name == "__getattr__"
                    or self._is_spelt(name)
                    or (is_compiled and type(value) in {*_parts.ATOMS, *_parts.CONTAINERS})
                )
            ):
                yield Place(vars(module), name)

    def _is_spelt(self, name: str) -> bool:
        """Whether the code could put the name together from the strings that it has."""
        words = self._words
        return name in words or (
            bool(words)
            and not name.startswith("__")
            and any(name[:cut] in words or name[-cut:] in words for cut in range(2, len(name)))
        )

    def _visit(self, value: Any, name: str) -> None:
        kind = type(value)
        if kind in _parts.ATOMS:
            if kind is str and len(value) < _LONGEST_NAME:
                self.uses.strings.add(value)
            return
        if value is Absent or (
            id(value) in self.objects
            and (isinstance(name, Inside) or not isinstance(self.objects[id(value)][1], Inside))
        ):
            return
        if _parts.is_hidden(value):
            return
        if isinstance(value, FunctionType | type | ModuleType):
            name = name[:]  # These are never part of a pickle.
        self.objects[id(value)] = value, name
        if isinstance(value, ModuleType):
            self._module(value)
        elif isinstance(value, FunctionType):
            self._function(value)
        elif isinstance(value, type):
            self._class(value)
        elif isinstance(value, PurePath):
            self.paths.add(str(value))
        elif _parts.is_service(value):
            if value is _parts.GLOBAL_RANDOM or value is _parts.GLOBAL_NUMPY:
                self.libraries.add("random")
        elif not _parts.is_immutable(value):
            self._instance(value, name)

    def _instance(self, value: Any, name: str) -> None:
        if type(value) in _parts.BUILT_IN:  # the bulk of large data
            self._hold([*value, *value.values()] if type(value) is dict else value, name)
            return
        self._waiting.append((type(value), name))
        self._viewed.add(id(owner_of(value)))
        if isinstance(value, BuiltinFunctionType):
            self.libraries.add(str(value.__module__ or "builtins").partition(".")[0])
        if callable(value) and not _parts.is_plain(type(value)):
            self._compiled(getattr(value, "__module__", None))
        if type(value) is CACHED and is_users(value.__module__):
            self._waiting += [(result, value.__name__) for _, _, result in entries(value)]
        name = Inside(name) if _parts.is_opaque(value) else name
        with suppress(_parts.Opaque):
            unnamed, named = _parts.parts(value)
            self._hold(unnamed, name)
            for key, part in named.items():
                self._enter(key, part)

    def _hold(self, parts: Collection[Any], name: str) -> None:
        if len(parts) > _MANY and _parts.ATOMS.issuperset(map(type, parts)):
            parts = set(parts)
        self._waiting += [(part, name) for part in parts if type(part) not in _parts.NUMBERS]

    def _enter(self, name: str, value: object, holder: object = None) -> None:
        """Go into a variable's value now if it is code, and else once its use is known."""
        if callable(value) or isinstance(value, ModuleType):
            self._waiting.append((value, name))
        elif type(value) not in _parts.NUMBERS:
            self._deferred.append((name, (value, holder)))

    def _place(self, place: Place) -> None:
        if (key := (id(place.holder), place.name)) not in self.places:
            self.places[key] = place
            self._enter(place.name, place.get(), place.holder)

    def _module(self, module: ModuleType) -> None:
        if is_users(module.__name__):
            self.modules[module.__name__] = module
        else:
            self.libraries.add(_library(module.__name__))
            self._library_holders.append(module)

    def _compiled(self, name: object) -> bool:
        module = module_named(name)
        if module is not None and extension_file(module) and is_users(name):
            self._waiting.append((module, module.__name__))
            return True
        return False

    def _function(self, function: FunctionType) -> None:
        name = function.__name__
        if is_users_function(function):
            self.uses.add(uses(function.__code__))
            self._functions.append(function)
            for place in self.variables(function):
                self._place(place)
            for key, value in vars(function).items():
                self._enter(key, value)
            self._waiting += [(function.__defaults__, name), (function.__kwdefaults__, name)]
            self._import_for(function)
        else:
            self.libraries.add(str(function.__globals__.get("__name__")).partition(".")[0])
            for variable in function.__code__.co_names if home(function) else ():
                self._borrow(function.__globals__, variable)
            self._waiting += [(part, name) for part in enclosed(function)]

    def _class(self, kind: type) -> None:
        if not is_users(kind.__module__):
            self.libraries.add(str(kind.__module__).partition(".")[0])
            self._library_holders.append(kind)
        elif not self._compiled(kind.__module__):
            for name in _parts.class_members(kind):
                self._place(Place(kind, name))
            self._waiting += [(each, kind.__name__) for each in ancestry(kind)]

    def _import_for(self, function: FunctionType) -> None:
        for name, level, members in sorted(uses(function.__code__).imports):
            with suppress(ImportError):
                name = resolve_name("." * level + name, function.__globals__.get("__package__"))
                self.libraries.add("random" if name.startswith("numpy") else _library(name))
                for each in (name, *(f"{name}.{member}" for member in members)):
                    self._import(each)

    def _import(self, name: str) -> None:
        if name not in self._imported:
            self._imported.add(name)
            if (module := import_users(name)) is not None:
                self._waiting.append((module, name))
                self._import(name.rpartition(".")[0] or name)

    def _follow_names(self) -> None:
        """Add what the names seen so far lead to."""
        if self.mentions(_BY_STRING):
            self._words = set(re.findall(r"[^\W\d]\w*", " ".join(self.uses.strings)))
        if _QUERIES & self.uses.attributes:
            self._quoted = set(re.findall(r"@(\w+)", " ".join(self.uses.strings)))
        if self.mentions(_IMPORTERS):
            names = sorted(each.partition(":")[0] for each in self.uses.strings)
            names = [each for each in names if re.fullmatch(r"[^\W\d][\w.]*", each)]
            for name in names:
                for each in [name + rest for rest in names] if name.endswith(".") else [name]:
                    self._import(each)
        for module in list(self.modules.values()):
            for place in self.members(module):
                self._place(place)
        if self._words or self._quoted:
            for function in self._functions:
                for place in self.variables(function):
                    self._place(place)
        if "__subclasses__" in self.uses.attributes:
            for kind, name in list(self.objects.values()):
                if isinstance(kind, type) and is_users(kind.__module__):
                    derived: list[type] = type.__subclasses__(kind)
                    self._waiting += [(sub, name) for sub in derived if id(sub) not in self.objects]
        self._follow_libraries()
        if not self._waiting:
            deferred, self._deferred = self._deferred, []
            for name, (value, holder) in deferred:
                if self.outlives(name, value, holder):
                    self._deferred.append((name, (value, holder)))
                else:
                    self._waiting.append((value, name))
        if not self._waiting and self.mentions(_LOADERS):
            self._follow_pickles()

    def _follow_pickles(self) -> None:
        """Find the user's classes and functions that a checkpoint or another pickle refers to."""
        for path in sorted(set(self.named_files()) - self._opened):
            self._opened.add(path)
            for module, name in pickled_names(path):
                if import_users(module) is not None:
                    self.unpickled[f"{module}.{name}"] = found = lookup(module, name)
                    self._waiting.append((found, name))

    def _follow_libraries(self) -> None:
        """Find the functions that the user has put into a library, and its named constants."""
        for owner in self._library_holders:
            holder: Any = owner if isinstance(owner, type) else vars(owner)
            if isinstance(owner, type) and owner.__flags__ & 1 << 8:  # It is immutable.
                continue
            held = vars(owner)
            for name in list(held) if holder is owner else self.uses.attributes & held.keys():
                value = held[name]
                is_patch = is_users_function(value) and home(value) is not None
                if (is_patch and value.__module__ != owner.__name__) or value is sys.argv:
                    self._place(Place(holder, name))
                elif isinstance(value, ModuleType) and id(value) not in self.objects:
                    self._waiting.append((value, name))
                elif holder is not owner:
                    self._borrow(holder, name)

    def _borrow(self, scope: dict[str, Any], name: str) -> None:
        is_standard = str(scope.get("__name__")).partition(".")[0] in sys.stdlib_module_names
        if name.isupper() and type(scope.get(name, Absent)) in _parts.ATOMS and not is_standard:
            self.borrowed[id(scope), name] = Place(scope, name)

    def may_draw(self) -> bool:
        """Whether the code, or a library that it calls, may use a global random generator."""
        return any(
            name == "random"
            or not (
                name in sys.stdlib_module_names
                or name == "numpy"
                or is_devs(name)
                or is_users(name)
            )
            for name in self.libraries
        )


def _library(module: str) -> str:
    return "random" if module.startswith("numpy.random") else module.partition(".")[0]


def ancestry(kind: type) -> list[Any]:
    """A class's metaclass and bases and, for an enumeration, its members."""
    members = vars(kind).get("_member_map_", {})
    return [type(kind), *kind.__bases__, *members.values()]


def enclosed(function: Any) -> list[Any]:
    """What a library's function holds, if it was made at run time as a wrapper or a closure."""
    if _parts.is_dispatcher(function):
        return _parts.items(function.registry)
    if "<" not in function.__code__.co_qualname or not (
        "<" in function.__qualname__ or is_users(function.__module__)
    ):
        return []
    cells = [Place(cell, "").get() for cell in function.__closure__ or ()]
    return [*cells, function.__defaults__, vars(function).get("__wrapped__")]
