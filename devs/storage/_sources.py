"""The code of whole modules, as their files have it, for a store to compare."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib import import_module
from importlib.util import resolve_name
from itertools import accumulate
from pathlib import Path
from types import ModuleType

from devs.model._bytecode import listing
from devs.model._uses import Uses, uses
from devs.storage._first_fingerprint import _digest
from devs.storage._origin import import_users
from devs.storage.fingerprint import _extension_digest

_IMPORTERS = {"import_module", "__import__", "resolve_name"}
_PLACES = {"__file__", "__path__", "__spec__"}
_RESOURCES = ("importlib.resources", "importlib_resources", "pkgutil", "pkg_resources")


class Sources:
    """The named modules, and those that they import from their own packages or the user's code.

    ``digests`` has each module's, and ``uses`` the names and strings in them. They may keep data
    in ``folders`` or near ``scripts``. ``strings`` are those of the experiment, with which the
    code may complete the name of a module.
    """

    def __init__(self, names: Iterable[str], strings: Iterable[str] = ()) -> None:
        self.digests: dict[str, str] = {}
        self.uses = Uses()
        self.folders: set[str] = set()
        self.scripts: set[str] = set()
        self._stems: set[str] = set()  # as that of import_module(f"shop.rules.{name}")
        self._modules: dict[str, ModuleType] = {}
        waiting = list(map(import_module, names))
        self._packages = tuple(f"{each.__package__}." for each in waiting if each.__package__)
        while waiting:
            while waiting:
                if (module := waiting.pop()).__name__ not in self._modules:
                    self._modules[module.__name__] = module
                    waiting += self._import_all(self._read(module))
            words = list(filter(str.isidentifier, {*strings, *self.uses.strings} - {"__main__"}))
            completed = self._import_all(stem + word for stem in self._stems for word in words)
            waiting = [each for each in completed if each.__name__ not in self._modules]
        if self._looks_into_packages():
            for module in self._modules.values():
                self.folders.update(vars(module).get("__path__", ()))

    def _read(self, module: ModuleType) -> Iterator[str]:
        """Take in a module, and name those that it may import."""
        yield module.__name__  # for the packages above it
        if not (file := getattr(module, "__file__", None)):
            return
        if not file.endswith(".py"):
            self.digests[module.__name__] = _extension_digest(file)
            return
        code = compile(Path(file).read_bytes(), file, "exec", dont_inherit=True)
        self.digests[module.__name__] = _digest(listing(code))
        self.uses.add(used := uses(code))
        if _PLACES & used.globals:
            self.scripts.add(file)
        for name, level, members in used.imports:
            with suppress(ImportError):
                yield (name := resolve_name("." * level + name, module.__package__))
                if members == ("*",):
                    members = getattr(self._import(name), "__all__", ())
                yield from (f"{name}.{member}" for member in members)
        if _IMPORTERS & (used.globals | used.attributes):
            yield from self._spelt(used.strings, module.__package__)

    def _spelt(self, strings: set[str], package: str | None) -> Iterator[str]:
        """The names of modules among the strings. The starts of such names are kept as stems."""
        for text in strings:
            if re.fullmatch(r"[\w.]+", name := text.partition(":")[0]) and name != "__main__":
                with suppress(ImportError):
                    whole = resolve_name(name, package)
                    if name.endswith("."):
                        self._stems.add(whole.rstrip(".") + ".")
                    else:
                        yield whole

    def _looks_into_packages(self) -> bool:
        """Whether the code asks where a package is, as ``importlib.resources`` does."""
        imports = self.uses.imports
        names = (f"{name}.{member}" for name, _, members in imports for member in members or [""])
        return bool(_PLACES & self.uses.attributes) or any(n.startswith(_RESOURCES) for n in names)

    def _import_all(self, names: Iterable[str]) -> list[ModuleType]:
        """The named modules and the packages above them, as far as they count."""
        wholes = {each for name in names for each in accumulate(name.split("."), "{}.{}".format)}
        return list(filter(None, map(self._import, sorted(wholes))))

    def _import(self, name: str) -> ModuleType | None:
        """A failure is left for the run to report."""
        with suppress(Exception):
            is_within = f"{name}.".startswith(self._packages)
            return import_module(name) if is_within else import_users(name)
        return None
