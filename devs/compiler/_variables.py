"""Translate the use of variables and constants, and the calls of pieces."""

import ast
import sys
from collections.abc import Hashable, Iterable, Iterator

from devs.compiler._pieces import Piece, piece_of
from devs.compiler._scope import Scope
from devs.compiler._writer import Site, Writer


class Variables(Writer):
    """Each local is a C variable that owns its value, or its cell if a closure shares it.

    ``interpreted`` gets each node that is left to the interpreter, with the reason.
    """

    def __init__(self, scope: Scope) -> None:
        super().__init__()
        self.scope = scope
        self.locals = {name: self.variable(start="NOTHING") for name in scope.locals}
        self._originals = {_likeness(each): each for each in _within(scope.code.co_consts)}
        self.assigned: set[str] = set()
        self.interpreted: list[tuple[ast.expr | ast.stmt, str]] = []

    def hidden(self) -> str:
        """The name of a new local, which the source does not have."""
        name = f".{len(self.locals)}"
        self.scope.hidden.add(name)
        self.locals[name] = self.variable(start="NOTHING")
        return name

    def site(self, node: ast.expr) -> str:
        """The site of an operation. A guess and the runtime's way share it."""
        if "site" not in vars(node):  # kept there, so that later copies of the node have it too
            named = node.func if isinstance(node, ast.Call) else node
            name = getattr(named, "attr", None) or getattr(named, "id", None)
            given = (node.args, node.keywords) if isinstance(node, ast.Call) else ([], [])
            keywords = tuple(sys.intern(str(each.arg)) for each in given[1])
            count, is_call = len(given[0]) + len(keywords), isinstance(node, ast.Call)
            name = name and self.scope.mangled(name)
            vars(node)["site"] = f"&routine->sites[{len(self.sites)}]"
            self.sites.append(Site(self.line_of(node), name, count, keywords, is_call))
        return str(vars(node)["site"])

    def line_of(self, node: ast.expr) -> int:
        """The line that Python's traceback gives: for an attribute, that of its name."""
        named = node.func if isinstance(node, ast.Call) else node
        return (isinstance(named, ast.Attribute) and named.end_lineno) or node.lineno

    def literal(self, value: object) -> str:
        """A pointer to a constant: the function's own, since ``is`` can tell equal ones apart."""
        if value is None or type(value) is bool:
            return f"Py_{value}"
        return f"constant(routine, {self.constant(self._original(value))})"

    def _original(self, value: object) -> object:
        if isinstance(value, dict):
            return {self._original(key): self._original(item) for key, item in value.items()}
        if (likeness := _likeness(value)) in self._originals:
            return self._originals[likeness]
        return tuple(map(self._original, value)) if isinstance(value, tuple) else value

    def load(self, node: ast.Name) -> str:
        """A variable that is not a global."""
        name = self.scope.mangled(node.id)
        cell = self.cell(name)
        value = self.locals[name] if cell is None else self.own(f"cell_value({cell})")
        if name not in self.scope.always_bound:
            unbound = f"runtime->unbound({self.literal(name)}, {name in self.scope.free:d}); "
            self.fail_if(f"!{value}.object", node.lineno, unbound)
        if cell is None and self.scope.has_walrus:  # which may assign it while this is in use
            return self.own(f"keep({value})")
        return value

    def named(self, value: str, line: int) -> str:
        """A value that may be used more than once, and so may need an identity. It uses it up."""
        return self.result(f"named({self.hand_on(value)}, {self.scope.keeps_identity:d})", line)

    def store(self, node: ast.Name, value: str) -> None:
        """Assign a value, and use it up."""
        name = self.scope.mangled(node.id)
        if cell := self.cell(name):
            self.status(f"runtime->set_cell({cell}, {value})", node.lineno, value)
        elif name in self.locals:
            self._replace(name, self.named(value, node.lineno))
        else:
            self.status(f"runtime->set_global({self.site(node)}, {value})", node.lineno, value)

    def interpret(self, node: ast.expr | ast.stmt, reason: str) -> tuple[str, Piece]:
        """Have the interpreter run a node. The variables that it needs are lent to it."""
        self.interpreted.append((node, reason))
        piece = piece_of(node, self.scope)
        names = piece.code.co_freevars
        uses = "".join("c" if self.cell(n) else "w" if n in piece.assigned else "r" for n in names)
        given = self.variable(f"struct {{ Value at[{len(names) + 1}]; }}")
        for place, name in enumerate(names):
            self.add(f"{given}.at[{place}] = {self.cell(name) or self.locals[name]};")
        code = self.constant(piece.code)
        result = self.result(f'runtime->interpret(routine, {code}, "{uses}", {given}.at)', 0)
        for place, name in enumerate(names):
            if uses[place] == "w":
                self._replace(name, self.own(f"{given}.at[{place}]"))
        return result, piece

    def cell(self, name: str) -> str | None:
        if name in self.scope.free:
            return f"free_cell(routine, {self.scope.free.index(name)})"
        return self.locals[name] if name in self.scope.cells else None

    def _replace(self, name: str, value: str) -> None:
        self.assigned.add(name)
        old = self.own(self.locals[name])
        self.add(f"{self.locals[name]} = {self.hand_on(value)};")
        self.drop(old)


def _likeness(value: object) -> Hashable:
    """Alike means equal, also in type and sign: 1, 1.0 and True are not, nor are 0.0 and -0.0."""
    if isinstance(value, tuple | frozenset):
        return type(value), type(value)(map(_likeness, value))
    return type(value), repr(value) if isinstance(value, float | complex) else value


def _within(constants: Iterable[object]) -> Iterator[object]:
    """These constants, and all that they hold."""
    for each in constants:
        yield each
        if isinstance(each, tuple | frozenset):
            yield from _within(each)
