"""The variables of a function, as Python's own compiler has sorted them."""

import ast
import dis
import inspect
from collections.abc import Iterator
from types import CodeType

from devs.compiler._reach import Reached
from devs.compiler._runtime import PARAMETER_LIMIT
from devs.compiler._source import Untranslatable, nested_codes

# Calls that look at the variables of their caller, which a compiled function does not show.
_READ_THE_FRAME = {"locals", "eval", "exec", "breakpoint", "_getframe", "currentframe", "set_trace"}
_READ_THE_FRAME |= {"query"}  # pandas, for @name
_SUSPENDS = inspect.CO_GENERATOR | inspect.CO_COROUTINE | inspect.CO_ASYNC_GENERATOR


class Scope:
    """A function's tree and its mangled names. ``cells`` are the locals that closures share."""

    def __init__(self, function: Reached) -> None:
        code, source = function.code, function.source
        self.hints, self.keeps_identity = function.hints, function.keeps_identity
        self.hidden: set[str] = set()
        self.code, self.owner, self.tree = code, source.owner, source.tree()
        self.mangled = source.mangled
        nodes = [node for statement in self.tree.body for node in ast.walk(statement)]
        _require_plain(code, nodes)
        # From Python 3.12, the variables of comprehensions are listed among the function's own.
        used = _globals_of(code)
        self.locals = [
            n for n in dict.fromkeys(code.co_varnames + code.co_cellvars) if n not in used
        ]
        self.parameters = code.co_varnames[: code.co_argcount]
        self.free = code.co_freevars
        # A closure can have a copy of a parameter that never changes, as ``self``.
        changed = {
            op.argval
            for inner in nested_codes(code)
            for op in dis.get_instructions(inner)
            if op.opname in ("STORE_DEREF", "DELETE_DEREF")
        }
        fixed = set(self.parameters) - changed
        self.cells = [name for name in code.co_cellvars if name in set(self.locals) - fixed]
        if set(self.locals) & set(self.free):
            raise Untranslatable("a comprehension hides a variable of an enclosing function")
        if any(_globals_of(inner).intersection(self.locals) for inner in nested_codes(code)):
            raise Untranslatable("an inner function uses a global with the name of a variable")
        self.declared_globals = sorted(set(map(self.mangled, _declared_globals(self.tree))))
        deleted = {op.argval for op in dis.get_instructions(code) if op.opname == "DELETE_FAST"}
        self.always_bound = fixed - deleted
        self.has_walrus = any(isinstance(node, ast.NamedExpr) for node in nodes)

    def is_global(self, node: ast.expr) -> bool:
        own = *self.locals, *self.free, *self.hidden
        return isinstance(node, ast.Name) and self.mangled(node.id) not in own

    def is_plain_local(self, node: ast.expr) -> bool:
        name = self.mangled(node.id) if isinstance(node, ast.Name) else None
        return name in self.locals and name not in self.cells

    def is_module(self, node: ast.expr) -> bool:
        """Whether this was a module or a class when it was compiled, and so binds no methods."""
        return isinstance(node, ast.Name) and node.id in self.hints.modules and self.is_global(node)

    def is_bare_super(self, node: ast.expr) -> bool:
        match node:
            case ast.Call(func=ast.Name(id="super") as name, args=[], keywords=[]):
                return self.is_global(name) and "__class__" in self.free and bool(self.parameters)
        return False

    def super_arguments(self, call: ast.expr) -> list[ast.expr]:
        names = "__class__", self.parameters[0]
        return [ast.copy_location(ast.Name(name, ast.Load()), call) for name in names]


def _globals_of(code: CodeType) -> set[str]:
    return {op.argval for op in dis.get_instructions(code) if op.opname.endswith("_GLOBAL")}


def _declared_globals(parent: ast.AST) -> Iterator[str]:
    """The names in its own ``global`` statements, without those of inner functions and classes."""
    for node in ast.iter_child_nodes(parent):
        if isinstance(node, ast.Global):
            yield from node.names
        elif not isinstance(node, ast.expr | ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            yield from _declared_globals(node)


def _require_plain(code: CodeType, nodes: list[ast.AST]) -> None:
    if code.co_flags & _SUSPENDS:
        raise Untranslatable("it is a generator")
    if code.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS) or code.co_kwonlyargcount:
        raise Untranslatable("it has *args, **kwargs or keyword-only parameters")
    if code.co_argcount > PARAMETER_LIMIT:
        raise Untranslatable(f"it has more than {PARAMETER_LIMIT} parameters")
    for node in nodes:
        match node:
            case ast.Name(id="UnboundLocalError"):  # in a piece, it is a NameError until it leaves
                raise Untranslatable("it names UnboundLocalError")
            case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name)):
                if name in _READ_THE_FRAME or (name in ("vars", "dir") and not node.args):
                    raise Untranslatable(f"{name}() may read the function's variables")
