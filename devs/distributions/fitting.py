"""Input modelling: from measurements to a distribution."""

from __future__ import annotations

import html
import math
import re
import warnings
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from devs.distributions.empirical import Empirical, measurements
from devs.distributions.families import Adjusted, Choice, Constant, Distribution
from devs.model import RandomStream
from devs.stats import Table
from devs.stats.plotting import axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from devs.distributions._candidates import Candidate
    from devs.distributions._sample import Floats, Sample

_LEAST_VALUES, _FEW_VALUES = 10, 50
_LEAST_DISTINCT = 5
_LEVEL = 0.01
_PLOTTED, _POINTS = 3, 400


class _Row(NamedTuple):
    distribution: Distribution
    bic: float
    distance: float
    p_value: float
    curve: Floats


class Fit(Distribution):
    """The result of `fit`: a distribution that also tells how it was chosen.

    Give it to a block as it is, and the block draws as fast as from ``distribution`` itself.
    Printing it shows the ranking, the choice and the notes.

    Attributes
    ----------
    ranking : devs.experiment.Table
        A row for each family, the best first, with its fitted ``distribution``, ``mean`` and
        ``sd``. ``bic`` is the Bayesian information criterion minus that of the first row; a
        difference under 2 means little. ``distance`` is the greatest gap between the fitted and
        the measured distribution function. ``p_value`` is the lesser of those of a chi-square
        test and a Kolmogorov-Smirnov test.
    is_good : bool
        Whether a family passed the test of fit, or all the values are the same. Otherwise the
        draws follow the values themselves.
    notes : list of str
        Cautions to read before relying on the result.
    """

    def __init__(
        self, chosen: Distribution, sample: Sample, rows: list[_Row], notes: list[str]
    ) -> None:
        self._chosen, self.notes = chosen, notes
        self.mean, self.variance, self.lowest = chosen.mean, chosen.variance, chosen.lowest
        self.is_good = isinstance(chosen, Constant) or any(r.p_value >= _LEVEL for r in rows)
        self.ranking = Table(
            f"{sample.size:,} values, with mean {sample.mean:.6g} and sd {sample.sd:.6g}",
            {
                "distribution": [row.distribution for row in rows],
                "mean": [row.distribution.mean for row in rows],
                "sd": [row.distribution.sd for row in rows],
                "bic": [round(row.bic - rows[0].bic, 1) for row in rows],
                "distance": [round(row.distance, 4) for row in rows],
                "p_value": [float(f"{row.p_value:.2g}") for row in rows],
            },
        )
        # Only what the plot needs is kept, since checkpoints and workers get all of this.
        self._edges = _edges(sample)
        below = np.searchsorted(sample.values, self._edges)
        self._shares = np.r_[0, np.cumsum(sample.counts)][below] / sample.size
        self._curves = [row.curve for row in rows[:_PLOTTED]]
        self._stride = max(round((self._edges.size - 1) / min(2 * sample.size**0.4, 50)), 1)

    @property
    def distribution(self) -> Distribution:
        """Distribution: The chosen distribution, from which the draws come."""
        return self._chosen

    def __call__(self, rng: RandomStream) -> Any:
        return self._chosen(rng)

    def __repr__(self) -> str:
        return f"Fit({self._chosen!r})"

    def __str__(self) -> str:
        return "\n".join([repr(self.ranking), *self._conclusions()])

    def _repr_html_(self) -> str:
        lines = (f"<p>{html.escape(line)}</p>" for line in self._conclusions())
        return self.ranking._repr_html_() + "".join(lines)

    def _conclusions(self) -> list[str]:
        return [f"Draws come from {self._chosen!r}.", *(f"Note: {note}" for note in self.notes)]

    def plot(self, *, cumulative: bool = False, ax: Axes | None = None) -> Axes:
        """Plot a histogram of the values, with the curves of the best three families.

        Parameters
        ----------
        cumulative : bool, default False
            Plot the distribution functions instead, which need no choice of bins.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        ax = axes(ax, "value", "share up to the value" if cumulative else "share of the values")
        if (hidden := 1 - self._shares[-1] + self._shares[0]) > 1e-12:
            ax.set_xlabel(f"value ({100 * hidden:.2g}% lie far out, and are not shown)")
        edges = self._edges
        places = np.unique(np.r_[0 : edges.size : self._stride, edges.size - 1])
        if cumulative:
            ax.plot(edges, self._shares, color="0.7", linewidth=4, label="values")
        else:
            shares = np.diff(self._shares[places])
            ax.stairs(shares, edges[places], fill=True, color="0.8", label="values")
        middles = (edges[places][1:] + edges[places][:-1]) / 2
        named = zip(self._curves, self.ranking["distribution"], ("-", "--", ":"), strict=False)
        for curve, distribution, style in named:
            points = (edges, curve) if cumulative else (middles, np.diff(curve[places]))
            label = re.sub(r"\d+\.\d+", lambda found: f"{float(found[0]):.4g}", repr(distribution))
            ax.plot(*points, style, label=label)
        if not cumulative:  # room for the legend
            ax.set_ylim(0, 1.3 * ax.get_ylim()[1])
        ax.legend(fontsize="x-small", loc="lower right" if cumulative else "upper right")
        ax.set_title(self.ranking.title if self.is_good else "No family fits well")
        return ax


def fit(values: Iterable[float]) -> Fit:
    """Fit the usual families to measurements, and return the best as a distribution.

    The families are `Exponential`, `Gamma`, `LogNormal` and `Weibull`, each from 0 and from a
    shift; and `Uniform`, `Triangular` and `Beta`. No fitted family draws below 0 unless a value
    is below 0, and only then is `Normal` tried too. The parameters are estimated by maximum
    likelihood, with SciPy. Families that pass a test of fit at the 1% level rank first, in order
    of the Bayesian information criterion.

    Parameters
    ----------
    values : iterable of float
        At least 10 independent measurements: a list, an array or a column of a DataFrame. The
        masked entries of a masked array are left out.

    Returns
    -------
    Fit
        Give it to a block as it is, print it for the ranking, or call its ``plot``. If all the
        values are the same, it draws from a `Constant`.

    Raises
    ------
    TypeError
        If the values are not a flat list of numbers. Divide timedeltas by the model's unit
        first, as in ``column / np.timedelta64(1, "m")``.
    ValueError
        If there are fewer than 10, or their scale is beyond 1e100 or 1e-100. Also if some are
        missing or infinite: those may be the jobs that took longest, so drop them yourself, as
        with ``dropna()``, only if they are not.

    Warns
    -----
    RuntimeWarning
        If no family passes the test. The draws are then those of ``Empirical(values)``, or of
        ``Choice(values)`` if the values are rounded. Values with only 2 to 4 distinct ones among
        them always give ``Choice`` and this warning.

    Examples
    --------
    >>> import numpy as np
    >>> from devs.blocks import Station
    >>> from devs.distributions import fit
    >>> service = fit(np.random.default_rng(1).exponential(4, 500))
    >>> type(service.distribution).__name__, round(service.mean)
    ('Exponential', 4)
    >>> desk = Station("desk", service)
    """
    from devs.distributions._candidates import candidates
    from devs.distributions._sample import Sample

    measured = measurements("fit", values)
    if measured.size < _LEAST_VALUES:
        raise ValueError(
            f"fit needs at least {_LEAST_VALUES} values, not {measured.size}. For so few, use "
            "Empirical(values), or an estimate such as Triangular(low, mode, high)"
        )
    if not (largest := np.abs(measured).max()) < 1e100 or 0 < largest < 1e-100:
        raise ValueError(f"fit cannot work with values of the size {largest:g}; use another unit")
    with np.errstate(all="ignore"):
        sample = Sample.of(measured)
        is_varied = sample.values.size >= _LEAST_DISTINCT
        rows = [_judged(each, sample) for each in candidates(sample)] if is_varied else []
    rows.sort(key=lambda row: (not row.p_value >= _LEVEL, row.bic))
    # A shift that has come out as 0 repeats the plain family.
    forms = [_form(row.distribution) for row in rows]
    rows = [rows[forms.index(form)] for form in dict.fromkeys(forms)]

    if sample.values.size == 1:
        return Fit(Constant(float(measured[0])), sample, [], ["All the values are the same."])
    if rows and rows[0].p_value >= _LEVEL:
        chosen = rows[0].distribution
        return Fit(chosen, sample, rows, list(_cautions(chosen, sample)))
    chosen = _choice(sample) if sample.step or not is_varied else Empirical(measured)
    how = "well" if is_varied else f"only {sample.values.size} distinct values"
    note = (
        f"No family fits {how}, so draws follow the values themselves, and never pass the "
        f"greatest, {measured[-1]:g}."
    )
    warnings.warn(note, RuntimeWarning, stacklevel=2)
    return Fit(chosen, sample, rows, [note])


def _cautions(chosen: Distribution, sample: Sample) -> Iterator[str]:
    if sample.step and sample.counts.max() > 1:
        yield (
            f"The values are taken as rounded to {sample.step:g}, and draws are not rounded. "
            "For counts, use Choice(values)."
        )
    if sample.size < _FEW_VALUES:
        yield f"{sample.size} values are too few to tell the families apart."
    if abs(chosen.mean - sample.mean) > 0.05 * sample.mean and chosen.lowest >= 0:
        yield (
            f"The draws have the mean {chosen.mean:.4g}, and the values {sample.mean:.4g}. "
            "Empirical(values) keeps the mean."
        )


def _judged(candidate: Candidate, sample: Sample) -> _Row:
    bic = candidate.parameters * math.log(sample.size) - 2 * candidate.log_likelihood
    distance, p_value = sample.goodness(candidate.cdf, candidate.parameters)
    curve = candidate.cdf(np.nextafter(_edges(sample), -np.inf))
    return _Row(candidate.distribution, bic, distance, p_value, curve)


def _form(distribution: Distribution) -> tuple[object, ...]:
    if isinstance(distribution, Adjusted):
        return bool(distribution.zeros), *_form(distribution.distribution)
    return (type(distribution),)


def _choice(sample: Sample) -> Choice:
    values = [int(value) if value.is_integer() else value for value in sample.values.tolist()]
    return Choice(dict(zip(values, (sample.counts / sample.size).tolist(), strict=True)))


def _edges(sample: Sample) -> Floats:
    """Even points around all values but far outliers, and between those that are rounded."""
    places = np.searchsorted(np.cumsum(sample.counts), np.multiply([0.03, 0.97], sample.size))
    low, high = sample.values[places]
    is_near = np.abs(sample.values - (low + high) / 2) <= 3 * (high - low or np.inf)
    first, last, step = sample.values[is_near][0], sample.values[is_near][-1], sample.step
    if not step:
        return np.linspace(first, last + ((last - first) * 1e-6 or 1 + abs(last)), _POINTS + 1)
    width = step * math.ceil((last - first + step) / step / _POINTS)
    return np.asarray(first - step / 2 + width * np.arange((last - first + step / 2) // width + 2))
