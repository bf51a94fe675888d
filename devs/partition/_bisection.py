"""Sharing a weighted graph out evenly, with few edges cut: multilevel recursive bisection.

Each bisection merges neighbours until the graph is small, halves that, and undoes the merges,
improving the cut at each level by the moves of Fiduccia and Mattheyses. No chance is involved.
"""

from collections import deque
from collections.abc import Iterable, Sequence
from heapq import heapify, heappop, heappush
from typing import NamedTuple

SLACK = 0.02  # how far a half may be from its share, as a part of the whole
SMALL = 32  # a graph of this many nodes is not coarsened
PATIENCE = 60  # moves without a gain before a pass gives up


class Graph(NamedTuple):
    """Each node's load, and the weight of its edge to each neighbour."""

    loads: list[float]
    edges: list[dict[int, int]]

    def merged(self, groups: Sequence[int]) -> "Graph":
        """The graph of the groups, which are numbered from 0. A node of group -1 is left out."""
        count = max(groups, default=-1) + 1
        merged = Graph([0.0] * count, [{} for _ in range(count)])
        for group, load, edges in zip(groups, self.loads, self.edges, strict=True):
            if group < 0:
                continue
            merged.loads[group] += load
            joined = merged.edges[group]
            for neighbour, weight in edges.items():
                if (other := groups[neighbour]) != group and other >= 0:
                    joined[other] = joined.get(other, 0) + weight
        return merged

    def cut(self, parts: Sequence[int]) -> int:
        """The weight of the edges between different parts."""
        pairs = zip(parts, self.edges, strict=True)
        return sum(w for part, edges in pairs for n, w in edges.items() if parts[n] != part) // 2


def shared_out(graph: Graph, count: int) -> list[int]:
    """The part of each node, from 0 to ``count - 1``."""
    parts = [0] * len(graph.loads)
    if count == 1 or len(parts) <= 1:
        return parts
    first = count // 2
    sides = _bisected(graph, first / count)
    for side, offset, share in ((0, 0, first), (1, first, count - first)):
        nodes = [node for node, each in enumerate(sides) if each == side]
        inner = [0] * len(nodes)
        if share > 1:
            numbers = [-1] * len(parts)
            for number, node in enumerate(nodes):
                numbers[node] = number
            inner = shared_out(graph.merged(numbers), share)
        for node, part in zip(nodes, inner, strict=True):
            parts[node] = offset + part
    return parts


def _bisected(graph: Graph, share: float) -> list[int]:
    """The side of each node. Side 0 gets ``share`` of the load."""
    halves = _Halves(graph, share)
    count = len(graph.loads)
    # People tend to add neighbours one after another, so their own order is a good start.
    starts = [halves.filled(range(count))]
    groups = _paired(graph) if count > SMALL else []
    if groups and max(groups) < 0.9 * count:
        coarse = _bisected(graph.merged(groups), share)
        starts.append([coarse[group] for group in groups])
    else:
        seeds = range(0, count, max(count // 4, 1))
        starts += [halves.filled(_breadth_first(graph, seed)) for seed in seeds]
        starts.append(halves.filled(sorted(range(count), key=lambda node: -graph.loads[node])))
    return min(map(halves.improved, starts))[2]


def _paired(graph: Graph) -> list[int]:
    """Pair each node with the free neighbour to which it is most tied, for their load."""
    groups, count = [-1] * len(graph.loads), 0
    loads, most = graph.loads, 2 * sum(graph.loads) / SMALL
    for node, edges in enumerate(graph.edges):
        if groups[node] < 0:
            free = [n for n in edges if groups[n] < 0 and loads[n] + loads[node] <= most]
            mate = max(free, key=lambda n: (edges[n] / loads[n], -abs(n - node)), default=node)
            groups[node] = groups[mate] = count
            count += 1
    return groups


def _breadth_first(graph: Graph, seed: int) -> list[int]:
    order: dict[int, None] = {}
    for start in (seed, *range(len(graph.loads))):
        pending = deque([start])
        while pending:
            if (node := pending.popleft()) not in order:
                order[node] = None
                pending += graph.edges[node]
    return list(order)


class _Halves:
    """Ways to halve one graph. The better has less load beyond the slack, then a smaller cut."""

    def __init__(self, graph: Graph, share: float) -> None:
        self._graph = graph
        self._target = share * sum(graph.loads)
        self._slack = SLACK * sum(graph.loads) * min(share, 1 - share)

    def filled(self, order: Iterable[int]) -> list[int]:
        """Put each node on side 0, in this order, if that brings the side nearer its share."""
        loads = self._graph.loads
        sides, room = [1] * len(loads), self._target
        for node in order:
            if loads[node] < 2 * room:
                sides[node] = 0
                room -= loads[node]
        return sides

    def improved(self, sides: list[int]) -> tuple[float, int, list[int]]:
        """The excess load, the cut and the sides, once no pass makes them better."""
        loads = self._graph.loads
        surplus = sum(w for w, side in zip(loads, sides, strict=True) if not side) - self._target
        cut = self._graph.cut(sides)
        for _ in range(8):
            before = surplus, cut
            surplus, cut = self._pass(sides, surplus, cut)
            if (surplus, cut) == before:
                break
        return self._excess(surplus), cut, sides

    def _excess(self, surplus: float) -> float:
        return round(max(abs(surplus) - self._slack, 0.0), 9)

    def _pass(self, sides: list[int], surplus: float, cut: int) -> tuple[float, int]:
        """Move the best nodes from the fuller side, even at a loss; then go back to the best."""
        loads, edges = self._graph
        costs = [
            sum([w if sides[n] == side else -w for n, w in each.items()])
            for side, each in zip(sides, edges, strict=True)
        ]
        heaps = [[(c, n) for n, c in enumerate(costs) if sides[n] == side] for side in (0, 1)]
        heapify(heaps[0])
        heapify(heaps[1])
        moved: dict[int, None] = {}
        best, kept = (self._excess(surplus), cut, surplus), 0
        while len(moved) - kept < PATIENCE and (heap := heaps[surplus < 0]):
            cost, node = heappop(heap)
            if node in moved or cost != costs[node]:
                continue
            moved[node] = None
            sides[node] ^= 1
            surplus += -loads[node] if sides[node] else loads[node]
            cut += cost
            for other, weight in edges[node].items():
                costs[other] += 2 * weight if sides[other] == sides[node] else -2 * weight
                heappush(heaps[sides[other]], (costs[other], other))
            if (self._excess(surplus), cut) < best[:2]:
                best, kept = (self._excess(surplus), cut, surplus), len(moved)
        for node in list(moved)[kept:]:
            sides[node] ^= 1
        return best[2], best[1]
