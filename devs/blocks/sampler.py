"""The block that samples a value at intervals."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from devs.blocks._arguments import Rule, Varying
from devs.blocks._block import Block, Timer
from devs.checks import as_float, checked_count, described
from devs.errors import fault
from devs.model._clock import NEVER
from devs.model._copying import as_sent, snapshot
from devs.stats import Table
from devs.stats.plotting import axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Sampler(Block):
    """Records a value at intervals, and sends each sample on the port ``out``.

    A sample is the value from before the other events at its time; but in Classic DEVS, ``select``
    decides what ``read`` sees. It is recorded as a copy, so later changes do not affect it.

    Parameters
    ----------
    name : str
        Name of the model, unique among its siblings.
    every : float, Distribution or callable
        Time between samples. A function may take ``rng`` and ``now``.
    read : callable, optional
        A function that returns the value, and may take ``rng`` and ``now``. Without it, the
        sampler has a port ``inp``, and samples the last value that arrived there.
    initial : object, optional
        The value to sample until the first one arrives on ``inp``.
    first : float, Distribution or callable, optional
        Time until the first sample; 0 samples at the start. By default it is drawn from
        ``every``.
    limit : int, optional
        Number of samples after which the sampler stops. By default it never stops, so give
        `Simulator.run` an ``until``.
    warm_up : float, optional
        Time at which the statistics start. By default, that of the nearest enclosing
        `Network` that sets one, or else 0.

    Attributes
    ----------
    inp : InPort
        Takes the values to sample. It exists only without ``read``.
    out : OutPort
        Sends each sample. It need not be connected.
    times : list of float
        The time of each sample, those of the warm-up included.
    values : list
        The samples, in the same order.
    samples : Tally
        Statistics of the samples since the warm-up that are finite numbers or truth values.

    Raises
    ------
    ModelError
        If an argument is invalid. During a run, if a sample cannot be copied.

    Examples
    --------
    A job arrives at each whole time from 1 on. The sample at time 2 does not see that of time 2.

    >>> from devs import Simulator
    >>> from devs.blocks import Network, Sampler, Sink, Source
    >>> home = Sink("home")
    >>> town = Network("town", Source("work", every=1), home)
    >>> census = town.add(Sampler("census", every=2, read=lambda: home.arrived))
    >>> Simulator(town).run(until=6)
    >>> census.times, census.values
    ([2.0, 4.0, 6.0], [1, 3, 5])
    """

    def __init__(
        self,
        name: str,
        every: Varying,
        read: Callable[..., Any] | None = None,
        *,
        initial: Any = None,
        first: Varying | None = None,
        limit: int | None = None,
        warm_up: float | None = None,
    ) -> None:
        super().__init__(name, warm_up, every=every, read=read, first=first, limit=limit)
        self._read = None if read is None else Rule.of_function(self, "read", read, False)
        if read is None:
            self.inp = self.in_port("inp")
        self.out = self.out_port("out")
        self.times: list[float] = []
        self.values: list[Any] = []
        self.samples = self._tally()
        self._every = Timer(self, "every", every, False)
        self._first = self._every if first is None else Timer(self, "first", first, False)
        self._limit = checked_count(self, "limit", limit, 0, endless=True)
        self._due = NEVER
        self._latest = self._sample = initial

    def initialize(self) -> None:
        super().initialize()
        self._plan(self._first)

    def external(self, elapsed: float) -> None:
        self._latest = as_sent(self.inp.values[-1])
        if not self._has_come(self._due):  # in Classic DEVS, input can precede a due sample
            self._sample = self._latest
        self._wake_at(self._due)

    def output(self) -> None:
        if self._has_come(self._due):
            if self._read is not None:  # read now, before any transition of this step
                self._sample = self._read(self, None)
            self.out.send(self._sample)
            self._sample = self._copied(self._sample)

    def internal(self) -> None:
        if not self._has_come(self._due):
            self._wake_at(self._due)
            return
        self.times.append(self.now)
        self.values.append(self._sample)
        if (number := as_float(self._sample)) is not None and math.isfinite(number):
            self.samples.add(number)
        self._sample = self._latest
        self._plan(self._every)

    def table(self) -> Table:
        """Return all the samples, those of the warm-up included.

        Returns
        -------
        devs.experiment.Table
            The columns ``time`` and ``value``.
        """
        return Table(self.path, {"time": list(self.times), "value": list(self.values)})

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Plot the samples against time, as steps.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        ax = axes(ax, "time", self.name)
        ax.plot(self.times, self.values, drawstyle="steps-post")
        return ax

    def figures(self) -> dict[str, float]:
        return {"samples": self.samples.mean}

    def traced_state(self) -> dict[str, Any]:
        """The state that tracers show.

        :meta private:
        """
        return {"taken": len(self.times), "latest": self._latest, "sigma": self.sigma}

    def _pictured(self) -> dict[str, Any]:
        return self.traced_state()

    def _bounds_of(self, statistic: object) -> tuple[float, float] | None:
        are_truths = all(isinstance(value, bool | np.bool_) for value in self.values)
        return (0.0, 1.0) if statistic is self.samples and self.values and are_truths else None

    def _copied(self, value: Any) -> Any:
        try:
            return snapshot(value)
        except (TypeError, RecursionError) as error:
            raise fault(
                self, f"a sample is a copy, and {described(value)} cannot be copied: {error}"
            ) from None

    def _plan(self, timer: Timer) -> None:
        is_done = len(self.times) >= self._limit
        self._due = NEVER if is_done else self._after(timer.draw(self, None))
        self._wake_at(self._due)
