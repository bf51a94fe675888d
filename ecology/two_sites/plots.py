"""Phase planes and time series of two sites."""

from collections.abc import Mapping

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ecology.figures import PREDATORS, PREY, panels, title
from ecology.study import Study
from ecology.two_sites.scenario import Scenario
from ecology.two_sites.trajectory import Array, Trajectory


def phase_planes(study: Study[Scenario]) -> Figure:
    """The orbit of each site, and of the census."""
    table = study.results[0].tables["series"]
    figure, grid = panels(title(study, "phase planes"), 1, 3, size=(10, 3.8))
    census = "census: site 1" if study.scenario.has_refuge else "census: mean of the sites"
    views = {"site 1": ("x2", "x1"), "site 2": ("x4", "x3"), census: ("prey", "predators")}
    for axes, (heading, (prey, predators)) in zip(grid, views.items(), strict=True):
        _orbit(axes, heading, table[prey], table[predators])
    return figure


def series(study: Study[Scenario]) -> Figure:
    """The populations, the net flows and GPQ against time."""
    table = study.results[0].tables["series"]
    figure, grid = panels(title(study, "time series"), 4, size=(9, 8), sharex=True)
    views = {
        "site 1": ("x2", "x1"),
        "site 2": ("x4", "x3"),
        "net flow from site 1 to site 2": ("prey_flow", "predator_flow"),
    }
    for axes, (heading, (prey, predators)) in zip(grid, views.items(), strict=False):
        axes.plot(table["time"], table[prey], color=PREY, linewidth=1, label="prey")
        axes.plot(table["time"], table[predators], color=PREDATORS, linewidth=1, label="predators")
        axes.set_title(heading, loc="left")
    grid[0].legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=2, frameon=False)
    grid[3].plot(table["time"], table["gpq"], color="#555555", linewidth=1)
    grid[3].set_title("GPQ: 2 at (1, 1), constant on a Lotka-Volterra cycle", loc="left")
    grid[3].set_xlabel("time")
    grid[3].ticklabel_format(axis="y", useOffset=False)
    for axes in grid:
        axes.margins(x=0)
    return figure


def gallery(heading: str, runs: Mapping[str, Trajectory]) -> Figure:
    """The census orbits of an even number of runs, in two rows."""
    columns = len(runs) // 2
    figure, grid = panels(heading, 2, columns, size=(3 * columns, 5.6))
    for axes, (name, run) in zip(grid, runs.items(), strict=True):
        _orbit(axes, name, run.prey, run.predators)
    return figure


def overlay(exact: Trajectory, quantised: Mapping[str, Trajectory]) -> Figure:
    """The prey of SciPy's run, and how far other runs are from it."""
    figure, (top, bottom) = panels("Coupled DEVS models against SciPy", 2, sharex=True)
    top.plot(exact.times, exact.prey, color="black", linewidth=1, label="scipy")
    for name, run in quantised.items():
        top.plot(run.times[::5], run.prey[::5], ".", label=name)
        bottom.semilogy(run.times[1:], abs(run.states - exact.states).max(axis=1)[1:])
    top.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3, frameon=False)
    top.set_ylabel("prey, P")
    bottom.set(xlabel="time", ylabel="largest difference")
    return figure


def _orbit(axes: Axes, heading: str, prey: Array, predators: Array) -> None:
    axes.plot(prey, predators, color=PREY, linewidth=0.6)
    axes.plot(prey[0], predators[0], "o", color=PREDATORS, markersize=4)
    axes.set(xlabel="prey", ylabel="predators")
    axes.set_title(heading, loc="left", fontsize=10)
