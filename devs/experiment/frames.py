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
from devs.stats.intervals import as_floats
from devs.stats.plotting import MAX_LEGEND, axes, plain
from devs.stats.tabular import Column, Tabular, joined

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Frame:
    """An experimental frame: which variables are recorded, and under which condition.

    The compare variables are recorded against time for as long as every control variable is zero.

    Parameters
    ----------
    name : str
        Name of the frame in messages, tables and plots.
    compare : Variable, str, or an iterable of them
        The variables to record. A name stands for ``Variable(name)``.
    control : Variable, str, or an iterable of them, default ()
        The variables that must stay zero. The data end when one does not.

    Raises
    ------
    ValueError
        If two different variables have the same name.

    Examples
    --------
    >>> from devs.experiment import Frame
    >>> lossless = Frame("no losses", "queue", control="lost")
    >>> lossless.observe([0, 1, 2], {"queue": [3, 4, 5], "lost": [0, 0, 1]})
    frame no losses, cut off at time 2
    time  queue
       0      3
       1      4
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
        """Tell whether this frame's data can be computed from another frame's.

        For that, this frame must keep all the other's control variables. Its compare variables, and
        any further control variables, must follow from the other's compare variables.

        Parameters
        ----------
        other : Frame
            The frame whose data would be at hand.

        Returns
        -------
        bool

        Examples
        --------
        >>> from devs.experiment import Frame, aggregate
        >>> each, total = Frame("each", ["a", "b"]), Frame("total", aggregate("sum", ["a", "b"]))
        >>> total.derivable_from(each), each.derivable_from(total)
        (True, False)
        """
        return self._why_not_derivable(other) is None

    def degree(self, inclusive: Frame) -> int:
        """Count the frame's degree of abstraction.

        That is the fewest aggregations and coarsenings that lead to its compare variables. One
        operation may make many variables at once, and selecting variables costs nothing.

        Parameters
        ----------
        inclusive : Frame
            The frame to start from, usually the most inclusive one.

        Returns
        -------
        int

        Raises
        ------
        ValueError
            If this frame is not derivable from ``inclusive``.
        """
        self._require_derivable(inclusive)
        return Derivation(inclusive.compare).degree(self.compare)

    def applies_to(self, model_variables: Variables) -> bool:
        """Tell whether a model has what this frame needs.

        Parameters
        ----------
        model_variables : Variable, str, or an iterable of them
            The variables that can be observed in the model.

        Returns
        -------
        bool
            True if every compare and control variable is one of them, or follows from them.
        """
        derivation = Derivation(as_variables(model_variables))
        return all(map(derivation.reaches, (*self.compare, *self.control)))

    def observe(
        self,
        times: ArrayLike,
        values: Mapping[Variable, ArrayLike] | Mapping[str, ArrayLike],
    ) -> FrameData:
        """Make this frame's data from the series that a model produced.

        Parameters
        ----------
        times : array_like
            The times of the observations, in an order that never falls.
        values : mapping of Variable or str to array_like
            For each of the model's variables, a value for each time. A name stands for this frame's
            variable of that name, or else for ``Variable(name)``.

        Returns
        -------
        FrameData
            It ends just before the first time at which a control variable is not zero.

        Raises
        ------
        ValueError
            If the times fall or hold NaN, a series has another length or masked values, or the
            frame does not apply to these variables.
        TypeError
            If the times are dates or timedeltas.
        """
        clock = as_floats("times", times)
        if clock.ndim != 1 or np.isnan(clock).any() or (clock[1:] < clock[:-1]).any():
            raise ValueError("times must be a flat list of numbers that never falls")
        own = {variable.name: variable for variable in (*self.compare, *self.control)}
        series = {}
        for key, column in values.items():
            variable = key if isinstance(key, Variable) else own.get(key) or Variable(key)
            if np.ma.is_masked(column):
                raise ValueError(f"{variable.name} has masked values; replace them with filled()")
            series[variable] = np.asarray(column)
            if series[variable].shape != clock.shape:
                raise ValueError(f"{variable.name} needs a value for each of {clock.size} times")
        if missing := _missing(own.values(), series):
            raise ValueError(f"frame {self.name} does not apply: nothing gives {missing}")
        return self._cut(clock, series, self.control, None)

    def derive(self, data: FrameData) -> FrameData:
        """Make this frame's data from the data of another frame.

        Parameters
        ----------
        data : FrameData
            The data of a frame from which this one is derivable.

        Returns
        -------
        FrameData
            It ends just before the first time at which a control variable is not zero.

        Raises
        ------
        ValueError
            If this frame is not derivable from the other. The message says what is missing.

        Examples
        --------
        >>> from devs.experiment import Frame, aggregate
        >>> data = Frame("each", ["a", "b"]).observe([0, 1], {"a": [1, 2], "b": [10, 20]})
        >>> Frame("total", aggregate("sum", ["a", "b"])).derive(data)["sum"].tolist()
        [11, 22]
        """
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
    """The series of a frame's compare variables, from `Frame.observe` or `Frame.derive`.

    ``data[name]`` is one variable's series, and ``len(data)`` the number of times. As a table, it
    has a column ``time`` and one for each variable.

    Attributes
    ----------
    frame : Frame
        The frame that made the data.
    times : numpy.ndarray
        The times of the observations.
    values : dict of str to numpy.ndarray
        Each compare variable's series, by name.
    cut_at : float or None
        The first time at which a control variable was not zero, or None if there was none. The data
        end just before it.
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
        """Draw variables against time, as steps, with a dotted line at ``cut_at``.

        Parameters
        ----------
        *names : str
            The compare variables to draw. By default, all.
        ax : matplotlib.axes.Axes, optional
            Axes to draw on. By default, those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            Save the picture with ``.figure.savefig(path)``.

        Raises
        ------
        KeyError
            If a name is not that of a compare variable.
        """
        return _draw_data(self, names or tuple(self.values), ax)

    def _shown(self) -> tuple[str, dict[str, Column]]:
        cut = "" if self.cut_at is None else f", cut off at time {self.cut_at:g}"
        return f"frame {self.frame.name}{cut}", self.columns()


