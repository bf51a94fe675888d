"""Pictures of one patch: its phase plane, and what its tables hold."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from ecology.figures import PREDATORS, PREY, panels
from ecology.huffaker.parameter_maps import largest_colony
from ecology.huffaker.patch._lookup import Orbit
from ecology.huffaker.patch.dynamics import Course, Dynamics, State
from ecology.huffaker.scenario import Scenario

# By whether the prey are above x*, and whether they fall: a name and a tint.
PHASES = {
    (True, False): ("both grow", "#e3f1dd"),
    (True, True): ("predators grow, prey fall", "#fdeedd"),
    (False, True): ("both decline", "#ece6f3"),
    (False, False): ("predators leave, prey grow", "#e1eef9"),
}
POINTS = 40  # along each axis of a table's picture


def phase_plane(scenario: Scenario) -> Figure:
    """The isoclines and the phases between them, with the histories of three invasions."""
    dynamics = _dynamics(scenario)
    x_star, y_star = dynamics.prey_threshold, dynamics.predator_threshold
    most = max(largest_colony(scenario), 4 * x_star)
    figure, grid = panels("One patch: phases between the isoclines", 1, 2, size=(10, 5))
    for axes, fed in zip(grid, (True, False), strict=True):
        # Ample food, so that it does not end on the way.
        food = 1e9 if fed else 0.0
        for prey in np.geomspace(1.5 * x_star, most, 3):
            _draw_history(axes, list(_history(dynamics, State(food, prey, 1.0))))
        axes.set(xscale="log", yscale="log", xlabel="prey x", ylabel="predators y")
        axes.set_title("with food" if fed else "without food: prey always fall", loc="left")
    top = 2.5 * max(y_star, *(axes.get_ylim()[1] for axes in grid))
    bottom, right = 0.5 * min(y_star, 1), 2 * grid[0].get_xlim()[1]
    for axes, level in zip(grid, (y_star, bottom), strict=True):
        for (above, falling), (name, tint) in PHASES.items():
            across = (x_star, right) if above else (0.8, x_star)
            up = (level, top) if falling else (bottom, level)
            if up[0] < up[1]:
                axes.fill_between(across, *up, color=tint, linewidth=0, zorder=0)
                place = np.sqrt(across[0] * across[1]), (top / 1.3 if falling else bottom * 1.2)
                axes.text(*place, name, ha="center", va="center", fontsize="small")
        axes.axvline(x_star, color=PREDATORS, linestyle="--", label=f"x* = {x_star:.3g}")
        axes.set(xlim=(0.8, right), ylim=(bottom, top))
        _plain_ticks(axes)
    grid[0].axhline(y_star, color=PREY, linestyle="--", label=f"y* = {y_star:.3g}")
    grid[0].plot([], [], "ko-", markersize=4, label="from one predator's landing")
    grid[0].plot([], [], "k:", label="predators leave")
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def tables(scenario: Scenario) -> Figure:
    """Contours of the tabulated time to the predators' peak, and of its height, by state."""
    dynamics = _dynamics(scenario)
    x_star = dynamics.prey_threshold
    prey = np.geomspace(1.05 * x_star, max(2 * largest_colony(scenario), 10 * x_star), POINTS)
    predators = np.geomspace(1, 20 * max(dynamics.predator_threshold, 1), POINTS)
    figure, grid = panels("The tables: from a state to the predators' peak", 2, 2, size=(9, 6.5))
    sides = {"with food": dynamics.tables.fed, "without food": dynamics.tables.starved}
    for column, (side, table) in enumerate(sides.items()):
        orbits = [[Orbit(table, x, y) for x in prey] for y in predators]
        layers = {
            "days": [[orbit.days(0.0) for orbit in row] for row in orbits],
            "predators then": [[orbit.populations(0.0)[1] for orbit in row] for row in orbits],
        }
        for axes, (name, values) in zip(grid[column::2], layers.items(), strict=True):
            levels = LogLocator(subs=(1, 2, 5)).tick_values(np.min(values), np.max(values))
            scale = LogNorm(np.min(values) / 2, np.max(values) * 30)
            tint = "Blues" if name == "days" else "Oranges"
            axes.contourf(prey, predators, values, levels, norm=scale, cmap=tint)
            axes.set(xscale="log", yscale="log", xlabel="prey x", ylabel="predators y")
            lines = axes.contour(prey, predators, values, levels, colors="0.15", linewidths=0.6)
            axes.clabel(lines, fmt="%g", fontsize="small")
            axes.set_title(f"{side}: {name}", loc="left")
            _plain_ticks(axes)
    return figure


def _dynamics(scenario: Scenario) -> Dynamics:
    return Dynamics(scenario.patch, scenario.prey_migration.stay, scenario.predator_migration.stay)


def _history(dynamics: Dynamics, state: State) -> Iterator[Course]:
    """The courses of an isolated patch, for as long as it has predators."""
    course = dynamics.course(0.0, state)
    while course.start.predators:
        yield course
        course, _, _ = dynamics.after_event(course)


def _draw_history(axes: Axes, courses: list[Course]) -> None:
    axes.plot(*courses[0].start[1:], "ko", markersize=4)
    for course, following in zip(courses, [*courses[1:], None], strict=True):
        days = np.linspace(course.day, course.end_day, 200)
        _, prey, predators = np.array([course.at(day) for day in days]).T
        axes.plot(prey, predators, "k", linewidth=1.2)
        after = (prey[-1], 1.0) if following is None else following.start[1:]
        axes.plot([prey[-1], after[0]], [predators[-1], after[1]], "k:", linewidth=1.2)


def _plain_ticks(axes: Axes) -> None:
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(NullFormatter())
