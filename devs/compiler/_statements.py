"""Translate statements to C."""

import ast
import sys
from contextlib import ExitStack
from typing import NamedTuple

from devs.compiler._expressions import Expressions, Update, with_parts
from devs.compiler._guesses import Held
from devs.compiler._obstacles import has_star, kind_of
from devs.compiler._pieces import BREAK, CONTINUE
from devs.compiler._scope import Scope


class _Loop(NamedTuple):
    """The labels that ``continue`` and ``break`` go to."""

    again: str
    end: str


class Statements(Expressions):
    """No temporary lives from one statement to the next, so a jump has nothing to drop."""

    def __init__(self, scope: Scope) -> None:
        super().__init__(scope)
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
            case ast.Assign(targets=targets) if not any(map(has_star, targets)):
                self._assign_all(targets, node.value)
            case ast.AnnAssign(value=ast.expr() as value):
                self._assign_all([node.target], value)
            case ast.AugAssign():
                self._update(node)
            case ast.Return():
                result = self.value(node.value or ast.Constant(None))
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
            case ast.For() if not has_star(node.target) and not isinstance(node.iter, ast.Set):
                self._loop(node, self._start(node.iter))
            case ast.Break():
                self.add(f"goto {self._loops[-1].end};")
            case ast.Continue():
                self.add(f"goto {self._loops[-1].again};")
            case _:
                self._interpret(node, kind_of(node))

    def _interpret(self, node: ast.stmt, reason: str) -> None:
        signal, piece = self.interpret(node, reason)
        leave = f"drop({signal}); goto"
        if ast.Break in piece.exits:
            self.add(f"if ({signal}.object == Py_{BREAK}) {{ {leave} {self._loops[-1].end}; }}")
        if ast.Continue in piece.exits:
            self.add(
                f"if ({signal}.object == Py_{CONTINUE}) {{ {leave} {self._loops[-1].again}; }}"
            )
        if ast.Return in piece.exits:
            with self.block(f"if ({signal}.object != Py_None)"):
                self.add(f"result = owned(PyTuple_GET_ITEM({signal}.object, 0)); {leave} done;")
        self.drop(signal)

    def _assign_all(self, targets: list[ast.expr], source: ast.expr) -> None:
        match targets, source:
            case [ast.Tuple(elts=places)], ast.Tuple(elts=parts) if len(places) == len(
                parts
            ) and not has_star(source):
                self._assign_each(places, [self.own(self.hand_on(self.value(p))) for p in parts])
            case [target], _:
                self._assign(target, source)
            case _:
                value = self.named(self.value(source), source.lineno)
                for target in targets:
                    self._assign(target, Held.of(f"({value})", None, target))
                self.drop(value)

    def _assign_each(self, targets: list[ast.expr], values: list[str]) -> None:
        """Assign values that are owned, and use them up."""
        for target, value in zip(targets, values, strict=True):
            if isinstance(target, ast.Name):
                self.store(target, value)
            else:
                self._assign(target, Held.of(f"({value})", None, target))
                self.drop(value)

    def _assign(self, target: ast.expr, source: ast.expr) -> None:
        if isinstance(target, ast.Name):
            self.store(target, self.value(source))
        elif isinstance(target, ast.Tuple | ast.List):
            count, value = len(target.elts), self.value(source)
            items = self.variable(f"struct {{ Value at[{count + 1}]; }}")
            self.status(f"runtime->unpack({value}, {count}, {items}.at)", target.lineno, value)
            self._assign_each(target.elts, [self.own(f"{items}.at[{n}]") for n in range(count)])
        elif not self.may_guess:
            self._set(target, source)
        elif all(map(self.is_pure, _parts(target))):
            # Only a list's item is guessed, and a dict's must not make the source miss too.
            is_item = isinstance(target, ast.Subscript)
            with self.prepared(source, whole=is_item) as ready, self.guessing() as missed:
                self._guess_set(target, ready)
                missed()
                self._set(target, ready)
        else:
            with self.holding(source, *_parts(target)) as (first, *held):
                self._assign(
                    with_parts(target, dict(zip(_parts(target), held, strict=True))), first
                )

    def _guess_set(self, target: ast.expr, source: ast.expr) -> None:
        value, owner = self.guess_value(source), self.guess_object(_parts(target)[0])
        if isinstance(target, ast.Subscript):
            self.expect(f"guess_put(list_place({owner}, {self.guess_key(target.slice)}), {value})")
        elif isinstance(target, ast.Attribute):
            self.expect(f"guess_store({self.site(target)}, {owner}, {self.way(target)}, {value})")

    def _set(self, target: ast.expr, source: ast.expr) -> None:
        value, *parts = map(self.value, (source, *_parts(target)))
        if isinstance(target, ast.Subscript):
            text = f"runtime->set_item({parts[0]}, {parts[1]}, {value})"
        else:
            text = f"runtime->set_attribute({self.site(target)}, {parts[0]}, {value})"
        self.status(text, self.line_of(target), *parts, value)

    def _update(self, node: ast.AugAssign) -> None:
        """``a.b += c`` is ``a.b = a.b + c``, but that ``a`` is evaluated once."""
        parts, load = _parts(node.target), with_parts(node.target, {})
        update = ast.copy_location(Update(load, node.op, node.value), node)
        with ExitStack() as stack:
            if isinstance(load, ast.Attribute) and self.is_pure(update):
                missed = stack.enter_context(self.guessing())
                self._guess_set(node.target, update)
                missed()
            places = dict(zip(parts, stack.enter_context(self.holding(*parts)), strict=True))
            update = with_parts(update, {load: with_parts(load, places)})
            self._assign(with_parts(node.target, places), update)

    def _start(self, source: ast.expr) -> str:
        """Start an iteration, and return its C variable."""
        iteration, line = self.variable("Loop", "{NULL}"), source.lineno
        self.iterations.append(iteration)
        match source:
            case ast.Call(func=ast.Name(id="range"), keywords=[]) if 1 <= len(
                source.args
            ) <= 3 and not any(map(has_star, source.args)):
                callee = self.value(source.func)
                given = list(map(self.value, source.args))
                bounds = ["from_integer(0)"] * (len(given) == 1) + given + ["from_integer(1)"]
                peeked = ", ".join(f"peek({each})" for each in bounds[:3])
                with self.block(f"if (!start_range(&{iteration}, {callee}, {peeked}))"):
                    site = self.site(source)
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
            self._assign_each([node.target], [self.own(value)])
        self._loops.append(loop)
        self.statements(node.body)
        self._loops.pop()
        self.add(f"goto {loop.again};")
        self.add(f"{loop.end}: {ending} goto {after};")
        self.add(f"{exhausted}:; {ending}")
        self.statements(node.orelse)
        self.add(f"{after}:;")


def _parts(target: ast.expr) -> list[ast.expr]:
    """What must be evaluated to find the place that a target names."""
    if isinstance(target, ast.Subscript):
        return [target.value, target.slice]
    return [target.value] if isinstance(target, ast.Attribute) else []