class FrameOrder:
    """The partial order of some frames under "is derivable from".

    Parameters
    ----------
    frames : iterable of Frame
        The frames to order, at least one.

    Attributes
    ----------
    edges : list of (Frame, Frame)
        The pairs ``(frame, derived)`` that have no other frame between them.
    planes : list of list of Frame
        The groups of frames that are linked by selection alone, with no aggregation or coarsening.

    Raises
    ------
    ValueError
        If there are no frames.

    Examples
    --------
    >>> from devs.experiment import Frame, FrameOrder, aggregate
    >>> both, one = Frame("both", ["a", "b"]), Frame("one", "a")
    >>> order = FrameOrder([one, both, Frame("total", aggregate("sum", ["a", "b"]))])
    >>> [(frame.name, derived.name) for frame, derived in order.edges]
    [('both', 'one'), ('both', 'total')]
    >>> [[frame.name for frame in plane] for plane in order.planes]
    [['one', 'both'], ['total']]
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
        """The most inclusive frame, from which all are derivable; None if there is none."""
        widest = max(self.frames, key=lambda frame: len(self._below[frame]))
        return widest if all(frame.derivable_from(widest) for frame in self.frames) else None

    def levels(self) -> list[list[Frame]]:
        """Arrange the frames in rows, from the most inclusive down.

        Returns
        -------
        list of list of Frame
            A frame's row comes after those of all the frames above it in the order.
        """
        rows, left = [], self.frames
        while left:
            derived = set().union(*(self._below[frame] for frame in left))
            rows.append([frame for frame in left if frame not in derived])
            left = [frame for frame in left if frame in derived]
        return rows

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw the Hasse diagram: an arrow for each edge, and a colour for each plane.

        If there is a ``top``, each frame shows its degree of abstraction from it.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Axes to draw on. By default, those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            Save the picture with ``.figure.savefig(path)``.
        """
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
