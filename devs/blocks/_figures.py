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
        for part in model._model_reporters:
            is_models = part.name is None or isinstance(part, Figure)
            parts.append((path if is_models else f"{path}.{part.name}", part))
        for name, part in parts:
            yield name, part
            yield from ((f"{name}[{value}]", each) for value, each in by_class(part).items())


def rows(network: Coupled) -> list[tuple[str, str, float, float, float]]:
    """Each figure of each block: the two names, its value and its interval."""
    return [
        (name, figure, value, *interval(part, figure))
        for name, part in reporters(network)
        for figure, value in part.figures().items()
    ]


def by_class(part: Any) -> dict[Any, Any]:
    """A user's block may have an attribute of this name that is its own."""
    meter = part._settings.get("_meter") if isinstance(part, Block) else part
    return getattr(meter, "by_class", {})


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
    if isinstance(part, Station) and part._operation is None:
        low, high = part.busy.interval() if part.busy.duration > 0 else _NONE
        return low / part.servers, high / part.servers
    meter = part._operation if isinstance(part, Station) else part
    assert meter is not None
    on_duty, utilisation = meter.on_duty, meter.utilisation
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
