"""A function's instructions, without what depends on comments, blank lines and docstrings.

Every analysis of the user's code starts from these steps, but for that of the first release.
"""

import dis
import inspect
from bisect import bisect_left
from types import CodeType
from typing import Any, NamedTuple

ATTRIBUTES = {"LOAD_ATTR", "LOAD_METHOD", "LOAD_SUPER_ATTR", "IMPORT_FROM"}
_FILLERS = {"NOP", "EXTENDED_ARG", "RESUME", "NOT_TAKEN", "PRECALL"}
# Python 3.13 fuses two of these instructions if they stand on one line.
_FUSED = {
    "LOAD_FAST_LOAD_FAST": ("LOAD_FAST", "LOAD_FAST"),
    "STORE_FAST_LOAD_FAST": ("STORE_FAST", "LOAD_FAST"),
    "STORE_FAST_STORE_FAST": ("STORE_FAST", "STORE_FAST"),
    "LOAD_FAST_BORROW_LOAD_FAST_BORROW": ("LOAD_FAST", "LOAD_FAST"),
}
# Python 3.12 has one instruction for a slice and its use.
_SLICING = {"BINARY_SLICE": "BINARY_SUBSCR", "STORE_SLICE": "STORE_SUBSCR"}
_GROWTHS_OF_HALVES = {"LOAD_FAST": 1, "STORE_SUBSCR": -3}  # Any other takes one off the stack.
_CLASS_NOTES = {"__doc__", "__firstlineno__", "__static_attributes__"}
_FLAGS = (
    inspect.CO_VARARGS
    | inspect.CO_VARKEYWORDS
    | inspect.CO_GENERATOR
    | inspect.CO_COROUTINE
    | inspect.CO_ASYNC_GENERATOR
)


class Step(NamedTuple):
    """An instruction. ``target`` and ``handler`` are places in the list of steps.

    ``growth`` is what it adds to the height of the stack, and ``growth_on_jump`` if it jumps.
    """

    operation: str
    argument: Any
    target: int | None
    handler: int | None
    source: dis.Positions
    growth: int
    growth_on_jump: int
    symbol: str  # of a binary operator, such as "+="


def steps(code: CodeType) -> list[Step]:
    bytecode: Any = dis.Bytecode(code)
    kept: list[tuple[dis.Instruction, str, Any]] = []
    for each in bytecode:
        name = each.opname
        if name in _FUSED:
            kept += [(each, *half) for half in zip(_FUSED[name], each.argval, strict=True)]
        elif name in _SLICING:
            kept += [(each, "BUILD_SLICE", 2), (each, _SLICING[name], None)]
        elif name == "STORE_NAME" and each.argval in _CLASS_NOTES and "LOAD_" in kept[-1][1]:
            kept.pop()
        elif each.opcode in dis.hasconst:
            kept.append((each, name, code.co_consts[each.arg]))
        elif name not in _FILLERS:
            kept.append((each, name, each.argval))
    offsets = [each.offset for each, _, _ in kept]
    handlers = {
        offset: bisect_left(offsets, entry.target)
        for entry in bytecode.exception_entries
        for offset in range(entry.start, entry.end, 2)
    }
    found = []
    for each, name, argument in kept:
        target = bisect_left(offsets, argument) if each.opcode in dis.hasjrel else None
        source = each.positions or dis.Positions()
        argument = argument if target is None else None
        growths = _growth(each, name, jump=False), _growth(each, name, jump=True)
        symbol = {"BINARY_OP": each.argrepr, "BINARY_SUBSCR": "[]"}.get(name, "")
        handler = handlers.get(each.offset)
        found.append(Step(name, argument, target, handler, source, *growths, symbol))
    return found


def _growth(instruction: dis.Instruction, name: str, jump: bool) -> int:
    if name != instruction.opname:
        return _GROWTHS_OF_HALVES.get(name, -1)
    if name == "CALL":  # Python 3.11 counts the arguments with PRECALL.
        return -1 - int(instruction.argval)
    return dis.stack_effect(instruction.opcode, instruction.arg, jump=jump)


def parameters(code: CodeType) -> tuple[str, ...]:
    starred = bool(code.co_flags & inspect.CO_VARARGS) + bool(
        code.co_flags & inspect.CO_VARKEYWORDS
    )
    return code.co_varnames[: code.co_argcount + code.co_kwonlyargcount + starred]


def listing(code: CodeType) -> str:
    """A text that is equal for two pieces of code only if they do the same."""
    head = parameters(code), code.co_argcount, code.co_posonlyargcount, code.co_flags & _FLAGS
    lines = [
        f"{step.operation} {_constant(step.argument)} {step.target} {step.handler}"
        for step in steps(code)
    ]
    return "\n".join([repr(head), *lines])


def _constant(value: object) -> str:
    if isinstance(value, CodeType):
        return f"<{listing(value)}>"
    if isinstance(value, tuple):
        return f"({', '.join(map(_constant, value))})"
    if isinstance(value, frozenset):
        return f"{{{', '.join(sorted(map(_constant, value)))}}}"
    return hex(value) if type(value) is int else repr(value)
