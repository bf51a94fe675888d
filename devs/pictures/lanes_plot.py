"""Drawing a timeline. One unit of height is an inch, and grows downwards."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

from devs.pictures._colours import FAINT, INK
from devs.pictures.lanes import Chart, Lane, Names, Row
from devs.pictures.outline import short

WIDTH, PLOT_WIDTH = 8.0, 6.2
LANE, ROW, STUB = 0.56, 0.42, 0.22
LETTER = 0.062  # the width of a small letter
MESSAGE, ACTIVE = "#c2571a", "#b9d3f2"
MARKS: dict[str, dict[str, Any]] = {
    "internal": {"marker": "o", "color": "#1f5fa8"},
    "external": {"marker": "o", "color": "#1f5fa8", "markerfacecolor": "white"},
    "both in turn": {
        "marker": "o",
        "color": "#1f5fa8",
        "fillstyle": "right",
        "markerfacecoloralt": "white",
    },
    "confluent": {"marker": "D", "color": "#7b3fa0"},
    "remove": {"marker": "x", "color": INK},
}
BANDS = ("#cfe3f7", "#fbe3b8", "#cdebd3", "#f3d1dc", "#ded6f3", "#c9ebea", "#e9e4c4", "#e0e0e0")


def draw(chart: Chart) -> Figure:
    height = sum(LANE + ROW * len(lane.rows) for lane in chart.lanes)
    figure = Figure(figsize=(WIDTH, height + 0.9), layout="constrained")
    ax = figure.add_subplot()
    span = chart.end - chart.start or 1.0
    painter = _Painter(ax, chart.start, chart.start + span * 1.02)
    top = 0.0
    for number, lane in enumerate(chart.lanes):
        bottom = top + LANE + ROW * len(lane.rows)
        ax.axhspan(top, bottom, color="white" if number % 2 else "#f4f6f9", linewidth=0, zorder=0)
        painter.lane(lane, top + LANE * 0.55)
        for place, row in enumerate(lane.rows):
            painter.row(row, top + LANE + ROW * place, _last_time(lane, painter.end))
        top = bottom
    painter.messages(chart)
    painter.delayed_messages(chart)

    ax.set(xlim=(chart.start - span * 0.02, painter.end), ylim=(height, 0), xlabel="time")
    ax.set_yticks(list(painter.labels), list(painter.labels.values()), parse_math=False)
    for y, label in zip(painter.labels, ax.get_yticklabels(), strict=True):
        is_model = y in painter.lines.values()
        label.set(color=INK if is_model else FAINT, fontsize=10 if is_model else 8.5)
        label.set_fontweight("bold" if is_model else "normal")
    ax.tick_params(axis="y", length=0)
    ax.tick_params(axis="x", labelsize=9, color=FAINT)
    ax.spines[["left", "top", "right"]].set_visible(False)
    ax.grid(axis="x", color="#e1e6ec", linewidth=0.6)
    ax.set_axisbelow(True)
    kinds = {kind for lane in chart.lanes for kind, times in _marks(lane).items() if times}
    keys = [Line2D([], [], ls="", ms=5, label=k, **mark) for k, mark in MARKS.items() if k in kinds]
    keys.append(Line2D([], [], color=ACTIVE, linewidth=5, label="event pending"))
    keys.append(Line2D([], [], color=MESSAGE, linewidth=1, label="message"))
    figure.legend(handles=keys, loc="outside upper right", ncols=7, frameon=False, fontsize=8.5)
    return figure


class _Painter:
    def __init__(self, ax: Axes, start: float, end: float) -> None:
        self.ax, self.start, self.end = ax, start, end
        self.letter = LETTER * (end - start) / PLOT_WIDTH  # in units of time
        self.lines: dict[Names, float] = {}
        self.labels: dict[float, str] = {}

    def lane(self, lane: Lane, y: float) -> None:
        self.lines[lane.names] = y
        self.labels[y] = short(".".join(lane.names[1:] or lane.names), 24)
        changes = [entry for entry in lane.entries if entry.kind != "output"]
        ends = [*(entry.time for entry in changes[1:]), self.end]
        for is_active, colour, width in ((False, "#aab4c0", 0.8), (True, ACTIVE, 5)):
            spans = [
                (max(entry.time, self.start), max(self.start, min(end, entry.next_time)))
                for entry, end in zip(changes, ends, strict=False)
                if entry.next_time is not None and (entry.next_time < math.inf) == is_active
            ]
            if spans:
                lefts, rights = np.array(spans).T
                self.ax.hlines([y] * len(spans), lefts, rights, colors=colour, linewidth=width)
        size = 5 if len(changes) < 150 else 2
        for kind, marked in _marks(lane).items():
            times = sorted(time for time in marked if time >= self.start)
            self.ax.plot(times, [y] * len(times), ls="", ms=size, zorder=4, **MARKS[kind])

    def row(self, row: Row, top: float, end: float) -> None:
        self.labels[top + ROW * 0.42] = short(row.label, 24)
        times = np.maximum([*row.times, end], self.start)
        if row.is_numeric:
            self._curve(times, np.array([*row.values, row.values[-1]]), top + ROW * 0.8)
            return
        colours = {text: BANDS[i % len(BANDS)] for i, text in enumerate(dict.fromkeys(row.values))}
        spans = list(zip(times[:-1], np.diff(times), strict=True))
        fills = [colours[text] for text in row.values]
        self.ax.broken_barh(spans, (top + ROW * 0.14, ROW * 0.56), facecolors=fills)
        for (left, width), text in zip(spans, row.values, strict=True):
            room = int(width / self.letter)
            if room >= min(len(text), 5) and room:
                self._text(left + width / 2, top + ROW * 0.44, short(text, room), INK, ha="center")

    def messages(self, chart: Chart) -> None:
        arrows = []
        free: dict[float, float] = {}  # at each height, the time from which a label has room
        for time, source, target, text in chart.messages:
            if source is None:
                assert target is not None
                tail, head = self.lines[target] - STUB - 0.04, self.lines[target]
            elif target is None or target == source:
                tail, head = self.lines[source], self.lines[source] - STUB - 0.04
                if target is not None:
                    arrows.append((time, head, tail))
            else:
                tail, head = self.lines[source], self.lines[target]
            arrows.append((time, tail, head))
            y = tail + (0.08 if source is None else math.copysign(0.15, head - tail))
            text = _label(text)
            if len(chart.messages) <= 200 and time >= free.get(y, -math.inf):
                free[y] = time + self.letter * (len(text) + 1)
                self._text(time + self.letter * 0.7, y, text, MESSAGE)
        if not arrows:
            return
        times, tails, heads = np.array(arrows).T
        is_dense = len(arrows) > 200
        self.ax.vlines(times, tails, heads, colors=MESSAGE, lw=0.9, alpha=0.25 if is_dense else 0.8)
        for marker, sign in () if is_dense else (("v", 1), ("^", -1)):
            way = np.sign(heads - tails) == sign
            self.ax.plot(times[way], heads[way] - sign * 0.075, marker, color=MESSAGE, ms=4)

    def delayed_messages(self, chart: Chart) -> None:
        """Slanted arrows, from sending to arrival. One back to its sender arches over the line."""
        is_dense = len(chart.messages) + len(chart.delayed) > 200
        free: dict[float, float] = {}
        for time, source, target, text, arrives in chart.delayed:
            tail, head = self.lines[source], self.lines[target]
            inches = (arrives - time) * PLOT_WIDTH / (self.end - self.start)
            arrow = FancyArrowPatch(
                (time, tail),
                (arrives, head),
                arrowstyle="-" if is_dense else "-|>",
                connectionstyle=f"arc3,rad={-2 * STUB / max(inches, 0.1) if head == tail else 0}",
                mutation_scale=8,
                shrinkA=0,
                shrinkB=3,
                color=MESSAGE,
                lw=0.9,
                alpha=0.25 if is_dense else 0.8,
            )
            self.ax.add_patch(arrow)
            y, text = tail + (0.15 if head <= tail else -0.15), _label(text)
            if not is_dense and time >= free.get(y, -math.inf):
                free[y] = time + self.letter * (len(text) + 1)
                self._text(time + self.letter * 0.7, y, text, MESSAGE)

    def _curve(self, times: Any, values: Any, floor: float) -> None:
        known = values[np.isfinite(values)]
        if not known.size:
            return
        low, high = known.min(), known.max()
        if low < high / 2 or low == high:
            low, high = min(low, 0), max(high, 0)
        ys = floor - (values / 2 - low / 2) / (high / 2 - low / 2 or 1) * ROW * 0.75
        self.ax.fill_between(times, ys, floor, step="post", color="#2e8b57", alpha=0.15, lw=0)
        self.ax.step(times, ys, where="post", color="#2e8b57", linewidth=1.1)
        for value, y in {high: floor - ROW * 0.68, low: floor - ROW * 0.05}.items():
            self._text(self.end + self.letter * 0.6, y, f"{value:.4g}", FAINT)

    def _text(self, x: float, y: float, text: str, colour: str, ha: str = "left") -> None:
        self.ax.text(x, y, text, color=colour, fontsize=7.5, ha=ha, va="center", parse_math=False)


def _label(text: str, length: int = 16) -> str:
    """Shorten a message. Cut between items, so that two numbers do not merge into one."""
    head, comma, _ = text[: length - 2].rpartition(", ")
    if len(text) <= length or not comma:
        return short(text, length)
    return short(f"{head}, …{text[-1] if text[-1] in ')]}' else ''}", length)


def _marks(lane: Lane) -> dict[str, set[float]]:
    """The times of each kind of marker. Coincident internal and external events share one."""
    times = {kind: {e.time for e in lane.entries if e.kind == kind} for kind in MARKS}
    times["both in turn"] = both = times["internal"] & times["external"]
    return times | {kind: times[kind] - both for kind in ("internal", "external")}


def _last_time(lane: Lane, end: float) -> float:
    return lane.entries[-1].time if lane.entries[-1].kind == "remove" else end
