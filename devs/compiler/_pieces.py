"""Pieces: the expressions and statements of a compiled function that the interpreter runs.

A piece becomes a function without parameters, with the user's file, name and lines. It shares the
variables of the compiled function through cells, as a closure would. A piece made of a statement
returns None at its end, ``BREAK`` or ``CONTINUE`` for a loop around it, or ``(value,)`` to return.
"""

import ast
import copy
from types import CodeType
from typing import Any, NamedTuple

from devs.compiler._scope import Scope
from devs.compiler._source import Untranslatable, compiled, nested_codes

BREAK, CONTINUE = True, False


class Piece(NamedTuple):
    """A piece's code, the variables that it may assign, and the ways in which it may leave."""

    code: CodeType
    assigned: set[str]
    exits: set[type[ast.stmt]]


def piece_of(node: ast.expr | ast.stmt, scope: Scope) -> Piece:
    rewriter = _Rewriter(scope)
    body = rewriter.visit(copy.deepcopy(node))
    if isinstance(node, ast.expr):
        body = ast.copy_location(ast.Return(body), node)
    try:
        alone = _compile([body], node, scope, set())
        assigned = {*alone.co_varnames, *alone.co_cellvars} & {*scope.locals, *scope.free}
        return Piece(_compile([body], node, scope, assigned), assigned, rewriter.exits)
    except SyntaxError as error:
        raise Untranslatable(f"line {node.lineno} cannot be run on its own: {error.msg}") from None


def _compile(
    body: list[ast.stmt], place: ast.expr | ast.stmt, scope: Scope, shared: set[str]
) -> CodeType:
    """Compile ``def function(variables): def piece(): body``, and return the inner code."""
    code = scope.code
    lines = [
        f"def function({', '.join(sorted({*scope.locals, *scope.free}))}):",
        " def piece():",
        f"  global {', '.join(scope.declared_globals)}" if scope.declared_globals else "",
        f"  nonlocal {', '.join(sorted(shared))}" if shared else "",
        "  pass",
    ]
    if scope.owner is not None:
        lines = [f"class {scope.owner}:", *[f" {line}" for line in lines]]
    module = ast.parse("\n".join(lines))
    for each in ast.walk(module):
        ast.copy_location(each, place)
    *_, inner = (each for each in ast.walk(module) if isinstance(each, ast.FunctionDef))
    inner.body += body
    whole = compiled(ast.fix_missing_locations(module), code.co_filename, code.co_flags)
    _, piece, *_ = list(nested_codes(whole))[1 if scope.owner is None else 2 :]
    return _renamed(piece, piece.co_qualname, code.co_qualname).replace(co_name=code.co_name)


def _renamed(code: CodeType, old: str, new: str) -> CodeType:
    """Give what a piece defines the qualified names that it has in the plain function."""

    def rename(item: Any) -> Any:
        if isinstance(item, CodeType):
            return _renamed(item, old, new)
        return new + item[len(old) :] if isinstance(item, str) and item.startswith(old) else item

    constants = tuple(map(rename, code.co_consts))
    return code.replace(co_qualname=rename(code.co_qualname), co_consts=constants)


class _Rewriter(ast.NodeTransformer):
    """Turns each way out of a piece into a ``return``, and spells out ``super()``."""

    def __init__(self, scope: Scope) -> None:
        self.exits: set[type[ast.stmt]] = set()
        self._scope = scope
        self._loops = 0

    def visit(self, node: ast.AST) -> Any:
        match node:
            case ast.FunctionDef() | ast.AsyncFunctionDef() | ast.ClassDef() | ast.Lambda():
                return node
            case ast.Global() | ast.Nonlocal():
                return ast.copy_location(ast.Pass(), node)
            case ast.For() | ast.While():
                orelse, node.orelse = [self.visit(each) for each in node.orelse], []
                self._loops += 1
                self.generic_visit(node)
                self._loops -= 1
                node.orelse = orelse
                return node
            case ast.Break() | ast.Continue() if not self._loops:
                signal = BREAK if isinstance(node, ast.Break) else CONTINUE
                return self._leave(node, ast.Constant(signal))
            case ast.Return():
                value = self.visit(node.value or ast.Constant(None))
                return self._leave(node, ast.Tuple([value], ast.Load()))
            case ast.AnnAssign(target=ast.Name(), value=None):
                return ast.copy_location(ast.Pass(), node)
            case ast.AnnAssign(value=ast.expr() as value):  # Python refuses one on a nonlocal
                return self.visit(ast.copy_location(ast.Assign([node.target], value), node))
            case ast.Call() if self._scope.is_bare_super(node):
                node.args = self._scope.super_arguments(node)
        return self.generic_visit(node)

    def _leave(self, node: ast.stmt, result: ast.expr) -> ast.stmt:
        self.exits.add(type(node))
        return ast.copy_location(ast.Return(result), node)
