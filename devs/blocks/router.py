"""The block that routes each job to one of several outputs."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from devs.blocks._arguments import Rule
from devs.blocks._passage import Passage
from devs.checks import described
from devs.distributions import Choice
from devs.errors import fault
from devs.model._ports import OutPort


class Router(Passage):
    """Sends each job on one of several output ports, with no delay.

    Each output is called a way, and ``router["name"]`` is the port of the way with that name.

    Parameters
    ----------
    name : str
        Name of the model, unique among its siblings.
    ways : dict of str to float, or list of str
        The names of the ways with their probabilities, which must add up to 1. Or only the
        names, and then ``by`` chooses among them.
    by : {"turn", "random"} or callable, optional
        Required with a list of ways, and refused with a dict. "turn" is round robin, and "random"
        gives equal chances. A function returns the name of a way, and may take the job, ``rng``
        and ``now``.
    warm_up : float, optional
        Time at which the statistics start. By default, that of the nearest enclosing
        `Network` that sets one, or else 0.

    Attributes
    ----------
    inp : InPort
        Takes the jobs.
    ways : dict of str to OutPort
        The port of each way.
    sent : dict of str to int
        Number of jobs sent on each way since the warm-up. In the figures these are named
        ``sent.<way>``, and their sum ``arrived``.

    Raises
    ------
    ModelError
        If an argument is invalid, or ``router[name]`` or the function ``by`` names no way.

    Examples
    --------
    >>> from devs import Simulator
    >>> from devs.blocks import Network, Router, Sink, Source
    >>> def every_fifth(job):
    ...     return "pass" if job.number % 5 else "test"
    >>> check = Router("check", ["pass", "test"], by=every_fifth)
    >>> works = Network("works", Source("parts", every=1, limit=10), check)
    >>> works.chain(check["pass"], Sink("shipped"))
    >>> works.chain(check["test"], Sink("lab"))
    >>> Simulator(works).run()
    >>> check.sent
    {'pass': 8, 'test': 2}
    """

    def __init__(
        self,
        name: str,
        ways: Mapping[str, float] | Iterable[str],
        *,
        by: str | Callable[..., str] | None = None,
        warm_up: float | None = None,
    ) -> None:
        is_plural = isinstance(ways, Iterable) and not isinstance(ways, str | set | frozenset)
        names = list(ways) if is_plural else []
        super().__init__(name, warm_up, ways=ways if isinstance(ways, Mapping) else names, by=by)
        if not names or not all(isinstance(way, str) for way in names):
            raise fault(
                self,
                'ways must be names with chances, as {"pass": 0.9, "fail": 0.1}, '
                f"or a list of names, not {described(ways)}",
            )
        self.inp = self.in_port("inp")
        self.ways = {way: self.out_port(way) for way in names}
        self.sent = dict.fromkeys(names, 0)
        self._turns = names
        self._routed = 0
        self._rule = self._rule_for(ways, by)
        self._leaving = []

    def __getitem__(self, way: str) -> OutPort:
        if not isinstance(way, str) or way not in self.ways:
            raise fault(self, f"no way is named {described(way)}; it has {described(self._turns)}")
        return self.ways[way]

    __iter__ = None  # or Python would try router[0]

    def figures(self) -> dict[str, float]:
        by_way = {f"sent.{way}": count for way, count in self.sent.items()}
        return {"arrived": sum(self.sent.values()), **by_way}

    def _choose(self, job: Any) -> str:
        if self._rule is None:
            way = self._turns[self._routed % len(self._turns)]
        else:
            way = self._rule(self, job)
        self._routed += 1
        return self[way].name

    def _count(self, way: str) -> None:
        self.sent[way] += self._is_counting()

    def _rule_for(self, ways: Any, by: Any) -> Rule | None:
        if isinstance(ways, Mapping):
            if by is not None:
                raise fault(self, "give either chances in a dict, or a list of names and by=")
            try:
                return Rule(self, "ways", Choice(ways))
            except (TypeError, ValueError) as error:
                raise fault(self, str(error)) from None
        if by == "turn":
            return None
        if by == "random" or callable(by):
            return Rule(self, "by", by if callable(by) else Choice(self._turns))
        raise fault(
            self,
            "say how to choose among the ways: by='turn', by='random', or a function of the job "
            f"that gives a way's name; not by={described(by)}",
        )
