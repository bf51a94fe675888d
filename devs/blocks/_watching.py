"""How queues, batches and sinks follow each job, if a network has a log or classes."""

from collections.abc import Hashable
from typing import Any

from devs.blocks._block import Block
from devs.checks import as_float
from devs.queueing._meter import Meter, Visit
from devs.queueing.jobs import Classes
from devs.queueing.settings import is_watched


class HoldingMeter(Meter):
    """The meter of a block without servers. The block knows each job that it holds by a key."""

    def __init__(self, block: Block, shown: tuple[str, ...]) -> None:
        self._make(block, None, shown)
        self._visits: dict[Hashable, Visit] = {}

    def hold(self, key: Hashable, job: Any) -> None:
        self._visits[key] = self.arrive(job)

    def let_go(self, key: Hashable) -> None:
        if (visit := self._visits.pop(key, None)) is not None:
            self.start(visit)
            self.leave(visit)


def watching_meter(block: Block, shown: tuple[str, ...]) -> None:
    """Give a block that starts a ``HoldingMeter``, if it needs one."""
    if is_watched(block):
        block._settings.setdefault("_meter", HoldingMeter(block, shown))._begin()


class SinkClass:
    """What a sink has counted of one class: ``arrived``, ``throughput`` and ``time_in_system``."""

    def __init__(self, sink: Block) -> None:
        self._sink, self.arrived, self.time_in_system = sink, 0, sink._tally()

    @property
    def throughput(self) -> float:
        return self._sink._per_time(self.arrived)

    def figures(self) -> dict[str, float]:
        return {
            "arrived": self.arrived,
            "throughput": self.throughput,
            "time_in_system": self.time_in_system.mean,
        }

    def __repr__(self) -> str:
        return f"<{self.arrived:,} arrived, time in system {self.time_in_system.mean:.4g}>"


class ClassCounter:
    """Counts what reaches a sink by class."""

    def __init__(self, sink: Block, classes: Classes) -> None:
        self._sink, self._classes = sink, classes
        self.by_class = {value: SinkClass(sink) for value in classes.values}

    def count(self, jobs: list[Any]) -> None:
        for job in jobs:
            if (part := self.by_class.get(self._classes.of(job, self._sink))) is not None:
                part.arrived += 1
                if (created := as_float(getattr(job, "created", None))) is not None:
                    part.time_in_system.add(self._sink.now - created)
