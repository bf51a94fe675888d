"""The block that sets a job's attributes on the way."""

from collections.abc import Mapping
from typing import Any

from devs.blocks._arguments import attribute_rules
from devs.blocks._passage import Passage
from devs.checks import described
from devs.errors import fault


class Assign(Passage):
    """Sets attributes of each job that passes, with no delay.

    Parameters
    ----------
    name : str
        Name of the model, unique among its siblings.
    attributes : dict
        By name, a constant, a distribution or a function, as for a `Source`. They are evaluated
        in order. The job itself is changed, not a copy. If it is a dict, its items are set.
    warm_up : float, optional
        Time at which the statistics start. By default, that of the nearest enclosing
        `Network` that sets one, or else 0.

    Attributes
    ----------
    inp : InPort
        Takes the jobs.
    out : OutPort
        Sends them on.
    arrived : int
        Number of jobs since the warm-up.

    Raises
    ------
    ModelError
        If an argument is invalid. During a run, if a job does not accept an attribute.

    Examples
    --------
    >>> from devs import Simulator
    >>> from devs.blocks import Assign, Delay, Network, Source
    >>> stamp = Assign("stamp", {"age": lambda job, now: now - job.created})
    >>> post = Network("post", Source("box", every=1, limit=1), Delay("van", 4), stamp)
    >>> sim = Simulator(post)
    >>> sent = sim.watch(stamp.out)
    >>> sim.run()
    >>> sent.values
    [Job(1, created=1, age=4.0)]
    """

    def __init__(
        self, name: str, attributes: Mapping[str, Any], *, warm_up: float | None = None
    ) -> None:
        super().__init__(name, warm_up, attributes=attributes)
        self.inp, self.out = self.in_port("inp"), self.out_port("out")
        self.arrived = 0
        self._rules = attribute_rules(self, attributes) or {}
        self._leaving = []

    def figures(self) -> dict[str, float]:
        return {"arrived": self.arrived}

    def _choose(self, job: Any) -> str:
        for name, rule in self._rules.items():
            value = rule(self, job)
            if isinstance(job, dict):
                job[name] = value
                continue
            try:
                setattr(job, name, value)
            except (AttributeError, TypeError) as error:
                raise fault(self, f"cannot set {name} of {described(job)}: {error}") from None
        return "out"

    def _count(self, way: str) -> None:
        self.arrived += self._is_counting()
