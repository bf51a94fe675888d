"""Finding all that has figures in a network, and their confidence intervals."""

import math
from collections.abc import Iterator
from typing import Any

from devs.blocks._block import Block
from devs.blocks._stations import Station
from devs.model import Coupled, Model
from devs.queueing._meter import Meter
from devs.queueing.reported import Figure
from devs.stats import BatchMeans, Tally, TimeWeighted

_FEWEST_OBSERVATIONS = 20  # needed for a confidence interval
_NONE = math.nan, math.nan


def atomic_models(network: Coupled) -> Iterator[tuple[str, Model]]:
    """Each with its path from the network."""
    pending = [(child.name, child) for child in reversed(network.children)]
    while pending:
        name, model = pending.pop()
        if isinstance(model, Coupled):
            pending += [(f"{name}.{child.name}", child) for child in reversed(model.children)]
        else:
            yield name, model


def reporters(network: Coupled) -> Iterator[tuple[str, Any]]:
    """Each block, meter, resource and class of job, with its name in the report."""
    for path, model in atomic_models(network):
        parts: list[tuple[str, Any]] = [(path, model)] if isinstance(model, Block) else []
        for part in model._reporters:
            is_models = part.name is None or isinstance(part, Figure)
            parts.append((path if is_models else f"{path}.{part.name}", part))
        for name, part in parts:
            yield name, part
            if isinstance(by_class := getattr(part, "by_class", None), dict):
                yield from ((f"{name}[{value}]", each) for value, each in by_class.items())


def interval(part: Any, figure: str) -> tuple[float, float]:
    if figure == "utilisation" and isinstance(part, Station | Meter):
        return _of_utilisation(part)
    statistic = part.statistic if isinstance(part, Figure) else getattr(part, figure, None)
    if (isinstance(statistic, TimeWeighted) and statistic.duration > 0) or (
        isinstance(statistic, Tally) and statistic.count >= _FEWEST_OBSERVATIONS
    ):
        return statistic.interval()
    return _NONE


def _of_utilisation(part: Station | Meter) -> tuple[float, float]:
    """With a roster it is a ratio of two means, whose interval comes by the delta method."""
    on_duty, utilisation = part.on_duty, part.utilisation
    if not (part.busy.duration > 0 and on_duty.mean > 0):
        return _NONE
    if on_duty.min == on_duty.max:
        low, high = part.busy.interval()
        return low / on_duty.mean, min(high / on_duty.mean, 1.0)
    busy, present = part.busy.batch_means(), on_duty.batch_means()
    if (busy.size, busy.means.size) != (present.size, present.means.size):
        return _NONE
    errors = (busy.means - utilisation * present.means) / on_duty.mean
    low, high = BatchMeans(errors, busy.size, utilisation, "time").interval()
    return max(low, 0.0), min(high, 1.0)
