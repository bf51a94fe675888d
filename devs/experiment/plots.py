"""Pictures of results. Each is drawn on the axes given, or on a new pyplot figure."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from devs.experiment.checks import unknown

if TYPE_CHECKING:
    from devs.experiment.frames import FrameData
    from devs.experiment.results import Replications, Sweep
    from devs.experiment.statistics import BatchMeans

MAX_LEGEND = 12


def replications(result: Replications, name: str, level: float, ax: Axes | None) -> Axes:
    ax = axes(ax, name, "runs")
    values = result.values[name]
    ax.hist(values[np.isfinite(values)], bins="sturges", color="0.75", edgecolor="white")
    _mark_mean(ax, result.mean(name), result.interval(name, level), level, upright=True)
    ax.set_title(f"{result.runs:,} runs, seed {result.seed}")
    return ax


def sweep(result: Sweep, name: str, x: str | None, level: float, ax: Axes | None) -> Axes:
    parameters = list(result.points[0])
    if not parameters:
        raise ValueError("the sweep has no parameter to plot against")
    if x is None:
        x = max(parameters, key=lambda key: len({str(point[key]) for point in result.points}))
    elif x not in parameters:
        raise unknown("parameter", x, parameters)
    ax = axes(ax, x, name)
    along = [point[x] for point in result.points]
    numeric = all(isinstance(v, int | float) and not isinstance(v, bool) for v in along)
    if not numeric:
        along = [_label(value) for value in along]
    elif len(ticks := set(along)) <= 10 and all(isinstance(value, int) for value in ticks):
        ax.set_xticks(sorted(ticks))
    lines: dict[str, list[int]] = {}
    for place, point in enumerate(result.points):
        label = ", ".join(f"{plain(k)} = {_label(v)}" for k, v in point.items() if k != x)
        lines.setdefault(label, []).append(place)
    means, (_, highs) = result.mean(name), result.interval(name, level)
    margins = np.where(np.isfinite(highs), highs, np.nan) - means
    drawn = []
    for places in lines.values():
        if numeric:
            places.sort(key=along.__getitem__)
        across = [along[place] for place in places]
        style = "o-" if numeric else "o"
        drawn.append(ax.errorbar(across, means[places], margins[places], fmt=style, capsize=3))
    if 1 < len(lines) <= MAX_LEGEND:
        ax.legend(drawn, list(lines))
    ax.set_title(f"means of {result.runs:,} runs, with {level * 100:g}% intervals")
    return ax


def batches(result: BatchMeans, level: float, ax: Axes | None) -> Axes:
    ax = axes(ax, f"{result.unit} after the warm-up", "batch mean")
    middles = (np.arange(result.means.size) + 0.5) * result.size
    ax.plot(middles, result.means, "o-", color="0.3", linewidth=0.8, markersize=4)
    _mark_mean(ax, result.mean, result.interval(level), level, upright=False)
    return ax


def frame_data(data: FrameData, names: tuple[str, ...], ax: Axes | None) -> Axes:
    series = [data[name] for name in names]
    ax = axes(ax, "time", names[0] if len(names) == 1 else "")
    drawn = [ax.step(data.times, values, where="post")[0] for values in series]
    if 1 < len(names) <= MAX_LEGEND:
        ax.legend(drawn, map(plain, names))
    if data.cut_at is not None:
        ax.axvline(data.cut_at, color="0.5", linestyle=":")
    ax.set_title(plain(data.frame.name))
    return ax


def _mark_mean(
    ax: Axes, mean: float, interval: tuple[float, float], level: float, *, upright: bool
) -> None:
    if np.isfinite(mean):
        (ax.axvline if upright else ax.axhline)(mean, color="C0", label=f"mean {mean:.4g}")
        if np.isfinite(interval).all():
            span = ax.axvspan if upright else ax.axhspan
            span(*interval, color="C0", alpha=0.25, label=f"{level * 100:g}% interval")
        ax.legend()


def axes(ax: Axes | None, x: str, y: str, size: tuple[float, float] = (6, 3.6)) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=size, layout="constrained")
    ax.set(xlabel=plain(x), ylabel=plain(y))
    return ax


def plain(text: str) -> str:
    """Text that Matplotlib will not read as mathematics."""
    return text.replace("$", r"\$")


def _label(value: object) -> str:
    return plain(f"{value:.12g}" if isinstance(value, float) else str(value))
