"""A Sphinx extension: ``.. autopackage:: NAME`` documents a package and its public modules.

A name stands once, under the outermost package that lists it in ``__all__``, or else under its
own module. A subpackage with a page of its own in ``api/`` is left to that page.

With ``:exports-only:``, what the package does not list is private to it, and its modules get
only their docstrings.
"""

import importlib
import inspect
import pkgutil
from collections.abc import Iterator
from types import ModuleType
from typing import Any, ClassVar

from docutils import nodes
from docutils.parsers.rst import directives
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

HOOKS = {"initialize", "output", "internal", "external", "confluent", "traced_state"}


def own_names(module: ModuleType) -> list[str]:
    """What the module offers, less what a package around it offers."""
    offered = getattr(module, "__all__", None) or [
        name
        for name, value in vars(module).items()
        if not name.startswith("_")
        and (inspect.isclass(value) or inspect.isroutine(value))
        and getattr(value, "__module__", None) == module.__name__
    ]
    parts = module.__name__.split(".")
    around = [importlib.import_module(".".join(parts[:n])) for n in range(1, len(parts))]
    taken = {
        (name, id(getattr(package, name)))
        for package in around
        for name in getattr(package, "__all__", ())
    }
    return [name for name in offered if (name, id(getattr(module, name))) not in taken]


class AutoPackage(SphinxDirective):
    required_arguments = 1
    option_spec: ClassVar = {"exports-only": directives.flag}

    def run(self) -> list[nodes.Node]:
        package = importlib.import_module(self.arguments[0])
        self._shown: set[int] = set()
        text = "\n".join(self._package(package))
        made = self.parse_text_to_nodes(text, allow_section_headings=True)
        for node in made:
            for link in node.findall(addnodes.pending_xref):
                # Or Sphinx links a type, such as Model, to any name that ends alike.
                link.attributes.pop("refspecific", None)
        return made

    def _package(self, package: ModuleType) -> Iterator[str]:
        yield from self._module(package)
        for found in pkgutil.iter_modules(getattr(package, "__path__", [])):
            name = f"{package.__name__}.{found.name}"
            if not found.name.startswith("_") and f"api/{name}" not in self.env.found_docs:
                yield from [name, "-" * len(name), ""]
                yield from self._package(importlib.import_module(name))

    def _module(self, module: ModuleType) -> Iterator[str]:
        yield from [f".. automodule:: {module.__name__}", ""]
        if "exports-only" in self.options and not hasattr(module, "__all__"):
            return
        for name in self._new_names(module):
            value = getattr(module, name)
            if inspect.isclass(value):
                yield f".. auto{'exception' if issubclass(value, Exception) else 'class'}:: {name}"
                yield from ["   :members:", "   :undoc-members:", "   :show-inheritance:"]
                # What it has from a private base would otherwise stand nowhere.
                told = [base.__name__ for base in value.__mro__[1:] if not self._is_private(base)]
                if len(told) < len(value.__mro__[1:]):
                    yield f"   :inherited-members: {', '.join(told)}"
            elif inspect.isroutine(value):
                yield f".. autofunction:: {name}"
            else:
                yield f".. py:data:: {name}"
            yield ""

    def _is_private(self, base: type) -> bool:
        package = importlib.import_module(self.arguments[0])
        root = importlib.import_module(package.__name__.partition(".")[0])
        if any(getattr(place, base.__name__, None) is base for place in (package, root)):
            return False
        is_inside = "exports-only" in self.options and base.__module__.startswith(package.__name__)
        return is_inside or base.__module__.startswith(f"{root.__name__}._")

    def _new_names(self, module: ModuleType) -> Iterator[str]:
        """Several modules may offer one class, which Sphinx must meet only once."""
        for name in own_names(module):
            value = getattr(module, name)
            if not inspect.isclass(value) or id(value) not in self._shown:
                self._shown.add(id(value))
                yield name


def skip_machinery(app: Sphinx, what: str, name: str, value: Any, *rest: Any) -> bool | None:
    """Leave out what only the kernel or pydantic uses, unless it has something to say."""
    is_silent_hook = name in HOOKS and not getattr(value, "__doc__", None)
    return True if is_silent_hook or name == "model_config" else None


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("autopackage", AutoPackage)
    app.connect("autodoc-skip-member", skip_machinery)
    return {"parallel_read_safe": True}
