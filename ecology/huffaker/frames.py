"""Huffaker's experimental frames, and what each of the four models shows in them."""

from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devs.experiment import Frame, FrameData, Variable, aggregate, coarsen, count
from ecology.errors import EcologyError
from ecology.huffaker.occupancy import CELL_COLUMNS, Occupant, simulate_occupancy
from ecology.huffaker.scenario import Grid, Position, Readings, Scenario
from ecology.huffaker.universe import simulate
from ecology.schema import shown

NAMES = ("global", "local", "global-total", "local-total", "occupancy", "occupancy-total")
CONTROLS = {"none": (), "predators": ("predators",), "mites": ("prey", "predators")}
"""The three forms of a frame: which species must be absent for data to count."""
MODELS = {
    "base": "the food, prey and predators of each cell",
    "lumped": "the food, prey and predators of each cell",
    "occupancy": "the state of each cell",
    "rps": "the number of cells in each state",
}
"""Each model, from the most detailed down, and the variables that it can output."""
AMOUNTS = ("food", "prey", "predators")
MAX_VALUES = 5_000_000  # cells x days in one observation
_USUAL = Readings()


def _state(
    food: NDArray[Any], prey: NDArray[Any], predators: NDArray[Any], readings: Readings = _USUAL
) -> NDArray[Any]:
    is_prey_cell = (prey > 0) & (prey >= readings.least_prey)
    if readings.prey_cell == "with_food":
        is_prey_cell &= food > 0
    cases = [predators > 0, is_prey_cell, food > 0]
    return np.select(cases, [Occupant.PREDATORS, Occupant.PREY, Occupant.EMPTY], Occupant.BARE)


class Frames:
    """The frames of a grid. The local ones watch ``cells``, counted from 1.

    A cell's variables are named by its column, row and, if there are several, shelf:
    ``food_3_2``, ``prey_3_2``, ``predators_3_2`` and ``state_3_2``. If ``readings.prey_cell``
    leaves some colonies out, the states are other variables, such as ``state_3_2_with_food`` or
    ``state_3_2_from_25``, and a cell with such a colony is empty or bare.
    """

    def __init__(
        self, grid: Grid, cells: Sequence[Position] = ((1, 1),), *, readings: Readings = _USUAL
    ) -> None:
        if not cells or any(len(cell) not in (2, 3) or min(cell) < 1 for cell in cells):
            raise EcologyError(
                "a local frame needs cells, each a column, a row and perhaps a shelf, counted "
                f"from 1, not {shown(cells)}"
            )
        try:
            grid.check_positions("the local frame", tuple(cells))
        except ValueError as error:
            raise EcologyError(str(error)) from None
        self._local = sorted(grid.index(cell) for cell in cells)
        sides = (range(1, side + 1) for side in (grid.shelves, grid.rows, grid.columns))
        places = [
            f"{column}_{row}_{shelf}" if grid.shelves > 1 else f"{column}_{row}"
            for shelf, row, column in product(*sides)
        ]
        self._amounts = {name: [Variable(f"{name}_{at}") for at in places] for name in AMOUNTS}
        suffix = "_with_food" if readings.prey_cell == "with_food" else ""
        if readings.least_prey:
            suffix = f"_from_{readings.least_prey}"
        rule = partial(_state, readings=readings) if suffix else _state
        self._states = [
            coarsen(f"state_{at}{suffix}", amounts, rule)
            for at, *amounts in zip(places, *self._amounts.values(), strict=True)
        ]
        self._counts = [
            count(name, self._states, state)
            for name, state in zip(CELL_COLUMNS, Occupant, strict=True)
        ]

    def frame(self, name: str, control: str = "none") -> Frame:
        """One of ``NAMES``, in one of the forms of ``CONTROLS``."""
        _require("frame", name, NAMES)
        _require("control", control, list(CONTROLS))
        absent = CONTROLS[control]
        title = f"{name}, no {control}" if absent else name
        if name.startswith("occupancy"):
            cells = {"prey": Occupant.PREY, "predators": Occupant.PREDATORS}
            zero = [self._counts[cells[species]] for species in absent]
            counts = [variable for variable in self._counts if variable not in zero]
            return Frame(title, self._states if name == "occupancy" else counts, zero)

        everywhere = range(len(self._states))
        watched = self._local if name.startswith("local") else everywhere
        elsewhere = sorted(set(everywhere).difference(watched))
        zero = [self._amounts[species][cell] for species in CONTROLS["mites"] for cell in elsewhere]
        compare: list[Variable] = []
        for amount, variables in self._amounts.items():
            parts = [variables[cell] for cell in watched]
            if amount in absent:
                # Control the sum: it is zero only if every part is, and frames of totals have it.
                zero.append(aggregate(amount, parts))
            else:
                compare += [aggregate(amount, parts)] if name.endswith("total") else parts
        return Frame(title, compare, zero)

    def variables(self, model: str) -> list[Variable]:
        """The variables that one of ``MODELS`` can output."""
        _require("model", model, list(MODELS))
        if model in ("occupancy", "rps"):
            return list(self._states if model == "occupancy" else self._counts)
        return [variable for variables in self._amounts.values() for variable in variables]

    def models(self, frame: Frame) -> list[str]:
        """The models to which a frame applies."""
        return [model for model in MODELS if frame.applies_to(self.variables(model))]


def observe(
    scenario: Scenario,
    seed: int,
    name: str = "occupancy-total",
    control: str = "none",
    cells: Sequence[Position] = ((1, 1),),
) -> FrameData:
    """One run of the scenario's model in a frame, daily until a control variable is nonzero.

    A frame that does not apply to the model raises ``EcologyError``, before anything runs.
    """
    model, days = scenario.model, range(scenario.days + 1)
    if scenario.grid.size * len(days) > MAX_VALUES:
        raise EcologyError(
            f"a frame records at most {MAX_VALUES:,} cells x days, not "
            f"{scenario.grid.size:,} x {len(days):,}; run fewer days, or a smaller grid"
        )
    frames = Frames(scenario.grid, cells, readings=scenario.readings)
    frame, variables = frames.frame(name, control), frames.variables(model)
    if not frame.applies_to(variables):
        others = [other for other in NAMES if frames.frame(other).applies_to(variables)]
        raise EcologyError(
            f"the {model} model cannot observe the {name} frame, as it has only {MODELS[model]}. "
            f"Choose another model ({', '.join(frames.models(frame))}) "
            f"or another frame ({', '.join(others)})"
        )
    if model == "rps":
        from ecology.huffaker.rps import simulate_rps  # SciPy's solvers are slow to load.

        census = simulate_rps(scenario).census
        series = np.array([census[column] for column in CELL_COLUMNS])
    elif model == "occupancy":
        maps = simulate_occupancy(scenario, seed, map_days=days).maps
        series = np.array([maps[day].ravel() for day in days], dtype=int).T
    else:
        maps = simulate(scenario, seed, model=model, map_days=days).maps
        series = np.array([maps[day].ravel() for day in days]).T
    return frame.observe(days, dict(zip(variables, series, strict=True)))


def _require(what: str, word: str, choices: Sequence[str]) -> None:
    if word not in choices:
        raise EcologyError(f"{what} must be one of {', '.join(choices)}, not {shown(word)}")
