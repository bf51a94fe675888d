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
    """Give a statistic the warm-up of the ``Network`` around its model, and a row in the report.

    Parameters
    ----------
    name : str
        The figure's name. In ``Network.figures`` it follows the model's.
    statistic : Tally or TimeWeighted
        Its clock must be the atomic model. A ``warm_up`` of its own comes before the network's.

    Returns
    -------
    The statistic.

    Examples
    --------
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
