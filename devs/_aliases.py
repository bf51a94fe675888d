"""Module aliases: the import paths of earlier releases, and other tools' packages.

Users' programs and pickles hold the old paths, so a row is never removed. Type checkers do not
see these names, and the project's own code does not use them. There are three kinds of row:

``"old": "new"``
    The module has moved. Both names give the same module object.
``"old": ("new", "other: a b=c")``
    It was split or merged. ``old`` has all the names of ``new``, and from ``other`` it has ``a``,
    and ``c`` under the name ``b``. The first that has a name gives it. Assigning to such a name,
    as ``mock.patch`` does, assigns to it in its new home.
``"old.*": (...)``
    The same, for a module that is still there. It calls ``keep_old_names``.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Mapping
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

OLD_PATHS: dict[str, str | tuple[str, ...]] = {
    "devs._arguments": "devs.blocks._arguments",
    "devs._bench_models": "devs.bench._bench_models",
    "devs._block": "devs.blocks._block",
    "devs._clock": "devs.model._clock",
    "devs._context": "devs.model._context",
    "devs._copies": "devs.compat.pypdevs._copies",
    "devs._ends": "devs.blocks._ends",
    "devs._engine": "devs.kernel._engine",
    "devs._holding": "devs.blocks._holding",
    "devs._job": "devs.blocks._job",
    "devs._layout": "devs.tables._header",
    "devs._methods": "devs.kernel._methods",
    "devs._numerals": "devs.tables._numerals",
    "devs._pcg": "devs.model._pcg",
    "devs._ports": "devs.model._ports",
    "devs._pypdevs": "devs.compat.pypdevs._pypdevs",
    "devs._roster": "devs.kernel._roster",
    "devs._routes": "devs.kernel._routes",
    "devs._schedule": "devs.kernel._schedule",
    "devs._sheets": "devs.tables._sheets",
    "devs._stations": "devs.blocks._stations",
    "devs._statistics": "devs.stats._statistics",
    "devs._stream": "devs.model._stream",
    "devs._xdevs": "devs.compat.xdevs._xdevs",
    "devs._xdevs_ports": "devs.compat.xdevs._xdevs_ports",
    "devs.atomic": "devs.model.atomic",
    "devs.base": "devs.model.base",
    "devs.checkpoint": "devs.storage.checkpoint",
    "devs.classic": "devs.kernel.classic",
    "devs.coupled": "devs.model.coupled",
    "devs.engines": "devs.kernel.engines",
    "devs.experiment.backlog": "devs.experiment.pool.backlog",
    "devs.experiment.cluster": "devs.experiment.pool.cluster",
    "devs.experiment.intervals": "devs.stats.intervals",
    "devs.experiment.local": "devs.experiment.pool.local",
    "devs.experiment.parcel": "devs.experiment.pool.transport",
    "devs.experiment.process": "devs.experiment.pool.process",
    "devs.experiment.statistics": "devs.stats.accumulators",
    "devs.experiment.tabular": "devs.stats.tabular",
    "devs.experiment.working": "devs.experiment.frame_models",
    "devs.fingerprint": "devs.storage.fingerprint",
    "devs.hints": "devs.lint.wiring",
    "devs.hooks": "devs.kernel.extension",
    "devs.inputs": "devs.kernel.inputs",
    "devs.interrupts": "devs.kernel.interrupts",
    "devs.pickling": "devs.storage.pickling",
    "devs.pictures.cards": "devs.pictures.notebook",
    "devs.record": "devs.kernel.record",
    "devs.reference": "devs.kernel.reference",
    "devs.simulator": "devs.kernel.simulator",
    "devs.slips": "devs.lint.methods",
    "devs.writes": "devs.storage.mutations",
    "devs.changes": ("devs.kernel.simulator",),
    "devs.continuous.checks": ("devs.checks",),
    "devs.events": ("devs.kernel.tracing", "devs.kernel.simulator: Tracer"),
    "devs.experiment.checks": ("devs.checks: whole=strictly_whole", "devs.checks"),
    "devs.experiment.order_plot": ("devs.experiment.frames: draw=_draw_order",),
    "devs.experiment.plots": (
        "devs.stats.plotting",
        "devs.stats.accumulators: batches=_draw_batches",
        "devs.experiment.results: replications=_draw_replications sweep=_draw_sweep",
        "devs.experiment.frames: frame_data=_draw_data",
    ),
    "devs.experiment.progress": (
        "devs.experiment.runs: Count shown=_run_progress",
        "devs.progress",
    ),
    "devs.progress.*": ("devs.kernel.simulator: progress_bar=_clock_progress",),
    "devs.tables.*": ("devs.tables.table",),
}

# For the first release's fingerprints. By class, the fields that it had; those added since must
# not bear on a run's value. And for data that refers to a function as "module:function", the
# reference that it had.
FIRST_FIELDS: dict[str, tuple[str, ...]] = {}
FIRST_REFERENCES: dict[str, str] = {}
# The references that a table has gained since, which those stores cannot hold.
LATER_REFERENCES: set[str] = set()


class Redirect(NamedTuple):
    """Redirects imports of a package to ``home``, with the messages for its two import errors."""

    home: str
    already_imported: str
    not_offered: Callable[[str], str]


_redirects: dict[str, Redirect] = {}


def redirects() -> dict[str, Redirect]:
    """A copy of the redirects in force, by package."""
    return dict(_redirects)


def set_redirects(wanted: Mapping[str, Redirect]) -> None:
    """Activate these redirects and remove all others. A worker calls this to match its parent."""
    for package, redirect in wanted.items():
        module = sys.modules.get(package)
        if module is not None and module.__name__ != redirect.home:
            raise ImportError(redirect.already_imported, name=package)
    _redirects.update(wanted)
    for package in _redirects.keys() - wanted.keys():
        del _redirects[package]
        for name in list(sys.modules):
            if name.partition(".")[0] == package:
                del sys.modules[name]
    _install_finder()


def keep_old_names(name: str) -> None:
    """Give a module the names of its ``.*`` row, and a package its modules, old and new."""
    module = sys.modules[name]
    if f"{name}.*" in OLD_PATHS:
        module.__class__ = _Facade

    def __getattr__(attribute: str) -> Any:
        if attribute.isidentifier() and not attribute.startswith("__"):
            if home := _home(module, attribute):
                return getattr(*home)
            if hasattr(module, "__path__") and find_spec(f"{name}.{attribute}"):
                return import_module(f"{name}.{attribute}")
        message = f"module {name!r} has no attribute {attribute!r}"
        raise AttributeError(message, name=attribute, obj=module)

    vars(module)["__getattr__"] = __getattr__


def first_name(module: str) -> str:
    """The name under which a module was first released. Stored fingerprints hold that one."""
    return next((old for old, new in OLD_PATHS.items() if new == module), module)


def first_function_name(function: FunctionType) -> str:
    """The name that a function had, if a row says that it was renamed."""
    entries = (entry for row in OLD_PATHS.values() if isinstance(row, tuple) for entry in row)
    for module, _, names in (entry.partition(":") for entry in entries):
        for old, _, new in (name.partition("=") for name in names.split()):
            if (module, new) == (function.__module__, function.__qualname__):
                return old
    return function.__name__


def is_ours(module: str) -> bool:
    """Whether the module is part of this distribution."""
    return any(old.partition(".")[0] == module.partition(".")[0] for old in OLD_PATHS)


def _sources(module: ModuleType) -> Iterator[tuple[str, dict[str, str]]]:
    """Each module of a facade's row, with its new name for each old one that the row lists."""
    name = module.__name__
    for entry in OLD_PATHS.get(f"{name}.*") or OLD_PATHS.get(name, ()):
        source, _, names = entry.partition(":")
        yield source, {name.partition("=")[0]: name.rpartition("=")[2] for name in names.split()}


