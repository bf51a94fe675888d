"""Each offered name has a signature, and a docstring with all the sections that it needs."""

import ast
import importlib
import inspect
import textwrap
from enum import EnumType
from functools import cache
from pathlib import Path

import pytest
from offered import constants, described, has_docstring, members, offered, sections
from pydantic import BaseModel

import devs


@cache
def stub(module):
    root = Path(devs.__file__).parents[1]
    return ast.parse(root.joinpath(*module.split(".")).with_suffix(".pyi").read_text("utf-8"))


def in_stub(owner, name):
    if owner.__module__ == "builtins":
        return None
    body = stub(owner.__module__).body
    if inspect.isclass(owner):
        body = [each for node in body if is_named(node, owner.__name__) for each in node.body]
    return next((node for node in reversed(body) if is_named(node, name)), None)


def is_named(node, name):
    return getattr(node, "name", None) == name


def definition(function):
    """The syntax tree of a function: from its source, or else from the stubs that editors read."""
    if inspect.isfunction(source := inspect.unwrap(getattr(function, "__func__", function))):
        return ast.parse(textwrap.dedent(inspect.getsource(source))).body[0]
    owner = getattr(function, "__objclass__", None) or function.__self__
    owners = owner.__mro__[:-1] if inspect.isclass(owner) else [function]
    return next(filter(None, (in_stub(each, function.__name__) for each in owners)), None)


def stub_faults(function, parameters):
    tree = definition(function)
    arguments = [node.arg for node in ast.walk(tree) if isinstance(node, ast.arg)] if tree else []
    if {*arguments} - {"self", "cls"} != {*parameters}:
        yield f"the stub has {arguments}, and the signature {parameters}"


def parameter_faults(value, parameters):
    told = described(value, "Parameters") + described(value, "Other Parameters")
    if sorted(told) != sorted(parameters):
        yield f"Parameters has {told}, and the signature {parameters}"
    for entry in sections(value)["Parameters"]:
        if not entry.desc or not (entry.type or entry.name.startswith("*")):
            yield f"the parameter {entry.name} needs a type and a description"


def function_faults(function):
    parameters = [name for name in inspect.signature(function).parameters if name != "self"]
    yield from parameter_faults(function, parameters)
    if (tree := definition(function)) is None:
        yield "not in the stub"
        return
    if inspect.isbuiltin(function) or inspect.ismethoddescriptor(function):
        yield from stub_faults(function, parameters)
    text = sections(function)
    result = ast.unparse(tree.returns) if tree.returns else "None"
    if result not in ("None", "NoReturn") and not text["Returns"] + text["Yields"]:
        yield "no Returns"
    if any(getattr(node, "exc", None) for node in ast.walk(tree)) and not text["Raises"]:
        yield "no Raises"


def class_faults(cls, is_received):
    if issubclass(cls, BaseModel):  # A scenario's keys describe themselves.
        told = described(cls, "Attributes") + described(cls, "Parameters")
        for name, field in cls.model_fields.items():
            if not field.description and name not in told:
                yield f"the field {name} has no description"
    elif not (is_received or issubclass(cls, BaseException) or isinstance(cls, EnumType)):
        parameters = list(inspect.signature(cls).parameters)
        yield from parameter_faults(cls, parameters)
        if inspect.ismethoddescriptor(cls.__init__) and cls.__init__ is not object.__init__:
            yield from stub_faults(cls.__init__, parameters)
    yield from (
        f"give {entry.name} an entry each under Attributes"
        for entry in sections(cls)["Attributes"]
        if "," in entry.name
    )
    for name, member in members(cls).items():
        if isinstance(cls, EnumType) and name in cls.__members__:
            continue
        if not has_docstring(member):
            yield f"{name} has no docstring, and is not under Attributes"
        elif inspect.isroutine(method := getattr(cls, name)) and callable(method):
            yield from (f"{name}: {fault}" for fault in function_faults(method))


@pytest.mark.parametrize("name", offered(), ids=str)
def test_docstring_is_whole(name):
    value = name.value
    assert sections(value)["Summary"] != [""]
    is_class = inspect.isclass(value)
    faults = list(class_faults(value, name.is_received) if is_class else function_faults(value))
    is_error = is_class and issubclass(value, BaseException)
    if not (name.is_received or is_error or ">>>" in (value.__doc__ or "")):
        faults.append("no example")
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize("module", sorted({name.module for name in offered()}))
def test_reference_lists_what_a_module_exports(module):
    module = importlib.import_module(module)
    listed = {(name.name, id(name.value)) for name in offered() + constants()}
    exported = vars(module).get("__all__", [])
    assert [name for name in exported if (name, id(getattr(module, name))) not in listed] == []
