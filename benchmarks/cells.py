"""Cell spaces on Life: against NumPy over the whole grid, and against one atomic for each cell.

Times are processor seconds, the best of three interleaved rounds. Every figure comes from a
run whose final state equals NumPy's.
"""

import tracemalloc
from collections.abc import Callable
from functools import partial
from time import process_time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devs import INFINITY, Atomic, Coupled, Simulator
from devs.cells import ArrayCellSpace, Cell, Cells, CellSpace, Grid, moore

State = NDArray[np.int8]
# Builds a model, and returns what runs it for some generations.
Builder = Callable[[State], Callable[[int], State]]


class Life(CellSpace):
    def rule(self, cell: Cell) -> Any:
        alive = sum(cell.neighbours)
        return alive == 3 or (alive == 2 and cell.state)


class ArrayLife(ArrayCellSpace):
    def rule(self, cells: Cells) -> Any:
        alive = cells.neighbours.sum(axis=1)
        return np.where(alive == 2, cells.state, alive == 3)


class LifeCell(Atomic):
    """Tells its neighbours by how much their count of living cells changes."""

    def __init__(self, name: str, state: int, alive: int) -> None:
        super().__init__(name)
        self.heard, self.out = self.in_port("heard"), self.out_port("out")
        self.state, self.alive = state, alive
        self.external(0.0)

    def output(self) -> None:
        self.out.send(1 - 2 * self.state)

    def internal(self) -> None:
        self.state = 1 - self.state
        self.sigma = INFINITY

    def external(self, elapsed: float) -> None:
        self.alive += sum(self.heard.values)
        lives = self.alive == 3 or (self.alive == 2 and self.state)
        self.sigma = INFINITY if lives == self.state else 1.0


def living_neighbours(state: State) -> State:
    rows = state + np.roll(state, 1, 0) + np.roll(state, -1, 0)
    block: State = rows + np.roll(rows, 1, 1) + np.roll(rows, -1, 1)
    return block - state


def whole_grid(start: State) -> Callable[[int], State]:
    def run(generations: int) -> State:
        state = start
        for _ in range(generations):
            alive = living_neighbours(state)
            state = ((alive == 3) | ((alive == 2) & (state == 1))).view(np.int8)
        return state

    return run


def space(kind: type[Life | ArrayLife], start: State) -> Callable[[int], State]:
    model = kind("life", start, wrapped=True, quiescent=0)
    sim = Simulator(model)

    def run(generations: int) -> State:
        sim.run(until=generations)
        return model.state

    return run


def atomics(start: State) -> Callable[[int], State]:
    grid, root, alive = Grid(start.shape, True), Coupled("life"), living_neighbours(start)
    cells = [root.add(LifeCell(str(at), int(start[at]), int(alive[at]))) for at in grid]
    indices = np.arange(grid.size).reshape(grid.shape)
    for offset in moore():
        for cell, other in zip(cells, np.roll(indices, offset, (0, 1)).flat, strict=True):
            root.connect(cell.out, cells[other].heard)
    sim = Simulator(root)

    def run(generations: int) -> State:
        sim.run(until=generations)
        return np.array([cell.state for cell in cells], np.int8).reshape(grid.shape)

    return run


def soup(side: int) -> State:
    return np.random.default_rng(1).integers(2, size=(side, side), dtype=np.int8)


def glider(side: int) -> State:
    state = np.zeros((side, side), np.int8)
    state[:3, :3] = [[0, 1, 0], [0, 0, 1], [1, 1, 1]]
    return state


def peak_megabytes(build: Builder, start: State) -> float:
    tracemalloc.start()
    build(start)(1)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def compare(title: str, start: State, generations: int, builders: dict[str, Builder]) -> None:
    expected = whole_grid(start)(generations)
    builders = {"NumPy, whole grid": whole_grid, **builders}
    times: dict[str, list[tuple[float, float]]] = {name: [] for name in builders}
    for _ in range(3):
        for name, build in builders.items():
            began = process_time()
            run = build(start)
            built = process_time()
            state = run(generations)
            times[name].append((built - began, (process_time() - built) / generations))
            if not np.array_equal(state, expected):
                raise AssertionError(f"{name} differs from NumPy on {title}")
            del run
    print(f"\n{title:26}{'build s':>9}{'peak MB':>9}{'ms/generation':>15}{'time / NumPy':>14}")
    peer = min(step for _, step in times["NumPy, whole grid"])
    for name, build in builders.items():
        building, step = np.min(times[name], axis=0)
        memory = peak_megabytes(build, start)
        print(f"  {name:24}{building:9.3f}{memory:9.1f}{step * 1e3:15.3f}{step / peer:14.2f}")


def main() -> None:
    arrays: dict[str, Builder] = {"ArrayCellSpace": partial(space, ArrayLife)}
    spaces: dict[str, Builder] = {**arrays, "CellSpace": partial(space, Life)}
    compare("glider, 100 x 100", glider(100), 400, spaces)
    compare("glider, 1000 x 1000", glider(1000), 400, spaces)
    compare("random, 100 x 100", soup(100), 30, {**spaces, "one atomic a cell": atomics})
    compare("random, 1000 x 1000", soup(1000), 10, arrays)


if __name__ == "__main__":
    main()
