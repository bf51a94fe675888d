"""A diagram of a model's structure."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

from devs import Model
from devs.files import StrPath, atomic_path
from devs.pictures._dot import DotWriter
from devs.pictures._saving import own_style, rendered
from devs.pictures._saving import suffix_of as suffix_of
from devs.pictures.outline import FOLD, Outline, PictureError, Survey

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = (".dot", ".gv", ".svg", ".png", ".pdf")
# These two were released, and so stay importable. Drawing does not run Graphviz.
MAX_SECONDS = 60
HINT = "to lay out a .dot file, install Graphviz"


class Diagram:
    """A picture of a model's parts and couplings, as they are now. A notebook shows it inline.

    Parameters
    ----------
    model : Model
        The model to draw. It may be a part of a larger one, and need not have a simulator.
    depth : int, optional
        How many levels of coupled models to open, from 0. By default the first is open, and up to
        five while the picture stays within 60 boxes.
    fold : int or None, default 6
        More than this many similar siblings, or similar ports, are drawn as one. It is at least 1;
        None draws each.

    Raises
    ------
    PictureError
        If an option is out of range, or the picture would have more than 500 boxes or 50 levels.

    Examples
    --------
    >>> from devs.blocks import Network, Sink, Source, Station
    >>> from devs.pictures import Diagram
    >>> shop = Network("shop", Source("door", every=2), Station("till", 1), Sink("exit"))
    >>> Diagram(shop)
    <Diagram of shop: 4 boxes, 2 wires>
    >>> Diagram(shop).save("shop.svg")
    """

    def __init__(self, model: Model, *, depth: int | None = None, fold: int | None = FOLD) -> None:
        self._outline = Outline(Survey(model), depth, fold)

    @cached_property
    def dot(self) -> str:
        """The boxes and wires in the DOT language, to edit and lay out with Graphviz."""
        return DotWriter(self._outline).source()

    @cached_property
    def svg(self) -> str:
        """The picture as SVG text."""
        return rendered(self._draw(), "svg").decode()

    def save(self, path: StrPath, *, overwrite: bool = False) -> None:
        """Write the diagram to a file.

        Parameters
        ----------
        path : str or path-like
            Its suffix chooses the format: .svg, .png or .pdf for the picture, and .dot or .gv for
            the DOT source.
        overwrite : bool, default False
            Whether an existing file may be replaced.

        Raises
        ------
        PictureError
            If the suffix is unknown, the wires are too many to draw, or the picture is too large
            for a PNG.
        FileExistsError
            If the file exists, and may not be replaced.
        """
        kind = suffix_of(path, FORMATS)[1:]
        with atomic_path(path, overwrite=overwrite) as draft:
            is_source = kind in ("dot", "gv")
            draft.write_bytes(self.dot.encode() if is_source else rendered(self._draw(), kind))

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

    def _draw(self) -> Figure:
        from devs.pictures._diagram_plot import draw  # Matplotlib is slow to load.

        with own_style():
            return draw(self._outline)
