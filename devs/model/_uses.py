"""What a piece of code does with each variable and attribute that it names.

Most are *read*. Two kinds cannot change a run's value, and so may outlive the run: a *record*,
such as a log or a counter, is only added to; a *memo* is a dict that one function fills with
values that depend on the key. A name that is printed or logged is *shown*, which is no reading.
Whatever is not plainly one of these counts as read.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise
from types import CodeType

from devs.model._bytecode import ATTRIBUTES, Step, parameters, steps

_GLOBALS = {"LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS"}
_LOADS = _GLOBALS | ATTRIBUTES | {"LOAD_DEREF", "LOAD_CLASSDEREF", "LOAD_FROM_DICT_OR_DEREF"}
_RECORDERS = {"append", "appendleft", "add", "extend", "update", "clear", "put", "put_nowait"}
_SEEDERS = {"seed", "setstate", "set_state"}
_EXITS = {"exit", "_exit", "abort", "kill", "raise_signal"}
_LOGGING = {"debug", "info", "warning", "error"}
_FORMATTERS = {"len", "round", "int", "str"}
_ENDS = ("RETURN", "RAISE", "RERAISE")


@dataclass
class Uses:
    """The names in a piece of code, and in the code nested in it."""

    globals: set[str] = field(default_factory=set)
    attributes: set[str] = field(default_factory=set)
    read: set[str] = field(default_factory=set)
    recorded: set[str] = field(default_factory=set)
    shown: set[str] = field(default_factory=set)
    on_self: set[str] = field(default_factory=set)  # as in self.stock -= 1
    memos: set[str] = field(default_factory=set)
    reseeded: set[str] = field(default_factory=set)
    strings: set[str] = field(default_factory=set)
    imports: set[tuple[str, int, tuple[str, ...]]] = field(default_factory=set)

    def add(self, other: "Uses") -> None:
        self.read |= self.memos & other.memos  # Two functions fill it, perhaps differently.
        for name, held in vars(self).items():
            held |= vars(other)[name]


def uses(code: CodeType) -> Uses:
    return _uses(code, id(code))  # Equal code objects may differ in their source positions.


@lru_cache(maxsize=4096)
def _uses(code: CodeType, _identity: int) -> Uses:
    found, body = Uses(), steps(code)
    loads: dict[str, list[int]] = {}
    for place, (operation, argument, *_) in enumerate(body):
        if operation in _LOADS:
            loads.setdefault(argument, []).append(place)
            if body[place + 1].operation in ATTRIBUTES and body[place + 1].argument in _SEEDERS:
                found.reseeded.add(argument)
        if operation in _GLOBALS:
            found.globals.add(argument)
        elif operation in ATTRIBUTES:
            found.attributes.add(argument)
        elif operation == "IMPORT_NAME":
            level, names = (step.argument for step in body[place - 2 : place])
            found.imports.add((argument, level, names or ()))
        elif isinstance(argument, CodeType):
            found.add(uses(argument))
        elif "CONST" in operation:
            found.strings.update(_strings(argument))
    stores = [step for step in body if step.operation.startswith("STORE_")]
    shown = set(_shown(body))
    for name, places in loads.items():
        if not shown.isdisjoint(places):
            found.shown.add(name)
            places = [place for place in places if place not in shown]
        writes = [place for place in places if _is_write(body, place, stores)]
        reads = [place for place in places if place not in writes and not _only_aborts(body, place)]
        if writes:
            found.recorded.add(name)
        if any(
            body[place - 1].operation == "COPY" and body[place - 2].argument == "self"
            for place in writes
        ):
            found.on_self.add(name)
        if len(writes) == 1 and reads and _is_memo(code, body, writes[0], reads):
            found.memos.add(name)
        elif reads:
            found.read.add(name)
    return found


def _strings(constant: object) -> Iterator[str]:
    if isinstance(constant, str):
        yield constant
    elif isinstance(constant, tuple | frozenset):
        for item in constant:
            yield from _strings(item)


def _start_together(first: Step, second: Step) -> bool:
    one, other = first.source, second.source
    return one.col_offset is not None and (one.lineno, one.col_offset) == (
        other.lineno,
        other.col_offset,
    )


def _is_write(body: Sequence[Step], place: int, stores: Iterable[Step]) -> bool:
    """Whether the load is that of ``x.append(v)``, ``x[k] = v``, ``x.a = v`` or ``x += v``."""
    load, following = body[place : place + 2]
    if following.operation in ATTRIBUTES and following.argument in _RECORDERS:
        # The other names are also those of methods that compute something, as DataFrame.add does.
        # So the result must be dropped, or followed by ``or``.
        return following.argument in ("append", "appendleft", "extend") or any(
            call.operation.startswith("CALL")
            and _start_together(load, call)
            and after.operation in ("POP_TOP", "JUMP_IF_TRUE_OR_POP", "COPY")
            for call, after in pairwise(body[place:])
        )
    return any(
        _start_together(load, store)
        and (store.operation in ("STORE_SUBSCR", "STORE_ATTR") or store.source == load.source)
        and "FAST" not in store.operation
        for store in stores
    )


def _shown(body: Sequence[Step]) -> Iterator[int]:
    """The steps of ``print(...)`` and ``log.info(...)`` whose values go into the text alone."""
    for end, (call, after) in enumerate(pairwise(body)):
        if not call.operation.startswith("CALL") or after.operation != "POP_TOP":
            continue
        places = _within(body, end)
        inner = [body[place] for place in places]
        names = [step.argument for step in inner if step.operation in _LOADS]
        keywords = [step.argument for step in inner if type(step.argument) is tuple]
        if names[:1] == ["print"]:
            is_output = "stderr" in names or not any("file" in each for each in keywords)
        else:
            is_output = len(names) > 1 and "log" in names[0].lower() and names[1] in _LOGGING
        if not is_output or any(
            step.target is not None or step.operation.startswith("STORE") for step in inner
        ):
            continue
        passed_on = {
            place
            for nested in places
            if body[nested].operation.startswith("CALL") and not _only_formats(body, nested)
            for place in _within(body, nested)
        }
        yield from set(places) - passed_on


def _within(body: Sequence[Step], call: int) -> range:
    """The steps that work out a call's function and arguments."""

    def span(step: Step) -> tuple[tuple[int, int], tuple[int, int]]:
        line, last_line, column, last_column = (each or 0 for each in step.source)
        return (line, column), (last_line, last_column)

    first, (start, end) = call, span(body[call])
    if body[call].source.col_offset is not None:
        while first and start <= span(body[first - 1])[0] and span(body[first - 1])[1] <= end:
            first -= 1
    return range(first, call)


