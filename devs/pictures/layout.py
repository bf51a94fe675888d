"""Placing an outline's boxes and wires for a replay, without Graphviz.

Inside each open box, the children stand in columns, so that most wires run from left to
right. A wire that passes a column, or runs back, has a slot of its own in each column on its
way; so no wire crosses a box. Lengths are pixels, and the font is 12 px monospace.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import fmean
from typing import Any, NamedTuple

from devs.pictures.outline import Box, Outline, Pin, Wire

LETTER, LINE, CELL, HEAD = 7.3, 17, 11, 40
GAP, SPACE, PAD = 64, 14, 16  # between columns; within one; inside an open box
MAX_CELLS = 240


class Content(NamedTuple):
    """What a closed box has room for: lines of text, and a square for each model.

    Each gauge takes two of the lines. ``digits`` is the length of a count beside a port.
    """

    lines: int
    letters: int
    cells: int
    gauges: int = 0
    digits: int = 0


@dataclass(eq=False)
class _Slot:
    """A box, or a wire's way through a column. Its place is relative to its holder."""

    width: float = 0
    height: float = 0
    x: float = 0
    y: float = 0
    pins: dict[Pin, float] = field(default_factory=dict)
    fed_from: list[tuple["_Slot", float]] = field(default_factory=list)
    details: dict[str, float] = field(default_factory=dict)


def lay_out(outline: Outline, contents: Mapping[Box, Content]) -> dict[str, Any]:
    """The geometry as plain data, with boxes and wires in the outline's order."""
    holder = {child: box for box in outline.boxes for child in box.children}
    wires: dict[Box, list[Wire]] = {box: [] for box in outline.boxes}
    for wire in outline.wires:
        source, target = wire.source.box, wire.target.box
        wires[source if holder.get(target) is source else holder[source]].append(wire)
    slots: dict[Box, _Slot] = {}
    ways: dict[Wire, list[_Slot]] = {}
    for box in reversed(outline.boxes):
        if box.children:
            slots[box] = _open(box, wires[box], slots, ways)
        else:
            slots[box] = _closed(box, contents.get(box, Content(0, 0, 0)))
    root = slots[outline.root]
    root.x = root.y = 6
    for box in outline.boxes:
        passing = [way for wire in wires[box] for way in ways[wire]]
        for slot in [*(slots[child] for child in box.children), *passing]:
            slot.x += slots[box].x
            slot.y += slots[box].y
    return {
        **{"letter": LETTER, "line": LINE, "cell": CELL, "head": HEAD},
        "width": round(root.width) + 12,
        "height": round(root.height) + 12,
        "boxes": [_described(box, slots[box]) for box in outline.boxes],
        "wires": [_path(wire, slots, ways[wire]) for wire in outline.wires],
    }


