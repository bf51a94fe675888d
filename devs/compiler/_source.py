"""Find the syntax tree of a function, and make sure that it is the code that runs."""

import __future__

import ast
import linecache
import sys
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from types import CodeType, FunctionType
from typing import NamedTuple

_FUTURE_FLAGS = __future__.annotations.compiler_flag


class Untranslatable(Exception):
    """A function that is left to the interpreter. The message says why."""


class NoSource(Untranslatable):
    """A function whose source is missing, or is not what runs."""


class Source(NamedTuple):
    """The text of a ``def`` from ``line`` on, and the class that mangles its private names."""

    text: str
    line: int
    owner: str | None

    def mangled(self, name: str) -> str:
        """The name under which Python keeps ``__private``."""
        prefix = (self.owner or "").lstrip("_")
        is_private = prefix and name.startswith("__") and not name.endswith("__")
        return sys.intern(f"_{prefix}{name}" if is_private else name)

    def tree(self) -> ast.FunctionDef:
        is_indented = self.text[0].isspace()
        with warnings.catch_warnings(action="ignore"):  # Python has given them once
            module = ast.parse("if 1:\n" * is_indented + self.text)
        ast.increment_lineno(module, self.line - 1 - is_indented)
        return next(node for node in ast.walk(module) if isinstance(node, ast.FunctionDef))


def source_of(function: FunctionType) -> Source:
    """The function's source, or ``NoSource`` unless compiling that gives its very bytecode."""
    code = function.__code__
    if code.co_name == "<lambda>":
        raise Untranslatable("it is a lambda")
    linecache.checkcache(code.co_filename)
    lines = linecache.getlines(code.co_filename, function.__globals__)
    text = "".join(lines)
    for top, node, owner in _definitions(text).get((code.co_name, code.co_firstlineno), ()):
        # A module is compiled whole, and a notebook's cell one statement at a time.
        flags = code.co_flags & _FUTURE_FLAGS
        if code in _codes(text, None, flags) or code in _codes(text, top, flags):
            if isinstance(node, ast.AsyncFunctionDef):
                raise Untranslatable("it is a coroutine")
            return Source("".join(lines[node.lineno - 1 : node.end_lineno]), node.lineno, owner)
    if not lines or code.co_filename == "<string>":  # for which Python 3.13 has the text of -c
        raise NoSource(f"its source is in no file or notebook cell, but in {code.co_filename}")
    if "@pytest_ar" in code.co_names:
        raise NoSource("pytest has rewritten its assert statements; import it from another module")
    raise NoSource(
        f"the code that runs is not that of {code.co_filename}, which has been edited or rewritten"
    )


def compiled(module: ast.Module, file: str, flags: int) -> CodeType:
    """Compile a tree with the ``__future__`` imports that these flags of a code object show."""
    with warnings.catch_warnings(action="ignore"):
        code: CodeType = compile(module, file, "exec", flags & _FUTURE_FLAGS, dont_inherit=True)
    return code


def nested_codes(code: CodeType) -> Iterator[CodeType]:
    """This code object and all within it, outermost first."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_codes(constant)


_Definition = tuple[int, ast.FunctionDef | ast.AsyncFunctionDef, str | None]


@lru_cache(maxsize=4)
def _statements(text: str) -> list[ast.stmt]:
    with suppress(SyntaxError, ValueError), warnings.catch_warnings(action="ignore"):
        return ast.parse(text).body
    return []


@lru_cache(maxsize=4)
def _definitions(text: str) -> dict[tuple[str, int], list[_Definition]]:
    """By name and first line: each function's top-level statement, its tree, and its class."""
    found: dict[tuple[str, int], list[_Definition]] = {}
    for top, statement in enumerate(_statements(text)):
        pending: list[tuple[ast.AST, str | None]] = [(statement, None)]
        while pending:
            node, owner = pending.pop()
            if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
                line = min(each.lineno for each in (node, *node.decorator_list))
                found.setdefault((node.name, line), []).append((top, node, owner))
            inner = node.name if isinstance(node, ast.ClassDef) else owner
            children = ast.iter_child_nodes(node)
            pending += [(child, inner) for child in children if not isinstance(child, ast.expr)]
    return found


@lru_cache(maxsize=8)
def _codes(text: str, top: int | None, flags: int) -> set[CodeType]:
    """The code objects of a whole text, or of one of its top-level statements."""
    body = _statements(text) if top is None else [_statements(text)[top]]
    with suppress(SyntaxError):  # a notebook may have await at the top level
        return set(nested_codes(compiled(ast.Module(body, []), "", flags)))
    return set()
