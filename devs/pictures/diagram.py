"""A diagram of a model's structure, in Graphviz's DOT."""

import html
import shutil
import subprocess
from collections.abc import Iterator
from functools import cached_property
from itertools import zip_longest
from pathlib import Path

from devs import Model
from devs.files import StrPath, atomic_path
from devs.pictures.outline import FOLD, Box, Outline, PictureError, Pin, Survey

FORMATS = (".dot", ".gv", ".svg", ".png", ".pdf")
MAX_SECONDS = 60
HINT = (
    "drawing needs Graphviz, and its dot program is not on PATH. Install it (apt install "
    "graphviz, brew install graphviz or winget install graphviz), or save the diagram as .dot"
)

_FONT = 'fontname="Helvetica,Arial,sans-serif"'
_INK, _FAINT, _LINE = "#1f2933", "#5f6c7b", "#4a6785"
_LEVELS = ("#f6f8fb", "#ebf0f6")


class Diagram:
    """A model's parts and couplings as they are now. A notebook shows it inline.

    More than ``fold`` similar siblings, or similar ports, are drawn as one; None draws each.
    ``depth`` is how many levels to open: by default, as many as stay easy to read.
    """

    def __init__(self, model: Model, *, depth: int | None = None, fold: int | None = FOLD) -> None:
        self._outline = outline = Outline(Survey(model), depth, fold)
        self._ids = {box: f"m{number}" for number, box in enumerate(outline.boxes)}

    @cached_property
    def dot(self) -> str:
        """The DOT source. It needs no Graphviz."""
        lines = [
            "digraph model {",
            f"  graph [rankdir=LR, nodesep=0.3, ranksep=0.5, pad=0.1, {_FONT}, fontsize=12]",
            f'  node [shape=plain, {_FONT}, fontsize=10, fontcolor="{_INK}"]',
            f'  edge [color="{_LINE}", arrowsize=0.7, {_FONT}, fontsize=9, fontcolor="{_FAINT}"]',
            *self._box(self._outline.root, 1),
            *self._wires(),
            "}",
        ]
        return "\n".join(lines) + "\n"

    @cached_property
    def svg(self) -> str:
        """The drawing. Without Graphviz, ``PictureError`` tells how to get it."""
        return self._render("svg").decode()

    def save(self, path: StrPath, *, overwrite: bool = False) -> None:
        """Write a .dot, .gv, .svg, .png or .pdf file."""
        suffix = suffix_of(path, FORMATS)
        with atomic_path(path, overwrite=overwrite) as draft:
            is_source = suffix in (".dot", ".gv")
            draft.write_bytes(self.dot.encode() if is_source else self._render(suffix[1:]))

    def __repr__(self) -> str:
        outline = self._outline
        return (
            f"<Diagram of {outline.root.label}: "
            f"{len(outline.boxes)} boxes, {len(outline.wires)} wires>"
        )

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        try:
            return {"image/svg+xml": self.svg}
        except PictureError as error:
            return {"text/plain": f"{self!r}\nNo picture: {error}."}

    def _render(self, kind: str) -> bytes:
        # Run dot directly, since the graphviz package has no timeout.
        program = shutil.which("dot")
        if program is None:
            raise PictureError(HINT)
        command = [program, f"-T{kind}"]
        if kind == "png":
            command.append("-Gdpi=110")
        advice = "lower depth or fold, or draw one part of the model"
        try:
            done = subprocess.run(
                command, input=self.dot.encode(), capture_output=True, timeout=MAX_SECONDS
            )
        except subprocess.TimeoutExpired:
            raise PictureError(f"Graphviz found no layout in {MAX_SECONDS} s; {advice}") from None
        if done.returncode:
            said = done.stderr.decode(errors="replace").strip()[:300]
            raise PictureError(f"Graphviz failed ({said}); {advice}")
        return done.stdout

    def _box(self, box: Box, level: int) -> Iterator[str]:
        indent, name = "  " * level, self._ids[box]
        if not box.children:
            yield f"{indent}{name} [label=<{_table(box)}>]"
            return
        yield f"{indent}subgraph cluster_{name} {{"
        yield (
            f'{indent}  graph [label=<{_title(box, "  ")}>, labeljust=l, style="rounded,filled", '
            f'color="#9fb0c3", fillcolor="{_LEVELS[1 - level % 2]}", margin=20, '
            f"penwidth={1 if box.count == 1 else 3}]"
        )
        for pin in box.pins:
            yield (
                f"{indent}  {self._end(pin, '')} [label=<{_text(pin.label)}>, shape=cds, "
                f'style=filled, color="{_LINE}", fillcolor="#fdf3d7", height=0.36, width=0.4, '
                'margin="0.12,0"]'
            )
        for child in box.children:
            yield from self._box(child, level + 1)
        yield f"{indent}}}"

    def _wires(self) -> Iterator[str]:
        for wire, count in self._outline.wires.items():
            times = f"\N{MULTIPLICATION SIGN}{count:,}" if count > 1 else ""
            label = ", ".join(filter(None, [times, self._outline.delay_text(wire)]))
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


def suffix_of(path: StrPath, allowed: tuple[str, ...]) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in allowed:
        raise PictureError(f"{path}: end the name in {', '.join(allowed)}")
    return suffix


def _table(box: Box) -> str:
    """A closed box: its name above, its inputs on the left and its outputs on the right."""
    colour = "#e3e8ee" if box.hidden else "#d9e8fa" if box.count == 1 else "#d8f0df"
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
        f'<table border="{1 if box.count == 1 else 3}" cellborder="0" cellspacing="0" '
        f'cellpadding="4" color="{_LINE}" bgcolor="white">'
        f"{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"
    )


def _title(box: Box, between: str) -> str:
    return (
        f'<font point-size="12" color="{_INK}"><b>{_text(box.label)}</b></font>'
        f'{between}<font point-size="9" color="{_FAINT}">{_text(box.caption)}</font>'
    )


def _text(text: str) -> str:
    """Escape a label. Graphviz interprets entities and backslashes, and fails on a lone ]."""
    return html.escape(text).replace("\\", "\\\\").replace("]", "&#93;")
