"""Fingerprints: text that identifies a function or class, and is the same in every process.

A fingerprint covers all of the user's code that the function can reach, and the values that
this code reads. A library's code, and that of this package, counts only by its name.
"""

import hashlib
import re
from collections import deque
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from pathlib import PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from devs._aliases import first_name
from devs.model import Model
from devs.model._bytecode import listing
from devs.storage import _parts
from devs.storage._first_fingerprint import MAX_CLASS_VALUES as MAX_CLASS_VALUES
from devs.storage._first_fingerprint import MAX_DEPTH as MAX_DEPTH
from devs.storage._first_fingerprint import MAX_TEXT as MAX_TEXT
from devs.storage._first_fingerprint import _ClassDescriber as _ClassDescriber
from devs.storage._first_fingerprint import _Describer as _Describer
from devs.storage._first_fingerprint import _digest
from devs.storage._first_fingerprint import _Incomparable as _Incomparable
from devs.storage._origin import extension_file, is_devs, is_users, is_users_function, module_named
from devs.storage._survey import Absent, Place, Survey, ancestry, enclosed

_VERSION = "3"
_BRACKETS: dict[type, Sequence[str]] = {
    list: "[]",
    tuple: "()",
    set: "{}",
    frozenset: ("frozenset({", "})"),
}


def canonical(value: object) -> str:
    """Return a canonical text for the data. A long text is replaced by its digest."""
    return _Description(Survey(value)).text(value)


def fingerprint(run: object) -> dict[str, str]:
    """Describe each piece of code and data that ``run`` uses, under keys fit for error messages."""
    return _Description(Survey(run)).of({"run function": run})


def class_digest(kind: type) -> str | None:
    """Return a digest of a class's code and of all the data it reads, mutable data included.

    Return None if the class references a model instance, which has no equivalent in another
    process, too much data, or an object that hides its state.
    """
    survey = Survey(kind, everything=True)
    found = [value for value, _ in survey.objects.values()]
    size = len(found) + sum(len(each) for each in found if type(each) in _parts.CONTAINERS)
    if size > MAX_CLASS_VALUES or any(isinstance(each, Model) for each in found):
        return None
    digest = _whole_digest(kind, survey)
    return digest and f"{_VERSION}:{digest}"


def _whole_digest(value: object, survey: Survey | None = None) -> str | None:
    """A digest of the value and all that it reaches, or None if any of that hides its state."""
    description = _Description(survey or Survey(value))
    entries = description.of({"": value})
    return None if description.doubts else _digest(repr(sorted(entries.items())))


