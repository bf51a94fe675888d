"""Pictures of a study. They need no display and leave pyplot's state alone."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, NullFormatter, StrMethodFormatter
from numpy.typing import NDArray

from ecology import figures
from ecology.figures import PREDATORS, PREY
from ecology.figures import save as save
from ecology.huffaker.scenario import Scenario
from ecology.study import Study

PALE_PREY, PALE_PREDATORS = "#bcdcf5", "#f9a885"
GROUND = {"no orange": "#ffffff", "food gone": "#9a9a9a", "food, no mites": "#f6efd9"}
MOST_SHELVES = 4
MOST_CELLS_RULED = 40


def populations(study: Study[Scenario]) -> Figure:
    """Both populations over time: the first run, against the spread of all the runs."""
    figure = Figure(figsize=(9, 5.2), layout="constrained")
    _title(figure, study, "populations")
    figure.supylabel("mites per orange equivalent", fontsize="medium")
    species = {"prey": PREY}
    if study.scenario.has_predators:
        species["predators"] = PREDATORS
    panels = figure.subplots(len(species), sharex=True, squeeze=False)[:, 0]
    censuses = [result.tables["census"] for result in study.results]
    days = censuses[0]["day"]
    for axes, (name, colour) in zip(panels, species.items(), strict=True):
        figures.spread(axes, days, [census[name] for census in censuses], colour)
        axes.set_title(name.capitalize(), loc="left", color=colour, fontweight="bold")
        axes.set_ylim(0, max(1, axes.get_ylim()[1]))
        axes.spines[["top", "right"]].set_visible(False)
    panels[-1].set_xlabel("day")
    panels[-1].xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    return figure


def maps(study: Study[Scenario]) -> Figure:
    """The grid on each day that the first run mapped. Predators hide the prey of their cell."""
    grid, states = study.scenario.grid, study.results[0].detail["maps"]
    days, shelves = sorted(states), min(grid.shelves, MOST_SHELVES)
    # One shelf: the days wrap over rows. More: a row for each shelf.
    across = min(len(days), 3) if shelves == 1 else len(days)
    down = -(-len(days) // across) * shelves
    width = 9 if shelves == 1 else 12
    shape = min(max(grid.rows / grid.columns, 0.2), 1.2)
    height = down * (0.9 * width / max(across, 3) * shape + 0.4) + 1.6
    figure = Figure(figsize=(width, height), layout="constrained")
    partial = f", shelves 1 to {shelves} of {grid.shelves}" if shelves < grid.shelves else ""
    _title(figure, study, f"the grid in run 1{partial}")
    layout = figure.add_gridspec(2, height_ratios=(height - 1.4, 0.75))
    panels = layout[0].subgridspec(down, across)

    oranges = np.zeros((grid.shelves, grid.rows, grid.columns), dtype=bool)
    oranges.flat[grid.orange_cells()] = True
    peaks = np.max([state.max(axis=(1, 2, 3)) for state in states.values()], axis=0)
    scales = {"prey": _scale(PALE_PREY, PREY, peaks[1])}
    if study.scenario.has_predators:
        scales["predators"] = _scale(PALE_PREDATORS, PREDATORS, peaks[2])
    for shelf in range(shelves):
        for place, day in enumerate(days):
            axes = figure.add_subplot(panels[shelf * len(days) + place])
            _draw_shelf(axes, states[day][:, shelf], oranges[shelf], list(scales.values()))
            axes.set_box_aspect(shape)
            if shelf == 0:
                axes.set_title(f"day {day}", fontsize="medium")
            if shelves > 1 and place == 0:
                axes.set_ylabel(f"shelf {shelf + 1}")

    bars = layout[1].subgridspec(1, len(scales), wspace=0.08)
    for place, (name, scale) in enumerate(scales.items()):
        axes = figure.add_subplot(bars[place])
        figure.colorbar(scale, axes, orientation="horizontal", label=f"{name} in the cell")
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
    key = [Patch(facecolor=fill, edgecolor="0.6", label=label) for label, fill in GROUND.items()]
    figure.legend(
        handles=key[1:] if oranges.all() else key,
        loc="outside lower center",
        ncols=len(key),
        frameon=False,
    )
    return figure


def _title(figure: Figure, study: Study[Scenario], subject: str) -> None:
    figure.suptitle(figures.title(study, subject), parse_math=False)


def _scale(pale: str, dark: str, peak: float) -> ScalarMappable:
    colours = LinearSegmentedColormap.from_list("mites", [pale, dark])
    return ScalarMappable(LogNorm(1, max(peak, 10)), colours)


def _draw_shelf(
    axes: Axes,
    state: NDArray[np.float64],
    oranges: NDArray[np.bool_],
    scales: list[ScalarMappable],
) -> None:
    food, *mites = state
    ground = np.where(oranges, np.where(food > 0, 2, 1), 0)  # indices into GROUND
    picture = ListedColormap(list(GROUND.values()))(ground)
    for counts, scale in zip(mites, scales, strict=False):
        picture[counts > 0] = scale.to_rgba(counts[counts > 0])
    axes.imshow(picture, aspect="auto", interpolation="nearest")
    rows, columns = oranges.shape
    if max(rows, columns) <= MOST_CELLS_RULED:
        axes.hlines(np.arange(1, rows) - 0.5, -0.5, columns - 0.5, color="0.8", linewidth=0.4)
        axes.vlines(np.arange(1, columns) - 0.5, -0.5, rows - 0.5, color="0.8", linewidth=0.4)
    axes.set(xticks=[], yticks=[])
    axes.spines[:].set_color("0.6")
