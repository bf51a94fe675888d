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
    """Sends each job from ``inp`` on one of its ways, at once. ``router["name"]`` is a way's port.

    ``ways`` is a dict of names and chances, or a list of names. With a list, ``by`` is "turn",
    "random", or a function of the job that gives a name. ``sent`` counts the jobs by way.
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
