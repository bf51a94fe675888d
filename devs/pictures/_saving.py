"""Choosing a picture's format, and rendering a Matplotlib figure in it."""

from __future__ import annotations

import io
import warnings
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING

from devs.files import StrPath
from devs.pictures.outline import PictureError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DPI = 110
_MAX_SIDE, _MAX_PIXELS = 60_000, 60_000_000
_FONT_KEYS = r"^(font\.(family|sans-serif|serif|monospace)|pdf\.fonttype)$"


def suffix_of(path: StrPath, allowed: tuple[str, ...]) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in allowed:
        raise PictureError(f"{path}: end the name in {', '.join(allowed)}")
    return suffix


def own_style() -> AbstractContextManager[None]:
    """Matplotlib's defaults, which our fixed colours need, but with the user's choice of fonts."""
    from matplotlib import rcParams, style

    fonts = {str(key): value for key, value in rcParams.find_all(_FONT_KEYS).items()}
    return style.context(["default", fonts])


def rendered(figure: Figure, kind: str) -> bytes:
    """The figure as a file of this kind. A huge PNG gets fewer pixels to the inch."""
    from matplotlib import rc_context

    width, height = figure.get_size_inches()
    dpi = min(_DPI, _MAX_SIDE / max(width, height), (_MAX_PIXELS / width / height) ** 0.5)
    if kind == "png" and dpi < _DPI / 3:
        raise PictureError("the picture is too large to be read as a PNG; save it as .svg or .pdf")
    file = io.BytesIO()
    with (
        own_style(),
        rc_context({"svg.fonttype": "none", "svg.hashsalt": "devs"}),
        warnings.catch_warnings(),
    ):
        if kind == "svg":  # its text stays text, and the viewer has more fonts
            warnings.filterwarnings("ignore", "Glyph .* missing")
        undated = {"Date": None} if kind == "svg" else None
        figure.savefig(file, format=kind, dpi=dpi if kind == "png" else _DPI, metadata=undated)
    return file.getvalue()
