"""A function's bytecode as expressions, in which each local variable is replaced by its value.

So ``q = QUEUES[k]; q.pop()`` becomes a call of the attribute ``pop`` of an item of ``QUEUES``.
The code is read once, from top to bottom. A value that is computed in any other way is None.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from types import CodeType
from typing import Any

from devs.model._bytecode import ATTRIBUTES, Step, parameters, steps

_SOURCE = ".0"  # the parameter of a comprehension's code
_ENDS = ("RETURN_VALUE", "RETURN_CONST", "RAISE", "RERAISE", "JUMP_FORWARD", "JUMP_BACKWARD")
_WITHOUT_RESULT = (
    *("POP_", "JUMP", "STORE_", "DELETE_", "END_FOR", "MAKE_CELL", "COPY_FREE_VARS"),
    *("LIST_EXTEND", "SET_UPDATE", "MAP_ADD", "DICT_", *_ENDS),
)


@dataclass(frozen=True, eq=False)
class Node:
    """An expression or a statement. Its ``kind`` gives the meaning of the rest.

    ==========================  ==========================  ===================================
    kind                        parts                       detail
    ==========================  ==========================  ===================================
    global, cell, parameter                                 the name
    constant                                                the value
    attribute                   the owner                   the name
    item                        the container, the key
    element                     what is iterated over
    field                       what is unpacked            the position
    either                      the alternatives
    display                     a tuple's or list's items   an empty tuple
    collection                                              a comprehension's values, in a list
    call                        the function, arguments     keywords; whether the result is lost
    update                      both sides of ``+=``        the operator
    sum                         both sides of ``+``
    store                       the target, the value
    use, test, return           the value
    ==========================  ==========================  ===================================
    """

    kind: str
    parts: tuple[Node | None, ...] = ()
    detail: Any = None


Locals = dict[str, Node | None]
Operation = tuple[str, Node | None, Node | None]  # an operator's symbol, and both sides
_SLICE = Node("constant", (), slice(None))
_NONE = Node("constant")


@lru_cache(maxsize=4096)
def statements(code: CodeType) -> list[Node]:
    """What the code does, that of nested functions included."""
    return _reader(code).read()


def operations(code: CodeType) -> list[Operation]:
    """The comparisons and the arithmetic in the code. ``not in`` counts as ``in``, and so on."""
    reader = _reader(code)
    reader.read()
    return reader.operations


def _reader(code: CodeType) -> _Reader:
    names: Locals = {name: Node("parameter", (), name) for name in parameters(code)}
    return _Reader(code, names, code.co_freevars)


def is_same(one: Node | None, other: Node | None) -> bool:
    """Whether two expressions are written alike."""
    if one is other or one is None or other is None:
        return one is other
    return (one.kind, one.detail, len(one.parts)) == (
        other.kind,
        other.detail,
        len(other.parts),
    ) and all(map(is_same, one.parts, other.parts))


def _either(*nodes: Node | None) -> Node | None:
    found = dict.fromkeys(
        part for node in nodes if node for part in (node.parts if node.kind == "either" else [node])
    )
    return Node("either", tuple(found)) if len(found) > 1 else next(iter(found), None)


def _is_comprehension(node: Node) -> bool:
    return isinstance(node.detail, CodeType) and _SOURCE in node.detail.co_varnames


class _Reader:
    def __init__(self, code: CodeType, names: Locals, cells: tuple[str, ...]) -> None:
        self._body, self._names, self._cells = steps(code), names, cells
        self._stack: list[Node | None] = []
        self._found: list[Node] = []
        self._keywords: tuple[str, ...] = ()
        self._yielded: list[Node | None] = []
        self.operations: list[Operation] = []

    def read(self) -> list[Node]:
        arrivals: dict[int, list[tuple[list[Node | None], Locals]]] = {}
        has_ended = False
        for place, step in enumerate(self._body):
            for stack, names in arrivals.pop(place, ()):
                if has_ended:
                    self._stack, self._names, has_ended = stack, names, False
                else:
                    self._join(stack, names)
            if step.target is not None and step.target > place:
                stack = [*self._stack, *[None] * step.growth_on_jump]
                del stack[max(0, len(self._stack) + step.growth_on_jump) :]
                arrivals.setdefault(step.target, []).append((stack, dict(self._names)))
            self._note_operation(step)
            self._take(step, self._body[min(place + 1, len(self._body) - 1)])
            has_ended = step.operation.startswith(_ENDS)
        return self._found

    def _join(self, stack: list[Node | None], names: Locals) -> None:
        for depth in range(1, min(len(stack), len(self._stack)) + 1):
            self._stack[-depth] = _either(self._stack[-depth], stack[-depth])
        for name, node in names.items():
            if node is not self._names.get(name):
                self._names[name] = _either(self._names.get(name), node)

    def _pop(self, count: int) -> list[Node | None]:
        """The stack of an exception's handler is unknown, and so may seem too short."""
        return [self._stack.pop() if self._stack else None for _ in range(count)][::-1]

    def _note(self, kind: str, *parts: Node | None) -> None:
        if parts[0] is not None:
            self._found.append(Node(kind, parts))

    def _note_operation(self, step: Step) -> None:
        symbols = {"COMPARE_OP": step.argument, "CONTAINS_OP": "in", "IS_OP": "is"}
        symbol = symbols.get(step.operation, step.symbol)
        left, right = [None, None, *self._stack][-2:]
        if step.operation.endswith("_NONE"):
            self.operations.append(("is", right, _NONE))
        elif symbol not in ("", "[]"):
            self.operations.append((symbol, left, right))

    def _push(self, node: Node | None, slots: int = 1) -> None:
        """What is about to be called takes a second, empty slot, on either side."""
        self._stack += [*[None] * (slots - 1), node]

    def _take(self, step: Step, following: Step) -> None:
        operation, argument = step.operation, step.argument
        action, _, rest = operation.partition("_")
        if action in ("LOAD", "STORE") and rest.startswith(("FAST", "DEREF", "GLOBAL")):
            self._variable(step)
        elif operation in ("LOAD_CONST", "LOAD_SMALL_INT"):
            self._constant(argument)
        elif operation in ATTRIBUTES and step.growth >= 0 and operation != "IMPORT_FROM":
            self._push(Node("attribute", (*self._pop(1),), argument), 1 + step.growth)
        elif step.symbol == "[]":
            self._push(Node("item", (*self._pop(2),)))
        elif step.symbol == "+":
            self._push(Node("sum", (*self._pop(2),)))
        elif step.symbol.endswith("="):
            self._found.append(update := Node("update", (*self._pop(2),), step.symbol))
            self._push(update)
        elif action in ("STORE", "DELETE") and rest in ("ATTR", "SUBSCR"):
            self._store(step)
        elif operation in ("CALL", "CALL_KW", "CALL_FUNCTION_EX"):
            self._call(step, following.operation == "POP_TOP")
        else:
            self._other(step)

    def _variable(self, step: Step) -> None:
        name = step.argument
        outside = None
        if step.operation.endswith("GLOBAL"):
            outside = Node("global", (), name)
        elif step.operation.endswith("DEREF") and name in self._cells:
            outside = Node("cell", (), name)
        if step.operation.startswith("LOAD"):
            self._push(outside or self._names.get(name), step.growth)
        elif outside:
            self._note("store", outside, *self._pop(1))
        else:
            (self._names[name],) = self._pop(1)

    def _constant(self, value: object) -> None:
        if isinstance(value, CodeType) and _SOURCE not in value.co_varnames:
            self._nested(value, None)
        self._push(Node("constant", (), value))

    def _nested(self, code: CodeType, source: Node | None) -> Node | None:
        """Read a nested function. For a comprehension over ``source``, give its result."""
        names = {name: self._names.get(name) for name in code.co_freevars} | {_SOURCE: source}
        cells = tuple(name for name in self._cells if name in code.co_freevars)
        reader = _Reader(code, names, cells)
        nested = reader.read()
        self.operations += reader.operations
        self._found += [Node("use", n.parts) if n.kind == "return" else n for n in nested]
        returned = (node.parts[0] for node in nested if node.kind == "return")
        return _either(Node("collection", (), reader._yielded), *returned)

    def _store(self, step: Step) -> None:
        operands = self._pop(-step.growth)
        value = operands.pop(0) if step.operation.startswith("STORE") else None
        if step.operation.endswith("ATTR"):
            target = Node("attribute", (operands[0],), step.argument)
        else:
            target = Node("item", (*operands,))
        self._note("store", target, value)

    def _call(self, step: Step, is_lost: bool) -> None:
        first, second, *arguments = self._pop(1 - step.growth)
        keywords, self._keywords = self._keywords, ()
        if step.operation == "CALL_KW":
            keywords = getattr(arguments.pop(), "detail", ())
        elif step.operation == "CALL_FUNCTION_EX":
            for each in arguments:
                self._note("use", each)
            arguments = []
        if first and _is_comprehension(first):
            self._push(self._nested(first.detail, second))
            return
        if first and second:  # a decorator
            arguments.insert(0, second)
        self._found.append(call := Node("call", (first or second, *arguments), (keywords, is_lost)))
        self._push(call)

    def _collect(self, step: Step) -> None:
        (value,) = self._pop(1)
        self._note("use", value)
        if step.operation == "YIELD_VALUE":
            self._yielded.append(value)
            self._push(None)
            return
        target = self._stack[-step.argument] if len(self._stack) >= step.argument else None
        if target and target.kind == "collection":
            target.detail.append(value)

    def _other(self, step: Step) -> None:
        operation, stack = step.operation, self._stack
        if operation == "KW_NAMES":
            self._keywords = step.argument
        elif operation in ("COPY", "SWAP"):
            top = self._pop(step.argument)
            stack += [*top, top[0]] if operation == "COPY" else [top[-1], *top[1:-1], top[0]]
        elif operation == "FOR_ITER":
            (source,) = self._pop(1)
            self._found.append(element := Node("element", (source,)))
            stack += [source, element]
        elif operation in ("MAKE_FUNCTION", "SET_FUNCTION_ATTRIBUTE"):
            *operands, code = self._pop(1 - step.growth)
            for operand in operands:
                self._note("use", operand)
            self._push(code if code and _is_comprehension(code) else None)
        elif operation in ("BUILD_LIST", "BUILD_SET") and not step.argument:
            self._push(Node("collection", (), []))
        elif operation in ("LIST_APPEND", "SET_ADD", "YIELD_VALUE"):
            self._collect(step)
        elif operation in ("BUILD_SLICE", "BUILD_TUPLE", "BUILD_LIST"):
            for operand in (operands := self._pop(1 - step.growth)):
                self._note("use", operand)
            is_slice = operation == "BUILD_SLICE"  # As a key, only its type matters.
            self._push(_SLICE if is_slice else Node("display", (*operands,), ()))
        elif operation == "UNPACK_SEQUENCE":
            whole = (*self._pop(1),)
            stack += [Node("field", whole, place) for place in reversed(range(step.argument))]
        elif step.growth > 0:
            self._push(None, step.growth)
        elif operation not in ("TO_BOOL", "GET_ITER"):
            has_result = not operation.startswith(_WITHOUT_RESULT)
            is_test = step.target is not None or operation in ("UNARY_NOT", "IS_OP")
            kind = "return" if operation == "RETURN_VALUE" else "test" if is_test else "use"
            for operand in self._pop(has_result - step.growth):
                self._note(kind, operand)
            stack += [None] * has_result