def _closed(box: Box, content: Content) -> _Slot:
    sides = box.side(True), box.side(False)
    count = content.digits and content.digits + 1
    letters = sum(_longest(side) + count for side in sides if side) + 2
    width = LETTER * max(letters, len(box.label), len(box.caption), content.letters, 8) + 20
    cells, across = min(content.cells, MAX_CELLS), int(width - 18) // CELL
    cells_top = HEAD + LINE * max(map(len, sides)) + 6
    lines_top = cells_top + CELL * -(-cells // across)
    slot = _Slot(width, lines_top + LINE * content.lines + 6)
    slot.pins = {pin: HEAD + LINE * (row + 0.6) for side in sides for row, pin in enumerate(side)}
    slot.details = {"cells": cells, "across": across, "cellsTop": cells_top}
    slot.details |= {"lines": content.lines, "linesTop": lines_top, "gauges": content.gauges}
    return slot


def _open(
    box: Box, wires: list[Wire], slots: dict[Box, _Slot], ways: dict[Wire, list[_Slot]]
) -> _Slot:
    ranks = _ranks(box, wires)
    columns: list[list[_Slot]] = [[] for _ in range(max(ranks.values()) + 1)]
    for child in box.children:
        columns[ranks[child]].append(slots[child])
    returning: list[list[_Slot]] = [[] for _ in columns]
    for wire in sorted(
        wires, key=lambda w: ranks.get(w.source.box, 0) - ranks.get(w.target.box, 0)
    ):
        start, end = ranks.get(wire.source.box, -1), ranks.get(wire.target.box, len(columns))
        passed = range(start + 1, end) if start < end else range(start, end - 1, -1)
        ways[wire] = [_Slot() for _ in passed]
        for rank, way in zip(passed, ways[wire], strict=True):
            (columns if start < end else returning)[rank].append(way)
        if start < end:
            stops = [(way, 0.0) for way in ways[wire]]
            if start >= 0:
                stops.insert(0, (slots[wire.source.box], slots[wire.source.box].pins[wire.source]))
            if end < len(columns):
                stops.append((slots[wire.target.box], slots[wire.target.box].pins[wire.target]))
            for (before, leaves), (after, enters) in pairwise(stops):
                after.fed_from.append((before, leaves - enters))

    x = max(LETTER * _longest(box.side(True)) + 24, GAP * 0.7)
    bottom = top = HEAD + 8.0
    for column, returns in zip(columns, returning, strict=True):
        width, y = max(slot.width for slot in column), top
        # Align each slot with the mean height of its sources, or as little below as there is
        # room.
        preferred = {s: fmean([f.y + dy for f, dy in s.fed_from] or [top]) for s in column}
        for slot in [*sorted(column, key=preferred.__getitem__), *returns]:
            slot.width = slot.width or width
            slot.x, slot.y = x + (width - slot.width) / 2, max(y, preferred.get(slot, y))
            slot.details |= {"margin": (width - slot.width) / 2}
            y = slot.y + slot.height + SPACE
        x, bottom = x + width + GAP, max(bottom, y)
    for wire in wires:  # a back edge runs straight, below everything that it passes
        if ranks.get(wire.source.box, -1) >= ranks.get(wire.target.box, len(columns)):
            _straighten(ways[wire], returning)
    bottom = max([bottom, *(way.y + SPACE for returns in returning for way in returns)])

    x += max(LETTER * _longest(box.side(False)) + 24, GAP * 0.7) - GAP
    own = _Slot(max(x, LETTER * max(len(box.label), len(box.caption)) + 20), bottom)
    for is_input in (True, False):
        levels = {pin: _level(pin, wires, slots, ways) for pin in box.side(is_input)}
        y = top + LINE
        for pin in sorted(levels, key=levels.__getitem__):
            own.pins[pin] = max(y, levels[pin])
            y = own.pins[pin] + LINE + 8
        own.height = max(own.height, y - LINE)
    own.height += PAD - SPACE
    own.details = {"cells": 0, "lines": 0, "gauges": 0}
    return own


def _straighten(way: list[_Slot], returning: list[list[_Slot]]) -> None:
    """Lower a back edge to the level of its lowest slot, and push down the edges below it."""
    level = max(slot.y for slot in way)
    for returns in returning:
        for place, slot in enumerate(returns):
            if slot in way:
                for steps, lower in enumerate(returns[place:]):
                    lower.y = max(lower.y, level + SPACE * steps)


def _level(
    pin: Pin, wires: list[Wire], slots: Mapping[Box, _Slot], ways: Mapping[Wire, list[_Slot]]
) -> float:
    """The height of the highest thing that an open box's own port is wired to."""
    heights = []
    for wire in wires:
        if pin in wire:
            other, nearest = (wire.target, 0) if pin is wire.source else (wire.source, -1)
            slot = slots[other.box]
            heights.append(ways[wire][nearest].y if ways[wire] else slot.y + slot.pins[other])
    return min(heights, default=0)


def _ranks(box: Box, wires: list[Wire]) -> dict[Box, int]:
    """Assign columns by longest-path layering, ignoring the wires that close a cycle."""
    after: dict[Box, dict[Box, None]] = {child: {} for child in box.children}
    for source, target in wires:
        if source.box in after and target.box in after:
            after[source.box][target.box] = None
    entered = {target.box for source, target in wires if source.box is box}
    fed = {other for child, others in after.items() for other in others if other is not child}
    finished: list[Box] = []
    seen: set[Box] = set()
    for first in sorted(after, key=lambda child: (child not in entered, child in fed)):
        pending = [(first, False)]
        while pending:
            child, is_done = pending.pop()
            if is_done:
                finished.append(child)
            elif child not in seen:
                seen.add(child)
                pending += [(child, True), *((other, False) for other in reversed(after[child]))]
    ranks = dict.fromkeys(after, 0)
    for child in reversed(finished):
        seen.remove(child)
        for other in after[child].keys() & seen:
            ranks[other] = max(ranks[other], ranks[child] + 1)
    return ranks


def _path(wire: Wire, slots: Mapping[Box, _Slot], ways: list[_Slot]) -> str:
    """SVG path data. It is level within a column, and curves only between columns."""

    def end(pin: Pin, other: Pin) -> tuple[float, float, float]:
        slot = slots[pin.box]
        margin = 0 if other.box in pin.box.children else slot.details["margin"]
        x = slot.x if pin.is_input else slot.x + slot.width
        return x, x + (-margin if pin.is_input else margin), slot.y + slot.pins[pin]

    (start, x, y), (stop, near, last) = end(*wire), end(wire.target, wire.source)
    is_back = near < x
    parts = [f"M{start:.0f} {y:.0f}H{x:.0f}"]
    stretches = [(*[way.x, way.x + way.width][:: -1 if is_back else 1], way.y) for way in ways]
    for place, (enter, leave, level) in enumerate([*stretches, (near, stop, last)]):
        bend = (x + enter) / 2
        if is_back and place in (0, len(ways)):
            bend += (-1 if place else 1) * min(GAP * 0.8, 22 + abs(level - y) / 8)
        parts.append(
            f"C{bend:.0f} {y:.0f} {bend:.0f} {level:.0f} {enter:.0f} {level:.0f}H{leave:.0f}"
        )
        x, y = leave, level
    return "".join(parts)


def _described(box: Box, slot: _Slot) -> dict[str, Any]:
    return {
        "label": box.label,
        "caption": box.caption,
        "open": bool(box.children),
        "array": box.count > 1,
        "pins": [[pin.label, pin.is_input, round(y)] for pin, y in slot.pins.items()],
        **{name: round(getattr(slot, name)) for name in ("x", "y", "width", "height")},
        **slot.details,
    }


def _longest(pins: list[Pin]) -> int:
    return max((len(pin.label) for pin in pins), default=0)
