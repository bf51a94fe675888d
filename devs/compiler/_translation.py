"""Translate whole functions, and put them together as the C source of a module."""

import ast
from collections.abc import Sequence
from dataclasses import dataclass

from devs.compiler._reach import Reached
from devs.compiler._scope import Scope
from devs.compiler._source import Untranslatable
from devs.compiler._statements import Statements
from devs.compiler._writer import Site

# The C compiler's time grows faster than a function's length.
MAX_SITES = 1_500
# With more sites in all, a module gets less optimisation, which halves the time to build it.
LONG = 200
# Going to the interpreter and back has a cost, which the compiled share of a function must earn.
MOST_INTERPRETED = 0.5

_MODULE = """
static PyObject *bind(PyObject *module, PyObject *operations) {
    runtime = PyCapsule_GetPointer(operations, NULL);
    return runtime ? PyCapsule_New((void *)TABLE, NULL, NULL) : NULL;
}
static PyMethodDef METHODS[] = {{"bind", bind, METH_O}, {NULL}};
static PyModuleDef MODULE = {PyModuleDef_HEAD_INIT, "methods", NULL, 0, METHODS};
PyMODINIT_FUNC PyInit_methods(void) { return PyModuleDef_Init(&MODULE); }
"""


@dataclass(frozen=True)
class Translation:
    """The C body of a function, what it refers to, and the lines left to the interpreter."""

    body: str
    sites: tuple[Site, ...]
    constants: tuple[object, ...]
    interpreted: tuple[tuple[int, str], ...]


def translate(function: Reached) -> Translation:
    scope = Scope(function)
    writer = Statements(scope)
    try:
        writer.statements(scope.tree.body)
    except RecursionError:
        raise Untranslatable("it is nested too deeply") from None
    if len(writer.sites) > MAX_SITES:
        raise Untranslatable(f"it has more than {MAX_SITES:,} operations")
    left = [(node, reason) for node, reason in writer.interpreted if reason]
    is_mostly_left = _size([node for node, _ in left]) > MOST_INTERPRETED * _size(scope.tree.body)
    # What an interpreted function calls is interpreted too, however much of the work that is.
    if is_mostly_left and not any(site.is_call for site in writer.sites):
        node, reason = max(left, key=lambda each: _size([each[0]]))
        raise Untranslatable(f"most of it is {reason}, at line {node.lineno}")
    interpreted = tuple((node.lineno, reason) for node, reason in left)
    return Translation(_body(writer), tuple(writer.sites), tuple(writer.constants), interpreted)


def module_text(functions: Sequence[tuple[Reached, Translation]]) -> str:
    parts, rows = ['#include "guesses.h"'], []
    for number, (function, translation) in enumerate(functions):
        body, entry = f"body{number}", f"entry{number}"
        parts.append(f"static Value {body}(Routine *routine, Value *arguments) {translation.body}")
        is_called, is_entered = function.is_called, function.is_entered
        if is_entered:
            parts.append(
                f"static PyObject *{entry}(void *routine, PyObject *model, double elapsed) "
                f"{{ return enter({body}, routine, model, elapsed); }}"
            )
        rows.append(f"{{{body if is_called else 'NULL'}, {entry if is_entered else 'NULL'}}}")
    return "\n".join([*parts, f"static const Compiled TABLE[] = {{{', '.join(rows)}}};", _MODULE])


def is_long(functions: Sequence[tuple[Reached, Translation]]) -> bool:
    return sum(len(translation.sites) for _, translation in functions) > LONG


def _size(nodes: Sequence[ast.AST]) -> int:
    return sum(isinstance(each, ast.expr | ast.stmt) for node in nodes for each in ast.walk(node))


def _body(writer: Statements) -> str:
    scope, start = writer.scope, []
    # A parameter that is never assigned stays borrowed from the caller.
    borrowed = set(scope.parameters) - writer.assigned - set(scope.cells)
    if scope.keeps_identity:
        borrowed.clear()
    owned = [variable for name, variable in writer.locals.items() if name not in borrowed]
    for name, variable in writer.locals.items():
        is_given = name in scope.parameters
        given = f"arguments[{scope.parameters.index(name)}]" if is_given else "NOTHING"
        if name in scope.cells:
            start.append(f"if (!({variable} = runtime->new_cell({given})).object) goto failed;")
        elif is_given and scope.keeps_identity:
            start.append(f"if (!({variable} = from_object(box({given}))).object) goto failed;")
        elif is_given:
            start.append(f"{variable} = {given if name in borrowed else f'keep({given})'};")
    lines = [
        "{",
        "Value result = NOTHING;",
        f"int line = {scope.tree.lineno};",
        *writer.declarations,
        *start,
        *writer.lines,
        "result = keep(from_object(Py_None));",
        "done:",
        *[f"end_loop(&{iteration});" for iteration in writer.iterations],
        *[f"drop({variable});" for variable in owned],
        "return result;",
        "failed:",
        "if (line) runtime->note_line(routine, line);",
        "goto done;",
        "}",
    ]
    return "\n".join(lines)
