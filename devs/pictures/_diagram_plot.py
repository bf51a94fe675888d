"""Drawing a diagram, where ``layout`` has placed it. A unit is a pixel, and y grows downwards."""

from itertools import chain
from typing import Any

from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont, fontManager, get_font
from matplotlib.patches import FancyBboxPatch
from matplotlib.path import Path

from devs.pictures._colours import FAINT, FRAME, INK, LINE, head_colour
from devs.pictures._notes import place_notes
from devs.pictures.layout import HEAD, lay_out
from devs.pictures.outline import Box, Outline

_POINT = 0.75  # a pixel's length
_FONT = "DejaVu Sans Mono"  # Matplotlib brings it along
_NOTE_SIZE, _NOTE_LETTER = 10, 6.1
_BEHIND_NOTE = {"facecolor": "#f5f7fa", "linewidth": 0, "pad": 0}  # hides a wire that crosses it


def draw(outline: Outline) -> Figure:
    layout = lay_out(outline, {})
    painter = _Painter(layout["width"], layout["height"], _fonts(outline))
    for box, place in zip(outline.boxes, layout["boxes"], strict=True):
        painter.box(box, place)
    painter.wires(outline, layout["wires"])
    notes = [", ".join(outline.notes(wire)) for wire in outline.wires]
    for lines in filter(None, place_notes(layout, notes, _NOTE_LETTER)):
        for x, y, text in lines:
            painter.text(x, y, text, FAINT, _NOTE_SIZE, ha="center", bbox=_BEHIND_NOTE)
    return painter.figure


class _Painter:
    def __init__(self, width: float, height: float, fonts: list[str]) -> None:
        self.figure = Figure(figsize=(width / 96, height / 96))
        self._ax = self.figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
        self._ax.set_axis_off()
        self._fonts = fonts

    def text(
        self, x: float, y: float, text: str, colour: str = INK, size: float = 12, **looks: Any
    ) -> None:
        plain: dict[str, Any] = {"parse_math": False, "family": self._fonts}
        self._ax.text(x, y, text, color=colour, size=size * _POINT, **plain, **looks)

    def box(self, box: Box, place: dict[str, Any]) -> None:
        x, y, width, height = (place[key] for key in ("x", "y", "width", "height"))
        border = 1 if box.count == 1 else 2.5
        if box.children:
            self._rounded(x, y, width, height, "#56759a0f", FRAME, border)
        else:
            head = head_colour(box)
            self._rounded(x, y, width, height, "white", LINE, border)
            self._rounded(x + 2, y + 2, width - 4, HEAD - 4, head, "none", 0)
        self.text(x + 10, y + 17, box.label, weight="bold")
        self.text(x + 10, y + 32, box.caption, FAINT)
        dots = []
        for label, is_input, level in place["pins"]:
            edge, inwards, side = (x, 10, "left") if is_input else (x + width, -10, "right")
            self.text(edge + inwards, y + level + (-7 if box.children else 4), label, ha=side)
            dots.append(Path.circle((edge, y + level), 3))
        self._paths(dots, facecolors=LINE, edgecolors="none")

    def wires(self, outline: Outline, curves: list[list[list[int]]]) -> None:
        self._paths(
            [Path(points, [Path.MOVETO] + [Path.CURVE4] * (len(points) - 1)) for points in curves],
            facecolors="none",
            edgecolors=LINE,
            linewidths=[1 if count == 1 else 1.8 for count in outline.wires.values()],
            linestyles=["--" if wire in outline.transformed else "-" for wire in outline.wires],
        )
        # Every wire ends level, heading right.
        ends = dict.fromkeys(tuple(points[-1]) for points in curves)
        arrows = [Path([(x - 12, y - 4), (x - 3, y), (x - 12, y + 4)]) for x, y in ends]
        self._paths(arrows, facecolors=LINE, edgecolors="none")

    def _paths(self, paths: list[Path], **looks: Any) -> None:
        if paths:
            self._ax.add_collection(PathCollection(paths, zorder=2, **looks), autolim=False)

    def _rounded(
        self, x: float, y: float, width: float, height: float, fill: str, line: str, border: float
    ) -> None:
        looks: dict[str, Any] = {"facecolor": fill, "edgecolor": line, "linewidth": border * _POINT}
        shape = FancyBboxPatch((x, y), width, height, "round,pad=0,rounding_size=6", **looks)
        self._ax.add_artist(shape)


def _fonts(outline: Outline) -> list[str]:
    """Our font, and then such installed ones as have the letters that it lacks."""
    texts = ([box.label, box.caption, *(pin.label for pin in box.pins)] for box in outline.boxes)
    missing = set(map(ord, "".join(chain.from_iterable(texts))))
    missing -= get_font(findfont(_FONT)).get_charmap().keys()
    fonts = [_FONT, "monospace"]
    for font in sorted(fontManager.ttflist, key=lambda font: font.name):
        if not missing:
            break
        if font.name.startswith("Last Resort"):  # which has a placeholder for every letter
            continue
        if found := missing & get_font(font.fname).get_charmap().keys():
            fonts.append(font.name)
            missing -= found
    return fonts
