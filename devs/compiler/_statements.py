"""Translate statements to C."""

import ast
import sys
from collections.abc import Collection
from typing import NamedTuple

from devs.compiler._expressions import Expressions
from devs.compiler._pieces import BREAK, CONTINUE
from devs.compiler._scope import Scope

_KINDS = {
    ast.Try: "a try statement",
    ast.TryStar: "a try statement",
    ast.With: "a with statement",
    ast.Match: "a match statement",
    ast.FunctionDef: "an inner function",
    ast.ClassDef: "an inner class",
    ast.Import: "an import",
    ast.ImportFrom: "an import",
    ast.Delete: "a del statement",
    ast.Raise: "",  # which is rare, and so not worth a report
}


class _Loop(NamedTuple):
    """The labels that ``continue`` and ``break`` go to."""

    again: str
    end: str


class Statements(Expressions):
    """No temporary lives from one statement to the next, so a jump has nothing to drop."""

    def __init__(self, scope: Scope, modules: Collection[str]) -> None:
        super().__init__(scope, modules)
        self.iterations: list[str] = []
        self._loops: list[_Loop] = []

    def statements(self, nodes: list[ast.stmt]) -> None:
        for node in nodes:
            self._statement(node)
            assert not self.owned

    def _statement(self, node: ast.stmt) -> None:
        match node:
            case ast.Pass() | ast.Global() | ast.Nonlocal() | ast.Expr(value=ast.Constant()):
                pass
            case ast.AnnAssign(target=ast.Name(), value=None):
                pass
            case ast.Assert() if sys.flags.optimize:
                pass
            case ast.Expr():
                self.drop(self.value(node.value))
            case ast.Assign(targets=targets) if not any(map(_has_star, targets)):
                self._assign_all(targets, node.value)
            case ast.AnnAssign(value=ast.expr() as value):
                self._assign_all([node.target], value)
            case ast.AugAssign():
                self._update(node)
            case ast.Return():
                result = self.value(node.value) if node.value else self.literal(None, False)
                self.add(f"result = {self.hand_on(result)}; goto done;")
            case ast.If():
                with self.block(f"if ({self.test(node.test)})"):
                    self.statements(node.body)
                with self.block("else"):
                    self.statements(node.orelse)
            case ast.Assert():
                failed = ast.copy_location(ast.Constant(False), node.test)
                with self.block(f"if (UNLIKELY(!{self.test(node.test)}))"):
                    self._interpret(ast.copy_location(ast.Assert(failed, node.msg), node), "")
            case ast.While():
                self._loop(node, None)
            # Python iterates over a set of constants in an order of its own.
            case ast.For() if not _has_star(node.target) and not isinstance(node.iter, ast.Set):
                self._loop(node, self._start(node.iter))
            case ast.Break():
                self.add(f"goto {self._loops[-1].end};")
            case ast.Continue():
                self.add(f"goto {self._loops[-1].again};")
            case _:
                self._interpret(node, _KINDS.get(type(node), "this kind of statement"))

    def _interpret(self, node: ast.stmt, reason: str) -> None:
        signal, piece = self.interpret(node, reason)
        leave = f"drop({signal}); goto"
        if ast.Break in piece.exits:
            self.add(f"if ({signal}.object == Py_{BREAK}) {{ {leave} {self._loops[-1].end}; }}")
        if ast.Continue in piece.exits:
            self.add(f"if ({signal}.object == Py_{CONTINUE}) {{ {leave} {self._loops[-1].again}; }}")
        if ast.Return in piece.exits:
            with self.block(f"if ({signal}.object != Py_None)"):
                self.add(f"result = fetch(PyTuple_GET_ITEM({signal}.object, 0), 0); {leave} done;")
        self.drop(signal)

    def _assign_all(self, targets: list[ast.expr], source: ast.expr) -> None:
        match targets, source:
            case [ast.Tuple(elts=places)], ast.Tuple(elts=parts) if (
                len(places) == len(parts) and not _has_star(source)
            ):
                values = [self.own(self.hand_on(self.value(part))) for part in parts]
                for place, value in zip(places, values, strict=True):
                    self._assign(place, value)
            case [target], _:
                self._assign(target, self.value(source))
            case _:
                value = self.result(f"named({self.hand_on(self.value(source))})", source.lineno)
                for target in targets:
                    self._assign(target, self.own(f"keep({value})"))
                self.drop(value)

    def _assign(self, target: ast.expr, value: str) -> None:
        """Assign a value, and use it up."""
        match target:
            case ast.Name():
                self.store(target, value)
            case ast.Attribute():
                self._set_attribute(target, self.value(target.value), value)
            case ast.Subscript():
                owner, key = self.value(target.value), self.key(target)
                self.status(f"set_item({owner}, {key}, {value})", target.lineno, owner, key, value)
            case ast.Tuple(elts=places) | ast.List(elts=places):
                items = self.variable(f"struct {{ Value at[{len(places) + 1}]; }}")
                text = f"runtime->unpack({value}, {len(places)}, {items}.at)"
                self.status(text, target.lineno, value)
                values = [self.own(f"{items}.at[{index}]") for index in range(len(places))]
                for place, item in zip(places, values, strict=True):
                    self._assign(place, item)

    def _set_attribute(self, target: ast.Attribute, owner: str, value: str) -> None:
        line = target.end_lineno or target.lineno
        site = self.site(line, self.scope.mangled(target.attr))
        self.status(f"set_attribute({site}, {owner}, {value})", line, owner, value)

    def _update(self, node: ast.AugAssign) -> None:
        target, operator = node.target, f"{type(node.op).__name__} | IN_PLACE"
        if isinstance(target, ast.Name):
            self.store(target, self.binary(node, operator, self.load(target, True)))
            return
        owner = self.value(target.value)
        if isinstance(target, ast.Attribute):
            value = self.binary(node, operator, self.attribute(target, owner, True))
            self._set_attribute(target, owner, value)
            return
        key = self.key(target)
        value = self.binary(node, operator, self.result(f"item({owner}, {key}, 1)", target.lineno))
        self.status(f"set_item({owner}, {key}, {value})", target.lineno, owner, key, value)

    def _start(self, source: ast.expr) -> str:
        """Start an iteration, and return its C variable."""
        iteration, line = self.variable("Loop", "{NULL}"), source.lineno
        self.iterations.append(iteration)
        match source:
            case ast.Call(func=ast.Name(id="range"), keywords=[]) if (
                1 <= len(source.args) <= 3 and not any(map(_has_star, source.args))
            ):
                callee = self.value(source.func)
                given = [self.value(each, True) for each in source.args]
                bounds = ["from_integer(0)"] * (len(given) == 1) + given + ["from_integer(1)"]
                peeked = ", ".join(map(self.peek, bounds[:3]))
                with self.block(f"if (!start_range(&{iteration}, {callee}, {peeked}))"):
                    site = self.site(line, call=source)
                    text = f"runtime->call({site}, {callee}, (Value[]){{{', '.join(given)}}})"
                    values = self.result(text, line)
                    self.status(f"start_loop(&{iteration}, {values})", line, values)
                self.drop(callee, *given)
            case _:
                values = self.value(source)
                self.status(f"start_loop(&{iteration}, {values})", line, values)
        return iteration

    def _loop(self, node: ast.For | ast.While, iteration: str | None) -> None:
        loop, exhausted, after = _Loop(self.label(), self.label()), self.label(), self.label()
        ending = f"end_loop(&{iteration});" if iteration else ""
        self.add(f"{loop.again}:;")
        self.fail_if("take_turn(routine)", node.lineno)
        if isinstance(node, ast.While):
            self.add(f"if (!{self.test(node.test)}) goto {exhausted};")
        else:
            value = self.variable()
            more = self.status(f"next_value(&{iteration}, &{value})", node.lineno)
            self.add(f"if (!{more}) goto {exhausted};")
            self._assign(node.target, self.own(value))
        self._loops.append(loop)
        self.statements(node.body)
        self._loops.pop()
        self.add(f"goto {loop.again};")
        self.add(f"{loop.end}: {ending} goto {after};")
        self.add(f"{exhausted}:; {ending}")
        self.statements(node.orelse)
        self.add(f"{after}:;")


def _has_star(node: ast.expr) -> bool:
    return any(isinstance(each, ast.Starred) for each in ast.walk(node))
