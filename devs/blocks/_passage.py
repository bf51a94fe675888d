"""The base of the blocks that jobs pass through in no time, each by one way."""

from typing import Any

from devs.blocks._block import Block
from devs.model import INFINITY
from devs.model._ports import InPort


class Passage(Block):
    """A station that may be blocked asks for a job's way before it sends the job."""

    inp: InPort
    _leaving: list[tuple[str, Any]]
    # The ways that are chosen already, for jobs that are about to come.
    _chosen: tuple[tuple[str, Any], ...] = ()

    def external(self, elapsed: float) -> None:
        for job in self.inp.values:
            way = self._recall(job) if self._chosen else None
            self._leaving.append((self._choose(job) if way is None else way, job))
            self._count(self._leaving[-1][0])
        self.sigma = 0.0

    def output(self) -> None:
        for way, job in self._leaving:
            self._ports[way].send(job)  # type: ignore[attr-defined]

    def internal(self) -> None:
        self._leaving = []
        self.sigma = INFINITY

    def traced_state(self) -> dict[str, Any]:
        """The state that tracers show.

        :meta private:
        """
        return {"leaving": self._leaving, "sigma": self.sigma}

    def _choose(self, job: Any) -> str:
        """Do the block's work on a job, and return the name of the port by which it leaves."""
        raise NotImplementedError

    def _count(self, way: str) -> None:
        raise NotImplementedError

    def _recall(self, job: Any) -> str | None:
        for place, (way, other) in enumerate(self._chosen):
            if other is job:
                self._chosen = self._chosen[:place] + self._chosen[place + 1 :]
                return way
        return None
