"""Translate expressions to C, in Python's order of evaluation."""

import ast
import copy
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import TypeVar

from devs.compiler._guesses import Guesses, Held, as_value, c_name
from devs.compiler._obstacles import obstacle_in
from devs.compiler._writer import array

_Node = TypeVar("_Node", bound=ast.expr)


class Update(ast.BinOp):
    """The operation of an augmented assignment, which an object may do in place."""


class Expressions(Guesses):
    """What can be guessed is tried so first. The runtime's way follows, for a miss."""

    may_guess = True

    def value(self, node: ast.expr) -> str:
        match node:
            case Held():
                return node.text
            case ast.Constant():
                return f"from_object({self.literal(node.value)})"
            case ast.Name() if not self.scope.is_global(node):
                return self.load(node)
        if reason := obstacle_in(node):
            return self.interpret(node, reason)[0]
        if not self.may_guess or self.operands(node) is None:
            return self._in_full(node)
        result = self.variable()
        with self.prepared(node) as ready, self.guessing() as missed:
            guess = self.guess(ready)
            self.add(f"{result} = keep({as_value(guess)});")
            missed()
            self.add(f"{result} = {self.hand_on(self._in_full(ready))};")
        if guess.kind == "PyObject *" and not isinstance(node, ast.Compare):
            self.add(f"ASSUME(is_object({result}));")
        self.owned.append(result)
        return result

    def test(self, node: ast.expr) -> str:
        """The node's truth, as a C int that no later code changes."""
        line = node.lineno
        match node:
            case ast.UnaryOp(op=ast.Not()):
                return f"!{self.test(node.operand)}"
            case ast.BoolOp():
                truth, end = self.variable("int"), self.label()
                decided = truth if isinstance(node.op, ast.Or) else f"!{truth}"
                for each in node.values:
                    self.add(f"{truth} = {self.test(each)};")
                    self.add(f"if ({decided}) goto {end};")
                self.add(f"{end}:;")
                return truth
            case ast.Compare(ops=[ast.Is() | ast.IsNot() as relation], comparators=[other]):
                left, right = self.value(node.left), self.value(other)
                same = self.status(f"is_same({left}, {right})", line, left, right)
                return same if isinstance(relation, ast.Is) else f"!{same}"
            case ast.Compare(ops=[ast.In() | ast.NotIn() as relation], comparators=[other]):
                item, items = self.value(node.left), self._container(other)
                found = self.status(f"runtime->contains({items}, {item})", line, item, items)
                return found if isinstance(relation, ast.In) else f"!{found}"
            case ast.Compare(ops=[_, _, *_]):
                return self.test(self._unchained(node))
        return self._truth(node)

    @contextmanager
    def guessing(self) -> Iterator[Callable[[], None]]:
        """The ``with`` block adds a guess, calls what this yields, and adds the code for a miss."""
        self.miss, end = self.label(), self.label()

        def missed() -> None:
            self.add(f"goto {end};\n{self.miss}:;")
            self.may_guess = False

        yield missed
        self.may_guess = True
        self.add(f"{end}:;")

    @contextmanager
    def holding(self, *nodes: ast.expr) -> Iterator[list[ast.expr]]:
        """Evaluate these in turn, and keep their values until the ``with`` block ends."""
        values = [self.value(node) for node in nodes]
        # In brackets, each counts as borrowed.
        yield [Held.of(f"({v})", node, node) for v, node in zip(values, nodes, strict=True)]
        self.drop(*values)

    @contextmanager
    def prepared(self, node: ast.expr, whole: bool = False) -> Iterator[ast.expr]:
        """The node as a guess can take it: with its impure parts held, or else the ``whole``."""
        operands = self.operands(node)
        if operands is None or whole:
            with self.holding(node) as (held,):
                yield held
        elif self.is_pure(node):
            yield node
        else:
            with self.holding(*operands) as held:
                yield with_parts(node, dict(zip(operands, held, strict=True)))

    def _truth(self, node: ast.expr) -> str:
        if not self.may_guess:
            value = self.value(node)
            return self.status(f"runtime->truth({value})", node.lineno, value)
        truth = self.variable("int")
        with self.prepared(node) as ready, self.guessing() as missed:
            self.add(f"{truth} = {self.guess_truth(ready)};")
            missed()
            self.add(f"{truth} = {self._truth(ready)};")
        return truth

    def _in_full(self, node: ast.expr) -> str:
        """An operation as the runtime does it."""
        match node:
            case ast.Name():
                return self.result(f"runtime->global({self.site(node)})", node.lineno)
            case ast.Attribute():
                return self._operation(node, "attribute", [self.site(node)], node.value)
            case ast.Subscript():
                return self._operation(node, "item", [], node.value, node.slice)
            case ast.BinOp():
                operator = c_name(node.op) + " | IN_PLACE" * isinstance(node, Update)
                return self._operation(
                    node, "binary", [self.site(node), operator], node.left, node.right
                )
            case ast.UnaryOp(op=ast.Not()):
                return self.own(f"from_truth({self.test(node)})")
            case ast.UnaryOp():
                operator = c_name(node.op)
                return self._operation(node, "unary", [self.site(node), operator], node.operand)
            case ast.Compare(ops=[ast.Is() | ast.IsNot() | ast.In() | ast.NotIn()]):
                return self.own(f"from_truth({self.test(node)})")
            case ast.Compare(ops=[relation], comparators=[right]):
                first = [self.site(node), c_name(relation)]
                return self._operation(node, "compare", first, node.left, right)
            case ast.Compare():
                return self.value(self._unchained(node))
            case ast.BoolOp():
                return self._first_decisive(node)
            case ast.IfExp():
                return self._either(node)
            case ast.NamedExpr():
                value = self.named(self.value(node.value), node.lineno)
                self.store(node.target, f"({value})")
                return value
            case ast.Call():
                return self._call(node)
        return self._display(node)

    def _operation(self, node: ast.expr, name: str, first: list[str], *operands: ast.expr) -> str:
        values = list(map(self.value, operands))
        text = f"runtime->{name}({', '.join(first + values)})"
        return self.result(text, self.line_of(node), *values)

    def _unchained(self, node: ast.Compare) -> ast.expr:
        """``a < b < c`` as ``a < (hidden := b) and hidden < c``, or as ``a < b and b < c``."""
        here = partial(ast.copy_location, old_node=node)
        middle = again = node.comparators[0]
        is_fixed = isinstance(middle, ast.Name) and not self.scope.has_walrus
        if not (is_fixed and self.scope.is_plain_local(middle)):
            name = self.hidden()
            middle = here(ast.NamedExpr(here(ast.Name(name, ast.Store())), middle))
            again = here(ast.Name(name, ast.Load()))
        first = ast.Compare(node.left, node.ops[:1], [middle])
        rest = ast.Compare(again, node.ops[1:], node.comparators[1:])
        return here(ast.BoolOp(ast.And(), [here(first), here(rest)]))

    def _container(self, node: ast.expr) -> str:
        """The right side of ``in``. As in Python, one that holds only constants is built once."""
        if isinstance(node, ast.Set | ast.List) and (constants := _constants(node.elts)):
            kind = frozenset if isinstance(node, ast.Set) else tuple
            return f"from_object({self.literal(kind(constants))})"
        return self.value(node)

    def _first_decisive(self, node: ast.BoolOp) -> str:
        result, end = self.variable(), self.label()
        for each in node.values:
            self.add(f"{result} = {self.hand_on(self.value(each))};")
            self.owned.append(result)
            if each is not node.values[-1]:
                truth = self._truth(Held.of(f"({result})", None, node))
                self.add(f"if ({'' if isinstance(node.op, ast.Or) else '!'}{truth}) goto {end};")
                self.drop(result)
        self.add(f"{end}:;")
        return result

    def _either(self, node: ast.IfExp) -> str:
        result = self.variable()
        for opening, branch in (f"if ({self.test(node.test)})", node.body), ("else", node.orelse):
            with self.block(opening):
                self.add(f"{result} = {self.hand_on(self.value(branch))};")
        self.owned.append(result)
        return result

    def _display(self, node: ast.expr) -> str:
        """A tuple, list, dict or slice."""
        parts: list[ast.expr | None]
        match node:
            case ast.Tuple(elts=items) | ast.List(elts=items):
                constants = _constants(items)
                if constants is not None and isinstance(node, ast.Tuple):
                    return f"from_object({self.literal(constants)})"
                if constants:
                    return self.result(
                        f"from_object(PySequence_List({self.literal(constants)}))", node.lineno
                    )
                parts = [*items]
            case ast.Dict():
                parts = [each for pair in zip(node.keys, node.values, strict=True) for each in pair]
                if constants := _constants(parts):
                    table = self.literal(dict(zip(constants[::2], constants[1::2], strict=True)))
                    return self.result(f"from_object(PyDict_Copy({table}))", node.lineno)
            case ast.Slice():
                parts = [node.lower, node.upper, node.step]
        values = [self.value(each or ast.Constant(None)) for each in parts]
        text = f"runtime->build(&Py{type(node).__name__}_Type, {len(values)}, {array(values)})"
        return self.result(text, node.lineno, *values)

    def _call(self, node: ast.Call) -> str:
        function = node.func
        if self.scope.is_bare_super(node):
            node = ast.copy_location(ast.Call(function, self.scope.super_arguments(node), []), node)
        site, line = self.site(node), self.line_of(node)
        if not isinstance(function, ast.Attribute) or self.scope.is_module(function.value):
            callee, values = self.value(function), self._arguments(node)
            way = "call" if self.may_guess else "runtime->call"
            return self.result(f"{way}({site}, {callee}, {array(values)})", line, callee, *values)
        if self.scope.is_bare_super(function.value):
            base, owner = map(self.value, self.scope.super_arguments(node))
            found = self.result(f"runtime->inherited({site}, {base}, {owner})", line, base)
        else:
            owner = self.value(function.value)
            found = self.result(f"method({site}, {owner})", line)
        values = [owner, *self._arguments(node)]
        return self.result(f"call_method({site}, {found}, {array(values)})", line, found, *values)

    def _arguments(self, node: ast.Call) -> list[str]:
        return [self.value(each) for each in (*node.args, *(each.value for each in node.keywords))]


def _constants(nodes: Sequence[ast.expr | None]) -> tuple[object, ...] | None:
    """Their values, if each is a constant, a negative number or a tuple of such."""
    values: list[object] = []
    for node in nodes:
        match node:
            case ast.Constant():
                values.append(node.value)
            case ast.UnaryOp(op=ast.USub(), operand=ast.Constant(value=int() | float() as number)):
                values.append(-number)
            case ast.Tuple() if (inner := _constants(node.elts)) is not None:
                values.append(inner)
            case _:
                return None
    return tuple(values)


def with_parts(node: _Node, parts: dict[ast.expr, ast.expr]) -> _Node:
    """A copy of a node, with some of its children replaced."""
    changed = copy.copy(node)
    for name, field in ast.iter_fields(node):
        if isinstance(field, list):
            setattr(changed, name, [parts.get(each, each) for each in field])
        elif isinstance(field, ast.expr):
            setattr(changed, name, parts.get(field, field))
    return changed
