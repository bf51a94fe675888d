"""Which classes and functions a file of pickles refers to, found without loading it."""

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pickletools import genops
from typing import IO, Any

from devs.storage._files import stamp

_CHECKPOINT = b"DEVS checkpoint\n"


def pickled_names(path: str) -> list[tuple[str, str]]:
    """Pairs of a module and a qualified name. Any other kind of file has none."""
    return _names(path, stamp(path))


@lru_cache(maxsize=4096)
def _names(path: str, _stamp: object) -> list[tuple[str, str]]:
    found: set[tuple[str, str]] = set()
    with suppress(OSError, ValueError), open(path, "rb") as file:
        if file.peek(len(_CHECKPOINT)).startswith(_CHECKPOINT):
            file.readline()
            file.readline()  # the header
        while file.peek(1)[:1] == b"\x80":
            found.update(_in_one_pickle(file))
    return sorted(found)


def _in_one_pickle(file: IO[bytes]) -> Iterator[tuple[str, str]]:
    memo: dict[Any, Any] = {}
    before: Any = None
    last: Any = None
    for operation, argument, _ in genops(file):
        kind = operation.name
        if kind == "GLOBAL":
            module, _, name = str(argument).partition(" ")
            yield module, name
        elif kind == "STACK_GLOBAL" and isinstance(before, str) and isinstance(last, str):
            yield before, last
        if kind == "MEMOIZE" or kind.endswith("PUT"):
            memo[len(memo) if argument is None else argument] = last
        elif kind != "FRAME":
            before, last = last, memo.get(argument) if kind.endswith("GET") else argument
