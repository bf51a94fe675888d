"""A timeline of a traced run: events, messages and states, drawn by Matplotlib."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING

from devs import Model
from devs.files import StrPath, atomic_path
from devs.pictures._saving import own_style, rendered, suffix_of
from devs.pictures.lanes import Chart
from devs.tracers import Entry, Filter

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = (".svg", ".png", ".pdf")


class Timeline:
    """A picture of a run's events, messages and states, with a lane for each model.

    A notebook shows it inline.

    Parameters
    ----------
    trace : MemoryTracer or iterable of Entry
        What to draw.
    paths : str or iterable of str, optional
        Draw only these models. The patterns are those of a `~devs.tracers.Filter`.
    fields : str or iterable of str, optional
        The fields of the states to draw. By default a lane has its first three that change, apart
        from ``sigma`` and those whose names start with an underscore.
    since, until : float, optional
        The first and the last time to draw.
    model : Model, optional
        The model whose couplings the arrows follow. A `MemoryTracer` knows it by itself.

    Raises
    ------
    PictureError
        If there is no event to draw, or more than 30 models, 120 fields or 20,000 events.

    Examples
    --------
    >>> from devs import Simulator
    >>> from devs.blocks import Network, Sink, Source
    >>> from devs.pictures import Timeline
    >>> from devs.tracers import MemoryTracer
    >>> shop, trace = Network("shop", Source("door", every=2), Sink("exit")), MemoryTracer()
    >>> Simulator(shop, tracers=trace).run(until=10)
    >>> Timeline(trace, until=6)
    <Timeline of 2 models from 0 to 6>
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

        with own_style():
            return draw(self._chart)

    @property
    def svg(self) -> str:
        """The picture as SVG text."""
        return rendered(self.figure, "svg").decode()

    def save(self, path: StrPath, *, overwrite: bool = False) -> None:
        """Write the picture to a file.

        Parameters
        ----------
        path : str or path-like
            Its suffix chooses the format: .svg, .png or .pdf.
        overwrite : bool, default False
            Whether an existing file may be replaced.

        Raises
        ------
        PictureError
            If the suffix is another.
        FileExistsError
            If the file exists, and may not be replaced.
        """
        kind = suffix_of(path, FORMATS)[1:]
        with atomic_path(path, overwrite=overwrite) as draft:
            draft.write_bytes(rendered(self.figure, kind))

    def __repr__(self) -> str:
        chart = self._chart
        return f"<Timeline of {len(chart.lanes)} models from {chart.start:g} to {chart.end:g}>"

    def _repr_svg_(self) -> str:
        return self.svg
