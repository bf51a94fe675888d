"""``make lint`` runs this: a room imports only from lower floors, and no modules form a circle.

It reads the sources, so imports inside functions, for type checking, in stubs and in Cython
count too. import-linter sees neither of the last two.
"""

import ast
import re
import sys
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

# For each package, its rooms from the lowest floor up. A room is a module or a subpackage.
FLOORS = {
    "": ["devs", "ecology"],
    "devs": [
        "_aliases _drafts _signatures",
        "errors files text progress",
        "model tables checks",
        "structure compiled stats",
        "storage lint distributions _statistics",
        "kernel",
        "__init__",
        "compiler",
        "tracers realtime bench queueing partition",
        "blocks process cells continuous pictures explain testing",
        "experiment",
        "compat",
        "commands",
        "cli",
        "__main__",
    ],
    "ecology": [
        "__init__ errors cycles console",
        "_count_columns",
        "_count_times",
        "schema counts claims",
        "scenario scenario_file",
        "families reprs",
        "catalog study",
        "figures sweep",
        "reports",
        "huffaker individuals mussels two_sites",
        "commands _retired",
        "cli",
        "__main__",
    ],
    "ecology.huffaker": [
        "occupancy_keys",
        "scenario",
        "catalog family phase_space walk",
        "parameter_maps published",
        "patch",
        "universe __init__",
        "occupancy rps",
        "study frames waves",
        "agreement",
        "ranking",
        "reports",
        "fitting",
        "claims",
    ],
}
# The peers' own interfaces are circular: a model knows its simulator.
MAY_CIRCLE = ("devs.compat.pypdevs.", "devs.compat.xdevs.")

SUFFIXES = (".py", ".pyi", ".pyx", ".pxd")
CYTHON_IMPORT = re.compile(r"^ *(from +[\w.]+ +)?c?import +(\([^)]*\)|[\w., ]+$)", re.MULTILINE)


def sources(root):
    """Each source file, with the parts of its module's name. A package ends in ``__init__``."""
    for top in (root, root / "pyx"):
        for package in FLOORS[""]:
            for file in sorted((top / package).rglob("*.p*")):
                if file.suffix in SUFFIXES:
                    yield file, file.relative_to(top).with_suffix("").parts


def imports(file, parts):
    """The line, the module and the name, or None, of each thing that a file imports."""
    text = file.read_text("utf-8")
    if file.suffix in (".pyx", ".pxd"):
        found = [
            (text.count("\n", 0, match.start()), match[0].strip().replace("cimport", "import"))
            for match in CYTHON_IMPORT.finditer(re.sub(" *#.*", "", text))
        ]
    else:
        found = [(0, text)]
    for offset, code in found:
        for node in ast.walk(ast.parse(code)):
            if isinstance(node, ast.Import):
                yield from ((offset + node.lineno, (*a.name.split("."),), None) for a in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = parts[: -node.level] if node.level else ()
                module = (*base, *filter(None, (node.module or "").split(".")))
                yield from ((offset + node.lineno, module, alias.name) for alias in node.names)


def floor(package, room):
    floors = FLOORS[".".join(package)]
    return next((number for number, rooms in enumerate(floors) if room in rooms.split()), None)


def broken_rule(source, target, name):
    if source[0] != target[0] and "_aliases" not in target:
        words = (*target, name or "")
        if any(word.startswith("_") and word != "__init__" for word in words):
            return "that is private to its package"
    for depth, (own, other) in enumerate(zip(source, target, strict=False)):
        if own != other:
            if ".".join(source[:depth]) in FLOORS:
                floors = floor(source[:depth], other), floor(source[:depth], own)
                if None not in floors and floors[0] >= floors[1]:
                    return f"{other} is not on a floor below {own}"
            return None
    return None


def faults(root):
    files = dict(sources(root))
    modules = set(files.values())
    graph = defaultdict(set)
    for file, source in files.items():
        where = file.relative_to(root)
        for depth, room in enumerate(source):
            if ".".join(source[:depth]) in FLOORS and floor(source[:depth], room) is None:
                yield f"{where}: {room} is on no floor; add it to FLOORS in tests/floors.py"
        for line, module, name in imports(file, source):
            if module[0] not in FLOORS[""]:
                continue
            inner = (*module, name)
            meanings = (inner, (*inner, "__init__"), module, (*module, "__init__"))
            target = next((meaning for meaning in meanings if meaning in modules), None)
            rule = broken_rule(source, target, name) if target else "that is an old path, or none"
            if rule:
                yield f"{where}:{line}: imports {'.'.join(target or module)}, but {rule}"
            elif file.suffix != ".pyi" and target != source:
                graph[".".join(source)].add(".".join(target))
    try:
        TopologicalSorter(
            {name: used for name, used in graph.items() if not name.startswith(MAY_CIRCLE)}
        ).prepare()
    except CycleError as error:
        yield f"a circle of imports: {' -> '.join(reversed(error.args[1]))}"


if __name__ == "__main__":
    sys.exit("\n".join(dict.fromkeys(faults(Path(__file__).parents[1]))) or None)
