"""Placing the notes beside wires, such as their delays, where they hide the least."""

import textwrap
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devs.pictures.layout import GAP, LETTER

_HEIGHT = 11  # of a line of text
_GRAIN = 2  # pixels in a cell of the map of what is taken
_MAX_CELLS = 20_000_000
_WIRE, _TEXT = 1, 20  # the cost of covering a cell
_SHARES = (0.5, 0.35, 0.65, 0.2, 0.8, 0.12, 0.88)  # of the way along a stretch of wire

Line = tuple[int, int, str]  # the middle of its baseline, and its text


def place_notes(layout: dict[str, Any], notes: list[str], letter: float) -> list[list[Line]]:
    """For each wire of a layout, the lines of its note. ``letter`` is the width of one."""
    if not any(notes):
        return [[] for _ in notes]
    taken = _Map(layout)
    placed = []
    for note, curve in zip(notes, layout["wires"], strict=True):
        options = list(_options(np.array(curve), note, letter))
        best = min(options, key=lambda lines: taken.cost(lines, letter), default=[])
        for line in best:
            taken.under(line, letter)[:] = _TEXT
        placed.append(best)
    return placed


def _options(curve: NDArray[Any], note: str, letter: float) -> Iterator[list[Line]]:
    """Places above the wire's widest stretches, and then places beside and below them."""
    stretches = [curve[start : start + 4] for start in range(0, len(curve) - 1, 3)] if note else []
    stretches.sort(key=lambda points: -abs(points[3, 0] - points[0, 0]))
    for side, points in product(("above", "right", "left", "higher", "below"), stretches[:4]):
        room = max(abs(points[3, 0] - points[0, 0]), GAP)
        lines = textwrap.wrap(note, int(room / letter), break_long_words=False)
        aside = round(letter * max(map(len, lines)) / 2) + 6
        dx, dy = {
            "above": (0, -6 - _HEIGHT * (len(lines) - 1)),
            "higher": (0, -6 - _HEIGHT * len(lines)),
            "right": (aside, 0),
            "left": (-aside, 0),
            "below": (0, _HEIGHT + 2),
        }[side]
        for x, y in _along(points, np.array(_SHARES)).round().astype(int).tolist():
            yield [(x + dx, y + dy + _HEIGHT * row, text) for row, text in enumerate(lines)]
    for points in stretches[:1]:  # for a note that finds no room when it is wrapped
        x, y = _along(points, np.array([0.5]))[0].round().astype(int).tolist()
        yield [(x, y - 6, note)]
        yield [(x, y + _HEIGHT + 2, note)]


def _along(points: NDArray[Any], t: NDArray[Any]) -> NDArray[Any]:
    """The points of a cubic Bézier curve."""
    weights = np.stack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3], axis=1)
    return np.asarray(weights @ points)


class _Map:
    """What it costs to write on each cell of the picture."""

    def __init__(self, layout: dict[str, Any]) -> None:
        width, height = layout["width"], layout["height"]
        self._width, self._height = width, height
        self._grain = grain = max(_GRAIN, round((width * height / _MAX_CELLS) ** 0.5))
        self._cells = np.zeros((height // grain + 1, width // grain + 1), np.uint8)
        for curve in map(np.array, layout["wires"]):
            for start in range(0, len(curve) - 1, 3):
                points = curve[start : start + 4]
                count = np.abs(np.diff(points, axis=0)).sum() * 2 // grain + 2
                x, y = (_along(points, np.linspace(0, 1, count)) // grain).astype(int).T
                self._cells[y, x] = _WIRE
        for x, y in (curve[-1] for curve in layout["wires"]):
            self._area(x - 12, y - 3, x, y + 3)[:] = _TEXT  # the arrow's head
        for box in layout["boxes"]:
            x, y, right = box["x"], box["y"], box["x"] + box["width"]
            bottom = y + (layout["head"] if box["open"] else box["height"])
            self._area(x, y, right, bottom)[:] = _TEXT
            for label, is_input, level in box["pins"] if box["open"] else ():
                length = 10 + LETTER * len(label)
                left = x if is_input else right - length
                self._area(left, y + level - 18, left + length, y + level - 4)[:] = _TEXT

    def cost(self, lines: list[Line], letter: float) -> tuple[bool, int]:
        """Whether the picture's edge would cut the lines, and then what they would cover."""
        is_cut = any(
            min(x, self._width - x) < letter * len(text) / 2 or not _HEIGHT <= y <= self._height - 3
            for x, y, text in lines
        )
        return is_cut, sum(int(self.under(line, letter).sum()) for line in lines)

    def under(self, line: Line, letter: float) -> NDArray[np.uint8]:
        x, y, text = line
        half = letter * len(text) / 2
        return self._area(x - half, y - _HEIGHT + 3, x + half, y)

    def _area(self, left: float, top: float, right: float, bottom: float) -> NDArray[np.uint8]:
        x, y, far, low = (max(0, int(edge // self._grain)) for edge in (left, top, right, bottom))
        return self._cells[y : low + 1, x : far + 1]
