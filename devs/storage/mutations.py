"""Reading from bytecode what a function changes: a counter or a cache is no setting."""

import dis
from collections import defaultdict
from collections.abc import Mapping, Sequence
from types import CodeType

LOADS = {"LOAD_GLOBAL", "LOAD_DEREF", "LOAD_NAME"}
ATTRIBUTES = {"LOAD_ATTR", "LOAD_METHOD"}
_MUTATORS = {"append", "appendleft", "add", "extend", "insert", "update", "setdefault", "pop"}
_SUBSCRIPTS = {"STORE_SUBSCR", "BINARY_SUBSCR", "BINARY_OP", "COPY"}


class Writes:
    """What the code noted so far assigns to or alters, by name."""

    def __init__(self) -> None:
        self.whole: set[str] = set()  # global and enclosed variables
        self.parts: dict[str, set[object]] = defaultdict(set)  # k in "x['k'] = v" and "x.k = v"
        self.altered: set[str] = set()  # a in "x.a.append(v)" and "x.a[k] = v"

    def note(self, code: CodeType, steps: Sequence[dis.Instruction]) -> None:
        # In "x[k] = v" and "x.a = v", the store starts in the source where x does.
        stores = {_start(step) for step in steps if step.opname in ("STORE_SUBSCR", "STORE_ATTR")}
        for place, step in enumerate(steps[:-1]):
            name, rest = step.argval, steps[place + 1 : place + 3]
            is_target = _start(step) in stores
            mutates = rest[0].opname in ATTRIBUTES and rest[0].argval in _MUTATORS
            if step.opname == "STORE_GLOBAL" or (
                step.opname == "STORE_DEREF" and name in code.co_freevars
            ):
                self.whole.add(name)
            elif step.opname in ATTRIBUTES and (mutates or is_target):
                self.altered.add(name)
            elif step.opname in LOADS and (mutates or is_target):
                if mutates or (part := _part(rest)) is None:
                    self.whole.add(name)
                else:
                    self.parts[name].add(part)
            if is_target and _gives_class(step):
                self.parts["cls"].add(_attribute(steps[place + 1 : place + 6]))

    def unwritten(self, name: str, value: object) -> Mapping[object, object] | None:
        """The items or attributes of a variable that stay as they are; None if none does."""
        held = value if isinstance(value, Mapping) else getattr(value, "__dict__", None)
        if name in self.whole or held is None:
            return None
        return {key: item for key, item in held.items() if key not in self.parts[name]}

    def changes_member(self, holder: str, name: str, value: object) -> bool:
        """Whether an attribute of a class or module changes. ``self.a += 1`` leaves it be."""
        is_container = hasattr(value, "__setitem__") or isinstance(value, set)
        return name in self.parts[holder] | self.parts["cls"] or (
            is_container and name in self.altered
        )


def _start(step: dis.Instruction) -> object:
    return step.positions and (step.positions.lineno, step.positions.col_offset)


def _gives_class(step: dis.Instruction) -> bool:
    return step.opname.startswith("LOAD") and step.argval in ("cls", "type", "__class__")


def _part(steps: Sequence[dis.Instruction]) -> object:
    """The constant key or the attribute that these steps take of the value just loaded."""
    if steps[0].opname in ("LOAD_CONST", "LOAD_SMALL_INT"):
        return steps[0].argval if steps[-1].opname in _SUBSCRIPTS else None
    return _attribute(steps if steps[0].opname == "COPY" else steps[:1])


def _attribute(steps: Sequence[dis.Instruction]) -> object:
    return next((step.argval for step in steps if step.opname.endswith("_ATTR")), None)
