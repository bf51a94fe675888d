"""Detect likely mistakes in a model's class by inspecting its methods before it runs."""

import dis
import inspect
import warnings
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from itertools import pairwise
from types import FunctionType
from weakref import WeakKeyDictionary

from devs.compiled import CompiledAtomic
from devs.errors import ModelWarning
from devs.lint.values import field, lists_taken_for_values
from devs.model import Atomic, Coupled, Model
from devs.model._ports import InPort, Port

# Each method, and its names in textbooks and other tools, in lower case with no underscores.
OTHER_NAMES = {
    "initialize": (),
    "output": ("outputfnc", "outputfunction", "lambdaf"),
    "internal": ("inttransition", "internaltransition", "deltint", "deltaint"),
    "external": ("exttransition", "externaltransition", "deltext", "deltaext"),
    "confluent": ("conftransition", "confluenttransition", "deltcon", "deltacon"),
    "time_advance": ("timeadvance",),
}
TRANSITIONS = ("initialize", "internal", "external", "confluent")
_PLAIN_LOADS = ("LOAD_CONST", "LOAD_SMALL_INT", "LOAD_GLOBAL", "LOAD_ATTR")

_warnings_by_class: WeakKeyDictionary[type, list[str]] = WeakKeyDictionary()


def warn_of_slips(samples: Iterable[Model]) -> None:
    """Warn about likely mistakes in each model's class. One instance represents its class."""
    for model in samples:
        kind = type(model)
        if kind not in _warnings_by_class:
            _warnings_by_class[kind] = list(_find_mistakes(model))
        for message in _warnings_by_class[kind]:
            warnings.warn(message, ModelWarning, stacklevel=4)


def _find_mistakes(model: Model) -> Iterator[str]:
    kind = type(model)
    own = {
        name: value
        for base in reversed(kind.__mro__)
        if base not in (*Atomic.__mro__, CompiledAtomic, Coupled)
        for name, value in vars(base).items()
    }
    # A method that the class itself calls is a helper, whatever its name.
    used = {name for value in own.values() for name in _names_in(value)}
    unused = [name for name in own if inspect.isroutine(own[name]) and name not in used]
    if isinstance(model, Coupled):
        if idle := [name for name in unused if name in ("internal", "external")]:
            yield (
                f"{kind.__name__} has {idle[0]}(), which is never called: a Coupled only holds "
                "other models. For behaviour, subclass Atomic."
            )
        return
    for name in unused:
        if name not in OTHER_NAMES and (method := _intended_method(name)) and method not in own:
            yield (
                f"{kind.__name__} has {name}() but no {method}(), and the simulator calls only "
                f"{method}(). Is it misspelt?"
            )
    for name in OTHER_NAMES:
        if isinstance(getattr(model, name), Port):
            yield (
                f"{kind.__name__} keeps a port in self.{name}, which hides the method {name}(). "
                "Give the attribute another name."
            )
    code = {
        name: list(dis.get_instructions(function))
        for name, function in own.items()
        if isinstance(function, FunctionType) and _is_user_code(function)
    }
    read = {op.argval for ops in code.values() for op in ops if op.opname == "LOAD_ATTR"}
    for name, ops in code.items():
        mistakes = [*_misplaced_sigma(ops, read), *lists_taken_for_values(own[name], model)]
        if name in OTHER_NAMES:
            mistakes += [
                *_signature_mistakes(name, own[name], ops),
                *_misused_ports(name, model, ops),
            ]
        for mistake in dict.fromkeys(mistakes):
            yield f"{kind.__name__}.{name}() {mistake}"


def _is_user_code(function: FunctionType) -> bool:
    """Whether this is user code: not part of ``devs``, and not a decorator's wrapper."""
    is_ours = str(function.__module__).startswith("devs.")
    return not is_ours and not hasattr(function, "__wrapped__")


def _names_in(value: object) -> tuple[str, ...]:
    return getattr(getattr(value, "__code__", None), "co_names", ())


def _intended_method(name: str) -> str | None:
    """Return the method of which ``name`` is a near misspelling, if any.

    A name whose length differs by more than one letter is assumed to be intentional.
    """
    methods = {
        other: method for method, others in OTHER_NAMES.items() for other in (method, *others)
    }
    plain = name.lower().replace("_", "")
    for close in get_close_matches(plain, methods, n=1, cutoff=0.8):
        if abs(len(close) - len(plain)) <= 1 and not name.startswith("_"):
            return methods[close]
    return None


def _stored_attributes(ops: list[dis.Instruction]) -> list[str]:
    return [op.argval for op in ops if op.opname == "STORE_ATTR"]


def _misplaced_sigma(ops: list[dis.Instruction], read: set[str]) -> Iterator[str]:
    """Report a time advance assigned to a misspelt ``self.sigma`` or to a local ``sigma``."""
    stored = _stored_attributes(ops)
    if "sigma" in stored:
        return
    for name in stored:
        is_near = sorted(name.lower()) == sorted("sigma") or name in ("sigm", "sima", "sigmaa")
        if is_near and name not in read:
            yield f"sets self.{name}, but the simulator reads only self.sigma. Is it misspelt?"
    # From Python 3.13, one instruction may name two variables.
    uses = [
        op.opname
        for op in ops
        if op.argval == "sigma" or (type(op.argval) is tuple and "sigma" in op.argval)
    ]
    if uses and set(uses) == {"STORE_FAST"}:
        yield "sets a local variable sigma, which is then lost. Write self.sigma."


def _signature_mistakes(
    name: str, function: FunctionType, ops: list[dis.Instruction]
) -> Iterator[str]:
    parameters = ["self", "elapsed"] if name == "external" else ["self"]
    try:
        inspect.signature(function).bind(*parameters)
    except TypeError:
        yield f"has the wrong parameters. Write: def {name}({', '.join(parameters)}):"
    if name not in TRANSITIONS:
        return
    if inspect.isgeneratorfunction(function) or inspect.iscoroutinefunction(function):
        yield "has yield or async, so its body never runs. To wait, set self.sigma and return."
    elif "sigma" not in _stored_attributes(ops) and any(
        (last.opname == "RETURN_CONST" and last.argval is not None)
        or (last.opname == "RETURN_VALUE" and op.opname in _PLAIN_LOADS and op.argval is not None)
        for op, last in pairwise(ops)
    ):
        yield "returns a value, which is ignored. Keep the state in self, the wait in self.sigma."


def _misused_ports(name: str, model: Model, ops: list[dis.Instruction]) -> Iterator[str]:
    on_self = [
        (op, following)
        for (first, op), (_, following) in pairwise(pairwise(ops))
        if first.argval == "self"
        or (type(first.argval) is tuple and first.argval[-1:] == ("self",))
    ]
    reads_values = any(op.argval == "values" for op in ops)
    for op, following in on_self:
        port = op.argval
        if name == "output" and op.opname == "STORE_ATTR" and isinstance(field(model, port), Port):
            yield f"assigns to self.{port}, and so loses the port. Write self.{port}.send(value)."
        is_test = following.opname == "TO_BOOL" or following.opname.endswith(("_TRUE", "_FALSE"))
        is_read = op.opname == "LOAD_ATTR" and is_test and not reads_values
        if is_read and isinstance(field(model, port), InPort):
            yield f"tests self.{port}, and a port is always true. Test self.{port}.values."
