"""Bytecode analysis that detects which variables and attributes a function writes to.

The first release's fingerprints leave these out, and so this analysis must never change.
"""

import dis
from collections import defaultdict
from collections.abc import Mapping, Sequence
from types import CodeType

LOADS = {"LOAD_GLOBAL", "LOAD_DEREF", "LOAD_NAME"}
ATTRIBUTES = {"LOAD_ATTR", "LOAD_METHOD"}
_MUTATORS = {"append", "appendleft", "add", "extend", "insert", "update", "setdefault", "pop"}
_SUBSCRIPTS = {"STORE_SUBSCR", "BINARY_SUBSCR", "BINARY_OP", "COPY"}


class Writes:
    """The names that the analysed code assigns to or mutates."""

    def __init__(self) -> None:
        self.whole: set[str] = set()  # global and closure variables
        self.parts: dict[str, set[object]] = defaultdict(set)  # k in "x['k'] = v" and "x.k = v"
        self.altered: set[str] = set()  # a in "x.a.append(v)" and "x.a[k] = v"

    def note(self, code: CodeType, steps: Sequence[dis.Instruction]) -> None:
        # In "x[k] = v" and "x.a = v", the store has the same source position as the load of x.
        stores = {
            _source_position(step)
            for step in steps
            if step.opname in ("STORE_SUBSCR", "STORE_ATTR")
        }
        for place, step in enumerate(steps[:-1]):
            name, rest = step.argval, steps[place + 1 : place + 3]
            is_target = _source_position(step) in stores
            mutates = rest[0].opname in ATTRIBUTES and rest[0].argval in _MUTATORS
            if step.opname == "STORE_GLOBAL" or (
                step.opname == "STORE_DEREF" and name in code.co_freevars
            ):
                self.whole.add(name)
            elif step.opname in ATTRIBUTES and (mutates or is_target):
                self.altered.add(name)
            elif step.opname in LOADS and (mutates or is_target):
                if mutates or (part := _accessed_key(rest)) is None:
                    self.whole.add(name)
                else:
                    self.parts[name].add(part)
            if is_target and _loads_class(step):
                self.parts["cls"].add(_first_attribute(steps[place + 1 : place + 6]))

    def unwritten(self, name: str, value: object) -> Mapping[object, object] | None:
        """Return the variable's items or attributes that are never written.

        Return None if the variable is written as a whole, or has neither items nor attributes.
        """
        held = value if isinstance(value, Mapping) else getattr(value, "__dict__", None)
        if name in self.whole or held is None:
            return None
        return {key: item for key, item in held.items() if key not in self.parts[name]}

    def changes_member(self, holder: str, name: str, value: object) -> bool:
        """Whether the code modifies an attribute of a class or module.

        ``self.a += 1`` does not count, since it binds an attribute of the instance.
        """
        is_container = hasattr(value, "__setitem__") or isinstance(value, set)
        return name in self.parts[holder] | self.parts["cls"] or (
            is_container and name in self.altered
        )


def _source_position(step: dis.Instruction) -> object:
    return step.positions and (step.positions.lineno, step.positions.col_offset)


def _loads_class(step: dis.Instruction) -> bool:
    return step.opname.startswith("LOAD") and step.argval in ("cls", "type", "__class__")


def _accessed_key(steps: Sequence[dis.Instruction]) -> object:
    """Return the constant key or attribute that these instructions access on the loaded value."""
    if steps[0].opname in ("LOAD_CONST", "LOAD_SMALL_INT"):
        return steps[0].argval if steps[-1].opname in _SUBSCRIPTS else None
    return _first_attribute(steps if steps[0].opname == "COPY" else steps[:1])


def _first_attribute(steps: Sequence[dis.Instruction]) -> object:
    return next((step.argval for step in steps if step.opname.endswith("_ATTR")), None)