def _only_formats(body: Sequence[Step], call: int) -> bool:
    first = body[_within(body, call).start]
    return body[call - 1].argument == "total_seconds" or (
        first.operation in _GLOBALS and first.argument in _FORMATTERS
    )


def _only_aborts(body: Sequence[Step], place: int) -> bool:
    """Whether the load is in the test of an ``if`` that does nothing but raise or exit."""
    is_tested = False
    for step in body[place + 1 :]:
        if step.operation == "RAISE_VARARGS" or (
            step.operation in _LOADS and step.argument in _EXITS
        ):
            return is_tested and step.handler is None
        if step.operation.startswith("POP_JUMP"):
            is_tested = True
        elif step.target is not None or step.operation.startswith(
            ("STORE", "POP", "YIELD", *_ENDS)
        ):
            break
    return False


def _is_memo(code: CodeType, body: Sequence[Step], write: int, reads: Sequence[int]) -> bool:
    """Whether ``x[key] = value`` happens only on a miss, and the key determines the value."""
    store = next((n for n in range(write, len(body)) if body[n].operation == "STORE_SUBSCR"), None)
    if store is None or not _start_together(body[write], body[store]):
        return False
    lookups = [step for step in body if step.operation == "BINARY_SUBSCR"]
    for place in reads:
        following = body[place + 1]
        is_probe = following.operation == "CONTAINS_OP" or following.argument == "get"
        if not is_probe and not any(_start_together(body[place], step) for step in lookups):
            return False
    hit = _after_a_hit(body, reads[0])
    if hit is None or reads[0] > write or store in _reachable(body, hit, reads[0]):
        return False
    # The arguments that the code uses on a miss must all be part of the key.
    on_a_miss = set(range(reads[0], store)) - _reachable(body, hit, reads[0])
    used = _sources(body, [body[place] for place in on_a_miss]) & set(parameters(code))
    is_own = body[write].operation in ATTRIBUTES and body[write - 1].argument == "self"
    return used - ({"self"} if is_own else set()) <= _sources(body, body[write + 1 : store])


def _after_a_hit(body: Sequence[Step], probe: int) -> int | None:
    """Where the code goes on if the key is there: after ``in``, ``get`` or a ``try``."""
    following = body[probe + 1]
    if following.operation != "CONTAINS_OP" and following.argument != "get":
        return None if body[probe].handler is None else probe + 1
    place = next((n for n in range(probe, len(body)) if body[n].target is not None), probe)
    jump = body[place]
    if following.operation == "CONTAINS_OP" and jump.operation.endswith(("TRUE", "FALSE")):
        jumps_on_a_hit = jump.operation.endswith("TRUE") != bool(following.argument)
    elif jump.operation.endswith("NONE"):
        jumps_on_a_hit = jump.operation.endswith("NOT_NONE")
    else:
        return None
    return jump.target if jumps_on_a_hit else place + 1


def _reachable(body: Sequence[Step], start: int, barrier: int) -> set[int]:
    """The steps that follow ``start`` if nothing is raised, short of ``barrier``."""
    seen, waiting = {barrier, len(body)}, [start]
    while waiting:
        if (place := waiting.pop()) not in seen:
            seen.add(place)
            step = body[place]
            if step.target is not None:
                waiting.append(step.target)
            if not step.operation.startswith(("JUMP_FORWARD", "JUMP_BACKWARD", *_ENDS)):
                waiting.append(place + 1)
    return seen


def _sources(body: Sequence[Step], part: Iterable[Step]) -> set[str]:
    """The local variables that ``part`` loads, and those on the lines that assign to them."""

    def named(some: Iterable[Step], verb: str) -> Iterator[Step]:
        kinds = f"{verb}_FAST", f"{verb}_DEREF", f"{verb}_CLOSURE"
        return (step for step in some if step.operation.startswith(kinds))

    names: set[str] = set()
    while new := {step.argument for step in named(part, "LOAD")} - names:
        names |= new
        lines = {step.source.lineno for step in named(body, "STORE") if step.argument in new}
        part = [step for step in body if step.source.lineno in lines]
    return names
