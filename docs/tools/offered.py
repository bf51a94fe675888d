"""The list of offered names, and the Sphinx directive that makes the reference from it.

A page of ``docs/reference`` names classes and functions under the module to import them from::

    .. offered:: devs.testing
       :received: Behaviour

       drive

Users call the names in the body. They only receive instances of the classes after ``:received:``,
so those are shown without a constructor.
"""

import importlib
import inspect
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from docutils import nodes
from docutils.parsers.rst import directives
from numpydoc.docscrape import NumpyDocString
from pydantic import BaseModel
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

PAGES = sorted(Path(__file__).resolve().parents[1].glob("reference/*.rst"))
LIST = re.compile(r"^\.\. offered:: (\S+)\n((?: +\S.*\n)*)((?:\n| +\S.*\n)*)", re.MULTILINE)
CONSTANT = re.compile(r"^\.\. py:data:: (\w+)\n +:module: (\S+)", re.MULTILINE)


class Name(NamedTuple):
    """A class, function or constant in the reference."""

    module: str
    name: str
    is_received: bool = False

    def __str__(self) -> str:
        return f"{self.module}.{self.name}"

    @property
    def value(self) -> Any:
        return getattr(importlib.import_module(self.module), self.name)


def _names(module: str, called: str, received: str) -> list[Name]:
    return [
        *(Name(module, name) for name in called.split()),
        *(Name(module, name, is_received=True) for name in received.split()),
    ]


@cache
def offered() -> list[Name]:
    """The classes and functions of the reference."""
    lists = [found for page in PAGES for found in LIST.findall(page.read_text("utf-8"))]
    return [
        name
        for module, options, body in lists
        for name in _names(module, body, options.replace(":received:", ""))
    ]


def constants() -> list[Name]:
    found = [each for page in PAGES for each in CONSTANT.findall(page.read_text("utf-8"))]
    return [Name(module, name) for name, module in found]


def sections(value: Any) -> NumpyDocString:
    """The value's own docstring, taken apart."""
    return NumpyDocString(inspect.cleandoc(value.__doc__ or ""))


def described(value: Any, section: str) -> list[str]:
    """The names in a section of the docstring. An entry may have several, as in ``low, high``."""
    entries = sections(value)[section]
    return [name.strip("\\* ") for entry in entries for name in entry.name.split(",")]


def has_docstring(member: Any) -> bool:
    """Whether a class's member has a text of its own, not that of a type or of a tuple."""
    text = None if inspect.isclass(member) else getattr(member, "__doc__", None)
    return bool(text) and text != type(member).__doc__ and not text.startswith("Alias for field")


def members(cls: type) -> dict[str, Any]:
    """The public members that belong under the class in the reference, by name.

    They include those of its unlisted bases. They leave out what the class's docstring describes,
    overrides with nothing to add, and what is marked ``:meta private:``.
    """
    listed = [name.value for name in offered()]
    elsewhere = [
        ancestor
        for base in cls.__mro__[1:]
        if base in listed or base.__module__.partition(".")[0] not in ("devs", "ecology")
        for ancestor in base.__mro__
    ]
    inherited = {name for base in elsewhere for name in vars(base)}
    found: dict[str, Any] = {}
    for base in (base for base in cls.__mro__ if base not in elsewhere):
        for name, member in vars(base).items():
            if name not in found or not has_docstring(found[name]):
                found[name] = member
    attributes, parameters = described(cls, "Attributes"), described(cls, "Parameters")
    return {
        name: member
        for name, member in found.items()
        if not name.startswith("_") and name not in attributes
        if (
            ":meta private:" not in member.__doc__
            if has_docstring(member)
            else name not in inherited and name not in parameters
        )
    }


def _entry(name: Name) -> Iterator[str]:
    if not inspect.isclass(name.value):
        yield f".. autofunction:: {name.name}"
        return
    kind = "exception" if issubclass(name.value, BaseException) else "class"
    yield f".. auto{kind}:: {name.name}"
    if any(other.value in name.value.__bases__ for other in offered()) or kind == "exception":
        yield "   :show-inheritance:"
    if own := members(name.value):
        yield f"   :members: {', '.join(own)}"


class Offered(SphinxDirective):
    required_arguments = 1
    has_content = True
    option_spec: ClassVar = {"received": directives.unchanged_required}

    def run(self) -> list[nodes.Node]:
        module = self.arguments[0]
        names = _names(module, " ".join(self.content), self.options.get("received", ""))
        lines = [f".. currentmodule:: {module}", ""]
        if len(names) > 2:
            lines += [".. autosummary::", "   :nosignatures:", ""]
            lines += [f"   {name.name}" for name in names]
        for name in names:
            lines += ["", *_entry(name)]
        made = self.parse_text_to_nodes("\n".join(lines))
        for node in made:
            for link in node.findall(addnodes.pending_xref):
                # Or Sphinx links a type, such as Model, to any name that ends alike.
                link.attributes.pop("refspecific", None)
        return made


def shorten_constructor(
    app: Sphinx, kind: str, name: str, value: Any, options: Any, signature: str | None, result: Any
) -> tuple[str, None] | None:
    is_received = any(each.is_received and each.value is value for each in offered())
    if signature and is_received:
        return "", None
    is_scenario = inspect.isclass(value) and issubclass(value, BaseModel)
    return ("(**keys)", None) if is_scenario else None  # Its defaults would fill a screen.


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("offered", Offered)
    app.connect("autodoc-process-signature", shorten_constructor)
    return {"parallel_read_safe": True}
