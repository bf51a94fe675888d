"""The names, parameters and command-line flags that an installed release offers."""

import ast
import importlib
import inspect
import pkgutil
from pathlib import Path
from types import ModuleType

from typer.main import get_command

PACKAGES = ("devs", "ecology")


def modules():
    """Every module, private ones too: pickles name them."""
    for package in map(importlib.import_module, PACKAGES):
        yield package
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if not found.name.endswith("__main__"):
                yield importlib.import_module(found.name)


def names(module):
    """By dotted name, the parameters of each thing in the module; None if it has none."""
    is_private = "._" in module.__name__
    offered = set() if is_private else {*getattr(module, "__all__", ()), *_assigned(module)}
    found = {}
    for name, value in vars(module).items():
        is_own = getattr(value, "__module__", None) == module.__name__
        is_public = name in offered or (is_own and not is_private and not name.startswith("_"))
        is_pickled = is_own and (inspect.isclass(value) or "unpickle" in name)
        if is_public or is_pickled:
            found[name] = parameters(value) if is_public else None
        if is_public and inspect.isclass(value):
            found |= {f"{name}.{key}": parameters(getattr(value, key)) for key in _members(value)}
    return dict(sorted(found.items()))


def parameters(value):
    """Each as ``name``, ``name=`` or ``name=plain default``, with ``/`` and ``*`` between."""
    if not callable(value) or not str(getattr(value, "__module__", "")).startswith(PACKAGES):
        return None
    try:
        signature = inspect.signature(value)
    except (TypeError, ValueError):
        return None
    bare = [
        each.replace(annotation=each.empty, default=_default(each))
        for each in signature.parameters.values()
    ]
    return [word for word in str(inspect.Signature(bare))[1:-1].split(", ") if word]


def commands(program):
    """For each subcommand, its arguments in order, then its flags."""
    group = get_command(importlib.import_module(f"{program}.cli").app)
    return {
        f"{program} {name}": [
            flag for each in command.params for flag in (*each.opts, *each.secondary_opts)
        ]
        for name, command in group.commands.items()
    }


class _Unshown:
    def __repr__(self):
        return ""


def _default(parameter):
    value = parameter.default
    is_plain = value is None or type(value) in (bool, int, float)
    return value if is_plain or value is parameter.empty else _Unshown()


def _members(kind):
    bases = [base for base in kind.__mro__ if base.__module__.startswith(PACKAGES)]
    return {key for base in bases for key in vars(base) if not key.startswith("_")}


def _assigned(module):
    """Constants, and what ``import x as x`` offers. A compiled module has only its ``__all__``."""
    if not module.__file__.endswith(".py"):
        return
    for node in ast.parse(Path(module.__file__).read_text("utf-8")).body:
        if isinstance(node, ast.ImportFrom):
            yield from (alias.name for alias in node.names if alias.asname == alias.name)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            for target in ast.walk(node):
                if isinstance(target, ast.Name) and isinstance(target.ctx, ast.Store):
                    value = vars(module).get(target.id)
                    is_helper = type(value).__name__ == "TypeVar" or isinstance(value, ModuleType)
                    if not target.id.startswith("_") and not is_helper:
                        yield target.id
