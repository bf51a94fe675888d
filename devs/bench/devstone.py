"""The four shapes of DEVStone (Glinsky and Wainer; Cárdenas and others), for any DEVS tool."""

from itertools import pairwise
from typing import Any, NamedTuple, Protocol

SHAPES = ("LI", "HI", "HO", "HOmod")


class Part(NamedTuple):
    """A tool's model, with its ports."""

    model: Any
    inputs: list[Any]
    outputs: list[Any]


class Kit(Protocol):
    """How a tool builds models."""

    def atomic(self, name: str) -> Part:
        """DEVStone's atomic, with one input and one output."""

    def coupled(self, name: str, inputs: int, outputs: int) -> Part: ...

    def add(self, parent: Any, child: Any) -> None: ...

    def connect(self, parent: Any, source: Any, target: Any) -> None: ...


def devstone(kit: Kit, shape: str, width: int, depth: int) -> Part:
    """Build the model from its innermost level out."""
    inputs, outputs = {"LI": (1, 1), "HI": (1, 1), "HO": (2, 2), "HOmod": (2, 1)}[shape]
    inner = kit.atomic("core")
    for number in range(depth):
        level = kit.coupled(f"level{number}", inputs, outputs)
        kit.add(level.model, inner.model)
        links = [(level.inputs[0], inner.inputs[0]), (inner.outputs[0], level.outputs[0])]
        if number and width > 1:
            lengths = [width - 1, *range(width - 1, 0, -1)] if shape == "HOmod" else [width - 1]
            rows = [
                [kit.atomic(f"stone{row}_{place}") for place in range(length)]
                for row, length in enumerate(lengths)
            ]
            for row in rows:
                for stone in row:
                    kit.add(level.model, stone.model)
            links += _links(shape, level, inner, rows)
        for source, target in links:
            kit.connect(level.model, source, target)
        inner = level
    return inner


def _links(shape: str, level: Part, inner: Part, rows: list[list[Part]]) -> list[tuple[Any, Any]]:
    first = rows[0]
    links = [(level.inputs[-1], stone.inputs[0]) for stone in first]
    if shape in ("HI", "HO"):
        links += [(a.outputs[0], b.inputs[0]) for a, b in pairwise(first)]
    if shape == "HO":
        links.append((level.inputs[1], inner.inputs[1]))
        links += [(stone.outputs[0], level.outputs[1]) for stone in first]
    if shape == "HOmod":
        links += [(level.inputs[1], row[0].inputs[0]) for row in rows[1:]]
        links += [(stone.outputs[0], inner.inputs[1]) for stone in first]
        links += [(a.outputs[0], b.inputs[0]) for a in rows[1] for b in first]
        for above, row in pairwise(rows[1:]):
            links += [(a.outputs[0], b.inputs[0]) for a, b in zip(row, above[1:], strict=True)]
    return links
