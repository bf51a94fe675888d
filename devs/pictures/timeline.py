"""A timeline of a traced run: events, messages and states, drawn by Matplotlib."""

from __future__ import annotations

import io
import math
import warnings
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING

from devs import Model
from devs.files import StrPath, atomic_path
from devs.pictures.diagram import suffix_of
from devs.pictures.lanes import Chart
from devs.tracers import Entry, Filter

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = (".svg", ".png", ".pdf")


class Timeline:
    """What a ``MemoryTracer`` saw, with a lane for each model. A notebook shows it inline.

    ``paths``, ``since`` and ``until`` pick as in ``Filter``. ``fields`` names the fields of
    the states to draw: by default, those that change. Messages follow the couplings of
    ``model``, which a ``MemoryTracer`` knows by itself.
    """

    def __init__(
        self,
        trace: Iterable[Entry],
        *,
        paths: str | Iterable[str] | None = None,
        fields: str | Iterable[str] | None = None,
        since: float = 0.0,
        until: float = math.inf,
        model: Model | None = None,
    ) -> None:
        entries = list(trace) if isinstance(trace, Iterable) else [trace]
        if not all(isinstance(entry, Entry) for entry in entries):
            raise TypeError(f"a Timeline takes a MemoryTracer, or its entries, not {trace!r}")
        names = None if fields is None else [fields] if isinstance(fields, str) else list(fields)
        only = Filter(paths, since=since, until=until)
        self._chart = Chart(entries, only, names, model or getattr(trace, "model", None))

    @cached_property
    def figure(self) -> Figure:
        """The Matplotlib figure, to change before it is shown or saved."""
        from devs.pictures.lanes_plot import draw  # Matplotlib is slow to load.

        return draw(self._chart)

    @property
    def svg(self) -> str:
        return self._render("svg").decode()

    def save(self, path: StrPath, *, overwrite: bool = False) -> None:
        """Write a .svg, .png or .pdf file."""
        kind = suffix_of(path, FORMATS)[1:]
        with atomic_path(path, overwrite=overwrite) as draft:
            draft.write_bytes(self._render(kind))

    def __repr__(self) -> str:
        chart = self._chart
        return f"<Timeline of {len(chart.lanes)} models from {chart.start:g} to {chart.end:g}>"

    def _repr_svg_(self) -> str:
        return self.svg

    def _render(self, kind: str) -> bytes:
        from matplotlib import rc_context

        file = io.BytesIO()
        with (
            rc_context({"svg.fonttype": "none", "svg.hashsalt": "devs"}),
            warnings.catch_warnings(),
        ):
            if kind == "svg":  # its text stays text, and the viewer has more fonts
                warnings.filterwarnings("ignore", "Glyph .* missing")
            undated = {"Date": None} if kind == "svg" else None
            self.figure.savefig(file, format=kind, dpi=110, metadata=undated)
        return file.getvalue()