_homes: dict[tuple[str, str], tuple[ModuleType, str]] = {}
_replaced: dict[tuple[str, str], object] = {}  # what an old name was before it was assigned to


def _home(module: ModuleType, attribute: str) -> tuple[ModuleType, str] | None:
    """The module in which an old name now stands, and its name there."""
    key = module.__name__, attribute
    if key not in _homes and not attribute.startswith("__"):
        for source, names in _sources(module):
            if attribute in (names or vars(import_module(source))):
                _homes[key] = import_module(source), names.get(attribute, attribute)
                break
    return _homes.get(key)


class _Facade(ModuleType):
    """A module some of whose names stand elsewhere, where the code that uses them is."""

    def __setattr__(self, attribute: str, value: object) -> None:
        is_submodule = value is sys.modules.get(f"{self.__name__}.{attribute}", self)
        if not is_submodule and (home := _home(self, attribute)):
            _replaced.setdefault((self.__name__, attribute), getattr(*home))
            setattr(*home, value)
        super().__setattr__(attribute, value)

    def __delattr__(self, attribute: str) -> None:
        """Undo an assignment. That is how a patch ends if the name was not in ``__dict__``."""
        super().__delattr__(attribute)
        if (key := (self.__name__, attribute)) in _replaced:
            setattr(*_homes[key], _replaced.pop(key))

    def __reduce__(self) -> tuple[Any, ...]:
        return import_module, (self.__name__,)

    def __dir__(self) -> list[str]:
        return list({*vars(self), *self.__all__})

    @property
    def __all__(self) -> list[str]:
        """What ``import *`` gives: the module's own names, and the old ones."""
        found = _starred(self)
        for source, names in _sources(self):
            found += names or _starred(import_module(source))
        return list(dict.fromkeys(found))


def _starred(module: ModuleType) -> list[str]:
    return list(vars(module).get("__all__") or (name for name in vars(module) if name[0] != "_"))


class _Importer:
    """The finder and the loader. The base classes in ``importlib.abc`` are slow to import."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        package, dot, inner = name.partition(".")
        if redirect := _redirects.get(package):
            home: str | tuple[str, ...] = f"{redirect.home}{dot}{inner}"
            if find_spec(str(home)) is None:
                raise ModuleNotFoundError(redirect.not_offered(name), name=name)
        elif name in OLD_PATHS:
            home = OLD_PATHS[name]
        else:
            return None
        return ModuleSpec(name, self, loader_state=home)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        # Import the target now, before other threads can see an empty placeholder in
        # sys.modules.
        if isinstance(spec.loader_state, str):
            import_module(spec.loader_state)

    def exec_module(self, module: ModuleType) -> None:
        home = module.__spec__ and module.__spec__.loader_state
        if isinstance(home, str):
            # The import statement returns whatever is in sys.modules after this call.
            sys.modules[module.__name__] = import_module(home)
        else:
            module.__class__ = _Facade
            keep_old_names(module.__name__)


def _install_finder() -> None:
    """Put the finder first, so that an installed peer or a stale built module cannot shadow it."""
    if _IMPORTER not in sys.meta_path:
        sys.meta_path.insert(0, _IMPORTER)


_IMPORTER = _Importer()
_install_finder()
