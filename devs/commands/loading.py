"""Finding the model that ``FILE.py:FACTORY`` names."""

import importlib
import importlib.util
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType

from devs import Model
from devs._signatures import signature_of
from devs.compat.adapting import is_peer_model, native
from devs.compat.importing import PEERS


class CommandError(Exception):
    """Bad input on the command line. The message names the cause."""


def load_factory(target: str) -> Callable[[], Model]:
    """A function that builds the model anew. A module's name may stand for the file."""
    source, colon, name = target.rpartition(":")
    if not colon or not source or not name.isidentifier():
        raise CommandError(
            f"name the model as FILE.py:FACTORY, such as shop.py:build, not {target!r}"
        )
    try:
        module = _from_file(Path(source)) if _is_path(source) else _from_name(source)
    except ModuleNotFoundError as error:
        if error.name not in PEERS:
            raise
        raise CommandError(
            f"{source} is written for {error.name}; in place of devs, type: "
            "python -m devs.compat -m devs"
        ) from None
    if not hasattr(module, name):
        own = [
            key
            for key, value in vars(module).items()
            if callable(value) and getattr(value, "__module__", None) == module.__name__
        ]
        raise CommandError(f"{source} has no {name!r}; it defines: {', '.join(own) or 'nothing'}")
    factory = getattr(module, name)
    if not callable(factory):
        raise CommandError(f"{target} must be a function or class that builds a new model")
    try:
        signature_of(factory).bind()
    except TypeError as error:
        raise CommandError(f"{target} must work without arguments: {error}") from None

    def build() -> Model:
        model = factory()
        if is_peer_model(model):
            model = native(model)
        if not isinstance(model, Model):
            raise CommandError(
                f"{target} must return an Atomic or Coupled model, not {type(model).__name__}"
            )
        return model

    return build


def _is_path(source: str) -> bool:
    return source.endswith(".py") or not all(part.isidentifier() for part in source.split("."))


def _from_file(path: Path) -> ModuleType:
    """Import a file under its own name, with its folder on ``sys.path``, as checkpoints need."""
    if not path.is_file():
        raise CommandError(f"{path}: no such file")
    sys.path.insert(0, str(path.resolve().parent))
    name = path.stem
    while name in sys.modules or name in sys.stdlib_module_names:
        name += "_"
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None or spec.loader is None:
        raise CommandError(f"{path}: not a Python file")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _from_name(name: str) -> ModuleType:
    sys.path.insert(0, str(Path.cwd()))
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        if not f"{name}.".startswith(f"{error.name}."):
            raise
        raise CommandError(f"{name}: no such module, and a file's name must end in .py") from None
