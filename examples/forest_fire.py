"""A fire spreads through a forest, faster with the wind. Give a file name to get a picture."""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devs import Simulator
from devs.cells import Cell, CellSpace, Position

BARE, TREE, FIRE, ASH = range(4)
# The mean time that fire takes to come from the neighbour at each offset. The wind is westerly.
CROSSING: dict[Position, float] = {(0, -1): 0.4, (-1, 0): 1.0, (1, 0): 1.0, (0, 1): 2.0}
BURNING_TIME = 5.0


class Forest(CellSpace):
    def rule(self, cell: Cell) -> Any:
        if cell.state == FIRE:
            cell.delay = BURNING_TIME
            return ASH
        if cell.planned == TREE and cell.inputs:
            cell.delay = 0.0
            return FIRE
        if cell.planned == TREE and FIRE in cell.neighbours:
            mean = CROSSING[self.neighbourhood[cell.neighbours.index(FIRE)]]
            cell.delay = mean * self.rng.uniform(0.5, 1.5)
            return FIRE
        return cell.planned


def draw(snapshots: dict[int, NDArray[Any]], path: str) -> None:
    from matplotlib.colors import ListedColormap
    from matplotlib.figure import Figure

    colours = ListedColormap(["#f2ead3", "#4c8c4a", "#f2542d", "#3b3b3b"])
    figure = Figure(figsize=(9, 2.3), layout="constrained")
    for axes, (time, state) in zip(figure.subplots(1, 3), snapshots.items(), strict=True):
        axes.imshow(state, cmap=colours, vmin=BARE, vmax=ASH, interpolation="nearest")
        axes.set(title=f"time {time}", xticks=[], yticks=[])
    figure.savefig(path, dpi=100)


def main() -> None:
    land = np.where(np.random.default_rng(1).random((80, 120)) < 0.75, TREE, BARE)
    land[39:42, 29:32] = TREE
    forest = Forest("forest", land, neighbourhood=CROSSING)
    sim = Simulator(forest, seed=1)
    sim.inject(forest.inputs, ((40, 30), "lightning"))
    snapshots = {}
    for time in (15, 30, 45):
        sim.run(until=time)
        snapshots[time] = forest.state.copy()
        print(f"time {time}: {np.sum(forest.state == FIRE)} cells burn")
    if len(sys.argv) > 1:
        draw(snapshots, sys.argv[1])


if __name__ == "__main__":
    main()
