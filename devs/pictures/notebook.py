"""How a notebook shows a model, a simulator and a record."""

import html
from collections.abc import Iterable
from itertools import islice

from devs import Coupled, Model, Record, Simulator
from devs.pictures.diagram import Diagram
from devs.pictures.outline import PictureError, short
from devs.tracers import plain, show, snapshot
from devs.tracers.showing import show_time

ROWS = 20
ITEMS = 10


def of_model(model: Model) -> dict[str, str]:
    """A coupled model is its diagram, and an atomic one its state."""
    if not model._is_made():
        return {}
    if isinstance(model, Coupled):
        try:
            return {"image/svg+xml": Diagram(model).svg}
        except PictureError as error:
            return {"text/plain": f"{model!r}\nNo picture: {error}."}
    state = snapshot(model, ITEMS)
    rows = [(name, show(value)) for name, value in state.items()]
    return {"text/html": _table(repr(model)[1:-1], ("field", "value"), rows, len(rows))}


def of_simulator(simulator: Simulator) -> str:
    rows = [
        ("now", show_time(simulator.now)),
        ("next event", show_time(simulator.next_time).replace("inf", "none")),
        ("steps", f"{simulator.steps:,}"),
        ("transitions", f"{simulator.transitions:,}"),
        ("seed", str(simulator.seed)),
        ("formalism", simulator.formalism),
        ("engine", simulator.engine),
    ]
    return _table(f"Simulator of {simulator.model.name}", (), rows, len(rows))


def of_record(record: Record) -> str:
    rows = ((show_time(time), show(plain(value, ITEMS))) for time, value in record)
    return _table(f"Record of {record.port.path}", ("time", "value"), rows, len(record))


def _table(title: str, header: tuple[str, ...], rows: Iterable[tuple[str, str]], count: int) -> str:
    def line(tag: str, cells: Iterable[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{_text(cell)}</{tag}>' for cell in cells)}</tr>"

    lines = [line("th", header), *(line("td", row) for row in islice(rows, ROWS))]
    if count > ROWS:
        lines.append(line("td", ("...", f"{count - ROWS:,} more")))
    # The classes keep a notebook from reading $ as mathematics.
    return (
        f'<table class="tex2jax_ignore mathjax_ignore"><caption>{_text(title)}</caption>'
        f"{''.join(lines)}</table>"
    )


def _text(text: str) -> str:
    return html.escape(short(text, 200))
