"""The first release's fingerprints, which its stores and checkpoints hold.

They miss many changes, and serve only to recognise those files. Their text must never change.
"""

import dataclasses
import dis
import enum
import hashlib
import importlib
import itertools
import math
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from devs._aliases import (
    FIRST_FIELDS,
    FIRST_REFERENCES,
    LATER_REFERENCES,
    first_function_name,
    first_name,
)
from devs.model import Model
from devs.storage import _parts
from devs.storage.mutations import ATTRIBUTES, LOADS, Writes

MAX_DEPTH = 50
MAX_TEXT = 1_000
MAX_CLASS_VALUES = 100_000


class Unrepeatable(str):
    """A text that covers a spline's uninitialised memory, and so differs between processes."""


def canonical(value: object) -> str:
    """Return a canonical text for the data. A long text is replaced by its digest."""
    return _Describer(None).text(value)


def fingerprint(run: object) -> dict[str, str]:
    """Describe each piece of code and data that ``run`` uses, under keys fit for error messages."""
    describer = _Describer(module_of(run))
    whole = describer.text(run)
    settings = dict(describer.settings(describer.writes))
    return {"run function": whole} | describer.code | settings


def module_of(run: object) -> str | None:
    """The name of the module that defines a function, which may be wrapped in ``partial``."""
    while isinstance(run, partial):
        run = run.func
    return getattr(run, "__module__", None)


def class_digest(kind: type) -> str | None:
    """Return a digest of a class's code and of all the data it reads, mutable data included.

    Return None if the class references a model instance, which has no equivalent in another
    process, or too much data.
    """
    describer = _ClassDescriber(kind.__module__)
    try:
        describer.text(kind)
    except _Incomparable:
        return None
    return _digest(repr([describer.code, dict(describer.settings(Writes()))]))


