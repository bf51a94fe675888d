"""An outline in Graphviz's DOT language, for those who want to edit a diagram."""

import html
from collections.abc import Iterator
from itertools import zip_longest

from devs.pictures._colours import FAINT, FRAME, INK, LINE, head_colour
from devs.pictures.outline import Box, Outline, Pin

_FONT = 'fontname="Helvetica,Arial,sans-serif"'
_LEVELS = ("#f6f8fb", "#ebf0f6")
_CLEARANCE = 12  # points of unseen margin, or a wire that turns back would graze its box


class DotWriter:
    def __init__(self, outline: Outline) -> None:
        self._outline = outline
        self._ids = {box: f"m{number}" for number, box in enumerate(outline.boxes)}

    def source(self) -> str:
        lines = [
            "digraph model {",
            f"  graph [rankdir=LR, nodesep=0.2, ranksep=0.35, pad=0.1, {_FONT}, fontsize=12]",
            f'  node [shape=plain, {_FONT}, fontsize=10, fontcolor="{INK}"]',
            f'  edge [color="{LINE}", arrowsize=0.7, {_FONT}, fontsize=9, fontcolor="{FAINT}"]',
            *self._box(self._outline.root, 1),
            *self._wires(),
            "}",
        ]
        return "\n".join(lines) + "\n"

    def _box(self, box: Box, level: int) -> Iterator[str]:
        indent, name = "  " * level, self._ids[box]
        if not box.children:
            yield f"{indent}{name} [label=<{_table(box)}>]"
            return
        yield f"{indent}subgraph cluster_{name} {{"
        yield (
            f'{indent}  graph [label=<{_title(box, "  ")}>, labeljust=l, style="rounded,filled", '
            f'color="{FRAME}", fillcolor="{_LEVELS[1 - level % 2]}", margin=20, '
            f"penwidth={1 if box.count == 1 else 3}]"
        )
        for pin in box.pins:
            yield (
                f"{indent}  {self._end(pin, '')} [label=<{_text(pin.label)}>, shape=cds, "
                f'style=filled, color="{LINE}", fillcolor="#fdf3d7", height=0.36, width=0.4, '
                'margin="0.12,0"]'
            )
        for child in box.children:
            yield from self._box(child, level + 1)
        yield f"{indent}}}"

    def _wires(self) -> Iterator[str]:
        for wire, count in self._outline.wires.items():
            label = ", ".join(self._outline.notes(wire))
            looks = [f'label="{label}"'] if label else []
            if count > 1:
                looks.append("penwidth=1.8")
            if wire in self._outline.transformed:
                looks.append("style=dashed")
            ends = f"{self._end(wire.source, ':e')} -> {self._end(wire.target, ':w')}"
            yield f"  {ends} [{', '.join(looks)}]" if looks else f"  {ends}"

    def _end(self, pin: Pin, side: str) -> str:
        joint = "_" if pin.box.children else ":"
        return f"{self._ids[pin.box]}{joint}p{pin.box.pins.index(pin)}{side}"


def _table(box: Box) -> str:
    """A closed box: its name above, its inputs on the left and its outputs on the right."""
    colour = head_colour(box)
    rows = [f'<td colspan="2" bgcolor="{colour}" cellpadding="5">{_title(box, "<br/>")}</td>']
    for pair in zip_longest(box.side(True), box.side(False)):
        rows.append(
            "".join(
                "<td></td>"
                if pin is None
                else f'<td port="p{box.pins.index(pin)}" align="{align}">{_text(pin.label)}</td>'
                for pin, align in zip(pair, ("left", "right"), strict=True)
            )
        )
    return (
        f'<table border="0" cellspacing="0" cellpadding="{_CLEARANCE}"><tr><td>'
        f'<table border="{1 if box.count == 1 else 3}" cellborder="0" cellspacing="0" '
        f'cellpadding="4" color="{LINE}" bgcolor="white">'
        f"{''.join(f'<tr>{row}</tr>' for row in rows)}</table></td></tr></table>"
    )


def _title(box: Box, between: str) -> str:
    return (
        f'<font point-size="12" color="{INK}"><b>{_text(box.label)}</b></font>'
        f'{between}<font point-size="9" color="{FAINT}">{_text(box.caption)}</font>'
    )


def _text(text: str) -> str:
    """Escape a label. Graphviz interprets entities and backslashes, and fails on a lone ]."""
    return html.escape(text).replace("\\", "\\\\").replace("]", "&#93;")
