"""How long a model takes to forget its start: MSER-5, and Welch's plot."""

from __future__ import annotations

import copy
import html
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from devs import INFINITY, Model, Simulator
from devs.checks import as_float, described, number, strictly_whole
from devs.experiment.errors import ExperimentError
from devs.experiment.runs import Options, collect
from devs.stats import TimeWeighted
from devs.stats.intervals import as_floats
from devs.stats.plotting import MAX_LEGEND, axes, plain
from devs.stats.tabular import Column, Tabular, joined
from devs.structure import depth_first

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SAMPLES, _LEAST_SAMPLES = 1000, 100
_BATCH = 5
_LATEST = 0.45  # A minimum beyond this share of the run is at the end of MSER's search.
# What is kept is cut into stretches, whose neighbours may be correlated only so much: within a
# run, or it is not much longer than the model's memory; and in the runs' mean, or that drifts.
# A random walk gives about 0.75, a trend 0.85, and chance alone a deviation of 0.22.
_STRETCHES, _MOST_WITHIN_RUNS, _MOST_OF_MEAN = 20, 0.5, 0.7


class WarmUp(Tabular):
    """The warm-up that the MSER-5 rule finds in recorded runs.

    ``suggest_warm_up`` makes the runs and returns this. Construct one yourself for runs that you
    have recorded. It prints its verdict. Converted to a table, it has the mean over the runs at
    each time.

    Parameters
    ----------
    times : array_like
        At least 100 evenly spaced, rising times.
    values : array_like or mapping
        A row for each run, with a value for each time; a flat series is one run. Or, by name,
        several such tables in the same unit, whose squared errors are added.

    Attributes
    ----------
    problem : str or None
        Why no warm-up can be suggested, or None if one can.
    runs : int
        The number of runs.

    Raises
    ------
    ValueError
        If the times are too few or uneven, or the values do not match them or are not finite.
        A masked value counts as NaN.
    TypeError
        If the times or the values are dates or timedeltas.

    Examples
    --------
    The series is 0 up to time 20, and then swings about 5.

    >>> from devs.experiment import WarmUp
    >>> WarmUp(range(1, 201), [0] * 20 + [4, 6] * 90).time
    20.0
    """

    def __init__(self, times: ArrayLike, values: ArrayLike | Mapping[str, ArrayLike]) -> None:
        self.times = as_floats("times", times).copy()
        named = values if isinstance(values, Mapping) else {"value": values}
        tables = [np.atleast_2d(as_floats("values", table)) for table in named.values()]
        gaps = np.diff(self.times.ravel())
        if self.times.size < _LEAST_SAMPLES or not np.ptp(gaps) < 0.01 * gaps.min():
            raise ValueError(f"times must be at least {_LEAST_SAMPLES}, rising in even steps")
        if not tables or {table.shape for table in tables} != {(len(tables[0]), self.times.size)}:
            raise ValueError("values must have a row for each run, with a value for each time")
        series = np.array(tables)
        if not series.size or not np.isfinite(series).all():
            raise ValueError("values must be finite numbers")
        self.runs = series.shape[1]
        self._means = dict(zip(named, series.mean(axis=1), strict=True))
        self._dropped = _mser(series.mean(axis=1))
        self.problem = self._problem(series)

    @property
    def time(self) -> float:
        """The suggested warm-up, to pass as ``warm_up`` to a model or a statistic.

        0 means that the bias of the start is lost in the noise of runs of this length.

        Raises
        ------
        ExperimentError
            If there is a ``problem``.
        """
        if self.problem is not None:
            raise ExperimentError(f"no warm-up can be suggested: {self.problem}")
        return float(self.times[self._dropped - 1]) if self._dropped else 0.0

    def columns(self) -> dict[str, Column]:
        return joined([("time", self.times)], self._means.items())

    def __repr__(self) -> str:
        basis = f"MSER-5 on {self.runs:,} run{'s' if self.runs > 1 else ''} to {self.times[-1]:g}"
        if self.problem is not None:
            return f"No warm-up can be suggested ({basis}): {self.problem}."
        return f"A warm-up of {self.time:g} is suggested ({basis})."

    def _repr_html_(self) -> str:
        return f"<p>{html.escape(repr(self))}</p>"

    def plot(self, *, window: int = 10, ax: Axes | None = None) -> Axes:
        """Draw Welch's plot: a moving average of the mean over the runs, with the warm-up marked.

        It works even if there is a ``problem``.

        Parameters
        ----------
        window : int, default 10
            Number of samples to average on each side, from 0 to a quarter of all the samples.
        ax : matplotlib.axes.Axes, optional
            Axes to draw on. By default, those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            Save the picture with ``.figure.savefig(path)``.

        Raises
        ------
        ValueError
            If ``window`` is out of range.
        """
        size = self.times.size
        places = np.arange(size - strictly_whole("window", window, 0, size // 4))
        reach = np.minimum(places, window)
        ax = axes(ax, "time", f"moving average of {self.runs:,} runs")
        for name, means in self._means.items():
            sums = np.r_[0, np.cumsum(means)]
            smooth = (sums[places + reach + 1] - sums[places - reach]) / (2 * reach + 1)
            label = plain(name) if len(self._means) <= MAX_LEGEND else None
            ax.plot(self.times[places], smooth, linewidth=1, label=label)
        if self.problem is None:
            ax.axvline(self.time, color="0.2", linestyle="--", label=f"warm-up {self.time:g}")
        else:
            ax.set_title("No warm-up can be suggested")
        if ax.get_legend_handles_labels()[0]:
            ax.legend()
        return ax

    def _problem(self, series: Any) -> str | None:
        if not np.ptp(series, axis=(1, 2)).any():
            return "the values never change, so the runs are too short or show nothing that settles"
        kept = series[..., self._dropped :]
        stretches = _batch_means(kept, kept.shape[-1] // _STRETCHES)
        if (
            self._dropped > _LATEST * self.times.size
            or _correlation(stretches) > _MOST_WITHIN_RUNS
            or _correlation(stretches.mean(axis=1)) > _MOST_OF_MEAN
        ):
            name = list(self._means)[int(np.argmax(series.var(axis=(1, 2))))]
            return (
                f"{name} has not settled by time {self.times[-1]:g}. Either the runs are too "
                "short, or it never settles, as in an overloaded queue"
            )
        return None


def suggest_warm_up(
    model: Model | Callable[[], Model],
    *,
    until: float,
    read: Callable[[Any], float] | None = None,
    runs: int = 10,
    **options: Unpack[Options],
) -> WarmUp:
    """Run a model several times, and find the time after which its start no longer shows.

    Each run is sampled at 1,000 even times. The MSER-5 rule then drops as much of the start of
    their mean as leaves the rest with the least standard error.

    Parameters
    ----------
    model : Model or callable
        A model that has not run, of which each run gets a copy; or a function of no arguments that
        builds one.
    until : float
        The length of each run: many times the warm-up that you expect.
    read : callable, optional
        ``read(model)`` gives the number to follow. By default, the number of jobs in each block,
        resource and store is followed, and the amount in each level.
    runs : int, default 10
        Number of runs.
    **options
        ``seed``, ``jobs``, ``scheduler``, ``wait``, ``store`` and ``progress``, as for
        :func:`replicate`.

    Returns
    -------
    WarmUp
        Its ``time`` is the suggestion, a multiple of ``until / 200``, and ``plot()`` shows why.

    Raises
    ------
    ExperimentError
        If a run ends, or runs out of events, by ``until``. It then has no steady state.
    RunError
        If a run raises an exception, or ``read`` does not give a number.
    ValueError
        If ``until`` is not finite and above 0, the model is already in a simulator, or there is no
        ``read`` and nothing to follow by default.
    TypeError
        If ``model`` is not a model and builds none, or ``read`` is not a function.

    Examples
    --------
    A belt takes 50 units of time to fill.

    >>> from devs.blocks import Delay, Network, Sink, Source
    >>> from devs.experiment import suggest_warm_up
    >>> line = Network("line", Source("feed", every=1), Delay("belt", 50), Sink("end"))
    >>> suggest_warm_up(line, until=1000, runs=1, seed=1).time
    50.0
    """
    times = number("until", until, positive=True) * np.arange(1, _SAMPLES + 1) / _SAMPLES
    if read is not None and not callable(read):
        raise TypeError(f"read must be a function of the model, not {described(read)}")
    example = model if isinstance(model, Model) or not callable(model) else model()
    if not isinstance(example, Model):
        raise TypeError(f"give a model, or a function that builds one, not {described(example)}")
    if example._context is not None:
        raise ValueError(f"{example.path} is in a Simulator already; give a new model")
    if read is None and not _levels(example):
        raise ValueError(
            f"{example.path} has no block that holds jobs; say what to follow, as in "
            "read=lambda model: model.stock"
        )
    made = collect(partial(_sampled, model, times.tolist(), read), runs=runs, **options).results
    if ends := [end for end, _ in made if end < INFINITY]:
        raise ExperimentError(
            f"a run of {example.path} was over by time {min(ends):g}. "
            "A model that ends has no steady state to warm up to"
        )
    return WarmUp(times, {name: [series[name] for _, series in made] for name in made[0][1]})


def _sampled(
    model: Any, times: list[float], read: Callable[[Any], float] | None, seed: int
) -> tuple[float, dict[str, Any]]:
    """The time at which the model stopped, if it did, and the samples by name."""
    root = copy.deepcopy(model) if isinstance(model, Model) else model()
    simulator, levels = Simulator(root, seed=seed), _levels(root)
    rows = []
    for time in times:
        simulator.run(time)
        if simulator.ended or simulator.next_time == INFINITY:
            return simulator.now, {}
        if read is None:
            rows.append([level.value for level in levels.values()])
        elif (value := as_float(given := read(root))) is not None:
            rows.append([value])
        else:
            raise TypeError(f"read must give a number, not {described(given)}")
    names = levels if read is None else ["the value"]
    return INFINITY, dict(zip(names, np.transpose(rows), strict=True))


def _levels(root: Model) -> dict[str, TimeWeighted]:
    """The number of jobs in each block, resource and store, and the amount in each level."""
    levels = {}
    for model in depth_first(root):
        for part in (model, *model._model_reporters):
            path = model.path if part is model or not part.name else f"{model.path}.{part.name}"
            for name in ("number_inside", "queue_length", "contents"):
                if isinstance(level := getattr(part, name, None), TimeWeighted):
                    levels[f"{path}.{name}"] = level
                    break
    return levels


def _batch_means(series: Any, length: int) -> Any:
    count = series.shape[-1] // length
    return series[..., : count * length].reshape(*series.shape[:-1], count, length).mean(axis=-1)


def _correlation(series: Any) -> float:
    """The lag-1 autocorrelation along the last axis, pooled over the others."""
    deviations = series - series[..., :1]
    deviations -= deviations.mean(axis=-1, keepdims=True)
    together = (deviations[..., 1:] * deviations[..., :-1]).sum()
    return float(together / (np.square(deviations).sum() or 1))


def _mser(means: Any) -> int:
    """The samples to drop. Only half are searched, since the last batches may agree by chance."""
    batches = _batch_means(means, _BATCH)
    batches = batches - batches[:, -1:]  # so that a constant tail has an error of exactly 0
    count = batches.shape[1]
    errors = [
        batches[:, dropped:].var(axis=1).sum() / (count - dropped)
        for dropped in range(count // 2 + 1)
    ]
    return _BATCH * int(np.argmin(errors))
