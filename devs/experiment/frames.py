"""Zeigler's experimental frames: what is observed, and under which condition."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from statistics import fmean
from textwrap import fill
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from devs.checks import unknown
from devs.experiment.variables import Derivation, Series, Variable, Variables, as_variables
from devs.stats.plotting import MAX_LEGEND, axes, plain
from devs.stats.tabular import Column, Tabular, joined

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Frame:
    """``compare`` variables are recorded against time, while every ``control`` variable is zero.

    A name in place of a variable stands for ``Variable(name)``.
    """

    def __init__(self, name: str, compare: Variables, control: Variables = ()) -> None:
        self.name = name
        self.compare = as_variables(compare)
        self.control = as_variables(control)
        named: dict[str, Variable] = {}
        for variable in (*self.compare, *self.control):
            if named.setdefault(variable.name, variable) != variable:
                raise ValueError(f"frame {name}: two different variables are named {variable.name}")

    def __repr__(self) -> str:
        return f"<Frame {self.name}: {len(self.compare)} compare, {len(self.control)} control>"

    def derivable_from(self, other: Frame) -> bool:
        """Whether this frame's data follow from the other's.

        It must keep the other's control variables. Its compare variables, and any further
        control variables, must follow from the other's compare variables.
        """
        return self._why_not_derivable(other) is None

    def degree(self, inclusive: Frame) -> int:
        """The degree of abstraction: the fewest aggregations and coarsenings that lead from
        the most inclusive frame to the compare variables of this one."""
        self._require_derivable(inclusive)
        return Derivation(inclusive.compare).degree(self.compare)

    def applies_to(self, model_variables: Variables) -> bool:
        """Whether every variable of the frame is, or follows from, those that a model has."""
        derivation = Derivation(as_variables(model_variables))
        return all(map(derivation.reaches, (*self.compare, *self.control)))

    def observe(
        self,
        times: ArrayLike,
        values: Mapping[Variable, ArrayLike] | Mapping[str, ArrayLike],
    ) -> FrameData:
        """This frame's data, from a series for each variable of a model to which it applies.

        A key is a variable, or the name of one of this frame's or of an observed one.
        """
        clock = np.asarray(times, dtype=float)
        if clock.ndim != 1 or np.isnan(clock).any() or (clock[1:] < clock[:-1]).any():
            raise ValueError("times must be a flat list of numbers that never falls")
        own = {variable.name: variable for variable in (*self.compare, *self.control)}
        series = {}
        for key, column in values.items():
            variable = key if isinstance(key, Variable) else own.get(key) or Variable(key)
            series[variable] = np.asarray(column)
            if series[variable].shape != clock.shape:
                raise ValueError(f"{variable.name} needs a value for each of {clock.size} times")
        if missing := _missing(own.values(), series):
            raise ValueError(f"frame {self.name} does not apply: nothing gives {missing}")
        return self._cut(clock, series, self.control, None)

    def derive(self, data: FrameData) -> FrameData:
        """This frame's data from another's, cut off when a control variable leaves zero."""
        self._require_derivable(data.frame)
        series = {variable: data[variable.name] for variable in data.frame.compare}
        return self._cut(data.times, series, self._further_control(data.frame), data.cut_at)

    def _cut(
        self,
        times: Series,
        series: dict[Variable, Series],
        control: Iterable[Variable],
        cut_at: float | None,
    ) -> FrameData:
        derivation = Derivation(series)
        end = len(times)
        for variable in control:
            if (off := np.flatnonzero(derivation.evaluate(variable, series)[:end] != 0)).size:
                end, cut_at = int(off[0]), float(times[off[0]])
        values = {v.name: derivation.evaluate(v, series)[:end].copy() for v in self.compare}
        return FrameData(self, times[:end].copy(), values, cut_at)

    def _further_control(self, other: Frame) -> list[Variable]:
        theirs = set(other.control)
        return [variable for variable in self.control if variable not in theirs]

    def _why_not_derivable(self, other: Frame) -> str | None:
        if dropped := other._further_control(self):
            return f"it lacks the control variable {dropped[0].name}"
        if missing := _missing((*self.compare, *self._further_control(other)), other.compare):
            return f"nothing there gives {missing}"
        return None

    def _require_derivable(self, other: Frame) -> None:
        if obstacle := self._why_not_derivable(other):
            raise ValueError(f"frame {self.name} is not derivable from {other.name}: {obstacle}")


class FrameData(Tabular):
    """A frame's compare variables at ``times``; ``data[name]`` is the series of one.

    ``cut_at`` is the time at which a control variable left zero, if one did. The data end
    just before it.
    """

    def __init__(
        self, frame: Frame, times: Series, values: dict[str, Series], cut_at: float | None
    ) -> None:
        self.frame = frame
        self.times = times
        self.values = values
        self.cut_at = cut_at

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, name: str) -> Series:
        if name not in self.values:
            raise unknown("compare variable", name, list(self.values)[:20])
        return self.values[name]

    def columns(self) -> dict[str, Column]:
        return joined([("time", self.times)], self.values.items())

    def plot(self, *names: str, ax: Axes | None = None) -> Axes:
        """The named variables, by default all, against time."""
        return _draw_data(self, names or tuple(self.values), ax)

    def _shown(self) -> tuple[str, dict[str, Column]]:
        cut = "" if self.cut_at is None else f", cut off at time {self.cut_at:g}"
        return f"frame {self.frame.name}{cut}", self.columns()


class FrameOrder:
    """Frames under "is derivable from".

    ``edges`` has the pairs ``(frame, derived)`` with no frame between. ``planes`` groups the
    frames that are linked by selection alone.
    """

    def __init__(self, frames: Iterable[Frame]) -> None:
        self.frames = list(dict.fromkeys(frames))
        if not self.frames:
            raise ValueError("an order needs at least one frame")
        gives = {
            frame: {other for other in self.frames if other.derivable_from(frame)}
            for frame in self.frames
        }
        self._below = below = {
            frame: {other for other in gives[frame] if frame not in gives[other]}
            for frame in self.frames
        }
        self.edges = [
            (frame, other)
            for frame in self.frames
            for other in self.frames
            if other in below[frame] and not any(other in below[mid] for mid in below[frame])
        ]
        planes = {frame: {frame} for frame in self.frames}
        for frame in self.frames:
            for other in gives[frame]:
                if set(other.compare) <= set(frame.compare):
                    plane = planes[frame] | planes[other]
                    planes.update(dict.fromkeys(plane, plane))
        ordered = (tuple(f for f in self.frames if f in plane) for plane in planes.values())
        self.planes = [list(plane) for plane in dict.fromkeys(ordered)]

    def __repr__(self) -> str:
        return f"<FrameOrder of {len(self.frames)} frames in {len(self.planes)} planes>"

    @property
    def top(self) -> Frame | None:
        """The most inclusive frame, from which all are derivable, if there is one."""
        widest = max(self.frames, key=lambda frame: len(self._below[frame]))
        return widest if all(frame.derivable_from(widest) for frame in self.frames) else None

    def levels(self) -> list[list[Frame]]:
        """The frames in rows, each below all from which it is derivable."""
        rows, left = [], self.frames
        while left:
            derived = set().union(*(self._below[frame] for frame in left))
            rows.append([frame for frame in left if frame not in derived])
            left = [frame for frame in left if frame in derived]
        return rows

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """The Hasse diagram: an arrow for each edge, and a colour for each plane."""
        return _draw_order(self, ax)


def _missing(wanted: Iterable[Variable], known: Iterable[Variable]) -> str | None:
    """The name of the first variable that does not follow from the known ones."""
    derivation = Derivation(known)
    return next((variable.name for variable in wanted if not derivation.reaches(variable)), None)


def _draw_data(data: FrameData, names: tuple[str, ...], ax: Axes | None) -> Axes:
    series = [data[name] for name in names]
    ax = axes(ax, "time", names[0] if len(names) == 1 else "")
    drawn = [ax.step(data.times, values, where="post")[0] for values in series]
    if 1 < len(names) <= MAX_LEGEND:
        ax.legend(drawn, map(plain, names))
    if data.cut_at is not None:
        ax.axvline(data.cut_at, color="0.5", linestyle=":")
    ax.set_title(plain(data.frame.name))
    return ax


def _draw_order(order: FrameOrder, ax: Axes | None) -> Axes:
    from matplotlib.colors import to_rgb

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
    """Position the frames, sorting each row by its parents' mean x to reduce edge crossings."""
    places: dict[Frame, tuple[float, float]] = {}

    def barycentre(frame: Frame) -> float:
        return fmean([places[parent][0] for parent, child in order.edges if child is frame] or [0])

    for depth, row in enumerate(rows):
        for column, frame in enumerate(sorted(row, key=barycentre)):
            places[frame] = column - (len(row) - 1) / 2, -depth
    return places
