"""Translate expressions to C, in Python's order of evaluation."""

import ast
from collections.abc import Callable, Collection
from functools import partial

from devs.compiler._scope import Scope
from devs.compiler._variables import Variables
from devs.compiler._writer import array

_KINDS = {
    ast.ListComp: "a comprehension",
    ast.SetComp: "a comprehension",
    ast.DictComp: "a comprehension",
    ast.GeneratorExp: "a generator expression",
    ast.Lambda: "a lambda",
    ast.JoinedStr: "an f-string",
    ast.Set: "a set",
}
# Calls that report or use the line and module of their caller, and so need its frame.
_NEED_A_FRAME = {"warn", "debug", "info", "warning", "error", "exception", "critical", "globals"}
_NEED_A_FRAME |= {"print_stack", "stack", "namedtuple", "__import__"}


class Expressions(Variables):
    """``modules`` are the globals that hold modules or classes. That affects only the speed."""

    def __init__(self, scope: Scope, modules: Collection[str]) -> None:
        super().__init__(scope)
        self._modules = modules

    def value(self, node: ast.expr, is_operand: bool = False) -> str:
        """The node's value. An operand is only computed with, so a number can stay unboxed."""
        line = node.lineno
        if reason := self._obstacle(node):
            return self.interpret(node, reason)[0]
        match node:
            case ast.Constant():
                return self.literal(node.value, is_operand)
            case ast.Name():
                return self.load(node, is_operand)
            case ast.Attribute():
                owner = self.value(node.value)
                return self.attribute(node, owner, is_operand, owner)
            case ast.Subscript():
                owner, key = self.value(node.value), self.key(node)
                return self.result(f"item({owner}, {key}, {is_operand:d})", line, owner, key)
            case ast.BinOp():
                return self.binary(node, type(node.op).__name__, self.value(node.left, True))
            case ast.UnaryOp(op=ast.Not()):
                return self.own(f"from_truth({self.test(node)})")
            case ast.UnaryOp(op=ast.USub(), operand=ast.Constant(value=int() | float() as number)):
                return self.literal(-number, is_operand)
            case ast.UnaryOp():
                operand, operator = self.value(node.operand, True), type(node.op).__name__
                text = f"unary({self.site(line)}, {operator}, {self.peek(operand)})"
                return self.result(text, line, operand)
            case ast.Compare(ops=[ast.Is() | ast.IsNot() | ast.In() | ast.NotIn()]):
                return self.own(f"from_truth({self.test(node)})")
            case ast.Compare(ops=[_]):
                return self._comparison(node, "compare", self.result)
            case ast.Compare():
                return self.value(self._unchained(node))
            case ast.BoolOp():
                return self._first_decisive(node, is_operand)
            case ast.IfExp():
                return self._either(node, is_operand)
            case ast.NamedExpr():
                self.store(node.target, self.value(node.value))
                return self.load(node.target, is_operand)
            case ast.Call():
                return self._call(node)
        return self._display(node)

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
            case ast.Compare(ops=[_]):
                return self._comparison(node, "holds", self.status)
            case ast.Compare():
                return self.test(self._unchained(node))
        value = self.value(node, True)
        return self.status(f"truth({value})", line, value)

    def attribute(self, node: ast.Attribute, owner: str, is_operand: bool, *used: str) -> str:
        line = node.end_lineno or node.lineno
        site = self.site(line, self.scope.mangled(node.attr), is_operand=is_operand)
        found = self.result(f"attribute({site}, {owner}, {is_operand:d})", line, *used)
        return self.unboxed(found, is_operand)

    def key(self, node: ast.Subscript) -> str:
        """No operand, since a dict finds a NaN by its identity."""
        return self.value(node.slice, isinstance(node.slice, ast.Constant | ast.UnaryOp))

    def binary(self, node: ast.BinOp | ast.AugAssign, operator: str, left: str) -> str:
        right = self.value(node.right if isinstance(node, ast.BinOp) else node.value, True)
        operands = f"{self.peek(left)}, {self.peek(right)}"
        text = f"binary({self.site(node.lineno)}, {operator}, {operands})"
        return self.unboxed(self.result(text, node.lineno, left, right))

    def _obstacle(self, node: ast.expr) -> str | None:
        """Why the interpreter must evaluate this node, if it must."""
        match node:
            case ast.Call() if _needs_a_frame(node):
                return f"{ast.unparse(node.func)}(), which may look at its caller"
            case ast.Call() if any(each.arg is None for each in node.keywords):
                return "unpacking with **"
            case ast.Dict() if None in node.keys:
                return "unpacking with **"
            case ast.Call(args=items) | ast.Tuple(elts=items) | ast.List(elts=items):
                is_starred = any(isinstance(each, ast.Starred) for each in items)
                return "unpacking with *" if is_starred else None
            case (
                ast.Constant() | ast.Name() | ast.Attribute() | ast.Subscript() | ast.Slice()
                | ast.BinOp() | ast.UnaryOp() | ast.Compare() | ast.BoolOp() | ast.IfExp()
                | ast.NamedExpr() | ast.Dict()
            ):  # fmt: skip
                return None
        return _KINDS.get(type(node), "this kind of expression")

    def _comparison(self, node: ast.Compare, function: str, emit: Callable[..., str]) -> str:
        left, right = self.value(node.left, True), self.value(node.comparators[0], True)
        site, relation = self.site(node.lineno), type(node.ops[0]).__name__
        text = f"{function}({site}, {relation}, {self.peek(left)}, {self.peek(right)})"
        return emit(text, node.lineno, left, right)

    def _unchained(self, node: ast.Compare) -> ast.expr:
        """``a < b < c`` as ``a < (hidden := b) and hidden < c``."""
        here = partial(ast.copy_location, old_node=node)
        name = self.hidden()
        middle = here(ast.NamedExpr(here(ast.Name(name, ast.Store())), node.comparators[0]))
        first = ast.Compare(node.left, node.ops[:1], [middle])
        rest = ast.Compare(here(ast.Name(name, ast.Load())), node.ops[1:], node.comparators[1:])
        return here(ast.BoolOp(ast.And(), [here(first), here(rest)]))

    def _container(self, node: ast.expr) -> str:
        """The right side of ``in``. As in Python, one that holds only constants is built once."""
        if isinstance(node, ast.Set | ast.List):
            constants = [each.value for each in node.elts if isinstance(each, ast.Constant)]
            if len(constants) == len(node.elts):
                kind = frozenset if isinstance(node, ast.Set) else tuple
                return self.literal(kind(constants), False)
        return self.value(node)

    def _first_decisive(self, node: ast.BoolOp, is_operand: bool) -> str:
        result, end = self.variable(), self.label()
        for each in node.values:
            self.add(f"{result} = {self.hand_on(self.value(each, is_operand))};")
            self.owned.append(result)
            if each is not node.values[-1]:
                truth = self.status(f"truth({result})", node.lineno)
                self.add(f"if ({'' if isinstance(node.op, ast.Or) else '!'}{truth}) goto {end};")
                self.drop(result)
        self.add(f"{end}:;")
        return result

    def _either(self, node: ast.IfExp, is_operand: bool) -> str:
        result = self.variable()
        for opening, branch in (f"if ({self.test(node.test)})", node.body), ("else", node.orelse):
            with self.block(opening):
                self.add(f"{result} = {self.hand_on(self.value(branch, is_operand))};")
        self.owned.append(result)
        return result

    def _display(self, node: ast.expr) -> str:
        """A tuple, list, dict or slice."""
        parts: list[ast.expr | None]
        match node:
            case ast.Tuple(elts=items) | ast.List(elts=items):
                constants = [each.value for each in items if isinstance(each, ast.Constant)]
                if isinstance(node, ast.Tuple) and len(constants) == len(items):
                    return self.literal(tuple(constants), False)
                parts = [*items]
            case ast.Dict():
                parts = [each for pair in zip(node.keys, node.values, strict=True) for each in pair]
            case ast.Slice():
                parts = [node.lower, node.upper, node.step]
        values = [self.value(each) if each else self.literal(None, False) for each in parts]
        text = f"runtime->build(&Py{type(node).__name__}_Type, {len(values)}, {array(values)})"
        return self.result(text, node.lineno, *values)

    def _call(self, node: ast.Call) -> str:
        function = node.func
        if self.scope.is_bare_super(node):
            node = ast.copy_location(ast.Call(function, self.scope.super_arguments(node), []), node)
        if not isinstance(function, ast.Attribute) or self._is_module(function.value):
            site, callee = self.site(node.lineno, call=node), self.value(function)
            values = self._arguments(node)
            text = f"call({site}, {callee}, {array(values)})"
            return self.result(text, node.lineno, callee, *values)
        line = function.end_lineno or node.lineno
        site = self.site(line, self.scope.mangled(function.attr), node)
        if self.scope.is_bare_super(function.value):
            base, owner = map(self.value, self.scope.super_arguments(node))
            found = self.result(f"runtime->inherited({site}, {base}, {owner})", line, base)
        else:
            owner = self.value(function.value)
            found = self.result(f"method({site}, {owner})", line)
        values = [owner, *self._arguments(node)]
        return self.result(f"call_method({site}, {found}, {array(values)})", line, found, *values)

    def _is_module(self, node: ast.expr) -> bool:
        return isinstance(node, ast.Name) and node.id in self._modules and self.scope.is_global(node)

    def _arguments(self, node: ast.Call) -> list[str]:
        return [self.value(each) for each in (*node.args, *(each.value for each in node.keywords))]


def _needs_a_frame(call: ast.Call) -> bool:
    match call.func:
        case ast.Attribute(value=ast.Name(id="self" | "math" | "np")):
            return False
        case ast.Attribute(attr="log"):
            return len(call.args) > 1
        case ast.Name(id=name) | ast.Attribute(attr=name):
            return name in _NEED_A_FRAME
    return False