class _Description:
    """Describes what a survey has found.

    In a value's text, a function, class or module of the user's is only a label. Its code and
    its variables have entries of their own. ``doubts`` tells which entries are incomplete.
    The variables in ``unread`` are left out.
    """

    def __init__(self, survey: Survey, unread: Iterable[Place] = ()) -> None:
        self.doubts: dict[str, str] = {}
        self._survey = survey
        self._unread = {(id(place.holder), place.name) for place in unread}
        self._entries: dict[str, str] = {}
        self._known: dict[int, tuple[object, str]] = {}
        self._labels: dict[str, int] = {}
        self._waiting: deque[tuple[str, Any]] = deque()
        self._entry = ""
        self._depth = 0

    def of(self, roots: dict[str, object]) -> dict[str, str]:
        for name, root in roots.items():
            self._add(name, root)
        self._drain()
        for name, module in sorted(self._survey.modules.items()):
            self.text(module)
            if file := extension_file(module):
                self._entries[f"code of {name}"] = _extension_digest(file)
            for place in self._survey.members(module):
                self._variable(place, f"the module {name}")
        self._drain()
        # The code reaches the rest indirectly: through pickles, patches to libraries, subclasses.
        for _, found in sorted(self._survey.unpickled.items()):
            self.text(found)
        for place in sorted(self._survey.places.values(), key=lambda place: place.name):
            owner = place.holder
            if isinstance(owner, type) and is_users(owner.__module__):
                self.text(owner)
            elif isinstance(owner, type):
                self._variable(place, owner.__name__)
            elif isinstance(owner, dict) and not is_users(owner.get("__name__", "__main__")):
                self._variable(place, owner["__name__"])
        self._drain()
        return self._entries

    def text(self, value: Any) -> str:
        kind = type(value)
        if kind is int:
            return repr(value) if value.bit_length() < 1000 else _digest(hex(value))
        if kind in _parts.ATOMS:
            text = repr(value)
            return text if len(text) <= MAX_TEXT else _digest(text)
        if id(value) not in self._known:
            if self._depth >= MAX_DEPTH:
                label = self._label("part")
                self._waiting.append((f"value of a deeply nested {label}", [value]))
                return label
            self._known[id(value)] = value, f"<cycle to depth {self._depth}>"
            self._depth += 1
            text = self._compound(value)
            self._depth -= 1
            self._known[id(value)] = value, text if len(text) <= MAX_TEXT else _digest(text)
        return self._known[id(value)][1]

    def _add(self, entry: str, value: object) -> None:
        self._entry = entry
        self._entries[entry] = self.text(value)

    def _label(self, name: str) -> str:
        count = self._labels[name] = self._labels.get(name, 0) + 1
        return name + "'" * (count - 1) if count < 4 else f"{name} ({count})"

    def _drain(self) -> None:
        while self._waiting:
            label, value = self._waiting.popleft()
            if isinstance(value, FunctionType):
                self._function(label, value)
            elif isinstance(value, type):
                self._add(f"code of {label}", ancestry(value))
                for name in _parts.class_members(value):
                    self._variable(Place(value, name), label)
            else:
                self._add(label, value)

    def _function(self, label: str, function: FunctionType) -> None:
        self._entries[f"code of {label}"] = _code_digest(function.__code__)
        if function.__defaults__ or function.__kwdefaults__:
            defaults = [function.__defaults__, function.__kwdefaults__]
            self._add(f"value of the defaults in {label}", defaults)
        for place in self._survey.variables(function):
            self._variable(place, label)
        for name, value in vars(function).items():
            if not self._survey.outlives(name, value):
                self._add(f"value of .{name} in {label}", value)

    def _variable(self, place: Place, owner: str) -> None:
        value = Absent if (id(place.holder), place.name) in self._unread else place.get()
        if value is Absent or self._survey.is_only_shown(place):
            return
        if not self._survey.outlives(place.name, value, place.holder):
            self._add(f"value of {place.name} in {owner}", value)

    def _doubt(self, value: object) -> str:
        self.doubts.setdefault(self._entry, type(value).__name__)
        return f"a {type(value).__name__}"

    def _compound(self, value: Any) -> str:
        if _parts.is_hidden(value):
            return self._doubt(value)
        if isinstance(value, ModuleType):
            return f"module {first_name(value.__name__)}"
        if isinstance(value, FunctionType | type):
            return self._definition(value)
        kind = type(value)
        if isinstance(value, PurePath):
            return f"Path({str(value)!r})"
        if isinstance(value, np.generic):
            return f"{value.dtype}({value!s})"
        if _parts.is_service(value):
            return "a stream" if hasattr(value, "write") else kind.__name__
        if _parts.is_immutable(value):
            return repr((value.pattern, value.flags) if isinstance(value, re.Pattern) else value)
        try:
            unnamed, named = _parts.parts(value)
        except _parts.Opaque:
            return self._doubt(value)
        texts = list(map(self.text, unnamed))
        if isinstance(value, set | frozenset):
            texts.sort()
        elif isinstance(value, dict):
            pairs = zip(texts[: 2 * len(value) : 2], texts[1::2], strict=False)
            texts[: 2 * len(value)] = [f"{key}: {item}" for key, item in pairs]
        elif isinstance(value, np.ndarray):
            data = "" if value.dtype.hasobject else _digest(value.tobytes())
            texts.append(f"{value.dtype} {value.shape} {data}")
        for name, part in named.items():
            if name != "__doc__" and not self._survey.outlives(name, part):
                texts.append(f"{name}={self.text(part)}")
        start, end = "{}" if kind is dict else _BRACKETS.get(kind) or (f"{self.text(kind)}(", ")")
        return f"{start}{', '.join(texts)}{end}" if texts or kind is not set else "set()"

    def _definition(self, value: Any) -> str:
        is_class = isinstance(value, type)
        if is_users(value.__module__) if is_class else is_users_function(value):
            if extension_file(module_named(value.__module__)):
                return f"{value.__module__}.{value.__qualname__}"
            label = self._label(value.__name__)
            self._waiting.append((label, value))
            return label
        module = value.__module__ if is_class else value.__globals__.get("__name__")
        # A library's private modules, and all of ours, may be renamed by an upgrade.
        public = re.split(r"\." if is_devs(str(module)) else r"\._", str(module))[0]
        name = f"{public}.{value.__qualname__}"
        if is_class or not (held := enclosed(value)):
            return name
        code = _code_digest(value.__code__) if value.__name__ == "<lambda>" else ""
        return f"{name}{code}{self.text(held)}"


def _code_digest(code: CodeType) -> str:
    return _listing_digest(code, id(code))


@lru_cache(maxsize=4096)
def _listing_digest(code: CodeType, _identity: int) -> str:
    return _digest(listing(code))


def _file_digest(path: str) -> str:
    with open(path, "rb") as file:
        return f"sha256:{hashlib.file_digest(file, 'sha256').hexdigest()}"


# A process keeps the compiled code that it loaded, whatever becomes of the file.
_extension_digest = cache(_file_digest)
