"""A Sphinx extension: ``.. offered:: NAME`` documents what one module offers.

That is its ``__all__``, or else the public classes and functions that it defines. A name that a
package around the module offers too is left to that package.
"""

import importlib
import inspect
from collections.abc import Iterator
from types import ModuleType
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

HOOKS = {"initialize", "output", "internal", "external", "confluent", "traced_state"}
# By module, another whose classes it offers too. Sphinx can describe a class only once.
BORROWS_FROM = {"devs.blocks": "devs.distributions"}


def offered_names(module: ModuleType) -> list[str]:
    return vars(module).get("__all__") or [
        name
        for name, value in vars(module).items()
        if not name.startswith("_")
        and (inspect.isclass(value) or inspect.isroutine(value))
        and getattr(value, "__module__", None) == module.__name__
    ]


def packages_around(module: ModuleType) -> list[ModuleType]:
    parts = module.__name__.split(".")
    return [importlib.import_module(".".join(parts[:n])) for n in range(1, len(parts))]


def is_offered(value: Any, name: str, modules: list[ModuleType]) -> bool:
    return any(name in offered_names(each) and getattr(each, name) is value for each in modules)


def is_machinery(base: type, module: ModuleType) -> bool:
    """Whether a base class is ours, and yet has no entry of its own."""
    if base.__module__.partition(".")[0] not in ("devs", "ecology"):
        return False
    return not is_offered(base, base.__name__, [module, *packages_around(module)])


def entries(module: ModuleType) -> Iterator[str]:
    yield from [f".. automodule:: {module.__name__}", ""]
    for name in offered_names(module):
        value = getattr(module, name)
        if is_offered(value, name, packages_around(module)):
            continue
        lender = BORROWS_FROM.get(module.__name__)
        if lender and is_offered(value, name, [importlib.import_module(lender)]):
            yield from [f".. py:class:: {name}", "", f"   This is :class:`{lender}.{name}`."]
        elif inspect.isclass(value):
            yield f".. auto{'exception' if issubclass(value, Exception) else 'class'}:: {name}"
            yield from ["   :members:", "   :undoc-members:", "   :show-inheritance:"]
            bases = value.__mro__[1:]
            told = [base.__name__ for base in bases if not is_machinery(base, module)]
            if len(told) < len(bases):
                yield f"   :inherited-members: {', '.join(told)}"
        elif inspect.isroutine(value):
            yield f".. autofunction:: {name}"
        else:
            yield f".. py:data:: {name}"
        yield ""


class Offered(SphinxDirective):
    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        name = self.arguments[0]
        text = "\n".join([name, "-" * len(name), "", *entries(importlib.import_module(name))])
        made = self.parse_text_to_nodes(text, allow_section_headings=True)
        for node in made:
            for link in node.findall(addnodes.pending_xref):
                # Or Sphinx links a type, such as Model, to any name that ends alike.
                link.attributes.pop("refspecific", None)
        return made


def skip_machinery(app: Sphinx, what: str, name: str, value: Any, *rest: Any) -> bool | None:
    """Leave out what only the kernel or pydantic uses, unless it has something to say."""
    is_silent_hook = name in HOOKS and not getattr(value, "__doc__", None)
    return True if is_silent_hook or name == "model_config" else None


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("offered", Offered)
    app.connect("autodoc-skip-member", skip_machinery)
    return {"parallel_read_safe": True}