class _Describer:
    def __init__(self, module: str | None) -> None:
        self.code: dict[str, str] = {}
        self._values: dict[tuple[str, str], object] = {}  # by the function and the variable
        self._members: list[tuple[type, str, str, object]] = []  # the classes' data
        self.writes = Writes()
        self._module = module
        self._folder = None if module is None else _folder(module) or Path.cwd()
        self._open = 0
        self._unrepeatable = 0
        self._known: dict[int, tuple[object, str]] = {}

    def text(self, value: Any) -> str:
        if isinstance(value, np.generic):
            value = value.item()
        if value is None or isinstance(value, int | float | complex | enum.Enum | range):
            return repr(value)
        if id(value) not in self._known:
            if self._open >= MAX_DEPTH:
                return "..."
            self._known[id(value)] = value, "..."  # placeholder that ends reference cycles
            self._open += 1
            before = self._unrepeatable
            text = self._compound(value)
            self._open -= 1
            text = text if len(text) <= MAX_TEXT else _digest(text)
            if self._unrepeatable > before or _parts.is_spline(value):
                text = Unrepeatable(text)
            self._known[id(value)] = value, text
        self._unrepeatable += isinstance(self._known[id(value)][1], Unrepeatable)
        return self._known[id(value)][1]

    def settings(self, writes: Writes) -> Iterator[tuple[str, str]]:
        """Yield the values read by the code described so far, except those in ``writes``."""
        for (owner, name), value in list(self._values.items()):
            variable = name.rpartition(".")[2]
            is_written = variable in writes.whole or writes.parts[variable]
            if is_written and not isinstance(value, type | ModuleType):
                if (value := writes.unwritten(variable, value)) is None:
                    continue
            elif "." in name and writes.changes_member(name.partition(".")[0], variable, value):
                continue
            yield f"value of {name} in {owner}", self.text(value)
        for kind, owner, name, value in self._members.copy():
            if not writes.changes_member(kind.__name__, name, value):
                yield f"value of {name} in {owner}", self.text(value)

    def _is_own(self, module: str) -> bool:
        return module == self._module or (
            self._folder is not None and _folder(module) == self._folder
        )

    def _compound(self, value: Any) -> str:
        text = self.text
        if isinstance(value, str | bytes):
            return repr(FIRST_REFERENCES.get(value, value) if type(value) is str else value)
        if isinstance(value, PurePath):
            return repr(str(value))
        if isinstance(value, np.ndarray):
            if value.dtype.hasobject:
                return text(value.tolist())
            return f"array({value.dtype}, {value.shape}, {_digest(value.tobytes())})"
        if isinstance(value, list | tuple):
            return f"[{', '.join(map(text, value))}]"
        if isinstance(value, set | frozenset):
            return f"{{{', '.join(sorted(map(text, value)))}}}"
        if isinstance(value, Mapping):
            pairs = [(k, v) for k, v in value.items() if not _is_later(v)]
            return f"{{{', '.join(sorted(f'{text(k)}: {text(v)}' for k, v in pairs))}}}"
        if isinstance(value, partial):
            return f"partial({text(value.func)}, {text(value.args)}, {text(value.keywords)})"
        if isinstance(value, MethodType):
            return f"{text(value.__func__)} of {text(value.__self__)}"
        if isinstance(value, ModuleType):
            return first_name(value.__name__)
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, type):
            return self._class(value)
        if hasattr(value, "__wrapped__"):
            return text(value.__wrapped__)
        return self._instance(value)

    def _instance(self, value: Any) -> str:
        kind = self.text(type(value))
        if dataclasses.is_dataclass(value):
            fields = [field.name for field in dataclasses.fields(value) if field.compare]
            first = FIRST_FIELDS.get(f"{type(value).__module__}.{kind}", fields)
            return kind + self.text({name: getattr(value, name, None) for name in first})
        if hasattr(value, "model_dump"):  # pydantic
            return kind + self.text(value.model_dump())
        if isinstance(value, itertools.count):
            return kind
        if type(value).__module__.partition(".")[0] in ("logging", "_io", "threading", "rich"):
            return kind
        with suppress(Exception):  # Describe the object by its pickled state.
            reduced = value.__reduce_ex__(4)
            if not isinstance(reduced, str):
                parts = [list(part) if isinstance(part, Iterator) else part for part in reduced]
                if isinstance(value, Model) and len(parts) > 2:
                    parts[2] = _without_later_fields(parts[2])
                elif hasattr(type(value), "_first_state"):  # a statistic
                    parts[2] = value._first_state()
                return kind + self.text(parts[1:])
        return str(getattr(value, "__name__", kind))

    def _class(self, kind: type) -> str:
        if self._is_own(kind.__module__):
            methods, data = {}, {}
            for name, member in vars(kind).items():
                member = getattr(member, "fget", getattr(member, "__func__", member))
                if isinstance(member, FunctionType):
                    methods[name] = member
                elif not (name.startswith("_") and name.endswith("_")) and name != "_abc_impl":
                    data[name] = member
            owner = self._add_code(kind.__name__, self.text([kind.__bases__, methods]))
            for name, member in data.items():
                self.text(member)  # registers any code that it references
                self._members.append((kind, owner, name, member))
        return kind.__name__

    def _function(self, function: FunctionType) -> str:
        name = function.__name__
        cells = {}
        for variable, cell in zip(
            function.__code__.co_freevars, function.__closure__ or (), strict=True
        ):
            with suppress(ValueError):  # not yet assigned
                cells[variable] = cell.cell_contents
        if not self._is_own(function.__module__):
            if "<" not in function.__qualname__:
                return first_function_name(function)
            # Lambdas and closures share their names, so the name alone does not tell them apart.
            return f"{name}({self._bytecode(function.__code__, set())}, {self.text(cells)})"
        names: set[str] = set()
        owner = self._add_code(name, self._bytecode(function.__code__, names))
        scope = {key: function.__globals__[key] for key in names & function.__globals__.keys()}
        if function.__defaults__ or function.__kwdefaults__:
            scope["the defaults"] = [function.__defaults__, function.__kwdefaults__]
        scope |= cells | self._imported(names)
        for module in [value for value in scope.values() if isinstance(value, ModuleType)]:
            if self._is_own(module.__name__):
                used = {key.removeprefix(".") for key in names if key.startswith(".")}
                scope |= {f"{module.__name__}.{k}": v for k, v in vars(module).items() if k in used}
        for variable, value in sorted(scope.items()):
            self.text(value)  # registers any code that it references
            self._values[owner, variable] = value
        return owner

    def _imported(self, names: set[str]) -> dict[str, ModuleType]:
        """The modules of the same folder that a function imports in its body."""
        modules = {}
        for name in sorted(key[1:] for key in names if key.startswith("+")):
            if self._folder is not None and (self._folder / f"{name}.py").is_file():
                with suppress(Exception):  # the run itself will report it
                    modules[name] = importlib.import_module(name)
        return modules

    def _add_code(self, name: str, text: str) -> str:
        while f"code of {name}" in self.code:
            name += "'"
        self.code[f"code of {name}"] = _digest(text)
        return name

    def _bytecode(self, code: CodeType, names: set[str]) -> str:
        """A digest that ignores layout and comments.

        Adds the names that the code uses to ``names``, in the forms ``variable``,
        ``.attribute`` and ``+module``.
        """
        steps = list(dis.get_instructions(code))
        self.writes.note(code, steps)
        words = []
        for step in steps:
            argument = step.argval
            if step.opname in ATTRIBUTES or step.opname == "IMPORT_FROM":
                names.add(f".{argument}")
            elif step.opname == "IMPORT_NAME":
                names.add(f"+{argument}")
            elif step.opname in LOADS and step.opname != "LOAD_DEREF":
                names.add(argument)
            if step.opcode in dis.hasconst and step.arg is not None:
                argument = code.co_consts[step.arg]
            if isinstance(argument, CodeType):
                argument = self._bytecode(argument, names)
            words.append(f"{step.opname} {self.text(argument)}")
        return _digest("\n".join(words))


def _without_later_fields(state: Any) -> Any:
    """A model's state as the first release had it, unless the model uses a later option."""
    if isinstance(state, tuple) and isinstance(state[0], dict) and "_jumps" in state[0]:
        fields = {name: value for name, value in state[0].items() if name != "_sliding_band"}
        for name, default in (("_jumps", None), ("_max_step", math.inf)):
            if fields.get(name, ...) == default:
                del fields[name]
        return fields, *state[1:]
    return state


class _Incomparable(BaseException):
    """Derives from ``BaseException``, because ``_instance`` suppresses every ``Exception``."""


class _ClassDescriber(_Describer):
    _left = MAX_CLASS_VALUES

    def text(self, value: Any) -> str:
        self._left -= 1
        if not self._left or isinstance(value, Model):
            raise _Incomparable
        return repr(value) if isinstance(value, itertools.count) else super().text(value)


def _folder(module: str) -> Path | None:
    file = getattr(sys.modules.get(module), "__file__", None)
    return Path(file).absolute().parent if file else None


def _is_later(value: object) -> bool:
    return type(value) is str and value in LATER_REFERENCES


def _digest(data: str | bytes) -> str:
    if isinstance(data, str):
        data = data.encode("utf-8", "backslashreplace")
    return f"sha256:{hashlib.sha256(data).hexdigest()}"
