"""Whose code a module is: the user's, or a library's."""

import sys
from functools import cache
from importlib import import_module
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import find_spec
from pathlib import Path
from types import FunctionType, ModuleType

from devs._aliases import is_ours
from devs.model._variables import is_installed


@cache
def _is_installed(file: str) -> bool:
    return is_installed(Path(file).absolute())


@cache
def is_devs(module: str) -> bool:
    return is_ours(module)


def is_users(module: object) -> bool:
    """Whether the named module lies outside the standard library, site-packages and this one."""
    if not isinstance(module, str) or module == "__main__":
        return module == "__main__"
    package = module.partition(".")[0]
    for name in (module, package):
        held = getattr(sys.modules.get(name), "__dict__", {})
        if is_devs(str(held.get("__name__", name)).partition(".")[0]):
            return False
        if file := held.get("__file__") or next(iter(held.get("__path__") or ()), None):
            return not _is_installed(file)
    return package not in sys.stdlib_module_names and not package.startswith("_cython")


def is_users_function(value: object) -> bool:
    """Judge by the globals, since a decorator's wrapper takes the ``__module__`` of another."""
    return isinstance(value, FunctionType) and is_users(
        value.__globals__.get("__name__", "__main__")
    )


def module_named(name: object) -> ModuleType | None:
    module = sys.modules.get(name) if isinstance(name, str) else None
    return module if isinstance(module, ModuleType) else None


def home(function: FunctionType) -> ModuleType | None:
    """The imported module whose globals the function uses."""
    module = module_named(function.__globals__.get("__name__"))
    return module if module is not None and vars(module) is function.__globals__ else None


def extension_file(module: ModuleType | None) -> str | None:
    """The module's file, if it is compiled."""
    file = getattr(module, "__dict__", {}).get("__file__") or ""
    return file if file.endswith(tuple(EXTENSION_SUFFIXES)) else None


def own_names(module: ModuleType) -> set[str]:
    """A module's names, without those that importing gives it."""
    return {
        name
        for name, value in vars(module).items()
        if not name.startswith("__")
        if not (isinstance(value, ModuleType) and value.__name__ == f"{module.__name__}.{name}")
    }


def import_users(name: str) -> ModuleType | None:
    """Import a module if it is the user's. A failure is left for the run to report."""
    package = name.partition(".")[0]
    try:
        if package not in sys.modules:
            spec = find_spec(package)
            places = [] if spec is None else spec.submodule_search_locations or [spec.origin or ""]
            if not any(
                place and Path(place).exists() and not _is_installed(place) for place in places
            ):
                return None
        return module_named(name) or import_module(name) if is_users(package) else None
    except Exception:
        return None


def lookup(module: str, name: str) -> object:
    """The object with this qualified name in an imported module, or None."""
    found: object = sys.modules.get(module)
    for part in name.split("."):
        found = getattr(found, part, None)
    return found
