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
    """Zeigler's experimental frames for one grid, and the models that each applies to.

    The variables of a cell are named by its column, its row and, if there are several, its shelf:
    ``food_3_2``, ``prey_3_2``, ``predators_3_2`` and ``state_3_2``.

    Parameters
    ----------
    grid : ecology.huffaker.scenario.Grid
        The grid of the scenario.
    cells : sequence of positions, default ((1, 1),)
        The cells that the local frames watch, each (column, row) or (column, row, shelf), from 1.
    readings : Section, optional
        The ``readings`` of the scenario. If its ``prey_cell`` leaves some colonies out, a cell with
        such a colony is empty or bare. The states are then other variables, named like
        ``state_3_2_with_food`` or ``state_3_2_from_25``.

    Raises
    ------
    EcologyError
        If there is no cell, or one is off the grid or repeated.

    Examples
    --------
    >>> from ecology.huffaker.frames import Frames
    >>> from ecology.huffaker.scenario import Grid
    >>> frames = Frames(Grid(columns=3, rows=2))
    >>> frames.models(frames.frame("occupancy"))
    ['base', 'lumped', 'occupancy']
    >>> frames.frame("occupancy-total").derivable_from(frames.frame("global"))
    True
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
        """Make one of the six frames.

        Parameters
        ----------
        name : str
            "global", "local", "global-total", "local-total", "occupancy" or "occupancy-total".
        control : {"none", "predators", "mites"}, default "none"
            What must be absent for the data to count: nothing, the predators, or both species.

        Returns
        -------
        devs.experiment.Frame
            An ordinary frame, which can derive its data from those of a more detailed one.

        Raises
        ------
        EcologyError
            If ``name`` or ``control`` is none of these.
        """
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
        """List the variables that a model can output.

        Parameters
        ----------
        model : {"base", "lumped", "occupancy", "rps"}
            The first two have the food, prey and predators of each cell. The occupancy model has
            the state of each cell, and the RPS model the number of cells in each state.

        Returns
        -------
        list of devs.experiment.Variable
            Cell by cell within each kind of variable.

        Raises
        ------
        EcologyError
            If there is no such model.
        """
        _require("model", model, list(MODELS))
        if model in ("occupancy", "rps"):
            return list(self._states if model == "occupancy" else self._counts)
        return [variable for variables in self._amounts.values() for variable in variables]

    def models(self, frame: Frame) -> list[str]:
        """List the models that can be observed in a frame.

        Parameters
        ----------
        frame : devs.experiment.Frame
            A frame over the variables of this grid.

        Returns
        -------
        list of str
            The names of the models, from the most detailed down.
        """
        return [model for model in MODELS if frame.applies_to(self.variables(model))]


def observe(
    scenario: Scenario,
    seed: int,
    name: str = "occupancy-total",
    control: str = "none",
    cells: Sequence[Position] = ((1, 1),),
) -> FrameData:
    """Make one run of a scenario's model, and observe it daily in one frame.

    Parameters
    ----------
    scenario : Scenario
        The universe, with the model to run.
    seed : int
        The seed of this run.
    name : str, default "occupancy-total"
        The frame, as for `Frames.frame`.
    control : {"none", "predators", "mites"}, default "none"
        What must be absent. The data end before the first day on which it is there.
    cells : sequence of positions, default ((1, 1),)
        The cells that a local frame watches, counted from 1.

    Returns
    -------
    devs.experiment.FrameData
        A row for each day from 0. Amounts are whole oranges and mites, not densities.

    Raises
    ------
    EcologyError
        If the frame does not apply to the model, or cells times days exceeds 5,000,000; both are
        checked before the run. Also if the run passes one of its limits.

    Examples
    --------
    The predators come on day 11, so a frame without them has the days from 0 to 10.

    >>> from ecology.huffaker.catalog import load_scenario
    >>> from ecology.huffaker.frames import observe
    >>> scenario = load_scenario("huffaker-1958", ["days=14", "grid.rows=2"])
    >>> data = observe(scenario, seed=1, name="global-total", control="predators")
    >>> len(data), float(data["prey"][0])
    (11, 10.0)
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
