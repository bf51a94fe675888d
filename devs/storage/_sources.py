"""The code of whole modules, as their files have it, for a store to compare."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path
from types import ModuleType

from devs.model._bytecode import listing
from devs.model._uses import Uses, uses
from devs.storage._first_fingerprint import _digest
from devs.storage._origin import import_users
from devs.storage.fingerprint import _extension_digest


class Sources:
    """The named modules, and those that they import from their own packages or the user's code.

    ``digests`` has each module's, ``uses`` the names and strings in them, and ``folders`` the
    places where they may keep data.
    """

    def __init__(self, names: Iterable[str]) -> None:
        self.digests: dict[str, str] = {}
        self.uses = Uses()
        self.folders: set[str] = set()
        waiting = list(map(import_module, names))
        self._packages = tuple(f"{each.__package__}." for each in waiting if each.__package__)
        while waiting:
            module = waiting.pop()
            if module.__name__ not in self.digests and getattr(module, "__file__", None):
                waiting += self._read(module, str(module.__file__))

    def _read(self, module: ModuleType, file: str) -> Iterator[ModuleType]:
        """Take in a module, and give those that it imports."""
        if not file.endswith(".py"):
            self.digests[module.__name__] = _extension_digest(file)
            return
        code = compile(Path(file).read_bytes(), file, "exec", dont_inherit=True)
        self.digests[module.__name__] = _digest(listing(code))
        self.uses.add(used := uses(code))
        if "__file__" in used.globals:
            self.folders.add(os.path.dirname(file))
        for name, level, members in used.imports | {(module.__package__ or "", 0, ())}:
            with suppress(ImportError):
                name = resolve_name("." * level + name, module.__package__)
                names = [name, *(f"{name}.{member}" for member in members)]
                yield from filter(None, map(self._import, names))

    def _import(self, name: str) -> ModuleType | None:
        """A failure is left for the run to report."""
        with suppress(Exception):
            is_within = f"{name}.".startswith(self._packages)
            return import_module(name) if is_within else import_users(name)
        return None
