"""A model's own statistic as a row in a network's report."""

from __future__ import annotations

from typing import TypeVar

from devs.checks import described
from devs.model import Model
from devs.queueing._meter import restart
from devs.queueing.settings import attach, warm_up_for
from devs.stats import Tally, TimeWeighted

_Statistic = TypeVar("_Statistic", Tally, TimeWeighted)


def reported(name: str, statistic: _Statistic) -> _Statistic:
    """Add a statistic of your own model to the report of the `Network` around it.

    The statistic gets the network's warm-up too. Call this in the model's ``__init__``.

    Parameters
    ----------
    name : str
        Name of the figure. Its key in `Network.figures` is the model's name, a dot, and this.
    statistic : Tally or TimeWeighted
        A statistic whose clock is the atomic model, as in ``Tally(self)``. Its mean is reported.
        If it has a ``warm_up`` above 0, that overrides the network's.

    Returns
    -------
    Tally or TimeWeighted
        The same statistic, for the model to keep and update.

    Raises
    ------
    TypeError
        If the name is not text, or the statistic's clock is not an atomic model.
    ModelError
        If the name is empty, or the model already reports something under it.

    Examples
    --------
    The clock strikes at each whole time. Only 10, 11 and 12 count, because of the warm-up.

    >>> from devs import Atomic, Simulator
    >>> from devs.blocks import Network, reported
    >>> from devs.experiment import Tally
    >>> class Clock(Atomic):
    ...     def __init__(self, name):
    ...         super().__init__(name)
    ...         self.sigma, self.hours = 1, reported("hours", Tally(self))
    ...     def internal(self):
    ...         self.hours.add(self.now)
    >>> tower = Network("tower", Clock("clock"), warm_up=10)
    >>> Simulator(tower).run(until=12)
    >>> tower.figures()
    {'clock.hours': 11.0}
    """
    if not isinstance(statistic, Tally | TimeWeighted) or not isinstance(statistic.clock, Model):
        raise TypeError(
            "reported() takes a name and a statistic whose clock is the model, as "
            f'reported("stay", Tally(self)), not {described(statistic)}'
        )
    if not isinstance(name, str):
        raise TypeError(f"a figure's name must be text, not {described(name)}")
    attach(statistic.clock, Figure(name, statistic))
    return statistic


class Figure:
    """A reporter of one statistic, whose row has the model's name."""

    def __init__(self, name: str, statistic: Tally | TimeWeighted) -> None:
        self.name, self.statistic, self.warm_up = name, statistic, statistic.warm_up

    def _begin(self) -> None:
        model = self.statistic.clock
        assert isinstance(model, Model)
        warm_up = max(self.warm_up, model.now) if self.warm_up else warm_up_for(model)
        if warm_up:
            restart(self.statistic, warm_up)

    def figures(self) -> dict[str, float]:
        return {self.name: self.statistic.mean}
