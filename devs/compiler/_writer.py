"""Collects the C text of one function, with its sites, constants and temporary values."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple


class Site(NamedTuple):
    """One operation of the source. See ``sites.h``."""

    line: int
    name: str | None
    arguments: int
    keywords: tuple[str, ...]
    is_call: bool


class Writer:
    """Values are C expressions. Those in ``owned`` are temporaries, which must each be dropped or
    handed on once; all others are borrowed. ``fail_if`` drops what is owned at that point."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.sites: list[Site] = []
        self.constants: list[object] = []
        self.owned: list[str] = []
        self.declarations: list[str] = []
        self._labels = 0

    def add(self, text: str) -> None:
        self.lines.append(text)

    @contextmanager
    def block(self, opening: str) -> Iterator[None]:
        self.add(f"{opening} {{")
        yield
        self.add("}")

    def label(self) -> str:
        self._labels += 1
        return f"label{self._labels}"

    def variable(self, kind: str = "Value", start: str = "") -> str:
        name = f"v{len(self.declarations)}"
        self.declarations.append(f"{kind} {name}{f' = {start}' if start else ''};")
        return name

    def constant(self, value: object) -> int:
        """The index of a Python object. So no text of the user's gets into the C source."""
        self.constants.append(value)
        return len(self.constants) - 1

    def fail_if(self, condition: str, line: int, action: str = "") -> None:
        """``line`` is for the traceback, or 0 if the interpreter has added it already."""
        released = "".join(f"runtime->release({value}); " for value in reversed(self.owned))
        self.add(f"if (UNLIKELY({condition})) {{ {action}line = {line}; {released}goto failed; }}")

    def result(self, text: str, line: int, *used: str) -> str:
        """A new temporary, for an operation that may fail. Its operands are then dropped."""
        value = self.variable()
        self.add(f"{value} = {text};")
        self.fail_if(f"!{value}.object", line)
        self.drop(*used)
        self.owned.append(value)
        return value

    def status(self, text: str, line: int, *used: str) -> str:
        """As ``result``, for an operation that gives an int."""
        status = self.variable("int")
        self.add(f"{status} = {text};")
        self.fail_if(f"{status} < 0", line)
        self.drop(*used)
        return status

    def own(self, text: str) -> str:
        """A new temporary, for an operation that cannot fail."""
        value = self.variable()
        self.add(f"{value} = {text};")
        self.owned.append(value)
        return value

    def hand_on(self, value: str) -> str:
        """The value with a reference of its own, which the caller must store."""
        if value not in self.owned:
            return f"keep({value})"
        self.owned.remove(value)
        return value

    def drop(self, *values: str) -> None:
        for value in values:
            if value in self.owned:
                self.owned.remove(value)
                self.add(f"drop({value});")


def array(values: list[str]) -> str:
    return f"(Value[]){{{', '.join(values)}}}" if values else "NULL"
