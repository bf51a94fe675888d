"""What the translator leaves to the interpreter, in words for a report."""

import ast

_KINDS = {
    ast.ListComp: "a comprehension",
    ast.SetComp: "a comprehension",
    ast.DictComp: "a comprehension",
    ast.GeneratorExp: "a generator expression",
    ast.Lambda: "a lambda",
    ast.JoinedStr: "an f-string",
    ast.Set: "a set",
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
_TRANSLATED = (
    *(ast.Constant, ast.Name, ast.Attribute, ast.Subscript, ast.Slice, ast.Dict, ast.NamedExpr),
    *(ast.BinOp, ast.UnaryOp, ast.Compare, ast.BoolOp, ast.IfExp),
)
# Calls that report or use the line and module of their caller, and so need its frame.
_NEED_A_FRAME = {"warn", "debug", "info", "warning", "error", "exception", "critical", "globals"}
_NEED_A_FRAME |= {"print_stack", "stack", "namedtuple", "__import__"}


def kind_of(node: ast.expr | ast.stmt) -> str:
    return _KINDS.get(type(node), "unpacking with *" if has_star(node) else "this kind of code")


def obstacle_in(node: ast.expr) -> str | None:
    """Why the interpreter must evaluate this operation, if it must."""
    match node:
        case ast.Call() if _needs_a_frame(node):
            return f"{ast.unparse(node.func)}(), which may look at its caller"
        case ast.Call() if any(each.arg is None for each in node.keywords):
            return "unpacking with **"
        case ast.Dict() if None in node.keys:
            return "unpacking with **"
        case ast.Call(args=items) | ast.Tuple(elts=items) | ast.List(elts=items):
            return kind_of(node) if any(isinstance(each, ast.Starred) for each in items) else None
    return None if isinstance(node, _TRANSLATED) else kind_of(node)


def has_star(node: ast.AST) -> bool:
    return any(isinstance(each, ast.Starred) for each in ast.walk(node))


def _needs_a_frame(call: ast.Call) -> bool:
    match call.func:
        case ast.Attribute(value=ast.Name(id="self" | "math" | "np")):
            return False
        case ast.Attribute(attr="log"):
            return len(call.args) > 1
        case ast.Name(id=name) | ast.Attribute(attr=name):
            return name in _NEED_A_FRAME
    return False
