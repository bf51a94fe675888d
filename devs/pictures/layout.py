"""Placing an outline's boxes and wires for a diagram or a replay.

Inside each open box, the children stand in columns, so that most wires run from left to
right. A wire that passes a column, or runs back, has a slot of its own in each column on its
way; so no wire crosses a box. Lengths are pixels, and the font is 12 px monospace.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import fmean
from typing import Any, NamedTuple
from unicodedata import east_asian_width

from devs.pictures.outline import Box, Outline, PictureError, Pin, Wire

LETTER, LINE, CELL, HEAD = 7.3, 17, 11, 40
GAP, SPACE, PAD = 64, 14, 16  # between columns; within one; inside an open box
_BACK_SPACE = 18  # above a back edge, with room for its note
_CROWD = 3  # so many delays between two columns widen the gap
MAX_CELLS = 240
_MAX_PASSES = 50_000  # wires times the columns that each passes, in one open box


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
    lead: float = 0  # how far beyond its column the wires from its outputs stay level
    pins: dict[Pin, float] = field(default_factory=dict)
    fed_from: list[tuple["_Slot", float]] = field(default_factory=list)
    details: dict[str, float] = field(default_factory=dict)


def lay_out(outline: Outline, contents: Mapping[Box, Content]) -> dict[str, Any]:
    """The geometry as plain data, with boxes and wires in the outline's order.

    A wire is a list of points: its start, and three for each cubic Bézier curve.
    """
    holder = {child: box for box in outline.boxes for child in box.children}
    wires: dict[Box, list[Wire]] = {box: [] for box in outline.boxes}
    for wire in outline.wires:
        source, target = wire.source.box, wire.target.box
        wires[source if holder.get(target) is source else holder[source]].append(wire)
    slots: dict[Box, _Slot] = {}
    ways: dict[Wire, list[_Slot]] = {}
    for box in reversed(outline.boxes):
        if box.children:
            slots[box] = _open(outline, box, wires[box], slots, ways)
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
        "wires": [_curve(wire, slots, ways[wire]) for wire in outline.wires],
    }


def _closed(box: Box, content: Content) -> _Slot:
    sides = box.side(True), box.side(False)
    count = content.digits and content.digits + 1
    letters = sum(_longest(side) + count for side in sides if side) + 2
    width = LETTER * max(letters, _width(box.label), _width(box.caption), content.letters, 8) + 20
    cells, across = min(content.cells, MAX_CELLS), int(width - 18) // CELL
    cells_top = HEAD + LINE * max(map(len, sides)) + 6
    lines_top = cells_top + CELL * -(-cells // across)
    slot = _Slot(width, lines_top + LINE * content.lines + 6)
    slot.pins = {pin: HEAD + LINE * (row + 0.6) for side in sides for row, pin in enumerate(side)}
    slot.details = {"cells": cells, "across": across, "cellsTop": cells_top}
    slot.details |= {"lines": content.lines, "linesTop": lines_top, "gauges": content.gauges}
    return slot


def _open(
    outline: Outline,
    box: Box,
    wires: list[Wire],
    slots: dict[Box, _Slot],
    ways: dict[Wire, list[_Slot]],
) -> _Slot:
    ranks = _ranks(box, wires)
    columns: list[list[_Slot]] = [[] for _ in range(max(ranks.values()) + 1)]
    for child in box.children:
        columns[ranks[child]].append(slots[child])
    spans = {
        wire: (ranks.get(wire.source.box, -1), ranks.get(wire.target.box, len(columns)))
        for wire in wires
    }
    if sum(abs(end - start) for start, end in spans.values()) > _MAX_PASSES:
        raise PictureError(
            f"the {len(wires):,} wires in {box.label} are too many to draw; lower depth or fold, "
            "or draw one part of the model"
        )
    returning: list[tuple[range, list[_Slot]]] = []  # the back edges, the shortest first
    for wire in sorted(wires, key=lambda wire: spans[wire][0] - spans[wire][1]):
        start, end = spans[wire]
        passed = range(start + 1, end) if start < end else range(start, end - 1, -1)
        ways[wire] = [_Slot() for _ in passed]
        if start >= end:
            returning.append((passed, ways[wire]))
        else:
            for rank, way in zip(passed, ways[wire], strict=True):
                columns[rank].append(way)
            stops = [(way, 0.0) for way in ways[wire]]
            if start >= 0:
                stops.insert(0, (slots[wire.source.box], slots[wire.source.box].pins[wire.source]))
            if end < len(columns):
                stops.append((slots[wire.target.box], slots[wire.target.box].pins[wire.target]))
            for (before, leaves), (after, enters) in pairwise(stops):
                after.fed_from.append((before, leaves - enters))

    x = _names_width(box, is_input=True) + GAP * 0.7
    top = HEAD + 8.0
    free: list[_Slot] = []  # the room below each column
    leaving: list[list[Wire]] = [[] for _ in columns]  # the wires that end in the next column
    for wire, (start, end) in spans.items():
        if 0 < end == start + 1 < len(columns):
            leaving[start].append(wire)
    for column, onward in zip(columns, leaving, strict=True):
        lead, gap = _room_for_delays(outline, onward)
        width, y = max(slot.width for slot in column), top
        # Align each slot with the mean height of its sources, or as little below as there is
        # room.
        preferred = {s: fmean([f.y + dy for f, dy in s.fed_from] or [top]) for s in column}
        for slot in sorted(column, key=preferred.__getitem__):
            margin = (width - slot.width) / 2 if slot.width else 0
            slot.width = slot.width or width + lead
            slot.x, slot.y = x + margin, max(y, preferred[slot])
            slot.details |= {"margin": margin}
            slot.lead = lead
            y = slot.y + slot.height + SPACE
        free.append(_Slot(width + lead, x=x, y=y))
        x += width + lead + gap
    for passed, way_back in returning:  # a back edge runs straight, below all that it passes
        level = max(free[rank].y for rank in passed) + _BACK_SPACE - SPACE
        for rank, slot in zip(passed, way_back, strict=True):
            slot.x, slot.y, slot.width = free[rank].x, level, free[rank].width
            free[rank].y = level + SPACE
    bottom = max(room.y for room in free)

    x += _names_width(box, is_input=False) - GAP * 0.3
    own = _Slot(max(x, LETTER * max(_width(box.label), _width(box.caption)) + 20), bottom)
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


def _room_for_delays(outline: Outline, wires: list[Wire]) -> tuple[float, float]:
    """How far the wires between two columns first run level, and the gap in which they bend."""
    delays = list(filter(None, map(outline.delay_text, wires)))
    if len(delays) < _CROWD:
        return 0, GAP
    room = LETTER * max(map(len, delays))
    if len({wire.source for wire in wires}) == len(wires):
        return max(room + 20, GAP + 2), GAP  # the widest stretch of each wire, so its note's place
    return 0, GAP + 2 * room  # a level stretch would be shared, and its note ambiguous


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


def _curve(wire: Wire, slots: Mapping[Box, _Slot], ways: list[_Slot]) -> list[list[int]]:
    """A wire's points. It is level within a column, and curves only between columns."""

    def end(pin: Pin, other: Pin) -> tuple[float, float, float]:
        slot = slots[pin.box]
        is_inside = other.box in pin.box.children
        margin = -_names_width(pin.box, pin.is_input) if is_inside else slot.details["margin"]
        x = slot.x if pin.is_input else slot.x + slot.width
        return x, x + (-margin if pin.is_input else margin + slot.lead), slot.y + slot.pins[pin]

    (start, x, y), (stop, near, last) = end(*wire), end(wire.target, wire.source)
    is_back = near < x
    points = [(start, y)]

    def level_to(x: float) -> None:
        before, y = points[-1]
        if round(x) != round(before):
            points.extend([(before + (x - before) * third / 3, y) for third in (1, 2, 3)])

    stretches = [(*[way.x, way.x + way.width][:: -1 if is_back else 1], way.y) for way in ways]
    for place, (enter, leave, level) in enumerate([*stretches, (near, stop, last)]):
        bend = (x + enter) / 2
        is_turn = is_back and place in (0, len(ways))
        if is_turn:
            bend += (-1 if place else 1) * min(GAP * 0.8, 22 + abs(level - y) / 8)
        if is_turn or level != y:
            level_to(x)
            points += [(bend, y), (bend, level), (enter, level)]
        x, y = leave, level
    level_to(x)
    return [[round(x), round(y)] for x, y in points]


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


def _names_width(box: Box, is_input: bool) -> float:
    """The strip inside an open box's edge that holds its ports' names. Wires cross it level."""
    longest = _longest(box.side(is_input))
    return LETTER * longest + 10 if longest else 0


def _longest(pins: list[Pin]) -> int:
    return max((_width(pin.label) for pin in pins), default=0)


def _width(text: str) -> int:
    """In letters. A Chinese or Japanese one counts as two."""
    return sum(2 if east_asian_width(letter) in ("W", "F") else 1 for letter in text)
