"""What the plots of all results share. Matplotlib is loaded only when one is drawn."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_LEGEND = 12


def mark_mean(
    ax: Axes, mean: float, interval: tuple[float, float], level: float, *, upright: bool
) -> None:
    """Draw a line at the mean, and shade its confidence interval."""
    if np.isfinite(mean):
        (ax.axvline if upright else ax.axhline)(mean, color="C0", label=f"mean {mean:.4g}")
        if np.isfinite(interval).all():
            span = ax.axvspan if upright else ax.axhspan
            span(*interval, color="C0", alpha=0.25, label=f"{level * 100:g}% interval")
        ax.legend()


def axes(ax: Axes | None, x: str, y: str, size: tuple[float, float] = (6, 3.6)) -> Axes:
    """The axes given, or those of a new pyplot figure, with these labels."""
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=size, layout="constrained")
    ax.set(xlabel=plain(x), ylabel=plain(y))
    return ax


def plain(text: str) -> str:
    """Text that Matplotlib will not read as mathematics."""
    return text.replace("$", r"\$")
