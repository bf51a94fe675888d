"""The picture of an order of frames."""

from statistics import fmean
from textwrap import fill

from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

from devs.experiment.frames import Frame, FrameOrder
from devs.experiment.plots import axes, plain


def draw(order: FrameOrder, ax: Axes | None) -> Axes:
    rows = order.levels()
    width = max(map(len, rows))
    ax = axes(ax, "", "", size=(max(1.7 * width, 4), 1.05 * len(rows)))
    places = _places(order, rows)
    top = order.top
    boxes = {}
    for number, plane in enumerate(order.planes):
        colour = f"C{number % 10}"
        tint = [0.8 + 0.2 * channel for channel in to_rgb(colour)]
        for frame in plane:
            degree = "" if top is None else f"\n(degree {frame.degree(top)})"
            boxes[frame] = ax.text(
                *places[frame],
                plain(fill(frame.name, 18)) + degree,
                ha="center",
                va="center",
                fontsize=8,
                bbox={"boxstyle": "round,pad=0.4", "facecolor": tint, "edgecolor": colour},
            ).get_bbox_patch()
    for frame, derived in order.edges:
        # An arrow that skips a row bends, to pass beside the frames there.
        bend = 0.3 if places[frame][1] - places[derived][1] > 1 else 0
        arrow = {
            "arrowstyle": "-|>",
            "color": "0.35",
            "connectionstyle": f"arc3,rad={bend}",
            "patchA": boxes[frame],
            "patchB": boxes[derived],
        }
        ax.annotate("", places[derived], places[frame], arrowprops=arrow)
    ax.set(xlim=(-width / 2, width / 2), ylim=(0.5 - len(rows), 0.5))
    ax.set_axis_off()
    return ax


def _places(order: FrameOrder, rows: list[list[Frame]]) -> dict[Frame, tuple[float, float]]:
    """Each row is sorted by where its frames' parents stand, which keeps crossings few."""
    places: dict[Frame, tuple[float, float]] = {}

    def pull(frame: Frame) -> float:
        return fmean([places[parent][0] for parent, child in order.edges if child is frame] or [0])

    for depth, row in enumerate(rows):
        for column, frame in enumerate(sorted(row, key=pull)):
            places[frame] = column - (len(row) - 1) / 2, -depth
    return places
