"""Which rank runs each of the root's children."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Iterator
from numbers import Integral
from typing import Any, NamedTuple

from devs.checks import described
from devs.errors import add_note
from devs.model import Coupled, Model
from devs.model._clock import Clock
from devs.model._ports import Delay, OutPort, Port
from devs.partition._bisection import Graph, shared_out
from devs.partition.errors import SplitError
from devs.partition.part import Part
from devs.structure import depth_first

IMBALANCE = 1.1  # the fullest rank's load over the mean, that a longer lookahead may cost


class Link(NamedTuple):
    """A coupling between two children, which are given by their places.

    ``delay`` is None if it has none, or one that the clock rounds to 0.
    """

    sender: int
    receiver: int
    source: Port
    target: Port
    delay: Delay | None


def links(root: Coupled, resolution: float | None) -> Iterator[Link]:
    """The couplings between the root's children, in an order that every rank agrees on."""
    clock = Clock(resolution)
    places = {id(child): place for place, child in enumerate(root._child_models.values())}
    for sender, child in enumerate(root._child_models.values()):
        for source in child._ports.values():
            targets = source._targets if isinstance(source, OutPort) else None
            for target, link in (targets or {}).items():
                if target.owner is not root:
                    delay = link if isinstance(link, Delay) else None
                    if resolution and delay and not clock.after(delay.time, source):
                        delay = None
                    yield Link(sender, places[id(target.owner)], source, target, delay)


def outline(root: Coupled) -> bytes:
    """A digest of the root's children and couplings, by which ranks tell that theirs are alike."""
    digest = hashlib.blake2b(repr([root.name, *root._child_models]).encode(), digest_size=16)
    for sender, receiver, source, target, delay in links(root, None):
        digest.update(
            repr((sender, receiver, source.name, target.name, delay and delay.time)).encode()
        )
    return digest.digest()


def as_given(root: Coupled, place: Callable[[Any], int], size: int) -> list[int]:
    """The rank that ``place`` gives each child."""
    if not callable(place):
        raise TypeError(
            f"place must be a function from a child to its rank, not {described(place)}"
        )
    ranks: list[int] = []
    for child in root._child_models.values():
        try:
            rank = place(child)
        except Exception as error:
            add_note(error, f"in place(), for {child.path}")
            raise
        if not isinstance(rank, Integral) or not 0 <= int(rank) < size:
            known = f"the ranks are 0 to {size - 1}"
            if size == 1:
                known = "the only rank is 0; start more with mpiexec -n"
            raise SplitError(f"{child.path}: place() gave it rank {described(rank)}, but {known}")
        ranks.append(int(rank))
    return ranks


def require_delays(root: Coupled, ranks: list[int], resolution: float | None) -> None:
    """Refuse a placement in which a coupling without a delay crosses ranks."""
    for sender, receiver, source, target, delay in links(root, resolution):
        if delay is None and ranks[sender] != ranks[receiver]:
            is_short = isinstance((source._targets or {})[target], Delay)
            raise SplitError(
                f"the coupling from {source.path} to {target.path} has "
                f"{'a delay under half a tick' if is_short else 'no delay'}, so it cannot cross "
                f"from rank {ranks[sender]} to rank {ranks[receiver]}. Place the two together, or "
                "give it a delay"
            )


def automatic(root: Coupled, size: int, resolution: float | None) -> list[int]:
    """Keep together what is coupled without delay, balance the load, and cut few couplings.

    The shortest delay that is cut sets the lookahead. So also try keeping the short ones uncut,
    and accept twice the couplings cut for four times the lookahead.
    """
    children = root.children
    graph = Graph(list(map(_load, children)), [{} for _ in children])
    if size == 1:
        return [0] * len(children)
    pairs = []
    for one, other, _, _, delay in links(root, resolution):
        if one != other:
            pairs.append((0.0 if delay is None else delay.time, one, other))
            weight = graph.edges[one].get(other, 0) + 1
            graph.edges[one][other] = graph.edges[other][one] = weight
    best, best_cost, allowed = [0] * len(children), math.inf, math.inf
    for shortest in _thresholds([time for time, _, _ in pairs if time]):
        groups = _joined(len(children), (pair[1:] for pair in pairs if pair[0] < shortest))
        is_whole = len(set(groups)) == len(groups)
        parts = shared_out(graph if is_whole else graph.merged(groups), size)
        ranks = [parts[group] for group in groups]
        loads = [0.0] * size
        for rank, load in zip(ranks, graph.loads, strict=True):
            loads[rank] += load
        if max(loads) > allowed:
            break
        allowed = min(allowed, max(*loads, IMBALANCE * sum(loads) / size))
        cut = [time for time, one, other in pairs if ranks[one] != ranks[other]]
        if (cost := len(cut) / math.sqrt(min(cut, default=1.0))) < best_cost:
            best, best_cost = ranks, cost
    return best


def _load(child: Model) -> float:
    """How many atomic models it has, or will have."""
    parts = depth_first(child)
    count = sum(p._size if isinstance(p, Part) else not isinstance(p, Coupled) for p in parts)
    return count or 1e-3


def _thresholds(delays: list[float]) -> list[float]:
    """The shortest delay, and then each that is at least four times the one before."""
    found: list[float] = []
    for delay in sorted(set(delays)):
        if not found or delay >= 4 * found[-1]:
            found.append(delay)
    return found or [math.inf]


def _joined(count: int, pairs: Iterator[tuple[int, int]]) -> list[int]:
    """Number the groups that the pairs join, in the order of their first members."""
    leaders = list(range(count))

    def leader(node: int) -> int:
        while leaders[node] != node:
            leaders[node] = leaders[leaders[node]]
            node = leaders[node]
        return node

    for one, other in pairs:
        leaders[leader(one)] = leader(other)
    numbers: dict[int, int] = {}
    return [numbers.setdefault(leader(node), len(numbers)) for node in range(count)]
